"""The Akaike criterion for a change of variance."""

import math

import numpy as np

from scmodules.methods.compiled import compiled
from scmodules.methods.kernels.logarithm import take_logs
from scmodules.model import Array


@compiled
def aic_onset(energy: Array, start: int, end: int, floor: float) -> tuple[int, float]:
    """Return the first sample of the louder part of `energy[start:end]`, and the gain in likelihood a sample.

    AIC(k) = k ln(mean energy before k) + (n - k) ln(mean energy from k on), least at the onset. Only rises count.
    `floor` is added to both means, so that a few quiet samples at either end cannot win.
    """
    start = max(start, 0)
    end = min(end, len(energy))
    count = end - start
    onset = (start + end) // 2
    if count < 3:
        return onset, 0.0
    sums = np.cumsum(energy[start:end])
    if not sums[-1] > 0:
        return onset, 0.0
    before = np.empty(count - 1)
    after = np.empty(count - 1)
    for i in range(count - 1):
        before[i] = sums[i] / (i + 1) + floor
        after[i] = (sums[count - 1] - sums[i]) / (count - 1 - i) + floor
    take_logs(before)
    take_logs(after)
    unbroken = count * math.log(sums[-1] / count + floor)
    least = unbroken
    for i in range(count - 1):
        criterion = (i + 1) * before[i] + (count - 1 - i) * after[i]
        if criterion < least and after[i] > before[i] > -np.inf:
            least = criterion
            onset = start + i + 1
    return onset, (unbroken - least) / count
