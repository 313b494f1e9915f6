"""Take a sensor's whole response out of its record."""

import math
from functools import lru_cache

import numpy as np

from scmodules.methods.amplitudes.seismographs import Seismograph
from scmodules.methods.conditioning.butterworth import Butterworth
from scmodules.methods.impulses.response import sensitivity_at
from scmodules.model import Array, Response

FLAT_WITHIN = 1.12
"""A sensor whose sensitivity stays within this factor of its gain moves a magnitude by under 0.05."""
MOST_BOOST = 400.0
"""Where a sensor is deafer than this, a correction would raise only noise. For a 4.5 Hz geophone that is 0.22 Hz."""
MOST_HIGH_BOOST = 4.0
"""Above its band lies an anti-alias filter, which is not to be undone."""
LOWEST_HZ = 1 / 120
"""The default of SeisComP's `resp.minFreq`."""
TAPER_S = 5.0
"""And that of its `resp.taper`."""
CUT_ORDER = 4
"""The order of the Butterworth high-pass at the lowest frequency."""
_GRID_HZ = np.geomspace(LOWEST_HZ, 100.0, 200)


def response_at(response: Response, hertz: Array) -> Array:
    """Return the complex response, as a multiple of the channel's gain."""
    with_gain_hz = np.append(hertz, response.gain_hz)
    s = 1j * math.tau * with_gain_hz
    values = np.ones(len(s), complex)
    with np.errstate(all="ignore"):
        for zero in response.zeros:
            values *= s - zero
        for pole in response.poles:
            values /= s - pole
        if response.table:
            values *= sensitivity_at(response.table, with_gain_hz)
        return values[:-1] / abs(values[-1])


@lru_cache(maxsize=4096)
def is_flat(response: Response, band_hz: tuple[float, float]) -> bool:
    """Return whether the gain alone describes the sensor in that band."""
    sizes = np.abs(response_at(response, np.geomspace(*band_hz, 12)))
    return bool(sizes.max() < FLAT_WITHIN and sizes.min() > 1 / FLAT_WITHIN)


@lru_cache(maxsize=4096)
def lowest_usable_hz(response: Response) -> float:
    """Return the lowest frequency at which the sensor has not yet fallen by `MOST_BOOST`."""
    is_usable = np.abs(response_at(response, _GRID_HZ)) > 1 / MOST_BOOST
    return float(_GRID_HZ[is_usable.argmax()])


def restituted(
    counts: Array, rate_hz: float, response: Response, derivative: int, seismograph: Seismograph, lowest_hz: float
) -> Array:
    """Return what the seismograph would have drawn, times the channel's gain. Gaps stay NaN.

    It is a division of spectra, as in SeisComP. But the low cut is causal, so the record may end where the window does.
    """
    known = np.flatnonzero(np.isfinite(counts))
    if len(known) < 2:
        return np.full(len(counts), np.nan)
    first = known[0]
    samples = np.interp(np.arange(first, len(counts)), known, counts[known])
    taper = min(round(TAPER_S * rate_hz), len(samples) // 4 + 1)
    samples -= samples[: 2 * taper].mean()
    samples[:taper] *= 0.5 - 0.5 * np.cos(np.pi * np.arange(taper) / taper)
    # The last value dies away slowly, since a step there would ring.
    size = 2 ** math.ceil(math.log2(1.5 * len(samples)))
    tail = samples[-1] * (0.5 + 0.5 * np.cos(np.linspace(0, np.pi, (size - len(samples)) // 4)))
    spectrum = np.fft.rfft(np.concatenate((samples, tail)), size)
    spectrum *= _correction(size, rate_hz, response, derivative, seismograph, lowest_hz)
    trace = np.full(len(counts), np.nan)
    trace[known] = np.fft.irfft(spectrum, size)[known - first]
    return trace


@lru_cache(maxsize=64)
def _correction(
    size: int, rate_hz: float, response: Response, derivative: int, seismograph: Seismograph, lowest_hz: float
) -> Array:
    hertz = np.fft.rfftfreq(size, 1 / rate_hz)[1:]
    sensor = response_at(response, hertz)
    floor = np.where(hertz > response.gain_hz, 1 / MOST_HIGH_BOOST, 1e-12)
    sensor *= np.maximum(floor / np.maximum(np.abs(sensor), 1e-300), 1.0)
    wanted = seismograph.response(hertz) * Butterworth(CUT_ORDER, lowest_hz).response(hertz)
    return np.append(0.0, wanted / (sensor * (1j * math.tau * hertz) ** derivative))
