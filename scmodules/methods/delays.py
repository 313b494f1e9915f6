"""The delay between two similar records, from the slope of their cross-spectrum's phase (Poupinet and others 1984).

Everything works on many pairs at once. Records come as pairs by components by samples.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from scmodules.model import Array

LOWEST_HZ = 1.0
HIGHEST_SHARE = 0.4
"""The highest frequency, as a share of the sampling rate."""
LEAST_CORRELATION = 0.75
"""It was chosen on the two sets of similar events of docs/accuracy.md."""
LEAST_LEAD = 0.15
"""The least lead of the correlation's peak over that of another cycle. With less, the delay may be wrong by a whole
period."""
RAMP_SHARE = 0.15
"""The share of a window over which each end is tapered."""
SMOOTHING = np.hanning(9)[1:-1]
"""Over the frequencies of a window that is padded to about twice its length."""
MOST_COHERENCE = 0.9
"""The most coherence that counts in a frequency's weight. So short a window cannot tell higher ones apart."""
STEPS = 4


class Delays(NamedTuple):
    """One value for each pair."""

    samples: Array
    """By how much the second record's wave comes later."""
    coherence: Array
    """The mean over frequency, weighted by amplitude."""
    correlation: Array
    sure: Array
    """The records are alike, and fit at this delay alone."""


def delays(first: Array, second: Array, lengths: Array, margin: int, rate_hz: float) -> Delays:
    """Measure the delay between each pair of records.

    Each pair's window starts `margin` samples into the records. The delay is sought within that margin.
    """
    size = fft.next_fast_len(max(first.shape[-1], 2 * int(lengths.max())), real=True)
    omega = 2 * np.pi * fft.rfftfreq(size)
    band = (omega >= 2 * np.pi * LOWEST_HZ / rate_hz) & (omega <= 2 * np.pi * HIGHEST_SHARE)
    shift, clear = _nearest_cycle(first, second, lengths, margin)
    coarse = shift
    reference = _spectrum(first, margin + 0 * shift, lengths, size)
    for _ in range(STEPS):
        # The window follows the wave, so that its edges do not pull the delay towards zero.
        other = _spectrum(second, margin + shift, lengths, size) * np.exp(1j * omega * shift[:, None, None])
        cross = (reference * other.conj()).sum(axis=1)
        powers = [(np.abs(each) ** 2).sum(axis=1) for each in (reference, other)]
        smooth = _smoothed(cross)
        coherence = np.abs(smooth) / np.sqrt(_smoothed(powers[0]) * _smoothed(powers[1]) + 1e-300)
        squared = np.minimum(coherence, MOST_COHERENCE) ** 2
        # The inverse of the phase's variance. The amplitude keeps out the noise that is coherent by chance.
        amplitude = band * np.sqrt(np.abs(smooth))
        weights = amplitude * squared / (1 - squared)
        shift = shift + (weights * omega * np.angle(smooth)).sum(axis=1) / (weights @ omega**2 + 1e-300)
        shift = np.clip(shift, coarse - 2, coarse + 2)
    correlation = cross.real @ band / np.sqrt((powers[0] @ band) * (powers[1] @ band) + 1e-300)
    mean = (amplitude * coherence).sum(axis=1) / (amplitude.sum(axis=1) + 1e-300)
    return Delays(shift, mean, correlation, clear & (correlation >= LEAST_CORRELATION) & (np.abs(shift - coarse) < 2))


def _taper(count: int, starts: Array, lengths: Array) -> Array:
    """Return flat tapers with cosine ramps. It may start between samples."""
    share = (np.arange(count) - starts[:, None]) / lengths[:, None]
    return np.sin(np.pi / 2 * np.clip(np.minimum(share, 1 - share) / RAMP_SHARE, 0, 1))[:, None] ** 2


def _spectrum(records: Array, starts: Array, lengths: Array, size: int) -> Array:
    return fft.rfft(records * _taper(records.shape[-1], starts, lengths), size)


def _smoothed(spectra: Array) -> Array:
    return ndimage.convolve1d(spectra, SMOOTHING, axis=-1, mode="constant")


def _nearest_cycle(first: Array, second: Array, lengths: Array, margin: int) -> tuple[Array, Array]:
    """Return the whole number of samples at which they correlate best, and whether no other cycle comes near."""
    size = fft.next_fast_len(first.shape[-1], real=True)
    taper = _taper(first.shape[-1], np.zeros(len(lengths)), lengths)
    template = np.roll(first, -margin, axis=-1)

    def slid(window: Array, record: Array) -> Array:
        return fft.irfft((fft.rfft(window, size).conj() * fft.rfft(record, size)).sum(axis=1), size)[
            :, : 2 * margin + 1
        ]

    energy = (taper * template**2).sum(axis=(1, 2))[:, None] * slid(taper, (second**2).sum(axis=1, keepdims=True))
    curve = slid(taper * template, second) / np.sqrt(np.maximum(energy, 1e-300))
    best = curve.argmax(axis=1)
    rows = np.arange(len(curve))
    others = np.where(curve == ndimage.maximum_filter1d(curve, 3, axis=1), curve, -1.0)
    others[rows, best] = -1.0
    clear = (curve[rows, best] - others.max(axis=1) >= LEAST_LEAD) & (np.abs(best - margin) < margin)
    return (best - margin).astype(float), clear
