"""Sum the odds of a source over all places, by splitting the cells that may hold it.

Unlike a fit, this ends with the chance of every place, so it sees each mirror solution, and it pays for the number of
trials by the prior of each. The idea is that of the oct-tree of Lomax and Curtis (2001).
"""

import math

import numpy as np

from scmodules.methods.compiled import Row, compiled, inlined
from scmodules.methods.location.earth.velocity import Tables
from scmodules.methods.location.search.cells import CELL, DISTANT_KM, FAR_DEPTH_SHARES, FirstCells
from scmodules.methods.location.search.likelihood import evaluate
from scmodules.methods.location.search.observations import Group
from scmodules.methods.location.search.residuals import FIT, PATH, is_local
from scmodules.model import Array

ROUNDS = 18
SPLIT_AT_ONCE = 16
"""With these two, a search finds the generated sources of `make accuracy` as well as one of four times the work."""
FINE_ENOUGH = 1.5
"""The chi-squared by which a cell may blur its picks."""
NEGLIGIBLE = 7.0
"""A cell whose log chance is this far below the best's is left as it is."""
HIDDEN_LOG_ODDS = 4.0
"""A large cell hides how well its picks agree. After one round the odds may be too low by this, after two by half."""
INDEPENDENT_PICKS = 10.0
"""The errors of long paths are shared between stations, so more picks than this narrow a far source no further."""


def search(
    tables: Tables, group: Group, first: FirstCells, give_up_below: float = -np.inf, rounds: int = ROUNDS
) -> tuple[Array, float] | None:
    """Return cells that fill the Earth, and the share of their log likelihood that counts for the source's place.

    Return None as soon as the log of the summed odds stays below `give_up_below`.
    """
    cells, weight = _search(tables, *group, *first, give_up_below, rounds)
    return (cells, weight) if len(cells) else None


def likeliest(cells: Array) -> tuple[Array, float]:
    """Return the cell with the most chance, as an array of one; and the log of the summed odds."""
    log_chances = cells["log_prior"] + cells["log_likelihood"]
    return cells[[log_chances.argmax()]], log_sum(log_chances)


def log_sum(logs: Array) -> float:
    top = logs.max()
    return float(top + np.log(np.exp(logs - top).sum()))


@compiled
def _search(
    tables: Tables, picks: Array, stations: Array, conditions: Array, frame: Array, first: Array, range_shares: Array,
    depth_shares: Array, give_up_below: float, rounds: int,
) -> tuple[Array, float]:  # fmt: skip
    cells = np.empty(len(first) + 2 * rounds * SPLIT_AT_ONCE, CELL)
    cells[: len(first)] = first
    count = len(first)
    fits = np.zeros(len(picks), FIT)
    paths = np.zeros(len(stations), PATH)
    parts = np.empty(3, CELL)
    chosen = np.empty(SPLIT_AT_ONCE, np.int64)
    merits = np.empty(SPLIT_AT_ONCE)
    evaluate(tables, picks, stations, conditions, frame, cells[:count], fits, paths)
    weight = 1.0
    for done in range(rounds):
        log_odds, weight = _odds_and_weight(cells[:count], conditions[0])
        if done and log_odds + HIDDEN_LOG_ODDS / done < give_up_below:
            return cells[:0], 1.0
        splits = _choose(cells[:count], weight, chosen, merits)
        if not splits:
            break
        for number in chosen[:splits]:
            parts[:] = cells[number : number + 1]
            _split(parts, range_shares, depth_shares if parts[0].range_km < DISTANT_KM else FAR_DEPTH_SHARES)
            evaluate(tables, picks, stations, conditions, frame, parts, fits, paths)
            cells[number] = parts[0]
            cells[count : count + 2] = parts[1:]
            count += 2
    return cells[:count], weight


@inlined
def _odds_and_weight(cells: Array, conditions: Row) -> tuple[float, float]:
    """Return the log of the summed odds, and the share of the log likelihood that counts for the likeliest cell."""
    best = 0
    top = -np.inf
    for number in range(len(cells)):
        if cells[number].log_prior + cells[number].log_likelihood > top:
            best = number
            top = cells[number].log_prior + cells[number].log_likelihood
    total = 0.0
    for number in range(len(cells)):
        below = cells[number].log_prior + cells[number].log_likelihood - top
        if below > -NEGLIGIBLE:
            total += math.exp(below)
    weight = (
        1.0 if is_local(cells[best], conditions) else INDEPENDENT_PICKS / max(cells[best].members, INDEPENDENT_PICKS)
    )
    return top + math.log(total), weight


@inlined
def _choose(cells: Array, weight: float, chosen: Array, merits: Array) -> int:
    """Fill `chosen` with the coarse cells that may hold the most chance, and return how many they are."""
    top = -np.inf
    for number in range(len(cells)):
        top = max(top, cells[number].log_prior + weight * cells[number].log_likelihood)
    count = 0
    for number in range(len(cells)):
        cell = cells[number]
        merit = cell.log_prior + weight * (cell.log_likelihood + cell.headroom / 2)
        is_coarse = weight * (cell.range_blur + cell.azimuth_blur + cell.depth_blur) > FINE_ENOUGH
        if not is_coarse or merit < top - NEGLIGIBLE or (count == len(chosen) and merit <= merits[count - 1]):
            continue
        count = min(count + 1, len(chosen))
        place = count - 1
        while place > 0 and merits[place - 1] < merit:
            chosen[place] = chosen[place - 1]
            merits[place] = merits[place - 1]
            place -= 1
        chosen[place] = number
        merits[place] = merit
    return count


@compiled
def _split(parts: Array, range_shares: Array, depth_shares: Array) -> None:
    """Turn three copies of a cell into its thirds, along the side that blurs most."""
    most = max(parts[0].range_blur, parts[0].azimuth_blur, parts[0].depth_blur)
    for number in range(3):
        part = parts[number]
        step = 2 * (number - 1)
        if part.range_blur == most:
            part.log_prior += _log_share(range_shares, part.range_km, part.half_range_km, step)
            part.half_range_km /= 3
            part.range_km += step * part.half_range_km
        elif part.azimuth_blur == most:
            part.log_prior -= math.log(3)
            part.half_azimuth /= 3
            part.azimuth += step * part.half_azimuth
        else:
            part.log_prior += _log_share(depth_shares, part.depth_km, part.half_depth_km, step)
            part.half_depth_km /= 3
            part.depth_km += step * part.half_depth_km


@inlined
def _log_share(shares: Array, middle: float, half: float, step: int) -> float:
    """Return the log of the share of a span's chance that lies in one third of it."""
    whole = _share_below(shares, middle + half) - _share_below(shares, middle - half)
    own = _share_below(shares, middle + (step + 1) * half / 3) - _share_below(shares, middle + (step - 1) * half / 3)
    return math.log((own + 1e-12) / (whole + 3e-12))


@inlined
def _share_below(shares: Array, value: float) -> float:
    above = 1
    while above < shares.shape[1] - 1 and shares[0, above] < value:
        above += 1
    part = min(max((value - shares[0, above - 1]) / (shares[0, above] - shares[0, above - 1]), 0.0), 1.0)
    return shares[1, above - 1] + part * (shares[1, above] - shares[1, above - 1])
