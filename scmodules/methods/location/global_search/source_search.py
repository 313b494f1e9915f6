"""Search the whole Earth for the source of a set of picks, by splitting the cells that may hold it.

Unlike a fit, this ends with the chance of every place, so it sees each rival explanation and each mirror solution.
The idea is that of the oct-tree of Lomax and Curtis (2001).
"""

import math
from dataclasses import dataclass

import numpy as np

from scmodules.methods.compiled import allocating, compiled
from scmodules.methods.conditioning.levels import place_of_largest
from scmodules.methods.location.earth import sphere
from scmodules.methods.location.earth.velocity import Tables
from scmodules.methods.location.global_search import trials
from scmodules.methods.location.global_search.cells import (
    COARSENESS,
    COLUMNS,
    HALF,
    HEADROOM,
    LOG_LIKELIHOOD,
    LOG_PRIOR,
    MEMBERS,
    Cells,
    whole_earth,
)
from scmodules.methods.location.global_search.likelihood import LocalVolume, Observations, for_compiled
from scmodules.model import Array

ROUNDS = 14
SPLIT_AT_ONCE = 48
FINE_ENOUGH = 1.0
"""In chi-squared."""
NEGLIGIBLE = 8.0
"""A cell whose log chance is this far below the best's is left as it is."""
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
    first = first_cells(seen, volume).rows()
    rows = np.empty((len(first) + ROUNDS * 4 * SPLIT_AT_ONCE, COLUMNS))
    rows[: len(first)] = first
    count, temper = _search(*for_compiled(seen, anchor, volume), rows, len(first), hopeless)
    return (
        FinalCells(seen.frames[anchor], Cells.from_rows(rows[:count]), rows[:count, LOG_LIKELIHOOD], temper)
        if count
        else None
    )


@allocating
def _search(
    picks: Array, tables: Tables, spherical: Array, group: trials.Group, rows: Array, count: int, hopeless: float
) -> tuple[int, float]:
    """It starts with that many rows. Return how many it ends with, or 0; and the temper."""
    merits, chosen = np.empty((2, len(rows))), np.empty((2 * SPLIT_AT_ONCE, COLUMNS))
    no_details, first_new, temper = np.empty((0, 0, 0)), 0, 1.0
    for rounds_left in range(ROUNDS, -1, -1):
        trials.evaluate(picks, tables, spherical, group, rows[first_new:count], no_details)
        best, most, hope, top = 0, -np.inf, -np.inf, -np.inf
        for i in range(count):
            own = rows[i, LOG_PRIOR] + rows[i, LOG_LIKELIHOOD]
            best, most, hope = i if own > most else best, max(most, own), max(hope, own + rows[i, HEADROOM])
        if hope < hopeless:
            return 0, 1.0
        temper = min(trials.INDEPENDENT_PICKS / max(rows[best, MEMBERS], 1.0), 1.0)
        for i in range(count):
            merits[0, i] = rows[i, LOG_PRIOR] + temper * rows[i, LOG_LIKELIHOOD]
            merits[1, i], top = merits[0, i] + temper * rows[i, HEADROOM], max(top, merits[0, i])
        for i in range(count):
            coarseness = rows[i, COARSENESS] + rows[i, COARSENESS + 1] + rows[i, COARSENESS + 2]
            if not (temper * coarseness > FINE_ENOUGH and merits[1, i] > top - NEGLIGIBLE):
                merits[0, i] = merits[1, i] = -np.inf
        splits = _take_out(rows, count, merits, chosen) if rounds_left else 0
        if not splits:
            break
        first_new, count = count - splits, count + 2 * splits
        _split(chosen[:splits], rows[first_new:])
    return count, temper


@allocating
def _take_out(rows: Array, count: int, merits: Array, chosen: Array) -> int:
    """Half go by what they are known to hold, half by what they may, so that neither kind starves the other."""
    taken, best, splits = np.zeros(count, np.bool_), np.empty(SPLIT_AT_ONCE + 1, np.int64), 0
    for kind in range(2):
        merit, known = merits[kind], 0
        for i in range(count):
            if merit[i] > (merit[best[known - 1]] if known == SPLIT_AT_ONCE else -np.inf):
                at = known
                while at and merit[best[at - 1]] < merit[i]:
                    best[at], at = best[at - 1], at - 1
                best[at], known = i, min(known + 1, SPLIT_AT_ONCE)
        for i in best[:known]:
            taken[i] = True
    for i in range(count):
        target = chosen[splits] if taken[i] else rows[i - splits]
        for column in range(COLUMNS):
            target[column] = rows[i, column]
        splits += taken[i]
    return splits


@compiled
def _split(cells: Array, rows: Array) -> None:
    """Each into three, along its coarsest axis."""
    for number in range(3 * len(cells)):
        cell, row = cells[number % len(cells)], rows[number]
        for column in range(LOG_LIKELIHOOD):
            row[column] = cell[column]
        axis = place_of_largest(cell[COARSENESS:])
        row[axis] += (number // len(cells) - 1) * cell[HALF + axis] * 2 / 3
        row[HALF + axis], row[LOG_PRIOR] = cell[HALF + axis] / 3, cell[LOG_PRIOR] - math.log(3)
