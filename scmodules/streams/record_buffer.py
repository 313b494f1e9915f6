"""One channel's recent records, as they came and in order."""

from collections import deque

import numpy as np

from scmodules.model import Record
from scmodules.streams.ordering import same_rate
from scmodules.times import NEVER, SECOND, to_ns

JOINED_SAMPLES = 2000
"""Short records are joined up to this length, since a window costs by the number of records in it."""


class RecordBuffer:
    """The records that open amplitude windows still need."""

    def __init__(self) -> None:
        self._records: deque[Record] = deque()
        self.end_ns = -NEVER

    def add(self, record: Record) -> None:
        if record.start_ns < self.end_ns - SECOND:  # the clock has jumped back
            self._records.clear()
        samples = record.samples.astype(np.float32)
        if np.isinf(samples).any():
            samples[np.isinf(samples)] = np.nan
        if self._may_join(record):
            last = self._records[-1]
            self._records[-1] = last._replace(samples=np.concatenate((last.samples, samples)))
        else:
            self._records.append(Record(record.stream, record.start_ns, record.rate_hz, samples))
        self.end_ns = record.end_ns

    def _may_join(self, record: Record) -> bool:
        """Return whether it goes on exactly where a short one ends."""
        if not self._records:
            return False
        last = self._records[-1]
        follows_on = last.rate_hz == record.rate_hz and last.end_ns == record.start_ns
        return follows_on and len(last.samples) + len(record.samples) <= JOINED_SAMPLES

    def forget(self, before_ns: int) -> None:
        while len(self._records) > 1 and self._records[1].start_ns <= before_ns:
            self._records.popleft()

    def around(self, time_ns: int, start_ns: int, end_ns: int) -> Record | None:
        """Return that span on the clock of the record that holds the time, with NaN for missing samples.

        Only read it.
        """
        holder = next((each for each in reversed(self._records) if each.start_ns <= time_ns), None)
        if holder is None or time_ns > holder.end_ns + SECOND:
            return None
        rate_hz = holder.rate_hz
        start_ns = holder.start_ns + to_ns(round((start_ns - holder.start_ns) * rate_hz / SECOND) / rate_hz)
        length, at = (round(span_ns * rate_hz / SECOND) for span_ns in (end_ns - start_ns, start_ns - holder.start_ns))
        if 0 <= at <= at + length <= len(holder.samples):
            return Record(holder.stream, start_ns, rate_hz, holder.samples[at : at + length])
        samples = np.empty(length, np.float32)
        filled = 0
        for record in self._records:
            at = round((record.start_ns - start_ns) * rate_hz / SECOND)
            first = max(at, 0)
            last = min(at + len(record.samples), len(samples))
            if first < last and same_rate(rate_hz, record.rate_hz):
                samples[filled:first] = np.nan
                filled = max(filled, last)
                samples[first:last] = record.samples[first - at : last - at]
        samples[filled:] = np.nan
        return Record(holder.stream, start_ns, rate_hz, samples)
