"""Keep every n-th sample of a record that is given as steps from one sample to the next."""

from functools import lru_cache

import numpy as np

from scmodules.methods.compiled import compiled, unsigned
from scmodules.methods.conditioning.gaps import missing_rows
from scmodules.methods.vectors import four, load3, store3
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
        self._tail = missing_rows(len(self._taps) - 1).copy()
        self.lag = RUNNING_MEANS * (factor - 1) / 2
        """By how many input samples an output trails the input that completes it."""

    def run(self, steps: Array) -> Array:
        if self._factor == 1:
            return steps
        out = np.empty((len(range(self._next, len(steps), self._factor)), 3))
        _filter(self._tail, steps, self._next, self._taps, self._factor, out)
        self._next = (self._next - len(steps)) % self._factor
        return out


@compiled
def _filter(tail: Array, steps: Array, first: int, taps: Array, factor: int, out: Array) -> None:
    """The steps follow on from the `tail`, which is left with the last of them."""
    held = len(tail)
    for i in range(len(out)):
        start, total = first + i * factor, four(0.0)
        for j in range(held - start):
            total += taps[j] * load3(tail, 3 * (start + j))
        for j in range(max(held - start, 0), len(taps)):
            total += taps[unsigned(j)] * load3(steps, 3 * (start + j - held))
        store3(out, 3 * i, total)
    for i in range(held):
        row = i + len(steps)
        store3(tail, 3 * i, load3(tail, 3 * row) if row < held else load3(steps, 3 * (row - held)))
