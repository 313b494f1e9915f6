"""The logarithm, the exponential and the arc tangent of a vector, each by a few terms of its series."""

import math

from scmodules.methods.compiled import inlined
from scmodules.methods.vectors import (
    Vector,
    absolute,
    floor,
    larger,
    mantissa_and_exponent,
    power_of_two,
    smaller,
    where,
)


@inlined
def log_of_positive(vector: Vector) -> Vector:
    """ln m = 2 artanh((m - 1) / (m + 1)), by its series. It is good to 1e-12, or to single precision."""
    mantissa, exponent = mantissa_and_exponent(vector)
    ratio = (mantissa - math.sqrt(2)) / (mantissa + math.sqrt(2))
    s = ratio * ratio
    series = 2 + s * (2 / 3 + s * (2 / 5 + s * (2 / 7 + s * (2 / 9 + s * (2 / 11 + s * (2 / 13))))))
    return (exponent + 0.5) * math.log(2) + ratio * series


@inlined
def log(vector: Vector) -> Vector:
    """Of numbers that may also be 0, infinite or NaN."""
    return where((vector > 0) & (vector < math.inf), log_of_positive(vector), where(vector == 0, -math.inf, vector))


@inlined
def exp(vector: Vector) -> Vector:
    """In single precision. It is 0 below -30, so that products of such numbers stay in the processor's fast range."""
    x = smaller(larger(vector, -31.0), 80.0)
    twos = floor(x * (1 / math.log(2)) + 0.5)
    r = x - twos * math.log(2)
    series = 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * (1 / 720))))))
    return where(x > -30.0, series * power_of_two(twos), 0.0)


@inlined
def atan2(y: Vector, x: Vector) -> Vector:
    """To single precision. The angle is brought within 22.5 degrees of a multiple of 45."""
    low, high = smaller(absolute(y), absolute(x)), larger(absolute(y), absolute(x)) + 1e-30
    steep = low > math.tan(math.pi / 8) * high
    t = where(steep, low - high, low) / where(steep, low + high, high)
    s = t * t
    angle = t * (1 - s * (1 / 3 - s * (1 / 5 - s * (1 / 7 - s * (1 / 9 - s * (1 / 11 - s * (1 / 13 - s * (1 / 15))))))))
    angle = where(steep, angle + math.pi / 4, angle)
    angle = where(absolute(y) > absolute(x), math.pi / 2 - angle, angle)
    angle = where(x < 0.0, math.pi - angle, angle)
    return where(y < 0.0, 0.0 - angle, angle)
