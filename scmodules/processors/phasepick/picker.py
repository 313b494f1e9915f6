"""One sensor's records in, its picks and amplitudes out."""

import logging
import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from scmodules.methods.onsets.proposals import Onset
from scmodules.model import Array, Origin, Pick, Product, Record, RecordRequest, Refusal
from scmodules.processors.base import Assignment
from scmodules.processors.phasepick import products
from scmodules.processors.phasepick.amplitude_meter import AmplitudeMeter
from scmodules.processors.phasepick.classifier import OnsetClassifier
from scmodules.processors.phasepick.decision import History, Rules, decide
from scmodules.processors.phasepick.detection import Detection
from scmodules.processors.phasepick.detector import Detector, ScannedPeak
from scmodules.processors.phasepick.evidence import Evidence, evidence_of
from scmodules.processors.phasepick.guided_search import ExpectedArrival, GuidedSearch, expected_arrival
from scmodules.processors.phasepick.later_measurements import LaterMeasurements
from scmodules.processors.phasepick.model_classifier import ModelClassifier
from scmodules.processors.phasepick.scanner import KEEP_S
from scmodules.processors.phasepick.scheduler import Scheduler
from scmodules.processors.phasepick.threshold_classifier import ThresholdClassifier
from scmodules.scales import SCALES, Scale
from scmodules.settings.amplitudes import amplitude_rules
from scmodules.settings.phasepick import PhasePickStation
from scmodules.streams import health
from scmodules.streams.alignment import Aligner, Block
from scmodules.streams.counters import Counters
from scmodules.times import NEVER, format_time, to_ns

log = logging.getLogger(__name__)


class Outcome(NamedTuple):
    """What became of one candidate, for `scmodules plot`."""

    time_ns: int
    scale: Scale
    refusal: Refusal | None
    score: float
    explanation: str


def _classifier(job: Assignment[PhasePickStation], scale: Scale) -> OnsetClassifier:
    if job.model and job.settings.uses_model:
        return ModelClassifier(job.settings, scale, job.model)
    return ThresholdClassifier(job.settings, scale)


class Picker:
    """scphasepick's work on one sensor. It joins the scheduler, the decision, and the work that follows a pick."""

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
        self._sensor = job.sensor
        self._settings = job.settings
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
            scale: _classifier(job, scale) for name, scale in SCALES.items() if name in job.settings.scales
        }
        self._scheduler: Scheduler | None = None
        self._judged_ns: dict[Scale, int] = {}
        """Every onset of each running scale before this time has been decided."""
        self._history = History()
        self._search = GuidedSearch()
        self._later = LaterMeasurements(job.settings)
        self._out: list[Product] = []
        self._health = health.PickWatch()
        self._flat_s = 0.0
        self._last_count = math.nan
        self.outcomes: list[Outcome] | None = None
        """If given a list, it adds each candidate to it."""

    def add_records(self, records: Sequence[Record], final: bool = False) -> list[Product]:
        for record in records:
            self._aligner.add(record)
        for block in self._aligner.blocks(final):
            if block.starts_segment or self._scheduler is None:
                self._close_segment()
                self._scheduler = Scheduler(self._sensor.id, block, self._classifiers, self._settings, self._counters)
            self._note_flatness(block)
            self._advance(self._scheduler, self._scheduler.segment.add(block), final=False)
            if len(block.counts) > KEEP_S * block.rate_hz:
                self._scheduler.shrink()
        if final:
            self._close_segment()
        if final and self._live:  # a restart will finish the open windows
            return self._take_products() + self.add_silence()
        return self._take_products(final)

    def _note_flatness(self, block: Block) -> None:
        self._flat_s = health.flat_seconds(self._flat_s, self._last_count, block.counts[:, 0], block.rate_hz)
        self._last_count = float(block.counts[-1, 0])

    def troubles(self) -> dict[str, str]:
        return self._health.troubles(self._flat_s, self._scheduler.segment.end_ns if self._scheduler else None)

    def needed_ns(self, rise_ns: int) -> int:
        """Return how far the records must come before they can complete a pick, or an mb that scautoloc waits for."""
        if self._scheduler is None:
            return -NEVER
        return min(self._meter.needed_ns(), self._scheduler.needed_ns(self._is_awaited, rise_ns))

    @property
    def _is_awaited(self) -> bool:
        """Return whether other work waits to hear that no scale has a new pick."""
        return bool(self._meter.is_waiting or self._search.is_waiting or self._later.await_amplitude)

    def take_requests(self) -> list[RecordRequest]:
        requests = self._meter.requests
        self._meter.requests = []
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
            self._health.add_origin(origin, site)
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
        made = sorted(self._out, key=lambda product: product.creation_ns)
        self._out = []
        self._counters.picks += sum(isinstance(product, Pick) for product in made)
        return made

    def _close_segment(self) -> None:
        if self._scheduler:
            self._advance(self._scheduler, self._scheduler.segment.finish(), final=True)
            self._scheduler = None

    def _advance(self, scheduler: Scheduler, steps: Array, final: bool) -> None:
        detectors = scheduler.detectors
        is_shown = self.outcomes is not None or log.isEnabledFor(logging.DEBUG)
        peaks, worked = scheduler.scan(steps, final, self._is_awaited, None if is_shown else self._counters.refusals)
        for peak in peaks:
            refusal = peak.refusal
            if peak.detection and not refusal:
                refusal = self._consider(peak.detection, detectors[peak.scale], tuple(detectors))
            if refusal:
                self._counters.refusals[refusal] += 1
            if is_shown:
                self._show(peak, refusal)
            if peak.detection:
                peak.detection.shrink()
        for detector in worked:
            self._out += self._later.due(detector.traces, final)
        self._judged_ns = {scale: detector.judged_ns for scale, detector in detectors.items()}
        all_worked = len(worked) == len(detectors)
        if worked and all_worked:
            self._scanned_ns = worked[0].traces.complete_ns(worked[0].traces.motion.end)
        if self._search.is_waiting or all_worked:
            self._look_again()

    def _show(self, peak: ScannedPeak, refusal: Refusal | None) -> None:
        if refusal:
            when = format_time(peak.time_ns)
            log.debug("%s: candidate at %s refused: %s (%s scale)", self._sensor.id, when, refusal, peak.scale.name)
        if self.outcomes is not None and peak.detection:
            classifier = self._classifiers[peak.scale]
            score = classifier.classify(peak.detection, in_coda=False).score
            self.outcomes.append(Outcome(peak.time_ns, peak.scale, refusal, score, classifier.explain(peak.detection)))

    def _consider(self, detection: Detection, detector: Detector, running: tuple[Scale, ...]) -> Refusal | None:
        """Act on the decision about a candidate, and return why it is no pick if it is none."""
        settings = self._settings
        found = detector.classifier.classify(detection, self._history.is_in_coda(detection.rough_ns, detection.scale))
        evidence = evidence_of(detection, found, detector, settings.min_score)
        if evidence is None:
            return found.refusal
        rules = Rules(settings.min_score, settings.least_lone_s_score, settings.dead_time_s, running)
        self._history, refusal, picked = decide(evidence, self._history, rules)
        if picked:
            self._make_pick(picked, detector, detection.creation_ns)
        elif found.near_miss and refusal == found.refusal:
            self._search.remember(detection, found.score)
        return refusal

    def _make_pick(self, picked: Evidence, detector: Detector, now_ns: int) -> None:
        assert picked.timed
        detection, onset = picked.timed
        classifier = detector.classifier
        if picked.wave == "S":
            channel = detector.traces.segment.mounting.channels[1]
            self._out.append(products.lone_s_pick(self._name, classifier, detection, picked.score, onset, channel))
            self._search.note_s(picked.time_ns)
            return
        pick = products.p_pick(self._name, classifier, detection, picked.score, onset)
        if picked.refusal:
            pick = products.marked_before_s(pick, classifier.before_s_odds, now_ns)
        if "P" in self._settings.phases:
            self._send(pick, detection, onset)
        self._later.add(pick)

    def _send(self, pick: Pick, detection: Detection, onset: Onset) -> None:
        sample = round(onset.sample)
        pick = products.with_peak_velocity(pick, detection, sample, self._sensor)
        self._picked_ns.append(pick.time_ns)
        self._out += pick, products.snr_amplitude(pick, detection, sample)
        self._health.add_pick(pick.time_ns)
        self._meter.add_pick(pick)

    def _look_again(self) -> None:
        dead_ns = to_ns(self._settings.dead_time_s)
        for expected in self._search.due(self._judged_ns):
            if any(abs(time_ns - expected.time_ns) <= expected.reach_ns + dead_ns for time_ns in self._picked_ns):
                self._log_no_guided_pick(expected.origin_id, "the station has a pick")
            elif best := self._search.take_best(expected):
                self._send_guided(*best, expected.origin_id)
            else:
                self._log_no_guided_pick(expected.origin_id, "no candidate in the window reaches search.minScore")

    def _send_guided(self, detection: Detection, score: float, origin_id: str) -> None:
        classifier = self._classifiers[detection.scale]
        onset = classifier.p_onset(detection)
        if self._search.is_picked_as_s(detection.time_ns(onset.sample)):
            self._log_no_guided_pick(origin_id, "that onset has been picked as S")
            return
        self._send(products.p_pick(self._name, classifier, detection, score, onset, origin_id), detection, onset)
        self._history = self._history._replace(pairing=self._history.pairing.with_guided_p(detection.rough_ns))
