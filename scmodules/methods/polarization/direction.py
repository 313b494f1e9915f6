"""The direction from which a P wave comes.

P moves the ground up and away from its source, or down and towards it. So the covariance of the vertical with north
and east points away from the source whatever the first motion, and there is no ambiguity of 180 degrees. One band
and window gives a poor estimate; the agreement of many says how good their mean is.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from scmodules.methods.compiled import compiled
from scmodules.methods.conditioning import filters
from scmodules.methods.location.earth.geodesy import KM_PER_DEG
from scmodules.methods.polarization.covariance import principal_axis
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
    ends = np.array([max(round(window_s * rate_hz), 1) for window_s in WINDOWS_S])
    motion = motion[: onset + ends[-1] + 1]
    designs = (filters.bandpass(low, high, rate_hz) for low, high in BANDS_HZ)
    banded = np.array([filters.apply(sections, motion) for sections in designs if sections is not None])
    moments = np.empty((4, len(banded), len(ends) + 1))
    _moments(
        banded, max(onset - round(NOISE_S * rate_hz), 0), onset - max(round(0.05 * rate_hz), 1), onset, ends, moments
    )
    (z_noise, h_noise), (zz, hh) = moments[:2, :, :1], moments[:2, :, 1:]
    zh = moments[2, :, 1:] + 1j * moments[3, :, 1:]
    if not ((zz > 0) & (hh > 0) & (zh != 0)).all():
        return None
    radial = np.abs(zh) ** 2 / zz
    weights = radial / hh * radial / (radial + RADIAL_SNR * h_noise) * zz / (zz + VERTICAL_SNR * z_noise)
    resultant = complex((weights * -zh / np.abs(zh)).mean())
    incidences_deg = np.degrees(np.arctan2(np.abs(zh), zz))
    total = float(weights.sum())
    incidence_deg = float(np.vdot(incidences_deg, weights)) / total
    share = principal_axis(banded[weights.sum(axis=1).argmax()], onset, len(motion))[3]
    return Direction(
        math.degrees(cmath.phase(resultant)) % 360,
        incidence_deg,
        math.sqrt(np.vdot((incidences_deg - incidence_deg) ** 2, weights) / total),
        (3 * share - 1) / 2,
        math.sqrt(abs(resultant)),
        np.array([abs(resultant), abs(resultant) * weights.size / total, weights.max()]),
    )


@compiled
def _moments(banded: Array, noise_start: int, noise_end: int, onset: int, ends: Array, moments: Array) -> None:
    """The means of zz, nn + ee, zn and ze in each band: over the noise, then over each window."""
    for band in range(len(banded)):
        for window in range(len(ends) + 1):
            rows = banded[band, onset : onset + ends[window - 1] + 1] if window else banded[band, noise_start:noise_end]
            zz = hh = zn = ze = 0.0
            for i in range(len(rows)):
                z, n, e = rows[i, 0], rows[i, 1], rows[i, 2]
                zz, hh, zn, ze = zz + z * z, hh + n * n + e * e, zn + z * n, ze + z * e
            for k, total in enumerate((zz, hh, zn, ze)):
                moments[k, band, window] = total / len(rows)


def sigma_deg(probabilities: Array) -> float:
    """From the chance of each of `MISS_CLASSES`."""
    return float(np.interp(SIGMA_SHARE, np.cumsum([0.0, *probabilities]), (0.0, *MISS_EDGES_DEG, 180.0)))


def slowness_s_deg(incidence_deg: float, vs_km_s: float) -> float:
    """At a free surface, sin(i / 2) / Vs for the apparent incidence i.

    >>> round(slowness_s_deg(60.0, 3.0), 1)
    18.5
    """
    return math.sin(math.radians(incidence_deg) / 2) / vs_km_s * KM_PER_DEG
