"""Steady tones, which recorders write into their files for calibration. Their edges are clicks in every band."""

from typing import NamedTuple

import numpy as np

from scmodules.model import Array

LEAST_SAMPLES, MOST_SAMPLES = 24, 8192
LEAST_CYCLES = 4
PURITY = 0.97
"""The share of the power that lies in the spectrum's highest peak. In white noise, that is a tone 15 dB above it."""
STEADINESS = 1.25
"""Its power in the two halves of a window differs by less than this factor. No echo or bubble is that steady."""
CHANGE = 10.0
"""A tone ends where its power falls by this factor. A ship's hum, which goes on through an impulse, does not."""
LOBE = 3
"""The half width of the peak, in bins of a spectrum under Hann's window."""


class Tone(NamedTuple):
    """A sine that is all there is in a window."""

    cycles_a_sample: float
    power: float


def tone_in(samples: Array) -> Tone | None:
    if len(samples) < LEAST_SAMPLES:
        return None
    level = samples - samples.mean()
    first, second = (float(np.mean(half**2)) for half in np.array_split(level, 2))
    if not first / STEADINESS < second < first * STEADINESS:
        return None
    spectrum = _spectrum(level)
    peak = int(spectrum.argmax())
    power = _power_near(spectrum, peak)
    return Tone(peak / len(level), power) if peak >= LEAST_CYCLES and power > PURITY * spectrum.sum() else None


def is_edge(before: Array, after: Array) -> bool:
    """Return whether a tone begins or ends between two windows."""
    before = before[-MOST_SAMPLES:]
    after = after[:MOST_SAMPLES]
    for own, other in ((before, after), (after, before)):
        tone = tone_in(own)
        if tone:
            if not len(before):  # the file starts with it
                return True
            if len(other) < LEAST_SAMPLES:
                continue
            spectrum = _spectrum(other - other.mean())
            if CHANGE * _power_near(spectrum, round(tone.cycles_a_sample * len(other))) < tone.power:
                return True
    return False


def _spectrum(samples: Array) -> Array:
    """Return the power in each bin, so that they add up to about the mean square."""
    taper = np.hanning(len(samples))
    return 2 * np.abs(np.fft.rfft(samples * taper)) ** 2 / (len(samples) * np.sum(taper**2))


def _power_near(spectrum: Array, place: int) -> float:
    return float(spectrum[max(place - LOBE, 0) : place + LOBE + 1].sum())
