"""Direction and S by the scan of Gordienko, Gordienko and Kirilyuk, as published.

For a unit vector u, P(u) sums the projections on u of a window's normalised samples. Its maximum lies along the
motion, and G = 1 - min P / max P is the linearity. For each window after the P wave's, Theta is the angle between
its maximum and the P wave's. S is at the maximum of Psi = Q G. Our Q is sin(Theta), which fits the paper's text;
it may differ from its formula.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from scmodules.model import Array

WINDOW_S = 1.0
STEP_S = 0.1
GRID_DEG = 3.0


class Scan(NamedTuple):
    """The axis of motion in one window, and its linearity."""

    axis: Array
    """The unit vector (z, n, e) of the maximum, pointing up."""
    linearity: float

    @property
    def backazimuth_deg(self) -> float:
        """Return the back-azimuth that it has if it is a P wave."""
        return math.degrees(math.atan2(-self.axis[2], -self.axis[1])) % 360

    @property
    def incidence_deg(self) -> float:
        return math.degrees(math.acos(min(self.axis[0], 1.0)))


def unit_vector(azimuth_deg: Array | float, emergence_deg: Array | float) -> Array:
    azimuth = np.radians(azimuth_deg)
    emergence = np.radians(emergence_deg)
    return np.array([np.sin(emergence), np.cos(emergence) * np.cos(azimuth), np.cos(emergence) * np.sin(azimuth)])


def angle_deg(one: Array, other: Array) -> float:
    """
    >>> round(angle_deg(unit_vector(214, -38), unit_vector(108, -16)), 1)  # the paper's example
    92.2
    """
    return math.degrees(math.acos(min(max(float(one @ other), -1.0), 1.0)))


@cache
def _grid() -> Array:
    azimuth, emergence = np.meshgrid(np.arange(0, 360, GRID_DEG), np.arange(0, 90.1, GRID_DEG))
    return unit_vector(azimuth.ravel(), emergence.ravel())


def scan(window: Array) -> Scan:
    """Find the axis of a window's motion. `window` is samples by Z, N and E."""
    sums = np.abs(window / (np.abs(window).max() or 1.0) @ _grid()).sum(axis=0)
    return Scan(_grid()[:, sums.argmax()], float(1 - sums.min() / sums.max()) if sums.max() else 0.0)


def psi_curve(motion: Array, rate_hz: float, onset: int) -> tuple[Array, Array]:
    """Return the first sample of each window after the P wave's, and its Psi."""
    width = round(WINDOW_S * rate_hz)
    ray = scan(motion[onset : onset + width]).axis
    step = max(round(STEP_S * rate_hz), 1)
    starts = np.arange(onset + step, len(motion) - width + 1, step)
    scans = (scan(motion[start : start + width]) for start in starts)
    return starts, np.array([math.sin(math.radians(angle_deg(ray, each.axis))) * each.linearity for each in scans])
