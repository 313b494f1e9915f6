"""scazloc over a whole network."""

import logging
import math
import statistics
from collections import Counter, OrderedDict, deque
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from scmodules.errors import InternalError
from scmodules.identifiers import is_made_by
from scmodules.methods.location.corrections import NO_CORRECTIONS
from scmodules.methods.location.earth import iasp91, sphere
from scmodules.methods.location.search.observations import LONGEST_P_S, LONGEST_S_P_S
from scmodules.model import Origin, Pick, Product, RefusedGroup
from scmodules.phases import IMPULSE
from scmodules.processors.azloc.companions import Companions
from scmodules.processors.azloc.earth import earth_of
from scmodules.processors.azloc.event import Event
from scmodules.processors.azloc.pick_table import RATE_SPANS_S, PickTable
from scmodules.processors.azloc.placed_pick import PlacedPick, phase_of
from scmodules.processors.azloc.publication import Publisher
from scmodules.processors.azloc.selection import Selection
from scmodules.processors.azloc.sites import Sites, frame_of
from scmodules.processors.base import MEMORY_NS, Assignment, Authors, Processor, Setup
from scmodules.processors.time_index import TimeIndex
from scmodules.settings.azloc import AzLocModule
from scmodules.streams.counters import INTERNAL_ERRORS, counted, keys_behind
from scmodules.synthetic import warm_up_picks
from scmodules.times import NEVER, SECOND, format_time, to_ns
from scmodules.wording import plural

log = logging.getLogger(__name__)

SLICE_NS = 3600 * SECOND
"""Picks are associated so much at a time, which bounds the tables."""
HISTORY_NS = to_ns(RATE_SPANS_S[-1])
NEIGHBOURS = 16
"""Live, a P is tried again when one of so many stations nearest to it has a new pick."""
RETRY_S, RETRY_SHARE = 5.0, 0.2
"""And an event is, when a new pick lies within this of the span from its P to its S, plus this share of the path."""
LIVE_CAPACITY = 100_000
"""The picks, and the origins of others, that a daemon remembers."""
OTHER_ORIGIN_ROUNDS = 45_000
"""For how many rounds another's origin is remembered. A daemon takes 25 hours over them."""


class AzLocProcessor(Processor):
    """Picks are only noted as they come. `process_pending` associates afresh around those that are new."""

    def __init__(self, setup: Setup[AzLocModule, None]) -> None:
        self._name = setup.name
        self._settings = setup.settings
        self._on_error = setup.on_error
        self._authors = Authors(setup.settings.authors)
        corrections = next((job.corrections for job in setup.assignments if job.corrections), NO_CORRECTIONS)
        self._sites = Sites((job.sensor for job in setup.assignments), corrections)
        self._earth = earth_of(setup.settings, corrections.vp_vs)
        self._picks: TimeIndex[PlacedPick] = TimeIndex()
        self._companions = Companions(self._pick_in_use)
        self._events: TimeIndex[Event] = TimeIndex()
        """The events that own their picks, by their first pick's ID and time."""
        region = next((job.region for job in setup.assignments), None)
        self._publisher = Publisher(setup.settings, self._sites, region)
        self._other_phases: Counter[str] = Counter()
        """The picks that are left out for their phase's name."""
        self._changed: dict[str, int] = {}
        """The times of the picks that have come since the last round."""
        self._latest_ns: deque[int] = deque(maxlen=200)
        self._other_rounds: OrderedDict[str, int] = OrderedDict()
        """The round in which each came."""
        self._rounds = 0
        self._is_first_round = True
        """On files there is only one, and no event of an earlier one to look at again."""
        self._unknown: set[tuple[str, str]] = set()
        self._pick_count = 0
        self.refusals = self._publisher.refusals
        self.left_out = self._other_phases
        self.sensor_counters = {}

    def add_pick(self, pick: Pick) -> list[Product]:
        if not phase_of(pick).wave:
            if pick.phase != IMPULSE:
                self._other_phases[pick.phase] += 1
                if self._other_phases[pick.phase] == 1:
                    log.warning(
                        "picks of the phase %r are not used, since there are no travel times for it", pick.phase
                    )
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
        site = self._sites.of(pick)
        if site:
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
        self._publisher.refused.clear()  # a daemon has logged them
        origins = self._round(max(self._latest_ns, default=0))
        # The median, since one pick with a wrong clock must not pass for the present.
        before_ns = statistics.median_low(self._latest_ns or [-NEVER]) - MEMORY_NS
        for index in (self._picks, self._events):
            index.trim(LIVE_CAPACITY, before_ns)
        self._forget_other_origins()
        return origins

    def _forget_other_origins(self) -> None:
        """Forget others' origins by when they came.

        An analyst may commit an origin of any age, and scpolar then works on its picks."""
        self._rounds += 1
        came = self._other_rounds
        while came and (len(came) > LIVE_CAPACITY or next(iter(came.values())) < self._rounds - OTHER_ORIGIN_ROUNDS):
            name, _ = came.popitem(last=False)
            self._publisher.other_origins.remove(name)

    def flush(self) -> list[Product]:
        return self._round(NEVER)

    def take_refused(self) -> list[RefusedGroup]:
        refused = self._publisher.refused
        self._publisher.refused = []
        return refused

    def _round(self, now_ns: int) -> list[Product]:
        changed = self._changed
        self._changed = {}
        origins: list[Product] = []
        for first_ns, last_ns in self._slices(sorted(changed.values())):
            try:
                origins += self._solve(first_ns, last_ns, changed, now_ns)
            except Exception as error:
                self._publisher.refusals[INTERNAL_ERRORS] += 1
                loss = f"the events from {format_time(first_ns)} to {format_time(last_ns)} may be lost"
                self._on_error(InternalError("locating", loss, error))
        self._is_first_round = self._is_first_round and not changed
        return origins

    def _slices(self, times_ns: list[int]) -> Iterator[tuple[int, int]]:
        """Yield the span of those times in each slice.

        The slices lie on a grid of absolute time with midnight in the middle of one, where two days' runs meet.
        """
        for _, group in groupby(times_ns, key=lambda time_ns: (time_ns + SLICE_NS // 2) // SLICE_NS):
            own = list(group)
            yield own[0], own[-1] + 1

    def _solve(self, first_ns: int, last_ns: int, changed: dict[str, int], now_ns: int) -> list[Origin]:
        """Find the events that the changed picks of that span may belong to."""
        placed = self._picks.between(first_ns - HISTORY_NS, last_ns + to_ns(LONGEST_P_S))
        own = {name for name, time_ns in changed.items() if first_ns <= time_ns < last_ns}
        released = set() if self._is_first_round else self._release(own, first_ns)
        if not placed:
            return []
        table = PickTable(placed, self._sites.stations(first_ns), self._sites.corrections, self._earth.site_error_s)
        seeds = {table.numbers[name] for name in own | released if name in table.numbers}
        if not self._is_first_round:
            seeds |= self._near(table, sorted(seeds))
        now_s = math.inf if now_ns == NEVER else table.seconds(now_ns)
        events, unlikely = Selection(self._name, self._settings, self._earth, table, self._events, now_s).select(seeds)
        in_order = sorted([*events, *unlikely], key=lambda event: event.first_ns)
        return [origin for event in in_order for origin in self._publisher.offer(event)]

    def _release(self, changed: set[str], first_ns: int) -> set[str]:
        """Free the picks of each event that those changed picks are in or may add to, and return their IDs."""
        new = [each for name in changed if (each := self._picks.get(name))]
        unit_vectors = np.array([frame_of(each.site)[0] for each in new]).reshape(-1, 3)
        times_ns = np.array([each.pick.time_ns for each in new], np.int64)
        released: set[str] = set()
        for event in self._events.between(first_ns - to_ns(LONGEST_P_S), NEVER):
            origin = event.origin
            distances_km = sphere.distances_km(unit_vectors, sphere.frame(origin.latitude, origin.longitude)[0])
            p_s = iasp91.times(0, distances_km, origin.depth_km or 0.0)[0]
            lags_s = (times_ns - origin.time_ns) / SECOND - p_s
            room_s = RETRY_S + RETRY_SHARE * p_s
            may_join = (lags_s > -room_s) & (lags_s < np.minimum(p_s, LONGEST_S_P_S) + room_s)
            may_join &= distances_km < 3 * (origin.farthest_km or 0.0) + self._settings.max_distance_km
            if not event.imported_id and (may_join.any() or not event.ids.isdisjoint(changed)):
                self._give_up(event)
                released |= event.ids
        return released

    def _give_up(self, event: Event) -> None:
        self._events.remove(event.picks[0].id)

    def _near(self, table: PickTable, changed: list[int]) -> set[int]:
        """Return the picks that may make an event with those changed ones: near them in place, and not long before."""
        if not changed:
            return set()
        rows = table.rows
        heard = np.flatnonzero(np.isfinite(table.stations["heard_from_s"]))
        nearness = table.unit_vectors[np.unique(rows["station"][changed])] @ table.unit_vectors[heard].T
        neighbours = heard[np.argsort(-nearness, axis=1)[:, :NEIGHBOURS]]
        is_recent = rows["time_s"] > rows["time_s"][changed[0]] - LONGEST_S_P_S
        is_recent &= rows["time_s"] < rows["time_s"][changed[-1]] + LONGEST_S_P_S
        return set(np.flatnonzero(is_recent & np.isin(rows["station"], neighbours)).tolist())

    def warm_up(self) -> None:
        sensors, picks = warm_up_picks()
        settings = self._settings.model_copy(update={"authors": ()})
        other = AzLocProcessor(Setup("", settings, [Assignment(sensor, None) for sensor in sensors]))
        for pick in picks:
            other.add_pick(pick)
        other.flush()

    def summary_lines(self) -> list[str]:
        line = summary(self._publisher.count, self._pick_count, self._publisher.refusals)
        return [
            f"{line}; picks left out for their phase: {counted(self._other_phases)}" if self._other_phases else line
        ]


def summary(origins: int, picks: int, refusals: Counter[str]) -> str:
    line = f"{plural(origins, 'origin')} from {plural(picks, 'pick')}"
    if refusals:
        return f"{line}; not sent: {counted(refusals)}{keys_behind(refusals) * (not origins)}"
    return line if origins else f"{line}; no group of them reaches publish.minEvidence and is likelier than chance"
