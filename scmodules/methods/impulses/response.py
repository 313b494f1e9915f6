"""A pressure sensor whose sensitivity varies with frequency: its curve, and the correction for it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scmodules.model import Array

MOST_BOOST = 100.0
"""Where the sensor is deafer than this share of its nominal gain, the correction would raise only noise."""
FLAT = 1.005
"""A response whose gain varies by less than this factor is left in the record."""
_GRID_HZ = np.geomspace(1e-3, 1e7, 251)
Curve = tuple[tuple[float, float], ...]
"""Rising frequencies in Hz, each with a sensitivity."""


class PolesZeros(NamedTuple):
    """An analogue stage of a response."""

    poles: Sequence[complex]
    zeros: Sequence[complex]
    in_hertz: bool


def relative_curve(stages: Sequence[PolesZeros], tables: Sequence[Curve], nominal_hz: float | None) -> Curve:
    """Return the amplitude of all those stages together, as 1 at the nominal frequency. It is empty if flat or unknown.

    >>> curve = relative_curve([PolesZeros([-10], [0], True)], [], 1000.0)
    >>> round(sensitivity_at(curve, np.array(10.0)).item(), 2)
    0.71
    """
    tables = [own for table in tables if (own := tuple(sorted(each for each in table if min(each) > 0)))]
    if not (nominal_hz and nominal_hz > 0 and (stages or tables)):
        return ()
    hertz = np.union1d(_GRID_HZ if stages else [], [nominal_hz, *(hz for table in tables for hz, _ in table)])
    gains = np.ones(len(hertz))
    with np.errstate(all="ignore"):
        for poles, zeros, in_hertz in stages:
            s = 1j * hertz[:, None] * (1.0 if in_hertz else math.tau)
            gains *= np.exp(np.log(np.abs(s - np.array(zeros))).sum(1) - np.log(np.abs(s - np.array(poles))).sum(1))
        for table in tables:
            gains *= sensitivity_at(table, hertz)
        gains /= gains[hertz == nominal_hz]
    if not (np.isfinite(gains).all() and gains.min() > 0) or gains.max() < FLAT * gains.min():
        return ()
    return tuple(zip(hertz.tolist(), gains.tolist()))


def sensitivity_at(curve: Curve, hertz: Array) -> Array:
    """Read the curve: straight between its points on log scales, and level beyond its ends."""
    known_hz, gains = np.log(curve).T
    return np.exp(np.interp(np.log(np.maximum(hertz, 1e-12)), known_hz, gains))


def equalised(samples: Array, rate_hz: float, curve: Curve) -> Array:
    """Return the samples as a sensor of flat response would have recorded them. The phase is left as it is."""
    size = 2 ** math.ceil(math.log2(2 * len(samples)))
    gains = np.maximum(sensitivity_at(curve, np.fft.rfftfreq(size, 1 / rate_hz)), 1 / MOST_BOOST)
    mirrored = np.pad(samples, (0, size - len(samples)), "reflect") * np.interp(
        np.arange(size), (len(samples), size), (1.0, 0.0)
    )
    return np.fft.irfft(np.fft.rfft(mirrored) / gains, size)[: len(samples)]
