"""The chance that a candidate at the slow scale is the P of a regional or distant earthquake.

The scorer was fitted to local earthquakes. In slow motion it undervalues the plain, low wavelet of a distant P, and
accepts every local burst a second time. A logistic regression weighs its opinion with three features that tell the two
apart. Its weights are in the model file. `python -m benchmarks.distant` scores them with each set held out.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scmodules.methods.compiled import compiled
from scmodules.methods.conditioning.filter_bank import BANDS
from scmodules.methods.conditioning.levels import known_median, log_levels
from scmodules.model import Array

LEAST_PAST_FRAMES = 60
"""Any less says too little of the noise, and may be the taper of a record that was cut."""
ONSET_FRAMES = 26
MOST_OVER_PAST = 3.0

_PAST = np.arange(-604, 0, 20)
"""The last 30 seconds, one by one, in frames."""
_ONSET = np.array([0, ONSET_FRAMES])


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
        """Return whether it is a P beyond doubt, even in another event's coda."""
        return self.over_past >= MOST_OVER_PAST and score >= 0.9

    def explain(self, weights: Sequence[float]) -> str:
        shares = zip(("over the past", "steepness", "high frequencies"), weights[2:], self)
        return "as a distant P: " + ", ".join(f"{name} {weight * value + 0.0:+.1f}" for name, weight, value in shares)


def contrast(energy: Array, row: int) -> DistantFeatures | None:
    """Measure the onset at that row. Return None if it is no louder than its past, as in any coda."""
    found = _contrast(energy, row)
    return DistantFeatures(*found) if found[0] else None


@compiled
def _contrast(energy: Array, row: int) -> tuple[float, float, float]:
    past = log_levels(energy, row, _PAST)
    after = log_levels(energy, row, _ONSET)[0]
    best = 0
    over_past = 0.0
    for band in range(BANDS - 1):
        over = after[band] - np.nanmax(past[:, band])
        if over > over_past:
            best = band
            over_past = over
    if not over_past:
        return 0.0, 0.0, 0.0
    horizontal = after[BANDS + best] - after[best]
    top_band = after[BANDS - 1] - known_median(past[:, BANDS - 1].copy())
    return (
        min(over_past, MOST_OVER_PAST),
        -1.0 if math.isnan(horizontal) else min(max(horizontal, -3.0), 1.0),
        0.0 if math.isnan(top_band) else min(max(top_band, 0.0), 3.0),
    )
