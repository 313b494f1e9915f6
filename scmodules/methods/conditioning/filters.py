"""Causal Butterworth filters. They are designed here because importing `scipy.signal` takes most of a second.

A filter is an array of sections, each (b0, b1, b2, a1, a2).
"""

import cmath
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from scmodules.methods.compiled import compiled, inlined
from scmodules.model import Array

HIGHEST = 0.45
"""The highest corner, as a share of the sampling rate."""


@lru_cache(maxsize=256)
def highpass(corner_hz: float, rate_hz: float) -> Array:
    """Design a high-pass of the second order."""
    k = math.tan(math.pi * min(corner_hz / rate_hz, HIGHEST))
    gain = 1 / (1 + math.sqrt(2) * k + k * k)
    return gain * np.array([[1.0, -2.0, 1.0, 2 * (k * k - 1), 1 - math.sqrt(2) * k + k * k]])


@lru_cache(maxsize=256)
def lowpass(corner_hz: float, rate_hz: float) -> Array:
    """Design a low-pass of the second order. It has the poles of the high-pass."""
    _, _, _, a1, a2 = highpass(corner_hz, rate_hz)[0]
    gain = (1 + a1 + a2) / 4
    return np.array([[gain, 2 * gain, gain, a1, a2]])


@lru_cache(maxsize=256)
def bandpass(low_hz: float, high_hz: float, rate_hz: float) -> Array | None:
    """Design a band-pass of the second order at each edge. Return None if the Nyquist frequency leaves too little."""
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


class _Past(NamedTuple):
    """A section's last two inputs and its last two outputs."""

    x1: float
    x2: float
    y1: float
    y2: float


@inlined
def _advance(section: tuple[float, float, float, float, float], past: _Past, x: float) -> _Past:
    b0, b1, b2, a1, a2 = section
    y = b0 * x + b1 * past.x1 + b2 * past.x2 - a2 * past.y2 - a1 * past.y1
    return _Past(x, past.x1, y, past.y1)


@inlined
def _coefficients(sections: Array, s: int) -> tuple[float, float, float, float, float]:
    return sections[s, 0], sections[s, 1], sections[s, 2], sections[s, 3], sections[s, 4]


@compiled
def filter_in_place(sections: Array, rows: Array) -> None:
    """Filter each column from rest."""
    for s in range(len(sections)):
        section = _coefficients(sections, s)
        for column in range(rows.shape[1]):
            past = _Past(0.0, 0.0, 0.0, 0.0)
            for i in range(len(rows)):
                past = _advance(section, past, rows[i, column])
                rows[i, column] = past.y1


@inlined
def filter_known(sections: Array, pasts: Array, trace: Array) -> None:
    """Filter a trace in place, and stand still over NaN. Two sections in one pass take no longer than one."""
    for first in range(0, len(sections), 2):
        second = min(first + 1, len(sections) - 1)
        lower = _coefficients(sections, first)
        upper = _coefficients(sections, second)
        lower_past = _Past(pasts[first, 0], pasts[first, 1], pasts[first, 2], pasts[first, 3])
        upper_past = _Past(pasts[second, 0], pasts[second, 1], pasts[second, 2], pasts[second, 3])
        for i in range(len(trace)):
            if not math.isnan(trace[i]):
                lower_past = _advance(lower, lower_past, trace[i])
                upper_past = _advance(upper, upper_past, lower_past.y1) if second > first else lower_past
                trace[i] = upper_past.y1
        pasts[first, 0], pasts[first, 1], pasts[first, 2], pasts[first, 3] = lower_past
        pasts[second, 0], pasts[second, 1], pasts[second, 2], pasts[second, 3] = upper_past


@compiled
def apply_across_gaps(sections: Array, trace: Array) -> Array:
    """Filter one trace from rest. A missing sample counts as zero, and stays NaN."""
    filtered = np.empty(len(trace))
    for i in range(len(trace)):
        filtered[i] = 0.0 if math.isnan(trace[i]) else trace[i]
    filter_known(sections, np.zeros((len(sections), 4)), filtered)
    for i in range(len(trace)):
        filtered[i] = math.nan if math.isnan(trace[i]) else filtered[i]
    return filtered


class Running:
    """A filter on one channel that keeps its state between calls. It starts at rest, and stands still over NaN."""

    def __init__(self, sections: Array) -> None:
        """The sections must pass no constant."""
        self._sections = sections
        self._pasts = np.zeros((len(sections), 4))
        self._last = math.nan
        self._level = 0.0

    def run(self, samples: Array, missing: float = 0.0) -> Array:
        """Return the filtered samples, with that value where they are missing."""
        samples = np.ascontiguousarray(samples, np.float64)
        filtered, self._last, self._level = _run(self._sections, self._pasts, self._last, self._level, samples, missing)
        return filtered


@compiled
def _run(
    sections: Array, pasts: Array, last: float, level: float, samples: Array, missing: float
) -> tuple[Array, float, float]:
    """Filter the `level`, which sums the steps between samples, so that neither an offset nor a gap makes it ring."""
    filtered = np.empty(len(samples))
    for i, sample in enumerate(samples):
        if abs(sample) < 1e100:  # the square of more would overflow
            if not math.isnan(last):
                level += sample - last
            last = sample
            filtered[i] = level
        else:
            last = math.nan
            filtered[i] = math.nan
    filter_known(sections, pasts, filtered)
    for i in range(len(filtered)):
        filtered[i] = missing if math.isnan(filtered[i]) else filtered[i]
    return filtered, last, level
