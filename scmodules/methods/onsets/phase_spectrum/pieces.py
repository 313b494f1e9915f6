"""What both fits share: a broken line over frequency, and the search for its breaks."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from scmodules.model import Array

PADDING = 4


@dataclass(frozen=True)
class Piece:
    """One straight piece of the phase spectrum: a wave packet's time, and the band that it owns."""

    time_s: float
    """From the first sample."""
    sigma_s: float
    low_hz: float
    high_hz: float


def prefix_sums(*rows: Array) -> Array:
    return np.pad(np.cumsum(rows, axis=1), ((0, 0), (1, 0)))


def best_edges(
    misfit: Callable[[Array | int, Array | int], Array], count: int, pieces: int, shortest: int
) -> list[int]:
    """Return the edges, from 0 to `count`, of the one to three pieces with the least total misfit."""

    def best_two(start: int) -> tuple[float, int]:
        breaks = np.arange(start + shortest, count - shortest + 1)
        totals = misfit(start, breaks) + misfit(breaks, count)
        return float(totals.min()), int(breaks[totals.argmin()])

    if pieces == 1:
        return [0, count]
    if pieces == 2:
        return [0, best_two(0)[1], count]
    trials = ((first, *best_two(first)) for first in range(shortest, count - 2 * shortest + 1))
    first, _, second = min(trials, key=lambda trial: misfit(0, trial[0]) + trial[1])
    return [0, first, second, count]
