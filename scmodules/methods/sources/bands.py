"""A record after a P pick, as the power in each octave and each short step of time."""

from typing import NamedTuple

import numpy as np

from scmodules.model import Array

BEFORE_S, AFTER_S = 4.0, 24.0
"""All that is read. A longer lead-in changes nothing, so it cannot tell one network's records from another's."""
STEP_S = 0.1
NOISE_END_S = -0.5
CENTRES_HZ = 0.9 * 2 ** (np.arange(11) / 2)
"""Half an octave apart, from 0.9 to 29 Hz."""
WIDTH = 0.2
"""The standard deviation of each Gaussian band, as a share of its centre."""
USABLE_SHARE = 0.37
"""The usable frequencies, as a share of the sampling rate. A digitizer's filter shapes what lies above."""

_PADDED_S = 32.0
_PER_STEP = 4
"""Samples of each band's analytic signal in a step. Their rate of 40 Hz holds the highest band."""
_FREQUENCIES_HZ = np.arange(round(_PADDED_S / STEP_S) * _PER_STEP) / _PADDED_S
_GAINS = np.exp(-0.5 * ((_FREQUENCIES_HZ / CENTRES_HZ[:, None] - 1) / WIDTH) ** 2).astype(np.float32)


class Bands(NamedTuple):
    """Rows are the bands of `CENTRES_HZ` that the record can hold. Columns are steps of time from P on."""

    power: Array
    noise: Array
    """The mean power of each band before P."""

    @property
    def signal(self) -> Array:
        """Return the power with the noise's taken off, which may leave it negative."""
        return self.power - self.noise[:, None]

    def between(self, low_hz: float, high_hz: float) -> "Bands":
        rows = slice(*np.searchsorted(CENTRES_HZ, (low_hz, high_hz)))
        return Bands(self.power[rows], self.noise[rows])

    def summed(self) -> tuple[Array, float]:
        """Return the power of all its bands together, and that of their noise."""
        return self.power.sum(axis=0), float(self.noise.sum())


def bands_of(motion: Array, rate_hz: float) -> Bands:
    """Sum the power over the columns of `motion`, which runs from `BEFORE_S` before P to `AFTER_S` after it."""
    from scipy import fft  # a tenth of the start of the modules that have no use for it

    spectra = fft.rfft(motion.T.astype(np.float32), round(_PADDED_S * rate_hz))[:, : _GAINS.shape[1]]
    gains = _GAINS[: np.searchsorted(CENTRES_HZ, USABLE_SHARE * rate_hz), None, : spectra.shape[1]]
    analytic = fft.ifft(gains * spectra, _GAINS.shape[1])
    power = np.square(np.abs(analytic), dtype=np.float64).sum(axis=1)
    stepped = power.reshape(len(power), -1, _PER_STEP).mean(axis=2)[:, : round((BEFORE_S + AFTER_S) / STEP_S)]
    first = round(BEFORE_S / STEP_S)
    # The lowest bands ring for a second before a strong onset, so the noise is read from the quieter steps.
    noise = np.median(stepped[:, 2 : first + round(NOISE_END_S / STEP_S)], axis=1) / np.log(2)
    return Bands(stepped[:, first:], noise + 1e-12 * stepped.max())


def smoothed(power: Array, width_s: float) -> Array:
    window = np.hanning(round(width_s / STEP_S) + 2)[1:-1]
    return np.convolve(power, window / window.sum(), "same")
