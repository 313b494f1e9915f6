"""What is read off a trace's half-cycles: the first motion, the largest amplitude and its period, clipping."""

import numpy as np

from scmodules.methods.compiled import compiled
from scmodules.model import Array

FULL_SCALE = 2**23
"""Of a 24-bit digitizer."""


def first_motion(trace: Array, onset: int, reach: int, noise: float) -> int:
    """The side, +1 or -1, on which the trace first leaves the noise within `reach` samples. 0 if that is unclear."""
    window = trace[max(onset - 1, 0) : onset + reach] - trace[max(onset - 2, 0)]
    clear = np.flatnonzero(np.abs(window) > 4 * noise)
    if not len(clear):
        return 0
    sign = int(np.sign(window[clear[0]]))
    # A smaller half-cycle the other way may be the true first motion.
    return 0 if (sign * window[: clear[0]] < -2 * noise).any() else sign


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


@compiled
def _may_be_clipped(counts: Array) -> bool:
    high, low, highs, lows = -np.inf, np.inf, 0, 0
    for value in counts:
        highs, lows = 1 if value > high else highs + (value == high), 1 if value < low else lows + (value == low)
        high, low = max(high, value), min(low, value)
    return highs > 1 or lows > 1 or max(high, -low) >= 2**15 - 1


def is_clipped(counts: Array) -> bool:
    """One channel's samples reach a digitizer's full scale, or run into a flat top or the same limit at speed."""
    counts = counts[np.isfinite(counts)].astype(np.float64)
    if len(counts) < 8 or not _may_be_clipped(counts):
        return False
    steps = np.diff(counts)
    if 0.9 * FULL_SCALE <= np.abs(counts).max() <= 2 * FULL_SCALE and (counts == np.rint(counts)).all():
        # Counts that were multiplied up, or converted to other units, have no such limit.
        return bool(np.gcd.reduce(steps.astype(np.int64)) == 1 and np.ptp(counts) > FULL_SCALE / 2)
    # Coarsely quantized noise has flat tops too, so the approach must be many quanta steep.
    steep = max(0.01 * np.ptp(counts), 10 * np.abs(steps[steps != 0]).min(initial=np.inf))
    if any(_is_rail(counts, steps, limit, steep) for limit in (counts.max(), counts.min())):
        return True
    at_limit = (counts[2:-2] == counts.max()) | (counts[2:-2] == counts.min())
    return bool((at_limit & (steps[2:-1] == 0) & (steps[3:] == 0) & (np.abs(steps[:-3]) > steep)).any())


def _is_rail(counts: Array, steps: Array, limit: float, steep: float) -> bool:
    """Fast waves stay on a rail for only a sample or two. But no two natural peaks of that size are exactly alike."""
    visits = int(((counts[1:] == limit) & (np.abs(steps) > 5 * steep)).sum())
    size = int(abs(limit) + (limit > 0)) if limit == int(limit) else 0
    binary = size >= 2**11 and size.bit_count() == 1 and np.gcd.reduce(steps.astype(np.int64)) == 1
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
