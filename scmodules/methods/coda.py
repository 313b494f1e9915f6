"""The records that follow a P wave, and the places in them where S might start."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scmodules.methods import filters
from scmodules.methods.aic import aic_onset
from scmodules.methods.bands import BANDS, FRAME_S
from scmodules.methods.compiled import compiled
from scmodules.methods.polarization import principal_axis
from scmodules.model import Array

SOONEST_S = 0.12
"""The shortest S-P."""
MOST_PEAKS = 7
SAME_S = 0.1


@dataclass(frozen=True)
class Coda:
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

    def frame_of(self, sample: int) -> int:
        return min(self.p_frame + round(self.lag_s(sample) / FRAME_S), len(self.energy) - 1)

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
        total = np.einsum("ij,ij->i", motion, motion)
        return np.maximum(total - (motion @ self.ray) ** 2, 0.0) if self.three_component else total

    @cached_property
    def across(self) -> Array:
        return self.across_ray(self.clear)

    @cached_property
    def bands(self) -> Array:
        """The frames in which S is sought: the horizontals' if there are any. Zero where missing."""
        return np.nan_to_num(self.energy[:, BANDS:] if self.three_component else self.energy[:, :BANDS])

    @cached_property
    def rises(self) -> Array:
        """For each frame, the rise of `bands` and that of the vertical."""
        rises = np.zeros((2, len(self.energy)))
        for row, bands in zip(rises, (self.bands, np.nan_to_num(self.energy[:, :BANDS]))):
            _rise_after(np.cumsum(bands, axis=0), self.p_frame, row)
        return rises

    @cached_property
    def envelope(self) -> Array:
        """For each frame, the mean of `bands` over the 0.3 s that start with it, each band against its noise."""
        noise = self.bands[max(self.p_frame - 100, 0) : max(self.p_frame - 2, 1)].mean(axis=0)
        # The mean keeps a band with next to no noise from outweighing the rest.
        scale = noise + 0.1 * self.bands[self.p_frame :].mean(axis=0)
        return np.convolve(self.bands @ (1 / np.where(scale > 0, scale, np.inf)), np.full(6, 1 / 6))[5:]

    def aic(self, energy: Array, start: int, end: int, offset: int = 0) -> tuple[int, float]:
        """Never reaching back into the P onset. `energy` starts at sample `offset`."""
        start = max(start, self.p_sample + self.samples(SOONEST_S / 2), offset) - offset
        end = min(max(end - offset, start + 3), len(energy))
        onset, sharpness = aic_onset(energy, start, end, 0.01 * float(energy[start:end].mean()))
        return onset + offset, sharpness

    def reach(self, sample: int) -> int:
        """How far, in samples, an S at this distance from P may be from where it is first seen."""
        return self.samples(min(max(0.12 * self.lag_s(sample), 0.2), 1.2))

    def candidates(self) -> list[tuple[int, float]]:
        """Samples where S might start, each with its sharpness by AIC across the ray."""
        first = self.p_frame + round(SOONEST_S / FRAME_S)
        last = min(self.p_frame + round(self.latest_s / FRAME_S), len(self.energy) - 6)
        if last <= first + 1:
            return []
        rise, envelope = self.rises[0], self.envelope
        frames = np.arange(first, last)
        frames = frames[(rise[frames] > rise[frames - 1]) & (rise[frames] >= rise[frames + 1])]
        merit = rise[frames] * envelope[np.minimum(frames + 2, len(envelope) - 1)] ** 0.25
        peaks: list[int] = []
        for frame in frames[np.argsort(-merit, kind="stable")].tolist():
            if all(abs(frame - other) > 2 + 0.04 * (frame - self.p_frame) for other in peaks):
                peaks.append(frame)
                if len(peaks) == MOST_PEAKS:
                    break
        near = [self.p_sample + self.samples((frame - self.p_frame) * FRAME_S) for frame in peaks]
        spans = [(sample - self.reach(sample), sample + self.reach(sample)) for sample in near]
        loudest = self.p_sample + self.samples((first + int(envelope[first:].argmax()) + 4 - self.p_frame) * FRAME_S)
        spans.append((self.p_sample + (loudest - self.p_sample) // 3, loudest))
        found: list[tuple[int, float]] = []
        for span in spans:
            sample, sharpness = self.aic(self.across, *span)
            if SOONEST_S <= self.lag_s(sample) <= self.latest_s and all(
                abs(sample - other) > self.samples(SAME_S) for other, _ in found
            ):
                found.append((sample, sharpness))
        return found


@compiled
def _rise_after(sums: Array, p_frame: int, rise: Array) -> None:
    """The mean log ratio of energy after to before, in windows that lengthen with the time since P."""
    for k in range(p_frame + 2, len(sums) - 3):
        length = min(max(3, (k - p_frame) // 7), 24)
        start, end = max(k - 2 * length, p_frame), min(k + length, len(sums))
        ratio = 1.0
        for band in range(sums.shape[1]):
            before = (sums[k - 1, band] - sums[start - 1, band]) / (k - start)
            after = (sums[end - 1, band] - sums[k - 1, band]) / (end - k)
            if before > 0.0 and after > 0.0:
                ratio *= max(after / before, 0.7)
        rise[k] = math.log(ratio) / sums.shape[1]
