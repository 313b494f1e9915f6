"""Candidate onsets: peaks in the rise of energy, taken generously. The scorer weeds them."""

import math

import numpy as np

from scmodules.methods.compiled import compiled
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


class RiseCurve:
    """rise = sqrt(sum of max(ln(after / before) / scatter, 0)^2 over the bands), for the vertical and the horizontals.

    The value for a frame comes out once the `AFTER_FRAMES` that start with it have gone in.
    """

    def __init__(self) -> None:
        self._tail = np.empty((0, 2 * len(BAND_SCATTER)))
        self._state = np.zeros((2 * len(BAND_SCATTER), 3))

    def run(self, frames: Array) -> Array:
        frames = np.concatenate((self._tail, frames))
        rise = np.zeros((max(len(frames) - AFTER_FRAMES + 1, 0), 2))
        _rise(frames, self._state, rise)
        self._tail = frames[len(rise) :].copy()
        return rise


@compiled
def _rise(frames: Array, state: Array, rise: Array) -> None:
    bands = len(BAND_SCATTER)
    for column in range(2 * bands):
        before, seen, missed = state[column, 0], state[column, 1], state[column, 2]
        for i in range(len(rise)):
            if math.isnan(frames[i, column]):
                missed += 1
                if missed > BEFORE_FRAMES:
                    seen = 0.0
                continue
            if seen >= WARM_FRAMES:
                after = 0.0
                for j in range(i, i + AFTER_FRAMES):
                    if frames[j, column] > 0.0:
                        after += frames[j, column]
                if after > AFTER_FRAMES * before > 0.0:
                    z = math.log(after / (AFTER_FRAMES * before)) / BAND_SCATTER[column % bands]
                    rise[i, column // bands] += z * z
            missed = 0.0
            seen = min(seen + 1.0, float(BEFORE_FRAMES))
            before += (frames[i, column] - before) / seen
        state[column, 0], state[column, 1], state[column, 2] = before, seen, missed
    for i in range(len(rise)):
        rise[i, 0], rise[i, 1] = math.sqrt(rise[i, 0]), math.sqrt(rise[i, 1])


@compiled
def next_peak(rise: Array, start: int) -> int:
    """The first peak from `start` on that has its full neighbourhood in `rise`, or -1."""
    for i in range(start, len(rise) - PEAK_FRAMES):
        here = rise[i, 0] ** 2 + HORIZONTAL_WEIGHT * rise[i, 1] ** 2
        if not here >= LEAST_RISE**2:
            continue
        highest = True
        for j in range(i - PEAK_FRAMES, i + PEAK_FRAMES + 1):
            there = rise[j, 0] ** 2 + HORIZONTAL_WEIGHT * rise[j, 1] ** 2
            if there > here or (there == here and j < i):
                highest = False
                break
        if highest:
            return i
    return -1
