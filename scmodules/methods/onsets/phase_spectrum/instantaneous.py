"""Instantaneous phase and frequency.

An onset bends the unwrapped Hilbert phase, whose slope is the frequency. Aleksandrov and Stasenko (2025) find the
bend too noisy to time by and good enough to detect by, so here it only informs the scorer.
"""

import math

import numpy as np

from scmodules.methods.compiled import compiled
from scmodules.methods.kernels.fourier import power_of_two, transform
from scmodules.model import Array


def analytic(samples: Array) -> Array:
    """Return the complex signal whose modulus is the envelope and whose angle is the instantaneous phase."""
    size = 2 ** math.ceil(math.log2(len(samples)))
    spectrum = np.fft.rfft(samples, size)
    spectrum[1:-1] *= 2
    return np.fft.ifft(spectrum, size)[: len(samples)]


@compiled
def short_analytic(samples: Array) -> Array:
    """Return the `analytic` signal of a short window, for compiled code."""
    size = power_of_two(len(samples))
    values = np.empty(size, np.complex128)
    for i in range(size):
        values[i] = samples[i] if i < len(samples) else 0.0
    transform(values)
    values[size // 2 + 1 :] = 0.0
    for i in range(size // 2 + 1):  # the inverse is the conjugate of the conjugate's transform
        values[i] = values[i].conjugate() * (2 / size if 0 < i < size // 2 else 1 / size)
    transform(values)
    for i in range(size):
        values[i] = values[i].conjugate()
    return values[: len(samples)]


@compiled
def frequency(signal: Array, rate_hz: float) -> tuple[float, float]:
    """Return the mean rate of an analytic signal's phase in Hz, weighted by energy, and its steadiness from 0 to 1."""
    turn = 0.0j
    total = 0.0
    for i in range(len(signal) - 1):
        own = signal[i].conjugate() * signal[i + 1]
        turn = turn + own
        total = total + math.sqrt(own.real**2 + own.imag**2)
    if turn == 0:
        return math.nan, math.nan
    return abs(math.atan2(turn.imag, turn.real)) * rate_hz / (2 * math.pi), abs(turn) / total
