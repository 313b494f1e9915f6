"""Find the candidates in one segment of data, each as soon as it can be scored."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scmodules.methods.amplitudes.half_cycles import is_clipped
from scmodules.methods.conditioning.filter_bank import BANDS, FRAME_S
from scmodules.methods.conditioning.levels import log_levels
from scmodules.methods.onsets.detector import context, distant_score, p_features
from scmodules.methods.onsets.detector.candidates import AFTER_FRAMES, BAND_SCATTER, PEAK_FRAMES, RiseCurve, next_peak
from scmodules.methods.onsets.snippet import Snippet
from scmodules.model import Array
from scmodules.scales import NORMAL, SLOW
from scmodules.streams.row_buffer import RowBuffer
from scmodules.streams.traces import Traces

LONGEST_DELAY_S = 3.5
AHEAD_SHARE = 0.77
"""Of the delay allowed. The rest is for despiking, and for an onset that lies before its peak."""
LEAST_AHEAD_FRAMES = 10
"""At the end of the data, this much will do."""
PAST_FRAMES = round((context.PAST_S + 1.5) / FRAME_S)
KEEP_S = PAST_FRAMES * FRAME_S + LONGEST_DELAY_S
SNIPPET_BEFORE_S = 3.0

_BAND_EDGES = np.array([-40, -2, 14])


class Peak(NamedTuple):
    """A candidate before it is measured. Its arrays are views, good until the traces next grow."""

    frame: int
    row: int
    """Its row in the two arrays."""
    energy: Array
    rise: Array

    def features(self) -> Array:
        return context.measure(self.energy, self.rise, self.row, self.row)


@dataclass(frozen=True)
class Candidate:
    """A possible onset, with its samples and the scorer's features."""

    snippet: Snippet
    start: int
    """The number of the snippet's first sample in the traces."""
    features: Array
    contrast: distant_score.DistantFeatures | None
    """At the slow scale."""
    clipped: bool = False
    """Known only at the normal scale, where the waveform net runs."""


class CandidateScanner:
    """Finds the peaks in the rise of energy, and measures those that are wanted."""

    def __init__(self, traces: Traces, max_delay_s: float) -> None:
        self._ahead = round(AHEAD_SHARE * max_delay_s / FRAME_S)
        """A candidate is scored on this many frames after it, and on no more, however many have come."""
        self._traces = traces
        self._curve = RiseCurve()
        self._rise = RowBuffer(round(KEEP_S / FRAME_S), 2, np.float64)
        self._next = PEAK_FRAMES

    def scan(self, frames: Array, final: bool = False) -> Iterator[Peak]:
        """Take the traces' new frames, and yield the peaks that they complete."""
        rise = self._curve.run(frames)
        self._rise.extend(len(rise))[:] = rise
        limit = self._traces.energy.end - (LEAST_AHEAD_FRAMES if final else self._ahead) + 1
        if limit <= self._next:
            return
        first, self._next = self._next - PEAK_FRAMES, limit
        curve = self._rise.window(first, limit + PEAK_FRAMES)
        peak = PEAK_FRAMES - 1
        while (peak := next_peak(curve, peak + 1)) >= 0:
            frame = first + peak
            start, end = max(frame - PAST_FRAMES, 0), min(frame + self._ahead, self._traces.energy.end)
            energy, rise = self._traces.energy.window(start, end), self._rise.window(start, end - AFTER_FRAMES + 1)
            yield Peak(frame, frame - start, energy, rise)

    def examine(self, peak: Peak) -> Candidate | None:
        """Cut out the peak's samples and measure them. None if the vertical is missing there."""
        traces, energy = self._traces, peak.energy
        before, after = log_levels(energy, peak.row, _BAND_EDGES).tolist()
        # Unweighted, chance rises in the narrow bands would win too often.
        rises = {band: (after[band] - before[band]) / BAND_SCATTER[band] ** 0.5 for band in range(BANDS)}
        rises = {band: rise for band, rise in rises.items() if rise == rise}
        if not rises:
            return None
        centre = traces.first_sample(peak.frame)
        start = max(centre - round(SNIPPET_BEFORE_S * traces.rate_hz), 0)
        motion = traces.motion.window(start, traces.first_sample(peak.frame - peak.row + len(energy))).astype(
            np.float64
        )
        missing = np.isnan(motion)
        three_component = 4 * int(np.count_nonzero(missing[:, 1:])) < len(motion)
        if not three_component:
            missing[:, 1:] = True
            energy = energy.copy()
            energy[:, BANDS:] = np.nan
        motion[missing] = 0.0
        snippet = Snippet(motion, traces.rate_hz, centre - start, max(rises, key=rises.__getitem__), three_component)
        contrast = distant_score.contrast(energy, peak.row) if traces.scale == SLOW else None
        clipped = traces.scale == NORMAL and is_clipped(traces.counts(centre - 10, start + len(motion))[:, 0])
        return Candidate(snippet, start, p_features.measure(snippet, energy, peak.rise, peak.row), contrast, clipped)
