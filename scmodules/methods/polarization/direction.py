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

from scmodules.methods.compiled import compiled
from scmodules.methods.conditioning import filters
from scmodules.methods.kernels.principal_axis import principal_axis
from scmodules.methods.location.earth.geodesy import KM_PER_DEG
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
    """The features of `NAMES`."""


def measure(motion: Array, rate_hz: float, onset: int) -> Direction | None:
    """Measure the P wave in `motion`, which is samples by Z, N and E. Return None if nothing moves."""
    motion = np.ascontiguousarray(motion[: onset + max(round(WINDOWS_S[-1] * rate_hz), 1) + 1], np.float64)
    weights, backazimuths, incidences_deg, shares = _estimates(motion, _sections(rate_hz), rate_hz, onset)
    total = float(weights.sum())
    if not total > 0:
        return None
    resultant = complex(np.vdot(weights, backazimuths)) / weights.size
    incidence_deg = float(np.vdot(weights, incidences_deg)) / total
    scatter_deg = math.sqrt(np.vdot(weights, (incidences_deg - incidence_deg) ** 2) / total)
    linearity = (3 * float(shares[weights.sum(axis=1).argmax()]) - 1) / 2
    size = abs(resultant)
    features = np.array([size, size * weights.size / total, weights.max()])
    backazimuth_deg = math.degrees(cmath.phase(resultant)) % 360
    return Direction(backazimuth_deg, incidence_deg, scatter_deg, linearity, math.sqrt(size), features)


@lru_cache(maxsize=64)
def _sections(rate_hz: float) -> Array:
    designs = (filters.bandpass(low, high, rate_hz) for low, high in BANDS_HZ)
    return np.array([sections for sections in designs if sections is not None])


@compiled
def _estimates(motion: Array, sections: Array, rate_hz: float, onset: int) -> tuple[Array, Array, Array, Array]:
    """Return a weight, a back-azimuth (north + i east) and an incidence for each band and window.

    Also return each band's share of energy along one axis. The weights are NaN where nothing moves.
    """
    shape = len(sections), len(WINDOWS_S)
    weights = np.full(shape, np.nan)
    backazimuths = np.zeros(shape, np.complex128)
    incidences_deg = np.zeros(shape)
    shares = np.empty(len(sections))
    for band in range(len(sections)):
        banded = motion.copy()
        filters.filter_in_place(sections[band], banded)
        noise = banded[max(onset - round(NOISE_S * rate_hz), 0) : onset - max(round(0.05 * rate_hz), 1)]
        z_noise, h_noise, _ = _moments(noise)
        for window, window_s in enumerate(WINDOWS_S):
            zz, hh, zh = _moments(banded[onset : onset + max(round(window_s * rate_hz), 1) + 1])
            if zz > 0 and hh > 0 and zh != 0:
                radial = abs(zh) ** 2 / zz
                above_noise = radial / (radial + RADIAL_SNR * h_noise) * zz / (zz + VERTICAL_SNR * z_noise)
                weights[band, window] = radial / hh * above_noise
                backazimuths[band, window] = -zh / abs(zh)
                incidences_deg[band, window] = math.degrees(math.atan2(abs(zh), zz))
        shares[band] = principal_axis(banded, onset, len(banded)).share
    return weights, backazimuths, incidences_deg, shares


@compiled
def _moments(rows: Array) -> tuple[float, float, complex]:
    """Return the means of zz, of nn + ee, and of zn + i ze."""
    zz = hh = 0.0
    zh = 0.0j
    for i in range(len(rows)):
        z, n, e = rows[i, 0], rows[i, 1], rows[i, 2]
        zz += z * z
        hh += n * n + e * e
        zh += complex(z * n, z * e)
    share = 1 / len(rows) if len(rows) else math.nan
    return zz * share, hh * share, zh * share


def sigma_deg(probabilities: Array) -> float:
    """Return a direction's error from the chance of each of `MISS_CLASSES`."""
    left = SIGMA_SHARE
    for chance, (low_deg, high_deg) in zip(probabilities.tolist(), pairwise((0.0, *MISS_EDGES_DEG, 180.0))):
        if left < chance:
            return float(low_deg + (high_deg - low_deg) * left / chance)
        left -= chance
    return 180.0


def slowness_s_deg(incidence_deg: float, vs_km_s: float) -> float:
    """Return sin(i / 2) / Vs, which is the slowness at a free surface for the apparent incidence i.

    >>> round(slowness_s_deg(60.0, 3.0), 1)
    18.5
    """
    return math.sin(math.radians(incidence_deg) / 2) / vs_km_s * KM_PER_DEG
