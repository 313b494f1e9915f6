"""Mean energy in windows, on a log scale: what most measurements are made of."""

import math

import numpy as np

from scmodules.methods.compiled import compiled
from scmodules.model import Array


def log_levels(energy: Array, centre: int, edges: Array) -> Array:
    """ln of each column's mean between successive edges, counted in rows from `centre`. NaN where there is nothing."""
    levels = np.empty((len(edges) - 1, energy.shape[1]))
    _fill(energy, centre, edges, levels)
    return levels


@compiled
def level(energy: Array, column: int, start: int, end: int) -> float:
    """ln of the mean of what is there, over at least one row."""
    total = count = 0.0
    for value in energy[max(start, 0) : max(end, start + 1, 0), column]:
        total += value if value > 0.0 else 0.0
        count += value > 0.0
    return math.log(total / count)


@compiled
def _fill(energy: Array, centre: int, edges: Array, levels: Array) -> None:
    for window in range(len(edges) - 1):
        for column in range(energy.shape[1]):
            levels[window, column] = level(energy, column, centre + edges[window], centre + edges[window + 1])


@compiled
def largest(values: Array, start: int, end: int, least: float) -> float:
    for value in values[max(start, 0) : max(end, 0)]:
        least = max(least, value)
    return least


@compiled
def mean(values: Array) -> float:
    total = 0.0
    for value in values:
        total += value
    return total / len(values)
