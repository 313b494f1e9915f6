"""Search the whole Earth for the source of a set of picks, by splitting the cells that may hold it.

Unlike a fit, this ends with the chance of every place, so it sees each rival explanation and each mirror solution.
The idea is that of the oct-tree of Lomax and Curtis (2001).
"""

from dataclasses import dataclass

import numpy as np

from scmodules.methods.location.earth import sphere
from scmodules.methods.location.global_search.cells import Cells, whole_earth
from scmodules.methods.location.global_search.likelihood import INDEPENDENT_PICKS, LocalVolume, Observations, evaluate
from scmodules.model import Array

ROUNDS = 14
SPLIT_AT_ONCE = 48
FINE_ENOUGH = 1.0
"""In chi-squared."""
NEGLIGIBLE = 8.0
"""A cell whose log chance is this far below the best's is left as it is."""
MEMBER_GAIN = 0.7
"""A pick with this gain is more likely the source's than not."""
SAMPLES = 600

_SCATTER = 2 * (np.arange(1, SAMPLES + 1)[:, None] * (1 / 1.22074408) ** np.arange(1, 4) % 1) - 1
"""Points that fill a cube evenly, and are the same every time."""


@dataclass(frozen=True)
class FinalCells:
    """Cells that fill the Earth, finest where the source is likeliest."""

    centre: Array
    """The frame from which they are counted."""
    cells: Cells
    log_likelihood: Array
    temper: float
    """The share of the log likelihood that counts for the source's place."""

    @property
    def log_chance(self) -> Array:
        """But for a constant."""
        return self.cells.log_prior + self.temper * self.log_likelihood

    def samples(self) -> tuple[Array, Array, Array]:
        """Equally likely sources: their unit vectors, their depths, and the cells that they lie in."""
        totals = np.cumsum(np.exp(self.log_chance - self.log_chance.max()))
        which = np.searchsorted(totals, (np.arange(SAMPLES) + 0.5) / SAMPLES * totals[-1])
        range_km, azimuth, depth_km = (self.cells.centre[which] + _SCATTER * self.cells.half[which]).T
        return sphere.along(self.centre, range_km, azimuth), depth_km, which


def first_cells(seen: Observations, volume: LocalVolume) -> Cells:
    earth = volume.earth
    spread_km, ground_km = 2 * earth.depth_sigma_km, np.floor(-10 * seen.height_km.max()) / 10
    top_km = min(max(earth.depth_km - spread_km, ground_km), earth.depth_km)
    return whole_earth(volume.local_km, (float(top_km), earth.depth_km + spread_km), earth.deepest_km)


def search(seen: Observations, anchor: int, volume: LocalVolume, hopeless: float = -np.inf) -> FinalCells | None:
    """None as soon as no cell can reach a log chance of `hopeless`."""
    new = first_cells(seen, volume)
    cells, features = new.take([]), np.empty((0, 6))
    for rounds_left in range(ROUNDS, -1, -1):
        fit = evaluate(seen, anchor, new, volume)
        members = (fit.gain > MEMBER_GAIN).sum(axis=1)
        cells = Cells(*map(np.concatenate, zip(cells, new)))
        features = np.vstack((features, np.column_stack((fit.log_likelihood, fit.headroom, members, fit.coarseness))))
        likelihood, headroom, members, coarseness = *features.T[:3], features[:, 3:]
        if (cells.log_prior + likelihood + headroom).max() < hopeless:
            return None
        temper = min(INDEPENDENT_PICKS / max(members[(cells.log_prior + likelihood).argmax()], 1.0), 1.0)
        chance = cells.log_prior + temper * likelihood
        promise = chance + temper * headroom
        coarse = np.flatnonzero((temper * coarseness.sum(axis=1) > FINE_ENOUGH) & (promise > chance.max() - NEGLIGIBLE))
        if not (len(coarse) and rounds_left):
            break
        # Half go by what they may hold, half by what they are known to, so that neither kind starves the other.
        by_promise = coarse[np.argsort(-promise[coarse], kind="stable")[:SPLIT_AT_ONCE]]
        chosen = np.union1d(by_promise, coarse[np.argsort(-chance[coarse], kind="stable")[:SPLIT_AT_ONCE]])
        new = cells.take(chosen).split(coarseness[chosen].argmax(axis=1))
        kept = np.delete(np.arange(len(features)), chosen)
        cells, features = cells.take(kept), features[kept]
    return FinalCells(seen.frames[anchor], cells, likelihood, temper)
