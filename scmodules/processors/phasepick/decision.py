"""Whether a candidate becomes a pick: a pure function of what is known of it and of the sensor's recent history."""

from typing import NamedTuple

from scmodules.model import Refusal
from scmodules.processors import coda
from scmodules.processors.phasepick import precedence
from scmodules.processors.phasepick.classifier import TAKEN_FOR_S
from scmodules.processors.phasepick.detector import GAP_EDGE
from scmodules.processors.phasepick.evidence import Evidence
from scmodules.processors.phasepick.pairing import Pairing
from scmodules.processors.phasepick.precedence import PickedOnset
from scmodules.scales import SLOW, Scale
from scmodules.times import NEVER


class Rules(NamedTuple):
    """The operator's thresholds, and the scales that work on this sensor."""

    least_score: float
    least_lone_s_score: float
    dead_time_s: float
    running: tuple[Scale, ...]


class History(NamedTuple):
    """What one sensor has shown in the last minutes."""

    picks: tuple[PickedOnset, ...] = ()
    pairing: Pairing = Pairing()
    artefact_ns: int = -NEVER

    def with_pick(self, new: Evidence, rules: Rules) -> "History":
        oldest_ns = new.time_ns - SLOW.to_ns(max(2 * coda.CODA_S, rules.dead_time_s))
        recent = (old for old in self.picks if old.time_ns >= oldest_ns)
        return self._replace(picks=(*recent, PickedOnset(new.time_ns, new.scale, new.frequency_hz)))

    def is_in_coda(self, time_ns: int, scale: Scale) -> bool:
        return any(old.scale == scale and coda.may_last(abs(time_ns - old.time_ns), scale) for old in self.picks)


class Decision(NamedTuple):
    """What becomes of a candidate."""

    history: History
    """The history as it is afterwards."""
    refusal: Refusal | None = None
    picked: Evidence | None = None
    """The candidate itself, or an earlier P that it has brought out."""


def decide(new: Evidence, history: History, rules: Rules) -> Decision:
    if new.at_gap_edge:
        return Decision(history, GAP_EDGE)
    if abs(new.rough_ns - history.artefact_ns) < new.scale.to_ns(new.scale.artefact_reach_s):
        return Decision(history, Refusal("a tone or calibration at a faster scale"))
    if new.artefact:
        return Decision(history._replace(artefact_ns=new.rough_ns), new.artefact)
    return _decide_s(new, history, rules) if new.wave == "S" else _decide_p(new, history, rules)


def _decide_p(new: Evidence, history: History, rules: Rules) -> Decision:
    if not new.refusal:
        paired = history._replace(pairing=history.pairing.with_p(new))
        claim = _claim(new, paired, rules)
        return claim if claim.picked else claim._replace(history=history)
    if new.score_before_s >= rules.least_score:
        history = history._replace(pairing=history.pairing.with_weak_p(new))
    return Decision(history, new.refusal)


def _decide_s(new: Evidence, history: History, rules: Rules) -> Decision:
    """Decide on an S. An S that no P accounts for brings out the weak P before it, or else is picked itself."""
    pairing, is_lone = history.pairing.with_s(new)
    if not is_lone:
        return Decision(history._replace(pairing=pairing), TAKEN_FOR_S)
    history = history._replace(pairing=pairing._replace(weak=()))
    weak = pairing.weak_p_of(new)
    if weak:
        claim = _claim(weak._replace(score=weak.score_before_s), history, rules)
        if claim.picked:
            return claim._replace(refusal=TAKEN_FOR_S)
    if new.can_stand_alone and new.score >= rules.least_lone_s_score:
        return _claim(new, history, rules)
    return Decision(history, TAKEN_FOR_S)


def _claim(new: Evidence, history: History, rules: Rules) -> Decision:
    """Pick it, unless another pick or scale has precedence."""
    objection = precedence.objection(new, history.picks, rules.running, rules.dead_time_s)
    if objection:
        return Decision(history, objection)
    return Decision(history.with_pick(new, rules), picked=new)
