"""The direction from which a P wave comes.

P moves the ground up and away from its source, or down and towards it. So the covariance of the vertical with north
and east points away from the source whatever the first motion, and there is no ambiguity of 180 degrees. One band
and window gives a poor estimate; the agreement of many says how good their mean is.
"""

import cmath
import math
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scmodules.methods.compiled import allocating, inlined
from scmodules.methods.conditioning import filters
from scmodules.methods.location.earth.geodesy import KM_PER_DEG
from scmodules.methods.polarization.covariance import principal_axis
from scmodules.methods.vectors import load3, store3
from scmodules.model import Array

BANDS_HZ = ((0.7, 2.0), (1.0, 4.0), (2.0, 6.0), (3.0, 10.0), (6.0, 15.0), (10.0, 25.0))
WINDOWS_S = (0.08, 0.12, 0.18, 0.27, 0.4)
"""From the pick. Longer ones take in scattered waves, and near the source S."""
NOISE_S = 1.5
RADIAL_SNR, VERTICAL_SNR = 15.0, 5.0
"""The ratios of energy to noise at which an estimate has half its weight."""

NAMES = ("quality: weighted agreement", "quality: agreement", "quality: best weight")
MISS_EDGES_DEG = (5.0, 10.0, 20.0, 35.0, 60.0, 100.0)
MISS_CLASSES = tuple(f"under {edge:g} degrees" for edge in (*MISS_EDGES_DEG, 180))
SIGMA_SHARE = 0.75
"""The share of misses within one sigma. It is more than a normal distribution's, since their tails are longer."""


class Direction(NamedTuple):
    """The back-azimuth and incidence of a P wave, and how well they are known."""

    backazimuth_deg: float
    incidence_deg: float
    """Apparent, from the vertical."""
    incidence_scatter_deg: float
    linearity: float
    """From 0 for motion that is the same in all directions to 1 for motion along a line."""
    quality: float
    """From 0 to 1: the root of the length of the weighted mean of the estimates' unit vectors."""
    features: Array
    """Those of `NAMES`."""


def measure(motion: Array, rate_hz: float, onset: int) -> Direction | None:
    """`motion` is samples by Z, N and E. None if nothing moves."""
    motion = np.ascontiguousarray(motion[: onset + max(round(WINDOWS_S[-1] * rate_hz), 1) + 1])
    resultant, total, best, incidence_deg, scatter_deg, share = _measure(motion, _sections(rate_hz), rate_hz, onset)
    if not total > 0:
        return None
    size = abs(resultant)
    angles_deg = math.degrees(cmath.phase(resultant)) % 360, incidence_deg, scatter_deg
    return Direction(*angles_deg, (3 * share - 1) / 2, math.sqrt(size), np.array([size, size / total, best]))


@lru_cache(maxsize=64)
def _sections(rate_hz: float) -> Array:
    designs = (filters.bandpass(low, high, rate_hz) for low, high in BANDS_HZ)
    return np.array([sections for sections in designs if sections is not None])


@allocating
def _measure(
    motion: Array, sections: Array, rate_hz: float, onset: int
) -> tuple[complex, float, float, float, float, float]:
    """Over all bands and windows: the mean of the weighted unit vectors, the mean weight and the largest, the incidence
    and its scatter, and the best band's share of energy along one axis."""
    banded, count = np.empty(motion.shape), len(sections) * len(WINDOWS_S)
    resultant, total, best, first, second, best_band, share = 0.0j, 0.0, 0.0, 0.0, 0.0, -1.0, 0.0
    for band in range(len(sections)):
        for i in range(len(motion)):
            store3(banded, 3 * i, load3(motion, 3 * i))
        filters.filter_in_place(sections[band], banded)
        z_noise, h_noise, _ = _moments(
            banded[max(onset - round(NOISE_S * rate_hz), 0) : onset - max(round(0.05 * rate_hz), 1)]
        )
        own = 0.0
        for window_s in WINDOWS_S:
            zz, hh, zh = _moments(banded[onset : onset + max(round(window_s * rate_hz), 1) + 1])
            if not (zz > 0 and hh > 0 and zh != 0):
                return 0.0j, 0.0, 0.0, 0.0, 0.0, 0.0
            radial, incidence_deg = abs(zh) ** 2 / zz, math.degrees(math.atan2(abs(zh), zz))
            weight = radial / hh * radial / (radial + RADIAL_SNR * h_noise) * zz / (zz + VERTICAL_SNR * z_noise)
            resultant, own, best = resultant - zh * (weight / abs(zh)), own + weight, max(best, weight)
            first, second = first + weight * incidence_deg, second + weight * incidence_deg**2
        total += own
        if own > best_band:
            best_band, share = own, principal_axis(banded, onset, len(banded))[3]
    scatter_deg = math.sqrt(max(second / total - (first / total) ** 2, 0.0))
    return resultant * (1 / count), total / count, best, first / total, scatter_deg, share


@inlined
def _moments(rows: Array) -> tuple[float, float, complex]:
    """The means of zz, of nn + ee, and of zn + i ze."""
    zz = hh = zn = ze = 0.0
    for i in range(len(rows)):
        z, n, e = rows[i, 0], rows[i, 1], rows[i, 2]
        zz, hh, zn, ze = zz + z * z, hh + (n * n + e * e), zn + z * n, ze + z * e
    return zz / len(rows), hh / len(rows), complex(zn / len(rows), ze / len(rows))


def sigma_deg(probabilities: Array) -> float:
    """From the chance of each of `MISS_CLASSES`."""
    left = SIGMA_SHARE
    for chance, (low_deg, high_deg) in zip(probabilities.tolist(), pairwise((0.0, *MISS_EDGES_DEG, 180.0))):
        if left < chance:
            return float(low_deg + (high_deg - low_deg) * left / chance)
        left -= chance
    return 180.0


def slowness_s_deg(incidence_deg: float, vs_km_s: float) -> float:
    """At a free surface, sin(i / 2) / Vs for the apparent incidence i.

    >>> round(slowness_s_deg(60.0, 3.0), 1)
    18.5
    """
    return math.sin(math.radians(incidence_deg) / 2) / vs_km_s * KM_PER_DEG
