"""Our form of the phase-spectrum method in `published`.

It takes the slope without unwrapping, weighs it by the signal's power, and takes off the lag of a packet's energy
behind its onset.
"""

import math
from itertools import pairwise

import numpy as np

from scmodules.methods.compiled import compiled
from scmodules.methods.kernels.fourier import power_of_two, transform
from scmodules.methods.onsets.phase_spectrum.pieces import PADDING, Piece, best_edges, prefix_sums
from scmodules.model import Array

BAND_STEP = 2**0.25
BAND_WIDTH = 0.2
"""The standard deviation of each Gaussian band, as a share of its centre."""
LEAST_BAND_SNR = 14.0
"""Noise alone reaches this ratio of peak to mean energy about once in a million tries."""


def fit_robust(samples: Array, rate_hz: float, noise: Array, pieces: int = 3) -> list[Piece]:
    """Fit constant pieces to the group delay. Empty if too little of the spectrum stands above that of `noise`.

    The group delay of a band is the centroid in time of its energy (Parseval's theorem), so it is taken there, where
    the moments that hold only noise can be left out. Each piece's packet is then cut out and timed by `onset_delay`.
    """
    centre_hz, energy = _band_energies(samples, rate_hz, noise)
    total = energy.sum(axis=1)
    used = total > 1e-4 * total.max()
    if used.sum() < 2 * pieces:
        return []
    centre_hz = centre_hz[used]
    energy = energy[used]
    weight = total[used] / total.max()
    times_s = np.arange(len(samples)) / rate_hz
    delay_s = energy @ times_s / total[used]
    # The breaks are sought with gentle weights, lest the strongest packet take them all.
    gentle = np.sqrt(weight)
    sums = prefix_sums(gentle, gentle * delay_s, gentle * delay_s**2)

    def misfit(start: Array | int, end: Array | int) -> Array:
        zeroth, first, second = (row[end] - row[start] for row in sums)
        return second - first * first / zeroth

    found = []
    for start, end in pairwise(best_edges(misfit, len(delay_s), pieces, shortest=1)):
        share = weight[start:end] / weight[start:end].sum()
        delays_s = delay_s[start:end]
        # The scatter itself, not that of the mean: neighbouring bands err together.
        scatter_s = math.sqrt(share @ (delays_s - share @ delays_s) ** 2)
        band_hz = centre_hz[start] / BAND_STEP, centre_hz[end - 1] * BAND_STEP
        packet = _strongest_lobe(energy[start:end].sum(axis=0))
        lag_s, _ = onset_delay(samples[packet], rate_hz, band_hz)
        if not math.isfinite(lag_s):
            return []
        sigma_s = math.hypot(scatter_s, 0.03 * (packet.stop - packet.start) / rate_hz)
        found.append(Piece(packet.start / rate_hz + lag_s, sigma_s, *band_hz))
    return found


def _band_energies(samples: Array, rate_hz: float, noise: Array) -> tuple[Array, Array]:
    """Return the centres of overlapping bands, and each one's squared envelope where it stands clear of the noise."""
    size = 2 * len(samples)
    frequency_hz = np.fft.rfftfreq(size, 1 / rate_hz)
    lowest_hz = 3 * rate_hz / len(samples)
    centre_hz = lowest_hz * BAND_STEP ** np.arange(math.log(0.45 * rate_hz / lowest_hz, BAND_STEP))
    gain = np.exp(-0.5 * ((frequency_hz / centre_hz[:, None] - 1) / BAND_WIDTH) ** 2)
    energy = np.abs(np.fft.ifft(gain * np.fft.rfft(samples, size), size)[:, : len(samples)]) ** 2
    floor = gain**2 @ _noise_power(noise, rate_hz, frequency_hz) / size
    energy[energy.max(axis=1) < LEAST_BAND_SNR * floor] = 0.0
    return centre_hz, np.maximum(energy - LEAST_BAND_SNR / 2 * floor[:, None], 0.0)


def _strongest_lobe(energy: Array) -> slice:
    """Return where the energy stays above a fiftieth of its peak, with a margin."""
    peak = int(energy.argmax())
    low = np.flatnonzero(energy < 0.02 * energy[peak])
    start = low[low < peak].max(initial=0)
    end = low[low > peak].min(initial=len(energy))
    margin = (end - start) // 4 + 2
    return slice(max(start - margin, 0), min(end + margin, len(energy)))


def onset_delay(samples: Array, rate_hz: float, band_hz: tuple[float, float] | None = None) -> tuple[float, float]:
    """Return the mean slope of the excess phase of one short packet, and its scatter over frequency, in seconds.

    The slope of the phase is Re(FFT(t s) conj(FFT(s))) / |FFT(s)|^2, with no unwrapping. The excess is what is left
    when the minimum-phase spectrum, that of a packet which starts at once, is divided out: the wait before it starts.
    """
    return excess_delay(np.ascontiguousarray(samples, np.float64), rate_hz, *(band_hz or (0.0, rate_hz)))


@compiled
def excess_delay(samples: Array, rate_hz: float, low_hz: float, high_hz: float) -> tuple[float, float]:
    """Return the `onset_delay`, for compiled code."""
    size = power_of_two(PADDING * len(samples))
    bins = size // 2 + 1
    values = np.empty(size, np.complex128)
    weight = np.empty(bins)
    slope = np.empty(bins)
    for i in range(size):  # one transform does for s and t s, since both are real
        values[i] = samples[i] * complex(1.0, i) if i < len(samples) else 0.0j
    transform(values)
    total = 0.0
    for k in range(bins):
        own = values[k]
        mirrored = values[-k].conjugate()
        spectrum = 0.5 * (own + mirrored)
        timed = -0.5j * (own - mirrored)
        weight[k] = spectrum.real**2 + spectrum.imag**2
        slope[k] = (timed * spectrum.conjugate()).real
        total += weight[k]
    if not total > 0:
        return math.nan, math.nan
    floor = 1e-4 * total / bins
    for k in range(bins):
        values[k] = values[-k] = math.log(weight[k] + floor)
    _to_minimum_phase_delay(values)
    total = first = second = 0.0
    for k in range(math.floor(low_hz * size / rate_hz), min(math.ceil(high_hz * size / rate_hz) + 1, bins)):
        excess_s = (slope[k] / (weight[k] + floor) - values[k].real) / rate_hz
        total = total + weight[k]
        first = first + weight[k] * excess_s
        second = second + weight[k] * excess_s**2
    return first / total, math.sqrt(max(second / total - (first / total) ** 2, 0.0))


@compiled
def _to_minimum_phase_delay(log_power: Array) -> None:
    """Replace a log power spectrum by the minimum-phase delay in samples: sum n c(n) cos(wn) over the cepstrum c."""
    transform(log_power)
    for n in range(len(log_power)):
        log_power[n] = log_power[n].real * n / len(log_power) if 2 * n < len(log_power) else 0.0
    transform(log_power)


def _noise_power(noise: Array, rate_hz: float, frequency_hz: Array) -> Array:
    """Return a smooth periodogram, per sample."""
    taper = np.hanning(len(noise) + 2)[1:-1]
    periodogram = np.abs(np.fft.rfft(noise * taper)) ** 2 / (taper @ taper)
    return np.interp(frequency_hz, np.fft.rfftfreq(len(noise), 1 / rate_hz), _smooth(periodogram, 15))


def _smooth(values: Array, width: int) -> Array:
    kernel = np.hanning(min(width | 1, len(values)) + 2)[1:-1]
    return np.convolve(values, kernel, "same") / np.convolve(np.ones(len(values)), kernel, "same")
