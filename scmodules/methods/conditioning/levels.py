"""Levels of a record: its mean energy in windows on a log scale, and its extremes."""

import numpy as np

from scmodules.methods.compiled import compiled
from scmodules.methods.kernels.logarithm import take_logs
from scmodules.methods.kernels.window_means import window_means
from scmodules.model import Array


@compiled
def log_levels(energy: Array, centre: int, edges: Array) -> Array:
    """Return the log of the `window_means`: a row of eight columns for each window, NaN where there is nothing."""
    return take_logs(window_means(energy, centre, edges))


@compiled
def largest_in(values: Array, start: int, end: int, least: float) -> float:
    """Return the largest of `values[start:end]` and `least`. The span may be empty, or reach beyond the array."""
    for value in values[max(start, 0) : max(end, 0)]:
        least = max(least, value)
    return least


@compiled
def extremes(values: Array) -> tuple[float, float]:
    """Return the largest and the least of the finite values. With none, they are minus and plus infinity."""
    high = -np.inf
    low = np.inf
    for value in values:
        if abs(value) < np.inf:
            high = max(high, value)
            low = min(low, value)
    return high, low


@compiled
def known_median(values: Array) -> float:
    """Return the median of the values that are not NaN, or NaN if there is none."""
    return np.nanmedian(values)
