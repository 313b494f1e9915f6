"""How each sensor did: its data, picks, residuals and orientation, and what of that wants a look."""

import math
from collections import Counter, deque
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from scmodules.methods.location.earth.geodesy import KM_PER_DEG
from scmodules.methods.polarization import orientation
from scmodules.model import Arrival, Origin, Pick, StreamID
from scmodules.processors.polar.orientation_estimator import MOST_RESIDUALS, shows_direction
from scmodules.review.report.coverage import Coverage
from scmodules.streams.counters import Counters, counted
from scmodules.streams.health import CLOCK_EVENTS, CLOCK_OFF, TRIGGERING, PickWatch, clock_error_s
from scmodules.streams.timeline import DATA, FLAT, NO_HORIZONTAL, NO_HORIZONTALS, Spans, seconds_in
from scmodules.times import SECOND, clock
from scmodules.wording import duration

MISSING = "data missing"
LEAST_STATIONS = 4
"""With fewer, an origin follows each station's errors, and its residuals say nothing."""
LEAST_RESIDUALS = 5
LEAST_COVERAGE = 0.95
LONG_S = 60.0
"""A gap, or a stretch with a dead channel, that is this long wants a look however much else there is."""
BRIEF_NS = 20 * SECOND
MOST_CLOCK_TESTS = 600
LATE_S = 0.5
"""More than the ground under a station usually explains."""
FEW_FAULTS = 3
"""These, and one more an hour, are usual."""
LEAST_EVENTS = 5
"""A sensor with no pick is remarked on only if the others have seen this many."""


class Trouble(NamedTuple):
    """Something that is wrong with a sensor."""

    words: str
    since_ns: int | None = None
    """When it was first seen, if it has a time."""
    seconds: float | None = None
    """How long it has lasted in all."""

    def __str__(self) -> str:
        length = "" if self.seconds is None else f" for {duration(self.seconds)}"
        return self.words + length + ("" if self.since_ns is None else f" from {clock(self.since_ns)}")


class SensorHealth:
    """One sensor's picks, and its latest residuals."""

    def __init__(self) -> None:
        self.picks: Counter[str] = Counter()
        """By wave."""
        self.in_events = 0
        self.p_residuals_s: deque[float] = deque(maxlen=MOST_RESIDUALS)
        self.directions_deg: deque[tuple[float, float, float]] = deque(maxlen=MOST_RESIDUALS)
        """True, measured, and the error."""
        self.watch = PickWatch(MOST_CLOCK_TESTS)
        self.troubles: dict[str, Trouble] = {}
        """The troubles of its clock and its picks, each as it was first seen."""

    def review(self) -> None:
        """Look at the picks and origins that have come since the last time."""
        tests = self.watch.clock_tests()
        for first in range(0, max(len(tests) - CLOCK_EVENTS // 2, 1), CLOCK_EVENTS // 2):
            own = tests[first : first + CLOCK_EVENTS]
            if CLOCK_OFF not in self.troubles and (error_s := clock_error_s(own)) is not None:
                earlier = tests[max(first - CLOCK_EVENTS // 2, 0) : first + CLOCK_EVENTS]
                since_ns = next(each.predicted_ns for each in earlier if each.agrees_with(error_s))
                words = f"clock {abs(error_s):.1f} s {'late' if error_s > 0 else 'early'}"
                self.troubles[CLOCK_OFF] = Trouble(words, since_ns)
        if TRIGGERING not in self.troubles and (began_ns := self.watch.triggering_since_ns()) is not None:
            self.troubles[TRIGGERING] = Trouble(TRIGGERING, began_ns)

    def add(self, pick: Pick, arrival: Arrival, origin: Origin) -> None:
        self.in_events += 1
        if pick.wave != "P" or origin.station_count() < LEAST_STATIONS:
            return
        if arrival.residual_s is not None:
            self.p_residuals_s.append(arrival.residual_s)
        measured = pick.backazimuth_deg
        residual_deg = arrival.backazimuth_residual_deg
        if measured and residual_deg is not None and shows_direction(origin, (arrival.distance_deg or 0) * KM_PER_DEG):
            self.directions_deg.append((measured.value - residual_deg, measured.value, measured.sigma or 0.0))


class HealthRow(NamedTuple):
    """A line of the report's table. NaN is not known."""

    sensor: str
    troubles: list[Trouble]
    spans: dict[str, Spans]
    """Its time line, by state."""
    coverage: float
    """The share of the time in which it should have had good data, and had."""
    p_picks: int
    s_picks: int
    in_events: float
    residual_s: float
    scatter_s: float
    orientation: str
    faults: str

    @property
    def check(self) -> str:
        return "; ".join(map(str, self.troubles))


def spans_of(sensor: StreamID, counters: Counters, coverage: Coverage, lacks_horizontals: bool) -> dict[str, Spans]:
    """Return its time line. A channel that is dead for a moment is clipped or coarse, and is not shown."""
    own = counters.timeline.spans if counters.timeline else {}
    spans = {DATA: own.get(DATA, []), MISSING: coverage.missing(sensor)}
    for state in (NO_HORIZONTAL, NO_HORIZONTALS, FLAT):
        is_whole = own.get(state) == spans[DATA]
        spans[state] = [(start, end) for start, end in own.get(state, []) if is_whole or end - start >= BRIEF_NS]
    return spans | {NO_HORIZONTALS: spans[DATA]} if lacks_horizontals else spans


def _in_time_line(spans: Mapping[str, Spans]) -> Iterator[Trouble]:
    owed_s = seconds_in(spans[DATA] + spans[MISSING])
    for state in (MISSING, FLAT, NO_HORIZONTALS, NO_HORIZONTAL):
        long = [span for span in spans[state] if seconds_in([span]) >= LONG_S]
        if spans[state] and (long or seconds_in(spans[state]) >= (1 - LEAST_COVERAGE) * owed_s):
            yield Trouble(state, (long or spans[state])[0][0], seconds_in(spans[state]))


def health_row(
    sensor: StreamID, own: SensorHealth, counters: Counters, spans: dict[str, Spans], events: int
) -> HealthRow:
    owed_s = seconds_in(spans[DATA] + spans[MISSING])
    coverage = (seconds_in(spans[DATA]) - seconds_in(spans[FLAT])) / owed_s if owed_s else 0.0
    residual_s, scatter_s = _median_and_scatter(own.p_residuals_s)
    turn = orientation.estimate(*np.array(own.directions_deg).reshape(-1, 3).T)
    # Seen from one side only, dipping layers look like a turned sensor.
    fault = f"{turn.fault}{'?' * (turn.spread_deg < 20)}" if turn and turn.fault else ""
    checks = {
        "no usable data": not spans[DATA],
        "no picks": not (own.picks or sensor.is_pressure) and events >= LEAST_EVENTS,
        "P late" if residual_s > 0 else "P early": abs(residual_s) > LATE_S and CLOCK_OFF not in own.troubles,
        fault: bool(fault),
        "faults": counters.faults.total() - counters.faults["restarts after a gap"]
        > FEW_FAULTS + counters.seconds / 3600,
    }
    return HealthRow(
        str(sensor),
        [*_in_time_line(spans), *own.troubles.values(), *(Trouble(name) for name, holds in checks.items() if holds)],
        spans,
        coverage,
        own.picks["P"],
        own.picks["S"],
        min(own.in_events / own.picks.total(), 1.0) if own.picks else math.nan,
        residual_s,
        scatter_s,
        "" if not turn else "mirrored" if turn.mirrored else f"{round(turn.bias_deg):+}° ± {turn.interval_deg:.0f}°",
        counted(counters.faults),
    )


def _median_and_scatter(values: Sequence[float]) -> tuple[float, float]:
    """Return the median, and the standard deviation that the median deviation implies."""
    if len(values) < LEAST_RESIDUALS:
        return math.nan, math.nan
    median = float(np.median(values))
    return median, 1.4826 * float(np.median(np.abs(np.subtract(values, median))))
