"""The filter bank: ground motion, and its energy frame by frame in four bands."""

import math
from functools import lru_cache

import numpy as np

from scmodules.methods.compiled import allocating, inlined
from scmodules.methods.conditioning import filters
from scmodules.methods.vectors import Vector, any_lane, four, load4, store3, store4, vector_of, where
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
    """Rows of four lanes: the integrator's leak; the gain, a1 and a2 of the high-pass; and with a band in each lane,
    the a1 and a2 of two sections and the square of their gain. A band above the Nyquist frequency is NaN."""
    rows = np.full((9, BANDS), np.nan)
    rows[0] = math.exp(-2 * math.pi * LEAK_HZ / rate_hz)
    rows[1:4] = filters.highpass(HIGHPASS_HZ, rate_hz)[0, (0, 3, 4), None]
    for band, sections in enumerate(band_filters(rate_hz)):
        rows[4:, band] = *sections[:, 3:].ravel(), sections[:, 0].prod() ** 2
    return rows


class FilterBank:
    """Runs sample by sample, so its output does not depend on how the input is cut. It stands still over NaN."""

    def __init__(self, rate_hz: float, phase_s: float) -> None:
        """`phase_s` is the time of the first sample within its frame."""
        self._coefficients = _coefficients(rate_hz)
        self._state = np.zeros(_SUMS + 10)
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


_ZEROS, _POLES, _SUMS = 12, 28, 76
"""Where in the state those begin. Each of the three components has four vectors for its bands' poles."""
_CHUNK = 256


@inlined
def _column(matrix: Array, number: int) -> Vector:
    return vector_of((matrix[0, number], matrix[1, number], matrix[2, number], matrix[2, number]))


@inlined
def _four_vectors(state: Array, at: int) -> tuple[Vector, ...]:
    return load4(state, at), load4(state, at + 4), load4(state, at + 8), load4(state, at + 12)


@inlined
def _keep(state: Array, at: int, vectors: tuple[Vector, ...]) -> None:
    for number, vector in enumerate(vectors):
        store4(state, at + 4 * number, vector)


@inlined
def _integrate(steps: Array, matrix: Array, c: Array, state: Array, motion: Array, driving: Array) -> None:
    """The lanes are Z, N and E. All bands have the same zeros, and `driving` is the motion after those."""
    first, second, third = _column(matrix, 0), _column(matrix, 1), _column(matrix, 2)
    absent = where((first == 0.0) & (second == 0.0) & (third == 0.0), four(math.nan), 0.0)
    (leak, gain, a1, a2), (level, z1, z2, _) = _four_vectors(c, 0), _four_vectors(state, 0)
    y1, y2, d1, d2 = _four_vectors(state, _ZEROS)
    for i in range(len(steps)):
        x = absent + first * steps[i, 0] + second * steps[i, 1] + third * steps[i, 2]
        has_gap = any_lane(x != x)
        if has_gap:
            x = absent + where(first == 0.0, 0.0, first * steps[i, 0])
            x += where(second == 0.0, 0.0, second * steps[i, 1])
            x += where(third == 0.0, 0.0, third * steps[i, 2])
        summed = (1 + leak) * 0.5 * x + leak * level
        y = gain * summed + z1
        new1, new2, d = z2 - 2 * gain * summed - a1 * y, gain * summed - a2 * y, y - y2
        store3(motion, 3 * i, y)
        store4(driving, 4 * i, d - d2)
        if has_gap:
            there = x == x
            level, z1, z2 = where(there, summed, level), where(there, new1, z1), where(there, new2, z2)
            y1, y2, d1, d2 = where(there, y, y1), where(there, y1, y2), where(there, d, d1), where(there, d1, d2)
        else:
            level, z1, z2, y1, y2, d1, d2 = summed, new1, new2, y, y1, d, d1
    _keep(state, 0, (level, z1, z2))
    _keep(state, _ZEROS, (y1, y2, d1, d2))


@inlined
def _through_poles(c: Array, past: tuple[Vector, ...], x: float) -> tuple[Vector, ...]:
    """One sample of one component, with a band in each lane. `past` has each section's last two outputs."""
    one = x - load4(c, 20) * past[1] - load4(c, 16) * past[0]
    return one, past[0], one - load4(c, 28) * past[3] - load4(c, 24) * past[2], past[2]


@allocating
def _run(
    steps: Array, matrix: Array, c: Array, state: Array, first_sample: int, first_frame: int, rate_hz: float,
    phase_s: float, motion: Array, frames: Array,
) -> int:  # fmt: skip
    z, n, e = _four_vectors(state, _POLES), _four_vectors(state, _POLES + 16), _four_vectors(state, _POLES + 32)
    vertical, horizontal = load4(state, _SUMS), load4(state, _SUMS + 4)
    z_seen, h_seen = int(state[_SUMS + 8]), int(state[_SUMS + 9])
    count, edge = 0, math.ceil(((first_frame + 1) * FRAME_S - phase_s) * rate_hz) - first_sample
    driving = np.empty((_CHUNK, 4))
    for start in range(0, len(steps), _CHUNK):
        _integrate(steps[start : start + _CHUNK], matrix, c, state, motion[start:], driving)
        for i in range(min(_CHUNK, len(steps) - start)):
            if not math.isnan(driving[i, 0]):
                z = _through_poles(c, z, driving[i, 0])
                vertical, z_seen = vertical + z[2] * z[2], z_seen + 1
            if not math.isnan(driving[i, 1]):
                n = _through_poles(c, n, driving[i, 1])
                horizontal, h_seen = horizontal + n[2] * n[2], h_seen + 1
            if not math.isnan(driving[i, 2]):
                e = _through_poles(c, e, driving[i, 2])
                horizontal, h_seen = horizontal + e[2] * e[2], h_seen + 1
            if start + i + 1 < edge:
                continue
            while start + i + 1 >= edge:  # below 20 Hz one sample serves several frames
                store4(frames, 8 * count, vertical * load4(c, 32) / z_seen)
                store4(frames, 8 * count + 4, horizontal * load4(c, 32) / h_seen)
                count += 1
                edge = math.ceil(((first_frame + count + 1) * FRAME_S - phase_s) * rate_hz) - first_sample
            vertical, horizontal, z_seen, h_seen = four(0.0), four(0.0), 0, 0
    _keep(state, _POLES, (*z, *n, *e, vertical, horizontal))
    state[_SUMS + 8], state[_SUMS + 9] = z_seen, h_seen
    return count
