"""What is remembered of a run, of any length, for its last lines and its report."""

import logging
import math
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from scmodules.methods.location.earth.geodesy import KM_PER_DEG
from scmodules.model import (
    Amplitude,
    Array,
    Arrival,
    Origin,
    Pick,
    Product,
    RefusedGroup,
    Sensor,
    StationMagnitude,
    StreamID,
    current_picks,
)
from scmodules.modules import MODULES
from scmodules.phases import IMPULSE
from scmodules.processors.azloc.processor import summary
from scmodules.review.report.coverage import Coverage
from scmodules.review.report.health import HealthRow, SensorHealth, health_row, spans_of
from scmodules.streams.counters import Counters, CounterValues
from scmodules.streams.timeline import DATA, Span
from scmodules.times import NEVER, SECOND
from scmodules.wording import listing, plural

MOST_EVENTS = 20_000
MOST_ARRIVALS = 400_000
MOST_TRACES = 1600
MOST_TRACES_AN_EVENT = 16
MOST_IMPULSES = 300
MOST_REMARKS = 500
MOST_GROUPS = 500
"""The most of the refused groups, and of the groups of other picks with no event. The latest are kept."""
MOST_GROUP_TRACES = 400
GROUP_SPAN_NS = 40 * SECOND

ARRIVAL = np.dtype(
    [("sensor", "i4"), ("is_s", "i1"), ("used", "i1")]
    + [(name, "f4") for name in ("time_s", "sigma_s", "residual_s", "distance_km")]
)
"""The sensor goes by its number, and the time counts from the origin's."""
_A_STATION = StationMagnitude("", "", StreamID("", "", "", ""), math.nan)
"""It stands for each of a magnitude's, of which only the number is shown."""


@dataclass
class ShownEvent:
    """An event with as much as the report has room for."""

    time_ns: int
    origin: Origin | None
    """Without its arrivals and station magnitudes. None for picks that belong to no event."""
    phases: int
    arrivals: Array
    """The nearest first. Empty if there is no room for them."""
    picks: list[list[Pick]]
    """By sensor, of the nearest ones, whose records are shown. Empty if there is no room for those."""
    refused: RefusedGroup | None = None

    @property
    def magnitude(self) -> float:
        return self.origin.magnitudes[0].value if self.origin and self.origin.magnitudes else math.nan

    @property
    def importance(self) -> tuple[float, int]:
        return -math.inf if math.isnan(self.magnitude) else self.magnitude, self.phases


class RunSummary:
    """A run's totals, its latest events and impulses, and its first warnings."""

    def __init__(self, sensors: Sequence[Sensor] = (), asked: Span = (-NEVER, NEVER)) -> None:
        """The clocks of those sensors are checked against the origins, and their data against that span."""
        self._sensors = sensors
        self._asked = asked
        self.totals: Counter[str] = Counter()
        self.events: deque[ShownEvent] = deque(maxlen=MOST_EVENTS)
        self.largest: Origin | None = None
        self.refused: deque[ShownEvent] = deque(maxlen=MOST_GROUPS)
        self.unlocated: deque[ShownEvent] = deque(maxlen=MOST_GROUPS)
        """The other picks that belong to no event, in groups by time."""
        self.sensor_numbers: dict[StreamID, int] = {}
        self.health: dict[StreamID, SensorHealth] = defaultdict(SensorHealth)
        self.impulses: deque[tuple[Pick, list[Amplitude]]] = deque(maxlen=MOST_IMPULSES)
        self.sensor_counters: dict[tuple[str, StreamID], Counters] = {}
        """By module and sensor."""
        self.remarks: dict[str, None] = {}
        self._not_located: Counter[str] = Counter()

    @property
    def origins(self) -> list[Origin]:
        return [event.origin for event in self.events if event.origin]

    def add_products(
        self, products: Sequence[Product], beside: Sequence[Product], refused: Sequence[RefusedGroup] = ()
    ) -> None:
        origins = [each for each in products if isinstance(each, Origin)]
        picks = {pick.id: pick for pick in current_picks([*products, *beside])}
        for origin in origins:
            self._add_event(origin, [(picks[each.pick_id], each) for each in origin.arrivals])
        _make_room(self.events, MOST_TRACES)
        sized = (each for each in (self.largest, *origins) if each and each.magnitudes)
        self.largest = max(sized, key=lambda each: each.magnitudes[0].value, default=None)
        onsets = [each for each in products if isinstance(each, Pick) and each.wave]
        for pick in onsets:
            self.health[pick.stream.sensor].picks[pick.wave] += 1
            if pick.wave == "P":
                self.health[pick.stream.sensor].watch.add_pick(pick.time_ns)
        for origin, sensor in product(sorted(origins, key=lambda each: each.time_ns), self._sensors):
            site = sensor.site_at(origin.time_ns)
            if site:
                self.health[sensor.id].watch.add_origin(origin, site)
        for own in self.health.values():
            own.review()
        used = {each.pick_id for origin in origins for each in origin.arrivals}
        self._add_groups({pick.id: pick for pick in onsets if pick.id not in used}, refused)
        levels: dict[str, list[Amplitude]] = {pick.id: [] for pick in picks.values() if pick.phase == IMPULSE}
        for each in products:
            if isinstance(each, Amplitude) and each.pick_id in levels:
                levels[each.pick_id].append(each)
        self.impulses += [(picks[name], own) for name, own in levels.items()]
        self.totals.update(
            doubtful=sum(not origin.is_sure for origin in origins),
            unsized=sum(not origin.magnitudes for origin in origins),
            events=len(origins),
            picks=sum(isinstance(each, Pick) for each in products) - len(levels),
            impulses=len(levels),
        )

    def _add_event(self, origin: Origin, phases: list[tuple[Pick, Arrival]]) -> None:
        for pick, arrival in phases:
            self.health[pick.stream.sensor].add(pick, arrival, origin)
        magnitudes = tuple(replace(each, stations=(_A_STATION,) * each.station_count) for each in origin.magnitudes)
        self.events.append(self._shown(origin.time_ns, replace(origin, arrivals=(), magnitudes=magnitudes), phases))

    def _shown(self, time_ns: int, origin: Origin | None, phases: list[tuple[Pick, Arrival]]) -> ShownEvent:
        rows = []
        by_sensor = defaultdict(list)
        for pick, arrival in sorted(phases, key=lambda each: (each[1].distance_deg or 0.0, each[0].time_ns)):
            by_sensor[pick.stream.sensor].append(pick)
            number = self.sensor_numbers.setdefault(pick.stream.sensor, len(self.sensor_numbers))
            distance_km = arrival.distance_deg and arrival.distance_deg * KM_PER_DEG
            values = (pick.time_ns - time_ns) / SECOND, pick.uncertainty_s, arrival.residual_s, distance_km
            rows.append((number, pick.wave == "S", arrival.weight != 0, *values))
        picks = list(by_sensor.values())[:MOST_TRACES_AN_EVENT]
        return ShownEvent(time_ns, origin, len(rows), np.array(rows, ARRIVAL), picks)

    def _add_groups(self, free: dict[str, Pick], refused: Sequence[RefusedGroup]) -> None:
        for group in sorted(refused):
            own = [free.pop(name) for name in group.pick_ids if name in free]
            if own:
                self.refused.append(replace(self._shown_group(own), refused=group))
                self.totals["refused groups"] += 1
        groups: list[list[Pick]] = []
        for pick in sorted(free.values(), key=lambda each: each.time_ns):
            if not groups or pick.time_ns - groups[-1][0].time_ns > GROUP_SPAN_NS:
                groups.append([])
            groups[-1].append(pick)
        self.unlocated += map(self._shown_group, groups[-MOST_GROUPS:])
        self.totals["unlocated groups"] += len(groups)
        for own_groups in (self.refused, self.unlocated):
            _make_room(own_groups, MOST_GROUP_TRACES)

    def _shown_group(self, picks: Sequence[Pick]) -> ShownEvent:
        first_ns = min(pick.time_ns for pick in picks)
        return self._shown(first_ns, None, [(each, Arrival(each.id, each.phase)) for each in picks])

    def add_counts(self, sensor: StreamID | None, counts: Mapping[str, CounterValues]) -> None:
        for name, own in counts.items():
            if sensor:
                self.sensor_counters.setdefault((name, sensor), Counters(sensor)).add(own)
            else:
                self._not_located.update(own.refusals)

    def add_remarks(self, lines: Iterable[tuple[int, str]]) -> None:
        for level, text in lines:
            if (level >= logging.WARNING or "skipped" in text) and len(self.remarks) < MOST_REMARKS:
                self.remarks[text] = None

    def totals_of(self, *nouns: str) -> str:
        return listing([plural(self.totals[f"{noun}s"], noun) for noun in nouns])

    def sensors_counters(self) -> dict[StreamID, Counters]:
        """Return one count of each sensor's data. Where scphasepick has one, that stands."""
        names = "scimpulse", "scphasepick"
        return {sensor: own for name in names for (by, sensor), own in self.sensor_counters.items() if by == name}

    @cached_property
    def coverage(self) -> Coverage:
        """Return the span of the records. Call this and `health_rows` only when the run has ended."""
        timelines = {sensor: own.timeline for sensor, own in self.sensors_counters().items()}
        return Coverage(
            {sensor: own.spans.get(DATA, []) if own else [] for sensor, own in timelines.items()}, self._asked
        )

    @cached_property
    def health_rows(self) -> dict[StreamID, HealthRow]:
        # A network that gives us only its verticals has lost nothing.
        whole = [each for each in self._sensors if len(each.channels) >= 3]
        lacking = {e.id for e in self._sensors if len(e.channels) == 1 and len({each.stream for each in e.epochs}) >= 3}
        rows = {}
        for sensor, own in self.sensors_counters().items():
            spans = spans_of(sensor, own, self.coverage, sensor in lacking and len(whole) > len(lacking))
            rows[sensor] = health_row(sensor, self.health[sensor], own, spans, self.totals["events"])
        return rows

    def summary_lines(self, is_wanted: Callable[[str, StreamID], bool] = lambda *_: True) -> list[tuple[str, str]]:
        """Return the module and the line, for each module and sensor that is wanted."""
        lines = [(key[0], counters.summary()) for key, counters in self.sensor_counters.items() if is_wanted(*key)]
        lines.sort(key=lambda line: (list(MODULES).index(line[0]), line[1]))
        return [*lines, ("scazloc", summary(self.totals["events"], self.totals["picks"], self._not_located))]


def _make_room(events: Sequence[ShownEvent], most_traces: int) -> None:
    """Let the largest and the latest, by turns, keep their arrivals and their records."""
    largest = sorted(events, key=lambda event: event.importance, reverse=True)
    arrivals = traces = 0
    for event in {id(each): each for pair in zip(largest, reversed(events)) for each in pair}.values():
        arrivals += len(event.arrivals)
        traces += len(event.picks)
        if arrivals > MOST_ARRIVALS:
            event.arrivals = np.empty(0, ARRIVAL)
        if traces > most_traces or arrivals > MOST_ARRIVALS:
            event.picks = []
