"""The Akaike criterion for a change of variance."""

import math

from scmodules.methods.compiled import compiled, unsigned
from scmodules.methods.vector_math import log_of_positive
from scmodules.methods.vectors import four, lane, vector_of, where
from scmodules.model import Array


@compiled
def aic_onset(energy: Array, start: int, end: int, floor: float) -> tuple[int, float]:
    """The first sample of the louder part of `energy[start:end]`, and the gain in likelihood a sample.

    AIC(k) = k ln(mean energy before k) + (n - k) ln(mean energy from k on), least at the onset. Only rises count.
    `floor` is added to both means, so that a few quiet samples at either end cannot win.
    """
    start, end = max(start, 0), min(end, len(energy))
    count = end - start
    total = 0.0
    for i in range(start, end):
        total += energy[unsigned(i)]
    if count < 3 or not total > 0.0:
        return (start + end) // 2, 0.0
    unbroken = count * math.log(total / count + floor)
    least, best, k, running = four(unbroken), four(0.0), vector_of((1.0, 2.0, 3.0, 4.0)), 0.0
    for i in range(start, end - 1, 4):  # four values of k at a time
        first = running + energy[unsigned(i)]
        second = first + energy[unsigned(i + 1)]
        third = second + energy[unsigned(min(i + 2, end - 1))]
        running = third + energy[unsigned(min(i + 3, end - 1))]
        sums = vector_of((first, second, third, running))
        before, after = sums / k + floor, (total - sums) / (count - k) + floor
        criterion = k * log_of_positive(before) + (count - k) * log_of_positive(after)
        better = (after > before) & (before > 0.0) & (k < count) & (criterion < least)
        least, best, k = where(better, criterion, least), where(better, k, best), k + 4.0
    lowest, onset = unbroken, (start + end) // 2
    for number in range(4):
        if lane(least, number) < lowest:
            lowest, onset = lane(least, number), start + int(lane(best, number))
    return onset, (unbroken - lowest) / count
