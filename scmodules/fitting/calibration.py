"""Fit a model's odds and its polarity forest to what it does on records that it has not seen."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import logit

from scmodules.fitting import augment
from scmodules.fitting.boosting import BoostingParameters, Example, Examples, fit_forest
from scmodules.fitting.clips import Clip
from scmodules.fitting.looks import Look, P, looks_at
from scmodules.methods.onsets import first_motion
from scmodules.methods.onsets.odds import Odds, Signs
from scmodules.methods.trees.model import OPTIONAL_FORESTS, POLARITY, Model
from scmodules.model import Array
from scmodules.processors.phasepick.detection import Detection
from scmodules.processors.phasepick.detector import detection_of
from scmodules.processors.phasepick.model_classifier import S_SCORE, ModelClassifier
from scmodules.processors.phasepick.pairing import LONGEST_S_P_S, LOOK_BACK_NS
from scmodules.processors.phasepick.scanner import LONGEST_DELAY_S
from scmodules.scales import NORMAL
from scmodules.settings.phasepick import PhasePickStation
from scmodules.times import SECOND, to_ns

PRIOR_WEIGHT = 3.0
"""A factor starts from its former value, with the weight of about a dozen doubtful candidates."""
POLARITY_BOOSTING = BoostingParameters(rounds=120, leaves=12, learning_rate=0.06, least_leaf=60)
POLARITY_COPIES = 6
"""The copies of each clip with a known polarity, in noise, in a coda or behind a small first pulse."""
LEAST_POLARITIES = 300
ON_TIME_S = 0.3
PLAIN_RATIO = 8.0
"""An unlabelled first motion is taken as known if it is this far out of the noise, and nothing goes before it."""


class Trial(NamedTuple):
    """A model's opinions of held-out candidates, beside the truth."""

    candidates: Array
    """A row for each: whether it is P, its weight, the log odds of P, its `Signs`, and whether a lone S follows."""
    polarities: Examples


class _Opinion(NamedTuple):
    look: Look
    detection: Detection
    p: float
    s: float
    signs: Signs


def trial_of(model: Model, clips: Sequence[Clip]) -> Trial:
    """Run the model on the clips as they are, and for polarities on varied copies too."""
    classifier = ModelClassifier(PhasePickStation(), NORMAL, model)
    clips = [_with_plain_polarities(clip) for clip in clips]
    rows = []
    polarities = []
    for clip in clips:
        opinions = _opinions(classifier, clip)
        before_s = {id(each) for each in _before_lone_s(opinions)}
        saturated = augment.saturate(clip, clip.random())  # real records seldom clip, so that factor needs copies
        clipped = (
            [e for e in _opinions(classifier, saturated) if e.signs.clips_at_once] if saturated is not clip else []
        )
        for each in (*opinions, *clipped):
            if each.look.weight and each.signs.read_by_network:
                log_odds = logit(np.clip(each.p, 1e-4, 1 - 1e-4))
                weight = each.look.weight * clip.weight
                rows.append((each.look.answer == P, weight, log_odds, *each.signs, id(each) in before_s))
        polarities += _polarity_examples(classifier, clip, opinions)
        for varied in _copies(clip, clips):
            polarities += _polarity_examples(classifier, varied, _opinions(classifier, varied, only_p=True))
    candidates = np.array(rows, float).reshape(-1, 4 + len(Signs._fields))
    return Trial(candidates, Examples.from_rows(polarities, len(first_motion.NAMES)))


def _opinions(classifier: ModelClassifier, clip: Clip, only_p: bool = False) -> list[_Opinion]:
    traces, looks = looks_at(clip, LONGEST_DELAY_S, first_looks=not only_p)
    looks = [look for look in looks if look.label or not only_p]
    opinions = []
    for look, candidate in zip(looks, classifier.scored([look.candidate for look in looks])):
        assert candidate
        detection = detection_of(candidate, traces, clip.sensor)
        (p, s, _), signs = classifier.opinion(detection)
        opinions.append(_Opinion(look, detection, p, s, signs))
    return opinions


def _before_lone_s(opinions: Sequence[_Opinion]) -> Iterator[_Opinion]:
    """Yield the best candidate before each S that has no likely P."""
    full = [each for each in opinions if not each.signs.first_look]
    for s in (each for each in full if each.s >= S_SCORE):
        lags = [(s.detection.rough_ns - each.detection.rough_ns, each) for each in full]
        if not any(0 < lag_ns < to_ns(LONGEST_S_P_S) and each.p > 0.5 for lag_ns, each in lags):
            before = [each for lag_ns, each in lags if lag_ns in LOOK_BACK_NS and each.s < S_SCORE]
            yield from sorted(before, key=lambda each: -each.p)[:1]


def _with_plain_polarities(clip: Clip) -> Clip:
    """Give the P labels that have no polarity the one that is beyond doubt, so that noisy copies can learn from it."""
    vertical = clip.traces()[0].motion.window(0, len(clip.motion))[:, 0]
    second = round(clip.rate_hz)

    def plain(time_ns: int) -> int:
        start = round((time_ns / SECOND - ON_TIME_S / 2) * clip.rate_hz)
        if not second < start < len(vertical) - second:
            return 0
        noise = vertical[start - second : start]
        after = vertical[start : start + round(ON_TIME_S * clip.rate_hz)] - noise[-1]
        first = int(np.argmax(np.abs(after) > PLAIN_RATIO * noise.std()))
        sign = np.sign(after[first])
        return int(sign) if first and (sign * after[:first]).min() > -2 * noise.std() else 0

    labels = tuple(
        label._replace(polarity=plain(label.time_ns)) if label.phase == "P" and not label.polarity else label
        for label in clip.labels
    )
    return replace(clip, labels=labels)


def _copies(clip: Clip, others: Sequence[Clip]) -> Iterator[Clip]:
    if not any(label.polarity for label in clip.labels):
        return
    rng = clip.random()
    for _ in range(POLARITY_COPIES):
        first, second = (others[number] for number in rng.integers(len(others), size=2))
        varied = augment.add_first_pulse(clip, first, rng) if rng.random() < 0.4 else clip
        yield augment.add_noise(varied, second, rng)


def _polarity_examples(classifier: ModelClassifier, clip: Clip, opinions: Sequence[_Opinion]) -> list[Example]:
    examples = []
    for look, detection, p, _, _ in opinions:
        if look.label and look.label.polarity and p > 0.3:
            onset = classifier.p_onset(detection)
            if abs(detection.time_ns(onset.sample) - look.label.time_ns) < to_ns(ON_TIME_S):
                sign, features = first_motion.read(detection.candidate.snippet, onset)
                examples.append((features, int(sign != look.label.polarity), clip.weight))
    return examples


def calibrated(model: Model, trials: Sequence[Trial], afresh: bool) -> Model:
    """Return the model with the odds and the polarity forest that fit those trials."""
    forests = dict(model.forests)
    examples = Examples.joined([trial.polarities for trial in trials])
    if len(examples.answers) >= LEAST_POLARITIES:
        start = None if afresh else forests.get(POLARITY)
        boosting = POLARITY_BOOSTING.for_adapting() if start else POLARITY_BOOSTING
        forests[POLARITY] = fit_forest(*OPTIONAL_FORESTS[POLARITY], boosting, examples, start)
    prior = Odds(distant=model.odds.distant) if afresh else model.odds
    return replace(model, forests=forests, odds=fit_odds(np.concatenate([each.candidates for each in trials]), prior))


def fit_odds(candidates: Array, prior: Odds) -> Odds:
    """Fit a logistic regression to rows as in `Trial.candidates`."""
    names = (*Signs._fields, "before_s")
    start = np.array([prior.sharpness, *(math.log(getattr(prior, name)) for name in names)])
    sides = np.where(candidates[:, 0], -1, 1)

    def loss(weights: Array) -> float:
        misfit = candidates[:, 1] @ np.logaddexp(0, sides * (candidates[:, 2:] @ weights))
        return float(misfit + PRIOR_WEIGHT * np.square(weights - start).sum() / 2)

    sharpness, *logs = minimize(loss, start, bounds=[(0.3, 3.0), *[(-4.0, 4.0)] * len(names)]).x.tolist()
    factors = {name: round(math.exp(value), 3) for name, value in zip(names, logs)}
    return Odds(**factors, sharpness=round(sharpness, 3), distant=prior.distant)
