"""One sensor's records in, its picks and amplitudes out."""

import logging
import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from scmodules.model import Amplitude, Array, Origin, Pick, Product, Record, RecordRequest, Refusal
from scmodules.processors.base import Assignment
from scmodules.processors.order import SendAfter
from scmodules.processors.phasepick import later_measurements, lone_s
from scmodules.processors.phasepick.amplitude_meter import AmplitudeMeter
from scmodules.processors.phasepick.classifier import OnsetClassifier
from scmodules.processors.phasepick.detector import Detector, ScannedPeak
from scmodules.processors.phasepick.guided_search import ExpectedArrival, GuidedSearch, expected_arrival
from scmodules.processors.phasepick.precedence import PickedOnset, ScalePrecedence
from scmodules.processors.phasepick.products import Detection, make_pick, with_peak_velocity
from scmodules.processors.phasepick.scanner import KEEP_S
from scmodules.scales import SCALES, SLOW, Scale
from scmodules.settings.amplitudes import amplitude_rules
from scmodules.settings.phasepick import PhasePickStation
from scmodules.streams import health
from scmodules.streams.alignment import Aligner, Block
from scmodules.streams.counters import Counters
from scmodules.streams.segment import Segment
from scmodules.times import NEVER, format_time, to_ns

log = logging.getLogger(__name__)

SLOW_BATCH_S = 3.0
"""The slow scale works on at least this much data at a time. Record by record it would cost as much as the normal."""
ARTEFACT_S = 0.7
"""A tone may be too short for the slow scale to know. So it heeds a faster scale within this many of its seconds."""


class Decision(NamedTuple):
    """What became of one candidate, for `scmodules plot`."""

    time_ns: int
    scale: Scale
    refusal: Refusal | None
    score: float
    explanation: str


class Picker:
    """scphasepick's work on one sensor, at all its scales."""

    def __init__(
        self,
        name: str,
        job: Assignment[PhasePickStation],
        counters: Counters,
        picked_ns: deque[int],
        live: bool = False,
    ) -> None:
        """`picked_ns` has the times of the station's recent P picks, on any sensor and by any author."""
        self._name = name
        self._sensor, self._settings = job.sensor, job.settings
        self._counters = counters
        self._picked_ns = picked_ns
        self._live = live
        rules, unheeded = amplitude_rules(job.settings.amplitudes, job.amplitude_keys)
        for each in unheeded:
            counters.warn_once(f"{each.binding} is not heeded; {each.consequence}")
        if job.model and not job.model.network and job.settings.lone_s and job.settings.lone_s_min_score:
            counters.warn_once("loneS.minScore has no effect, since the model is of format 1; train it again")
        self._meter = AmplitudeMeter(job.sensor, rules, job.settings.max_delay_s, counters, live, job.accelerometer)
        self._aligner = Aligner(
            job.sensor, job.settings.wait_s, job.settings.max_gap_s, counters, self._meter.add_records
        )
        self._scanned_ns = -NEVER
        """Every scale has worked through the data up to here."""
        self._classifiers = {
            scale: OnsetClassifier(job.settings, job.model, scale)
            for name, scale in SCALES.items()
            if name in job.settings.scales
        }
        self._precedence = ScalePrecedence(job.settings.dead_time_s)
        self._artefact_ns = -NEVER
        self._search = GuidedSearch()
        self._unpaired = lone_s.UnpairedOnsets()
        self._segment: Segment | None = None
        self._detectors: dict[Scale, Detector] = {}
        self._await_amplitude: list[Pick] = []
        self._await_packets: list[Pick] = []
        self._out: list[Product] = []
        self._watch = health.PickWatch()
        self._flat_s, self._last_count = 0.0, math.nan
        self.decisions: list[Decision] | None = None
        """If given a list, it adds each candidate to it."""

    def add_records(self, records: Sequence[Record], final: bool = False) -> list[Product]:
        for record in records:
            self._aligner.add(record)
        for block in self._aligner.blocks(final):
            if block.starts_segment or self._segment is None:
                self._close_segment()
                self._segment = self._open_segment(block)
            self._note_flatness(block)
            self._advance(self._segment.add(block), final=False)
            if len(block.counts) > KEEP_S * block.rate_hz:
                for detector in self._detectors.values():
                    detector.shrink()
        if final:
            self._close_segment()
        if final and self._live:  # a restart will finish the open windows
            return self._take_products() + self.add_silence()
        return self._take_products(final)

    def _note_flatness(self, block: Block) -> None:
        self._flat_s = health.flat_seconds(self._flat_s, self._last_count, block.counts[:, 0], block.rate_hz)
        self._last_count = float(block.counts[-1, 0])
        self._counters.flat_s = max(self._counters.flat_s, self._flat_s)

    def troubles(self) -> dict[str, str]:
        return self._watch.troubles(self._flat_s, self._segment.end_ns if self._segment else None)

    def needed_ns(self) -> int:
        """How far the records must come before they can complete a pick, or an mb that scautoloc waits for."""
        if self._segment is None:
            return -NEVER
        return min(self._meter.needed_ns(), *map(self._due_ns, self._detectors.values()), NEVER)

    def _due_ns(self, detector: Detector) -> int:
        """The slow scale rests until a candidate can be complete, unless other work waits to hear that it has none."""
        if detector.scale != SLOW:
            return detector.needed_ns
        soonest_ns = detector.scanned_ns + to_ns(SLOW_BATCH_S)
        awaited = self._meter.is_waiting or self._search.is_waiting or self._await_amplitude
        return soonest_ns if awaited else max(soonest_ns, detector.needed_ns)

    def take_requests(self) -> list[RecordRequest]:
        requests, self._meter.requests = self._meter.requests, []
        return requests

    def add_archived(self, request: RecordRequest, records: Sequence[Record]) -> list[Product]:
        return [*self._meter.add_archived(request, records)]

    def add_given(self, pick: Pick) -> list[Product]:
        """Measure the amplitudes of another author's P. It must come before its records."""
        self._meter.add_pick(pick)
        return []

    def add_silence(self) -> list[Product]:
        return [*self._meter.so_far()]

    def add_origin(self, origin: Origin) -> list[Product]:
        site = self._sensor.site_at(origin.time_ns)
        if site is None:
            if self._settings.search:
                self._counters.warn_once("no coordinates, so origins prompt no second look")
            return self._take_products()
        if self._live and not origin.rejected:
            self._watch.add_origin(origin, site)
            self._meter.add_origin(origin, site)
        expected = expected_arrival(origin, site, self._settings)
        if isinstance(expected, ExpectedArrival):
            self._search.wait_for(expected)
            self._look_again()
        else:
            self._log_no_guided_pick(origin.id, expected)
        return self._take_products()

    def _log_no_guided_pick(self, origin_id: str, reason: str) -> None:
        log.debug("%s: no guided P for %s: %s", self._sensor.id, origin_id, reason)

    def _take_products(self, final: bool = False) -> list[Product]:
        self._out += self._meter.due(self._scanned_ns, final)
        products, self._out = sorted(self._out, key=lambda product: product.made_ns), []
        self._counters.picks += sum(isinstance(product, Pick) for product in products)
        return products

    def _open_segment(self, block: Block) -> Segment:
        scales = [scale for scale in self._classifiers if scale.suits(block.rate_hz)]
        if not scales:
            wanted = ", ".join(self._settings.scales)
            self._counters.warn_once(f"nothing is picked: {block.rate_hz:g} Hz is too low a rate for scales = {wanted}")
        longest_s = max((scale.stretch for scale in scales), default=0.0) * self._settings.amplitude_window_s
        segment = Segment(block, max(KEEP_S, longest_s + 2 * SLOW_BATCH_S + 5), self._counters, columns=1)
        self._detectors = {
            scale: Detector(self._sensor.id, segment, scale, self._classifiers[scale], self._settings.max_delay_s)
            for scale in scales
        }
        return segment

    def _close_segment(self) -> None:
        if self._segment:
            self._advance(self._segment.finish(), final=True)
            self._segment = None

    def _advance(self, steps: Array, final: bool) -> None:
        """Detections are decided in the order in which they were complete, however the data were cut or batched."""
        scanned_peaks: list[ScannedPeak] = []
        scanned, shown = [], self.decisions is not None or log.isEnabledFor(logging.DEBUG)
        for scale, detector in self._detectors.items():
            detector.add(steps)
            if (
                scale != SLOW
                or final
                or detector.traces.segment.end_ns >= self._due_ns(detector)
                or any(map(_made_ns, scanned_peaks))
            ):
                scanned_peaks += detector.scan(
                    final, None if shown else self._counters.refusals, self.decisions is not None
                )
                scanned.append(detector)
        scanned_peaks.sort(key=_made_ns)
        for each in scanned_peaks:
            if refusal := self._consider(each.detection) if each.detection else each.refusal:
                self._counters.refusals[refusal] += 1
            if shown:
                self._show(each, refusal)
            self._classifiers[each.scale].forget()
        for detector in scanned if self._await_amplitude or self._await_packets else ():
            self._follow_up(detector, final)
        if scanned and len(scanned) == len(self._detectors):
            self._scanned_ns = scanned[0].traces.complete_ns(scanned[0].traces.motion.end)
        if self._search.is_waiting or len(scanned) == len(self._detectors):
            self._look_again()

    def _show(self, scanned_peaks: ScannedPeak, refusal: Refusal | None) -> None:
        time_ns, scale, _, candidate, _ = scanned_peaks
        if refusal:
            log.debug(
                "%s: candidate at %s refused: %s (%s scale)", self._sensor.id, format_time(time_ns), refusal, scale.name
            )
        if self.decisions is not None and candidate:
            classifier = self._classifiers[scale]
            score = classifier.classify(candidate, math.inf).score
            self.decisions.append(Decision(time_ns, scale, refusal, score, classifier.explain(candidate)))

    def _consider(self, detection: Detection) -> Refusal | None:
        """Pick it, or say why not."""
        scale, candidate = detection.scale, detection.candidate
        classifier = self._classifiers[scale]
        since_pick_s = abs(detection.rough_ns - self._precedence.last_ns(scale)) / scale.to_ns(1.0)
        score, refusal, near_miss, s_score = classifier.classify(candidate, since_pick_s)
        is_s = classifier.seeks_s and s_score >= lone_s.SEEN_SCORE
        weak = (
            classifier.seeks_s
            and self._settings.looks_back
            and lone_s.score_before_s(score) >= self._settings.min_score
        )
        if refusal and not (near_miss or is_s or weak):
            return refusal
        if detection.at_gap_edge:
            return Refusal("at the edge of a gap")
        if scale == SLOW and abs(detection.rough_ns - self._artefact_ns) < SLOW.to_ns(ARTEFACT_S):
            return Refusal("a tone or calibration at a faster scale")
        if artefact := self._detectors[scale].artefact(detection):
            self._artefact_ns = detection.rough_ns
            return artefact
        if is_s:
            return self._consider_s(detection, s_score)
        if refusal:
            candidate.snippet.release_copies()
            if near_miss:
                self._search.remember(detection, score)
            if weak:
                self._unpaired.add_weak_p(detection, score)
            return refusal
        pick, snr = self._time(detection, score)
        if objection := self._claim(
            detection, pick, bool(candidate.contrast and candidate.contrast.is_dominant(score))
        ):
            return objection
        self._unpaired.add_p(pick.time_ns, scale, detection.frequency_hz)
        self._accept(pick, snr, scale)
        return None

    def _consider_s(self, detection: Detection, score: float) -> Refusal | None:
        if not self._unpaired.add_s(detection, score):
            return lone_s.TAKEN_FOR_S
        if weak := self._unpaired.take_weak_p():
            pick, snr = self._time(*weak)
            if not self._claim(weak[0], pick):
                pick = replace(lone_s.marked_before_s(pick), made_ns=detection.made_ns)
                self._accept(pick, snr.made_at(pick.made_ns + SendAfter.ONSET_MEASUREMENT), detection.scale)
                return lone_s.TAKEN_FOR_S
        classifier, candidate = self._classifiers[detection.scale], detection.candidate
        reading = classifier.reading(candidate)
        if not (reading and score >= self._settings.least_lone_s_score and candidate.snippet.three_component):
            return lone_s.TAKEN_FOR_S
        assert self._segment
        channel, explanation = self._segment.mounting.channels[1], classifier.explain(candidate, "S")
        pick = lone_s.lone_s_pick(self._name, detection, channel, score, reading.onset("S"), explanation)
        if not (objection := self._claim(detection, pick)):
            self._out.append(pick)
        return objection

    def _claim(self, detection: Detection, pick: Pick, dominant: bool = False) -> Refusal | None:
        """Take the onset for this pick, unless another pick or scale has precedence."""
        picked = PickedOnset(pick.time_ns, detection.scale, detection.frequency_hz, dominant)
        if not (objection := self._precedence.objection(picked, self._detectors[picked.scale].traces, self._detectors)):
            self._precedence.add(picked)
        return objection

    def _accept(self, pick: Pick, snr: Product, scale: Scale) -> None:
        if "P" in self._settings.phases:
            self._send(pick, snr)
            if self._settings.amplitude_window_s:
                self._await_amplitude.append(pick)
        if {"S", "L"} & set(self._settings.phases) and scale != SLOW:
            self._await_packets.append(pick)

    def _send(self, pick: Pick, snr: Product) -> None:
        self._picked_ns.append(pick.time_ns)
        self._out += pick, snr
        self._watch.add_pick(pick.time_ns)
        self._meter.add_pick(pick)

    def _time(self, detection: Detection, score: float, origin_id: str = "") -> tuple[Pick, Amplitude]:
        classifier, snippet = self._classifiers[detection.scale], detection.candidate.snippet
        onset = classifier.onset(detection.candidate)
        length_s = (detection.made_ns - detection.start_ns) / detection.scale.to_ns(1.0)
        earliest = (length_s - self._settings.max_delay_s + 1e-3) * snippet.rate_hz
        onset = onset._replace(sample=min(max(onset.sample, earliest, 0.0), len(snippet.motion) - 2.0))
        explanation = classifier.explain(detection.candidate)
        pick, snr = make_pick(self._name, detection, score, onset, self._settings.detector, explanation, origin_id)
        return with_peak_velocity(pick, detection, round(onset.sample), self._sensor), snr

    def _follow_up(self, detector: Detector, final: bool) -> None:
        settings, traces, scale = self._settings, detector.traces, detector.scale
        until_ns = traces.time_ns(traces.motion.end) - scale.to_ns(later_measurements.MARGIN_S + 2 / traces.rate_hz)

        def take_due(waiting: list[Pick], window_s: float) -> list[Pick]:
            latest_ns = NEVER if final else until_ns - scale.to_ns(window_s)
            due = [pick for pick in waiting if pick.time_ns <= latest_ns and pick.time_scale == scale]
            taken = set(map(id, due))
            waiting[:] = [pick for pick in waiting if id(pick) not in taken]
            return due

        for pick in take_due(self._await_amplitude, settings.amplitude_window_s):
            amplitude = later_measurements.largest_amplitude(traces, pick, settings.amplitude_window_s)
            self._out.append(amplitude.made_at(max(amplitude.made_ns, pick.made_ns + SendAfter.LATER_MEASUREMENT)))
        for pick in take_due(self._await_packets, settings.packet_window_s):
            for packet in later_measurements.packets(traces, pick, settings):
                self._out.append(replace(packet, made_ns=max(packet.made_ns, pick.made_ns + SendAfter.PACKET)))

    def _look_again(self) -> None:
        dead_ns = to_ns(self._settings.dead_time_s)
        judged_ns = {scale: detector.judged_ns for scale, detector in self._detectors.items()}
        for expected in self._search.due(judged_ns):
            if any(abs(time_ns - expected.time_ns) <= expected.reach_ns + dead_ns for time_ns in self._picked_ns):
                self._log_no_guided_pick(expected.origin_id, "the station has a pick")
            elif best := self._search.take_best(expected):
                self._send(*self._time(*best, expected.origin_id))
                self._unpaired.forget(best[0])
            else:
                self._log_no_guided_pick(expected.origin_id, "no candidate in the window reaches search.minScore")


def _made_ns(scanned_peaks: ScannedPeak) -> int:
    return scanned_peaks.detection.made_ns if scanned_peaks.detection else 0
