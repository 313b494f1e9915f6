"""The moment and the corner frequency of a source, from the displacement spectrum of its S waves.

The spectrum is fitted by Brune's (1970) model with attenuation, U(f) = U0 exp(-pi f t*) / (1 + (f / fc)**2). The moment
is 4 pi rho v**3 U0 G(r) / (F R), and Mw = (log M0 - 9.1) / 1.5 (Hanks and Kanamori 1979).
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scmodules.model import Array

TYPE = "Mw(spec)"
SATURATES_AT = 6.5
"""The corner of a larger event lies near the lowest frequency that the longest window holds."""
RADIATION, FREE_SURFACE = 0.62, 2.0
"""R and F. The first is the mean of S over all directions (Boore and Boatwright 1984)."""
GUIDED_BEYOND_KM = 100.0
"""From here on S is trapped in the crust, and spreads as the root of the distance (Street and others 1975)."""
BINS_A_DECADE = 10
HIGHEST_HZ = 30.0
LEAST_SNR = 3.0
"""Only the frequencies that stand so far above the noise are fitted."""
LEAST_BINS = 6
"""Three parameters need a band of a factor of four."""
LONGEST_T_STAR_S = 0.25
"""The most attenuation that a fit may assume, as the travel time over Q."""
PLATEAU_RATIO, PLATEAU_LOSS = 1.5, 0.5
"""A band holds the plateau if the corner is that many times its lowest frequency, and at most this much in the
logarithm of attenuation has to be undone there."""
BIN_SIGMA = 0.1
"""In the logarithm: the least by which a smoothed spectrum strays from any model."""
STATION_SIGMA = 0.2
"""In magnitude: the radiation pattern and the site, which one station's fit cannot show."""
_CORNERS_HZ = np.geomspace(0.02, 100.0, 112)


class Spectrum(NamedTuple):
    """Amplitudes in metre seconds, in bins that are even in the logarithm of frequency."""

    hertz: Array
    amplitudes: Array


class SourceFit(NamedTuple):
    """What one spectrum says of the source."""

    plateau_m_s: float
    log_sigma: float
    corner_hz: float | None
    """None if it lies above the band."""


def powers(samples: Array, rate_hz: float, size: int) -> Array:
    """Return the squared amplitude spectrum of each column, after a linear trend is taken off and the ends tapered."""
    places = np.linspace(-1, 1, len(samples))[:, None]
    level = samples - samples.mean(axis=0)
    level -= places * (places * level).sum(axis=0) / (places**2).sum()
    taper = np.sin(np.pi / 2 * np.minimum((1 - np.abs(places)) / 0.1, 1.0)) ** 2
    return np.abs(np.fft.rfft(level * taper, size, axis=0) / rate_hz) ** 2


def binned(hertz: Array, power: Array, lowest_hz: float, highest_hz: float) -> Spectrum:
    """Return the root mean power in the bins between those frequencies."""
    count = int(BINS_A_DECADE * math.log10(highest_hz / lowest_hz))
    edges = hertz.searchsorted(lowest_hz * 10 ** (np.arange(max(count, 0) + 1) / BINS_A_DECADE))
    spans = [slice(first, end) for first, end in pairwise(edges) if end > first]
    return Spectrum(np.array([hertz[each].mean() for each in spans]), np.sqrt([power[each].mean() for each in spans]))


def clear_band(signal: Spectrum, noise: Spectrum) -> Spectrum | None:
    """Return the widest run of bins that stand out of the noise, or None if it is too narrow to fit."""
    is_clear = np.concatenate(([False], signal.amplitudes > LEAST_SNR * noise.amplitudes, [False]))
    starts, ends = np.flatnonzero(is_clear[1:] != is_clear[:-1]).reshape(-1, 2).T
    if not len(starts) or (ends - starts).max() < LEAST_BINS:
        return None
    widest = (ends - starts).argmax()
    band = slice(starts[widest], ends[widest])
    return Spectrum(signal.hertz[band], signal.amplitudes[band])


def fit_source(spectrum: Spectrum) -> SourceFit | None:
    """Return None if the band holds no plateau.

    >>> hertz = np.geomspace(0.5, 30, 18)
    >>> fit = fit_source(Spectrum(hertz, 1e-6 * np.exp(-np.pi * hertz * 0.03) / (1 + (hertz / 3) ** 2)))
    >>> round(fit.plateau_m_s * 1e6, 1), round(fit.corner_hz)
    (1.0, 3)
    """
    hertz = spectrum.hertz
    # For each corner the rest is linear: log U + log(1 + (f / fc)**2) = log U0 - t* pi f log(e).
    levels = np.log10(spectrum.amplitudes * (1 + (hertz / _CORNERS_HZ[:, None]) ** 2))
    decay = np.pi * hertz * math.log10(math.e)
    centred = decay - decay.mean()
    t_stars_s = np.clip(-(levels @ centred) / (centred @ centred), 0.0, LONGEST_T_STAR_S)
    flattened = levels + t_stars_s[:, None] * decay
    plateaus = flattened.mean(axis=1)
    squares = ((flattened - plateaus[:, None]) ** 2).sum(axis=1)
    best = int(squares.argmin())
    if _CORNERS_HZ[best] < PLATEAU_RATIO * hertz[0] or t_stars_s[best] * decay[0] > PLATEAU_LOSS:
        return None
    variance = max(squares[best] / (len(hertz) - 3), BIN_SIGMA**2)
    chances = np.exp(-0.5 * (squares - squares[best]) / variance)
    scatter = np.average((plateaus - plateaus[best]) ** 2, weights=chances) + variance / len(hertz)
    corner_hz = float(_CORNERS_HZ[best]) if _CORNERS_HZ[best] < hertz[-1] / PLATEAU_RATIO else None
    return SourceFit(float(10 ** plateaus[best]), math.sqrt(scatter), corner_hz)


def moment_magnitude(fit: SourceFit, path_km: float, vs_km_s: float, density_kg_m3: float) -> tuple[float, float]:
    """Return Mw and its standard error."""
    spreading_m = 1000 * min(path_km, math.sqrt(path_km * GUIDED_BEYOND_KM))
    impedance = 4 * math.pi * density_kg_m3 * (1000 * vs_km_s) ** 3
    moment_n_m = impedance * spreading_m * fit.plateau_m_s / (FREE_SURFACE * RADIATION)
    return (math.log10(moment_n_m) - 9.1) / 1.5, math.hypot(fit.log_sigma / 1.5, STATION_SIGMA)
