"""Weigh each local event against its rivals, and find the sources of the picks that no local event explains."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from scmodules.methods import iasp91, locators, plane, sphere
from scmodules.methods.cells import DISTANT_KM
from scmodules.methods.likelihood import CRUSTAL_SPEEDS, Volume
from scmodules.model import Array, Pick
from scmodules.processors.azloc import later_phases
from scmodules.processors.azloc.association import Event, evidence
from scmodules.processors.azloc.finder import Finder
from scmodules.processors.azloc.gather import Gather, Stations, frame_of
from scmodules.processors.azloc.source import Source
from scmodules.scales import frequency_of
from scmodules.times import SECOND

LEAST_LOG_ODDS = 4.0
"""Against chance, for a source to be believed."""
SURE = 0.95
"""The chance with which the source must lie near a local event's epicentre."""
SURE_IF_SHARP, SHARP_HZ = 0.8, 8.0
"""P waves of that frequency have seldom come far."""
NEAR_KM = 25.0
"""Near is within this, or within twice the event's ellipse."""
LOWEST_LOCAL_HZ = 1.5
FULL_EVIDENCE = 10
"""Less can seldom tell near from far. Where `publish.minEvidence` asks for such events, they stand unless ruled out."""
PLAIN_STATIONS = 8
"""A far source with this many may take picks from local events that S supports."""
FIRM_PAIRS, FIRM_S_P_S, FIRM_SHARE = 2, 5.0, 0.7
"""P and S at that many stations, the nearest that close, and that share of the P around them need no second opinion."""


@dataclass(frozen=True, eq=False)
class Local:
    """An event of the local association."""

    event: Event
    picks: list[Pick]
    """In the order of its readings."""
    ups: Array
    absorbed: frozenset[str]
    firm: bool = False
    source: Source | None = None
    """What the search of the whole Earth made of it."""
    doubted: bool = False
    """That search has found other places that may hold the source."""
    too_slow: bool = False
    """Its P waves have the low frequency of a distant event's."""

    @classmethod
    def of(cls, event: Event, gather: Gather) -> "Local":
        ups = np.array([frame_of(gather.sites[member])[0] for member in event.members])
        absorbed = frozenset(gather.picks[i].id for i in (*event.members, *event.absorbed))
        return cls(event, [gather.picks[member] for member in event.members], ups, absorbed)

    @property
    def first_ns(self) -> int:
        return min(pick.time_ns for pick in self.picks)

    @property
    def up(self) -> Array:
        site = self.event.map.site
        return sphere.frame(*plane.unproject(site.latitude, site.longitude, *self.event.solution.source[:2])[:2])[0]


class Explainer:
    """Works on one window of picks. Each believed source takes its picks from those that are free."""

    def __init__(self, gather: Gather, stations: Stations, volume: Volume, now_ns: int, taken: Iterable[str]) -> None:
        self._gather, self._volume = gather, volume
        self._finder = Finder(gather, stations, volume, now_ns)
        self._free = self._finder.free
        self._free[gather.numbers_of(taken)] = False
        self.sources: list[tuple[Source, list[str]]] = []
        """Those found, each with the IDs of the picks that it accounts for and that no local event has."""

    def is_local(self, source: Source) -> bool:
        return not source.instant and source.local_share(self._volume.local_km, self._volume.earth.deepest_km) > 0.5

    def refresh(self, source: Source) -> bool:
        """Search again, now that more picks have come. Return whether it is still a source beyond the local range."""
        anchors = self._gather.numbers_of([source.picks[source.anchor].id, *(pick.id for pick in source.picks)])
        seed = next((each for each in anchors if self._free[each] and not self._gather.wave[each]), None)
        found = None if seed is None else self._finder.find(seed)
        if not found or found.log_odds < LEAST_LOG_ODDS or self.is_local(found):
            return False
        self._believe(found)
        return True

    def hold(self, events: Iterable[Local]) -> None:
        """Keep the picks of those that S supports from sources that are not plain without them."""
        for local in events:
            if 4 * len(locators.pairs_of(local.event.solution.readings)) >= len(local.picks) and not _is_slow(
                local.picks
            ):
                self._finder.held[self._gather.numbers_of(local.absorbed)] = True

    def weigh(self, events: Sequence[Local]) -> tuple[list[Local], bool]:
        """The events that keep their picks, and whether any other lost some to a better source."""
        kept, doubtful, lost, held = [], [], False, self._finder.held
        self.hold(events)
        for local in events:
            own = np.array(self._gather.numbers_of(pick.id for pick in local.picks))
            if not self._free[own].all():
                lost = True
            elif self._is_firm(local.event, local.picks, own):
                kept.append(replace(local, firm=True))
                self._free[self._gather.numbers_of(local.absorbed)] = False
            else:
                doubtful.append((local, own))
        for local, own in sorted(doubtful, key=lambda each: -each[0].event.evidence):
            held[self._gather.numbers_of(local.absorbed)] = False
            if self._free[own].all() and (weighed := self._against_rivals(local, own)):
                kept.append(weighed)
            else:
                lost = True
        return kept, lost

    def _is_firm(self, event: Event, picks: Sequence[Pick], own: Array) -> bool:
        readings, seen = event.solution.readings, self._gather.observations
        pairs = locators.pairs_of(readings)
        if len(pairs) < FIRM_PAIRS or readings.time_s[pairs[0][1]] - readings.time_s[pairs[0][0]] > FIRM_S_P_S:
            return False
        own_p = own[seen.wave[own] == 0]
        centre = seen.frames[own_p.min(), 0]
        around = (seen.wave == 0) & (
            np.abs(seen.time_s - np.clip(seen.time_s, *seen.time_s[[own_p.min(), own_p.max()]])) < 1
        )
        around = np.union1d(np.flatnonzero(around & self._free & ~self._finder.held), own_p)
        around = around[sphere.distances_km(seen.frames[around, 0], centre) < self._volume.local_km]
        return len(own_p) >= FIRM_SHARE * len(set(seen.station[around].tolist())) and not _is_slow(picks)

    def _against_rivals(self, local: Local, own: Array) -> Local | None:
        """None if another source explains its picks better."""
        own_p = own[(self._gather.wave[own] == 0) & ~self._gather.guided[own]]
        least = 3 if locators.pairs_of(local.event.solution.readings) else 2
        source = self._finder.find(int(own_p.min()), keep_seed=True, least_stations=least) if len(own_p) else None
        believed = source is not None and source.log_odds >= LEAST_LOG_ODDS and source.p_stations >= 3
        agrees = source is not None and self._agrees(local, source)
        if source and local.event.evidence < FULL_EVIDENCE:
            agrees = source.local_share(self._volume.local_km, self._volume.earth.deepest_km) > 1 - SURE
        if source and believed and not agrees and (len(source.picks) > len(own) or not self.is_local(source)):
            self._believe(source)
            return None
        self._free[self._gather.numbers_of(local.absorbed)] = False
        if source and believed and (source.distances_km > self._volume.local_km).any():
            self._believe(source)
        if not source or 2 * sum(pick.id in source.ids for pick in local.picks) <= len(own):
            return replace(local, too_slow=_is_slow(local.picks))
        return replace(local, source=source, doubted=not agrees, too_slow=_is_slow(local.picks) and not believed)

    def _agrees(self, local: Local, source: Source) -> bool:
        posterior, reach_km = source.posterior, max(NEAR_KM, 2 * local.event.solution.ellipse()[0])
        sharp = (later_phases.median_frequency_hz(local.picks) or 0.0) >= SHARP_HZ
        in_range = int((source.distances_km <= self._volume.local_km).sum())
        return (
            self.is_local(source)
            and posterior.share_within(local.up, reach_km) >= (SURE_IF_SHARP if sharp else SURE)
            and in_range <= 1.25 * len(local.picks) + 1
            and np.quantile(posterior.depths_km, 0.02) < local.event.solution.source[2] + NEAR_KM / 3
        )

    def search_from(self, seeds: Iterable[str]) -> None:
        """For sources that made no local event."""
        gather, tried = self._gather, np.zeros(len(self._free), bool)
        for seed in sorted(gather.numbers_of(seeds)):
            if (
                gather.wave[seed]
                or gather.guided[seed]
                or tried[seed]
                or self._finder.held[seed]
                or not self._free[seed]
            ):
                continue
            if self._finder.has_company(seed) and (source := self._finder.find(seed, LEAST_LOG_ODDS)):
                if source.log_odds >= LEAST_LOG_ODDS and source.p_stations >= 3:
                    self._believe(source)
                else:
                    tried[gather.numbers_of(source.ids)] = True

    def _believe(self, source: Source) -> None:
        gather, finder = self._gather, self._finder
        if source.p_stations >= PLAIN_STATIONS and not self.is_local(source) and (finder.held & self._free).any():
            held, finder.held = finder.held, np.zeros(len(self._free), bool)
            [anchor] = gather.numbers_of([source.picks[source.anchor].id])
            fuller = finder.find(anchor, keep_seed=True)
            source, finder.held = (
                fuller if fuller and len(fuller.ids & source.ids) > len(source.ids) / 2 else source,
                held,
            )
        taken = np.union1d(gather.numbers_of(source.ids), self._near_its_phases(source)).astype(int)
        taken = taken[self._free[taken]]
        self._free[taken] = False
        self.sources.append((source, [gather.picks[i].id for i in taken.tolist()]))

    def _near_its_phases(self, source: Source) -> Array:
        """Second picks of its onsets, and its S and Lg picked as P, must not found events of their own."""
        gather, which = self._gather, np.flatnonzero(self._free & ~self._finder.held)
        seen, depth_km = gather.observations.take(which), source.posterior.depth_km
        if source.instant:
            return which[np.abs(gather.time_ns[which] - source.first_ns) < SECOND]
        lags_s, distances_km = source.lags_s(gather.time_ns[which], seen.frames[:, 0])
        since_s = (gather.time_ns[which] - source.time_ns) / SECOND
        near = np.abs(lags_s) < np.minimum(0.5 + 0.03 * since_s, 3.0)
        for time_s in (iasp91.times(1, distances_km, depth_km)[0], *(distances_km / v for v in CRUSTAL_SPEEDS)):
            near |= (np.abs(since_s - time_s) < np.minimum(0.5 + 0.03 * time_s, 4.0)) & (distances_km < DISTANT_KM / 2)
        near &= distances_km < 1.3 * np.hypot(source.distances_km.max(), depth_km)
        near |= np.isin(gather.p_of[which], gather.numbers_of(source.ids))
        fresh_hz = later_phases.FRESH_RATIO * (later_phases.median_frequency_hz(source.picks) or np.inf)
        return which[near & ~(seen.frequency_hz > max(fresh_hz, later_phases.FRESH_HZ))]

    def as_local(self, source: Source) -> Local | None:
        """Fit a source in the local range as the local association would, had it gathered these picks."""
        gather = self._gather
        picks = [pick for pick, km in zip(source.picks, source.distances_km) if km <= self._volume.local_km]
        own = np.sort(gather.numbers_of(pick.id for pick in picks)).astype(int)
        if not len(own):
            return None
        centre, readings = gather.readings(int(own[0]), own)
        hint = sphere.to_map(gather.observations.frames[own[0]], source.posterior.up[None])[0]
        if (solution := locators.joint(readings, self._volume.earth, hint)) is None:
            return None
        event = Event(own.tolist(), centre, solution, evidence(readings, gather.guided[own]), np.zeros(3))
        local = Local.of(event, gather)
        return replace(local, source=source, doubted=not self._agrees(local, source))


def _is_slow(picks: Sequence[Pick]) -> bool:
    return all((frequency_of(pick) or LOWEST_LOCAL_HZ) < LOWEST_LOCAL_HZ for pick in picks if pick.wave == "P")
