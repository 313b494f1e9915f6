"""The filter bank: ground motion, and its energy frame by frame in four bands."""

import math
from functools import lru_cache

import numpy as np

from scmodules.methods import filters
from scmodules.methods.compiled import compiled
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


class FilterBank:
    """Runs sample by sample, so its output does not depend on how the input is cut. It stands still over NaN."""

    def __init__(self, rate_hz: float, phase_s: float) -> None:
        """`phase_s` is the time of the first sample within its frame."""
        leak = math.exp(-2 * math.pi * LEAK_HZ / rate_hz)
        integrator = [[(1 + leak) / 2, 0.0, 0.0, -leak, 0.0]]
        self._sections = np.concatenate([integrator, filters.highpass(HIGHPASS_HZ, rate_hz), *band_filters(rate_hz)])
        self._state = np.zeros((3, len(self._sections), 2))
        self._sums = np.zeros((2, BANDS + 1))
        self._position = np.zeros(2, np.int64)
        self._rate_hz = rate_hz
        self._phase_s = phase_s

    def run(self, steps: Array, matrix: Array, motion: Array) -> Array:
        """Rotate and integrate the steps into `motion`, and return the frames that they complete."""
        frames = np.empty((int(len(steps) / self._rate_hz / FRAME_S) + 2, 2 * BANDS))
        count = _run(
            steps, matrix, self._sections, self._state, self._sums, self._position, self._rate_hz, self._phase_s,
            motion, frames,
        )  # fmt: skip
        return frames[:count]


@compiled
def _run(
    steps: Array, matrix: Array, sections: Array, state: Array, sums: Array, position: Array, rate_hz: float,
    phase_s: float, motion: Array, frames: Array,
) -> int:  # fmt: skip
    """`sums` holds the open frame's energies, then its count of samples; `position` the next sample and frame."""
    sample, frame, count = position[0], position[1], 0
    edge = math.ceil(((frame + 1) * FRAME_S - phase_s) * rate_hz)
    for i in range(len(steps)):
        for c in range(3):
            value, known = 0.0, False
            for j in range(3):
                if matrix[c, j] != 0.0:
                    value += matrix[c, j] * steps[i, j]
                    known = True
            if not known or math.isnan(value):
                motion[i, c] = np.nan
                continue
            group = min(c, 1)
            sums[group, BANDS] += 1.0
            ground = 0.0
            for s in range(len(sections)):
                out = sections[s, 0] * value + state[c, s, 0]
                state[c, s, 0] = sections[s, 1] * value - sections[s, 3] * out + state[c, s, 1]
                state[c, s, 1] = sections[s, 2] * value - sections[s, 4] * out
                value = out
                # Sections come in pairs: the first makes ground motion, and each later one a band of it.
                if s == 1:
                    motion[i, c] = ground = out
                elif s & 1:
                    sums[group, s // 2 - 1] += out * out
                    value = ground
        sample += 1
        if sample < edge:
            continue
        while sample >= edge:  # below 20 Hz one sample serves several frames
            for group in range(2):
                for band in range(BANDS):
                    filtered = 2 * band + 2 < len(sections)
                    frames[count, group * BANDS + band] = sums[group, band] / sums[group, BANDS] if filtered else np.nan
            count += 1
            frame += 1
            edge = math.ceil(((frame + 1) * FRAME_S - phase_s) * rate_hz)
        for group in range(2):
            for band in range(BANDS + 1):
                sums[group, band] = 0.0
    position[0], position[1] = sample, frame
    return count
