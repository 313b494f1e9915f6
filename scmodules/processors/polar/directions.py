"""The direction of one P pick, or the reason why there is none."""

import math
from dataclasses import dataclass

import numpy as np

from scmodules.methods.amplitudes import half_cycles
from scmodules.methods.polarization import direction, psi
from scmodules.methods.polarization.direction import Direction
from scmodules.methods.trees.model import Model
from scmodules.model import Estimate
from scmodules.scales import NORMAL, Scale
from scmodules.settings.polar import PolarStation
from scmodules.streams.alignment import Block
from scmodules.streams.block_buffer import traces_of
from scmodules.times import SECOND

BEFORE_S = 4.0
AFTER_S = 0.7
"""The longest window and the despiker's reach. So the direction can leave with even the earliest pick."""
PUBLISHED_AFTER_S = psi.WINDOW_S + 0.3
LEAST_BEFORE_S = 0.5
DEAD_RATIO = 0.02
"""A horizontal whose noise is this small beside the other's is taken for dead."""
PUBLISHED_SIGMA_DEG = 55.0
"""The error that is stated for a direction by the published method, if the motion has no linearity."""
VS_SCATTER = 0.5
"""The share by which the velocity under a sensor is unknown."""


class DirectionWithheld(Exception):
    """Why a pick gets no direction."""

    def __init__(self, reason: str, lasting: bool = False) -> None:
        super().__init__(reason)
        self.lasting = lasting
        """It is the sensor's fault, not the pick's."""


@dataclass(frozen=True)
class MeasuredDirection:
    """A direction with its error, before any correction for the sensor's orientation."""

    found: Direction
    sigma_deg: float
    mounting: str
    """Residuals hold only while this stays the same."""

    def slowness(self, vs_km_s: float) -> Estimate | None:
        if not vs_km_s:
            return None
        value, scatter = (direction.slowness_s_deg(angle, vs_km_s) for angle in self.found[1:3])
        return Estimate(round(value, 2), round(math.hypot(VS_SCATTER * value, scatter, 3.0), 2))


def measure_direction(
    block: Block | None, time_ns: int, settings: PolarStation, model: Model, scale: Scale
) -> MeasuredDirection:
    """Measure a P wave's direction. Raises DirectionWithheld."""
    found = polarization_at(block, time_ns, settings.direction_method, scale)
    assert block
    if settings.direction_method == "published":
        sigma_deg = max(PUBLISHED_SIGMA_DEG * math.sqrt(1 - found.linearity), 5.0)
    else:
        sigma_deg = direction.sigma_deg(model["bearing"].probabilities(found.features[None])[0])
    return MeasuredDirection(found, sigma_deg, block.mounting.signature)


def polarization_at(block: Block | None, time_ns: int, method: str = "robust", scale: Scale = NORMAL) -> Direction:
    """Measure the polarization by that method. Raises DirectionWithheld."""
    if block is None:
        raise DirectionWithheld("no records at the pick")
    if len(block.mounting.channels) < 3:
        raise DirectionWithheld("the sensor has no pair of horizontals", lasting=True)
    if not block.mounting.oriented:
        raise DirectionWithheld((*block.mounting.doubts, "the orientation of its channels is unknown")[0], lasting=True)
    rate_hz = block.rate_hz * scale.stretch
    onset = round((time_ns - block.start_ns) * block.rate_hz / SECOND)
    window_s = psi.WINDOW_S if method == "published" else direction.WINDOWS_S[-1]
    end = onset + math.ceil(window_s * rate_hz) + 1
    if onset < LEAST_BEFORE_S * rate_hz or end > len(block.counts):
        raise DirectionWithheld("too near the edge of the records")
    _check_channels(block, onset, end)
    traces = traces_of(block, scale)
    rate_hz = traces.rate_hz
    onset = traces.sample_at(time_ns)
    motion = traces.motion.window(0, onset + math.ceil(window_s * rate_hz) + 1).astype(np.float64)
    if np.isnan(motion[onset - 2 :]).any():
        raise DirectionWithheld("a gap at the pick")
    np.copyto(motion, 0.0, where=np.isnan(motion))
    if method == "published":
        scan = psi.scan(motion[onset:])
        return Direction(scan.backazimuth_deg, scan.incidence_deg, 10.0, scan.linearity, scan.linearity, np.empty(0))
    found = direction.measure(motion, rate_hz, onset)
    if found is None:
        raise DirectionWithheld("no motion at the pick")
    return found


def _check_channels(block: Block, onset: int, end: int) -> None:
    found = [half_cycles.channel_activity(block.counts[:, column], onset, end) for column in range(3)]
    quiet = [before * scale for (before, _, _), scale in zip(found, block.mounting.units_per_count)]
    for column, (code, (_, total, has_samples)) in enumerate(zip(block.mounting.channels, found)):
        if not has_samples:
            raise DirectionWithheld(f"{code} is missing", lasting=True)
        if not total or (column and quiet[column] < DEAD_RATIO * quiet[3 - column]):
            raise DirectionWithheld(f"{code} is dead", lasting=True)
        if half_cycles.is_clipped(block.counts[max(onset - 10, 0) : end + 2, column]):
            raise DirectionWithheld("clipped")
