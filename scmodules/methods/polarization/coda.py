"""The records that follow a P wave, and the places in them where S might start."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scmodules.methods.compiled import compiled
from scmodules.methods.conditioning import filters
from scmodules.methods.conditioning.filter_bank import BANDS, FRAME_S
from scmodules.methods.conditioning.levels import mean
from scmodules.methods.onsets.aic import aic_onset
from scmodules.methods.polarization.covariance import principal_axis
from scmodules.model import Array

SOONEST_S = 0.12
"""The shortest S-P."""
MOST_PEAKS = 7
SAME_S = 0.1


@dataclass(frozen=True)
class Coda:
    """The motion and energy around one P pick, out to the longest S-P."""

    motion: Array
    """Samples by Z, N and E; zero where missing."""
    energy: Array
    """Frames of the filter bank."""
    rate_hz: float
    p_sample: int
    p_frame: int
    three_component: bool
    latest_s: float
    """The longest S-P."""

    def samples(self, seconds: float) -> int:
        return round(seconds * self.rate_hz)

    def lag_s(self, sample: float) -> float:
        return (sample - self.p_sample) / self.rate_hz

    @cached_property
    def clear(self) -> Array:
        """The motion between 1.2 and 30 Hz."""
        sections = [filters.highpass(1.2, self.rate_hz), filters.lowpass(30.0, self.rate_hz)]
        return filters.apply(np.concatenate(sections), self.motion)

    @cached_property
    def ray(self) -> Array:
        """The axis of the P wave's motion."""
        axis = np.array(principal_axis(self.clear, self.p_sample, self.p_sample + self.samples(0.2) + 1)[:3])
        return axis if np.isfinite(axis).all() else np.array([1.0, 0.0, 0.0])

    def across_ray(self, motion: Array) -> Array:
        """The energy of each sample across the ray, or all of it if there is only a vertical."""
        energy = np.empty(len(motion))
        _across(motion, self.ray * self.three_component, energy)
        return energy

    @cached_property
    def across(self) -> Array:
        return self.across_ray(self.clear)

    @cached_property
    def bands(self) -> Array:
        """The frames in which S is sought: the horizontals' if there are any. Zero where missing."""
        return np.fmax(self.energy[:, BANDS:] if self.three_component else self.energy[:, :BANDS], 0.0)

    @cached_property
    def rises(self) -> Array:
        """For each frame, the rise of `bands` and that of the vertical."""
        rises = np.zeros((2, len(self.energy)))
        for row, bands in zip(rises, (self.bands, np.fmax(self.energy[:, :BANDS], 0.0))):
            _rise_after(np.cumsum(bands, axis=0), self.p_frame, row)
        return rises

    @cached_property
    def envelope(self) -> Array:
        """For each frame, the mean of `bands` over the 0.3 s that start with it, each band against its noise."""
        noise = self.bands[max(self.p_frame - 100, 0) : max(self.p_frame - 2, 1)].mean(axis=0)
        # The mean keeps a band with next to no noise from outweighing the rest.
        scale = noise + 0.1 * self.bands[self.p_frame :].mean(axis=0)
        return np.convolve(self.bands @ (1 / np.where(scale > 0, scale, np.inf)), np.full(6, 1 / 6))[5:]

    def reach(self, sample: int) -> int:
        """How far, in samples, an S at this distance from P may be from where it is first seen."""
        return reach_of(sample - self.p_sample, self.rate_hz)

    def candidates(self) -> list[tuple[int, float]]:
        """Samples where S might start, each with its sharpness by AIC across the ray."""
        first = self.p_frame + round(SOONEST_S / FRAME_S)
        last = min(self.p_frame + round(self.latest_s / FRAME_S), len(self.energy) - 6)
        if last <= first + 1:
            return []
        rise, envelope, peaks = self.rises[0], self.envelope, np.empty(MOST_PEAKS, np.int64)
        frames = first + np.flatnonzero(
            (rise[first:last] > rise[first - 1 : last - 1]) & (rise[first:last] >= rise[first + 1 : last + 1])
        )
        merit = rise[frames] * envelope[frames + 2] ** 0.25
        count = _spread(frames[np.argsort(-merit, kind="stable")] - self.p_frame, peaks)
        near = [self.p_sample + self.samples(frame * FRAME_S) for frame in peaks[:count].tolist()]
        spans = [(sample - reach, sample + reach) for sample, reach in zip(near, map(self.reach, near))]
        loudest = self.p_sample + self.samples((first + int(envelope[first:].argmax()) + 4 - self.p_frame) * FRAME_S)
        spans.append((self.p_sample + (loudest - self.p_sample) // 3, loudest))
        found: list[tuple[int, float]] = []
        same = self.samples(SAME_S)
        for span in spans:
            sample, sharpness = aic_after(self.across, *span, self.p_sample, self.rate_hz)
            if SOONEST_S <= self.lag_s(sample) <= self.latest_s and all(
                abs(sample - other) > same for other, _ in found
            ):
                found.append((sample, sharpness))
        return found


@compiled
def reach_of(lag: int, rate_hz: float) -> int:
    return round(min(max(0.12 * (lag / rate_hz), 0.2), 1.2) * rate_hz)


@compiled
def aic_after(energy: Array, start: int, end: int, p_sample: int, rate_hz: float) -> tuple[int, float]:
    """Never reaching back into the P onset."""
    start = max(start, p_sample + round(SOONEST_S / 2 * rate_hz), 0)
    end = min(max(end, start + 3), len(energy))
    return aic_onset(energy, start, end, 0.01 * mean(energy[start:end]))


@compiled
def _across(motion: Array, ray: Array, energy: Array) -> None:
    for i in range(len(motion)):
        z, n, e = motion[i, 0], motion[i, 1], motion[i, 2]
        energy[i] = max(z * z + n * n + e * e - (z * ray[0] + n * ray[1] + e * ray[2]) ** 2, 0.0)


@compiled
def _spread(frames: Array, kept: Array) -> int:
    """Keep the first of those frames after P that lie clear of each other. Return how many."""
    count = 0
    for frame in frames:
        clear = count < len(kept)
        for other in kept[:count]:
            clear &= abs(frame - other) > 2 + 0.04 * frame
        if clear:
            kept[count] = frame
            count += 1
    return count


@compiled
def _rise_after(sums: Array, p_frame: int, rise: Array) -> None:
    """The mean log ratio of energy after to before, in windows that lengthen with the time since P."""
    for k in range(p_frame + 2, len(sums) - 3):
        length = min(max(3, (k - p_frame) // 7), 24)
        start, end = max(k - 2 * length, p_frame), min(k + length, len(sums))
        ratio = 1.0
        for band in range(sums.shape[1]):
            before = (sums[k - 1, band] - sums[start - 1, band]) * (end - k)
            after = (sums[end - 1, band] - sums[k - 1, band]) * (k - start)
            if before > 0.0 and after > 0.0:
                ratio *= max(after / before, 0.7)
        rise[k] = math.log(ratio) / sums.shape[1]
