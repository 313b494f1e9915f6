"""When each scale works on one segment of a sensor's data."""

from collections import Counter
from collections.abc import Mapping

from scmodules.methods.conditioning.filter_bank import FRAME_S
from scmodules.model import Array, StreamID
from scmodules.processors.phasepick.classifier import OnsetClassifier
from scmodules.processors.phasepick.detector import Detector, ScannedPeak
from scmodules.processors.phasepick.scanner import FIRST_LOOK_FRAMES, KEEP_S
from scmodules.scales import Scale
from scmodules.settings.phasepick import PhasePickStation
from scmodules.streams.alignment import Block
from scmodules.streams.counters import Counters
from scmodules.streams.segment import Segment
from scmodules.times import NEVER, to_ns

SPARE_S = 5.0
"""Counts are kept this much longer than the longest window."""
FIRST_LOOK_WAIT_NS = to_ns((FIRST_LOOK_FRAMES - 1) * FRAME_S)
"""The longest from a frame that rises steeply to the first look at it."""


class Scheduler:
    """A scale that works in batches rests until a candidate can be complete, or until other work waits for it."""

    def __init__(
        self,
        sensor: StreamID,
        first: Block,
        classifiers: Mapping[Scale, OnsetClassifier],
        settings: PhasePickStation,
        counters: Counters,
    ) -> None:
        scales = [scale for scale in classifiers if scale.suits(first.rate_hz)]
        if not scales:
            wanted = ", ".join(settings.scales)
            counters.warn_once(f"nothing is picked: {first.rate_hz:g} Hz is too low a rate for scales = {wanted}")
        windows_s = [scale.stretch * settings.amplitude_window_s + 2 * scale.batch_s + SPARE_S for scale in scales]
        self.segment = Segment(first, max([KEEP_S, *windows_s]), counters, columns=1)
        self.detectors = {
            scale: Detector(sensor, self.segment, scale, classifiers[scale], settings) for scale in scales
        }

    def needed_ns(self, is_awaited: bool, rise_ns: int) -> int:
        """Return how far the records must come before any scale has work. No steep rise lies after `rise_ns`."""
        has_rise = rise_ns > self.segment.end_ns - FIRST_LOOK_WAIT_NS
        return min((_due_ns(detector, is_awaited, has_rise) for detector in self.detectors.values()), default=NEVER)

    def scan(
        self, steps: Array, final: bool, is_awaited: bool, refusals: Counter[str] | None
    ) -> tuple[list[ScannedPeak], list[Detector]]:
        """Return the new peaks in the order in which they were complete, and the detectors that have worked.

        That order does not depend on how the data were cut, since no scale rests while another has a detection.
        """
        peaks: list[ScannedPeak] = []
        worked = []
        for scale, detector in self.detectors.items():
            detector.add(steps)
            may_rest = scale.batch_s and not final and not any(map(_creation_ns, peaks))
            if not may_rest or self.segment.end_ns >= _due_ns(detector, is_awaited):
                peaks += detector.scan(final, refusals)
                worked.append(detector)
        return sorted(peaks, key=_creation_ns), worked

    def shrink(self) -> None:
        for detector in self.detectors.values():
            detector.shrink()


def _due_ns(detector: Detector, is_awaited: bool, has_rise: bool = True) -> int:
    needed_ns = detector.next_look_ns if has_rise else detector.full_look_ns
    if not detector.scale.batch_s:
        return needed_ns
    soonest_ns = detector.scanned_ns + to_ns(detector.scale.batch_s)
    return soonest_ns if is_awaited else max(soonest_ns, needed_ns)


def _creation_ns(peak: ScannedPeak) -> int:
    return peak.detection.creation_ns if peak.detection and not peak.refusal else 0
