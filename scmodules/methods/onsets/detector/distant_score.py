"""The chance that a candidate at the slow scale is the P of a regional or distant earthquake.

The scorer was fitted to local earthquakes. In slow motion it undervalues the plain, low wavelet of a distant P, and
accepts every local burst a second time. A logistic regression weighs its opinion with three features that tell the two
apart. Its weights are in the model file. `python -m benchmarks.distant` scores them with each set held out.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scmodules.methods.compiled import allocating
from scmodules.methods.conditioning.filter_bank import BANDS
from scmodules.methods.conditioning.levels import insert_in_order, level, mean_energy
from scmodules.methods.vector_math import log
from scmodules.methods.vectors import eight, lane, larger, where
from scmodules.model import Array

LEAST_PAST_FRAMES = 60
"""Any less says too little of the noise, and may be the taper of a record that was cut."""
ONSET_FRAMES = 26
MOST_OVER_PAST = 3.0

_PAST = np.arange(-604, 0, 20)


class DistantFeatures(NamedTuple):
    """Natural logarithms of ratios of energy. The first two are in the best of the three lower bands."""

    over_past: float
    """The onset against the loudest second of the last 30."""
    horizontal: float
    """The horizontals against the vertical. A distant P comes up steeply."""
    top_band: float
    """The rise in the highest band, which a long path leaves empty."""

    def inputs(self, chance_of_p: float) -> tuple[float, ...]:
        """Return a constant, the scorer's log odds, and the fields."""
        chance_of_p = min(max(chance_of_p, 0.001), 0.99)
        return 1.0, math.log(chance_of_p / (1 - chance_of_p)), *self

    def score(self, chance_of_p: float, weights: Sequence[float]) -> float:
        return 1 / (1 + math.exp(-sum(weight * value for weight, value in zip(weights, self.inputs(chance_of_p)))))

    def is_dominant(self, score: float) -> bool:
        """Whether it is a P beyond doubt, even in another event's coda."""
        return self.over_past >= MOST_OVER_PAST and score >= 0.9

    def explain(self, weights: Sequence[float]) -> str:
        shares = zip(("over the past", "steepness", "high frequencies"), weights[2:], self)
        return "as a distant P: " + ", ".join(f"{name} {weight * value + 0.0:+.1f}" for name, weight, value in shares)


def contrast(energy: Array, row: int) -> DistantFeatures | None:
    """None if the onset at that row is no louder than its past, as in any coda."""
    found = _contrast(energy, row)
    return DistantFeatures(*found) if found[0] else None


@allocating
def _contrast(energy: Array, row: int) -> tuple[float, float, float]:
    loudest, tops, count = eight(0.0), np.empty(len(_PAST)), 0
    for second in range(len(_PAST) - 1):
        own = mean_energy(energy, row + _PAST[second], row + _PAST[second + 1])
        loudest = larger(own, loudest)
        if lane(own, BANDS - 1) > 0.0:
            count = insert_in_order(tops, count, lane(own, BANDS - 1))
    after = level(energy, row, row + ONSET_FRAMES)
    over, band, over_past = where(loudest > 0.0, after - log(loudest), 0.0), 0, 0.0
    for each in range(BANDS - 1):
        if lane(over, each) > over_past:
            band, over_past = each, lane(over, each)
    horizontal = lane(after, BANDS + band) - lane(after, band)
    usual = (math.log(tops[(count - 1) // 2]) + math.log(tops[count // 2])) / 2 if count else math.nan
    top_band = lane(after, BANDS - 1) - usual
    return (
        min(over_past, MOST_OVER_PAST),
        min(max(horizontal, -3.0), 1.0) if horizontal == horizontal else -1.0,
        min(max(top_band, 0.0), 3.0) if top_band == top_band else 0.0,
    )
