"""The few seconds of ground motion around a candidate, and a first estimate of its onset."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scmodules.methods.compiled import compiled
from scmodules.methods.conditioning import filters
from scmodules.methods.conditioning.filter_bank import band_filters
from scmodules.methods.onsets.aic import aic_onset
from scmodules.model import Array

STRONG_RATIO = 4.0
"""Above this many times the noise rms, a trace needs no further filter."""


@dataclass(frozen=True)
class Snippet:
    """The samples around one candidate. Filtered copies are made when first wanted."""

    motion: Array
    """Samples by Z, N and E; zero where missing."""
    rate_hz: float
    centre: int
    """The sample at which the candidate's energy rises most."""
    band: int
    """The band in which the vertical rises most."""
    three_component: bool

    def samples(self, seconds: float) -> int:
        return round(seconds * self.rate_hz)

    @cached_property
    def clear(self) -> Array:
        """The motion without what lies below the candidate's best band."""
        corner_hz = (0.8, 1.5, 3.0, 6.0)[self.band]
        return filters.apply(filters.highpass(corner_hz, self.rate_hz), self.motion)

    @cached_property
    def vertical(self) -> Array:
        return self.clear[:, 0].copy()

    @cached_property
    def banded(self) -> Array:
        """The motion in the candidate's best band."""
        return filters.apply(band_filters(self.rate_hz)[self.band], self.motion)

    def noise(self, trace: Array) -> float:
        """The rms of a trace of this snippet, well before the onset. Never zero."""
        return _noise(trace, self.centre, self.rate_hz)

    def snr(self, onset: int) -> float:
        """The vertical's largest rms over 0.2 s within 2 s of the onset, over that of the noise, in the best band."""
        trace, width = self.banded[:, 0], self.samples(0.2)
        energy = np.cumsum(trace[max(min(onset, len(trace) - width - 1), 0) : onset + self.samples(2.0)] ** 2)
        return math.sqrt((energy[width:] - energy[:-width]).max() / width) / self.noise(trace)

    def aic(self, trace: Array, start: int, end: int) -> tuple[int, float]:
        return aic_onset(trace * trace, start, end, 0.1 * _noise(trace, self.centre, self.rate_hz) ** 2)

    @cached_property
    def first_onset(self) -> tuple[int, float]:
        """The sample, and how sharp the change is."""
        return self.aic(self.vertical, self.centre - self.samples(1.0), self.centre + self.samples(0.5))

    @cached_property
    def frequency_hz(self) -> float:
        """The dominant frequency of the vertical's first second, from how its steps compare with its size.

        For a sine, rms(steps) / rms(samples) = 2 sin(pi f / rate). The noise's share of each is taken off. A weak
        onset is read above its best band's lower edge, where the microseism cannot pass for it.
        """
        onset, length = self.first_onset[0], self.samples(1.0)
        for trace in (self.motion[:, 0], self.vertical):
            after, before = _powers(trace, onset, onset + length), _powers(trace, onset - 2 * length, onset)
            if after[0] > STRONG_RATIO**2 * before[0]:
                break
        size, steps = (max(own - noise, 0.1 * own) for own, noise in zip(after, before))
        ratio = math.sqrt(steps / size) if size else 2.0
        return max(math.asin(min(ratio / 2, 1.0)) * self.rate_hz / math.pi, 0.1)


@compiled
def _powers(trace: Array, start: int, end: int) -> tuple[float, float]:
    """The mean squares of the samples and of their steps."""
    start, end, size, steps = max(start, 1), min(end, len(trace)), 0.0, 0.0
    for i in range(start, end):
        size, steps = size + trace[i] ** 2, steps + (trace[i] - trace[i - 1]) ** 2
    return size / max(end - start, 1), steps / max(end - start, 1)


@compiled
def _noise(trace: Array, centre: int, rate_hz: float) -> float:
    end = max(centre - round(0.6 * rate_hz), centre // 2, 1)
    before, total, peak = trace[max(end - round(1.8 * rate_hz), end // 8) : end], 0.0, 0.0
    for value in before:
        total += value * value
    if total > 0.0:
        return math.sqrt(total / len(before))
    for value in trace:
        peak = max(peak, abs(value))
    return 1e-6 * peak if peak > 0.0 else 1.0
