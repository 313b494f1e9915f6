"""Causal Butterworth filters. They are designed here because importing `scipy.signal` takes most of a second.

A filter is an array of sections, each (b0, b1, b2, a1, a2).
"""

import cmath
import math
from functools import lru_cache

import numpy as np

from scmodules.methods.compiled import compiled, inlined
from scmodules.methods.vectors import four, load3, store3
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
    out = np.array(rows, np.float64, order="C")
    filter_in_place(sections, out)
    return out


@compiled
def filter_in_place(sections: Array, rows: Array) -> None:
    """In the direct form, where each output waits for only one product of the last. Three columns run side by side."""
    for s in range(len(sections)):
        b0, b1, b2, a1, a2 = sections[s, 0], sections[s, 1], sections[s, 2], sections[s, 3], sections[s, 4]
        if rows.shape[1] == 3:
            u1 = u2 = v1 = v2 = four(0.0)
            for i in range(len(rows)):
                u = load3(rows, 3 * i)
                u1, u2, v1, v2 = u, u1, b0 * u + b1 * u1 + b2 * u2 - a2 * v2 - a1 * v1, v1
                store3(rows, 3 * i, v1)
            continue
        for c in range(rows.shape[1]):
            x1 = x2 = y1 = y2 = 0.0
            for i in range(len(rows)):
                x = rows[i, c]
                x1, x2, y1, y2 = x, x1, b0 * x + b1 * x1 + b2 * x2 - a2 * y2 - a1 * y1, y1
                rows[i, c] = y1


class Running:
    """A filter on one channel that keeps its state between calls. It starts at rest, and stands still over NaN."""

    def __init__(self, sections: Array) -> None:
        """One to four sections, which must pass no constant."""
        assert 1 <= len(sections) <= 4
        self._sections = sections
        self._state = np.zeros((6, 2))
        self._state[-1, 0] = np.nan

    def run(self, samples: Array, missing: float = 0.0) -> Array:
        """It gives that value where the samples are missing."""
        out = np.empty(len(samples))
        _run(self._sections, self._state, samples, out, missing)
        return out


@inlined
def _past(state: Array, section: int) -> tuple[float, float]:
    return state[section, 0], state[section, 1]


@inlined
def _through(c: Array, s: int, x: float, before: tuple[float, float], after: tuple[float, float]) -> float:
    """One section, from its last two inputs and its last two outputs."""
    return c[s, 0] * x + c[s, 1] * before[0] + c[s, 2] * before[1] - c[s, 4] * after[1] - c[s, 3] * after[0]


@compiled
def _run(sections: Array, state: Array, samples: Array, out: Array, missing: float) -> None:
    """The sections run together, since each alone would mostly wait for its own last output.

    The last row of `state` holds the last sample, and the record as it is with its mean and its gaps taken out.
    """
    p0, p1, p2, p3, p4 = _past(state, 0), _past(state, 1), _past(state, 2), _past(state, 3), _past(state, 4)
    last, level = _past(state, 5)
    for i in range(len(out)):
        value = samples[i] if abs(samples[i]) < 1e100 else np.nan
        step, last = value - last, value
        if math.isnan(step):
            if math.isnan(value):
                out[i] = missing
                continue
            step = 0.0
        level += step
        y = _through(sections, 0, level, p0, p1)
        p0, before, p1 = (level, p0[0]), p1, (y, p1[0])
        if len(sections) > 1:
            y = _through(sections, 1, y, before, p2)
            before, p2 = p2, (y, p2[0])
        if len(sections) > 2:
            y = _through(sections, 2, y, before, p3)
            before, p3 = p3, (y, p3[0])
        if len(sections) > 3:
            y = _through(sections, 3, y, before, p4)
            p4 = y, p4[0]
        out[i] = y
    for row, past in enumerate((p0, p1, p2, p3, p4, (last, level))):
        state[row, 0], state[row, 1] = past
