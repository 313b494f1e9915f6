"""Weigh each local event against its rivals, and find the sources of the picks that no local event explains."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from scmodules.methods.location import locators
from scmodules.methods.location.earth import iasp91, sphere
from scmodules.methods.location.global_search.cells import DISTANT_KM
from scmodules.methods.location.global_search.likelihood import LocalVolume
from scmodules.methods.location.global_search.posterior import quantile
from scmodules.methods.location.global_search.trials import CRUSTAL_SPEEDS
from scmodules.model import Array
from scmodules.processors.azloc import later_phases
from scmodules.processors.azloc.association import Association, evidence
from scmodules.processors.azloc.local_event import NEAR_S_P_S, LocalEvent
from scmodules.processors.azloc.pick_table import PickTable
from scmodules.processors.azloc.sites import Stations
from scmodules.processors.azloc.source import Source
from scmodules.processors.azloc.source_finder import SourceFinder
from scmodules.times import NEVER, SECOND

LEAST_LOG_ODDS = 4.0
"""Against chance, for a source to be accepted."""
SURE = 0.95
"""The chance with which the source must lie near a local event's epicentre."""
SURE_IF_SHARP, SHARP_HZ = 0.8, 8.0
"""P waves of that frequency have seldom come far."""
NEAR_KM = 25.0
"""Near is within this, or within twice the event's ellipse."""
FULL_EVIDENCE = 10
"""Less can seldom tell near from far. Where `publish.minEvidence` asks for such events, they stand unless ruled out."""
CERTAIN_SHARE = 0.7
WHOLE_SHARE = 0.7
PLAIN_STATIONS = 8
MEANWHILE_S = 10.0


class SourceComparison:
    """Works on one window of picks. Each accepted source takes its picks from those that are free."""

    def __init__(
        self, table: PickTable, stations: Stations, volume: LocalVolume, now_ns: int, taken: Iterable[str]
    ) -> None:
        self._table, self._volume = table, volume
        self._finder = SourceFinder(table, stations, volume, now_ns)
        self._free = self._finder.free
        self._free[table.numbers_of(taken)] = False
        self.least_stations = 3 + (now_ns < NEVER and len(stations.ups) > 3)
        """For a far origin without S. Three times fit any plane wave, so a daemon waits if a fourth can come."""
        self._reserved_groups: list[frozenset[str]] = []
        self.sources: list[tuple[Source, list[str]]] = []
        """Those found, each with the IDs of the picks that it accounts for and that no local event has."""

    def is_local(self, source: Source) -> bool:
        return not source.instant and source.local_share(self._volume.local_km, self._volume.earth.deepest_km) > 0.5

    def refresh(self, source: Source) -> bool:
        """Search again, now that more picks have come. Return whether it is still a source beyond the local range."""
        anchors = self._table.numbers_of([source.picks[source.anchor].id, *(pick.id for pick in source.picks)])
        seed = next((each for each in anchors if self._free[each] and not self._table.wave[each]), None)
        found = None if seed is None else self._finder.find(seed)
        if not found or not _is_accepted(found) or self.is_local(found):
            return False
        self._accept(self._with_reserved(self._anchor_of(found), found) or found)
        return True

    def reserve(self, events: Iterable[LocalEvent]) -> None:
        """Keep the picks of those that S supports from other sources, which could else feed on a swarm."""
        for local in events:
            supported = 4 * len(local.s_p_s) >= len(local.picks) and (local.is_near or len(local.s_p_s) >= 3)
            if supported and not local.is_slow:
                self._finder.reserved[self._table.numbers_of(local.absorbed)] = True
                self._reserved_groups.append(frozenset(pick.id for pick in local.picks))

    def weigh(self, events: Sequence[LocalEvent]) -> tuple[list[LocalEvent], bool]:
        """The events that keep their picks, and whether any other lost some to a better source."""
        kept, doubtful, lost, reserved = [], [], False, self._finder.reserved
        self.reserve(events)
        for local in events:
            own = np.array(self._table.numbers_of(pick.id for pick in local.picks))
            if not self._free[own].all():
                lost = True
            elif self._is_certain(local, own):
                kept.append(replace(local, certain=True))
                self._free[self._table.numbers_of(local.absorbed)] = False
            else:
                doubtful.append((local, own))
        for local, own in sorted(doubtful, key=lambda each: -each[0].event.evidence):
            reserved[self._table.numbers_of(local.absorbed)] = False
            if self._free[own].all() and (weighed := self._against_rivals(local, own)):
                kept.append(weighed)
            else:
                lost = True
        return kept, lost

    def _is_certain(self, local: LocalEvent, own: Array) -> bool:
        """P and S at two near stations or more, and few picks around them that it does not explain."""
        if len(local.s_p_s) < 2 or local.s_p_s[1] > 2 * NEAR_S_P_S or not local.is_near:
            return False
        if local.is_slow or local.event.solution.ellipse()[0] > NEAR_KM:
            return False
        seen, open_to_it = self._table.observations, self._free & ~self._finder.reserved
        open_to_it[self._table.numbers_of(local.absorbed)] = True
        own_p = own[seen.wave[own] == 0]
        first_s, last_s = seen.time_s[[own_p.min(), own_p.max()]]
        around = np.flatnonzero(
            open_to_it & (seen.wave == 0) & (seen.time_s > first_s - 2) & (seen.time_s < last_s + 3)
        )
        around = around[
            sphere.distances_km(seen.frames[around, 0], seen.frames[own_p.min(), 0]) < self._volume.local_km
        ]
        after_s = seen.time_s - first_s
        s_picks = open_to_it & (seen.wave == 1) & (after_s > 0) & (after_s < 2 * (last_s - first_s) + NEAR_S_P_S + 1)
        with_s = set(seen.station[s_picks].tolist()) & set(seen.station[own_p].tolist())
        return len(own_p) >= CERTAIN_SHARE * len(set(seen.station[around].tolist())) and len(
            local.s_p_s
        ) >= CERTAIN_SHARE * len(with_s)

    def _against_rivals(self, local: LocalEvent, own: Array) -> LocalEvent | None:
        """None if another source explains its picks better."""
        own_p, source = own[(self._table.wave[own] == 0) & ~self._table.guided[own]], None
        if len(own_p):
            source = self._finder.find(int(own_p.min()), keep_seed=True, least_stations=3 if local.s_p_s else 2)
            if not (local.is_near and (source is None or self._agrees(local, source))):
                source = self._with_reserved(int(own_p.min()), source)
        accepted, agrees = _is_accepted(source), source is not None and self._agrees(local, source)
        if source and local.event.evidence < FULL_EVIDENCE:
            agrees = source.local_share(self._volume.local_km, self._volume.earth.deepest_km) > 1 - SURE
        if source and accepted and not agrees and (len(source.picks) > len(own) or not self.is_local(source)):
            self._accept(source)
            return None
        self._free[self._table.numbers_of(local.absorbed)] = False
        if source and accepted and (source.distances_km > self._volume.local_km).any():
            self._accept(source)
        if not source or 2 * sum(pick.id in source.ids for pick in local.picks) <= len(own):
            return local
        return replace(local, source=source, ambiguous=not agrees)

    def _with_reserved(self, seed: int, source: Source | None) -> Source | None:
        """That source, or one that takes in reserved events: if it was plain without them, or explains them whole."""
        finder, seen = self._finder, self._table.observations
        times_s = [seen.time_s[seed]] if source is None else source.seen.time_s
        first_s = source.fit.origin_s[0] if source and _is_accepted(source) else min(times_s)
        meanwhile = (seen.time_s > first_s - MEANWHILE_S) & (seen.time_s < max(times_s) + MEANWHILE_S)
        if not (finder.reserved & self._free & meanwhile & (seen.wave == 0)).any():
            return source
        reserved, finder.reserved = finder.reserved, np.zeros(len(self._free), bool)
        fuller = finder.find(seed, LEAST_LOG_ODDS, keep_seed=True)
        finder.reserved = reserved
        if not (fuller and _is_accepted(fuller)) or (source and fuller.log_odds <= source.log_odds):
            return source
        touched = [ids for ids in self._reserved_groups if not ids.isdisjoint(fuller.ids)]
        whole = sum(len(ids & fuller.ids) for ids in touched) >= WHOLE_SHARE * sum(map(len, touched))
        plain = source and _is_accepted(source) and source.p_stations >= PLAIN_STATIONS and not self.is_local(source)
        return fuller if whole or plain else source

    def _agrees(self, local: LocalEvent, source: Source) -> bool:
        posterior, reach_km = source.posterior, max(NEAR_KM, 2 * local.event.solution.ellipse()[0])
        sharp = (later_phases.median_frequency_hz(local.picks) or 0.0) >= SHARP_HZ
        in_range = int((source.distances_km <= self._volume.local_km).sum())
        return (
            self.is_local(source)
            and posterior.share_within(local.up, reach_km) >= (SURE_IF_SHARP if sharp else SURE)
            and in_range <= 1.25 * len(local.picks) + 1
            and quantile(posterior.depths_km, 0.02) < local.event.solution.source[2] + NEAR_KM / 3
        )

    def search_from(self, seeds: Iterable[str]) -> None:
        """For sources that made no local event."""
        table, finder = self._table, self._finder
        untried = (table.wave == 0) & ~table.guided & ~finder.reserved
        for seed in sorted(table.numbers_of(seeds)):
            if not (untried[seed] and self._free[seed] and finder.has_neighbouring_picks(seed)):
                continue
            source = finder.find(seed, LEAST_LOG_ODDS)
            if source and _is_accepted(source):
                self._accept(self._with_reserved(self._anchor_of(source), source) or source)
            elif source:
                untried[table.numbers_of(source.ids)] = False

    def _anchor_of(self, source: Source) -> int:
        return self._table.numbers_of([source.picks[source.anchor].id])[0]

    def _accept(self, source: Source) -> None:
        table = self._table
        taken = np.union1d(table.numbers_of(source.ids), self._near_its_phases(source)).astype(int)
        taken = taken[self._free[taken]]
        self._free[taken] = False
        self.sources.append((source, [table.picks[i].id for i in taken.tolist()]))

    def _near_its_phases(self, source: Source) -> Array:
        """Second picks of its onsets, and its S and Lg picked as P, must not found events of their own."""
        table, which = self._table, np.flatnonzero(self._free & ~self._finder.reserved)
        seen, depth_km = table.observations.take(which), source.posterior.depth_km
        if source.instant:
            return which[np.abs(table.time_ns[which] - source.first_ns) < SECOND]
        lags_s, distances_km = source.lags_s(table.time_ns[which], seen.frames[:, 0])
        since_s = (table.time_ns[which] - source.time_ns) / SECOND
        near = np.abs(lags_s) < np.minimum(0.5 + 0.03 * since_s, 3.0)
        for time_s in (iasp91.times(1, distances_km, depth_km)[0], *(distances_km / v for v in CRUSTAL_SPEEDS)):
            near |= (np.abs(since_s - time_s) < np.minimum(0.5 + 0.03 * time_s, 4.0)) & (distances_km < DISTANT_KM / 2)
        near &= distances_km < 1.3 * np.hypot(source.distances_km.max(), depth_km)
        near |= np.isin(table.p_of[which], table.numbers_of(source.ids))
        new_event_hz = later_phases.NEW_EVENT_RATIO * (later_phases.median_frequency_hz(source.picks) or np.inf)
        return which[near & ~(seen.frequency_hz > max(new_event_hz, later_phases.NEW_EVENT_HZ))]

    def as_local(self, source: Source) -> LocalEvent | None:
        """Fit a source in the local range as the local association would, had it gathered these picks."""
        table = self._table
        picks = [pick for pick, km in zip(source.picks, source.distances_km) if km <= self._volume.local_km]
        own = np.sort(table.numbers_of(pick.id for pick in picks)).astype(int)
        if not len(own):
            return None
        centre, readings = table.readings(int(own[0]), own)
        hint = sphere.to_map(table.observations.frames[own[0]], source.posterior.up[None])[0]
        if (solution := locators.joint(readings, self._volume.earth, hint)) is None:
            return None
        event = Association(own.tolist(), centre, solution, evidence(readings, table.guided[own]), np.zeros(3))
        local = LocalEvent.of(event, table)
        return replace(local, source=source, ambiguous=not self._agrees(local, source))


def _is_accepted(source: Source | None) -> bool:
    return source is not None and source.log_odds >= LEAST_LOG_ODDS and source.p_stations >= 3
