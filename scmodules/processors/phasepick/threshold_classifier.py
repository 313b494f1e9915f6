"""Score candidates by the published analyzers and the channel vote, which need no model."""

import math

import numpy as np

from scmodules.methods.onsets.detector import analyzers, p_features
from scmodules.methods.onsets.detector.distant_score import DistantFeatures
from scmodules.model import Refusal
from scmodules.processors.phasepick.classifier import (
    TAKEN_FOR_NOISE,
    TAKEN_FOR_S,
    Classification,
    OnsetClassifier,
    contrast_of,
)
from scmodules.processors.phasepick.detection import Detection
from scmodules.processors.phasepick.scanner import Peak, Peaks

SEARCH_FACTOR = 0.6
"""What a second look leaves of the trigger level."""
DISTANT_WEIGHTS = (-0.38, 0.0, 2.28, -1.07, -1.92)
"""The weights that were fitted for the model of format 2, without the scorer's opinion."""


class ThresholdClassifier(OnsetClassifier):
    """The score is 0.5 at the trigger level, and tends to 1 above it."""

    name = "threshold"

    def screen(self, peaks: Peaks) -> list[Refusal | None]:
        return [None if self._scale.picks_in_coda else _unlike_distant_p(peak) for peak in peaks]

    def classify(self, detection: Detection, in_coda: bool) -> Classification:
        snippet = detection.candidate.snippet
        factor = self._settings.factor
        onset = snippet.rough_onset
        channels = p_features.crossings(snippet, onset, factor)
        score = channels[0].peak_ratio / (channels[0].peak_ratio + factor)
        vertical, north, east = np.square(snippet.banded[onset : onset + snippet.samples(0.5)]).sum(axis=0)
        if in_coda and north + east > 2 * vertical:
            return Classification(score, TAKEN_FOR_S)
        objection = channels[0].objection()
        if objection:
            refusal = Refusal(f"{objection} analyzer")
        elif not analyzers.vote(channels, self._settings.votes):
            refusal = Refusal("channel vote")
        else:
            return Classification(score)
        keener = p_features.crossings(snippet, onset, SEARCH_FACTOR * factor)[0]
        return Classification(score, refusal, near_miss=not keener.objection())

    def explain(self, detection: Detection, wave: str = "P") -> str:
        snippet = detection.candidate.snippet
        found = p_features.crossings(snippet, snippet.rough_onset, self._settings.factor)[0]
        tone = f" at {found.frequency_hz / self._scale.stretch:.1f} Hz" if math.isfinite(found.frequency_hz) else ""
        return f"{found.peak_ratio:.1f} times the noise; {found.lobes} threshold crossings{tone}"


def _unlike_distant_p(peak: Peak) -> Refusal | None:
    contrast = contrast_of(peak)
    if not isinstance(contrast, DistantFeatures):
        return contrast
    return TAKEN_FOR_NOISE if contrast.score(0.5, DISTANT_WEIGHTS) < 0.5 else None
