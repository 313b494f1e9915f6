"""The window that the waveform net is shown of a candidate."""

import math

import numpy as np

from scmodules.methods.compiled import compiled, inlined
from scmodules.methods.conditioning import filters
from scmodules.methods.vector_math import log_of_positive
from scmodules.methods.vectors import (
    Vector,
    absolute,
    eight,
    four,
    lane,
    larger,
    load3,
    load8,
    single,
    smaller,
    sqrt,
    store3,
    store8,
    vector_of,
    where,
)
from scmodules.model import Array

RATE_HZ = 100.0
LENGTH = 512
"""Samples in a window. The candidate is in its middle."""
INPUTS = 6
NOISE = 40, 200
"""The samples from which and to which it is noise."""


@compiled
def _align(window: Array) -> float:
    """Turn it to the horizontals' main axis, each with its peak upwards, so that the sensor's mounting changes nothing.

    Return its new peak.
    """
    across = along = 0.0
    for i in range(len(window)):
        across, along = across + window[i, 1] * window[i, 2], along + (window[i, 1] ** 2 - window[i, 2] ** 2)
    angle = math.atan2(2 * across, along) / 2
    cos, sin = math.cos(angle), math.sin(angle)
    north, east = single(vector_of((0.0, cos, -sin, 0.0))), single(vector_of((0.0, sin, cos, 0.0)))
    up, highs, lows = single(vector_of((1.0, 0.0, 0.0, 0.0))), single(four(-np.inf)), single(four(np.inf))
    for i in range(len(window)):
        turned = up * window[i, 0] + north * window[i, 1] + east * window[i, 2]
        highs, lows = larger(turned, highs), smaller(turned, lows)
        store3(window, 3 * i, turned)
    signs, peaks = where(highs + lows < 0.0, single(four(-1.0)), 1.0), larger(highs, 0.0 - lows)
    for i in range(len(window)):
        store3(window, 3 * i, signs * load3(window, 3 * i))
    return max(lane(peaks, 0), lane(peaks, 1), lane(peaks, 2))


@compiled
def fill_inputs(window: Array, inputs: Array) -> None:
    """The window is given twice: against its peak, and compressed against its noise. It is used up."""
    scale, total = 1 / (_align(window) + 1e-30), 0.0
    for i in range(NOISE[0], NOISE[1]):
        total += window[i, 0] ** 2 + window[i, 1] ** 2 + window[i, 2] ** 2
    over_noise = scale / (scale * math.sqrt(total / (3 * (NOISE[1] - NOISE[0]))) + 1e-3)
    for i in range(LENGTH):
        store3(inputs, INPUTS * i, 3 * scale * load3(window, 3 * i))
    for i in range(0, 3 * LENGTH, 8):
        x = load8(window, i) * over_noise
        store8(window, i, where(x < 0.0, single(eight(-0.5)), 0.5) * log_of_positive(absolute(x) + sqrt(x * x + 1)))
    for i in range(LENGTH):
        store3(inputs, INPUTS * i + 3, load3(window, 3 * i))


def window_of(motion: Array, rate_hz: float, centre: float, length: int = LENGTH) -> Array:
    """Around that sample, at the net's rate, with a peak of 1. It is zero beyond the ends of the motion."""
    resample(*band_limited(motion, rate_hz, centre, length), window := np.empty((length, 3), np.float32))
    return window


def band_limited(motion: Array, rate_hz: float, centre: float, length: int = LENGTH) -> tuple[Array, float, float]:
    """Rows that can be resampled, the place of the window's first sample among them, and its step."""
    step = rate_hz / RATE_HZ
    first = centre - length // 2 * step
    if step <= 1.3:
        return motion, first, step
    start = max(int(first) - 20, 0)
    part = motion[start : int(first + (length - 1) * step) + 3]
    return filters.apply(filters.lowpass(0.4 * RATE_HZ, rate_hz), part), first - start, step


@inlined
def _between_rows(rows: Array, place: float) -> Vector:
    if not 0 <= place <= len(rows) - 1:
        return four(0.0)
    row = int(place)
    here = load3(rows, 3 * row)
    return here + (place - row) * (load3(rows, 3 * min(row + 1, len(rows) - 1)) - here)


@compiled
def resample(rows: Array, first: float, step: float, window: Array) -> None:
    peaks = four(0.0)
    for i in range(len(window)):
        peaks = larger(absolute(_between_rows(rows, first + i * step)), peaks)
    peak = max(lane(peaks, 0), lane(peaks, 1), lane(peaks, 2))
    for i in range(len(window)):
        store3(window, 3 * i, _between_rows(rows, first + i * step) * (1 / peak if peak > 1e-300 else 0.0))
