"""Several methods each propose a time for an onset; a fitted timer says how far to trust each one here."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scmodules.methods.compiled import allocating, compiled
from scmodules.methods.conditioning.levels import level, mean
from scmodules.methods.vectors import lane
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


@compiled
def describe(proposals: Array, centre: int, rate_hz: float, energy: Array, traces: int, rows: Array) -> None:
    """Begin a row for each proposal: how it stands to the others, and the energy around it in the first columns."""
    count = len(proposals)
    for i in range(count):
        n, place = 2 * count + 1, round(proposals[i])
        rows[i, n - 1] = (proposals[i] - centre) / rate_hz
        for j in range(count):
            rows[i, j], rows[i, count + j] = i == j, (proposals[i] - proposals[j]) / rate_hz
        for limit_s in AGREEMENT_S:
            rows[i, n] = 0.0
            for j in range(count):
                rows[i, n] += (abs(rows[i, count + j]) <= limit_s + 1e-6) / count
            n += 1
        for window in range(len(EDGES_S) - 1):
            levels = level(
                energy, place + round(EDGES_S[window] * rate_hz), place + round(EDGES_S[window + 1] * rate_hz)
            )
            for column in range(traces):
                rows[i, n] = lane(levels, column)
                n += 1


def combine(proposals: Array, probabilities: Array, rate_hz: float, methods: Sequence[str]) -> Onset:
    """Pool what the timer says of each proposal into one distribution for the onset, and take its densest part."""
    time_s, sigma_s, weightiest = _combine(proposals, probabilities, rate_hz)
    return Onset(time_s * rate_hz, math.hypot(sigma_s, 0.5 / rate_hz), methods[weightiest])


@allocating
def _combine(proposals: Array, probabilities: Array, rate_hz: float) -> tuple[float, float, int]:
    count, closed = len(proposals), len(MISS_CENTRES_S) - 2
    times_s, weights, near = np.empty(count * closed), np.empty(count * closed), np.empty(count * closed)
    for i in range(count):  # the open bins say that the onset is elsewhere, not where
        trust = closed * mean(probabilities[i, 1:-1]) * (3 * mean(probabilities[i, 3:6]) + 0.1)
        for k in range(closed):
            times_s[i * closed + k] = proposals[i] / rate_hz + MISS_CENTRES_S[k + 1]
            weights[i * closed + k] = probabilities[i, k + 1] * trust
    time_s, misses_s, total, weightiest, most = _mode(times_s, weights, near), 0.0, 0.0, 0, -1.0
    for i in range(count):
        share = mean(near[i * closed : (i + 1) * closed])
        for k in range(len(MISS_CENTRES_S)):
            misses_s += share * probabilities[i, k] * min(abs(proposals[i] / rate_hz + MISS_CENTRES_S[k] - time_s), 0.5)
        total += share
        if share > most:
            weightiest, most = i, share
    return time_s, misses_s / total, weightiest


@compiled
def _mode(times_s: Array, weights: Array, near: Array) -> float:
    """The densest of the weighted times, refined by mean shift. `near` is left with what each adds there."""
    time_s, densest = 0.0, -1.0
    for here_s in times_s:
        density = 0.0
        for i in range(len(times_s)):
            bell = (
                max(1 - (times_s[i] - here_s) ** 2 * (1 / (32 * KERNEL_S**2)), 0.0) ** 16
            )  # nearly Gaussian, and cheap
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
