"""Search the whole Earth for the source of a set of picks, by splitting the cells that may hold it.

Unlike a fit, this ends with the chance of every place, so it sees each rival explanation and each mirror solution.
The idea is that of the oct-tree of Lomax and Curtis (2001).
"""

import math
from dataclasses import dataclass

import numpy as np

from scmodules.methods.compiled import allocating, compiled, inlined, unsigned
from scmodules.methods.conditioning.levels import place_of_largest, ranked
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
from scmodules.methods.vectors import load8, store8
from scmodules.model import Array

ROUNDS = 14
SPLIT_AT_ONCE = 48
FINE_ENOUGH = 1.0
"""In chi-squared."""
NEGLIGIBLE = 8.0
"""A cell whose log chance is this far below the best's is left as it is."""
SAMPLES = 600

_SHARES = (np.arange(SAMPLES) + 0.5) / SAMPLES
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
        chance = self.log_chance
        totals = np.exp(chance - chance.max()).cumsum()
        which = totals.searchsorted(_SHARES * totals[-1])
        range_km, azimuth, depth_km = (self.cells.centre[which] + _SCATTER * self.cells.half[which]).T.copy()
        return sphere.along(self.centre, range_km, azimuth), depth_km, which

    def by_path_length(self, edges_km: Array, within: float) -> tuple[Array, Array]:
        """Each cell's class between those edges; and the likeliest cell of each class whose log chance is that near
        to the best's."""
        chance, centre = self.log_chance, self.cells.centre
        classes, bests = np.empty(len(chance), np.int64), np.full(len(edges_km) + 1, -1)
        _classify(centre[:, 0] ** 2 + centre[:, 2] ** 2, edges_km**2, chance, chance.max() - within, classes, bests)
        return classes, bests[bests >= 0]


@compiled
def _classify(values: Array, edges: Array, chance: Array, least: float, classes: Array, bests: Array) -> None:
    for i in range(len(values)):
        own = 0
        for edge in edges:
            own += edge < values[i]
        classes[i] = own
        if chance[i] > (least if bests[own] < 0 else chance[bests[own]]):
            bests[own] = i


def _first_rows(seen: Observations, volume: LocalVolume) -> Array:
    earth = volume.earth
    spread_km, ground_km = 2 * earth.depth_sigma_km, math.floor(-10 * seen.height_km.max()) / 10
    top_km = min(max(earth.depth_km - spread_km, ground_km), earth.depth_km)
    return whole_earth(volume.local_km, (float(top_km), earth.depth_km + spread_km), earth.deepest_km)


def search(seen: Observations, anchor: int, volume: LocalVolume, hopeless: float = -np.inf) -> FinalCells | None:
    """None as soon as no cell can reach a log chance of `hopeless`."""
    first = _first_rows(seen, volume)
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
    candidates, merits = np.empty(len(rows), np.int64), np.empty((2, len(rows)))
    chosen, taken = np.empty((2 * SPLIT_AT_ONCE, COLUMNS)), np.empty(len(rows), np.bool_)
    no_details, first_new, temper = np.empty((0, 0, 0)), 0, 1.0
    for rounds_left in range(ROUNDS, -1, -1):
        trials.evaluate(picks, tables, spherical, group, rows[first_new:count], no_details)
        hope, temper = _hope_and_temper(rows[:count])
        if hope < hopeless:
            return 0, 1.0
        found = _worth_splitting(rows[:count], temper, candidates, merits) if rounds_left else 0
        if not found:
            break
        taken[:count] = False
        # Half go by what they are known to hold, half by what they may, so that neither kind starves the other.
        for kind in range(2):
            _mark_best(candidates[:found], merits[kind, :found], taken)
        splits = _take_out(rows[:count], taken, chosen)
        first_new, count = count - splits, count + 2 * splits
        _split(chosen[:splits], rows[first_new:])
    return count, temper


@compiled
def _hope_and_temper(rows: Array) -> tuple[float, float]:
    """The most log chance that a point of any cell may have; and the temper, by the best cell's members."""
    members, most, hope = 1.0, -np.inf, -np.inf
    for i in range(len(rows)):
        own = rows[i, LOG_PRIOR] + rows[i, LOG_LIKELIHOOD]
        hope = max(hope, own + rows[i, HEADROOM])
        if own > most:
            members, most = rows[i, MEMBERS], own
    return hope, min(trials.INDEPENDENT_PICKS / max(members, 1.0), 1.0)


@compiled
def _worth_splitting(rows: Array, temper: float, candidates: Array, merits: Array) -> int:
    """List those cells, with the log chance that each has and that it may have. Return how many they are."""
    top, found = -np.inf, 0
    for i in range(len(rows)):
        top = max(top, rows[i, LOG_PRIOR] + temper * rows[i, LOG_LIKELIHOOD])
    for i in range(len(rows)):
        known, at = rows[i, LOG_PRIOR] + temper * rows[i, LOG_LIKELIHOOD], unsigned(found)
        possible = known + temper * rows[i, HEADROOM]
        coarseness = rows[i, COARSENESS] + rows[i, COARSENESS + 1] + rows[i, COARSENESS + 2]
        candidates[at], merits[0, at], merits[1, at] = i, known, possible
        found += (temper * coarseness > FINE_ENOUGH) & (possible > top - NEGLIGIBLE)
    return found


@allocating
def _mark_best(candidates: Array, merits: Array, taken: Array) -> None:
    """Of equals, the first."""
    least = ranked(merits, len(merits) - SPLIT_AT_ONCE)[1] if len(merits) > SPLIT_AT_ONCE else -np.inf
    equals = SPLIT_AT_ONCE
    for merit in merits:
        equals -= merit > least
    for k in range(len(merits)):
        equals -= merits[k] == least
        taken[candidates[k]] |= (merits[k] > least) | ((merits[k] == least) & (equals >= 0))


@compiled
def _take_out(rows: Array, taken: Array, chosen: Array) -> int:
    splits = 0
    for i in range(len(rows)):
        if taken[i]:
            _copy_row(rows, i, chosen, splits)
            splits += 1
        elif splits:
            _copy_row(rows, i, rows, i - splits)
    return splits


@inlined
def _copy_row(rows: Array, number: int, others: Array, place: int) -> None:
    for column in range(0, COLUMNS, 8):
        store8(others, COLUMNS * place + column, load8(rows, COLUMNS * number + column))


@compiled
def _split(cells: Array, rows: Array) -> None:
    """Each into three, along its coarsest axis."""
    for number in range(3 * len(cells)):
        cell, row = cells[number % len(cells)], rows[number]
        for column in range(LOG_LIKELIHOOD):
            row[column] = cell[column]
        axis = place_of_largest(cell[COARSENESS : COARSENESS + 3])
        row[axis] += (number // len(cells) - 1) * cell[HALF + axis] * 2 / 3
        row[HALF + axis], row[LOG_PRIOR] = cell[HALF + axis] / 3, cell[LOG_PRIOR] - math.log(3)
