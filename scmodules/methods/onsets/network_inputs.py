"""The window that the waveform net is shown of a candidate."""

import math

import numpy as np

from scmodules.methods.compiled import compiled
from scmodules.methods.conditioning import filters
from scmodules.methods.kernels.logarithm import take_logs
from scmodules.model import Array

RATE_HZ = 100.0
LENGTH = 512
"""Samples in a window. The candidate is in its middle."""
INPUTS = 6
NOISE = 40, 200
"""The window is noise from the first of these samples to the second."""
ALIASED_STEP = 1.3
"""A record whose rate is more than this many times the net's is low-passed first."""


def window_of(motion: Array, rate_hz: float, centre: float, length: int = LENGTH) -> Array:
    """Return the motion around that sample at the net's rate, with a peak of 1. It is zero beyond the motion's ends."""
    step = rate_hz / RATE_HZ
    first = centre - length // 2 * step
    if step > ALIASED_STEP:
        start = max(int(first) - 20, 0)
        part = motion[start : int(first + (length - 1) * step) + 3]
        motion = filters.apply(filters.lowpass(0.4 * RATE_HZ, rate_hz), part)
        first -= start
    return _resampled(motion, first, step, length)


@compiled
def _resampled(motion: Array, first: float, step: float, length: int) -> Array:
    window = np.zeros((length, 3))
    peak = 1e-300
    for i in range(length):
        place = first + i * step
        if 0 <= place <= len(motion) - 1:
            row = int(place)
            following = min(row + 1, len(motion) - 1)
            for c in range(3):
                window[i, c] = motion[row, c] + (place - row) * (motion[following, c] - motion[row, c])
            peak = max(peak, max(abs(window[i, 0]), abs(window[i, 1]), abs(window[i, 2])))
    return (window.ravel() * (1 / peak)).astype(np.float32).reshape(length, 3)


@compiled
def _align(window: Array) -> float:
    """Turn the horizontals to their main axis, and each component's peak upwards. Return the window's new peak.

    After that, the sensor's mounting makes no difference to the net.
    """
    across = along = 0.0
    for i in range(len(window)):
        across += window[i, 1] * window[i, 2]
        along += window[i, 1] ** 2 - window[i, 2] ** 2
    angle = math.atan2(2 * across, along) / 2
    cos = np.float32(math.cos(angle))
    sin = np.float32(math.sin(angle))
    for i in range(len(window)):
        north, east = window[i, 1], window[i, 2]
        window[i, 1] = cos * north + sin * east
        window[i, 2] = cos * east - sin * north
    peak = 0.0
    for c in range(3):
        high = window[:, c].max()
        low = window[:, c].min()
        if high + low < 0:
            for i in range(len(window)):
                window[i, c] = -window[i, c]
        peak = max(peak, high, -low)
    return peak


@compiled
def fill_inputs(window: Array, inputs: Array) -> None:
    """Give the net the window twice: against its peak, and compressed against its noise by the inverse sinh."""
    peak = _align(window) + 1e-30
    noise = math.sqrt(np.square(window[NOISE[0] : NOISE[1]].ravel()).mean()) + 1e-3 * peak
    ratios = np.abs(window.ravel()) * np.float32(1 / noise)
    compressed = take_logs(ratios + np.sqrt(ratios * ratios + np.float32(1))).reshape(window.shape)
    for i in range(len(window)):
        for c in range(3):
            inputs[i, c] = window[i, c] * (3 / peak)
            inputs[i, 3 + c] = math.copysign(0.5 * compressed[i, c], window[i, c])
