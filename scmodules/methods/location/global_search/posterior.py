"""Where a source may be, as equally likely samples, and the one place and ellipse that stand for them."""

import math
from dataclasses import dataclass

import numpy as np

from scmodules.methods.location.earth import sphere
from scmodules.methods.location.global_search.cells import Cells
from scmodules.methods.location.global_search.source_search import FinalCells
from scmodules.methods.location.hypocentre import ELLIPSE_90
from scmodules.model import Array

GOOD_FIT = 1.5
"""The place that is reported fits within this much log likelihood of the best."""
SHARED_ERROR = 0.04
"""Of the distance to the nearest station. An error of the model that all paths share leaves no residuals."""
FARTHEST_KM = math.pi * sphere.RADIUS_KM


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
        good = np.unique(which[fits >= np.quantile(fits, 0.8) - GOOD_FIT])
        places = sphere.along(leaves.centre, *leaves.cells.centre[good, :2].T)
        flat_km = sphere.distances_km(places, ups[::6].T)
        middle = int(np.hypot(flat_km, leaves.cells.centre[good, 2:] - depths_km[::6]).sum(axis=1).argmin())
        best = Cells.point(leaves.cells.centre[good[middle]], int(leaves.cells.path[good[middle]]))
        return cls(ups, depths_km, leaves.cells.path[which], best, places[middle])

    @property
    def depth_km(self) -> float:
        return float(self.best.centre[0, 2])

    def share_within(self, up: Array, reach_km: float) -> float:
        return float((sphere.distances_km(self.ups, up) <= reach_km).mean())

    def covariance_around(self, up: Array) -> Array:
        """East and north, of the normal distribution whose 90% ellipse around that place holds 90% of the samples.

        The ellipse is lengthened until twice its length holds nearly all, so that no far rival is quite out of sight.
        """
        offsets = sphere.to_map(sphere.frame(*sphere.place_of(up)), self.ups)
        axes = np.linalg.eigh(offsets.T @ offsets + 1e-9 * np.eye(2))[1]
        turned = np.abs(offsets @ axes)
        shape = np.quantile(turned, 0.9, axis=0) + 1e-6
        semi_axes_km = shape * np.quantile(np.hypot(*(turned / shape).T), 0.9) + 1e-6
        semi_axes_km[1] = max(semi_axes_km[1], np.quantile(np.hypot(*offsets.T), 0.995) / 2)
        return (axes * (semi_axes_km / ELLIPSE_90) ** 2) @ axes.T

    def ellipse(self, nearest_km: float) -> tuple[float, float, float]:
        """The semi-axes in km of the 90% ellipse around the best point, and the longer one's azimuth in degrees."""
        variances, axes = np.linalg.eigh(self.covariance_around(self.up))
        semi_axes_km = np.hypot(ELLIPSE_90 * np.sqrt(np.maximum(variances, 0.0)), SHARED_ERROR * nearest_km)
        minor_km, major_km = np.minimum(semi_axes_km, FARTHEST_KM).tolist()
        return major_km, minor_km, math.degrees(math.atan2(axes[0, 1], axes[1, 1])) % 180
