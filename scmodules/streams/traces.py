"""The recent past of one segment of a sensor's data at one time scale, ready for measuring."""

import math

import numpy as np

from scmodules.methods.conditioning.decimation import Decimator
from scmodules.methods.conditioning.filter_bank import BANDS_HZ, FRAME_S, FilterBank
from scmodules.methods.conditioning.gaps import zero_missing
from scmodules.model import Array
from scmodules.scales import NORMAL, Scale
from scmodules.streams.row_buffer import RowBuffer
from scmodules.streams.segment import Segment
from scmodules.times import SECOND

GRID_SHIFT_NS = 137_000
"""It keeps the grids' edges clear of the round times on which samples tend to lie."""


class Traces:
    """Samples are numbered from the first that is kept; frames from the one that holds that sample.

    Frames and decimated samples lie on grids of absolute time, so that they do not depend on where the data happen to
    start. Times in nanoseconds are true; seconds and hertz are the scale's.
    """

    def __init__(self, segment: Segment, keep_s: float, scale: Scale = NORMAL) -> None:
        self.segment = segment
        self.scale = scale
        self._factor = scale.decimation(segment.rate_hz)
        self.rate_hz = segment.rate_hz * scale.stretch / self._factor
        self.motion = RowBuffer(round(keep_s * self.rate_hz), 3, np.float32)
        """Z, N and E, despiked and high-passed."""
        self.energy = RowBuffer(round(keep_s / FRAME_S), 2 * len(BANDS_HZ), np.float64)
        """Mean square a frame: the vertical in each band, then the horizontals in each."""
        self._first = -((segment.time_ns(0) + GRID_SHIFT_NS) // round(SECOND / segment.rate_hz)) % self._factor
        self._decimator = Decimator(self._factor, self._first)
        self._phase_s = ((self.time_ns(0) + GRID_SHIFT_NS) % scale.to_ns(FRAME_S)) / scale.to_ns(1.0)
        self._bank = FilterBank(self.rate_hz, self._phase_s)

    def add(self, steps: Array) -> Array:
        """Take the segment's next steps, and return the new frames of energy."""
        steps = self._decimator.run(steps)
        frames = self._bank.run(steps, self.segment.mounting.matrix, self.motion.extend(len(steps)))
        self.energy.extend(len(frames))[:] = frames
        return frames

    def time_ns(self, sample: float) -> int:
        return self.segment.time_ns(self._first + self._factor * sample - self._decimator.lag)

    def sample_at(self, time_ns: int) -> int:
        return round((self.segment.sample_at(time_ns) + self._decimator.lag - self._first) / self._factor)

    def complete_ns(self, end: int) -> int:
        """Return how far the data must have come for all samples before that one to be here."""
        return self.segment.time_ns(self._first + self._factor * (end - 1) + 1) + self.segment.delay_ns

    def counts(self, start: int, end: int) -> Array:
        """Return the counts as recorded, over the span of those samples."""
        first = self._first - self._decimator.lag
        return self.segment.counts.window(round(first + self._factor * start), round(first + self._factor * end))

    def whole_motion(self, start: int, end: int, judged_from: int = 0) -> tuple[Array, bool]:
        """Return a copy with zeros where it is missing, and whether it has horizontals from that row of it on."""
        motion = self.motion.window(start, end).astype(np.float64)
        return motion, zero_missing(motion, judged_from)

    def first_sample(self, frame: int) -> int:
        return math.ceil((frame * FRAME_S - self._phase_s) * self.rate_hz)

    def frame_of(self, sample: float) -> int:
        return math.floor((sample / self.rate_hz + self._phase_s) / FRAME_S)
