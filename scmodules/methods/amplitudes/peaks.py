"""Amplitudes for magnitudes, read off a simulated record by the rules of SeisComP's MLv and mb."""

import math
from typing import NamedTuple

import numpy as np

from scmodules.methods.compiled import compiled, inlined
from scmodules.methods.conditioning.levels import extremes
from scmodules.model import Array

LEAST_NOISE_SAMPLES = 8


class Noise(NamedTuple):
    """The level of a trace before the signal."""

    offset: float
    amplitude: float
    """Twice the rms about the offset."""


class AmplitudePeak(NamedTuple):
    """The peak on which an amplitude is read."""

    sample: int
    amplitude: float
    """From the offset."""
    period: float | None = None
    """In samples."""


def noise_of(trace: Array) -> Noise | None:
    """Return None if the trace has too few samples."""
    known = trace[np.isfinite(trace)]
    if len(known) < LEAST_NOISE_SAMPLES:
        return None
    offset = _median(known)
    known -= offset
    return Noise(offset, _twice_rms(known))


def noise_about_zero(trace: Array) -> Noise | None:
    """Return the noise of a trace that a high-pass has left with no offset, or None if it has too few samples."""
    known = trace[np.isfinite(trace)]
    return Noise(0.0, _twice_rms(known)) if len(known) >= LEAST_NOISE_SAMPLES else None


def _twice_rms(values: Array) -> float:
    return 2 * math.sqrt(values @ values / len(values))


def _median(values: Array) -> float:
    """Return the median, and leave the values reordered. `np.median` takes four times as long."""
    middle = len(values) // 2
    values.partition(middle)
    return float(values[middle] if len(values) % 2 else (values[:middle].max() + values[middle]) / 2)


def largest_peak(trace: Array, offset: float) -> AmplitudePeak:
    return AmplitudePeak(*_farthest(trace, offset))


@compiled
def _farthest(trace: Array, offset: float) -> tuple[int, float]:
    """Return the first sample that is farthest from the offset, and how far. Missing ones do not count."""
    high, low = extremes(trace)
    size = max(high - offset, offset - low, 0.0)
    for i in range(len(trace) if size else 0):
        if abs(trace[i] - offset) == size:
            return i, size
    return 0, 0.0


def half_range(trace: Array, offset: float) -> AmplitudePeak:
    """Return half the span from the lowest sample to the highest, which SeisComP calls MinMax."""
    lowest = int(np.nanargmin(trace))
    highest = int(np.nanargmax(trace))
    return AmplitudePeak((lowest + highest) // 2, float(trace[highest] - trace[lowest]) / 2)


def largest_swing(trace: Array, offset: float) -> AmplitudePeak:
    """Return half the largest swing from one whole half-cycle's peak to the next one's, by IASPEI's standard.

    >>> largest_swing(np.array([1.0, -1, 2, 4, 2, -1, -2, -1, 1, -1]), 0.0)
    AmplitudePeak(sample=4, amplitude=3.0, period=6.0)
    """
    level = np.nan_to_num(trace - offset)
    crossings = np.flatnonzero((level[1:] * level[:-1] <= 0) & (level[:-1] != 0)) + 1
    if len(crossings) < 3:
        return AmplitudePeak(0, 0.0)
    heights = np.maximum.reduceat(np.abs(level), crossings)[:-1]
    best = int((heights[1:] + heights[:-1]).argmax())
    first, second = (crossings[k] + np.abs(level[crossings[k] : crossings[k + 1]]).argmax() for k in (best, best + 1))
    return AmplitudePeak(
        int(first + second) // 2, float(heights[best] + heights[best + 1]) / 2, 2.0 * int(second - first)
    )


def steepest_peak(trace: Array, offset: float) -> AmplitudePeak:
    """Return the largest peak within a period of the steepest slope, which is where amplitude over period is greatest.

    >>> steepest_peak(np.sin(np.arange(200) / 20 * 2 * np.pi + 0.1) * np.hanning(200), 0.0).period
    20.5
    """
    sample, amplitude, period = _steepest_peak(trace, offset)
    return AmplitudePeak(sample, amplitude, period or None)


@compiled
def _steepest_peak(trace: Array, offset: float) -> tuple[int, float, float]:
    slope = np.empty(len(trace))
    level = np.empty(len(trace))
    for i in range(len(trace)):
        before = max(i - 1, 0)
        after = min(i + 1, len(trace) - 1)
        slope[i] = (trace[after] - trace[before]) * (0.5 if after - before == 2 else 1.0)
        level[i] = 0.0 if math.isnan(trace[i]) else trace[i] - offset
    # SeisComP takes the offset off the slope too. That can decide between two half-cycles, so we do the same.
    steepest, _ = _farthest(slope, offset)
    period = _period_about(level, steepest)
    if not period:
        return steepest, abs(level[steepest]), 0.0
    first = max(steepest - int(period), 0)
    sample, amplitude = _farthest(level[first : steepest + int(period)], 0.0)
    return first + sample, amplitude, period


@inlined
def _next_edge(trace: Array, sample: int, edge: int, way: int) -> int:
    """Return the first sample of a half-cycle, before or after that edge; or -1.

    Zero counts as the sample's own side.
    """
    while edge >= 0 and 0 < edge + way < len(trace):
        edge += way
        if (trace[edge] * trace[sample] < 0) != (trace[edge - 1] * trace[sample] < 0):
            return edge
    return -1


@compiled
def _period_about(trace: Array, sample: int) -> float:
    """Return the period at a sample, as twice a weighted mean of spacings.

    They are the widths of its half cycle and of those on either side, and its distances from the peaks of these two.
    The period is 0 if there is none.
    """
    start = _next_edge(trace, sample, sample + 1, -1)
    end = _next_edge(trace, sample, sample, 1)
    total, weight = (end - start + 1.0, 1.0) if min(start, end) >= 0 else (0.0, 0.0)
    # A half cycle is bounded by the samples that lie away from the steepest one.
    for first, last in (
        (_next_edge(trace, sample, start, -1) - 1, start - 1),
        (end, _next_edge(trace, sample, end, 1)),
    ):
        if min(first, last) >= 0:
            peak = first + _farthest(trace[first:last], 0.0)[0]
            total = total + 0.5 * (last - first) + abs(peak - sample)
            weight = weight + 1.5
    return 2 * total / weight if weight else 0.0
