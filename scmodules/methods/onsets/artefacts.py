"""Signals that the instrument or its processing puts in a record, and that start as sharply as a P wave."""

import numpy as np

from scmodules.model import Array

LEAST_SAMPLES = 12
LEAST_CYCLES = 1.5
"""A single swing of a distant P is as pure as a tone. So may a few weak ones be, by chance."""
PURE = 1e-3
"""The share of its power that a tone may have beside the noise's."""
SMOOTH = 1e-6
"""The same for a calibration pulse."""
PRECURSOR_SAMPLES = 60
"""The longest that a digitizer's linear-phase filter rings before an onset."""


def is_ramp(counts: Array) -> bool:
    """A sloping straight line, but for rounding: a gap that was filled by interpolation."""
    if len(counts) < 5 or not np.ptp(counts) > 10 * (rounding := _rounding(counts)):
        return False
    return bool(np.abs(counts - np.linspace(counts[0], counts[-1], len(counts))).max() <= 1.5 * rounding)


def _rounding(counts: Array) -> float:
    return max(float((counts == np.rint(counts)).all()), 1e-6 * float(np.abs(counts).max()))


def is_tone(counts: Array, noise: Array) -> bool:
    """One sine of constant amplitude, with nothing beside it but as much as the `noise` has."""
    if len(counts) < LEAST_SAMPLES or len(noise) < LEAST_SAMPLES:
        return False
    steps, noise_power = np.diff(counts), float(np.diff(noise).var())
    first, second = (float(half @ half) for half in np.array_split(steps, 2))
    if not (power := float(steps.var())) > 8 * noise_power or not 0.5 * first < second < 2 * first:
        return False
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
    if len(counts) < LEAST_SAMPLES or len(noise) < LEAST_SAMPLES or not counts.var() > 1e4 * noise.var():
        return False
    if np.ptp(counts) > 1.5 * abs(counts[-1] - counts[0]):
        return False
    design = np.vander(np.linspace(-1, 1, len(counts)), 4)
    rest = counts - design @ np.linalg.lstsq(design, counts, rcond=None)[0]
    return bool(rest.var() < 3 * noise.var() + SMOOTH * counts.var())


def after_precursor(trace: Array, onset: int) -> int | None:
    """The true onset, if what starts at `onset` is ringing near the Nyquist frequency that grows into a large swing.

    A linear-phase anti-alias filter puts that before a sharp arrival (Scherbaum and Bouin 1997).
    """
    window = trace[onset : onset + PRECURSOR_SAMPLES]
    if len(window) < LEAST_SAMPLES:
        return None
    main = int((np.abs(window) > 0.25 * np.abs(window).max()).argmax())
    ringing = window[: main - 1] if main > 4 else window[:0]
    arrival = window[main : main + LEAST_SAMPLES]
    return onset + main - 1 if _alternates(ringing) and not _alternates(arrival) else None


def _alternates(samples: Array) -> bool:
    """Its frequency is above 0.38 of the sampling rate."""
    neighbours, squares = samples[1:] @ samples[:-1], np.linalg.norm(samples[1:]) * np.linalg.norm(samples[:-1])
    return bool(neighbours < -0.73 * squares)
