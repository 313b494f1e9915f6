"""Find the candidates of one segment of data at one time scale, and say what is known of each."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scmodules.methods.conditioning.levels import log_levels
from scmodules.methods.onsets import artefacts
from scmodules.model import Array, Refusal, StreamID
from scmodules.processors.phasepick.classifier import OnsetClassifier
from scmodules.processors.phasepick.detection import Detection
from scmodules.processors.phasepick.scanner import KEEP_S, Candidate, CandidateScanner, Peak, Peaks
from scmodules.scales import Scale
from scmodules.settings.phasepick import PhasePickStation
from scmodules.streams.segment import Segment
from scmodules.streams.traces import Traces
from scmodules.times import NEVER

GAP_EDGE = Refusal("at the edge of a gap")
GAP_EDGE_S = 0.12
"""An onset this soon after a gap is taken for its edge."""
FIRST_LOOK_TONE_HZ = 4.5
"""A first look holds too few cycles of a lower tone to know it. So an onset below this waits if it may be one."""
LEVEL_FRAMES = np.array([-44, -4])
"""The level before an onset is that of these two seconds."""


class ScannedPeak(NamedTuple):
    """A peak of the rise of energy, and how far it got."""

    time_ns: int
    scale: Scale
    refusal: Refusal | None
    """The screen's. Without one, there is a detection."""
    detection: Detection | None


class Detector:
    """Filters one segment at one scale, and yields each peak once: at its first look if that is clear, else later."""

    def __init__(
        self, sensor: StreamID, segment: Segment, scale: Scale, classifier: OnsetClassifier, settings: PhasePickStation
    ) -> None:
        self.scale = scale
        self.classifier = classifier
        self.traces = Traces(segment, KEEP_S, scale)
        self.judged_ns = -NEVER
        """Every onset before this time has been seen."""
        self.scanned_ns = segment.end_ns
        """How far the data had come at the last scan."""
        self.next_look_ns = self.full_look_ns = segment.end_ns
        """How far they must come, or nearly, before a peak can be due for a look of any kind, and for a full one."""
        self._sensor = sensor
        self._settings = settings
        self._scanner = CandidateScanner(self.traces, settings.max_delay_s, classifier.takes_first_looks)
        self._waiting: list[Array] = []

    def shrink(self) -> None:
        """Keep only what the next scan needs."""
        self._scanner.shrink()

    def add(self, steps: Array) -> None:
        self._waiting.append(steps)

    def scan(self, final: bool, refusals: Counter[str] | None) -> list[ScannedPeak]:
        """Work through the steps that have been added. Given `refusals`, it only counts what the screen refuses."""
        traces = self.traces
        steps = self._waiting[0] if len(self._waiting) == 1 else np.concatenate(self._waiting)
        self._waiting = []
        found: list[ScannedPeak] = []
        peaks = self._scanner.add(traces.add(steps), final)
        if peaks:
            found += self._first_looks(peaks)
        peaks = self._scanner.take_complete(final)
        if peaks:
            found += self._full_looks(peaks, refusals)
        delay_ns = 0 if final else self.scale.to_ns(self._settings.max_delay_s)
        self.judged_ns = traces.time_ns(traces.motion.end) - delay_ns
        self.scanned_ns = traces.segment.end_ns
        self.next_look_ns, self.full_look_ns = (
            traces.complete_ns(traces.first_sample(frames) - 1) for frames in self._scanner.needed_frames()
        )
        return found

    def _first_looks(self, peaks: Peaks) -> Iterator[ScannedPeak]:
        passed = [peaks[number] for number, refusal in enumerate(self.classifier.screen(peaks)) if not refusal]
        for peak, candidate in zip(passed, self.classifier.scored(list(map(self._scanner.examine, passed)))):
            scanned = self._outcome(peak, None, candidate)
            if scanned.detection and self._is_clear(scanned.detection):
                self._scanner.settle(peak)
                yield scanned

    def _is_clear(self, detection: Detection) -> bool:
        found = self.classifier.classify(detection, in_coda=False)
        if found.refusal or found.score < self._settings.least_early_score or detection.at_gap_edge:
            return False
        is_testable = detection.frequency_hz >= FIRST_LOOK_TONE_HZ
        return not (self.artefact(detection) if is_testable else self._suspect_counts(detection))

    def _full_looks(self, peaks: Peaks, refusals: Counter[str] | None) -> Iterator[ScannedPeak]:
        kept = []
        for number, refusal in enumerate(self.classifier.screen(peaks)):
            if refusal and refusals is not None:
                refusals[refusal] += 1
            else:
                kept.append((peaks[number], refusal))
        candidates = self.classifier.scored([self._scanner.examine(peak) for peak, _ in kept])
        for (peak, refusal), candidate in zip(kept, candidates):
            yield self._outcome(peak, refusal, candidate)

    def level_before(self, time_ns: int) -> Array:
        """Return the log energy of each band just before that time."""
        frame = self.traces.frame_of(self.traces.sample_at(time_ns))
        return log_levels(self.traces.energy.window(frame + LEVEL_FRAMES[0], frame), -LEVEL_FRAMES[0], LEVEL_FRAMES)[0]

    def artefact(self, detection: Detection) -> Refusal | None:
        """Return what the instrument has put there, if anything. The detection must be of the latest scan."""
        suspect = self._suspect_counts(detection)
        if not suspect:
            return None
        before, around, after = suspect
        if artefacts.is_ramp(around):
            return GAP_EDGE
        if artefacts.is_tone(after, before) or artefacts.is_tone(before, after):
            return Refusal("a tone or sine calibration")
        return Refusal("a calibration pulse") if artefacts.is_smooth(after, before) else None

    def _suspect_counts(self, detection: Detection) -> artefacts.Windows | None:
        """Return the vertical's counts before, at and after the onset, unless they are plainly no artefact's.

        Filters make any start look natural, so the traces will not do.
        """
        segment = self.traces.segment
        onset = segment.sample_at(detection.rough_ns)
        last = segment.sample_at(detection.creation_ns - segment.delay_ns) - 1
        span = artefacts.span_around(onset, last, self.scale.stretch * segment.rate_hz)
        windows = artefacts.windows_of(segment.counts.window(span[0], span[-1])[:, 0], span)
        return windows if artefacts.is_suspect(windows) else None

    def _outcome(self, peak: Peak, refusal: Refusal | None, candidate: Candidate | None) -> ScannedPeak:
        time_ns = self.traces.time_ns(self.traces.first_sample(peak.frame))
        if candidate is None:
            return ScannedPeak(time_ns, self.scale, refusal or Refusal("no vertical"), None)
        return ScannedPeak(time_ns, self.scale, refusal, detection_of(candidate, self.traces, self._sensor))


def detection_of(candidate: Candidate, traces: Traces, sensor: StreamID) -> Detection:
    snippet = candidate.snippet
    mounting = traces.segment.mounting
    onset = candidate.start + snippet.rough_onset
    after = max(snippet.samples(traces.scale.whole_after_s), 2)
    around = traces.motion.window(onset - snippet.samples(GAP_EDGE_S), onset + after)
    return Detection(
        candidate,
        traces.scale,
        StreamID(*sensor[:3], mounting.channels[0]),
        traces.time_ns(candidate.start),
        mounting.upright,
        at_gap_edge=math.isnan(sum(around[:, 0].tolist())),
        creation_ns=traces.complete_ns(candidate.start + len(snippet.motion)),
    )
