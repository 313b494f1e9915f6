"""Hold a sensor's records while nothing can come of them. A few seconds cost hardly more to process than one."""

from dataclasses import dataclass

import numpy as np

from scmodules.model import Array, Record, StreamID
from scmodules.times import NEVER, SECOND

SEAMLESS_SAMPLES = 0.05
"""Records whose stamps keep this close to one clock are read as one, which spares the streams most of their work."""
LONGEST_NS = 10 * SECOND
LAG_NS = 2 * SECOND
"""How long a channel that lags is waited for."""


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

    __slots__ = "_latest", "_newest_ns", "_regular", "_runs", "_until_ns"

    def __init__(self) -> None:
        self._runs: list[_Run] = []
        self._latest: dict[str, _Run] = {}
        """By channel."""
        self._until_ns, self._newest_ns, self._regular = NEVER, -NEVER, True

    def __bool__(self) -> bool:
        return bool(self._runs)

    def add(self, stream: StreamID, start_ns: int, rate_hz: float, samples: Array, end_ns: int) -> None:
        """The samples are copied."""
        run, doubles = self._latest.get(stream.channel), np.ascontiguousarray(samples, float).data
        if run and rate_hz == run.rate_hz and abs(start_ns - run.end_ns) * rate_hz <= SEAMLESS_SAMPLES * SECOND:
            run.samples += doubles
            run.end_ns += end_ns - start_ns
        else:
            self._regular &= not run
            run = self._latest[stream.channel] = _Run(stream, start_ns, rate_hz, bytearray(doubles), end_ns)
            self._runs.append(run)
            self._until_ns = min(self._until_ns, start_ns + LONGEST_NS)
        if run.end_ns > self._newest_ns:
            self._newest_ns = run.end_ns

    def is_due(self, needed_ns: int) -> bool:
        """Whether it reaches that time, or is long, or has records that are not as they should be."""
        if not self._regular:
            return True
        if (ahead_ns := self._newest_ns - (needed_ns := min(needed_ns, self._until_ns))) < 0 or not self._runs:
            return False
        return ahead_ns > LAG_NS or all(run.end_ns >= needed_ns for run in self._runs)

    def records(self) -> list[Record]:
        return [Record(run.stream, run.start_ns, run.rate_hz, np.frombuffer(run.samples)) for run in self._runs]
