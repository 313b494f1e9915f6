"""Mean energy in windows, on a log scale: what most measurements are made of. Energy comes in rows of eight columns."""

import numpy as np

from scmodules.methods.compiled import allocating, compiled, inlined, unsigned
from scmodules.methods.vector_math import log
from scmodules.methods.vectors import Vector, eight, lane, larger, load8, smaller, store8, where
from scmodules.model import Array

COLUMNS = 8


def log_levels(energy: Array, centre: int, edges: Array) -> Array:
    """ln of each column's mean between successive edges, counted in rows from `centre`. NaN where there is nothing."""
    levels = np.empty((len(edges) - 1, COLUMNS))
    _fill(energy, centre, edges, levels)
    return levels


@inlined
def mean_energy(energy: Array, start: int, end: int) -> Vector:
    """Of what is there, over at least one row."""
    total = count = eight(0.0)
    for row in range(max(start, 0), min(max(end, start + 1), len(energy))):
        values = load8(energy, COLUMNS * row)
        total, count = total + larger(values, 0.0), count + where(values > 0.0, eight(1.0), 0.0)
    return total / count


@inlined
def level(energy: Array, start: int, end: int) -> Vector:
    return log(mean_energy(energy, start, end))


@compiled
def _fill(energy: Array, centre: int, edges: Array, levels: Array) -> None:
    for window in range(len(edges) - 1):
        store8(levels, COLUMNS * window, level(energy, centre + edges[window], centre + edges[window + 1]))


@compiled
def largest(values: Array, start: int, end: int, least: float) -> float:
    for value in values[max(start, 0) : max(end, 0)]:
        least = max(least, value)
    return least


@compiled
def place_of_largest(values: Array) -> int:
    place, most = 0, values[0]
    for i in range(len(values)):
        if values[i] > most:
            place, most = i, values[i]
    return place


@inlined
def insert_in_order(ordered: Array, count: int, value: float) -> int:
    """Among the first `count`, which rise. Return how many there are now."""
    at = count
    while at and ordered[at - 1] > value:
        ordered[at], at = ordered[at - 1], at - 1
    ordered[at] = value
    return count + 1


@compiled
def mean(values: Array) -> float:
    total = 0.0
    for value in values:
        total += value
    return total / len(values)


@allocating
def ranked(values: Array, rank: int) -> tuple[float, float]:
    """The values that sorting would put just before that place, and at it. There must be no NaN.

    Each round keeps those on one side of a guess, with no branch for the processor to miss.
    """
    below, above, left, under = np.empty(len(values)), np.empty(len(values)), values, -np.inf
    while True:
        one, two, three = left[0], left[len(left) // 2], left[-1]
        guess, lower, higher = max(min(one, two), min(max(one, two), three)), 0, 0
        for value in left:
            below[unsigned(lower)] = above[unsigned(higher)] = value
            lower, higher = lower + (value < guess), higher + (value > guess)
        if rank < lower:
            left = below[:lower]
        elif rank >= len(left) - higher:
            left, rank, under = above[:higher], rank - (len(left) - higher), guess
        else:
            return guess if rank > lower else largest(below, 0, lower, under), guess


@allocating
def median(values: Array) -> float:
    """Of finite values."""
    before, middle = ranked(values, len(values) // 2)
    return middle if len(values) % 2 else (before + middle) / 2


@compiled
def extremes(values: Array) -> tuple[float, float]:
    """The largest and the least of those that are finite. With none, minus and plus infinity."""
    highs, lows, whole = eight(-np.inf), eight(np.inf), len(values) // 8 * 8
    for i in range(0, whole, 8):
        own = load8(values, i)
        own += 0.0 * own
        highs, lows = larger(own, highs), smaller(own, lows)
    high, low = -np.inf, np.inf
    for k in range(8):
        high, low = max(high, lane(highs, k)), min(low, lane(lows, k))
    for value in values[whole:]:
        if abs(value) < np.inf:
            high, low = max(high, value), min(low, value)
    return high, low
