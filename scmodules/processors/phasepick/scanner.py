"""Find the candidates in one segment of data, each as soon as it can be scored."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from scmodules.methods.amplitudes.half_cycles import is_clipped
from scmodules.methods.conditioning.filter_bank import BANDS, FRAME_S
from scmodules.methods.onsets.detector import context, distant_score, p_features
from scmodules.methods.onsets.detector.candidates import (
    AFTER_FRAMES,
    PEAK_FRAMES,
    RiseCurve,
    best_band,
    find_peaks,
    first_high,
)
from scmodules.methods.onsets.snippet import Snippet
from scmodules.model import Array
from scmodules.streams.row_buffer import RowBuffer
from scmodules.streams.traces import Traces

LONGEST_DELAY_S = 3.5
AHEAD_SHARE = 0.77
"""A candidate waits for this share of the delay allowed. The rest is for despiking, and for an onset that lies before
its peak."""
LEAST_AHEAD_FRAMES = 10
"""At the end of the data, this much will do."""
PAST_FRAMES = round((context.PAST_S + 1.5) / FRAME_S)
KEEP_S = PAST_FRAMES * FRAME_S + LONGEST_DELAY_S
SNIPPET_BEFORE_S = 3.0
FIRST_LOOK_FRAMES = 17
"""With the despiker's delay that is 1 s, which leaves 0.2 s for an onset that lies before its peak."""
FIRST_LOOK_RISE = 6.0
"""The least rise of the vertical. A signal of five times the noise, in one of the upper bands, rises about so much."""


class Peak(NamedTuple):
    """A candidate before it is measured. Its arrays are views, good until the traces next grow."""

    frame: int
    row: int
    """Its row in the two arrays."""
    energy: Array
    rise: Array
    is_first_look: bool = False

    def features(self) -> Array:
        return context.measure(self.energy, self.rise, self.row, self.row)


class Peaks(Sequence[Peak]):
    """Those of one scan. They share their arrays, so that they can be screened together."""

    def __init__(self, frames: list[int], first: int, energy: Array, rise: Array, ahead: int) -> None:
        """The arrays start at the frame `first`. Each peak sees that many frames ahead."""
        self.frames = frames
        self._energy = energy
        self._rise = rise
        self.is_first_look = ahead == FIRST_LOOK_FRAMES
        self._spans = [
            (max(e - PAST_FRAMES, 0) - first, e - first, min(e + ahead - first, len(energy))) for e in frames
        ]

    def __len__(self) -> int:
        return len(self.frames)

    def __getitem__(self, number: Any) -> Any:
        start, row, end = self._spans[number]
        rise = self._rise[start : end - AFTER_FRAMES + 1]
        return Peak(self.frames[number], row - start, self._energy[start:end], rise, self.is_first_look)

    def features(self) -> Array:
        return context.measure_peaks(self._energy, self._rise, np.array(self._spans))


class Candidate(NamedTuple):
    """A possible onset, with its samples and the scorer's features."""

    snippet: Snippet
    start: int
    """The number of the snippet's first sample in the traces."""
    features: Array
    contrast: distant_score.DistantFeatures | None
    """Measured only at a scale that does not pick in codas."""
    clipped: bool = False
    """Measured only at a scale where the waveform net runs."""
    is_first_look: bool = False
    chances: Sequence[float] = ()
    """The chances of P, S and noise by the trees, once they have been asked."""


class CandidateScanner:
    """Finds the peaks in the rise of energy, and measures those that are wanted.

    Each look at a peak sees a fixed number of frames after it, however many have come.
    """

    def __init__(self, traces: Traces, max_delay_s: float, takes_first_looks: bool = False) -> None:
        self._ahead = round(AHEAD_SHARE * max_delay_s / FRAME_S)
        self._soonest = FIRST_LOOK_FRAMES if takes_first_looks else self._ahead
        self._traces = traces
        self._curve = RiseCurve()
        self._rise = RowBuffer(round(KEEP_S / FRAME_S), 2, np.float64)
        self._next = PEAK_FRAMES
        self._waiting: list[int] = []
        """The frames of the peaks that have not had their full look."""

    def add(self, frames: Array, final: bool = False) -> Peaks | tuple[()]:
        """Take the traces' new frames, and return the peaks that are due for a first look."""
        rise = self._curve.run(frames)
        self._rise.extend(len(rise))[:] = rise
        end = self._traces.energy.end
        found = self._find(end - (LEAST_AHEAD_FRAMES if final else self._soonest) + 1)
        self._waiting += found
        if self._soonest == self._ahead:
            return ()
        steep = [frame for frame in found if self._rise.window(frame, frame + 1)[0, 0] >= FIRST_LOOK_RISE]
        return self._peaks([frame for frame in steep if frame + FIRST_LOOK_FRAMES <= end], FIRST_LOOK_FRAMES)

    def settle(self, peak: Peak) -> None:
        """Give that peak no full look."""
        self._waiting.remove(peak.frame)

    def take_complete(self, final: bool = False) -> Peaks | tuple[()]:
        """Return the peaks that are due for their full look."""
        count = len(self._waiting) if final else bisect_right(self._waiting, self._traces.energy.end - self._ahead)
        complete = self._waiting[:count]
        del self._waiting[:count]
        return self._peaks(complete, self._ahead)

    def _find(self, limit: int) -> list[int]:
        """Return the frames of the new peaks before that frame."""
        if limit <= self._next:
            return []
        first = self._next - PEAK_FRAMES
        self._next = limit
        rows = find_peaks(self._rise.window(first, limit + PEAK_FRAMES))
        return [first + row for row in rows.tolist()]

    def _peaks(self, frames: list[int], ahead: int) -> Peaks | tuple[()]:
        if not frames:
            return ()
        start = max(frames[0] - PAST_FRAMES, 0)
        energy = self._traces.energy
        return Peaks(frames, start, energy.window(start, energy.end), self._rise.window(start, self._rise.end), ahead)

    def shrink(self) -> None:
        for rows in (self._traces.segment.counts, self._traces.motion, self._traces.energy, self._rise):
            rows.shrink()

    def needed_frames(self) -> tuple[int, int]:
        """Return how many the traces must have before the next look of any kind, and before the next full one."""
        unsearched = self._rise.window(self._next, max(self._rise.end, self._next))
        earliest_peak = self._next + first_high(unsearched)
        for_full_look = (self._waiting[0] if self._waiting else earliest_peak) + self._ahead
        return min(earliest_peak + self._soonest, for_full_look), for_full_look

    def examine(self, peak: Peak) -> Candidate | None:
        """Cut out the peak's samples and measure them. None if the vertical is missing there."""
        traces = self._traces
        energy = peak.energy
        band = best_band(energy, peak.row)
        if band < 0:
            return None
        centre = traces.first_sample(peak.frame)
        start = max(centre - round(SNIPPET_BEFORE_S * traces.rate_hz), 0)
        motion, three_component = traces.whole_motion(start, traces.first_sample(peak.frame - peak.row + len(energy)))
        if not three_component:
            energy = energy.copy()
            energy[:, BANDS:] = np.nan
        snippet = Snippet(motion, traces.rate_hz, centre - start, band, three_component)
        contrast = distant_score.contrast(energy, peak.row) if not traces.scale.picks_in_coda else None
        clipped = traces.scale.p_network and is_clipped(traces.counts(centre - 10, start + len(motion))[:, 0])
        features = p_features.measure(snippet, energy, peak.rise, peak.row)
        return Candidate(snippet, start, features, contrast, clipped, peak.is_first_look)
