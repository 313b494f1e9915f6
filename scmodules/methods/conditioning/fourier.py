"""The Fourier transform of short windows, for compiled code, which cannot call NumPy's."""

import cmath
import math

from scmodules.methods.compiled import compiled, unsigned
from scmodules.model import Array


@compiled
def power_of_two(least: int) -> int:
    size = 2
    while size < least:
        size *= 2
    return size


@compiled
def transform(values: Array) -> None:
    """In place, by Cooley and Tukey. They are complex, and their number is a power of two."""
    size, mirrored = len(values), 0
    for i in range(1, size):
        bit = size >> 1
        while mirrored & bit:
            mirrored, bit = mirrored ^ bit, bit >> 1
        mirrored |= bit
        if i < mirrored:
            values[i], values[mirrored] = values[mirrored], values[i]
    half = 1
    while half < size:
        step, turn = cmath.rect(1.0, -math.pi / half), 1.0 + 0.0j
        for k in range(half):
            for i in range(k, size, 2 * half):
                even, odd = values[unsigned(i)], turn * values[unsigned(i + half)]
                values[unsigned(i)], values[unsigned(i + half)] = even + odd, even - odd
            turn *= step
        half *= 2
