"""Signals that the instrument or its processing puts in a record, and that start as sharply as a P wave."""

import math

import numpy as np

from scmodules.methods.compiled import allocating, compiled, inlined, unsigned
from scmodules.methods.conditioning.fourier import power_of_two, transform
from scmodules.methods.conditioning.levels import extremes
from scmodules.model import Array

LEAST_SAMPLES = 12
LEAST_CYCLES = 1.5
"""A single swing of a distant P is as pure as a tone. So may a few weak ones be, by chance."""
PURE = 1e-3
"""The share of its power that a tone may have beside the noise's."""
LEAST_TONE_SHARE = 0.5
"""Of the power, by the spectrum's peak. A tone that passes the full test has over 0.8."""
SMOOTH = 1e-6
"""As `PURE`, for a calibration pulse."""
PRECURSOR_SAMPLES = 60
"""The longest that a digitizer's linear-phase filter rings before an onset."""


@compiled
def windows_around(onset: float, last: float, rate_hz: float) -> tuple[int, int, tuple[int, int, int, int]]:
    """The first sample that is tested, and the end. Counted from the first: where the window before the onset ends,
    the one that may hold a ramp begins, the one after the onset begins, and the ramp's ends."""

    def at(seconds: float) -> int:
        return round(min(onset + seconds * rate_hz, last))

    first = at(-2.8)
    return first, at(2.8), (at(-0.4) - first, at(0.1) - first, at(0.4) - first, at(0.45) - first)


@compiled
def is_ramp(counts: Array) -> bool:
    """A sloping straight line, but for rounding: a gap that was filled by interpolation."""
    if len(counts) < 5:
        return False
    low, high, whole, farthest = np.inf, -np.inf, True, 0.0
    for i, value in enumerate(counts):
        if not math.isfinite(value):
            return False
        low, high, whole = min(low, value), max(high, value), whole and value == np.rint(value)
        farthest = max(farthest, abs(value - counts[0] - (counts[-1] - counts[0]) * i / (len(counts) - 1)))
    rounding = max(1.0 * whole, 1e-6 * max(high, -low))
    return high - low > 10 * rounding and farthest <= 1.5 * rounding


@compiled
def _variance(values: Array, of_steps: bool) -> float:
    """NaN if they are too few, or one is missing."""
    total = squares = 0.0
    for i in range(1, len(values)):
        value = values[i] - values[unsigned((i - 1) * of_steps)]
        total, squares = total + value, squares + value * value
    count = len(values) - of_steps
    return (
        max(squares / count - (total / count) ** 2, 0.0)
        if len(values) >= LEAST_SAMPLES and squares < np.inf
        else np.nan
    )


@allocating
def _may_be_tone(counts: Array, noise: Array) -> bool:
    """Its steps are far above the noise's and steady, and much of their power is at one frequency."""
    power, count, first, second = _variance(counts, True), len(counts) - 1, 0.0, 0.0
    if not power > 8 * _variance(noise, True):
        return False
    for i in range(count):
        square = (counts[i + 1] - counts[i]) ** 2
        first, second = first + square * (2 * i < count), second + square * (2 * i >= count)
    if not 0.5 * first < second < 2 * first:
        return False
    spectrum, peak = np.zeros(power_of_two(2 * count), np.complex128), 0.0
    for i in range(count):
        spectrum[i] = (counts[i + 1] - counts[i]) * math.sin(math.pi * (i + 0.5) / count) ** 2
    transform(spectrum)
    for value in spectrum:
        peak = max(peak, value.real**2 + value.imag**2)
    return 8 * peak / count**2 > LEAST_TONE_SHARE * power


@allocating
def is_suspect(counts: Array, before: int, ramp: int, after: int, ramp_end: int) -> bool:
    """False if the first column fails the cheap parts of all the tests here, as nearly every onset does."""
    trace = np.empty(len(counts))
    for i in range(len(trace)):
        trace[i] = counts[i, 0]
    early, late = trace[:before], trace[after:]
    return (
        is_ramp(trace[ramp:ramp_end])
        or _is_swell(late, early)
        or _may_be_tone(late, early)
        or _may_be_tone(early, late)
    )


@compiled
def _is_swell(counts: Array, noise: Array) -> bool:
    if not _variance(counts, False) > 1e4 * _variance(noise, False):
        return False
    high, low = extremes(counts)
    return high - low <= 1.5 * abs(counts[-1] - counts[0])


def is_tone(counts: Array, noise: Array) -> bool:
    """One sine of constant amplitude, with nothing beside it but as much as the `noise` has."""
    if not _may_be_tone(counts, noise):
        return False
    steps = np.diff(counts)
    power, noise_power = steps.var(), np.diff(noise).var()
    size = 32 * len(steps)
    angle = 2 * np.pi * np.abs(np.fft.rfft(steps * np.hanning(len(steps)), size)).argmax() / size
    cycles = angle * len(steps) / (2 * np.pi)
    if cycles < LEAST_CYCLES or power * cycles < 100 * noise_power:
        return False
    times = np.arange(len(steps)) - len(steps) / 2
    for _ in range(4):  # Gauss-Newton on the frequency
        cos, sin = np.cos(angle * times), np.sin(angle * times)
        a, b = np.linalg.lstsq(np.column_stack((cos, sin)), steps, rcond=None)[0]
        design = np.column_stack((cos, sin, times * (b * cos - a * sin)))
        fit = np.linalg.lstsq(design, steps, rcond=None)[0]
        angle += fit[2]
    return float(np.mean((steps - design @ fit) ** 2)) < 1.5 * noise_power + PURE * power


def is_smooth(counts: Array, noise: Array) -> bool:
    """A huge, slow swell with no more wiggles than the noise has: a sensor's answer to a calibration step."""
    if not _is_swell(counts, noise):
        return False
    design = np.vander(np.linspace(-1, 1, len(counts)), 4)
    rest = counts - design @ np.linalg.lstsq(design, counts, rcond=None)[0]
    return bool(rest.var() < 3 * noise.var() + SMOOTH * counts.var())


@compiled
def after_precursor(trace: Array, onset: int) -> int | None:
    """The true onset, if what starts at `onset` is ringing near the Nyquist frequency that grows into a large swing.

    A linear-phase anti-alias filter puts that before a sharp arrival (Scherbaum and Bouin 1997).
    """
    window, peak, main = trace[onset : onset + PRECURSOR_SAMPLES], 0.0, 0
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
    """Its frequency is above 0.38 of the sampling rate."""
    neighbours = earlier = later = 0.0
    for i in range(1, len(samples)):
        neighbours += samples[i - 1] * samples[i]
        earlier, later = earlier + samples[i - 1] ** 2, later + samples[i] ** 2
    return neighbours < -0.73 * math.sqrt(earlier) * math.sqrt(later)
