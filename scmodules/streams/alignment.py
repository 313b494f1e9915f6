"""Lay a sensor's channels side by side, sample for sample."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scmodules.model import Array, Record, Sensor
from scmodules.streams.counters import Counters
from scmodules.streams.mounting import Mounting, mounting_at
from scmodules.streams.ordering import RecordSorter, same_rate
from scmodules.times import NEVER, SECOND, to_ns

LONGEST_BLOCK_S = 60, 1000
BLOCK_SAMPLES = 100_000
"""The longest block has this many, within those limits."""
LATE_VERTICAL_NS = 180 * SECOND
"""How much of the horizontals is kept for a vertical that lags."""


class Block(NamedTuple):
    """A sensor's channels side by side, over a span with no long gap."""

    start_ns: int
    rate_hz: float
    counts: Array
    """Samples by the mounting's three channels; NaN where one is missing."""
    mounting: Mounting
    starts_segment: bool
    """It does not follow on from the block before."""


class _Channel:
    """Ordered records that wait for the other channels."""

    def __init__(self, sorter: RecordSorter) -> None:
        self.sorter = sorter
        self.queue: deque[Record] = deque()
        self.newest_ns = self.end_ns = -NEVER
        self.rate_hz = 0.0
        """The rate of the newest record."""

    def extend(self, records: list[Record]) -> None:
        if records:
            self.queue.extend(records)
            self.newest_ns = records[-1].start_ns
            self.end_ns = records[-1].end_ns
            self.rate_hz = records[-1].rate_hz

    def copy_into(self, column: Array, start_ns: int, rate_hz: float) -> int:
        """Copy the samples that fall in the column to their nearest places, and NaN to the rest.

        Return how many records came too late.
        """
        late = filled = 0
        while self.queue:
            record = self.queue[0]
            # The small excess settles a tie at half a sample the same way every time.
            at = math.floor((record.start_ns - start_ns) * rate_hz / SECOND + 0.501)
            if at >= len(column):
                if record.start_ns <= self.newest_ns:
                    break
                late += 1  # left behind by a clock that has since jumped back
            elif at + len(record.samples) <= 0 or not same_rate(rate_hz, record.rate_hz):
                late += 1
            else:
                first = max(at, 0)
                last = min(at + len(record.samples), len(column))
                if filled < first:
                    column[filled:first] = np.nan
                filled = max(filled, last)
                column[first:last] = record.samples[first - at : last - at]
                if at + len(record.samples) > len(column):
                    break
            self.queue.popleft()
        if filled < len(column):
            column[filled:] = np.nan
        return late


class Aligner:
    """The vertical sets the pace. It waits up to `wait_s` for a horizontal, then goes on without it.

    Gaps up to `max_gap_s` become NaN within a block. A longer gap, or a change of rate or mounting, makes the next
    block start a segment.
    """

    def __init__(
        self,
        sensor: Sensor,
        wait_s: float,
        max_gap_s: float,
        counters: Counters,
        on_ordered: Callable[[list[Record], bool], None] | None = None,
    ) -> None:
        """`on_ordered` is given each channel's records as soon as they are in order, and told if it is the vertical."""
        self._sensor = sensor
        self._on_ordered = on_ordered
        self._wait_ns = to_ns(wait_s)
        self._max_gap_ns = to_ns(max_gap_s)
        self._counters = counters
        self._channels = {code: _Channel(RecordSorter(wait_s, counters.faults)) for code in sensor.channels}
        self._mounting: Mounting | None = None
        self._rate_hz = 0.0
        self._next_ns = self._resumed_ns = -NEVER
        self._starts_segment = True

    def add(self, record: Record) -> None:
        channel = self._channels.get(record.stream.channel)
        if channel is not None and len(record.samples):
            if self._mounting is None:
                self._remount(record.start_ns)
            self._queue(channel, channel.sorter.add(record))

    def _queue(self, channel: _Channel, records: list[Record]) -> None:
        channel.extend(records)
        if self._on_ordered and self._mounting:
            self._on_ordered(records, channel is self._channels[self._mounting.channels[0]])

    def blocks(self, final: bool = False) -> Iterator[Block]:
        """Yield all that is ready; with `final`, all that is left."""
        if final:
            for channel in self._channels.values():
                self._queue(channel, channel.sorter.flush())
        while block := self._next_block(final):
            yield block
        vertical = self._mounting and self._mounting.channels[0]
        for code, channel in self._channels.items():
            keep_ns = NEVER if code == vertical else LATE_VERTICAL_NS  # the vertical may be waiting for a horizontal
            while channel.queue and not 0 <= channel.newest_ns - channel.queue[0].start_ns <= keep_ns:
                channel.queue.popleft()
                self._counters.faults["records with no vertical to join"] += 1

    def _next_block(self, final: bool) -> Block | None:
        mounting = self._mounting
        if mounting is None or not (lead := self._channels[mounting.channels[0]]).queue:
            return None
        head = lead.queue[0]
        if self._breaks_before(head):
            self._starts_segment = True
            self._rate_hz = head.rate_hz
            self._next_ns = self._resumed_ns = head.start_ns
            self._remount(head.start_ns)
            return self._next_block(final)
        # Count back from the record's own stamp, so that the block follows its clock.
        missing = round((head.start_ns - self._next_ns) * self._rate_hz / SECOND)
        start_ns = head.start_ns - to_ns(missing / self._rate_hz)
        if mounting.until_ns - start_ns < SECOND / self._rate_hz:
            self._remount(mounting.until_ns)
            return self._next_block(final)

        longest_ns = to_ns(min(max(BLOCK_SAMPLES / self._rate_hz, LONGEST_BLOCK_S[0]), LONGEST_BLOCK_S[1]))
        end_ns = min(NEVER if final else self._complete_ns(mounting), start_ns + longest_ns, mounting.until_ns)
        if end_ns <= head.start_ns:
            return None
        length = round((_unbroken_ns(lead.queue, end_ns) - start_ns) * self._rate_hz / SECOND)
        if length <= 0:
            return None
        if missing > 0:
            self._counters.faults["gaps bridged"] += 1
        counts = np.empty((length, 3))
        counts[:, len(mounting.channels) :] = np.nan
        for column, code in enumerate(mounting.channels):
            channel = self._channels[code]
            late = channel.copy_into(counts[:, column], start_ns, self._rate_hz)
            if channel.rate_hz and not same_rate(self._rate_hz, channel.rate_hz) and np.isnan(counts[:, column]).all():
                doubt = f"{code} has {channel.rate_hz:g} samples a second, and {mounting.channels[0]} {self._rate_hz:g}"
                self._counters.warn_once(f"{doubt}; it is not used")
                mounting = replace(mounting, oriented=False, doubts=(*mounting.doubts, doubt))
            elif late:
                self._counters.faults["records with no vertical to join"] += late
        self._next_ns = start_ns + to_ns(length / self._rate_hz)
        self._counters.seconds += length / self._rate_hz
        if self._counters.timeline:
            self._counters.timeline.add_samples(start_ns, self._rate_hz, counts[:, : len(mounting.channels)])
        starts_segment = self._starts_segment
        self._starts_segment = False
        return Block(start_ns, self._rate_hz, counts, mounting, starts_segment)

    def _breaks_before(self, head: Record) -> bool:
        if not self._rate_hz:
            return True
        if not same_rate(self._rate_hz, head.rate_hz):
            self._counters.faults["restarts at a change of rate"] += 1
            return True
        if head.start_ns - self._next_ns > self._max_gap_ns + SECOND / self._rate_hz / 2 or head.end_ns < self._next_ns:
            self._counters.faults["restarts after a gap"] += 1
            return True
        return False

    def _complete_ns(self, mounting: Mounting) -> int:
        """Return the time up to which every horizontal that is worth waiting for has come."""
        lead, *others = (self._channels[code] for code in mounting.channels)
        complete_ns = NEVER
        for other in others:
            # A record is sent when it is full, so long records are late by nature.
            paced = other if other.end_ns > -NEVER else lead
            end_ns = max(other.end_ns, self._resumed_ns)
            if lead.newest_ns - end_ns <= self._wait_ns + 2 * (paced.end_ns - paced.newest_ns):
                complete_ns = min(complete_ns, end_ns)
        return complete_ns

    def _remount(self, time_ns: int) -> None:
        old = self._mounting
        self._mounting = mounting_at(self._sensor, time_ns)
        if old is not None and not old.same_as(self._mounting):
            self._starts_segment = True
        for remark in self._mounting.remarks:
            self._counters.warn_once(remark)
        for doubt in self._mounting.doubts:
            self._counters.warn_once(f"{doubt}; it gets no direction")


def _unbroken_ns(queue: deque[Record], limit_ns: int) -> int:
    """Return how far, up to the limit, the records follow each other with no gap or reset of the clock."""
    end_ns = queue[0].start_ns
    rate_hz = queue[0].rate_hz
    for record in queue:
        if end_ns >= limit_ns or abs(record.start_ns - end_ns) > 10 or record.rate_hz != rate_hz:
            break
        end_ns = record.end_ns
    return min(end_ns, limit_ns)
