"""The filter bank: ground motion, and its energy frame by frame in four bands."""

import math
from functools import lru_cache

import numpy as np

from scmodules.methods.compiled import compiled
from scmodules.methods.conditioning import filters
from scmodules.methods.kernels.filter_bank import BANDS_STATE, MOTION_STATE, band_energies, ground_motion
from scmodules.model import Array

BANDS_HZ = ((1.0, 3.0), (2.5, 7.0), (6.0, 15.0), (13.0, 40.0))
BANDS = len(BANDS_HZ)
FRAME_S = 0.05
"""The models are fitted on these bands and frames, so a change needs a new fit."""
LEAK_HZ = 0.3
HIGHPASS_HZ = 0.7
"""Together these two remove the microseism, and leave the lowest band nearly whole."""


@lru_cache(maxsize=64)
def band_filters(rate_hz: float) -> list[Array]:
    """Return a filter for each band below the Nyquist frequency."""
    designs = (filters.bandpass(low, high, rate_hz) for low, high in BANDS_HZ)
    return [sections for sections in designs if sections is not None]


@lru_cache(maxsize=64)
def _poles_and_gains(rate_hz: float) -> tuple[Array, Array]:
    """Return the bands as `band_energies` takes them. A band above the Nyquist frequency has a gain of NaN."""
    poles = np.zeros((4, BANDS))
    gains = np.full(BANDS, np.nan)
    for band, sections in enumerate(band_filters(rate_hz)):
        poles[:, band] = sections[:, 3:].ravel()
        gains[band] = sections[:, 0].prod() ** 2
    return poles, gains


class FilterBank:
    """The bank runs sample by sample, so its output does not depend on how the input is cut."""

    def __init__(self, rate_hz: float, phase_s: float) -> None:
        """`phase_s` is the time of the first sample within its frame."""
        self._leak = math.exp(-2 * math.pi * LEAK_HZ / rate_hz)
        self._highpass = filters.highpass(HIGHPASS_HZ, rate_hz)[0]
        self._poles, self._gains = _poles_and_gains(rate_hz)
        self._motion_state = np.zeros(MOTION_STATE)
        self._bands_state = np.zeros(BANDS_STATE)
        self._samples = 0
        self._frames = 0
        self._rate_hz = rate_hz
        self._phase_s = phase_s

    def run(self, steps: Array, matrix: Array, motion: Array) -> Array:
        """Rotate and integrate the steps into `motion`, and return the frames that they complete."""
        ground_motion(steps, matrix, self._leak, self._highpass, self._motion_state, motion)
        ends = _frame_ends(self._frames, self._samples, len(steps), self._rate_hz, self._phase_s)
        self._samples += len(steps)
        self._frames += len(ends)
        return band_energies(motion, self._poles, self._gains, self._bands_state, ends)


@compiled
def _frame_ends(first_frame: int, first_sample: int, samples: int, rate_hz: float, phase_s: float) -> Array:
    """Return the end of each frame that those samples complete, counted from the first of them."""
    ends = np.empty(int(samples / rate_hz / FRAME_S) + 3, np.int64)
    for count in range(len(ends)):
        end = math.ceil(((first_frame + count + 1) * FRAME_S - phase_s) * rate_hz)
        ends[count] = max(end - first_sample, 1)
        if ends[count] > samples:
            break
    return ends[:count]
