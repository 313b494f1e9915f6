"""Hold a sensor's records while nothing can come of them. A few seconds cost hardly more to process than one."""

from dataclasses import dataclass

import numpy as np

from scmodules.model import Array, Record, StreamID
from scmodules.times import NEVER, SECOND

SEAMLESS_SAMPLES = 0.05
"""Records whose stamps keep this close to one clock are read as one, which spares the streams most of their work."""
LONGEST_NS = 10 * SECOND
"""No more than this is held, whatever the processor needs."""
LAG_NS = 2 * SECOND
"""A channel that lags by more is not waited for."""


def is_seamless(lag_samples: float) -> bool:
    """Return whether a record that lags so far behind the clock of the first of a run may join that run."""
    return abs(lag_samples) <= SEAMLESS_SAMPLES


@dataclass(slots=True)
class _Run:
    """Records of one channel that follow on from each other."""

    stream: StreamID
    start_ns: int
    rate_hz: float
    samples: bytearray
    end_ns: int
    """By the clock of the first."""


class RecordBatch:
    """The records that have been held, with those that follow on from each other joined."""

    __slots__ = "_ends_ns", "_latest", "_newest_ns", "_regular", "_runs", "_until_ns"

    def __init__(self) -> None:
        self._ends_ns: dict[str, int] = {}
        """How far each channel has come, also one whose records have all been taken."""
        self._empty()

    def _empty(self) -> None:
        self._runs: list[_Run] = []
        self._latest: dict[str, _Run] = {}
        """By channel."""
        self._until_ns = NEVER
        self._newest_ns = -NEVER
        self._regular = True

    def __bool__(self) -> bool:
        return bool(self._runs)

    def add(self, stream: StreamID, start_ns: int, rate_hz: float, samples: Array, end_ns: int) -> None:
        """Add a copy of a record."""
        run = self._latest.get(stream.channel)
        doubles = np.ascontiguousarray(samples, float).data
        if run and rate_hz == run.rate_hz and is_seamless((start_ns - run.end_ns) * rate_hz / SECOND):
            run.samples += doubles
            run.end_ns += end_ns - start_ns
        else:
            self._regular &= not run
            run = self._latest[stream.channel] = _Run(stream, start_ns, rate_hz, bytearray(doubles), end_ns)
            self._runs.append(run)
            self._until_ns = min(self._until_ns, start_ns + LONGEST_NS)
        self._ends_ns[stream.channel] = run.end_ns
        if run.end_ns > self._newest_ns:
            self._newest_ns = run.end_ns

    def is_due(self, needed_ns: int) -> bool:
        """Return whether it reaches that time, or is long, or has records that are not as they should be."""
        if not self._regular:
            return True
        if self._newest_ns < needed_ns and self._newest_ns < self._until_ns:
            return False
        needed_ns = min(needed_ns, self._until_ns)
        is_awaited = (self._newest_ns - LAG_NS <= end_ns < needed_ns for end_ns in self._ends_ns.values())
        return bool(self._runs) and not any(is_awaited)

    def take(self) -> list[Record]:
        """Return the records, and hold them no longer."""
        records = [Record(run.stream, run.start_ns, run.rate_hz, np.frombuffer(run.samples)) for run in self._runs]
        self._empty()
        return records
