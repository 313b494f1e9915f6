"""Labelled ground motion, cut to a length that suits fitting."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from scmodules.fitting.recordings import UNREAD_P, UNSURE, Label, Recording
from scmodules.model import Array, Sensor, StreamID
from scmodules.processors.phasepick.scanner import KEEP_S
from scmodules.streams.alignment import Aligner, Block
from scmodules.streams.counters import Counters
from scmodules.streams.mounting import mounting_at
from scmodules.streams.segment import Segment
from scmodules.streams.traces import Traces
from scmodules.times import SECOND, to_ns

CLIP_S = 150.0
LEAD_IN_S = 30.0
UNREAD_S_S, UNREAD_P_S = 30.0, 8.0
"""How far from the labelled phase the other one may be."""
UNSURE_S = 0.7
_PLAIN = mounting_at(Sensor(StreamID("", "", "", "HH"), ("HHZ", "HHN", "HHE")), 0)


@dataclass(frozen=True)
class Clip:
    """Ground motion with times in seconds from its first sample."""

    motion: Array
    rate_hz: float
    labels: tuple[Label, ...]
    sensor: StreamID
    complete: bool
    """Its events are all labelled, or nearly."""
    judged_from_s: float = 0.0
    """What comes earlier is lead-in, and is scored as part of another clip."""
    timed: bool = True
    """Its labels are still exact enough to learn timing from."""
    spliced: bool = False
    """Its S has been moved, and starts more sharply than a real one."""
    weight: float = 1.0

    def times_s(self, phase: str) -> Array:
        return np.array([label.time_ns / SECOND for label in self.labels if label.phase == phase])

    def unknown_at(self, times_s: Array) -> Array:
        """Return which times may hold a phase that nobody labelled: after a P with no S, or before an S with no P."""
        unknown = np.zeros(len(times_s), bool)
        read = {(label.event, label.phase) for label in self.labels}
        for label in self.labels:
            lags_s = times_s - label.time_ns / SECOND
            if label.phase == "P" and (label.event, "S") not in read:
                unknown |= (lags_s > 0) & (lags_s < UNREAD_S_S)
            elif label.phase in (UNREAD_P, UNSURE):
                unknown |= np.abs(lags_s) < UNSURE_S
            elif label.phase == "S" and not {(label.event, "P"), (label.event, UNREAD_P)} & read:
                unknown |= (lags_s < 0) & (lags_s > -UNREAD_P_S) & (not self.spliced)
        return unknown

    def traces(self) -> tuple[Traces, Array]:
        """Return it as the picker filters it, and the frames of its energy."""
        block = self.block()
        traces = Traces(Segment(block, KEEP_S, Counters.discarded()), KEEP_S)
        return traces, traces.add(traces.segment.add(block))

    def random(self) -> np.random.Generator:
        """Return a generator that gives the same numbers for the same clip."""
        return np.random.default_rng(zlib.crc32(self.motion[:50].tobytes()))

    def block(self) -> Block:
        return Block(0, self.rate_hz, self.motion, _PLAIN, True)

    def cut(self, start: int, end: int) -> "Clip":
        shift_ns = to_ns(start / self.rate_hz)
        labels = tuple(label._replace(time_ns=label.time_ns - shift_ns) for label in self.labels)
        span_ns = to_ns((min(end, len(self.motion)) - start) / self.rate_hz)
        return replace(
            self,
            motion=self.motion[start:end],
            labels=tuple(label for label in labels if -60 * SECOND < label.time_ns < span_ns),
            judged_from_s=max(self.judged_from_s - start / self.rate_hz, 0.0),
        )


def clips_of(recording: Recording) -> Iterator[Clip]:
    """Yield the recording rotated to Z, N and E, and cut into overlapping clips if it is long."""
    aligner = Aligner(recording.sensor, 10.0, 1.0, Counters.discarded())
    for record in recording.records:
        aligner.add(record)
    stretches: list[list[Block]] = []
    for block in aligner.blocks(final=True):
        if block.starts_segment:
            stretches.append([])
        stretches[-1].append(block)
    for blocks in stretches:
        first = blocks[0]
        counts = np.concatenate([block.counts for block in blocks])
        known = np.isfinite(counts)
        means = np.where(known, counts, 0.0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
        motion = np.where(known, counts - means, 0.0) @ first.mounting.matrix.T
        labels = tuple(label._replace(time_ns=label.time_ns - first.start_ns) for label in recording.labels)
        labels = tuple(
            label._replace(event=label.event or f"{recording.sensor.id} {first.start_ns}") for label in labels
        )
        if not first.mounting.upright:
            labels = tuple(label._replace(polarity=0) for label in labels)
        if not first.mounting.oriented:
            labels = tuple(label._replace(backazimuth_deg=None) for label in labels)
        whole = Clip(
            motion, first.rate_hz, labels, recording.sensor.id, True, timed=recording.is_timed, weight=recording.weight
        )
        step = round(CLIP_S * first.rate_hz)
        lead_in = round(LEAD_IN_S * first.rate_hz)
        for start in range(0, len(motion), step):
            if start and len(motion) - start < 5 * first.rate_hz:
                break
            start_ns = first.start_ns + to_ns(start / first.rate_hz)
            complete = not any(-2 * LEAD_IN_S < (ns - start_ns) / SECOND < CLIP_S for ns in recording.doubtful_ns)
            clip = whole.cut(max(start - lead_in, 0), start + step)
            if len(clip.motion) > 5 * first.rate_hz:
                yield replace(clip, complete=complete, judged_from_s=LEAD_IN_S if start else 0.0)
