"""The examples of the three forests that screen, score and time P."""

import numpy as np

from scmodules.fitting.boosting import BoostingParameters, Example
from scmodules.fitting.clips import Clip
from scmodules.fitting.looks import looks_at
from scmodules.methods.onsets import p_timing
from scmodules.methods.onsets.detector.p_features import NAMES
from scmodules.methods.onsets.proposals import MISS_EDGES_S
from scmodules.processors.phasepick.scanner import LONGEST_DELAY_S
from scmodules.times import SECOND

PARAMETERS = {
    "P screen": BoostingParameters(rounds=40, leaves=16, learning_rate=0.25),
    "P scorer": BoostingParameters(rounds=220, leaves=28, learning_rate=0.1),
    "P timer": BoostingParameters(rounds=80, leaves=15, learning_rate=0.2, least_leaf=2000, input_share=0.5),
}
HURRIED_SHARE, HURRIED_DELAY_S = 0.08, 1.5
"""This share of the clips is scored with that short delay, so that one model also serves a short `maxDelay`."""
FIRST_LOOK_SHARE = 0.4
_USED = np.not_equal(NAMES, "sensor: seconds before")
"""That feature tells where a record starts. It is measured only for the models that earlier releases fitted."""


def examples_of(clip: Clip) -> dict[str, list[Example]]:
    rng = clip.random()
    max_delay_s = HURRIED_DELAY_S if rng.random() < HURRIED_SHARE else LONGEST_DELAY_S
    _, looks = looks_at(clip, max_delay_s, first_looks=rng.random() < FIRST_LOOK_SHARE)
    judged = [look for look in looks if look.weight]
    for_timer: list[Example] = []
    for look in judged:
        if look.label and clip.timed:
            proposals, features = p_timing.propose(look.candidate.snippet)
            errors_s = look.label.time_ns / SECOND - (look.candidate.start + proposals) / clip.rate_hz
            for_timer += [(row, bin_, 1.0) for row, bin_ in zip(features, np.digitize(errors_s, MISS_EDGES_S))]
    return {
        "P screen": [(look.peak.features(), look.answer, look.weight) for look in judged],
        "P scorer": [(look.candidate.features * _USED, look.answer, look.weight) for look in judged],
        "P timer": for_timer,
    }
