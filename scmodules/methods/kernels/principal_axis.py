"""The shape of particle motion, from its covariance."""

import math
from typing import NamedTuple

import numpy as np

from scmodules.methods.compiled import inlined, kernel
from scmodules.model import Array


class Axis(NamedTuple):
    """The unit vector along which the ground moves most. All fields are NaN if nothing moves."""

    z: float
    n: float
    e: float
    share: float
    """The share of the energy that lies along it."""


def reference(motion: Array, start: int, end: int) -> Axis:
    """Return the first eigenvector of the covariance of `motion[start:end]`, with its largest component positive."""
    rows = motion[max(start, 0) : max(end, 0)]
    covariance = rows.T @ rows
    if not 0 < np.trace(covariance) < np.inf:
        return Axis(math.nan, math.nan, math.nan, math.nan)
    values, vectors = np.linalg.eigh(covariance)
    axis = vectors[:, -1]
    z, n, e = axis * np.sign(axis[np.abs(axis).argmax()])
    return Axis(z, n, e, values[-1] / values.sum())


@kernel(reference)
def principal_axis(motion: Array, start: int, end: int) -> Axis:
    """Square the covariance until one eigenvector is left, which is many times faster than a call of LAPACK."""
    zz = nn = ee = zn = ze = ne = 0.0
    for i in range(max(start, 0), min(end, len(motion))):
        z, n, e = motion[i, 0], motion[i, 1], motion[i, 2]
        zz, nn, ee, zn, ze, ne = zz + z * z, nn + n * n, ee + e * e, zn + z * n, ze + z * e, ne + n * e
    a, b, c, d, f, g = zz, nn, ee, zn, ze, ne
    for _ in range(10):
        trace = a + b + c
        a, b, c, d, f, g = a / trace, b / trace, c / trace, d / trace, f / trace, g / trace
        a, b, c, d, f, g = (
            a * a + d * d + f * f,
            d * d + b * b + g * g,
            f * f + g * g + c * c,
            a * d + d * b + f * g,
            a * f + d * g + f * c,
            d * f + b * g + g * c,
        )
    z, n, e = (a, d, f) if a >= b and a >= c else (d, b, g) if b >= c else (f, g, c)
    length = math.sqrt(z * z + n * n + e * e)
    z, n, e = z / length, n / length, e / length
    along = zz * z * z + nn * n * n + ee * e * e + 2 * (zn * z * n + ze * z * e + ne * n * e)
    return Axis(z, n, e, along / (zz + nn + ee))


@inlined
def alignment(one: Axis, other: Axis) -> float:
    """Return the cosine of the angle between two axes, from 0 to 1."""
    return abs(one.z * other.z + one.n * other.n + one.e * other.e)
