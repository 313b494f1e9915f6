"""A sensor's data between two long gaps: its clock, its recent counts, and its steps with the glitches taken out."""

import numpy as np

from scmodules.methods.conditioning.despiking import Despiker
from scmodules.model import Array
from scmodules.streams.alignment import Block
from scmodules.streams.counters import Counters
from scmodules.streams.row_buffer import RowBuffer
from scmodules.times import SECOND, to_ns


class Segment:
    """Samples are numbered from its first. Despiking comes before any decimation, which would make a spike a pulse."""

    def __init__(self, first: Block, keep_s: float, counters: Counters, columns: int = 3) -> None:
        """The counts of that many channels are kept."""
        self._counters = counters
        self._columns = columns
        self.rate_hz = first.rate_hz
        self.mounting = first.mounting
        self.counts = RowBuffer(round(keep_s * self.rate_hz), columns, np.float32)
        """The counts as recorded, by the mounting's channels."""
        self._despiker = Despiker(self.rate_hz)
        self._clock = first.start_ns, 0
        self.delay_ns = to_ns(self._despiker.delay / self.rate_hz)
        """By how much the steps trail the data that have come."""

    @property
    def end_ns(self) -> int:
        """Return the end of the data that have come."""
        return self.time_ns(self.counts.end)

    def add(self, block: Block, final: bool = False) -> Array:
        """Return the steps that are now settled."""
        self.mounting = block.mounting
        self._clock = block.start_ns, self.counts.end
        self.counts.extend(len(block.counts))[:] = block.counts[:, : self._columns]
        return self._despike(block.counts, final)

    def finish(self) -> Array:
        """Bring out the steps that were held back for despiking."""
        return self._despike(np.empty((0, 3)), final=True)

    def _despike(self, counts: Array, final: bool) -> Array:
        steps, glitches = self._despiker.steps(counts, final)
        if glitches:
            self._counters.faults["spikes and steps mended"] += glitches
        return steps

    def time_ns(self, sample: float) -> int:
        anchor_ns, anchor = self._clock
        return anchor_ns + round((sample - anchor) / self.rate_hz * SECOND)

    def sample_at(self, time_ns: int) -> float:
        anchor_ns, anchor = self._clock
        return anchor + (time_ns - anchor_ns) * self.rate_hz / SECOND
