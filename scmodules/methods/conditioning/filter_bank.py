"""The filter bank: ground motion, and its energy frame by frame in four bands."""

import math
from functools import lru_cache

import numpy as np

from scmodules.methods.compiled import compiled, inlined
from scmodules.methods.conditioning import filters
from scmodules.methods.vectors import Vector, four, lane, load4, store3, store4, vector_of, where
from scmodules.model import Array

BANDS_HZ = ((1.0, 3.0), (2.5, 7.0), (6.0, 15.0), (13.0, 40.0))
BANDS = len(BANDS_HZ)
FRAME_S = 0.05
LEAK_HZ = 0.3
HIGHPASS_HZ = 0.7


@lru_cache(maxsize=64)
def band_filters(rate_hz: float) -> list[Array]:
    """One for each band below the Nyquist frequency."""
    designs = (filters.bandpass(low, high, rate_hz) for low, high in BANDS_HZ)
    return [sections for sections in designs if sections is not None]


@lru_cache(maxsize=64)
def _coefficients(rate_hz: float) -> Array:
    """Rows of four lanes: the integrator's leak; then the gain, a1 and a2 of the high-pass, and of the bands' two
    sections, with a band in each lane. A band above the Nyquist frequency is NaN."""
    rows = np.full((10, BANDS), np.nan)
    rows[0] = math.exp(-2 * math.pi * LEAK_HZ / rate_hz)
    rows[1:4] = filters.highpass(HIGHPASS_HZ, rate_hz)[0, (0, 3, 4), None]
    for band, sections in enumerate(band_filters(rate_hz)):
        rows[4:, band] = sections[:, (0, 3, 4)].ravel()
    return rows


class FilterBank:
    """Runs sample by sample, so its output does not depend on how the input is cut. It stands still over NaN."""

    def __init__(self, rate_hz: float, phase_s: float) -> None:
        """`phase_s` is the time of the first sample within its frame."""
        self._coefficients = _coefficients(rate_hz)
        self._state = np.zeros((18, 4))
        self._samples = self._frames = 0
        self._rate_hz = rate_hz
        self._phase_s = phase_s

    def run(self, steps: Array, matrix: Array, motion: Array) -> Array:
        """Rotate and integrate the steps into `motion`, and return the frames that they complete."""
        frames = np.empty((int(len(steps) / self._rate_hz / FRAME_S) + 2, 2 * BANDS))
        count = _run(
            steps, matrix, self._coefficients, self._state, self._samples, self._frames, self._rate_hz, self._phase_s,
            motion, frames,
        )  # fmt: skip
        self._samples, self._frames = self._samples + len(steps), self._frames + count
        return frames[:count]


_GROUND, _BANDS, _SUMS = 0, 12, 60
"""Where in the state those begin. Each of the three components has four vectors for its bands."""


@inlined
def _through_bands(c: Array, state: Array, at: int, motion: float) -> Vector:
    """One sample of one component through all four bands. Return their energies."""
    x = four(motion)
    for section in range(2):
        own, row = at + 8 * section, 16 + 12 * section
        gained = load4(c, row) * x
        x = gained + load4(state, own)
        store4(state, own, load4(state, own + 4) - load4(c, row + 4) * x)
        store4(state, own + 4, 0.0 - gained - load4(c, row + 8) * x)
    return x * x


@inlined
def _column(matrix: Array, number: int) -> Vector:
    return vector_of((matrix[0, number], matrix[1, number], matrix[2, number], 0.0))


@compiled
def _run(
    steps: Array, matrix: Array, c: Array, state: Array, first_sample: int, first_frame: int, rate_hz: float,
    phase_s: float, motion: Array, frames: Array,
) -> int:  # fmt: skip
    """Up to the ground motion the lanes are Z, N and E; after it they are the bands."""
    first, second, third = _column(matrix, 0), _column(matrix, 1), _column(matrix, 2)
    absent = where((first == 0.0) & (second == 0.0) & (third == 0.0), four(math.nan), 0.0)
    level, z1, z2 = load4(state, _GROUND), load4(state, _GROUND + 4), load4(state, _GROUND + 8)
    vertical, horizontal, seen = load4(state, _SUMS), load4(state, _SUMS + 4), load4(state, _SUMS + 8)
    count, edge = 0, math.ceil(((first_frame + 1) * FRAME_S - phase_s) * rate_hz) - first_sample
    for i in range(len(steps)):
        x = absent + where(first == 0.0, 0.0, first * steps[i, 0]) + where(second == 0.0, 0.0, second * steps[i, 1])
        x += where(third == 0.0, 0.0, third * steps[i, 2])
        there, summed = x == x, (1 + load4(c, 0)) * 0.5 * x + load4(c, 0) * level
        gained = load4(c, 4) * summed
        y = gained + z1
        level, z1 = where(there, summed, level), where(there, z2 - 2 * gained - load4(c, 8) * y, z1)
        z2, seen = where(there, gained - load4(c, 12) * y, z2), seen + where(there, four(1.0), 0.0)
        store3(motion, 3 * i, y)
        if lane(there, 0):
            vertical += _through_bands(c, state, _BANDS, lane(y, 0))
        if lane(there, 1):
            horizontal += _through_bands(c, state, _BANDS + 16, lane(y, 1))
        if lane(there, 2):
            horizontal += _through_bands(c, state, _BANDS + 32, lane(y, 2))
        if i + 1 < edge:
            continue
        while i + 1 >= edge:  # below 20 Hz one sample serves several frames
            store4(frames, 8 * count, vertical / lane(seen, 0))
            store4(frames, 8 * count + 4, horizontal / (lane(seen, 1) + lane(seen, 2)))
            count += 1
            edge = math.ceil(((first_frame + count + 1) * FRAME_S - phase_s) * rate_hz) - first_sample
        vertical = horizontal = seen = four(0.0)
    for at, own in ((_GROUND, level), (_GROUND + 4, z1), (_GROUND + 8, z2)):
        store4(state, at, own)
    for at, own in ((_SUMS, vertical), (_SUMS + 4, horizontal), (_SUMS + 8, seen)):
        store4(state, at, own)
    return count
