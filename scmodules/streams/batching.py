"""Hold a sensor's records while nothing can come of them. A few seconds cost hardly more to process than one."""

import numpy as np

from scmodules.model import Record
from scmodules.times import NEVER, SECOND

SEAMLESS_SAMPLES = 0.05
"""Records whose stamps keep this close to one clock are read as one, which spares the streams most of their work."""
LONGEST_NS = 10 * SECOND
LAG_NS = 2 * SECOND
"""How long a channel that lags is waited for."""


class RecordBatch:
    """The records that have been held, with those that follow on from each other joined."""

    def __init__(self) -> None:
        self._runs: list[list[Record]] = []
        self._latest: dict[str, list[Record]] = {}
        self._ends_ns: dict[str, int] = {}
        """Both by channel: its latest run, and where that ends by the clock of its first record."""
        self._first_ns, self._regular = NEVER, True

    def __bool__(self) -> bool:
        return bool(self._runs)

    def add(self, record: Record, end_ns: int) -> None:
        stream, start_ns, rate_hz, _ = record
        run, late_ns = self._latest.get(stream.channel), start_ns - self._ends_ns.get(stream.channel, 0)
        if run and rate_hz == run[0].rate_hz and abs(late_ns) * rate_hz <= SEAMLESS_SAMPLES * SECOND:
            run.append(record)
            end_ns -= late_ns
        else:
            self._regular &= not run
            self._runs.append([record])
            self._latest[stream.channel], self._first_ns = self._runs[-1], min(self._first_ns, start_ns)
        self._ends_ns[stream.channel] = end_ns

    def is_due(self, needed_ns: int) -> bool:
        """Whether it reaches that time, or is long, or has records that are not as they should be."""
        ends_ns, needed_ns = self._ends_ns.values(), min(needed_ns, self._first_ns + LONGEST_NS)
        return not self._regular or (bool(ends_ns) and (min(ends_ns) >= needed_ns or max(ends_ns) > needed_ns + LAG_NS))

    def records(self) -> list[Record]:
        return [
            Record(*run[0][:3], np.concatenate([each.samples for each in run])) if run[1:] else run[0]
            for run in self._runs
        ]
