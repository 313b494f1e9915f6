"""Instantaneous phase and frequency.

An onset bends the unwrapped Hilbert phase, whose slope is the frequency. Aleksandrov and Stasenko (2025) find the
bend too noisy to time by and good enough to detect by, so here it only informs the scorer.
"""

import math

import numpy as np

from scmodules.model import Array


def analytic(samples: Array) -> Array:
    """The complex signal whose modulus is the envelope and whose angle is the instantaneous phase."""
    size = 2 ** math.ceil(math.log2(len(samples)))
    spectrum = np.fft.rfft(samples, size)
    spectrum[1:-1] *= 2
    return np.fft.ifft(spectrum, size)[: len(samples)]


def frequency(signal: Array, rate_hz: float) -> tuple[float, float]:
    """The mean rate of an analytic signal's phase in Hz, weighted by energy, and its steadiness from 0 to 1."""
    turn = complex(np.vdot(signal[:-1], signal[1:]))
    if not turn:
        return math.nan, math.nan
    size = np.abs(signal)
    return abs(math.atan2(turn.imag, turn.real)) * rate_hz / (2 * math.pi), abs(turn) / float(size[:-1] @ size[1:])
