"""A station's magnitude from its amplitude and its path."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from scmodules.methods.location.earth.geodesy import KM_PER_DEG

MB_DISTANCES_DEG = (5, 8, 12, 15, 18, 21, 25, 30, 40, 50, 60, 70, 80, 88, 95, 100, 105)
_Q = {
    0: (5.75, 6.05, 6.2, 6.15, 6.1, 6.1, 6.35, 6.7, 6.7, 6.75, 6.8, 6.9, 6.9, 7.0, 7.35, 7.6, 7.75),
    100: (5.7, 5.85, 6.2, 6.1, 6.0, 6.1, 6.25, 6.65, 6.6, 6.65, 6.7, 6.7, 6.7, 6.85, 7.25, 7.45, 7.55),
    200: (5.45, 5.75, 5.85, 5.6, 5.9, 5.95, 6.15, 6.4, 6.35, 6.4, 6.45, 6.45, 6.55, 6.65, 7.0, 7.35, 7.5),
    400: (5.5, 5.6, 5.75, 5.8, 5.75, 5.8, 6.15, 6.2, 6.1, 6.15, 6.3, 6.4, 6.45, 6.6, 6.95, 7.25, 7.35),
    700: (5.2, 5.3, 5.55, 5.7, 6.0, 6.15, 6.2, 6.05, 6.15, 6.15, 6.2, 6.2, 6.35, 6.6, 6.9, 7.1, 7.25),
}
"""By depth in km. A coarse fit to the Q of Saul and Bormann (2007), which scmag uses; it is off by 0.03 rms."""

FARTHEST_LOCAL_KM, DEEPEST_HORIZONTAL_KM = 8 * KM_PER_DEG, 80.0
"""SeisComP's limits: for any local magnitude, and for one on the horizontals."""


class Path(NamedTuple):
    """From a source to a sensor."""

    distance_km: float
    """Epicentral."""
    depth_km: float
    elevation_km: float = 0.0

    @property
    def length_km(self) -> float:
        return math.hypot(self.distance_km, self.depth_km + self.elevation_km)


class Formula(Protocol):
    """Turns an amplitude, in the unit of its type, into a station magnitude. It gives None out of its range."""

    def magnitude(self, amplitude: float, period_s: float | None, path: Path) -> float | None: ...


class LogA0(NamedTuple):
    """ML = log A - log A0 (Richter 1935), where log A0 is given at some distances in km. The default is scmag's.

    >>> LogA0().magnitude(1.0, None, Path(100.0, 0.0))
    3.0
    """

    table: tuple[tuple[float, float], ...] = ((0, -1.3), (60, -2.8), (100, -3.0), (400, -4.5), (1000, -5.85))
    is_hypocentral: bool = False

    def magnitude(self, amplitude: float, period_s: float | None, path: Path) -> float | None:
        distance_km = path.length_km if self.is_hypocentral else path.distance_km
        distances_km, values = zip(*self.table)
        if not distances_km[0] <= distance_km <= min(distances_km[-1], FARTHEST_LOCAL_KM):
            return None
        return math.log10(amplitude) - float(np.interp(distance_km, distances_km, values))


class Parametric(NamedTuple):
    """MLc = log A + c7 exp(c8 r) + c6 h + c3 log(r / c5) + c2 (r + c4) + c1 + c0, with scmag's defaults.

    r is the distance in km, and h how far the source lies below `h_km`.

    >>> round(Parametric().magnitude(1.0, None, Path(100.0, 0.0)), 3)
    3.005
    """

    c0: float = 0.0
    c1: float = 0.69
    c2: float = 0.00095
    c3: float = 1.11
    c4: float = 0.0
    c5: float = 1.0
    c6: float = 0.0
    c7: float = 0.0
    c8: float = 0.0
    h_km: float = 40.0
    is_hypocentral: bool = True

    def magnitude(self, amplitude: float, period_s: float | None, path: Path) -> float | None:
        r = path.length_km if self.is_hypocentral else path.distance_km
        if not 0 < r <= FARTHEST_LOCAL_KM:
            return None
        by_distance = self.c7 * math.exp(self.c8 * r) + self.c3 * math.log10(r / self.c5) + self.c2 * (r + self.c4)
        by_depth = self.c6 * max(path.depth_km - self.h_km, 0.0)
        return math.log10(amplitude) + by_distance + by_depth + self.c1 + self.c0


class BodyWave:
    """mb = log(A / T) + Q(distance, depth), with A in micrometres (Gutenberg and Richter 1956). It takes nanometres.

    >>> round(BodyWave().magnitude(100.0, 1.0, Path(60 * KM_PER_DEG, 0.0)), 2)
    5.8
    """

    def magnitude(self, amplitude: float, period_s: float | None, path: Path) -> float | None:
        distance_deg = path.distance_km / KM_PER_DEG
        if not (period_s and 0.4 <= period_s <= 3.0 and MB_DISTANCES_DEG[0] <= distance_deg <= MB_DISTANCES_DEG[-1]):
            return None
        by_depth = [np.interp(distance_deg, MB_DISTANCES_DEG, row) for row in _Q.values()]
        return math.log10(amplitude / 1000 / period_s) + float(np.interp(path.depth_km, list(_Q), by_depth))


def rupture_s(magnitude: float) -> float:
    """Return how long an earthquake of that local magnitude may go on: 1 s at M4, 10 s at M6.

    Duration grows as the cube root of moment. This is on the long side, since an ML of 6.5 may be an Mw 7.5.
    """
    return min(10 ** (0.5 * (magnitude - 4)), 60.0)
