"""The few seconds of ground motion around a candidate, and a first estimate of its onset."""

import math
from typing import NamedTuple

import numpy as np

from scmodules.methods.compiled import compiled
from scmodules.methods.conditioning import filters
from scmodules.methods.conditioning.filter_bank import band_filters
from scmodules.methods.onsets.aic import aic_onset
from scmodules.model import Array

CORNERS_HZ = (0.8, 1.5, 3.0, 6.0)
"""The corner of a high-pass that lies below each band."""
AIC_FLOOR = 0.1
"""The floor of the AIC, as a share of the noise's energy."""
STRONG_RATIO = 4.0
"""Above this many times the noise rms, a trace needs no further filter."""
NOISE_ENDS_S, NOISE_S = 0.6, 1.8
"""The noise window ends this long before the candidate, and lasts this long."""
SNR_WINDOW_S, SNR_WITHIN_S = 0.2, 2.0


class Filtered(NamedTuple):
    """A snippet with its filtered copies, as compiled code takes it. The other fields are the snippet's."""

    motion: Array
    highpassed: Array
    """The motion without what lies below the best band."""
    vertical: Array
    """The first column of `highpassed`."""
    banded: Array
    """The motion in the best band."""
    rate_hz: float
    centre: int
    band: int
    three_component: bool


class Snippet:
    """The samples around one candidate, its filtered copies, and a first estimate of its onset."""

    def __init__(self, motion: Array, rate_hz: float, centre: int, band: int, three_component: bool) -> None:
        self.motion = motion
        """Samples by Z, N and E; zero where missing."""
        self.rate_hz = rate_hz
        self.three_component = three_component
        self.centre = centre
        """The sample at which the candidate's energy rises most."""
        self.band = band
        """The band in which the vertical rises most."""
        self._filtered: Filtered | None = None
        onset, sharpness, frequency_hz = _first_estimate(motion[:, 0].copy(), self.vertical, rate_hz, centre)
        self.rough_onset = onset
        """The sample at which the AIC puts the onset."""
        self.sharpness = sharpness
        """The gain in likelihood a sample that the AIC finds there."""
        self.frequency_hz = frequency_hz
        """The dominant frequency of the vertical's first second."""

    @property
    def filtered(self) -> Filtered:
        if self._filtered is None:
            highpassed = filters.apply(filters.highpass(CORNERS_HZ[self.band], self.rate_hz), self.motion)
            banded = filters.apply(band_filters(self.rate_hz)[self.band], self.motion)
            copies = highpassed, highpassed[:, 0].copy(), banded
            self._filtered = Filtered(self.motion, *copies, self.rate_hz, self.centre, self.band, self.three_component)
        return self._filtered

    @property
    def highpassed(self) -> Array:
        return self.filtered.highpassed

    @property
    def vertical(self) -> Array:
        return self.filtered.vertical

    @property
    def banded(self) -> Array:
        return self.filtered.banded

    def release_copies(self) -> None:
        """Free the filtered copies of a snippet that is kept a long time. They are made again if wanted."""
        self._filtered = None

    def samples(self, seconds: float) -> int:
        return round(seconds * self.rate_hz)

    def noise(self, trace: Array) -> float:
        return noise_before(np.ascontiguousarray(trace), self.centre, self.rate_hz)

    def horizontal_peak(self, seconds: float) -> float:
        """Return the largest horizontal motion in that long from the centre."""
        rows = self.motion[self.centre : self.centre + self.samples(seconds)]
        return math.sqrt((rows[:, 1] ** 2 + rows[:, 2] ** 2).max(initial=0.0))

    def snr(self, onset: int) -> float:
        """Return the vertical's largest rms over 0.2 s within 2 s of the onset, over the noise's, in the best band."""
        return _snr(self.banded[:, 0].copy(), self.centre, onset, self.rate_hz)


@compiled
def _first_estimate(broad: Array, vertical: Array, rate_hz: float, centre: int) -> tuple[int, float, float]:
    floor = AIC_FLOOR * noise_before(vertical, centre, rate_hz) ** 2
    onset, sharpness = aic_onset(np.square(vertical), centre - round(rate_hz), centre + round(0.5 * rate_hz), floor)
    return onset, sharpness, _frequency_hz(broad, vertical, onset, rate_hz)


@compiled
def _frequency_hz(broad: Array, vertical: Array, onset: int, rate_hz: float) -> float:
    """Return the frequency of the first second, from how its steps compare with its size.

    For a sine, rms(steps) / rms(samples) = 2 sin(pi f / rate). The noise's share of each is taken off. A weak onset is
    read above its best band's lower edge, where the microseism cannot pass for it.
    """
    second = round(rate_hz)
    size = _powers(broad, onset, onset + second)[0]
    is_strong = size > STRONG_RATIO**2 * _powers(broad, onset - 2 * second, onset)[0]
    trace = broad if is_strong else vertical
    size, steps = _powers(trace, onset, onset + second)
    noise_size, noise_steps = _powers(trace, onset - 2 * second, onset)
    size = max(size - noise_size, 0.1 * size)
    steps = max(steps - noise_steps, 0.1 * steps)
    ratio = math.sqrt(steps / size) if size else 2.0
    return max(math.asin(min(ratio / 2, 1.0)) * rate_hz / math.pi, 0.1)


@compiled
def _snr(trace: Array, centre: int, onset: int, rate_hz: float) -> float:
    width = round(SNR_WINDOW_S * rate_hz)
    start = max(min(onset, len(trace) - width - 1), 0)
    running = largest = 0.0
    for i in range(start + 1, min(onset + round(SNR_WITHIN_S * rate_hz), len(trace))):
        running += trace[i] ** 2 - (trace[i - width] ** 2 if i - width > start else 0.0)
        largest = max(largest, running)
    return math.sqrt(largest / width) / noise_before(trace, centre, rate_hz)


@compiled
def _powers(trace: Array, start: int, end: int) -> tuple[float, float]:
    """Return the mean squares of the samples and of their steps."""
    start = max(start, 1)
    end = min(end, len(trace))
    size = steps = 0.0
    for i in range(start, end):
        size += trace[i] ** 2
        steps += (trace[i] - trace[i - 1]) ** 2
    count = max(end - start, 1)
    return size / count, steps / count


@compiled
def noise_before(trace: Array, centre: int, rate_hz: float) -> float:
    """Return the rms of a snippet's trace well before the onset. It is never zero."""
    end = max(centre - round(NOISE_ENDS_S * rate_hz), centre // 2, 1)
    before = trace[max(end - round(NOISE_S * rate_hz), end // 8) : end]
    total = np.square(before).sum()
    if total > 0:
        return math.sqrt(total / len(before))
    peak = np.abs(trace).max()
    return 1e-6 * peak if peak > 0 else 1.0
