"""Candidate onsets: peaks in the rise of energy, taken generously. The scorer weeds them."""

import math

import numpy as np

from scmodules.methods.compiled import compiled
from scmodules.methods.conditioning.levels import level
from scmodules.methods.vector_math import log_of_positive
from scmodules.methods.vectors import any_lane, eight, lane, larger, load8, single, smaller, store8, vector_of, where
from scmodules.model import Array

AFTER_FRAMES = 8
BEFORE_FRAMES = 30
"""The memory of the running average that stands for the energy before."""
WARM_FRAMES = 24
PEAK_FRAMES = 5
"""A peak is the largest rise within this many frames either side."""
BAND_SCATTER = (0.9, 0.65, 0.5, 0.35)
"""The scatter of each band's log energy ratio in steady noise; a narrow band has fewer degrees of freedom."""
LEAST_RISE = 3.0
HORIZONTAL_WEIGHT = 0.3
LONG_RUN = 1000


class RiseCurve:
    """rise = sqrt(sum of max(ln(after / before) / scatter, 0)^2 over the bands), for the vertical and the horizontals.

    The value for a frame comes out once the `AFTER_FRAMES` that start with it have gone in.
    """

    def __init__(self) -> None:
        self._tail = np.empty((0, 2 * len(BAND_SCATTER)))
        self._state = np.zeros((3, 2 * len(BAND_SCATTER)))

    def run(self, frames: Array) -> Array:
        if len(frames) > LONG_RUN and len(self._tail):  # which spares a copy of them all
            start = self.run(frames[: AFTER_FRAMES - 1])
            self._tail = frames[:0]
            return np.concatenate((start, self.run(frames)))
        frames = np.concatenate((self._tail, frames)) if len(self._tail) else frames
        rise = np.empty((max(len(frames) - AFTER_FRAMES + 1, 0), 2))
        _rise(frames, self._state, rise)
        self._tail = frames[len(rise) :].copy()
        return rise


@compiled
def _rise(frames: Array, state: Array, rise: Array) -> None:
    """The eight columns run side by side."""
    before, seen, missed = load8(state, 0), load8(state, 8), load8(state, 16)
    weights = single(1 / vector_of(BAND_SCATTER + BAND_SCATTER))
    for i in range(len(rise)):
        here = load8(frames, 8 * i)
        there, after = here == here, larger(here, 0.0)
        for j in range(1, AFTER_FRAMES):
            after += larger(load8(frames, 8 * (i + j)), 0.0)
        ratio = where(there & (seen >= WARM_FRAMES) & (before > 0.0), after / (AFTER_FRAMES * before), 0.0)
        z = larger(log_of_positive(larger(single(ratio), 1e-3)), 0.0) * weights
        z *= z
        rise[i, 0] = math.sqrt((lane(z, 0) + lane(z, 1)) + (lane(z, 2) + lane(z, 3)))
        rise[i, 1] = math.sqrt((lane(z, 4) + lane(z, 5)) + (lane(z, 6) + lane(z, 7)))
        missed = where(there, 0.0, missed + 1)
        seen = where(there, smaller(seen + 1, BEFORE_FRAMES), where(missed > BEFORE_FRAMES, 0.0, seen))
        share = 1 / seen if any_lane(there & (seen < BEFORE_FRAMES)) else eight(1 / BEFORE_FRAMES)
        before = where(there, before + (here - before) * share, before)
    for row, own in enumerate((before, seen, missed)):
        store8(state, 8 * row, own)


@compiled
def find_peaks(rise: Array, peaks: Array) -> int:
    """Put in the rows of those that have their full neighbourhood in `rise`, and return how many they are."""
    count = 0
    for i in range(PEAK_FRAMES, len(rise) - PEAK_FRAMES):
        here = rise[i, 0] ** 2 + HORIZONTAL_WEIGHT * rise[i, 1] ** 2
        if not here >= LEAST_RISE**2:
            continue
        for j in range(i - PEAK_FRAMES, i + PEAK_FRAMES + 1):
            there = rise[j, 0] ** 2 + HORIZONTAL_WEIGHT * rise[j, 1] ** 2
            if j != i and (there > here or (there == here and j < i)):
                break
        else:
            peaks[count] = i
            count += 1
    return count


@compiled
def first_high(rise: Array) -> int:
    """The first row that is high enough for a peak; or the number of rows."""
    for i in range(len(rise)):
        if rise[i, 0] ** 2 + HORIZONTAL_WEIGHT * rise[i, 1] ** 2 >= LEAST_RISE**2:
            return i
    return len(rise)


@compiled
def best_band(energy: Array, row: int) -> int:
    """The one in which the vertical rises most, or -1. Unweighted, the narrow ones would win too often."""
    rises, band, most = level(energy, row - 2, row + 14) - level(energy, row - 40, row - 2), -1, -np.inf
    for each, scatter in enumerate(BAND_SCATTER):
        if lane(rises, each) / math.sqrt(scatter) > most:
            band, most = each, lane(rises, each) / math.sqrt(scatter)
    return band
