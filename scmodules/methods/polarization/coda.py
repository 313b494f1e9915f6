"""The records that follow a P wave, and the places in them where S might start."""

import math
from functools import lru_cache

import numpy as np

from scmodules.methods.compiled import allocating, compiled, inlined
from scmodules.methods.conditioning import filters
from scmodules.methods.conditioning.filter_bank import BANDS, FRAME_S
from scmodules.methods.conditioning.levels import COLUMNS, mean, place_of_largest
from scmodules.methods.onsets.aic import aic_onset
from scmodules.methods.polarization.covariance import principal_axis
from scmodules.methods.vector_math import log_of_positive
from scmodules.methods.vectors import Vector, eight, lane, larger, load8, single, store8, where
from scmodules.model import Array

SOONEST_S = 0.12
"""The shortest S-P."""
MOST_PEAKS = 7
SAME_S = 0.1
RISE, Z_RISE, ENVELOPE = range(3)
"""The mean log ratio of energy after to before, in the bands in which S is sought and in the vertical's; and the mean
of the first over the frames that follow, each band against its noise."""
ENVELOPE_FRAMES = 6

Axis = tuple[float, float, float]


class Coda:
    """The motion and energy around one P pick, out to the longest S-P."""

    def __init__(
        self, motion: Array, energy: Array, rate_hz: float, p_sample: int, p_frame: int, three_component: bool,
        latest_s: float,
    ) -> None:  # fmt: skip
        self.motion = motion
        """Samples by Z, N and E; zero where missing."""
        self.energy = energy
        """Frames of the filter bank."""
        self.rate_hz, self.p_sample, self.p_frame, self.three_component = rate_hz, p_sample, p_frame, three_component
        self.latest_s = latest_s
        """The longest S-P."""
        self.clear = filters.apply(_clear_sections(rate_hz), motion)
        """The motion between 1.2 and 30 Hz."""
        axis = principal_axis(self.clear, p_sample, p_sample + self.samples(0.2) + 1)[:3]
        self.ray = axis if math.isfinite(sum(axis)) else (1.0, 0.0, 0.0)
        """The axis of the P wave's motion."""
        self.curves = np.zeros((3, len(energy)))
        """For each frame: `RISE`, `Z_RISE` and `ENVELOPE`."""
        _fill_curves(energy, p_frame, BANDS * three_component, self.curves)

    def samples(self, seconds: float) -> int:
        return round(seconds * self.rate_hz)

    def candidates(self) -> list[tuple[int, float]]:
        """Samples where S might start, each with its sharpness by AIC across the ray."""
        found = np.empty((MOST_PEAKS + 1, 2))
        count = _candidates(
            self.clear, self.ray, self.three_component, self.curves, self.rate_hz, self.p_sample, self.p_frame,
            float(self.latest_s), found,
        )  # fmt: skip
        return [(int(sample), sharpness) for sample, sharpness in found[:count].tolist()]


@lru_cache(maxsize=64)
def _clear_sections(rate_hz: float) -> Array:
    return np.concatenate([filters.highpass(1.2, rate_hz), filters.lowpass(30.0, rate_hz)])


@allocating
def _fill_curves(energy: Array, p_frame: int, first_column: int, curves: Array) -> None:
    """S is sought in the four columns from that one: the horizontals', if there are any."""
    count = len(energy)
    sums, running = np.empty((count + 1, COLUMNS)), eight(0.0)
    store8(sums, 0, running)
    for k in range(count):
        running += larger(load8(energy, COLUMNS * k), 0.0)
        store8(sums, COLUMNS * (k + 1), running)
    for k in range(p_frame + 2, count - 3):  # in windows that lengthen with the time since P
        length = min(max(3, (k - p_frame) // 7), 24)
        start, end, here = max(k - 2 * length, p_frame), min(k + length, count), load8(sums, COLUMNS * k)
        before, after = (
            (here - load8(sums, COLUMNS * start)) * (end - k),
            (load8(sums, COLUMNS * end) - here) * (k - start),
        )
        logs = log_of_positive(single(where((before > 0.0) & (after > 0.0), larger(after / before, 0.7), 1.0)))
        curves[RISE, k], curves[Z_RISE, k] = _mean_of_bands(logs, first_column), _mean_of_bands(logs, 0)
    start, end = max(p_frame - 100, 0), max(p_frame - 2, 1)
    noise = (load8(sums, COLUMNS * end) - load8(sums, COLUMNS * start)) / (end - start)
    # The mean keeps a band with next to no noise from outweighing the rest.
    scale = noise + 0.1 * (running - load8(sums, COLUMNS * p_frame)) / (count - p_frame)
    weights, envelope = where(scale > 0.0, BANDS / (ENVELOPE_FRAMES * scale), 0.0), curves[ENVELOPE]
    for k in range(count):
        envelope[k] = _mean_of_bands(larger(load8(energy, COLUMNS * k), 0.0) * weights, first_column)
    for k in range(count):
        for later in envelope[k + 1 : k + ENVELOPE_FRAMES]:
            envelope[k] += later


@inlined
def _mean_of_bands(columns: Vector, first: int) -> float:
    if first:
        return (lane(columns, 4) + lane(columns, 5) + lane(columns, 6) + lane(columns, 7)) / BANDS
    return (lane(columns, 0) + lane(columns, 1) + lane(columns, 2) + lane(columns, 3)) / BANDS


@allocating
def _candidates(
    clear: Array, ray: Axis, three_component: bool, curves: Array, rate_hz: float, p_sample: int, p_frame: int,
    latest_s: float, found: Array,
) -> int:  # fmt: skip
    """Near the best peaks of the rise that lie clear of each other, and before the loudest part."""
    rise, envelope, first = curves[RISE], curves[ENVELOPE], p_frame + round(SOONEST_S / FRAME_S)
    last = min(p_frame + round(latest_s / FRAME_S), len(rise) - 6)
    if last <= first + 1:
        return 0
    merits, across, count = np.empty(last - first), np.empty(len(clear)), 0
    across_ray(clear, ray, three_component, across)
    for k in range(first, last):
        is_peak = rise[k - 1] < rise[k] >= rise[k + 1]
        merits[k - first] = rise[k] * math.sqrt(math.sqrt(envelope[k + 2])) if is_peak else -np.inf
    for number in range(MOST_PEAKS + 1):
        best = place_of_largest(merits)
        if number == MOST_PEAKS:
            loudest = round((first + place_of_largest(envelope[first:]) + 4 - p_frame) * FRAME_S * rate_hz)
            start, end = p_sample + loudest // 3, p_sample + loudest
        elif merits[best] > -np.inf:
            for k in range(len(merits)):
                merits[k] = merits[k] if abs(k - best) > 2 + 0.04 * (first + k - p_frame) else -np.inf
            lag = round((first + best - p_frame) * FRAME_S * rate_hz)
            start, end = p_sample + lag - reach_of(lag, rate_hz), p_sample + lag + reach_of(lag, rate_hz)
        else:
            continue
        sample, sharpness = aic_after(across, start, end, p_sample, rate_hz)
        is_new = SOONEST_S <= (sample - p_sample) / rate_hz <= latest_s
        for other in range(count):
            is_new &= abs(sample - found[other, 0]) > round(SAME_S * rate_hz)
        if is_new:
            found[count, 0], found[count, 1], count = sample, sharpness, count + 1
    return count


@compiled
def reach_of(lag: int, rate_hz: float) -> int:
    """How far, in samples, an S that long after P may be from where it is first seen."""
    return round(min(max(0.12 * (lag / rate_hz), 0.2), 1.2) * rate_hz)


@compiled
def aic_after(energy: Array, start: int, end: int, p_sample: int, rate_hz: float) -> tuple[int, float]:
    """Never reaching back into the P onset."""
    start = max(start, p_sample + round(SOONEST_S / 2 * rate_hz), 0)
    end = min(max(end, start + 3), len(energy))
    return aic_onset(energy, start, end, 0.01 * mean(energy[start:end]))


@compiled
def across_ray(motion: Array, ray: Axis, three_component: bool, energy: Array) -> None:
    """The energy of each sample across the ray, or all of it if there is only a vertical."""
    for i in range(len(motion)):
        z, n, e = motion[i, 0], motion[i, 1], motion[i, 2]
        energy[i] = max(z * z + n * n + e * e - three_component * (z * ray[0] + n * ray[1] + e * ray[2]) ** 2, 0.0)
