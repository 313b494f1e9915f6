"""What a way of scoring candidates must answer, and the parts that the model and the analyzers share."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from scmodules.methods.amplitudes import half_cycles
from scmodules.methods.onsets import artefacts, p_timing
from scmodules.methods.onsets.detector import distant_score
from scmodules.methods.onsets.detector.distant_score import DistantFeatures
from scmodules.methods.onsets.proposals import Onset
from scmodules.model import Array, Refusal
from scmodules.processors.phasepick.detection import Detection
from scmodules.processors.phasepick.scanner import Candidate, Peak, Peaks
from scmodules.scales import Scale
from scmodules.settings.phasepick import PhasePickStation

TAKEN_FOR_S = Refusal("taken for S")
TAKEN_FOR_NOISE = Refusal("taken for noise")
PRECURSOR_METHOD = "the end of a filter's precursor"
FIRST_MOTION_S = 0.08
"""Without a polarity forest, the trace must leave the noise this soon after the onset."""


class Classification(NamedTuple):
    """A candidate's probability of being P, and why that is not enough for a pick if it is not."""

    score: float
    refusal: Refusal | None = None
    near_miss: bool = False
    """It is refused, but good enough if an origin predicts it."""
    s_score: float = 0.0
    """Its probability of being S, if it is to be treated as one."""


class Polarity(NamedTuple):
    """The first motion, and the probability that it is right if that is known."""

    sign: int
    """+1 is up, -1 is down, and 0 is undecidable."""
    probability: float | None = None


class OnsetClassifier(ABC):
    """Screens, scores and times the candidates of one scale. It keeps nothing from one candidate to the next."""

    name: str
    takes_first_looks = False
    before_s_odds = 0.0
    """The factor by which a lone S raises the odds of the weak P before it."""

    def __init__(self, settings: PhasePickStation, scale: Scale) -> None:
        self._settings = settings
        self._scale = scale

    @abstractmethod
    def screen(self, peaks: Peaks) -> list[Refusal | None]:
        """Refuse, on the cheap features alone, what is plainly not an onset."""

    @abstractmethod
    def classify(self, detection: Detection, in_coda: bool) -> Classification: ...

    @abstractmethod
    def explain(self, detection: Detection, wave: str = "P") -> str: ...

    def scored(self, candidates: list[Candidate | None]) -> list[Candidate | None]:
        """Return them with whatever is cheaper to work out for many at once."""
        return candidates

    def s_onset(self, detection: Detection) -> Onset | None:
        return None

    def p_onset(self, detection: Detection) -> Onset:
        """Time it as a P, no earlier than `maxDelay` allows."""
        snippet = detection.candidate.snippet
        onset = self._time_p(detection)
        length_s = (detection.creation_ns - detection.start_ns) / detection.scale.to_ns(1.0)
        earliest = (length_s - self._settings.max_delay_s + 1e-3) * snippet.rate_hz
        sample = min(max(onset.sample, earliest, 0.0), len(snippet.motion) - 2.0)
        end = _end_of_precursor(snippet.motion[:, 0], round(sample))
        if end is None:
            return onset._replace(sample=sample)
        return Onset(end, max(onset.sigma_s, 1 / snippet.rate_hz), PRECURSOR_METHOD)

    def polarity(self, detection: Detection, onset: Onset) -> Polarity:
        if onset.method == PRECURSOR_METHOD:  # the ringing hides the first motion
            return Polarity(0)
        return self._first_motion(detection, onset)

    def _time_p(self, detection: Detection) -> Onset:
        return p_timing.plain_onset(detection.candidate.snippet, self._settings.timing)

    def _first_motion(self, detection: Detection, onset: Onset) -> Polarity:
        snippet = detection.candidate.snippet
        vertical = snippet.motion[:, 0]
        reach = snippet.samples(FIRST_MOTION_S) + 2
        return Polarity(half_cycles.first_motion(vertical, round(onset.sample), reach, snippet.noise(vertical)))


def contrast_of(peak: Peak) -> DistantFeatures | Refusal:
    """Return how a peak stands against the time before it, for a scale that does not pick in codas."""
    if peak.row < distant_score.LEAST_PAST_FRAMES:
        return Refusal("too soon after the start")
    return distant_score.contrast(peak.energy, peak.row) or Refusal("no louder than the last minutes")


def is_in_precursor(trace: Array, onset: int) -> bool:
    """Return whether a filter's ringing runs into that sample."""
    return any(artefacts.after_precursor(trace, max(onset - back, 0)) for back in (0, 3, 6))


def _end_of_precursor(trace: Array, onset: int) -> int | None:
    """Return where a filter's precursor ends.

    The onset may have been put anywhere in the ringing, so that too little of it follows.
    """
    end = artefacts.after_precursor(trace, onset) or artefacts.after_precursor(trace, max(onset - 3, 0))
    return end if end and end > onset + 2 else None
