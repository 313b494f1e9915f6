"""Several methods each propose a time for an onset; a fitted timer says how far to trust each one here."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scmodules.methods.compiled import compiled
from scmodules.methods.conditioning.levels import log_levels
from scmodules.methods.kernels.window_means import COLUMNS
from scmodules.model import Array

AGREEMENT_S = (0.025, 0.07, 0.2)
EDGES_S = (-0.8, -0.35, -0.15, -0.05, 0.0, 0.04, 0.1, 0.2, 0.4, 0.8)
MISS_EDGES_S = (-0.25, -0.1, -0.04, -0.012, 0.012, 0.04, 0.1, 0.25)
"""The timer gives, for each proposal, the chance that the true onset lies in each bin that these edges make."""
MISS_CENTRES_S = np.array([-0.42, -0.16, -0.065, -0.024, 0.0, 0.024, 0.065, 0.16, 0.42])
KERNEL_S = 0.09
"""Where the timer is torn between times this close, the pick goes between them."""
LARGEST_MISS_S = 0.5
"""A miss counts as at most this much in an onset's error."""
MISS_CLASSES = tuple(f"{centre_s:+g} s" for centre_s in MISS_CENTRES_S)


class Onset(NamedTuple):
    """An onset's time with its error, and the method that had most weight."""

    sample: float
    sigma_s: float
    method: str


def names(methods: Sequence[str], traces: Sequence[str]) -> tuple[str, ...]:
    """Return the names of the features that `describe` gives."""
    return (
        *(f"method: {name}" for name in methods),
        *(f"offset: from {name}" for name in methods),
        "offset: from the candidate",
        *(f"agreement: within {limit_s:g} s" for limit_s in AGREEMENT_S),
        *(f"energy: {trace}, {start:g} to {end:g} s" for start, end in pairwise(EDGES_S) for trace in traces),
    )


@compiled
def as_columns(energies: list[Array]) -> Array:
    """Put up to eight traces of energy side by side, as `describe` takes them."""
    columns = np.zeros((len(energies[0]), COLUMNS))
    for column, energy in enumerate(energies):
        for i in range(len(energy)):
            columns[i, column] = energy[i]
    return columns


@compiled
def describe(proposals: Array, centre: int, rate_hz: float, energy: Array, traces: int, more: Array) -> Array:
    """Return a row for each proposal: how it stands to the others, the energy around it, and `more` features.

    `energy` has eight columns, of which the first `traces` are used.
    """
    count = len(proposals)
    edges = np.array([round(edge_s * rate_hz) for edge_s in EDGES_S])
    identity = np.eye(count)
    offsets_s = np.empty((count, count + 1))
    agreement = np.zeros((count, len(AGREEMENT_S)))
    levels = np.empty((count, len(edges) - 1, traces))
    shared = np.empty((count, len(more)))
    for i, proposal in enumerate(proposals):
        offsets_s[i, count] = (proposal - centre) / rate_hz
        for j, other in enumerate(proposals):
            offsets_s[i, j] = (proposal - other) / rate_hz
            for k, limit_s in enumerate(AGREEMENT_S):
                if abs(offsets_s[i, j]) <= limit_s + 1e-6:
                    agreement[i, k] += 1 / count
        around = log_levels(energy, round(proposal), edges)
        for window in range(len(around)):
            for trace in range(traces):
                levels[i, window, trace] = around[window, trace]
        for k in range(len(more)):
            shared[i, k] = more[k]
    return np.concatenate((identity, offsets_s, agreement, levels.reshape(count, -1), shared), axis=1)


def combine(proposals: Array, probabilities: Array, rate_hz: float, methods: Sequence[str]) -> Onset:
    """Pool what the timer says of each proposal into one distribution for the onset, and take its densest part."""
    time_s, sigma_s, weightiest = _combine(proposals, probabilities, rate_hz)
    return Onset(time_s * rate_hz, math.hypot(sigma_s, 0.5 / rate_hz), methods[weightiest])


@compiled
def _combine(proposals: Array, probabilities: Array, rate_hz: float) -> tuple[float, float, int]:
    """Return the onset's time, its expected miss, and the proposal with the most weight."""
    closed = len(MISS_CENTRES_S) - 2  # the two open bins say that the onset is elsewhere, not where
    times_s = np.empty((len(proposals), closed))
    weights = np.empty((len(proposals), closed))
    for i, chances in enumerate(probabilities):
        trust = chances[1:-1].sum() * (chances[3:6].sum() + 0.1)
        for k in range(closed):
            times_s[i, k] = proposals[i] / rate_hz + MISS_CENTRES_S[k + 1]
            weights[i, k] = chances[k + 1] * trust
    time_s, near = _mode(times_s.ravel(), weights.ravel())
    shares = np.array([own.sum() for own in near.reshape(weights.shape)])
    misses_s = 0.0
    for i, chances in enumerate(probabilities):
        for k in range(len(MISS_CENTRES_S)):
            miss_s = abs(proposals[i] / rate_hz + MISS_CENTRES_S[k] - time_s)
            misses_s += shares[i] * chances[k] * min(miss_s, LARGEST_MISS_S)
    return time_s, misses_s / shares.sum(), int(shares.argmax())


@compiled
def _mode(times_s: Array, weights: Array) -> tuple[float, Array]:
    """Return the densest of the weighted times, refined by mean shift, and what each adds to the density there."""
    densities = np.zeros(len(times_s))
    for i in range(len(times_s)):
        for j in range(len(times_s)):
            square = (times_s[i] - times_s[j]) ** 2 * (1 / KERNEL_S**2)
            densities[j] += weights[i] * max(1 - square / 32, 0.0) ** 16  # nearly a Gaussian, and far cheaper
    time_s = times_s[densities.argmax()]
    for _ in range(3):
        near = weights * np.exp(-0.5 * ((times_s - time_s) / KERNEL_S) ** 2)
        time_s = (near * times_s).sum() / near.sum()
    return time_s, near
