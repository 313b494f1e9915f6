"""The Akaike criterion for a change of variance."""

import math

from scmodules.methods.compiled import compiled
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
        total += energy[i]
    if count < 3 or not total > 0.0:
        return (start + end) // 2, 0.0
    unbroken = least = count * math.log(total / count + floor)
    onset = (start + end) // 2
    running = 0.0
    for k in range(1, count):
        running += energy[start + k - 1]
        before, after = running / k + floor, (total - running) / (count - k) + floor
        if after > before > 0.0:
            criterion = k * math.log(before) + (count - k) * math.log(after)
            if criterion < least:
                least, onset = criterion, start + k
    return onset, (unbroken - least) / count
