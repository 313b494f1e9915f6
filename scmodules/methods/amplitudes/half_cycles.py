"""What is read off a trace's half-cycles: the first motion, the largest amplitude and its period, clipping."""

import math

import numpy as np

from scmodules.methods.compiled import compiled, inlined
from scmodules.methods.conditioning.levels import extremes
from scmodules.model import Array

FULL_SCALE = 2**23
"""The full scale of a 24-bit digitizer. Seismometers are matched to it, and saturate at 0.9 to 1.6 times as much."""
RESTING_RATIO = 6.0
"""The least ratio of the samples in the top 2% of the range to those in the next 2%. A round peak has 2.4."""
CROWDED_NEAR_FULL_SCALE, CROWDED_ANYWHERE = (10, 0.6), (20, 1.1)
"""The arguments of `peaks_crowd`. They were set on the Ridgecrest M6.4, against its unclipped aftershocks."""


@compiled
def first_motion(trace: Array, onset: int, reach: int, noise: float) -> int:
    """Return the side, +1 or -1, on which the trace first leaves the noise within `reach` samples.

    0 if that is unclear.
    """
    low = high = 0.0
    for sample in trace[max(onset - 1, 0) : onset + reach]:
        value = sample - trace[max(onset - 2, 0)]
        if abs(value) > 4 * noise:  # a smaller half-cycle the other way may be the true first motion
            return int(low >= -2 * noise) if value > 0 else -int(high <= 2 * noise)
        low = min(low, value)
        high = max(high, value)
    return 0


def largest_half_cycle(trace: Array, start: int, end: int, rate_hz: float) -> tuple[int, float | None]:
    """Return the sample of the largest |value| in `trace[start:end]`, and twice the time between its zero crossings."""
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
    """Return whether a channel runs into a flat top or one limit at speed, or saturates near full scale."""
    samples = counts.astype(np.float64)
    high, low = extremes(samples)
    if 0.85 * FULL_SCALE <= max(high, -low) <= 2 * FULL_SCALE and _is_saturated(samples[np.isfinite(samples)]):
        return True
    return _is_clipped(samples)


def _is_saturated(counts: Array) -> bool:
    """Return whether a record wraps round from one limit to the other, rests at one, or has peaks that crowd there."""
    span = np.ptp(counts)
    if span > 1.7 * FULL_SCALE and np.abs(np.diff(counts)).max() > 0.85 * span:
        return True
    for depths in (counts.max() - counts, counts - counts.min()):
        at_limit, beside = np.histogram(depths, (0, 0.02 * span, 0.04 * span))[0]
        if at_limit >= max(RESTING_RATIO * beside, 20):
            return True
    return peaks_crowd(counts, *CROWDED_NEAR_FULL_SCALE)


def peaks_crowd(counts: Array, least_peaks: int, least_ratio: float) -> bool:
    """Return whether many peaks on one side stop at about one height, as those of a saturated seismometer do.

    A digitizer's filter rounds such tops, so none is flat. But the top 30% of the range then holds about as many
    samples as the 30% below it. In an earthquake's true record it holds a quarter as many.
    """
    known = counts[np.isfinite(counts)].astype(np.float64)
    if len(known) < 2 * least_peaks:
        return False
    known -= np.median(known)
    for side in (known, -known):
        in_top = side > 0.7 * side.max()
        top = np.count_nonzero(in_top)
        below = np.count_nonzero(side > 0.4 * side.max()) - top
        if np.count_nonzero(in_top[1:] & ~in_top[:-1]) >= least_peaks and top >= least_ratio * below:
            return True
    return False


@compiled
def _is_clipped(counts: Array) -> bool:
    """Return whether the counts clip. Their gaps are closed in place."""
    high, low = extremes(counts)
    visits = 0
    for value in counts:
        visits += (value == high) | (value == low)
    if visits <= 2 and max(_rail_size(high), _rail_size(low)) < 2**15:
        return False
    count = 0
    quantum = np.inf
    for value in counts:
        if math.isfinite(value):
            if count and value != counts[count - 1]:
                quantum = min(quantum, abs(value - counts[count - 1]))
            counts[count] = value
            count += 1
    if count < 8:
        return False
    counts = counts[:count]
    # Coarsely quantized noise has flat tops too, so the approach must be many quanta steep.
    steep = max(0.01 * (high - low), 10 * quantum)
    for i in range(2, count - 2):
        flat = counts[i] == counts[i + 1] == counts[i + 2] and (counts[i] == high or counts[i] == low)
        if flat and abs(counts[i - 1] - counts[i - 2]) > steep:
            return True
    on_both_rails = _rail_size(high) == _rail_size(low) >= 2**15 and low < 0 < high and _in_single_counts(counts)
    return on_both_rails or _is_rail(counts, high, steep) or _is_rail(counts, low, steep)


@compiled
def _in_single_counts(counts: Array) -> bool:
    """Return whether the samples are a digitizer's own counts.

    Counts that were multiplied up, or converted to other units, have no digitizer's limit.
    """
    divisor = 0
    for i in range(1, len(counts)):
        divisor = math.gcd(divisor, int(counts[i] - counts[i - 1]))
        if divisor == 1:
            return True
    return False


@inlined
def _rail_size(limit: float) -> int:
    """Return the power of two at which a digitizer would have that limit, or 0."""
    size = int(abs(limit) + (limit > 0)) if abs(limit) < 2**62 and limit == int(limit) else 0
    return size if size & (size - 1) == 0 else 0


@compiled
def _is_rail(counts: Array, limit: float, steep: float) -> bool:
    """Return whether the record runs into that limit.

    Fast waves stay on a rail for only a sample or two. But no two natural peaks of that size are exactly alike.
    """
    visits = 0
    size = _rail_size(limit)
    for i in range(1, len(counts)):
        visits += counts[i] == limit and abs(counts[i] - counts[i - 1]) > 5 * steep
    binary = size >= 2**11 and _in_single_counts(counts)
    return visits >= (2 if binary else 3)


@compiled
def channel_activity(counts: Array, onset: int, end: int) -> tuple[float, float, bool]:
    """Return the sum of a channel's steps before the onset and in all, and whether it has any after the onset."""
    before = 0.0
    total = 0.0
    has_samples = False
    for i in range(1, len(counts)):
        step = abs(counts[i] - counts[i - 1])
        if step < np.inf:
            before = before + step * (i < onset - 1)
            total = total + step
            has_samples = has_samples or onset <= i < end
    return before, total, has_samples
