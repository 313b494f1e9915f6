"""Find and screen the candidates of one segment of data at one time scale."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scmodules.methods.onsets import artefacts
from scmodules.model import Array, Refusal, StreamID
from scmodules.processors.phasepick.classifier import OnsetClassifier
from scmodules.processors.phasepick.products import Detection
from scmodules.processors.phasepick.scanner import KEEP_S, Candidate, CandidateScanner, Peak
from scmodules.scales import SLOW, Scale
from scmodules.streams.segment import Segment
from scmodules.streams.traces import Traces
from scmodules.times import NEVER

GAP_EDGE_S = 0.12
SLOW_LEAST_AFTER_S = 0.4
"""At the slow scale an onset needs this much data after it. The step into a filled gap looks like a distant P."""


class ScannedPeak(NamedTuple):
    """A peak of the rise of energy, and how far it got."""

    time_ns: int
    scale: Scale
    refusal: Refusal | None
    """Of the screen. Without one, there is a detection."""
    candidate: Candidate | None
    detection: Detection | None


class Detector:
    """Filters one segment at one scale, and yields the candidates with the screen's answer."""

    def __init__(
        self, sensor: StreamID, segment: Segment, scale: Scale, classifier: OnsetClassifier, max_delay_s: float
    ) -> None:
        self.scale = scale
        self.traces = Traces(segment, KEEP_S, scale)
        self.judged_ns = -NEVER
        """Every onset before this time has been seen."""
        self.scanned_ns = self.needed_ns = segment.end_ns
        """How far the data had come at the last scan; and must, or nearly, before another candidate can be complete."""
        self._sensor, self._classifier, self._max_delay_s = sensor, classifier, max_delay_s
        self._scanner = CandidateScanner(self.traces, max_delay_s)
        self._waiting: list[Array] = []

    def shrink(self) -> None:
        """Keep only what the next scan needs."""
        self._scanner.shrink()

    def add(self, steps: Array) -> None:
        self._waiting.append(steps)

    def scan(self, final: bool, refusals: Counter[str] | None, examine_all: bool) -> Iterator[ScannedPeak]:
        """Work through the steps that have been added. Given `refusals`, it only counts what the screen refuses."""
        traces = self.traces
        steps = self._waiting[0] if len(self._waiting) == 1 else np.concatenate(self._waiting)
        self._waiting = []
        peaks, screened = self._scanner.scan(traces.add(steps), final), []
        for number, refusal in enumerate(self._classifier.screen(peaks) if peaks else ()):
            if refusal and refusals is not None:
                refusals[refusal] += 1
            else:
                screened.append((peaks[number], refusal))
        candidates = [self._scanner.examine(peak) if examine_all or not refusal else None for peak, refusal in screened]
        for (peak, refusal), candidate in zip(screened, self._classifier.scored(candidates)):
            yield self._outcome(peak, refusal, candidate)
        self.judged_ns = traces.time_ns(traces.motion.end) - (0 if final else self.scale.to_ns(self._max_delay_s))
        self.scanned_ns = traces.segment.end_ns
        self.needed_ns = traces.complete_ns(traces.first_sample(self._scanner.needed_frames()) - 1)

    def artefact(self, detection: Detection) -> Refusal | None:
        """Of one from the latest scan. It goes by the vertical's counts, since filters make any start look natural."""
        segment, onset = self.traces.segment, self.traces.segment.sample_at(detection.rough_ns)
        last = segment.sample_at(detection.made_ns - segment.delay_ns) - 1
        rate_hz = self.scale.stretch * segment.rate_hz
        first, end, at = artefacts.windows_around(onset, last, rate_hz)
        window = segment.counts.window(first, end)
        if not artefacts.is_suspect(window, *at):
            return None
        counts = window[:, 0].astype(np.float64)
        before, after = counts[: at[0]], counts[at[2] :]
        if artefacts.is_ramp(counts[at[1] : at[3]]):
            return Refusal("at the edge of a gap")
        if artefacts.is_tone(after, before) or artefacts.is_tone(before, after):
            return Refusal("a tone or sine calibration")
        return Refusal("a calibration pulse") if artefacts.is_smooth(after, before) else None

    def _outcome(self, peak: Peak, refusal: Refusal | None, candidate: Candidate | None) -> ScannedPeak:
        traces = self.traces
        time_ns = traces.time_ns(traces.first_sample(peak.frame))
        if refusal or candidate is None:
            return ScannedPeak(time_ns, self.scale, refusal or Refusal("no vertical"), candidate, None)
        snippet = candidate.snippet
        onset = candidate.start + snippet.first_onset[0]
        after = round(SLOW_LEAST_AFTER_S * traces.rate_hz) if self.scale == SLOW else 2
        around = traces.motion.window(onset - round(GAP_EDGE_S * traces.rate_hz), onset + after)
        detection = Detection(
            candidate,
            self.scale,
            StreamID(*self._sensor[:3], traces.segment.mounting.channels[0]),
            traces.time_ns(candidate.start),
            traces.segment.mounting.upright,
            math.isnan(sum(around[:, 0].tolist())),
            traces.complete_ns(candidate.start + len(snippet.motion)),
        )
        return ScannedPeak(time_ns, self.scale, None, candidate, detection)
