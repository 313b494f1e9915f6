"""The decision alone: no records, no model."""

import numpy as np
import pytest

from scmodules.processors.phasepick.decision import History, Rules, decide
from scmodules.processors.phasepick.evidence import Evidence
from scmodules.scales import NORMAL, SLOW
from scmodules.times import SECOND, to_ns

RULES = Rules(least_score=0.55, least_lone_s_score=0.6, dead_time_s=1.0, running=(NORMAL, SLOW))


def p(time_s, scale=NORMAL, frequency_hz=8.0, level_before=lambda time_ns: np.zeros(8), **more):
    return Evidence("P", 0.95, to_ns(time_s), to_ns(time_s), scale, frequency_hz, level_before)._replace(**more)


def weak_p(time_s, score=0.3):
    return p(time_s, score=score, refusal="score too low", score_before_s=score + 0.4)


def s(time_s, peak=1.0, **more):
    return p(time_s, wave="S", refusal="taken for S", horizontal_peak=peak, can_stand_alone=True)._replace(**more)


def outcomes(*candidates):
    history, found = History(), []
    for each in candidates:
        history, refusal, picked = decide(each, history, RULES)
        found.append(f"{picked.wave} {picked.time_ns / SECOND:g}" if picked else refusal)
    return found


def loud_after(time_s):
    return lambda time_ns: np.full(8, 3.0 * (time_ns > to_ns(time_s)))


@pytest.mark.parametrize(
    ("candidates", "expected"),
    [
        ((p(10), p(10.5), p(12)), ["P 10", "within the dead time", "P 12"]),
        ((p(10), s(13), s(20)), ["P 10", "taken for S", "S 20"]),
        ((p(10), s(13), s(20, peak=5.0)), ["P 10", "taken for S", "taken for S"]),
        ((p(10), s(13, score=0.6), s(14)), ["P 10", "taken for S", "taken for S"]),
        ((p(10), s(50)), ["P 10", "S 50"]),
        ((p(10, frequency_hz=3.0), s(50)), ["P 10", "taken for S"]),
        ((weak_p(8, 0.2), weak_p(10), s(13)), ["score too low", "score too low", "P 10"]),
        ((weak_p(10), s(30)), ["score too low", "S 30"]),
        ((s(13, can_stand_alone=False),), ["taken for S"]),
        ((p(11.5), s(10), s(15)), ["P 11.5", "S 10", "taken for S"]),  # a first look overtakes an earlier S
        ((s(10), p(10.013)), ["S 10", "within the dead time"]),
        ((p(10, frequency_hz=0.5),), ["left to the slow scale"]),
        ((p(10), p(11.5, SLOW)), ["P 10", "picked at the normal scale"]),
        ((p(10, SLOW, 0.8), p(60, frequency_hz=1.5), p(70)), ["P 10", "in the coda of an earlier pick", "P 70"]),
        ((p(10), p(60, SLOW, 1.0, loud_after(10))), ["P 10", "in the coda of an earlier pick"]),
        ((p(10), p(60, SLOW, 1.0, loud_after(10), dominant=True)), ["P 10", "P 60"]),
        ((p(10), p(60, SLOW, 1.0)), ["P 10", "P 60"]),
        ((p(10, artefact="a tone"), p(11, SLOW)), ["a tone", "a tone or calibration at a faster scale"]),
    ],
)
def test_what_is_picked(candidates, expected):
    assert outcomes(*candidates) == expected


def test_no_two_picks_of_a_sensor_are_within_the_dead_time_and_the_past_is_never_changed():
    rng = np.random.default_rng(0)
    history, picked_ns = History(), []
    for time_s in np.cumsum(rng.exponential(2.0, 3000)):
        new = (p, weak_p, s)[rng.integers(3)](time_s)
        decision = decide(new, history, RULES)
        assert decide(new, history, RULES) == decision
        history = decision.history
        picked_ns += [decision.picked.time_ns] if decision.picked else []
    assert len(picked_ns) > 500 and np.diff(sorted(picked_ns)).min() >= SECOND
    assert len(history.picks) < 300
