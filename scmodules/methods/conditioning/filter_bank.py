"""The filter bank: ground motion, and its energy frame by frame in four bands."""

import math
from functools import lru_cache

import numpy as np

from scmodules.methods.compiled import compiled
from scmodules.methods.conditioning import filters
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
def _sections(rate_hz: float) -> Array:
    """In pairs: the first makes ground motion of steps, and each later one a band of it, or NaN above Nyquist."""
    leak = math.exp(-2 * math.pi * LEAK_HZ / rate_hz)
    integrator = [[(1 + leak) / 2, 0.0, 0.0, -leak, 0.0]]
    absent = np.full((2 * (BANDS - len(band_filters(rate_hz))), 5), np.nan)
    return np.concatenate([integrator, filters.highpass(HIGHPASS_HZ, rate_hz), *band_filters(rate_hz), absent])


class FilterBank:
    """Runs sample by sample, so its output does not depend on how the input is cut. It stands still over NaN."""

    def __init__(self, rate_hz: float, phase_s: float) -> None:
        """`phase_s` is the time of the first sample within its frame."""
        self._sections = _sections(rate_hz)
        self._state = np.zeros((3, BANDS + 1, 5))
        self._samples = self._frames = 0
        self._rate_hz = rate_hz
        self._phase_s = phase_s

    def run(self, steps: Array, matrix: Array, motion: Array) -> Array:
        """Rotate and integrate the steps into `motion`, and return the frames that they complete."""
        frames = np.zeros((int(len(steps) / self._rate_hz / FRAME_S) + 2, 2 * BANDS + 2))
        count = _run(
            steps, matrix, self._sections, self._state, self._samples, self._frames, self._rate_hz, self._phase_s,
            motion, frames,
        )  # fmt: skip
        self._samples, self._frames = self._samples + len(steps), self._frames + count
        return frames[:count, : 2 * BANDS]


SectionState = tuple[float, float, float, float, float]
"""The state of two sections, and the sum of their output's squares in the open frame."""


@compiled
def _through(c: Array, s: int, state: SectionState, x: float) -> tuple[float, SectionState]:
    y = c[s, 0] * x + state[0]
    z = c[s + 1, 0] * y + state[2]
    return z, (
        c[s, 1] * x + state[1] - c[s, 3] * y,
        c[s, 2] * x - c[s, 4] * y,
        c[s + 1, 1] * y + state[3] - c[s + 1, 3] * z,
        c[s + 1, 2] * y - c[s + 1, 4] * z,
        state[4] + z * z,
    )


@compiled
def _load(row: Array) -> SectionState:
    return row[0], row[1], row[2], row[3], row[4]


@compiled
def _summing(pair: SectionState, total: float) -> SectionState:
    return pair[0], pair[1], pair[2], pair[3], total


@compiled
def _run(
    steps: Array, matrix: Array, sections: Array, state: Array, first_sample: int, first_frame: int, rate_hz: float,
    phase_s: float, motion: Array, frames: Array,
) -> int:  # fmt: skip
    """One component at a time, with its state in registers. The last two columns of `frames` count the samples."""
    count = 0
    for c in range(3):
        own, (mz, mn, me), group, count = state[c], (matrix[c, 0], matrix[c, 1], matrix[c, 2]), min(c, 1), 0
        ground, b0, b1, b2, b3 = _load(own[0]), _load(own[1]), _load(own[2]), _load(own[3]), _load(own[4])
        seen, edge = ground[4], math.ceil(((first_frame + 1) * FRAME_S - phase_s) * rate_hz) - first_sample
        for i in range(len(steps)):
            x = (
                (mz * steps[i, 0] if mz else 0.0)
                + (mn * steps[i, 1] if mn else 0.0)
                + (me * steps[i, 2] if me else 0.0)
            )
            if math.isnan(x) or not (mz or mn or me):
                motion[i, c] = np.nan
            else:
                x, ground = _through(sections, 0, ground, x)
                b0, b1 = _through(sections, 2, b0, x)[1], _through(sections, 4, b1, x)[1]
                b2, b3 = _through(sections, 6, b2, x)[1], _through(sections, 8, b3, x)[1]
                motion[i, c], seen = x, seen + 1
            if i + 1 < edge:
                continue
            while i + 1 >= edge:  # below 20 Hz one sample serves several frames
                for band, total in enumerate((b0[4], b1[4], b2[4], b3[4])):
                    frames[count, group * BANDS + band] += total
                frames[count, 2 * BANDS + group] += seen
                count += 1
                edge = math.ceil(((first_frame + count + 1) * FRAME_S - phase_s) * rate_hz) - first_sample
            seen, b0, b1, b2, b3 = 0.0, _summing(b0, 0.0), _summing(b1, 0.0), _summing(b2, 0.0), _summing(b3, 0.0)
        for number, pair in enumerate((_summing(ground, seen), b0, b1, b2, b3)):
            for k in range(5):
                own[number, k] = pair[k]
    for frame in range(count):
        for column in range(2 * BANDS):
            frames[frame, column] /= frames[frame, 2 * BANDS + column // BANDS]
    return count
