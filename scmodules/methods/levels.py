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
def _fill(energy: Array, centre: int, edges: Array, levels: Array) -> None:
    for window in range(len(edges) - 1):
        start = max(centre + edges[window], 0)
        end = min(max(centre + edges[window + 1], centre + edges[window] + 1), len(energy))
        for column in range(energy.shape[1]):
            total, count = 0.0, 0
            for i in range(start, end):
                if energy[i, column] > 0.0:
                    total += energy[i, column]
                    count += 1
            levels[window, column] = math.log(total / count) if count else np.nan
