"""Keep every n-th sample of a record that is given as steps from one sample to the next."""

from functools import lru_cache

import numpy as np

from scmodules.methods.compiled import compiled
from scmodules.methods.conditioning.gaps import missing_rows
from scmodules.model import Array

RUNNING_MEANS = 3
"""The anti-alias filter. Each mean over n samples has its zeros just where they would fold onto the lowest bands."""


@lru_cache(maxsize=16)
def _taps(factor: int) -> Array:
    """Return the running means, combined with the sum of the n steps that make one step of the output."""
    taps = np.ones(factor)
    for _ in range(RUNNING_MEANS):
        taps = np.convolve(taps, np.full(factor, 1 / factor))
    return taps


class Decimator:
    """Its output does not depend on how the input is cut. An output near a missing step is NaN."""

    def __init__(self, factor: int, first: int) -> None:
        """The first output is complete with input number `first`, which is below `factor`."""
        self._factor = factor
        self._taps = _taps(factor)
        self._next = first
        self._tail = missing_rows(len(self._taps) - 1).copy()
        self.lag = RUNNING_MEANS * (factor - 1) / 2
        """By how many input samples an output trails the input that completes it."""

    def run(self, steps: Array) -> Array:
        if self._factor == 1:
            return steps
        held = len(self._tail)
        seam = np.concatenate((self._tail, steps[:held]))
        early = _filter(seam[self._next :], self._taps, self._factor)
        rest_from = self._next + len(early) * self._factor - held
        late = _filter(steps[max(rest_from, 0) :], self._taps, self._factor)
        self._next = (self._next - len(steps)) % self._factor
        self._tail = (steps if len(steps) >= held else seam)[-held:].copy()
        return np.concatenate((early, late))


@compiled
def _filter(steps: Array, taps: Array, factor: int) -> Array:
    """Apply the taps at every n-th row from the first on, as far as the steps reach."""
    decimated = np.empty((max((len(steps) - len(taps)) // factor + 1, 0), 3))
    for i in range(len(decimated)):
        window = steps[i * factor :]
        z = n = e = 0.0
        for j in range(len(taps)):
            z += taps[j] * window[j, 0]
            n += taps[j] * window[j, 1]
            e += taps[j] * window[j, 2]
        decimated[i, 0], decimated[i, 1], decimated[i, 2] = z, n, e
    return decimated
