"""What is read off a trace's half-cycles: the first motion, the largest amplitude and its period, clipping."""

import math

import numpy as np

from scmodules.methods.compiled import compiled, inlined
from scmodules.methods.conditioning.levels import extremes
from scmodules.model import Array

FULL_SCALE = 2**23
"""Of a 24-bit digitizer."""


@compiled
def first_motion(trace: Array, onset: int, reach: int, noise: float) -> int:
    """The side, +1 or -1, on which the trace first leaves the noise within `reach` samples. 0 if that is unclear."""
    low = high = 0.0
    for sample in trace[max(onset - 1, 0) : onset + reach]:
        value = sample - trace[max(onset - 2, 0)]
        if abs(value) > 4 * noise:  # a smaller half-cycle the other way may be the true first motion
            return int(low >= -2 * noise) if value > 0 else -int(high <= 2 * noise)
        low, high = min(low, value), max(high, value)
    return 0


def largest_half_cycle(trace: Array, start: int, end: int, rate_hz: float) -> tuple[int, float | None]:
    """The sample of the largest |value| in `trace[start:end]`, and twice the time between its zero crossings."""
    peak, samples = _half_cycle(np.ascontiguousarray(trace), start, min(end, len(trace)))
    return peak, 2 * samples / rate_hz if samples else None


@compiled
def _half_cycle(trace: Array, start: int, end: int) -> tuple[int, float]:
    peak = start
    for i in range(start, end):
        peak = i if abs(trace[i]) > abs(trace[peak]) else peak
    left = right = peak
    while left >= 0 and trace[left] * trace[peak] > 0:
        left -= 1
    while right < len(trace) and trace[right] * trace[peak] > 0:
        right += 1
    if left < 0 or right == len(trace) or left == right:
        return peak, 0.0
    begins = left + trace[left] / (trace[left] - trace[left + 1])
    return peak, right - trace[right] / (trace[right] - trace[right - 1]) - begins


def is_clipped(counts: Array) -> bool:
    """One channel's samples reach a digitizer's full scale, or run into a flat top or the same limit at speed."""
    return _is_clipped(counts.astype(np.float64))


@compiled
def _is_clipped(counts: Array) -> bool:
    """It closes the gaps in place."""
    high, low = extremes(counts)
    visits = 0
    for value in counts:
        visits += (value == high) | (value == low)
    if visits <= 2 and max(high, -low) < 0.9 * FULL_SCALE and max(_rail_size(high), _rail_size(low)) < 2**15:
        return False
    count, quantum, whole = 0, np.inf, True
    for value in counts:
        if math.isfinite(value):
            if count and value != counts[count - 1]:
                quantum = min(quantum, abs(value - counts[count - 1]))
            counts[count], count, whole = value, count + 1, whole and value == np.rint(value)
    if count < 8:
        return False
    counts = counts[:count]
    if 0.9 * FULL_SCALE <= max(high, -low) <= 2 * FULL_SCALE and whole:
        return _in_single_counts(counts) and high - low > FULL_SCALE / 2
    # Coarsely quantized noise has flat tops too, so the approach must be many quanta steep.
    steep = max(0.01 * (high - low), 10 * quantum)
    for i in range(2, count - 2):
        flat = counts[i] == counts[i + 1] == counts[i + 2] and (counts[i] == high or counts[i] == low)
        if flat and abs(counts[i - 1] - counts[i - 2]) > steep:
            return True
    return _is_rail(counts, high, steep) or _is_rail(counts, low, steep)


@compiled
def _in_single_counts(counts: Array) -> bool:
    """Counts that were multiplied up, or converted to other units, have no digitizer's limit."""
    divisor = 0
    for i in range(1, len(counts)):
        divisor = math.gcd(divisor, int(counts[i] - counts[i - 1]))
        if divisor == 1:
            return True
    return False


@inlined
def _rail_size(limit: float) -> int:
    """The power of two at which a digitizer would have that limit, or 0."""
    size = int(abs(limit) + (limit > 0)) if abs(limit) < 2**62 and limit == int(limit) else 0
    return size if size & (size - 1) == 0 else 0


@compiled
def _is_rail(counts: Array, limit: float, steep: float) -> bool:
    """Fast waves stay on a rail for only a sample or two. But no two natural peaks of that size are exactly alike."""
    visits, size = 0, _rail_size(limit)
    for i in range(1, len(counts)):
        visits += counts[i] == limit and abs(counts[i] - counts[i - 1]) > 5 * steep
    binary = size >= 2**11 and _in_single_counts(counts)
    return visits >= (3 if not binary else 1 if size >= 2**15 else 2)


@compiled
def channel_activity(counts: Array, onset: int, end: int) -> tuple[float, float, bool]:
    """The sum of a channel's steps before the onset and in all, and whether it has any from the onset to the end."""
    before, total, seen = 0.0, 0.0, False
    for i in range(1, len(counts)):
        step = abs(counts[i] - counts[i - 1])
        if step < np.inf:
            before, total, seen = before + step * (i < onset - 1), total + step, seen or onset <= i < end
    return before, total, seen
