"""Causal Butterworth filters. They are designed here because importing `scipy.signal` takes most of a second.

A filter is an array of sections, each (b0, b1, b2, a1, a2).
"""

import cmath
import math
from functools import lru_cache

import numpy as np

from scmodules.methods.compiled import compiled
from scmodules.model import Array

HIGHEST = 0.45
"""The highest corner, as a share of the sampling rate."""


@lru_cache(maxsize=256)
def highpass(corner_hz: float, rate_hz: float) -> Array:
    """Second order."""
    k = math.tan(math.pi * min(corner_hz / rate_hz, HIGHEST))
    gain = 1 / (1 + math.sqrt(2) * k + k * k)
    return gain * np.array([[1.0, -2.0, 1.0, 2 * (k * k - 1), 1 - math.sqrt(2) * k + k * k]])


@lru_cache(maxsize=256)
def lowpass(corner_hz: float, rate_hz: float) -> Array:
    """Second order. It has the poles of the high-pass."""
    _, _, _, a1, a2 = highpass(corner_hz, rate_hz)[0]
    gain = (1 + a1 + a2) / 4
    return np.array([[gain, 2 * gain, gain, a1, a2]])


@lru_cache(maxsize=256)
def bandpass(low_hz: float, high_hz: float, rate_hz: float) -> Array | None:
    """Second order at each edge. The band is cut at the Nyquist frequency, and None if too little is left."""
    high_hz = min(high_hz, HIGHEST * rate_hz)
    if high_hz < 1.3 * low_hz:
        return None
    low, high = (math.tan(math.pi * corner / rate_hz) for corner in (low_hz, high_hz))
    centre = (high - low) / 2 * cmath.exp(0.75j * math.pi)
    spread = cmath.sqrt(centre * centre - low * high)
    sections = []
    for analog in (centre + spread, centre - spread):
        pole = (1 + analog) / (1 - analog)
        gain = (high - low) / abs(1 - analog) ** 2
        sections.append([gain, 0.0, -gain, -2 * pole.real, abs(pole) ** 2])
    return np.array(sections)


def apply(sections: Array, rows: Array) -> Array:
    """Filter each column from rest."""
    out = rows.copy()
    _filter_in_place(sections, out)
    return out


@compiled
def _filter_in_place(sections: Array, out: Array) -> None:
    for s in range(len(sections)):
        b0, b1, b2, a1, a2 = sections[s, 0], sections[s, 1], sections[s, 2], sections[s, 3], sections[s, 4]
        if out.shape[1] == 3:  # side by side, so that no column waits for its own last result
            z1 = z2 = n1 = n2 = e1 = e2 = 0.0
            for i in range(len(out)):
                out[i, 0], z1, z2 = _step(b0, b1, b2, a1, a2, out[i, 0], z1, z2)
                out[i, 1], n1, n2 = _step(b0, b1, b2, a1, a2, out[i, 1], n1, n2)
                out[i, 2], e1, e2 = _step(b0, b1, b2, a1, a2, out[i, 2], e1, e2)
            continue
        for c in range(out.shape[1]):
            z1 = z2 = 0.0
            for i in range(len(out)):
                out[i, c], z1, z2 = _step(b0, b1, b2, a1, a2, out[i, c], z1, z2)


@compiled
def _step(b0: float, b1: float, b2: float, a1: float, a2: float, x: float, z1: float, z2: float) -> tuple[float, ...]:
    y = b0 * x + z1
    return y, b1 * x + z2 - a1 * y, b2 * x - a2 * y


class Running:
    """A filter on one channel that keeps its state between calls. It starts at rest, and stands still over NaN."""

    def __init__(self, sections: Array) -> None:
        """The sections must pass no constant."""
        self._sections = sections
        self._state = np.zeros((len(sections) + 1, 2))
        self._state[-1] = np.nan

    def run(self, samples: Array) -> Array:
        """Zero where the samples are missing."""
        out = samples.copy()
        _run_in_place(self._sections, self._state, out)
        return out


@compiled
def _run_in_place(sections: Array, state: Array, out: Array) -> None:
    """The last row of `state` holds the last sample, and the record as it is with its mean and its gaps taken out."""
    last, level = state[-1, 0], 0.0 if math.isnan(state[-1, 1]) else state[-1, 1]
    for i in range(len(out)):
        if not abs(out[i]) < 1e100:
            last, out[i] = np.nan, 0.0
            continue
        if not math.isnan(last):
            level += out[i] - last
        last, x = out[i], level
        for s in range(len(sections)):
            y = sections[s, 0] * x + state[s, 0]
            state[s, 0] = sections[s, 1] * x - sections[s, 3] * y + state[s, 1]
            state[s, 1] = sections[s, 2] * x - sections[s, 4] * y
            x = y
        out[i] = x
    state[-1, 0], state[-1, 1] = last, level
