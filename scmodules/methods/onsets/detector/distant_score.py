"""The chance that a candidate at the slow scale is the P of a regional or distant earthquake.

The scorer was fitted to local earthquakes. In slow motion it undervalues the plain, low wavelet of a distant P, and
accepts every local burst a second time. A logistic regression weighs its opinion with three features that tell the two
apart. `python -m benchmarks.distant` fits the weights, and scores them with each set held out.
"""

import math
from typing import NamedTuple

import numpy as np

from scmodules.methods.conditioning.filter_bank import BANDS
from scmodules.methods.conditioning.levels import log_levels
from scmodules.model import Array

LEAST_PAST_FRAMES = 60
"""Any less says too little of the noise, and may be the taper of a record that was cut."""
ONSET_FRAMES = 26
MOST_OVER_PAST = 3.0
WEIGHTS = (-0.38, 1.36, 2.28, -1.07, -1.92)
"""Of a constant, the scorer's log odds, and the fields of `DistantFeatures`."""

_AFTER = np.array([0, ONSET_FRAMES])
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
        chance_of_p = min(max(chance_of_p, 0.001), 0.99)
        return 1.0, math.log(chance_of_p / (1 - chance_of_p)), *self

    def score(self, chance_of_p: float) -> float:
        return 1 / (1 + math.exp(-sum(weight * value for weight, value in zip(WEIGHTS, self.inputs(chance_of_p)))))

    def is_dominant(self, score: float) -> bool:
        """Whether it is a P beyond doubt, even in another event's coda."""
        return self.over_past >= MOST_OVER_PAST and score >= 0.9

    def explain(self) -> str:
        shares = zip(("over the past", "steepness", "high frequencies"), WEIGHTS[2:], self)
        return "as a distant P: " + ", ".join(f"{name} {weight * value + 0.0:+.1f}" for name, weight, value in shares)


def contrast(energy: Array, row: int) -> DistantFeatures | None:
    """None if the onset at that row is no louder than its past, as in any coda."""
    after, past = log_levels(energy, row, _AFTER)[0], log_levels(energy, row, _PAST)
    over_past = np.fmax((after - np.fmax.reduce(past))[: BANDS - 1], 0.0)
    band = int(over_past.argmax())
    if not over_past[band]:
        return None
    horizontal, top = float(after[BANDS + band] - after[band]), past[:, BANDS - 1]
    top_band = float(after[BANDS - 1] - np.median(top[top == top])) if (top == top).any() else math.nan
    return DistantFeatures(
        min(float(over_past[band]), MOST_OVER_PAST),
        min(max(horizontal, -3.0), 1.0) if horizontal == horizontal else -1.0,
        min(max(top_band, 0.0), 3.0) if top_band == top_band else 0.0,
    )
