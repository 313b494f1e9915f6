"""One sensor's records in, its picks and amplitudes out."""

import logging
import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scmodules.model import Array, Origin, Pick, Product, Record
from scmodules.processors.base import Assignment
from scmodules.processors.phasepick import follow_ups
from scmodules.processors.phasepick.judge import Judge
from scmodules.processors.phasepick.products import Finding, make_pick
from scmodules.processors.phasepick.scanner import KEEP_S, Candidate, Scanner
from scmodules.processors.phasepick.search import Search, expect
from scmodules.settings.phasepick import PhasePickStation
from scmodules.streams.alignment import Aligner
from scmodules.streams.tally import Tally
from scmodules.streams.traces import Traces
from scmodules.times import NEVER, SECOND, format_time, to_ns

log = logging.getLogger(__name__)

GAP_EDGE_S = 0.12


class Decision(NamedTuple):
    time_ns: int
    refusal: str
    """Empty for a pick."""
    score: float
    explanation: str


class Picker:
    def __init__(self, name: str, job: Assignment[PhasePickStation], tally: Tally, picked_ns: deque[int]) -> None:
        """`picked_ns` has the times of the station's recent P picks, on any sensor and by any author."""
        self._name = name
        self._sensor, self._settings = job.sensor, job.settings
        self._tally = tally
        self._picked_ns = picked_ns
        self._aligner = Aligner(job.sensor, job.settings.wait_s, job.settings.max_gap_s, tally)
        self._judge = Judge(job.settings, job.model)
        self._search = Search()
        self._stretch: tuple[Traces, Scanner] | None = None
        self._last_ns = self._judged_ns = -NEVER
        self._await_amplitude: deque[Pick] = deque()
        self._await_packets: deque[Pick] = deque()
        self._out: list[Product] = []
        self.decisions: list[Decision] | None = None
        """If given a list, it adds each candidate to it."""

    def add_records(self, records: Sequence[Record], final: bool = False) -> list[Product]:
        for record in records:
            self._aligner.add(record)
        for block in self._aligner.blocks(final):
            if block.fresh or self._stretch is None:
                self._close_stretch()
                traces = Traces(block, KEEP_S, self._tally)
                self._stretch = traces, Scanner(traces, self._settings.max_delay_s)
            self._advance(*self._stretch, self._stretch[0].add(block), final=False)
        if final:
            self._close_stretch()
        return self._take_products()

    def add_origin(self, origin: Origin) -> list[Product]:
        if not self._settings.search or "P" not in self._settings.phases:
            return []
        site = self._sensor.site_at(origin.time_ns)
        if site is None:
            self._tally.remark("no coordinates, so origins prompt no second look")
        elif expectation := expect(origin, site, self._settings):
            self._search.wait_for(expectation)
            self._look_again()
        return self._take_products()

    def _take_products(self) -> list[Product]:
        products, self._out = sorted(self._out, key=lambda product: product.made_ns), []
        self._tally.picks += sum(isinstance(product, Pick) for product in products)
        return products

    def _close_stretch(self) -> None:
        if self._stretch:
            self._advance(*self._stretch, self._stretch[0].finish(), final=True)
            self._stretch = None

    def _advance(self, traces: Traces, scanner: Scanner, frames: Array, final: bool) -> None:
        for peak in scanner.scan(frames, final):
            candidate = None if (refusal := self._judge.screen(peak)) else scanner.examine(peak)
            if refusal := refusal or self._consider(traces, candidate):
                self._tally.refusals[refusal] += 1
            if self.decisions is not None:
                candidate = candidate or scanner.examine(peak)
            if self.decisions is not None or log.isEnabledFor(logging.DEBUG):
                self._show(traces.time_ns(traces.first_sample(peak.frame)), refusal, candidate)
        now_ns = traces.time_ns(traces.motion.end)
        self._judged_ns = now_ns if final else now_ns - to_ns(self._settings.max_delay_s)
        self._follow_up(traces, NEVER if final else now_ns - to_ns(follow_ups.MARGIN_S + 2 / traces.rate_hz))
        self._look_again()

    def _show(self, time_ns: int, refusal: str, candidate: Candidate | None) -> None:
        if refusal:
            log.debug("%s: candidate at %s refused: %s", self._sensor.id, format_time(time_ns), refusal)
        if self.decisions is not None and candidate:
            score = self._judge.verdict(candidate, math.inf).score
            self.decisions.append(Decision(time_ns, refusal, score, self._judge.explain(candidate)))

    def _consider(self, traces: Traces, candidate: Candidate | None) -> str:
        """Pick the candidate, or say why not."""
        if candidate is None:
            return "no vertical"
        snippet = candidate.snippet
        rough_ns = traces.time_ns(candidate.start + snippet.first_onset[0])
        verdict = self._judge.verdict(candidate, abs(rough_ns - self._last_ns) / SECOND)
        if verdict.refusal and not verdict.near_miss:
            return verdict.refusal
        if _at_gap_edge(traces, candidate.start + snippet.first_onset[0]):
            return "at the edge of a gap"
        finding = Finding(
            candidate,
            verdict.score,
            self._sensor.id._replace(channel=traces.mounting.channels[0]),
            traces.time_ns(candidate.start),
            traces.mounting.upright,
            traces.time_ns(candidate.start + len(snippet.motion)) + to_ns(traces.delay_s),
        )
        if verdict.refusal:
            # A fresh snippet, without the filtered copies that measuring left in this one.
            self._search.remember(replace(finding, candidate=replace(candidate, snippet=replace(snippet))))
            return verdict.refusal
        pick, amplitude = self._time(finding)
        if abs(pick.time_ns - self._last_ns) < to_ns(self._settings.dead_time_s):
            return "within the dead time"
        self._last_ns = pick.time_ns
        if "P" in self._settings.phases:
            self._picked_ns.append(pick.time_ns)
            self._out += pick, amplitude
            if self._settings.amplitude_window_s:
                self._await_amplitude.append(pick)
        if {"S", "L"} & set(self._settings.phases):
            self._await_packets.append(pick)
        return ""

    def _time(self, finding: Finding, origin_id: str = "") -> tuple[Pick, Product]:
        snippet, onset = finding.candidate.snippet, self._judge.onset(finding.candidate)
        earliest = ((finding.made_ns - finding.start_ns) / SECOND - self._settings.max_delay_s + 1e-3) * snippet.rate_hz
        onset = onset._replace(sample=min(max(onset.sample, earliest, 0.0), len(snippet.motion) - 2.0))
        explanation = self._judge.explain(finding.candidate)
        return make_pick(self._name, finding, onset, self._settings.detector, explanation, origin_id)

    def _follow_up(self, traces: Traces, until_ns: int) -> None:
        settings = self._settings
        while (
            self._await_amplitude and self._await_amplitude[0].time_ns + to_ns(settings.amplitude_window_s) <= until_ns
        ):
            pick = self._await_amplitude.popleft()
            amplitude = follow_ups.largest_amplitude(traces, pick, settings.amplitude_window_s)
            self._out.append(replace(amplitude, made_ns=max(amplitude.made_ns, pick.made_ns + 2000)))
        while self._await_packets and self._await_packets[0].time_ns + to_ns(settings.packet_window_s) <= until_ns:
            pick = self._await_packets.popleft()
            for packet in follow_ups.packets(traces, pick, settings):
                self._out.append(replace(packet, made_ns=max(packet.made_ns, pick.made_ns + 3000)))

    def _look_again(self) -> None:
        dead_ns = to_ns(self._settings.dead_time_s)
        for expected in self._search.due(self._judged_ns):
            if any(abs(time_ns - expected.time_ns) <= expected.reach_ns + dead_ns for time_ns in self._picked_ns):
                continue
            if finding := self._search.take_best(expected):
                pick, amplitude = self._time(finding, expected.origin_id)
                self._picked_ns.append(pick.time_ns)
                self._out += pick, amplitude


def _at_gap_edge(traces: Traces, onset: int) -> bool:
    before = round(GAP_EDGE_S * traces.rate_hz)
    return bool(np.isnan(traces.motion.window(onset - before, onset + 2)[:, 0]).any())
