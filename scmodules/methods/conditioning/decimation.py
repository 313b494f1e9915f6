"""Keep every n-th sample of a record that is given as steps from one sample to the next."""

from functools import lru_cache

import numpy as np

from scmodules.methods.compiled import compiled
from scmodules.model import Array

RUNNING_MEANS = 3
"""The anti-alias filter. Each mean over n samples has its zeros just where they would fold onto the lowest bands."""


@lru_cache(maxsize=16)
def _taps(factor: int) -> Array:
    """The running means, and the sum of the n steps that make one step of the output."""
    taps = np.ones(factor)
    for _ in range(RUNNING_MEANS):
        taps = np.convolve(taps, np.full(factor, 1 / factor))
    return taps


class Decimator:
    """Its output does not depend on how the input is cut. An output near a missing step is NaN."""

    def __init__(self, factor: int, first: int) -> None:
        """The first output is complete with input number `first`, which is below `factor`."""
        self._factor, self._taps, self._next = factor, _taps(factor), first
        self._tail = np.full((len(self._taps) - 1, 3), np.nan)
        self.lag = RUNNING_MEANS * (factor - 1) / 2
        """By how many input samples an output trails the input that completes it."""

    def run(self, steps: Array) -> Array:
        if self._factor == 1:
            return steps
        rows = np.concatenate((self._tail, steps))
        out = np.empty((len(range(self._next, len(steps), self._factor)), 3))
        _filter(rows[self._next :], self._taps, self._factor, out)
        self._next = (self._next - len(steps)) % self._factor
        self._tail = rows[len(steps) :].copy()
        return out


@compiled
def _filter(rows: Array, taps: Array, factor: int, out: Array) -> None:
    for i in range(len(out)):
        window = rows[i * factor : i * factor + len(taps)]
        z = n = e = 0.0
        for j in range(len(taps)):
            z, n, e = z + taps[j] * window[j, 0], n + taps[j] * window[j, 1], e + taps[j] * window[j, 2]
        out[i, 0], out[i, 1], out[i, 2] = z, n, e
