"""Several methods each propose a time for an onset; a fitted timer says how far to trust each one here."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scmodules.methods.levels import log_levels
from scmodules.model import Array

AGREEMENT_S = (0.025, 0.07, 0.2)
EDGES_S = (-0.8, -0.35, -0.15, -0.05, 0.0, 0.04, 0.1, 0.2, 0.4, 0.8)
MISS_EDGES_S = (-0.25, -0.1, -0.04, -0.012, 0.012, 0.04, 0.1, 0.25)
"""The timer gives, for each proposal, the chance that the true onset lies in each bin that these edges make."""
MISS_CENTRES_S = np.array([-0.42, -0.16, -0.065, -0.024, 0.0, 0.024, 0.065, 0.16, 0.42])
MISS_CLASSES = tuple(f"{centre_s:+g} s" for centre_s in MISS_CENTRES_S)


class Onset(NamedTuple):
    sample: float
    sigma_s: float
    method: str
    """The one with the most weight."""


def names(methods: Sequence[str], traces: Sequence[str]) -> tuple[str, ...]:
    """Of the first figures that `describe` gives."""
    return (
        *(f"method: {name}" for name in methods),
        *(f"offset: from {name}" for name in methods),
        "offset: from the candidate",
        *(f"agreement: within {limit_s:g} s" for limit_s in AGREEMENT_S),
        *(f"energy: {trace}, {start:g} to {end:g} s" for start, end in pairwise(EDGES_S) for trace in traces),
    )


def describe(proposals: Array, centre: int, rate_hz: float, energy: Array, common: Sequence[float]) -> Array:
    """A row for each proposal: how it stands to the others, the `energy` around it, and the `common` figures."""
    count = len(proposals)
    offsets_s = (proposals[:, None] - np.append(proposals, centre)) / rate_hz
    agreement = (np.abs(offsets_s[:, :count, None]) <= np.add(AGREEMENT_S, 1e-6)).sum(axis=1) / count
    edges = np.rint(np.multiply(EDGES_S, rate_hz)).astype(np.int64)
    places = np.rint(proposals).astype(int).tolist()
    levels = {place: log_levels(energy, place, edges).ravel() for place in set(places)}
    return np.hstack([np.eye(count), offsets_s, agreement, [levels[place] for place in places], [common] * count])


def combine(proposals: Array, chances: Array, rate_hz: float, methods: Sequence[str]) -> Onset:
    """Pool what the timer says of each proposal into one distribution for the onset, and take its densest part."""
    times_s = (proposals[:, None] / rate_hz + MISS_CENTRES_S).ravel()
    inner = chances.copy()
    inner[:, (0, -1)] = 0.0  # the open bins say that the onset is elsewhere, not where
    trust = inner.sum(axis=1) * (chances[:, 3:6].sum(axis=1) + 0.1)
    weights = (inner * trust[:, None]).ravel()
    time_s = float(times_s[(np.exp(-0.5 * ((times_s[:, None] - times_s) / 0.06) ** 2) @ weights).argmax()])
    for _ in range(3):
        near = weights * np.exp(-0.5 * ((times_s - time_s) / 0.04) ** 2)
        time_s = float(near @ times_s / near.sum())
    shares = near.reshape(chances.shape).sum(axis=1) / near.sum()
    misses_s = np.abs(times_s - time_s).reshape(chances.shape).clip(max=0.5)
    sigma_s = float(shares @ (chances * misses_s).sum(axis=1))
    return Onset(time_s * rate_hz, math.hypot(sigma_s, 0.5 / rate_hz), methods[int(shares.argmax())])
