"""A record's NAFASS fingerprint, and the likeness of two."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scmodules.methods.fingerprints import nafass
from scmodules.model import Array

POINTS = 200
"""A record is reduced to about this many groups."""
LEAST_POINTS = 20
INTEGRAL_ERROR = 0.045
ENVELOPE_ERROR = 0.05
ENVELOPE_MODES = 15
MOST_MODES = 30
"""The most modes of both fits together, which bounds a fingerprint's size."""
GRID = 200
MOST_LAG = 0.06
"""The share of their length by which two curves may slide, since windows hang on predicted times."""


@dataclass(frozen=True)
class Fingerprint:
    """The fitted curves that stand for one record."""

    duration_s: float
    points: int
    scale: float
    """What the curves were divided by."""
    integral: nafass.Fit
    """The fit of the integrated upper envelope, which is what the paper fits."""
    envelope: nafass.Fit
    """The fit of the smoothed upper envelope itself, which tells records apart better."""
    beats: tuple[nafass.Beat, ...]

    def reconstruction(self) -> Array:
        """Return the reduced record, one value a group: the beats between the envelope and its mirror image."""
        return self.scale * self.envelope.curve(self.points) * nafass.beats_curve(list(self.beats), self.points)


def curves_of(samples: Array) -> tuple[Array, Array, float]:
    """Return the smoothed upper envelope with a peak of 1, the normalised beats, and the envelope's true peak."""
    upper, beats, lower = nafass.reduce(samples - samples.mean(), max(round(len(samples) / POINTS), 2))
    envelope = nafass.smooth(upper)
    scale = float(np.abs(envelope).max()) or 1.0
    return envelope / scale, nafass.normalised_beats(upper, beats, lower), scale


def take(samples: Array, rate_hz: float) -> Fingerprint | None:
    """Return a record's fingerprint, or None if it has too few samples."""
    if len(samples) < 2 * LEAST_POINTS or not np.ptp(samples):
        return None
    envelope, beats, scale = curves_of(samples)
    integral = nafass.fit(nafass.integrate(envelope), INTEGRAL_ERROR)
    pieces = tuple(nafass.fit_beats(beats))
    return Fingerprint(
        len(samples) / rate_hz,
        len(envelope),
        scale,
        integral,
        nafass.fit(envelope, ENVELOPE_ERROR, min(ENVELOPE_MODES, MOST_MODES - integral.modes)),
        pieces,
    )


def errors(fingerprint: Fingerprint, samples: Array) -> tuple[float, float]:
    """Return the relative errors of the integral and of the envelope."""
    envelope = curves_of(samples)[0]
    return (
        nafass.relative_error(nafass.integrate(envelope), fingerprint.integral.curve(len(envelope))),
        nafass.relative_error(envelope, fingerprint.envelope.curve(len(envelope))),
    )


def shapes(fingerprints: Sequence[Fingerprint]) -> Array:
    """Return a row for each, for `likeness`. Curves are compared, since a collinear basis has unstable coefficients."""
    curves = np.array([each.envelope.curve(GRID) for each in fingerprints])
    curves -= curves.mean(axis=1, keepdims=True)
    return curves / np.maximum(np.linalg.norm(curves, axis=1, keepdims=True), 1e-12)


def likeness(some: Array, others: Array) -> Array:
    """Return the best correlation of each row of `shapes` with each of the others, over small lags."""
    best = some @ others.T
    for lag in range(1, round(MOST_LAG * GRID) + 1):
        best = np.maximum(best, np.maximum(some[:, lag:] @ others[:, :-lag].T, some[:, :-lag] @ others[:, lag:].T))
    return best
