"""A station's magnitude from its amplitude and distance."""

import math
from collections.abc import Sequence

import numpy as np

MB_DISTANCES_DEG = (5, 8, 12, 15, 18, 21, 25, 30, 40, 50, 60, 70, 80, 88, 95, 100, 105)
_Q = {
    0: (5.75, 6.05, 6.2, 6.15, 6.1, 6.1, 6.35, 6.7, 6.7, 6.75, 6.8, 6.9, 6.9, 7.0, 7.35, 7.6, 7.75),
    100: (5.7, 5.85, 6.2, 6.1, 6.0, 6.1, 6.25, 6.65, 6.6, 6.65, 6.7, 6.7, 6.7, 6.85, 7.25, 7.45, 7.55),
    200: (5.45, 5.75, 5.85, 5.6, 5.9, 5.95, 6.15, 6.4, 6.35, 6.4, 6.45, 6.45, 6.55, 6.65, 7.0, 7.35, 7.5),
    400: (5.5, 5.6, 5.75, 5.8, 5.75, 5.8, 6.15, 6.2, 6.1, 6.15, 6.3, 6.4, 6.45, 6.6, 6.95, 7.25, 7.35),
    700: (5.2, 5.3, 5.55, 5.7, 6.0, 6.15, 6.2, 6.05, 6.15, 6.15, 6.2, 6.2, 6.35, 6.6, 6.9, 7.1, 7.25),
}
"""By depth in km. A coarse fit to the Q of Saul and Bormann (2007), which scmag uses; it is off by 0.03 rms."""


def local_magnitude(amplitude_mm: float, distance_km: float, log_a0: Sequence[tuple[float, float]]) -> float | None:
    """ML = log A - log A0 (Richter 1935), where log A0 is given at some distances. None outside them.

    >>> local_magnitude(1.0, 100.0, [(0, -1.3), (100, -3.0)])
    3.0
    """
    distances_km, values = zip(*log_a0)
    if not distances_km[0] <= distance_km <= distances_km[-1]:
        return None
    return math.log10(amplitude_mm) - float(np.interp(distance_km, distances_km, values))


def body_wave_magnitude(amplitude_nm: float, period_s: float, distance_deg: float, depth_km: float) -> float | None:
    """mb = log(A / T) + Q(distance, depth), with A in micrometres (Gutenberg and Richter 1956). None out of range.

    >>> round(body_wave_magnitude(100.0, 1.0, 60.0, 0.0), 2)
    5.8
    """
    if not (MB_DISTANCES_DEG[0] <= distance_deg <= MB_DISTANCES_DEG[-1] and 0.4 <= period_s <= 3.0):
        return None
    by_depth = [np.interp(distance_deg, MB_DISTANCES_DEG, row) for row in _Q.values()]
    return math.log10(amplitude_nm / 1000 / period_s) + float(np.interp(depth_km, list(_Q), by_depth))
