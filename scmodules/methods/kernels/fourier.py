"""The Fourier transform of short windows. Compiled code cannot call NumPy's."""

import cmath
import math

import numpy as np

from scmodules.methods.compiled import compiled, kernel
from scmodules.methods.kernels.vectors import unsigned
from scmodules.model import Array


@compiled
def power_of_two(least: int) -> int:
    """Return the shortest length of a transform that holds that many samples."""
    size = 2
    while size < least:
        size *= 2
    return size


def reference(values: Array) -> None:
    """Replace complex values by their transform. Their number is a power of two."""
    values[:] = np.fft.fft(values)


@kernel(reference)
def transform(values: Array) -> None:
    """Use the method of Cooley and Tukey."""
    size = len(values)
    mirrored = 0
    for i in range(1, size):
        bit = size >> 1
        while mirrored & bit:
            mirrored ^= bit
            bit >>= 1
        mirrored |= bit
        if i < mirrored:
            values[i], values[mirrored] = values[mirrored], values[i]
    half = 1
    while half < size:
        step = cmath.rect(1.0, -math.pi / half)
        turn = 1.0 + 0.0j
        for k in range(half):
            for i in range(k, size, 2 * half):
                even = values[unsigned(i)]
                odd = turn * values[unsigned(i + half)]
                values[unsigned(i)] = even + odd
                values[unsigned(i + half)] = even - odd
            turn *= step
        half *= 2
