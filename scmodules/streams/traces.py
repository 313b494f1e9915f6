"""The recent past of one unbroken stretch of a sensor's data, ready for measuring."""

import math

import numpy as np

from scmodules.methods.bands import BANDS_HZ, FRAME_S, FilterBank
from scmodules.methods.glitches import Mender
from scmodules.model import Array
from scmodules.streams.alignment import Block
from scmodules.streams.history import History
from scmodules.streams.tally import Tally
from scmodules.times import SECOND, to_ns

FRAME_NS = to_ns(FRAME_S)


class Traces:
    """Samples are numbered from the stretch's first; frames from the one that holds that sample.

    Frames lie on a grid of absolute time, so that they do not depend on where the data happen to start.
    """

    def __init__(self, first: Block, keep_s: float, tally: Tally) -> None:
        self._tally = tally
        self.rate_hz = first.rate_hz
        self.mounting = first.mounting
        self.counts = History(round(keep_s * self.rate_hz), 3, np.float32)
        """As recorded, by the mounting's channels."""
        self.motion = History(round(keep_s * self.rate_hz), 3, np.float32)
        """Z, N and E, mended and high-passed."""
        self.energy = History(round(keep_s / FRAME_S), 2 * len(BANDS_HZ), np.float64)
        """Mean square a frame: the vertical in each band, then the horizontals in each."""
        # The shift keeps the frames' edges clear of the round times on which samples tend to lie.
        self._phase_s = ((first.start_ns + 137_000) % FRAME_NS) / SECOND
        self._mender = Mender(self.rate_hz)
        self._bank = FilterBank(self.rate_hz, self._phase_s)
        self._clock = first.start_ns, 0

    @property
    def delay_s(self) -> float:
        """By how much `motion` trails the data that have come."""
        return self._mender.delay / self.rate_hz

    def add(self, block: Block) -> Array:
        """Return the new frames of energy."""
        self.mounting = block.mounting
        self._clock = block.start_ns, self.counts.end
        self.counts.extend(len(block.counts))[:] = block.counts
        return self._filter(block.counts)

    def finish(self) -> Array:
        """Bring out the samples that were held back for mending."""
        return self._filter(np.full((self._mender.delay, 3), np.nan))

    def _filter(self, counts: Array) -> Array:
        steps, glitches = self._mender.steps(counts)
        frames = self._bank.run(steps, self.mounting.matrix, self.motion.extend(len(steps)))
        self.energy.extend(len(frames))[:] = frames
        if glitches:
            self._tally.faults["spikes and steps mended"] += glitches
        return frames

    def time_ns(self, sample: float) -> int:
        anchor_ns, anchor = self._clock
        return anchor_ns + to_ns((sample - anchor) / self.rate_hz)

    def sample_at(self, time_ns: int) -> int:
        anchor_ns, anchor = self._clock
        return anchor + round((time_ns - anchor_ns) * self.rate_hz / SECOND)

    def first_sample(self, frame: int) -> int:
        return math.ceil((frame * FRAME_S - self._phase_s) * self.rate_hz)

    def frame_of(self, sample: float) -> int:
        return math.floor((sample / self.rate_hz + self._phase_s) / FRAME_S)
