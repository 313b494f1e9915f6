"""Where a source may be, as equally likely samples, and the one cell that stands for them."""

import math
from dataclasses import dataclass

import numpy as np

from scmodules.methods.compiled import compiled
from scmodules.methods.location.earth import sphere
from scmodules.methods.location.earth.sphere import RADIUS_KM
from scmodules.methods.location.search.cells import DISTANT_KM, FAR_DEPTH_SHARES
from scmodules.methods.location.search.octree import log_sum
from scmodules.model import Array

SAMPLES = 300
"""So many places are drawn. A share of them is then known to a few per cent."""
GOOD_FIT, FAIR_FIT = 1.5, 3.0
"""In log likelihood, below most samples: the limit for the cell that is reported, and for those in an ellipse."""
MOST_CLUSTER_ODDS = 20.0
"""How much likelier a source is where many earlier ones lay. It is enough to choose between mirror images, and too
little to outweigh one direction."""
HALF_CLUSTER = 3.0
"""The number of earlier events at a place that gives half of that."""

_SHARES = (np.arange(SAMPLES) + 0.5) / SAMPLES
_SCATTER = (2 * (np.arange(1, SAMPLES + 1)[:, None] * (1 / 1.22074408) ** np.arange(1, 4) % 1) - 1).T.copy()
"""Points that fill a cube evenly, and are the same every time."""


@dataclass(frozen=True)
class Posterior:
    """The probability of a source's place."""

    log_odds: float
    """The log odds of there being a source at all, but for the odds beforehand."""
    unit_vectors: Array
    depths_km: Array
    fit_well: Array
    """These three have a value for each sample."""
    earlier: Array
    """A row for each recent event: its unit vector, and its error in km."""
    cell: Array
    """Of the cells that fit well, the nearest to the samples' middle."""
    unit_vector: Array
    """Its epicentre."""

    @classmethod
    def of(cls, cells: Array, weight: float, frame: Array, depth_shares: Array, earlier: Array) -> "Posterior":
        """Sample a search's cells."""
        log_priors = cells["log_prior"].copy()
        _favour_clusters(cells, weight, frame, earlier, log_priors)
        fits = weight * cells["log_likelihood"]
        chances = np.exp(log_priors + fits - (log_priors + fits).max()).cumsum()
        which = chances.searchsorted(_SHARES * chances[-1])
        drawn = cells[which]
        unit_vectors = sphere.along(
            frame,
            drawn["range_km"] + _SCATTER[0] * drawn["half_range_km"],
            drawn["azimuth"] + _SCATTER[1] * drawn["half_azimuth"],
        )
        is_distant = drawn[SAMPLES // 2]["range_km"] > DISTANT_KM
        depths_km = _depths_in(drawn, FAR_DEPTH_SHARES if is_distant else depth_shares)
        shortfalls = quantile(fits[which], 0.8) - fits[which]
        good = np.unique(which[shortfalls <= GOOD_FIT])
        places = sphere.along(frame, cells["range_km"][good], cells["azimuth"][good])
        middle = _nearest_to_all(places, cells["depth_km"][good], unit_vectors[::5], depths_km[::5])
        log_odds = log_sum(log_priors + cells["log_likelihood"])
        return cls(
            log_odds, unit_vectors, depths_km, shortfalls < FAIR_FIT, earlier, cells[[good[middle]]], places[middle]
        )

    def log_cluster_odds(self, unit_vector: Array) -> float:
        """Return how much likelier beforehand the recent events make that place."""
        return _log_cluster_odds(unit_vector, 0.0, self.earlier)

    @property
    def depth_km(self) -> float:
        return float(self.cell[0]["depth_km"])


def _depths_in(cells: Array, shares: Array) -> Array:
    """Return a depth within each cell. One that the picks have not split has its depths as they are beforehand."""
    limits_km = cells["depth_km"] - cells["half_depth_km"], cells["depth_km"] + cells["half_depth_km"]
    above, below = np.interp(limits_km, *shares)
    return np.interp(above + (below - above) * (1 + _SCATTER[2]) / 2, shares[1], shares[0]).clip(*limits_km)


def quantile(values: Array, share: float) -> Array:
    """Return the value along the first axis that has that share of the others below it.

    >>> float(quantile(np.array([4.0, 1.0, 2.0]), 0.5))
    2.0
    """
    return np.sort(values, axis=0)[round(share * (len(values) - 1))]


@compiled
def _favour_clusters(cells: Array, weight: float, frame: Array, earlier: Array, log_priors: Array) -> None:
    """Raise the priors of the likely cells near earlier events. No cell's is lowered, so a new place loses nothing."""
    if not len(earlier):
        return
    top = -np.inf
    for cell in cells:
        top = max(top, cell.log_prior + weight * cell.log_likelihood)
    for number, cell in enumerate(cells):
        if cell.log_prior + weight * cell.log_likelihood < top - 9:
            continue
        angle = cell.range_km / RADIUS_KM
        unit_vector = math.cos(angle) * frame[0]
        unit_vector += math.sin(angle) * (math.sin(cell.azimuth) * frame[1] + math.cos(cell.azimuth) * frame[2])
        blur_km2 = (cell.half_range_km**2 + (cell.half_azimuth * cell.range_km) ** 2) / 6
        log_priors[number] += _log_cluster_odds(unit_vector, blur_km2, earlier)


@compiled
def _log_cluster_odds(unit_vector: Array, blur_km2: float, earlier: Array) -> float:
    near = 0.0
    for x, y, z, sigma_km in earlier:
        apart_km2 = RADIUS_KM**2 * ((unit_vector[0] - x) ** 2 + (unit_vector[1] - y) ** 2 + (unit_vector[2] - z) ** 2)
        variance_km2 = sigma_km**2 + blur_km2
        if apart_km2 < 20 * variance_km2:
            near += sigma_km**2 / variance_km2 * math.exp(-0.5 * apart_km2 / variance_km2)
    return math.log1p(MOST_CLUSTER_ODDS * near / (near + HALF_CLUSTER))


@compiled
def _nearest_to_all(unit_vectors: Array, depths_km: Array, other_vectors: Array, other_depths_km: Array) -> int:
    """Return which of the first places has the least sum of straight distances to the others."""
    totals_km = np.zeros(len(unit_vectors))
    for i in range(len(unit_vectors)):
        for k in range(len(other_vectors)):
            x = other_vectors[k, 0] - unit_vectors[i, 0]
            y = other_vectors[k, 1] - unit_vectors[i, 1]
            z = other_vectors[k, 2] - unit_vectors[i, 2]
            totals_km[i] += math.sqrt(RADIUS_KM**2 * (x * x + y * y + z * z) + (other_depths_km[k] - depths_km[i]) ** 2)
    return int(totals_km.argmin())
