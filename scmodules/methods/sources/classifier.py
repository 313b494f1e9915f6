"""From a record's features to the probability of each kind of source, and from several records to an event's."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scmodules.methods.sources.features import Description
from scmodules.methods.sources.known_blasts import KnownBlasts
from scmodules.methods.trees.forest import Forest
from scmodules.model import Array

KINDS = EARTHQUAKE, EXPLOSION, LANDSLIDE, SOUND = "earthquake", "explosion", "landslide", "atmospheric event"
"""In SeisComP's words."""
MOST_STRANGE = 5
"""This many features may lie beyond all that the model has seen. 1 in 300 held-out local records has more."""
LEAST_SNR = 3.5
"""In power. Steady noise alone reaches it in about one window of twenty."""
POOLING_POWER = 0.3
"""n stations weigh as much as n to this power independent ones, since they share the source and much of the path."""
DEPTH_DOUBT_KM = 2.5
"""Added to a depth's stated error, for the velocity model's."""
LEAST_SURFACE_ODDS = 0.1
"""About one stated depth in ten is wrong by more than its error allows."""


class Opinion(NamedTuple):
    """What one record says."""

    probabilities: Array | None
    """The probability of each of `KINDS`. None if it has nothing to say."""
    explanation: str


@dataclass(frozen=True, eq=False)
class SourceModel:
    """The trees, the range of each feature that they were fitted on, and a network's own blasts."""

    forest: Forest
    lows: Array
    highs: Array
    known: KnownBlasts = KnownBlasts()  # noqa: RUF009

    def opinion(self, described: Description, station: str) -> Opinion:
        features = described.features
        if described.snr < LEAST_SNR:
            return Opinion(None, "it does not stand out of the noise")
        strange = int(((features < self.lows) | (features > self.highs)).sum())
        if strange > MOST_STRANGE:
            return Opinion(None, f"it is unlike any record that the model knows, in {strange} measurements")
        probabilities = self.forest.probabilities(features[None])[0]
        explanation = self.forest.explain(features, int(probabilities.argmax()))
        if self.known.is_repeat(station, described.fingerprint):
            probabilities = with_blast_odds(probabilities, self.known.repeat_odds)
            explanation += f"; like a known blast {math.log(self.known.repeat_odds):+.1f}"
        return Opinion(probabilities, explanation)


def with_blast_odds(probabilities: Array, factor: float) -> Array:
    return _normalised(probabilities * np.where(np.equal(KINDS, EXPLOSION), factor, 1.0))


def pooled(stations: Sequence[Sequence[float] | Array]) -> Array:
    """Return an event's probabilities from those of its stations.

    >>> pooled([[0.2, 0.8], [0.2, 0.8]]).round(2).tolist()
    [0.15, 0.85]
    """
    logs = np.log(np.array(stations) + 1e-4).mean(axis=0) * len(stations) ** POOLING_POWER
    return _normalised(np.exp(logs - logs.max()))


def with_depth(probabilities: Array, depth_km: float, sigma_km: float) -> Array:
    """Weigh the probabilities by the depth.

    A depth can only count against a source at the surface, since many earthquakes are shallow.
    """
    sigmas = max(depth_km, 0.0) / math.hypot(sigma_km, DEPTH_DOUBT_KM)
    surface_odds = LEAST_SURFACE_ODDS + (1 - LEAST_SURFACE_ODDS) * math.exp(-(sigmas**2) / 2)
    return _normalised(probabilities * np.where(np.equal(KINDS, EARTHQUAKE), 1.0, surface_odds))


def verdict(probabilities: Array, least: float) -> tuple[str, float] | None:
    """Return the likeliest kind with its probability, or None if that is too low."""
    best = int(probabilities.argmax())
    probability = min(round(float(probabilities[best]), 2), 0.99)
    return (KINDS[best], probability) if probability >= least else None


def _normalised(weights: Array) -> Array:
    return weights / weights.sum()
