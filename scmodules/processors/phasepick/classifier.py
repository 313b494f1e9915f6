"""Decide whether a candidate is an onset, and time it."""

import math
from typing import NamedTuple

import numpy as np

from scmodules.methods.onsets import artefacts, p_timing
from scmodules.methods.onsets.detector import analyzers, distant_score, p_features
from scmodules.methods.onsets.network import Reading
from scmodules.methods.onsets.odds import with_odds
from scmodules.methods.onsets.proposals import Onset, combine
from scmodules.methods.trees.model import Model
from scmodules.model import Refusal
from scmodules.processors.phasepick.lone_s import SEEN_SCORE
from scmodules.processors.phasepick.scanner import Candidate, Peak, Peaks
from scmodules.scales import NORMAL, SLOW, Scale
from scmodules.settings.phasepick import USUAL_LONE_S_SCORE, PhasePickStation

SEARCH_FACTOR = 0.6
"""What a second look leaves of the threshold mode's trigger level."""
CODA_S = 30.0
SCREEN_SHARE = 0.6
"""The screen passes a peak whose chance of being P is this share of the least score that could matter."""
S_SCREEN_SHARE = 0.3
"""The same, for its chance of being a lone S."""
HOPELESS = 0.98
"""What the trees take for noise with this chance is not shown to the net."""
POOLED_ODDS = 0.55
"""The net has been shown more onsets, for their share, than continuous records hold. So it is too ready to see P."""
CLIPPING_SNR, CLIPPING_ODDS = 100.0, 10.0
"""An onset that clips and is that far above what came before is P, though its shape is lost. Its odds rise so much."""
UNRESOLVED_HZ, UNRESOLVED_SHARE, UNRESOLVED_ODDS = 30.0, 0.3, 0.65
"""An onset whose frequency is above that, and above that share of the sampling rate, is mostly the skirt of something
that the record cannot hold, such as a footstep. The scorer's odds for it are multiplied by the last."""


class Classification(NamedTuple):
    """A candidate's score, and why it is no pick if it is none."""

    score: float
    refusal: Refusal | None = None
    near_miss: bool = False
    """Refused, but good enough if an origin predicts it."""
    s_score: float = 0.0


class OnsetClassifier:
    """Screens, scores and times candidates at one scale, by the model or by the published analyzers."""

    def __init__(self, settings: PhasePickStation, model: Model | None, scale: Scale) -> None:
        self._settings, self._scale = settings, scale
        self._model = model if settings.uses_model else None
        self._network = self._model.network if self._model and scale == NORMAL else None
        """At the other scales it does worse than the trees alone."""
        self.seeks_s = bool(self._network) and settings.lone_s and "P" in settings.phases
        self._least_p = SCREEN_SHARE * min(settings.min_score, settings.search_min_score)
        lone_s_score = settings.lone_s_min_score or USUAL_LONE_S_SCORE
        self._least_s = S_SCREEN_SHARE * lone_s_score if self.seeks_s else math.inf
        self._read: tuple[Candidate, Reading | None] | None = None

    def screen(self, peaks: Peaks) -> list[Refusal | None]:
        """Refuse, on the cheap features alone, what is plainly not P."""
        found = self._model["P screen"].probabilities(peaks.features()).tolist() if self._model else [None] * len(peaks)
        if self._scale == SLOW:
            return list(map(self._screen_slow, peaks, found))
        return [chances and self._screen_chances(*chances) for chances in found]

    def _screen_slow(self, peak: Peak, chances: list[float] | None) -> Refusal | None:
        if peak.row < distant_score.LEAST_PAST_FRAMES:
            return Refusal("too soon after the start")
        if (contrast := distant_score.contrast(peak.energy, peak.row)) is None:
            return Refusal("no louder than the last minutes")
        if chances is None:
            return Refusal("taken for noise") if contrast.score(0.5) < 0.5 else None
        return self._screen_chances(contrast.score(chances[0]), *chances[1:])

    def _screen_chances(self, p: float, s: float, noise: float) -> Refusal | None:
        if p >= self._least_p or s >= self._least_s:
            return None
        return Refusal("taken for S") if s > noise else Refusal("taken for noise")

    def scored(self, candidates: list[Candidate | None]) -> list[Candidate | None]:
        """With their chances. The trees take eight for the cost of one."""
        rows = [each.features for each in candidates if each]
        if self._model is None or not rows:
            return candidates
        found = iter(self._model["P scorer"].probabilities(np.array(rows)).tolist())
        return [each and Candidate(*each[:-1], next(found)) for each in candidates]

    def classify(self, candidate: Candidate, since_pick_s: float) -> Classification:
        if self._model is None:
            return self._by_threshold(candidate, since_pick_s)
        chances = candidate.chances
        if reading := self.reading(candidate) if chances[2] < HOPELESS else None:
            chances = reading.pooled(chances)
        p, s, noise = chances
        if self._clips_at_once(candidate):
            p, s, noise = (each / (1 + (CLIPPING_ODDS - 1) * p) for each in (CLIPPING_ODDS * p, s, noise))
        if self._scale == SLOW:
            p = candidate.contrast.score(p) if candidate.contrast else 0.0
        else:
            odds = (UNRESOLVED_ODDS if _is_unresolved(candidate) else 1.0) * (POOLED_ODDS if reading else 1.0)
            p = with_odds(p, odds)
        if p >= self._settings.min_score and not (self.seeks_s and s >= SEEN_SCORE):
            return Classification(p)
        refusal = "score too low" if p >= max(s, noise) else "taken for S" if s > noise else "taken for noise"
        return Classification(p, Refusal(refusal), p >= self._settings.search_min_score and s < 0.5, s)

    def reading(self, candidate: Candidate) -> Reading | None:
        """None where the net would err: it takes a clipped P for S, and one with a filter's precursor for a spike."""
        if self._network and not (self._read and self._read[0] is candidate):
            snippet = candidate.snippet
            plain = not (candidate.clipped or artefacts.after_precursor(snippet.motion[:, 0], snippet.first_onset[0]))
            self._read = (
                candidate,
                self._network.read(snippet.motion, snippet.rate_hz, snippet.centre) if plain else None,
            )
        return self._read[1] if self._read else None

    def forget(self) -> None:
        """The net's reading of the last candidate, which is too large to keep for every sensor."""
        self._read = None

    def _clips_at_once(self, candidate: Candidate) -> bool:
        """Never with a model of format 1, which picks as it was released."""
        snippet = candidate.snippet
        return bool(self._network) and candidate.clipped and snippet.snr(snippet.first_onset[0]) > CLIPPING_SNR

    def _by_threshold(self, candidate: Candidate, since_pick_s: float) -> Classification:
        snippet, factor = candidate.snippet, self._settings.factor
        onset = snippet.first_onset[0]
        channels = p_features.crossings(snippet, onset, factor)
        score = channels[0].peak_ratio / (channels[0].peak_ratio + factor)
        energy = np.square(snippet.banded[onset : onset + snippet.samples(0.5)]).sum(axis=0)
        if since_pick_s < CODA_S and energy[1] + energy[2] > 2 * energy[0]:
            return Classification(score, Refusal("taken for S"))
        if objection := channels[0].objection():
            refusal = Refusal(f"{objection} analyzer")
        elif not analyzers.vote(channels, self._settings.votes):
            refusal = Refusal("channel vote")
        else:
            return Classification(score)
        return Classification(
            score, refusal, not p_features.crossings(snippet, onset, SEARCH_FACTOR * factor)[0].objection()
        )

    def onset(self, candidate: Candidate) -> Onset:
        if self._model is None or self._settings.timing != "combined":
            return p_timing.plain_onset(candidate.snippet, self._settings.timing)
        proposals, features = p_timing.propose(candidate.snippet)
        chances, reading = self._model["P timer"].probabilities(features), self.reading(candidate)
        onset = combine(proposals, chances, candidate.snippet.rate_hz, p_timing.METHODS)
        return reading.onset("P", onset) if reading else onset

    def explain(self, candidate: Candidate, wave: str = "P") -> str:
        if self._model is None:
            found = p_features.crossings(candidate.snippet, candidate.snippet.first_onset[0], self._settings.factor)[0]
            tone = f" at {found.frequency_hz / self._scale.stretch:.1f} Hz" if math.isfinite(found.frequency_hz) else ""
            return f"{found.peak_ratio:.1f} times the noise; {found.lobes} threshold crossings{tone}"
        text = self._model["P scorer"].explain(candidate.features, p_features.CLASSES.index(wave))
        if reading := self.reading(candidate):
            text += f"; {reading.explain(wave)}"
        if self._clips_at_once(candidate):
            text += f"; clips at once {math.log(CLIPPING_ODDS):+.1f}"
        if self._scale != SLOW and wave == "P" and _is_unresolved(candidate):
            return f"{text}; at the top of the recorded band {math.log(UNRESOLVED_ODDS):+.1f}"
        return f"{text}; {candidate.contrast.explain()}" if candidate.contrast else text


def _is_unresolved(candidate: Candidate) -> bool:
    snippet = candidate.snippet
    return snippet.frequency_hz > max(UNRESOLVED_HZ, UNRESOLVED_SHARE * snippet.rate_hz)
