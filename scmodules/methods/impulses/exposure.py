"""The duration and levels of an impulse, as Korotchenko defines them.

T90 runs from 5% to 95% of the cumulative p^2. SEL is the integral of p^2 over T90, which is 0.458 dB below that of
the whole pulse. SPL is of the rms over T90, so SPL = SEL - 10 log10(T90).
"""

import math
from typing import NamedTuple

import numpy as np

from scmodules.model import Array

WATER_PA = 1e-6
AIR_PA = 20e-6
"""These two are the reference pressures of sound levels, by ISO 1683."""


class Exposure(NamedTuple):
    """The duration, energy and peak of one impulse."""

    t5_s: float
    """From the first sample."""
    t90_s: float
    energy: float
    """The integral of the square over T90."""
    peak: float

    @property
    def rms(self) -> float:
        return math.sqrt(self.energy / self.t90_s)


def measure(samples: Array, rate_hz: float, noise_power: float = 0.0) -> Exposure | None:
    """Measure an impulse, with the noise's share taken off. Return None if nothing is left."""
    cumulative = np.concatenate(([0.0], np.cumsum(samples * samples - noise_power))) / rate_hz
    total = float(cumulative[-1])
    if not total > 0:
        return None
    # With the noise taken off, the sum wanders; the crossings nearest its middle are the pulse's.
    middle = int((cumulative >= total / 2).argmax())
    first = int(np.flatnonzero(cumulative[:middle] <= 0.05 * total)[-1])
    last = middle + int((cumulative[middle:] >= 0.95 * total).argmax()) - 1
    t5, t95 = (
        i + (share * total - cumulative[i]) / (cumulative[i + 1] - cumulative[i])
        for i, share in ((first, 0.05), (last, 0.95))
    )
    return Exposure(max(t5 - 0.5, 0.0) / rate_hz, float(t95 - t5) / rate_hz, 0.9 * total, float(np.abs(samples).max()))


def decibels(value: float, reference: float) -> float:
    """Return the level of an amplitude.

    >>> decibels(1.0, WATER_PA)
    120.0
    """
    return 20 * math.log10(value / reference)
