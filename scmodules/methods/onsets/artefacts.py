"""Signals that the instrument or its processing puts in a record, and that start as sharply as a P wave."""

import math
from typing import NamedTuple

import numpy as np

from scmodules.methods.compiled import compiled, inlined
from scmodules.methods.conditioning.levels import extremes
from scmodules.methods.kernels.fourier import power_of_two, transform
from scmodules.model import Array

LEAST_SAMPLES = 12
LEAST_CYCLES = 1.5
"""A single swing of a distant P is as pure as a tone. So may a few weak ones be, by chance."""
PURE = 1e-3
"""The share of its power that a tone may have beside the noise's."""
LEAST_TONE_SHARE = 0.5
"""The spectrum's peak must hold this share of the power. A tone that passes the full test has over 0.8."""
SMOOTH = 1e-6
"""The same share as `PURE`, for a calibration pulse."""
PRECURSOR_SAMPLES = 60
"""The longest that a digitizer's linear-phase filter rings before an onset."""
_EDGES_S = (-2.8, -0.4, 0.1, 0.4, 0.45, 2.8)


class Windows(NamedTuple):
    """The parts of one channel that are tested around an onset."""

    before: Array
    across: Array
    """The part that may hold a ramp."""
    after: Array


def span_around(onset: float, last: float, rate_hz: float) -> list[int]:
    """Return the samples at which the windows of `windows_of` begin and end. `last` is the last that is there."""
    return [round(min(onset + seconds * rate_hz, last)) for seconds in _EDGES_S]


def windows_of(counts: Array, span: list[int]) -> Windows:
    """Cut the counts of one channel, which begin with the span."""
    _, before_ends, across_begins, after_begins, across_ends, _ = (sample - span[0] for sample in span)
    counts = np.ascontiguousarray(counts, np.float64)
    return Windows(counts[:before_ends], counts[across_begins:across_ends], counts[after_begins:])


@compiled
def is_ramp(counts: Array) -> bool:
    """Return whether they are a sloping straight line, but for rounding: a gap that was filled by interpolation."""
    if len(counts) < 5 or not math.isfinite(counts.sum()):
        return False
    high, low = extremes(counts)
    is_whole = True
    farthest = 0.0
    for i, value in enumerate(counts):
        is_whole &= value == np.rint(value)
        farthest = max(farthest, abs(value - counts[0] - (counts[-1] - counts[0]) * i / (len(counts) - 1)))
    rounding = max(1.0 if is_whole else 0.0, 1e-6 * max(high, -low))
    return high - low > 10 * rounding and farthest <= 1.5 * rounding


@compiled
def _variance(values: Array) -> float:
    """Return NaN if the values are too few, or one is missing."""
    return values.var() if len(values) >= LEAST_SAMPLES - 1 else math.nan


@compiled
def _may_be_tone(counts: Array, noise: Array) -> bool:
    """Return whether its steps are far above the noise's and steady, with much of their power at one frequency."""
    steps = counts[1:] - counts[:-1]
    power = _variance(steps)
    if not power > 8 * _variance(noise[1:] - noise[:-1]):
        return False
    half = (len(steps) + 1) // 2
    if not 0.5 < np.square(steps[half:]).sum() / np.square(steps[:half]).sum() < 2:
        return False
    spectrum = np.zeros(power_of_two(2 * len(steps)), np.complex128)
    for i, step in enumerate(steps):
        spectrum[i] = step * math.sin(math.pi * (i + 0.5) / len(steps)) ** 2
    transform(spectrum)
    peak = (spectrum.real**2 + spectrum.imag**2).max()
    return 8 * peak / len(steps) ** 2 > LEAST_TONE_SHARE * power


@compiled
def is_suspect(windows: Windows) -> bool:
    """Return False if they fail the cheap parts of all the tests here, as nearly every onset does."""
    before, across, after = windows
    return is_ramp(across) or _is_swell(after, before) or _may_be_tone(after, before) or _may_be_tone(before, after)


@compiled
def _is_swell(counts: Array, noise: Array) -> bool:
    if not _variance(counts) > 1e4 * _variance(noise):
        return False
    high, low = extremes(counts)
    return high - low <= 1.5 * abs(counts[-1] - counts[0])


def is_tone(counts: Array, noise: Array) -> bool:
    """Return whether it is one sine of constant amplitude, with nothing beside it but as much as the `noise` has."""
    if not _may_be_tone(counts, noise):
        return False
    steps = np.diff(counts)
    power = steps.var()
    noise_power = np.diff(noise).var()
    size = 32 * len(steps)
    angle = 2 * np.pi * np.abs(np.fft.rfft(steps * np.hanning(len(steps)), size)).argmax() / size
    cycles = angle * len(steps) / (2 * np.pi)
    if cycles < LEAST_CYCLES or power * cycles < 100 * noise_power:
        return False
    times = np.arange(len(steps)) - len(steps) / 2
    for _ in range(4):  # Gauss-Newton on the frequency
        cos = np.cos(angle * times)
        sin = np.sin(angle * times)
        a, b = np.linalg.lstsq(np.column_stack((cos, sin)), steps, rcond=None)[0]
        design = np.column_stack((cos, sin, times * (b * cos - a * sin)))
        fit = np.linalg.lstsq(design, steps, rcond=None)[0]
        angle += fit[2]
    return float(np.mean((steps - design @ fit) ** 2)) < 1.5 * noise_power + PURE * power


def is_smooth(counts: Array, noise: Array) -> bool:
    """Return whether it is the answer to a calibration step: a huge, slow swell, as smooth as the noise allows."""
    if not _is_swell(counts, noise):
        return False
    design = np.vander(np.linspace(-1, 1, len(counts)), 4)
    rest = counts - design @ np.linalg.lstsq(design, counts, rcond=None)[0]
    return bool(rest.var() < 3 * noise.var() + SMOOTH * counts.var())


@compiled
def after_precursor(trace: Array, onset: int) -> int | None:
    """Return the true onset, if ringing near the Nyquist frequency starts at `onset` and grows into a large swing.

    A linear-phase anti-alias filter puts that before a sharp arrival (Scherbaum and Bouin 1997).
    """
    window = trace[onset : onset + PRECURSOR_SAMPLES]
    peak = 0.0
    main = 0
    for value in window:
        peak = max(peak, abs(value))
    if len(window) < LEAST_SAMPLES or not peak > 0:
        return None
    while abs(window[main]) <= 0.25 * peak:
        main += 1
    if main > 4 and _alternates(window[: main - 1]) and not _alternates(window[main : main + LEAST_SAMPLES]):
        return onset + main - 1
    return None


@inlined
def _alternates(samples: Array) -> bool:
    """Return whether its frequency is above 0.38 of the sampling rate."""
    neighbours = earlier = later = 0.0
    for i in range(1, len(samples)):
        neighbours += samples[i - 1] * samples[i]
        earlier = earlier + samples[i - 1] ** 2
        later = later + samples[i] ** 2
    return neighbours < -0.73 * math.sqrt(earlier) * math.sqrt(later)
