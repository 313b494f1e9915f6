"""Score and time candidates by a fitted model."""

import math
from collections.abc import Sequence

import numpy as np

from scmodules.methods.onsets import artefacts, first_motion, p_timing
from scmodules.methods.onsets.detector import p_features
from scmodules.methods.onsets.detector.distant_score import DistantFeatures
from scmodules.methods.onsets.network import Reading
from scmodules.methods.onsets.odds import Signs
from scmodules.methods.onsets.proposals import Onset, combine
from scmodules.methods.trees.model import POLARITY, Model
from scmodules.model import Refusal
from scmodules.processors.phasepick.classifier import (
    TAKEN_FOR_NOISE,
    TAKEN_FOR_S,
    Classification,
    OnsetClassifier,
    Polarity,
    contrast_of,
    is_in_precursor,
)
from scmodules.processors.phasepick.detection import Detection
from scmodules.processors.phasepick.scanner import Candidate, Peak, Peaks
from scmodules.scales import Scale
from scmodules.settings.phasepick import USUAL_LONE_S_SCORE, PhasePickStation

SCREEN_SHARE = 0.6
"""The screen passes a peak whose chance of being P is this share of the least score that could matter."""
S_SCREEN_SHARE = 0.3
"""The same, for its chance of being a lone S."""
FIRST_LOOK_SCREEN = 0.3
"""A peak that the screen gives less is not worth a first look."""
PLAIN_NOISE = 0.98
"""What the trees take for noise with this chance is not shown to the net."""
S_SCORE = 0.5
"""A candidate that is more likely S than not counts as one."""
CLIPPING_SNR = 100.0
"""An onset that clips and is this far above what came before has lost its shape."""
UNRESOLVED_HZ, UNRESOLVED_SHARE = 30.0, 0.3
"""An onset is unresolved if its frequency is above the first, and above that share of the sampling rate."""
DECIDABLE = 0.75
"""A first motion that is less sure is not stated."""
SIGN_WORDS = {
    "first_look": "a first look",
    "clips_at_once": "clips at once",
    "unresolved": "at the top of the recorded band",
}


class ModelClassifier(OnsetClassifier):
    """The score is the probability of P, by the trees, the waveform net and the model's odds."""

    name = "scorer"

    def __init__(self, settings: PhasePickStation, scale: Scale, model: Model) -> None:
        super().__init__(settings, scale)
        self._model = model
        self._network = model.network if scale.p_network else None
        self._seeks_s = bool(self._network) and settings.lone_s and "P" in settings.phases
        self.takes_first_looks = scale.first_look and model.knows_first_looks and settings.least_early_score < 1
        self.before_s_odds = model.odds.before_s if self._seeks_s and settings.looks_back else 0.0
        self._least_p = SCREEN_SHARE * min(settings.min_score, settings.search_min_score)
        lone_s_score = settings.lone_s_min_score or USUAL_LONE_S_SCORE
        self._least_s = S_SCREEN_SHARE * lone_s_score if self._seeks_s else math.inf

    def screen(self, peaks: Peaks) -> list[Refusal | None]:
        chances = self._model["P screen"].probabilities(peaks.features()).tolist()
        if peaks.is_first_look:
            return [None if p >= FIRST_LOOK_SCREEN else TAKEN_FOR_NOISE for p, _, _ in chances]
        if self._scale.picks_in_coda:
            return [self._screen_chances(*own) for own in chances]
        return list(map(self._screen_distant, peaks, chances))

    def _screen_distant(self, peak: Peak, chances: list[float]) -> Refusal | None:
        contrast = contrast_of(peak)
        if not isinstance(contrast, DistantFeatures):
            return contrast
        p, s, noise = chances
        return self._screen_chances(contrast.score(p, self._model.odds.distant), s, noise)

    def _screen_chances(self, p: float, s: float, noise: float) -> Refusal | None:
        if p >= self._least_p or s >= self._least_s:
            return None
        return _taken_for(s, noise)

    def scored(self, candidates: list[Candidate | None]) -> list[Candidate | None]:
        """Return them with the trees' chances. The trees take eight for the cost of one."""
        rows = [each.features for each in candidates if each]
        if not rows:
            return candidates
        found = iter(self._model["P scorer"].probabilities(np.array(rows)).tolist())
        return [each and each._replace(chances=next(found)) for each in candidates]

    def opinion(self, detection: Detection) -> tuple[Sequence[float], Signs]:
        """Return the chances of P, S and noise by the trees and the net, and the signs that the odds weigh."""
        chances = detection.candidate.chances
        reading = self._reading(detection) if chances[2] < PLAIN_NOISE else None
        if reading:
            chances = reading.pooled(chances)
        return chances, _signs_of(detection.candidate)._replace(read_by_network=bool(reading))

    def classify(self, detection: Detection, in_coda: bool) -> Classification:
        odds = self._model.odds
        (p, s, noise), signs = self.opinion(detection)
        if signs.clips_at_once:  # what P gains, S and noise lose
            total = 1 + (odds.clips_at_once - 1) * p
            s = s / total
            noise = noise / total
        if self._scale.picks_in_coda:
            p = odds.score(p, signs)
        else:
            contrast = detection.candidate.contrast
            p = contrast.score(p, odds.distant) if contrast else 0.0
        is_s = self._seeks_s and s >= S_SCORE
        if p >= self._settings.min_score and not is_s:
            return Classification(p)
        refusal = Refusal("score too low") if p >= max(s, noise) else _taken_for(s, noise)
        near_miss = p >= self._settings.search_min_score and s < S_SCORE
        return Classification(p, refusal, near_miss, s if is_s else 0.0)

    def _reading(self, detection: Detection) -> Reading | None:
        if self._network and not detection.reading:
            snippet = detection.candidate.snippet
            if self._model.knows_distortions or not _is_distorted(detection.candidate):
                detection.reading = self._network.read(snippet.motion, snippet.rate_hz, snippet.centre)
        return detection.reading

    def _time_p(self, detection: Detection) -> Onset:
        if self._settings.timing != "combined":
            return super()._time_p(detection)
        snippet = detection.candidate.snippet
        proposals, features = p_timing.propose(snippet)
        onset = combine(proposals, self._model["P timer"].probabilities(features), snippet.rate_hz, p_timing.METHODS)
        reading = self._reading(detection)
        return reading.onset("P", onset) if reading else onset

    def s_onset(self, detection: Detection) -> Onset | None:
        reading = self._reading(detection)
        return reading.onset("S") if reading else None

    def _first_motion(self, detection: Detection, onset: Onset) -> Polarity:
        if POLARITY not in self._model.forests:
            return super()._first_motion(detection, onset)
        if is_in_precursor(detection.candidate.snippet.motion[:, 0], round(onset.sample)):
            return Polarity(0)
        sign, features = first_motion.read(detection.candidate.snippet, onset)
        as_read, reverse = self._model[POLARITY].probabilities(features[None])[0].tolist()
        probability = min(round(max(as_read, reverse), 2), 0.99)
        if probability < DECIDABLE:
            return Polarity(0)
        return Polarity(sign if as_read > reverse else -sign, probability)

    def explain(self, detection: Detection, wave: str = "P") -> str:
        candidate = detection.candidate
        odds = self._model.odds
        parts = [self._model["P scorer"].explain(candidate.features, p_features.CLASSES.index(wave))]
        reading = self._reading(detection)
        if reading:
            parts.append(reading.explain(wave))
        if candidate.contrast:
            parts.append(candidate.contrast.explain(odds.distant))
        elif wave == "P":
            signs = _signs_of(candidate)
            held = {words: getattr(odds, name) for name, words in SIGN_WORDS.items() if getattr(signs, name)}
            parts += [f"{words} {math.log(factor):+.1f}" for words, factor in held.items()]
        return "; ".join(parts)


def _taken_for(s: float, noise: float) -> Refusal:
    return TAKEN_FOR_S if s > noise else TAKEN_FOR_NOISE


def _signs_of(candidate: Candidate) -> Signs:
    snippet = candidate.snippet
    return Signs(
        first_look=candidate.is_first_look,
        clips_at_once=candidate.clipped and snippet.snr(snippet.rough_onset) > CLIPPING_SNR,
        unresolved=snippet.frequency_hz > max(UNRESOLVED_HZ, UNRESOLVED_SHARE * snippet.rate_hz),
    )


def _is_distorted(candidate: Candidate) -> bool:
    """Return whether it clips or has a precursor.

    A net that was never shown these takes a clipped P for S, and one with a filter's precursor for a spike.
    """
    snippet = candidate.snippet
    return bool(candidate.clipped or artefacts.after_precursor(snippet.motion[:, 0], snippet.rough_onset))
