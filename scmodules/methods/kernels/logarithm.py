"""The natural logarithm of many numbers at once. Nearly every feature is one."""

import math

import numpy as np

from scmodules.methods.compiled import inlined, kernel
from scmodules.methods.kernels.vectors import Vector, load8, mantissa_and_exponent, store8, where
from scmodules.model import Array


def reference(values: Array) -> Array:
    """Replace the values of a contiguous array by their logarithms, and return it."""
    return np.log(values, out=values)


@kernel(reference)
def take_logs(values: Array) -> Array:
    flat = values.ravel()
    whole = len(flat) // 8 * 8
    for i in range(0, whole, 8):
        given = load8(flat, i)
        special = where(given == 0.0, -math.inf, where(given < 0.0, math.nan, given))
        store8(flat, i, where((given > 0.0) & (given < math.inf), _log_of_positive(given), special))
    for i in range(whole, len(flat)):
        flat[i] = np.log(flat[i])
    return values


@inlined
def _log_of_positive(vector: Vector) -> Vector:
    """Sum the series of ln m = 2 artanh((m - 1) / (m + 1)). It is good to 1e-12, or to single precision."""
    mantissa, exponent = mantissa_and_exponent(vector)
    ratio = (mantissa - math.sqrt(2)) / (mantissa + math.sqrt(2))
    s = ratio * ratio
    series = 2 + s * (2 / 3 + s * (2 / 5 + s * (2 / 7 + s * (2 / 9 + s * (2 / 11 + s * (2 / 13))))))
    return (exponent + 0.5) * math.log(2) + ratio * series
