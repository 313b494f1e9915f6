"""How each sensor did: its data, picks, residuals and orientation, and what of that wants a look."""

import math
from collections import Counter, deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scmodules.methods.location.earth.geodesy import KM_PER_DEG
from scmodules.methods.polarization import orientation
from scmodules.model import Arrival, Origin, Pick, StreamID
from scmodules.processors.polar.orientation_estimator import MOST_RESIDUALS, shows_direction
from scmodules.streams.counters import Counters, counted
from scmodules.streams.health import PickWatch

LEAST_STATIONS = 4
"""With fewer, an origin follows each station's errors, and its residuals say nothing."""
LEAST_RESIDUALS = 5
LEAST_COVERAGE = 0.95
LATE_S = 0.5
"""More than the ground under a station usually explains."""
FEW_FAULTS = 3
"""These, and one more an hour, are usual."""
LEAST_EVENTS = 5
"""A sensor with no pick is remarked on only if the others have seen this many."""


class SensorHealth:
    """One sensor's picks, and its latest residuals."""

    def __init__(self) -> None:
        self.picks: Counter[str] = Counter()
        """By wave."""
        self.in_events = 0
        self.p_residuals_s: deque[float] = deque(maxlen=MOST_RESIDUALS)
        self.directions_deg: deque[tuple[float, float, float]] = deque(maxlen=MOST_RESIDUALS)
        """True, measured, and the error."""
        self.watch = PickWatch()

    def add(self, pick: Pick, arrival: Arrival, origin: Origin) -> None:
        self.in_events += 1
        if pick.wave != "P" or origin.station_count() < LEAST_STATIONS:
            return
        if arrival.residual_s is not None:
            self.p_residuals_s.append(arrival.residual_s)
        measured, residual_deg = pick.backazimuth_deg, arrival.backazimuth_residual_deg
        if measured and residual_deg is not None and shows_direction(origin, (arrival.distance_deg or 0) * KM_PER_DEG):
            self.directions_deg.append((measured.value - residual_deg, measured.value, measured.sigma or 0.0))


class HealthRow(NamedTuple):
    """A line of the report's table. NaN is not known."""

    sensor: str
    check: str
    """Empty if nothing is amiss."""
    coverage: float
    """As a share of the fullest sensor's."""
    p_picks: int
    s_picks: int
    in_events: float
    residual_s: float
    scatter_s: float
    orientation: str
    faults: str


def health_row(sensor: StreamID, own: SensorHealth, counters: Counters, fullest_s: float, events: int) -> HealthRow:
    coverage = counters.seconds / fullest_s if fullest_s else 0.0
    residual_s, scatter_s = _median_and_scatter(own.p_residuals_s)
    turn = orientation.estimate(*np.array(own.directions_deg).reshape(-1, 3).T)
    # Seen from one side only, dipping layers look like a turned sensor.
    fault = f"{turn.fault}{'?' * (turn.spread_deg < 20)}" if turn and turn.fault else ""
    checks = {
        "data missing": coverage < LEAST_COVERAGE,
        "no picks": not (own.picks or sensor.is_pressure) and events >= LEAST_EVENTS,
        **dict.fromkeys(own.watch.troubles(counters.flat_s), True),
        "P late" if residual_s > 0 else "P early": abs(residual_s) > LATE_S,
        fault: bool(fault),
        "faults": counters.faults.total() > FEW_FAULTS + counters.seconds / 3600,
    }
    return HealthRow(
        str(sensor),
        ", ".join(name for name, holds in checks.items() if holds),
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
    """The scatter is the standard deviation that the median deviation implies."""
    if len(values) < LEAST_RESIDUALS:
        return math.nan, math.nan
    median = float(np.median(values))
    return median, 1.4826 * float(np.median(np.abs(np.subtract(values, median))))
