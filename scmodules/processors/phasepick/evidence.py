"""All that the decision is told of one candidate."""

from collections.abc import Callable
from typing import NamedTuple

from scmodules.methods.onsets.odds import with_odds
from scmodules.methods.onsets.proposals import Onset
from scmodules.model import Array, Refusal
from scmodules.processors.phasepick.classifier import Classification
from scmodules.processors.phasepick.detection import Detection
from scmodules.processors.phasepick.detector import Detector
from scmodules.scales import Scale

S_PEAK_S = 0.5


class Evidence(NamedTuple):
    """A scored and timed candidate."""

    wave: str
    """P, or S if it is more likely that than anything else."""
    score: float
    """The probability that it is that wave."""
    time_ns: int
    rough_ns: int
    """Its time by the first estimate, which does not depend on the wave."""
    scale: Scale
    frequency_hz: float
    level_before: Callable[[int], Array]
    """Gives the log energy of each of this scale's bands just before a time."""
    refusal: Refusal | None = None
    """Why its own score is not enough."""
    score_before_s: float = 0.0
    """What a refused P would score if a lone S followed it."""
    at_gap_edge: bool = False
    artefact: Refusal | None = None
    dominant: bool = False
    """It is a plain P, and far louder than anything in the minutes before."""
    horizontal_peak: float = 0.0
    can_stand_alone: bool = False
    """It is an S that has been timed, on a sensor with horizontals."""
    timed: tuple[Detection, Onset] | None = None
    """What a pick is made of. The decision does not read it."""


def evidence_of(detection: Detection, found: Classification, detector: Detector, least_score: float) -> Evidence | None:
    """Return None for a candidate that can be of no use, which spares most of them the tests and the timing."""
    classifier = detector.classifier
    snippet = detection.candidate.snippet
    contrast = detection.candidate.contrast
    score_before_s = with_odds(found.score, classifier.before_s_odds) if classifier.before_s_odds else 0.0
    if found.s_score:
        onset = classifier.s_onset(detection)
    elif not found.refusal or score_before_s >= least_score:
        onset = classifier.p_onset(detection)
    elif found.near_miss:
        onset = None
    else:
        return None
    return Evidence(
        wave="S" if found.s_score else "P",
        score=found.s_score or found.score,
        time_ns=detection.time_ns(onset.sample) if onset else detection.rough_ns,
        rough_ns=detection.rough_ns,
        scale=detection.scale,
        frequency_hz=detection.frequency_hz,
        level_before=detector.level_before,
        refusal=found.refusal,
        score_before_s=score_before_s,
        at_gap_edge=detection.at_gap_edge,
        artefact=detector.artefact(detection),
        dominant=bool(contrast and contrast.is_dominant(found.score)),
        horizontal_peak=snippet.horizontal_peak(S_PEAK_S) if found.s_score else 0.0,
        can_stand_alone=bool(found.s_score and onset and snippet.three_component),
        timed=(detection, onset) if onset else None,
    )
