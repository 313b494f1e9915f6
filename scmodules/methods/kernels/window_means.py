"""The mean energy in successive windows, for eight columns at once."""

from itertools import pairwise

import numpy as np

from scmodules.methods.compiled import kernel
from scmodules.methods.kernels.vectors import eight, larger, load8, store8, where
from scmodules.model import Array

COLUMNS = 8


def reference(energy: Array, centre: int, edges: Array) -> Array:
    """Return each column's mean between successive edges, which count rows from `centre`.

    A window has at least one row. Zeros, NaN and rows beyond the array do not count, so a mean may be NaN.
    """
    means = np.empty((len(edges) - 1, COLUMNS))
    for window, (start, end) in enumerate(pairwise(centre + edges)):
        rows = energy[max(start, 0) : max(end, start + 1, 0)]
        means[window] = rows.sum(axis=0, where=rows > 0) / (rows > 0).sum(axis=0)
    return means


@kernel(reference)
def window_means(energy: Array, centre: int, edges: Array) -> Array:
    means = np.empty((len(edges) - 1, COLUMNS))
    for window in range(len(means)):
        start = centre + edges[window]
        end = max(centre + edges[window + 1], start + 1)
        total = count = eight(0.0)
        for row in range(max(start, 0), min(end, len(energy))):
            values = load8(energy, COLUMNS * row)
            total += larger(values, 0.0)
            count += where(values > 0.0, eight(1.0), 0.0)
        store8(means, COLUMNS * window, total / count)
    return means
