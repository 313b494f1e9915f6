"""The shape of particle motion, from its covariance."""

import math

from scmodules.methods.compiled import compiled
from scmodules.model import Array


@compiled
def principal_axis(motion: Array, start: int, end: int) -> tuple[float, float, float, float]:
    """The unit axis (z, n, e) of the largest motion in `motion[start:end]`, and its share of the energy.

    Found by squaring the covariance until one eigenvector is left, which is many times faster than a library call.
    """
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
    return z, n, e, along / (zz + nn + ee)
