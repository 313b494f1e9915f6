"""The records that follow a P wave, and the places in them where S might start."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from scmodules.methods.compiled import compiled
from scmodules.methods.conditioning import filters
from scmodules.methods.conditioning.filter_bank import BANDS, FRAME_S
from scmodules.methods.kernels.logarithm import take_logs
from scmodules.methods.kernels.principal_axis import Axis, principal_axis
from scmodules.methods.onsets.aic import aic_onset
from scmodules.model import Array

SOONEST_S = 0.12
"""The shortest S-P."""
MOST_PEAKS = 7
"""So many peaks of the rise become candidates, besides one before the loudest part."""
SAME_S = 0.1
"""Two candidates this close together are one."""
ENVELOPE_FRAMES = 6
BAND_HZ = 1.2, 30.0
RAY_WINDOW_S = 0.2
"""The P wave's axis is that of its motion in this long."""
LEAST_RATIO = 0.7
"""A band whose energy falls counts as falling by no more than this."""
NOISE_FRAMES = 100


class Coda(NamedTuple):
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
    bandpassed: Array
    """The motion in `BAND_HZ`."""
    ray: Axis
    """The axis of the P wave's motion."""
    rise: Array
    """For each frame, the mean log ratio of the energy after to that before, on the horizontals if there are any."""
    z_rise: Array
    """The same on the vertical."""
    envelope: Array
    """The mean energy of the next frames on the components of `rise`, each band against its noise."""

    @classmethod
    def of(
        cls, motion: Array, energy: Array, rate_hz: float, p_sample: int, p_frame: int, three_component: bool,
        latest_s: float,
    ) -> "Coda":  # fmt: skip
        bandpassed = filters.apply(_bandpass(rate_hz), motion)
        ray = principal_axis(bandpassed, p_sample, p_sample + round(RAY_WINDOW_S * rate_hz) + 1)
        if not math.isfinite(sum(ray)):
            ray = Axis(1.0, 0.0, 0.0, 1.0)
        curves = _curves(energy, p_frame, three_component)
        given = motion, energy, rate_hz, p_sample, p_frame, three_component, float(latest_s)
        return cls(*given, bandpassed, ray, *curves)

    def samples(self, seconds: float) -> int:
        return round(seconds * self.rate_hz)

    def candidates(self) -> list[tuple[int, float]]:
        """Return the samples where S might start, each with its sharpness by AIC across the ray."""
        return [(int(sample), sharpness) for sample, sharpness in _candidates(self).tolist()]


@lru_cache(maxsize=64)
def _bandpass(rate_hz: float) -> Array:
    return np.concatenate([filters.highpass(BAND_HZ[0], rate_hz), filters.lowpass(BAND_HZ[1], rate_hz)])


@compiled
def _curves(energy: Array, p_frame: int, three_component: bool) -> tuple[Array, Array, Array]:
    """Return the coda's `rise`, `z_rise` and `envelope`."""
    known = np.fmax(energy.ravel(), 0.0).reshape(energy.shape)
    sums = np.zeros((len(energy) + 1, 2 * BANDS))
    for k in range(len(energy)):
        for column in range(2 * BANDS):
            sums[k + 1, column] = sums[k, column] + known[k, column]
    first = BANDS if three_component else 0
    logs = take_logs(_rise_ratios(sums, p_frame))
    rise = np.zeros(len(energy))
    z_rise = np.zeros(len(energy))
    for k in range(p_frame, len(energy)):
        for band in range(BANDS):
            rise[k] += logs[k, first + band] / BANDS
            z_rise[k] += logs[k, band] / BANDS
    return rise, z_rise, _envelope(known, sums, p_frame, first)


@compiled
def _rise_ratios(sums: Array, p_frame: int) -> Array:
    """Return each frame's energy after over that before, in windows that lengthen with the time since P."""
    count = len(sums) - 1
    ratios = np.ones((count, 2 * BANDS), np.float32)
    for k in range(p_frame + 2, count - 3):
        length = min(max(3, (k - p_frame) // 7), 24)
        start = max(k - 2 * length, p_frame)
        end = min(k + length, count)
        for column in range(2 * BANDS):
            before = (sums[k, column] - sums[start, column]) * (end - k)
            after = (sums[end, column] - sums[k, column]) * (k - start)
            if before > 0 and after > 0:
                ratios[k, column] = min(max(after / before, LEAST_RATIO), 1e38)
    return ratios


@compiled
def _envelope(energy: Array, sums: Array, p_frame: int, first_column: int) -> Array:
    start = max(p_frame - NOISE_FRAMES, 0)
    end = max(p_frame - 2, 1)
    whitened = np.zeros(len(energy))
    for column in range(first_column, first_column + BANDS):
        noise = (sums[end, column] - sums[start, column]) / (end - start)
        signal = (sums[-1, column] - sums[p_frame, column]) / (len(energy) - p_frame)
        scale = noise + 0.1 * signal  # so that a band with next to no noise does not outweigh the rest
        if scale > 0:
            for k in range(len(energy)):
                whitened[k] += energy[k, column] * (1 / (ENVELOPE_FRAMES * scale))
    envelope = np.zeros(len(energy))
    for ahead in range(ENVELOPE_FRAMES):
        for k, later in enumerate(whitened[ahead:]):
            envelope[k] += later
    return envelope


@compiled
def _candidates(coda: Coda) -> Array:
    """Return a row with the sample and the sharpness of the onset in each of the search windows, less any repeats."""
    across = across_ray(coda.bandpassed, coda.ray, coda.three_component)
    found = np.empty((MOST_PEAKS + 1, 2))
    count = 0
    for start, end in _search_windows(coda):
        sample, sharpness = aic_after(across, coda.p_sample + start, coda.p_sample + end, coda.p_sample, coda.rate_hz)
        is_new = SOONEST_S <= (sample - coda.p_sample) / coda.rate_hz <= coda.latest_s
        for other in found[:count, 0]:
            is_new &= abs(sample - other) > round(SAME_S * coda.rate_hz)
        if is_new:
            found[count, 0] = sample
            found[count, 1] = sharpness
            count += 1
    return found[:count]


@compiled
def _search_windows(coda: Coda) -> list[tuple[int, int]]:
    """Return windows in samples after P: round the best peaks of the rise, and before the loudest part."""
    rise = coda.rise[coda.p_frame :]
    envelope = coda.envelope[coda.p_frame :]
    first = round(SOONEST_S / FRAME_S)
    last = min(round(coda.latest_s / FRAME_S), len(rise) - ENVELOPE_FRAMES)
    windows = [(0, 0)][:0]  # an empty list, whose type numba can tell
    if last <= first + 1:
        return windows
    merits = np.full(last, -np.inf)
    for k in range(first, last):
        if rise[k - 1] < rise[k] >= rise[k + 1]:
            merits[k] = rise[k] * math.sqrt(math.sqrt(envelope[k + 2]))
    for _ in range(MOST_PEAKS):
        best = merits.argmax()
        if merits[best] == -np.inf:
            break
        for k in range(last):
            if abs(k - best) <= 2 + 0.04 * k:
                merits[k] = -np.inf
        lag = round(best * FRAME_S * coda.rate_hz)
        windows.append((lag - reach_of(lag, coda.rate_hz), lag + reach_of(lag, coda.rate_hz)))
    loudest = round((first + envelope[first:].argmax() + 4) * FRAME_S * coda.rate_hz)
    windows.append((loudest // 3, loudest))
    return windows


@compiled
def reach_of(lag: int, rate_hz: float) -> int:
    """Return how far, in samples, an S that long after P may be from where it is first seen."""
    return round(min(max(0.12 * (lag / rate_hz), 0.2), 1.2) * rate_hz)


@compiled
def aic_after(energy: Array, start: int, end: int, p_sample: int, rate_hz: float) -> tuple[int, float]:
    """Return the `aic_onset` of a window that is kept clear of the P onset."""
    start = max(start, p_sample + round(SOONEST_S / 2 * rate_hz), 0)
    end = min(max(end, start + 3), len(energy))
    return aic_onset(energy, start, end, 0.01 * energy[start:end].sum() / max(end - start, 1))


@compiled
def along(motion: Array, axis: Axis) -> Array:
    """Return the energy of each sample along an axis."""
    energy = np.empty(len(motion))
    for i in range(len(motion)):
        energy[i] = (motion[i, 0] * axis.z + motion[i, 1] * axis.n + motion[i, 2] * axis.e) ** 2
    return energy


@compiled
def across_ray(motion: Array, ray: Axis, three_component: bool) -> Array:
    """Return the energy of each sample across the ray, or all of it if there is only a vertical."""
    energy = along(motion, ray) if three_component else np.zeros(len(motion))
    for i in range(len(motion)):
        energy[i] = max(motion[i, 0] ** 2 + motion[i, 1] ** 2 + motion[i, 2] ** 2 - energy[i], 0.0)
    return energy
