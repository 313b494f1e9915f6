"""The few seconds of ground motion around a candidate, and a first estimate of its onset."""

import math

import numpy as np

from scmodules.methods.compiled import allocating, compiled
from scmodules.methods.conditioning import filters
from scmodules.methods.conditioning.filter_bank import band_filters
from scmodules.methods.onsets.aic import aic_onset
from scmodules.model import Array

CORNERS_HZ = (0.8, 1.5, 3.0, 6.0)
"""Below each band."""
AIC_FLOOR = 0.1
"""Of the noise's energy."""
STRONG_RATIO = 4.0
"""Above this many times the noise rms, a trace needs no further filter."""


class Snippet:
    """The samples around one candidate, its filtered copies, and a first estimate of its onset."""

    def __init__(self, motion: Array, rate_hz: float, centre: int, band: int, three_component: bool) -> None:
        self.motion = motion
        """Samples by Z, N and E; zero where missing."""
        self.rate_hz, self.three_component = rate_hz, three_component
        self.centre = centre
        """The sample at which the candidate's energy rises most."""
        self.band = band
        """The band in which the vertical rises most."""
        self._copies: tuple[Array, Array, Array] | None = None
        onset, sharpness, frequency_hz = _first_look(motion, self._filtered()[1], rate_hz, centre)
        self.first_onset: tuple[int, float] = onset, sharpness
        """The sample, and how sharp the change is."""
        self.frequency_hz = frequency_hz
        """The dominant frequency of the vertical's first second."""

    @property
    def clear(self) -> Array:
        """The motion without what lies below the best band."""
        return (self._copies or self._filtered())[0]

    @property
    def vertical(self) -> Array:
        """Of `clear`."""
        return (self._copies or self._filtered())[1]

    @property
    def banded(self) -> Array:
        """The motion in the best band."""
        return (self._copies or self._filtered())[2]

    def _filtered(self) -> tuple[Array, Array, Array]:
        motion, rate_hz, band = self.motion, self.rate_hz, self.band
        self._copies = motion.copy(), np.empty(len(motion)), motion.copy()
        _filter(filters.highpass(CORNERS_HZ[band], rate_hz), band_filters(rate_hz)[band], *self._copies)
        return self._copies

    def release_copies(self) -> None:
        """For one that is kept a long time. They are made again if wanted."""
        self._copies = None

    def samples(self, seconds: float) -> int:
        return round(seconds * self.rate_hz)

    def noise(self, trace: Array) -> float:
        return noise_before(np.ascontiguousarray(trace), self.centre, self.rate_hz)

    def horizontal_peak(self, seconds: float) -> float:
        """In that long from the centre."""
        return _horizontal_peak(self.motion, self.centre, self.centre + self.samples(seconds))

    def snr(self, onset: int) -> float:
        """The vertical's largest rms over 0.2 s within 2 s of the onset, over that of the noise, in the best band."""
        return _snr(self.banded[:, 0].copy(), self.centre, onset, self.rate_hz)


@compiled
def _filter(highpass: Array, bandpass: Array, clear: Array, vertical: Array, banded: Array) -> None:
    filters.filter_in_place(highpass, clear)
    filters.filter_in_place(bandpass, banded)
    for i in range(len(vertical)):
        vertical[i] = clear[i, 0]


@allocating
def _first_look(motion: Array, vertical: Array, rate_hz: float, centre: int) -> tuple[int, float, float]:
    broad, energy = np.empty(len(motion)), np.empty(len(motion))
    for i in range(len(motion)):
        broad[i], energy[i] = motion[i, 0], vertical[i] ** 2
    floor = AIC_FLOOR * noise_before(vertical, centre, rate_hz) ** 2
    onset, sharpness = aic_onset(energy, centre - round(rate_hz), centre + round(0.5 * rate_hz), floor)
    return onset, sharpness, _frequency_hz(broad, vertical, onset, rate_hz)


@compiled
def _frequency_hz(broad: Array, vertical: Array, onset: int, rate_hz: float) -> float:
    """From how the steps of the first second compare with its size.

    For a sine, rms(steps) / rms(samples) = 2 sin(pi f / rate). The noise's share of each is taken off. A weak onset is
    read above its best band's lower edge, where the microseism cannot pass for it.
    """
    length = round(rate_hz)
    after, before = _powers(broad, onset, onset + length), _powers(broad, onset - 2 * length, onset)
    if not after[0] > STRONG_RATIO**2 * before[0]:
        after, before = _powers(vertical, onset, onset + length), _powers(vertical, onset - 2 * length, onset)
    size, steps = max(after[0] - before[0], 0.1 * after[0]), max(after[1] - before[1], 0.1 * after[1])
    ratio = math.sqrt(steps / size) if size else 2.0
    return max(math.asin(min(ratio / 2, 1.0)) * rate_hz / math.pi, 0.1)


@compiled
def _horizontal_peak(motion: Array, start: int, end: int) -> float:
    largest = 0.0
    for i in range(start, min(end, len(motion))):
        largest = max(largest, motion[i, 1] ** 2 + motion[i, 2] ** 2)
    return math.sqrt(largest)


@compiled
def _snr(trace: Array, centre: int, onset: int, rate_hz: float) -> float:
    width = round(0.2 * rate_hz)
    start, running, largest = max(min(onset, len(trace) - width - 1), 0), 0.0, 0.0
    for i in range(start + 1, min(onset + round(2.0 * rate_hz), len(trace))):
        running += trace[i] ** 2 - (trace[i - width] ** 2 if i - width > start else 0.0)
        largest = max(largest, running)
    return math.sqrt(largest / width) / noise_before(trace, centre, rate_hz)


@compiled
def _powers(trace: Array, start: int, end: int) -> tuple[float, float]:
    """The mean squares of the samples and of their steps."""
    start, end, size, steps = max(start, 1), min(end, len(trace)), 0.0, 0.0
    for i in range(start, end):
        size, steps = size + trace[i] ** 2, steps + (trace[i] - trace[i - 1]) ** 2
    return size / max(end - start, 1), steps / max(end - start, 1)


@compiled
def noise_before(trace: Array, centre: int, rate_hz: float) -> float:
    """The rms of a snippet's trace, well before the onset. Never zero."""
    end = max(centre - round(0.6 * rate_hz), centre // 2, 1)
    before, total, peak = trace[max(end - round(1.8 * rate_hz), end // 8) : end], 0.0, 0.0
    for value in before:
        total += value * value
    if total > 0.0:
        return math.sqrt(total / len(before))
    for value in trace:
        peak = max(peak, abs(value))
    return 1e-6 * peak if peak > 0.0 else 1.0
