"""A rough `RiseCurve` of one channel's counts. It costs far less than a scan, so it can see each record as it comes."""

import math

import numpy as np

from scmodules.methods.compiled import compiled, inlined
from scmodules.methods.conditioning.filter_bank import FRAME_S, band_filters
from scmodules.methods.conditioning.filters import filter_known
from scmodules.methods.onsets.detector.candidates import AFTER_FRAMES, BAND_SCATTER, BEFORE_FRAMES
from scmodules.model import Array

STEEP_RISE = 4.5
"""Three quarters of the rise that a first look needs, since the filters here are not quite the picker's."""
LARGEST_STEP = 1e30
"""A larger one is damage, and would leave the background high for minutes."""


class RiseWatch:
    """Follows the energy of one channel in the picker's bands. A gap or a spike may pass for a rise."""

    def __init__(self) -> None:
        self._rate_hz = 0.0

    def _restart(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._sections = np.array(band_filters(rate_hz)).reshape(-1, 2, 5)
        bands = len(self._sections)
        self._pasts = np.zeros((bands, 2, 4))
        self._energies = np.zeros((bands, AFTER_FRAMES + 1))
        """For each band: the latest frames as a ring, and then the running average of those that have left it."""
        self._frame_samples = max(round(FRAME_S * rate_hz), 1)
        self._seen = 0
        self._last = math.nan

    def rises_in(self, counts: Array, rate_hz: float) -> bool:
        """Take the next counts, as doubles, and return whether the energy rises steeply in them."""
        if rate_hz != self._rate_hz:
            self._restart(rate_hz)
        rise, self._last = _highest_rise(
            self._sections, self._pasts, self._energies, self._frame_samples, self._seen, self._last, counts
        )
        self._seen += len(counts)
        return rise >= STEEP_RISE


@compiled
def _highest_rise(
    sections: Array, pasts: Array, energies: Array, frame_samples: int, seen: int, last: float, counts: Array
) -> tuple[float, float]:
    """Return the highest rise of the frames that those counts complete, and the last count."""
    bands = np.empty((len(sections), len(counts)))
    for i, count in enumerate(counts):
        step = count - last
        bands[:, i] = step if abs(step) < LARGEST_STEP else 0.0
        last = count
    for band in range(len(sections)):
        filter_known(sections[band], pasts[band], bands[band])
    highest = 0.0
    frame, filled = divmod(seen, frame_samples)
    for i in range(len(counts)):
        for band in range(len(sections)):
            energies[band, frame % AFTER_FRAMES] += bands[band, i] ** 2
        filled += 1
        if filled == frame_samples:
            filled = 0
            frame += 1
            highest = max(highest, _end_frame(energies, frame % AFTER_FRAMES))
    return highest, last


@inlined
def _end_frame(energies: Array, oldest: int) -> float:
    """Return the rise of the frames in the ring, and move the oldest of them into the background."""
    squared = 0.0
    for band in range(len(energies)):
        after = 0.0
        for frame in range(AFTER_FRAMES):
            after += energies[band, frame] / AFTER_FRAMES
        background = energies[band, AFTER_FRAMES]
        if after > background:
            squared += (math.log(after / background) / BAND_SCATTER[band]) ** 2
        energies[band, AFTER_FRAMES] += (energies[band, oldest] - background) / BEFORE_FRAMES
        energies[band, oldest] = 0.0
    return math.sqrt(squared)
