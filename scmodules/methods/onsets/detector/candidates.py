"""Candidate onsets: peaks in the rise of energy, taken generously. The scorer weeds them."""

import math
from typing import NamedTuple

import numpy as np

from scmodules.methods.compiled import compiled, inlined
from scmodules.methods.conditioning.filter_bank import BANDS
from scmodules.methods.conditioning.levels import log_levels
from scmodules.methods.kernels.logarithm import take_logs
from scmodules.model import Array

AFTER_FRAMES = 8
"""The window of the energy after, which is 0.4 s."""
BEFORE_FRAMES = 30
"""The memory of the running average that stands for the energy before."""
WARM_FRAMES = 24
"""A band gives no rise until that average holds so many frames."""
PEAK_FRAMES = 5
"""A peak is the largest rise within this many frames either side."""
BAND_SCATTER = (0.9, 0.65, 0.5, 0.35)
"""The scatter of each band's log energy ratio in steady noise; a narrow band has fewer degrees of freedom."""
LEAST_RISE = 3.0
"""In units of that scatter. A lower peak is no candidate, so no model ever sees it."""
HORIZONTAL_WEIGHT = 0.3
"""The weight of the horizontals' squared rise, beside the vertical's."""
CHUNK_FRAMES = 1000
"""Long runs are taken in parts that fit the processor's cache."""
_BAND_EDGES = np.array([-40, -2, 14])
"""The frames before and after a peak, in which its best band is sought."""


class RiseCurve:
    """rise = sqrt(sum of max(ln(after / before) / scatter, 0)^2 over the bands), for the vertical and the horizontals.

    The value for a frame comes out once the `AFTER_FRAMES` that start with it have gone in.
    """

    def __init__(self) -> None:
        self._tail = np.empty((0, 2 * BANDS))
        self._background = _Background(*np.zeros((3, 2 * BANDS)))

    def run(self, frames: Array) -> Array:
        """Return a row with the vertical's rise and the horizontals' for each frame that is now complete."""
        if len(frames) > CHUNK_FRAMES:
            starts = range(0, len(frames), CHUNK_FRAMES)
            return np.concatenate([self.run(frames[start : start + CHUNK_FRAMES]) for start in starts])
        frames = np.concatenate((self._tail, frames))
        rise = _rise(frames, self._background)
        self._tail = frames[len(rise) :].copy()
        return rise


class _Background(NamedTuple):
    """The running average of each column's energy."""

    energy: Array
    counts: Array
    """The number of frames in it. It starts again after a long gap."""
    missed: Array


@compiled
def _rise(frames: Array, background: _Background) -> Array:
    logs = take_logs(_ratios(frames, background))
    rise = np.empty((len(logs), 2))
    for i in range(len(rise)):
        vertical = horizontal = 0.0
        for band in range(BANDS):
            vertical += (logs[i, band] * (1 / BAND_SCATTER[band])) ** 2
            horizontal += (logs[i, BANDS + band] * (1 / BAND_SCATTER[band])) ** 2
        rise[i, 0] = math.sqrt(vertical)
        rise[i, 1] = math.sqrt(horizontal)
    return rise


@compiled
def _ratios(frames: Array, background: _Background) -> Array:
    """Return the energy from each frame on over the background before it, or 1 if that is less. Update the latter."""
    ratios = np.ones((max(len(frames) - AFTER_FRAMES + 1, 0), 2 * BANDS), np.float32)
    after = _sums_ahead(frames, len(ratios))
    before, counts, missed = background
    for i in range(len(ratios)):
        for column in range(2 * BANDS):
            if math.isnan(frames[i, column]):
                missed[column] += 1
                if missed[column] > BEFORE_FRAMES:
                    counts[column] = 0
                continue
            if counts[column] >= WARM_FRAMES and before[column] > 0:
                ratios[i, column] = min(max(after[i, column] / (AFTER_FRAMES * before[column]), 1.0), 1e38)
            missed[column] = 0
            counts[column] = min(counts[column] + 1, BEFORE_FRAMES)
            before[column] += (frames[i, column] - before[column]) * (1 / counts[column])
    return ratios


@compiled
def _sums_ahead(frames: Array, count: int) -> Array:
    """Return the sum of the `AFTER_FRAMES` that start with each of the first so many frames. NaN counts as 0."""
    known = np.fmax(frames.ravel(), 0.0)
    sums = np.zeros(count * 2 * BANDS)
    for later in range(AFTER_FRAMES):
        shifted = known[later * 2 * BANDS :]
        for i in range(len(sums)):
            sums[i] += shifted[i]
    return sums.reshape(count, 2 * BANDS)


@inlined
def squared_rise(rise: Array, row: int) -> float:
    """Return the vertical's and the horizontals' rise as one."""
    return rise[row, 0] ** 2 + HORIZONTAL_WEIGHT * rise[row, 1] ** 2


@compiled
def find_peaks(rise: Array) -> Array:
    """Return the rows of the peaks that have their full neighbourhood in `rise`. Of equal ones, the first counts."""
    is_peak = np.zeros(len(rise), np.bool_)
    for row in range(PEAK_FRAMES, len(rise) - PEAK_FRAMES):
        here = squared_rise(rise, row)
        if here >= LEAST_RISE**2:
            is_peak[row] = True
            for apart in range(1, PEAK_FRAMES + 1):
                if squared_rise(rise, row - apart) >= here or squared_rise(rise, row + apart) > here:
                    is_peak[row] = False
                    break
    return np.nonzero(is_peak)[0]


@compiled
def first_high(rise: Array) -> int:
    """Return the first row that is high enough for a peak, or else the number of rows."""
    for row in range(len(rise)):
        if squared_rise(rise, row) >= LEAST_RISE**2:
            return row
    return len(rise)


@compiled
def best_band(energy: Array, row: int) -> int:
    """Return the band in which the vertical rises most, or -1. Unweighted, the narrow ones would win too often."""
    before, after = log_levels(energy, row, _BAND_EDGES)
    best = -1
    most = -np.inf
    for band, scatter in enumerate(BAND_SCATTER):
        rise = (after[band] - before[band]) / math.sqrt(scatter)
        if rise > most:
            best = band
            most = rise
    return best
