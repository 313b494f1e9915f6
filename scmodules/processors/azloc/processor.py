"""scazloc over a whole network."""

import logging
import statistics
from collections import Counter, OrderedDict, deque
from collections.abc import Iterator

import numpy as np

from scmodules.errors import InternalError
from scmodules.identifiers import is_made_by
from scmodules.methods.location.corrections import NO_CORRECTIONS
from scmodules.methods.location.global_search.likelihood import LocalVolume
from scmodules.model import Origin, Pick, Product
from scmodules.processors.azloc import later_phases, source_finder
from scmodules.processors.azloc.association import Associator, reach_s
from scmodules.processors.azloc.companions import Companions
from scmodules.processors.azloc.comparison import SourceComparison
from scmodules.processors.azloc.local_event import LocalEvent
from scmodules.processors.azloc.pick_table import PickTable, earth_of
from scmodules.processors.azloc.placed_pick import PlacedPick
from scmodules.processors.azloc.publication import Publisher
from scmodules.processors.azloc.selection import OriginSelector
from scmodules.processors.azloc.sites import Sites
from scmodules.processors.azloc.source import Source
from scmodules.processors.base import MEMORY_NS, Assignment, Authors, Processor, RecentByID, Setup
from scmodules.processors.time_index import TimeIndex
from scmodules.settings.azloc import AzLocModule
from scmodules.streams.counters import INTERNAL_ERRORS, counted, keys_behind
from scmodules.synthetic import warm_up_picks
from scmodules.times import NEVER, SECOND, format_time, to_ns
from scmodules.wording import plural

log = logging.getLogger(__name__)

SLICE_NS = 600 * SECOND
LIVE_CAPACITY = 100_000
"""The picks, and the origins of others, that a daemon remembers."""
OTHER_ORIGIN_ROUNDS = 45_000
"""For how many rounds another's origin is remembered. A daemon takes 25 hours over them."""
MOST_PASSES = 3
"""Of the local association, each without the picks that the last lost to better sources."""


class AzLocProcessor(Processor):
    """Picks are only noted as they come. `process_pending` associates afresh around those that are new."""

    def __init__(self, setup: Setup[AzLocModule, None]) -> None:
        self._name, self._settings = setup.name, setup.settings
        self._on_error = setup.on_error
        self._authors = Authors(setup.settings.authors)
        corrections = next((job.corrections for job in setup.assignments if job.corrections), NO_CORRECTIONS)
        self._sites = Sites((job.sensor for job in setup.assignments), corrections)
        self._volume = LocalVolume(earth_of(setup.settings, corrections.vp_vs), setup.settings.max_distance_km)
        self._reach_ns = to_ns(reach_s(self._volume.earth, setup.settings))
        self._picks: TimeIndex[PlacedPick] = TimeIndex()
        self._companions = Companions(self._pick_in_use)
        self._sources: TimeIndex[tuple[Source, list[str]]] = TimeIndex()
        """Those found by searching the whole Earth, each with the picks that it keeps from the local association."""
        self._ahead: dict[tuple[int, int], list[LocalEvent]] = {}
        """The local events of this slice and the next, before any far source has taken picks from them."""
        self._in_local_event: RecentByID[int] = RecentByID()
        """By pick, when its event began."""
        region = next((job.region for job in setup.assignments), None)
        self._publisher = Publisher(setup.settings, self._sites, self._reach_ns, region)
        self._selector = OriginSelector(setup.name, setup.settings, self._volume, self._publisher)
        self._changed: dict[str, int] = {}
        """The times of the picks that have come since the last round."""
        self._latest_ns: deque[int] = deque(maxlen=200)
        self._other_rounds: OrderedDict[str, int] = OrderedDict()
        """The round in which each came."""
        self._rounds = 0
        self._unknown: set[tuple[str, str]] = set()
        self._pick_count = 0
        self.refusals = self._publisher.refusals
        self.sensor_counters = {}

    def add_pick(self, pick: Pick) -> list[Product]:
        if not pick.wave:
            return []
        if abs(pick.time_ns) > 2**62:
            log.warning("%s: its time cannot be right; it is not used", pick.id)
            return []
        known = self._companions.known(pick.id)
        # A rejection counts whoever's pick it is, and so does its end, since that pick may have a companion.
        if not (known or pick.rejected or self._authors.allow(pick.author)):
            return []
        for each, usable in self._companions.add(pick.completed_from(known) if known else pick):
            if usable and self._authors.allow(each.author):
                self._use(each)
            else:
                self._picks.remove(each.id)
            self._changed[each.id] = each.time_ns
        self._latest_ns.append(pick.time_ns)
        return []

    def _pick_in_use(self, pick_id: str) -> Pick | None:
        placed = self._picks.get(pick_id)
        return placed.pick if placed else None

    def _use(self, pick: Pick) -> None:
        if site := self._sites.of(pick):
            self._pick_count += pick.id not in self._picks
            self._picks.put(pick.id, pick.time_ns, PlacedPick.of(pick, site, self._sites.corrections))
            return
        self._picks.remove(pick.id)
        if pick.stream.station_key not in self._unknown:
            self._unknown.add(pick.stream.station_key)
            log.warning(
                "%s: no coordinates in the inventory at the time of its picks; they are not used",
                ".".join(pick.stream.station_key),
            )

    def add_origin(self, origin: Origin) -> list[Product]:
        if origin.rejected:
            self._publisher.other_origins.remove(origin.id)
        elif not is_made_by(origin.id, self._name):
            self._publisher.other_origins.put(origin.id, origin.time_ns, origin)
            self._other_rounds.pop(origin.id, None)
            self._other_rounds[origin.id] = self._rounds
        return []

    def process_pending(self) -> list[Product]:
        origins = self._round(max(self._latest_ns, default=0))
        # The median, since one pick with a wrong clock must not pass for the present.
        before_ns = statistics.median_low(self._latest_ns or [-NEVER]) - MEMORY_NS
        for index in (self._picks, self._sources, self._publisher.local):
            index.trim(LIVE_CAPACITY, before_ns)
        self._forget_other_origins()
        return origins

    def _forget_other_origins(self) -> None:
        """By when they came, since an analyst may commit an origin of any age, and scpolar then works on its picks."""
        self._rounds += 1
        came = self._other_rounds
        while came and (len(came) > LIVE_CAPACITY or next(iter(came.values())) < self._rounds - OTHER_ORIGIN_ROUNDS):
            name, _ = came.popitem(last=False)
            self._publisher.other_origins.remove(name)

    def flush(self) -> list[Product]:
        return self._round(NEVER)

    def _round(self, now_ns: int) -> list[Product]:
        changed, self._changed = self._changed, {}
        self._publisher.begin_round()
        known = {id(source) for source, _ in self._sources.between(-NEVER, NEVER)}
        origins: list[Product] = []
        slices = list(self._slices(sorted(changed.values())))
        for number, (first_ns, last_ns) in enumerate(slices):
            try:
                self._ahead = {span: self._associate(*span, set()) for span in slices[number : number + 2]}
                origins += self._solve(first_ns, last_ns, changed, known, now_ns)
            except Exception as error:
                self._publisher.refusals[INTERNAL_ERRORS] += 1
                loss = f"the events from {format_time(first_ns)} to {format_time(last_ns)} may be lost"
                self._on_error(InternalError("locating", loss, error))
        self._ahead = {}
        return origins

    def _slices(self, times_ns: list[int]) -> Iterator[tuple[int, int]]:
        """The spans in which an event with a pick at one of those times may begin."""
        spans: list[list[int]] = []
        for time_ns in times_ns:
            if spans and time_ns - self._reach_ns <= spans[-1][1]:
                spans[-1][1] = time_ns + 1
            else:
                spans.append([time_ns - self._reach_ns, time_ns + 1])
        for start_ns, end_ns in spans:
            # The slices lie on a grid of absolute time with midnight in the middle of one, where two days' runs meet.
            for edge_ns in range(start_ns - (start_ns + SLICE_NS // 2) % SLICE_NS, end_ns, SLICE_NS):
                yield max(edge_ns, start_ns), min(edge_ns + SLICE_NS, end_ns)

    def _solve(
        self, first_ns: int, last_ns: int, changed: dict[str, int], known: set[int], now_ns: int
    ) -> list[Origin]:
        """The events that begin in the span, and the `known` sources of earlier rounds that its picks may add to."""
        wide_ns = max(source_finder.reach_ns(self._sites.stations([], first_ns)), self._reach_ns)
        if not (found := self._picks.between(first_ns - wide_ns, last_ns + wide_ns)):
            return []
        stale = self._stale(
            first_ns - wide_ns, last_ns, [each for each in found if each.pick.id in changed], changed, known
        )
        for source in stale:
            self._sources.remove(_key(source))
            known.discard(id(source))
        if stale:
            found = self._picks.between(min(first_ns, stale[0].first_ns) - wide_ns, last_ns + wide_ns)
        table = PickTable(found)
        taken = {name for _, own in self._sources.between(first_ns - 3 * wide_ns, last_ns + wide_ns) for name in own}
        released = {pick.id for source in stale for pick in source.picks}
        settled = {pick.id for pick in table.picks if self._in_local_event.get(pick.id, NEVER) < first_ns} - released
        stations = self._sites.stations(table.station_keys, first_ns)
        comparison = SourceComparison(table, stations, self._volume, now_ns, [*taken, *settled])
        comparison.reserve(
            local for events in self._ahead.values() for local in events if not local.absorbed & released
        )
        for source in stale:
            if not comparison.refresh(source):  # its picks go back to the local association
                first_ns = min(first_ns, source.first_ns)
                changed = changed | {pick.id: pick.time_ns for pick in source.picks}
        events = self._local_events(comparison, first_ns, last_ns, taken)
        comparison.search_from(
            pick.id for pick in table.picks if pick.id in changed and first_ns <= pick.time_ns < last_ns
        )
        for source, own in comparison.sources:
            self._sources.put(_key(source), source.first_ns, (source, own))
        for local in events:
            self._in_local_event.update(dict.fromkeys(local.absorbed, local.first_ns))
        earlier = [source for source, _ in self._sources.between(first_ns - later_phases.MEMORY_NS, last_ns + wide_ns)]
        return self._selector.origins(events, comparison, earlier)

    def _stale(
        self, first_ns: int, last_ns: int, new: list[PlacedPick], changed: dict[str, int], known: set[int]
    ) -> list[Source]:
        """The sources of earlier rounds that the new picks may add to, or whose own have changed."""
        if not (earlier := [source for source, _ in self._sources.between(first_ns, last_ns) if id(source) in known]):
            return []
        picks, ups = [each.pick for each in new], np.array([each.frame[0] for each in new])
        return [each for each in earlier if not each.ids.isdisjoint(changed) or (new and each.may_gain(picks, ups))]

    def _local_events(
        self, comparison: SourceComparison, first_ns: int, last_ns: int, taken: set[str]
    ) -> list[LocalEvent]:
        """Those that begin in the span, and stand up to their rivals."""
        kept: list[LocalEvent] = []
        for _ in range(MOST_PASSES):
            taken = taken.union(*(own for _, own in comparison.sources), *(local.absorbed for local in kept))
            standing, lost = comparison.weigh(self._associate(first_ns, last_ns, taken))
            kept += standing
            if not lost:
                break
        return kept

    def _associate(self, first_ns: int, last_ns: int, taken: set[str]) -> list[LocalEvent]:
        """The local events that begin in the span. It has a margin of picks on either side."""
        near = self._picks.between(first_ns - self._reach_ns, last_ns + self._reach_ns)
        free = [each for each in near if each.pick.id not in taken]
        if len(free) == len(near) and (first_ns, last_ns) in self._ahead:
            return self._ahead[first_ns, last_ns]
        if not free:
            return []
        table = PickTable(free)
        events = Associator(table, self._volume.earth, self._settings).events(last_ns)
        return [LocalEvent.of(event, table) for event in events if table.time_ns[event.members[0]] >= first_ns]

    def warm_up(self) -> None:
        sensors, picks = warm_up_picks()
        settings = self._settings.model_copy(update={"authors": ()})
        other = AzLocProcessor(Setup("", settings, [Assignment(sensor, None) for sensor in sensors]))
        for pick in picks:
            other.add_pick(pick)
        other.flush()

    def summary_lines(self) -> list[str]:
        return [summary(self._publisher.count, self._pick_count, self._publisher.refusals)]


def _key(source: Source) -> str:
    return source.picks[source.anchor].id


def summary(origins: int, picks: int, refusals: Counter[str]) -> str:
    line = f"{plural(origins, 'origin')} from {plural(picks, 'pick')}"
    if refusals:
        return f"{line}; not sent: {counted(refusals)}{keys_behind(refusals) * (not origins)}"
    return line if origins else f"{line}; no group of them within maxDistance reaches publish.minEvidence"
