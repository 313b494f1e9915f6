"""Where a source may be, as equally likely samples, and the one place and ellipse that stand for them."""

import math
from dataclasses import dataclass

import numpy as np

from scmodules.methods.compiled import compiled
from scmodules.methods.location.earth import sphere
from scmodules.methods.location.earth.sphere import RADIUS_KM
from scmodules.methods.location.global_search.cells import Cells
from scmodules.methods.location.global_search.source_search import FinalCells
from scmodules.methods.location.hypocentre import ELLIPSE_90
from scmodules.model import Array

GOOD_FIT = 1.5
"""The place that is reported fits within this much log likelihood of the best."""
SHARED_ERROR = 0.04
"""Of the distance to the nearest station. An error of the model that all paths share leaves no residuals."""
FARTHEST_KM = math.pi * RADIUS_KM


@dataclass(frozen=True)
class Posterior:
    """The probability of a source's place, as samples and a best point."""

    ups: Array
    depths_km: Array
    paths: Array
    """Those three by sample."""
    best: Cells
    """One point: of those that fit well, the nearest to the samples' middle."""
    up: Array

    @classmethod
    def of(cls, leaves: FinalCells) -> "Posterior":
        ups, depths_km, which = leaves.samples()
        fits = leaves.temper * leaves.log_likelihood[which]
        good = np.unique(which[fits >= quantile(fits, 0.8) - GOOD_FIT])
        places = sphere.along(leaves.centre, *leaves.cells.centre[good, :2].T)
        middle = _nearest_to_all(places, leaves.cells.centre[good, 2], ups[::6].T.copy(), depths_km[::6].copy())
        best = Cells.point(leaves.cells.centre[good[middle]], int(leaves.cells.path[good[middle]]))
        return cls(ups, depths_km, leaves.cells.path[which], best, places[middle])

    @property
    def depth_km(self) -> float:
        return float(self.best.centre[0, 2])

    def share_within(self, up: Array, reach_km: float) -> float:
        return np.count_nonzero(self.ups @ up >= math.cos(min(reach_km / RADIUS_KM, math.pi))) / len(self.ups)

    def covariance_around(self, up: Array) -> Array:
        """East and north, of the normal distribution whose 90% ellipse around that place holds 90% of the samples.

        The ellipse is lengthened until twice its length holds nearly all, so that no far rival is quite out of sight.
        """
        offsets = sphere.to_map(sphere.frame(*sphere.place_of(up)), self.ups)
        axes = np.linalg.eigh(offsets.T @ offsets + 1e-9 * np.eye(2))[1]
        turned = np.abs(offsets @ axes)
        shape = quantile(turned, 0.9) + 1e-6
        semi_axes_km = shape * quantile(np.hypot(*(turned / shape).T), 0.9) + 1e-6
        semi_axes_km[1] = max(semi_axes_km[1], quantile(np.hypot(*offsets.T), 0.995) / 2)
        return (axes * (semi_axes_km / ELLIPSE_90) ** 2) @ axes.T

    def ellipse(self, nearest_km: float) -> tuple[float, float, float]:
        """The semi-axes in km of the 90% ellipse around the best point, and the longer one's azimuth in degrees."""
        variances, axes = np.linalg.eigh(self.covariance_around(self.up))
        semi_axes_km = np.hypot(ELLIPSE_90 * np.sqrt(np.maximum(variances, 0.0)), SHARED_ERROR * nearest_km)
        minor_km, major_km = np.minimum(semi_axes_km, FARTHEST_KM).tolist()
        return major_km, minor_km, math.degrees(math.atan2(axes[0, 1], axes[1, 1])) % 180


def quantile(values: Array, share: float) -> Array:
    """As `np.quantile` along the first axis, at a tenth of its cost.

    >>> float(quantile(np.array([4.0, 1.0, 2.0]), 0.75))
    3.0
    """
    ordered, (below, part) = np.sort(values, axis=0), divmod(share * (len(values) - 1), 1)
    low, high = ordered[int(below)], ordered[min(int(below) + 1, len(values) - 1)]
    return low + part * (high - low)


@compiled
def _nearest_to_all(ups: Array, depths_km: Array, other_ups: Array, other_depths_km: Array) -> int:
    """Which of the first places has the least sum of straight distances to the others. Theirs are columns."""
    best, least_km = 0, np.inf
    for i in range(len(ups)):
        total_km = 0.0
        for k in range(len(other_depths_km)):
            x, y, z = other_ups[0, k] - ups[i, 0], other_ups[1, k] - ups[i, 1], other_ups[2, k] - ups[i, 2]
            total_km += math.sqrt(RADIUS_KM**2 * (x * x + y * y + z * z) + (other_depths_km[k] - depths_km[i]) ** 2)
        if total_km < least_km:
            best, least_km = i, total_km
    return best
