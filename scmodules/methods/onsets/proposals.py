"""Several methods each propose a time for an onset; a fitted timer says how far to trust each one here."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scmodules.methods.compiled import compiled
from scmodules.methods.conditioning.levels import level
from scmodules.model import Array

AGREEMENT_S = (0.025, 0.07, 0.2)
EDGES_S = (-0.8, -0.35, -0.15, -0.05, 0.0, 0.04, 0.1, 0.2, 0.4, 0.8)
MISS_EDGES_S = (-0.25, -0.1, -0.04, -0.012, 0.012, 0.04, 0.1, 0.25)
"""The timer gives, for each proposal, the chance that the true onset lies in each bin that these edges make."""
MISS_CENTRES_S = np.array([-0.42, -0.16, -0.065, -0.024, 0.0, 0.024, 0.065, 0.16, 0.42])
KERNEL_S = 0.09
"""Where the timer is torn between times this close, the pick goes between them."""
MISS_CLASSES = tuple(f"{centre_s:+g} s" for centre_s in MISS_CENTRES_S)


class Onset(NamedTuple):
    """An onset's time with its error, and the method that had most weight."""

    sample: float
    sigma_s: float
    method: str
    """The one with the most weight."""


def names(methods: Sequence[str], traces: Sequence[str]) -> tuple[str, ...]:
    """Of the first features that `describe` gives."""
    return (
        *(f"method: {name}" for name in methods),
        *(f"offset: from {name}" for name in methods),
        "offset: from the candidate",
        *(f"agreement: within {limit_s:g} s" for limit_s in AGREEMENT_S),
        *(f"energy: {trace}, {start:g} to {end:g} s" for start, end in pairwise(EDGES_S) for trace in traces),
    )


def describe(proposals: Array, centre: int, rate_hz: float, energy: Array, common: Sequence[float]) -> Array:
    """A row for each proposal: how it stands to the others, the `energy` around it, and the `common` features."""
    count = len(proposals)
    rows = np.zeros((count, 2 * count + 1 + len(AGREEMENT_S) + (len(EDGES_S) - 1) * energy.shape[1] + len(common)))
    _describe(proposals, centre, rate_hz, energy, rows)
    rows[:, -len(common) :] = common
    return rows


@compiled
def _describe(proposals: Array, centre: int, rate_hz: float, energy: Array, rows: Array) -> None:
    count = len(proposals)
    for i in range(count):
        rows[i, i], rows[i, 2 * count] = 1.0, (proposals[i] - centre) / rate_hz
        for j in range(count):
            rows[i, count + j] = (proposals[i] - proposals[j]) / rate_hz
            for k, limit_s in enumerate(AGREEMENT_S):
                rows[i, 2 * count + 1 + k] += (abs(rows[i, count + j]) <= limit_s + 1e-6) / count
        n, place = 2 * count + 1 + len(AGREEMENT_S), round(proposals[i])
        for window in range(len(EDGES_S) - 1):
            start, end = place + round(EDGES_S[window] * rate_hz), place + round(EDGES_S[window + 1] * rate_hz)
            for column in range(energy.shape[1]):
                rows[i, n] = level(energy, column, start, end)
                n += 1


def combine(proposals: Array, probabilities: Array, rate_hz: float, methods: Sequence[str]) -> Onset:
    """Pool what the timer says of each proposal into one distribution for the onset, and take its densest part."""
    times_s = proposals[:, None] / rate_hz + MISS_CENTRES_S
    # The open bins say that the onset is elsewhere, not where.
    weights = (
        probabilities[:, 1:-1]
        * (probabilities[:, 1:-1].sum(axis=1) * (probabilities[:, 3:6].sum(axis=1) + 0.1))[:, None]
    )
    shares = np.empty(weights.shape)
    time_s = _mode(times_s[:, 1:-1].ravel(), weights.ravel(), shares.ravel())
    shares = shares.sum(axis=1)
    sigma_s = float(shares @ (probabilities * np.minimum(np.abs(times_s - time_s), 0.5)).sum(axis=1) / shares.sum())
    return Onset(time_s * rate_hz, math.hypot(sigma_s, 0.5 / rate_hz), methods[int(shares.argmax())])


@compiled
def _mode(times_s: Array, weights: Array, near: Array) -> float:
    """The densest of the weighted times, refined by mean shift. `near` is left with what each adds there."""
    time_s, densest = 0.0, -1.0
    for here_s in times_s:
        density = 0.0
        for i in range(len(times_s)):
            bell = max(1 - ((times_s[i] - here_s) / KERNEL_S) ** 2 / 32, 0.0) ** 16  # nearly Gaussian, and far cheaper
            density += weights[i] * bell
        if density > densest:
            time_s, densest = here_s, density
    for _ in range(3):
        total = moment = 0.0
        for i in range(len(times_s)):
            near[i] = weights[i] * math.exp(-0.5 * ((times_s[i] - time_s) / KERNEL_S) ** 2)
            total, moment = total + near[i], moment + near[i] * times_s[i]
        time_s = moment / total
    return time_s
