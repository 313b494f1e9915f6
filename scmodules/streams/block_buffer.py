"""A sensor's recent blocks as they came, for modules that look back only where a pick or an origin points."""

from bisect import bisect_right
from collections import deque
from collections.abc import Iterable
from itertools import islice
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from scmodules.methods.conditioning.precision import PackedCounts
from scmodules.model import Record, Sensor
from scmodules.scales import NORMAL, Scale
from scmodules.streams.alignment import Aligner, Block
from scmodules.streams.counters import Counters
from scmodules.streams.mounting import Mounting
from scmodules.streams.segment import Segment
from scmodules.streams.traces import Traces
from scmodules.times import MICROSECOND, NEVER, SECOND, to_ns

_UNCOUNTED = Counters.discarded()


def end_of(block: Block) -> int:
    return block.start_ns + to_ns(len(block.counts) / block.rate_hz)


class _PackedBlock(NamedTuple):
    start_ns: int
    end_ns: int
    rate_hz: float
    counts: PackedCounts
    mounting: Mounting
    starts_segment: bool


class BlockBuffer:
    """The last minutes of one sensor, unfiltered."""

    def __init__(self, keep_s: float) -> None:
        self._keep_ns = to_ns(keep_s)
        self._blocks: deque[_PackedBlock] = deque()
        self.end_ns = -NEVER

    @classmethod
    def from_records(
        cls, sensor: Sensor, records: Iterable[Record], wait_s: float = 10.0, max_gap_s: float = 1.0
    ) -> "BlockBuffer":
        """Return a buffer that keeps all those records."""
        aligner = Aligner(sensor, wait_s, max_gap_s, Counters.discarded())
        buffer = cls(86_400.0)
        for record in records:
            aligner.add(record)
        for block in aligner.blocks(final=True):
            buffer.add(block)
        return buffer

    @property
    def start_ns(self) -> int:
        return self._blocks[0].start_ns if self._blocks else NEVER

    @property
    def rate_hz(self) -> float | None:
        """Return the sampling rate of the latest block."""
        return self._blocks[-1].rate_hz if self._blocks else None

    def add(self, block: Block) -> None:
        """Add a block. At least `keep_s` before the new block stay."""
        if block.start_ns < self.end_ns - SECOND:  # the clock has jumped back
            self._blocks.clear()
        self.end_ns = end_of(block)
        counts = PackedCounts.of(np.ascontiguousarray(block.counts[:, : len(block.mounting.channels)]))
        self._blocks.append(
            _PackedBlock(block.start_ns, self.end_ns, block.rate_hz, counts, block.mounting, block.starts_segment)
        )
        while len(self._blocks) > 1 and self._blocks[1].start_ns < block.start_ns - self._keep_ns:
            self._blocks.popleft()

    def around(self, time_ns: int, before_s: float, after_s: float) -> Block | None:
        """Return as much of that span as is unbroken with the time itself. None if the time falls in a gap."""
        first_ns = time_ns - to_ns(before_s)
        last_ns = time_ns + to_ns(after_s)
        run: list[_PackedBlock] = []
        skipped = max(bisect_right(self._blocks, first_ns, key=attrgetter("start_ns")) - 1, 0)
        for block in islice(self._blocks, skipped, None):
            if block.start_ns >= last_ns or (block.starts_segment and block.start_ns > time_ns):
                break
            if block.starts_segment:
                run.clear()
            if block.end_ns > first_ns:
                run.append(block)
        holder = next((index for index, block in enumerate(run) if time_ns < block.end_ns), None)
        if holder is None or time_ns < run[0].start_ns:
            return None
        # Times go by the clock of the block that holds the time itself.
        anchor = run[holder]
        rate_hz = run[holder].rate_hz
        at_anchor = sum(len(block.counts.rows) for block in run[:holder])
        at_time = at_anchor + int((time_ns - anchor.start_ns + MICROSECOND) * rate_hz // SECOND)
        start = max(at_time - round(before_s * rate_hz), 0)
        end = at_time + round(after_s * rate_hz)
        parts = []
        passed = 0
        for block in run:
            parts.append(block.counts.unpack(max(start - passed, 0), max(end - passed, 0)))
            passed += len(block.counts.rows)
        counts = parts[0] if len(parts) == 1 else np.concatenate(parts)
        if counts.shape[1] < 3:
            counts = np.hstack((counts, np.full((len(counts), 3 - counts.shape[1]), np.nan)))
        return Block(anchor.start_ns + to_ns((start - at_anchor) / rate_hz), rate_hz, counts, anchor.mounting, True)


def traces_of(block: Block, scale: Scale = NORMAL) -> Traces:
    """Return all of one block, despiked and filtered."""
    traces = Traces(Segment(block, 0.0, _UNCOUNTED), 0.0, scale)
    traces.add(traces.segment.add(block, final=True))
    return traces
