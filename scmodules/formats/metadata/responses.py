"""What a channel's response stages say, whichever format or program they were read from."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scmodules.methods.amplitudes.restitution import response_at
from scmodules.methods.impulses.response import Curve, PolesZeros, relative_curve
from scmodules.model import Epoch, Response
from scmodules.streams.units import LEAST_GAINS, ground_unit

MOST_DISAGREEMENT = 1.4
"""Between an overall gain and its stages'. It is 0.15 in magnitude. Rounding and the digital filters explain 5%."""
_VOLTS = ("v", "volt", "volts", "mv", "uv")


class Stages(NamedTuple):
    """A channel's stages, from the sensor to the digitizer's last filter."""

    analogue: Sequence[PolesZeros]
    tables: Sequence[Curve]
    gain_hz: float | None
    """Where the channel's overall gain holds."""
    gains: Sequence[float | None] = ()
    sensor_gain_hz: float | None = None
    """Where the first of those holds."""
    sensor_unit: str = ""
    """What it is per."""
    output_unit: str = ""
    """The output unit of the overall gain."""


def with_stages(epoch: Epoch, stages: Stages) -> Epoch:
    """Return the epoch with its response, and with any reason that the stages give to doubt its gain."""
    if epoch.stream.is_pressure:
        return replace(epoch, response=relative_curve(stages.analogue, stages.tables, stages.gain_hz))
    response = _ground_response(stages)
    return replace(epoch, ground_response=response, gain_fault=_gain_fault(epoch, stages, response))


def _ground_response(stages: Stages) -> Response | None:
    """Return None if there are no analogue stages, or if they pass nothing at the gain's frequency."""
    poles: list[complex] = []
    zeros: list[complex] = []
    for stage in stages.analogue:
        factor = math.tau if stage.in_hertz else 1.0
        poles += (factor * complex(each) for each in stage.poles)
        zeros += (factor * complex(each) for each in stage.zeros)
    table = tuple(sorted(each for each in stages.tables[0] if min(each) > 0)) if stages.tables else ()
    if not (poles or table):
        return None
    # An accelerometer's gain is often given at 0 Hz.
    response = Response(tuple(poles), tuple(zeros), stages.gain_hz or stages.sensor_gain_hz or 0.0, table)
    sizes = np.abs(response_at(response, np.array([1.0])))
    return response if 0 < sizes[0] < np.inf else None


def _gain_fault(epoch: Epoch, stages: Stages, response: Response | None) -> str:
    unit = ground_unit(epoch.unit)
    sensor_unit = ground_unit(stages.sensor_unit)
    if not (epoch.gain and unit):
        return ""
    by_stages = _gain_of_stages(stages, response) if sensor_unit and sensor_unit.derivative == unit.derivative else None
    if by_stages and sensor_unit and by_stages / sensor_unit.metres >= LEAST_GAINS[unit.derivative]:
        # Providers differ on whether the stages are per the overall gain's unit, so either will do.
        ratios = (abs(epoch.gain) / by_stages * factor for factor in (1.0, sensor_unit.metres / unit.metres))
        if all(abs(math.log(ratio)) > math.log(MOST_DISAGREEMENT) for ratio in ratios):
            return f"an overall gain of {epoch.gain:.4g}, where its stages give {by_stages:.4g}"
        return ""
    if stages.output_unit.lower() in _VOLTS and abs(epoch.gain) / unit.metres < 1e5:
        return "a gain that ends in volts, not in counts"
    return ""


def _gain_of_stages(stages: Stages, response: Response | None) -> float | None:
    """Return their gain at the overall gain's frequency. Return None unless both a sensor and a digitizer have one."""
    gains = [abs(each) for each in stages.gains if each]
    if len(gains) < len(stages.gains) or sum(not 0.9 < each < 1.1 for each in gains) < 2:
        return None
    if response is None or not stages.sensor_gain_hz:
        return math.prod(gains)
    return math.prod(gains) / float(abs(response_at(response, np.array([stages.sensor_gain_hz]))[0]) or 1.0)
