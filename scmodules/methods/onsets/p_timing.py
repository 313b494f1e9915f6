"""The ways to time a P onset."""

import math

import numpy as np

from scmodules.methods.compiled import compiled, inlined
from scmodules.methods.conditioning import filters
from scmodules.methods.conditioning.filter_bank import BANDS
from scmodules.methods.onsets.aic import aic_onset
from scmodules.methods.onsets.detector import analyzers
from scmodules.methods.onsets.detector.p_features import ANALYZER_FACTOR, phase_onset
from scmodules.methods.onsets.phase_spectrum.published import fit_published
from scmodules.methods.onsets.proposals import Onset, as_columns, describe, names
from scmodules.methods.onsets.snippet import AIC_FLOOR, NOISE_ENDS_S, Filtered, Snippet, noise_before
from scmodules.model import Array

METHODS = (
    "AIC",
    "AIC, precursor",
    "AIC, whitened",
    "AIC, whitened, narrow",
    "AIC, whitened, precursor",
    "AIC, best band",
    "AIC, best band, precursor",
    "AIC, three components",
    "AIC, horizontals",
    "walk back",
    "phase spectrum",
)
TRACES = ("vertical", "whitened", "best band", "horizontals")
WHITENING_ORDER = 6
NAMES = (
    *names(METHODS, TRACES),
    *(f"best band: {band + 1}" for band in range(BANDS)),
    "sensor: sampling rate",
)
PHASE_WEIGHT = 0.2
"""The weight of the phase spectrum's time, where it is blended with that of AIC."""
PHASE_LAG_S = 0.03
"""How far the phase spectrum's time trails that of AIC on real onsets."""


def propose(snippet: Snippet) -> tuple[Array, Array]:
    """Return the sample at which each of `METHODS` puts the onset, and the features of `NAMES` for each."""
    broad = snippet.motion[:, :1].copy()
    if snippet.rate_hz > 130:  # keep to the bands that the rest of the picker sees
        filters.filter_in_place(filters.lowpass(45.0, snippet.rate_hz), broad)
    of_sensor = np.zeros(BANDS + 1)
    of_sensor[snippet.band] = 1.0
    of_sensor[BANDS] = math.log(min(snippet.rate_hz, 100.0))
    return _propose(snippet.filtered, broad.ravel(), snippet.rough_onset, of_sensor)


@compiled
def _propose(snippet: Filtered, broad: Array, rough: int, of_sensor: Array) -> tuple[Array, Array]:
    rate_hz = snippet.rate_hz
    centre = snippet.centre
    north = snippet.highpassed[:, 1]
    east = snippet.highpassed[:, 2]
    vertical = _over_noise(snippet.vertical, centre, rate_hz)
    whitened = _over_noise(_whitened(broad, rate_hz, centre), centre, rate_hz)
    banded = _over_noise(snippet.banded[:, 0].copy(), centre, rate_hz)
    horizontal = _over_noise(np.sqrt(north**2 + east**2), centre, rate_hz)
    together = _over_noise(np.sqrt(vertical + horizontal), centre, rate_hz)
    by_whitened = _aic(whitened, centre, 1.5, 0.8, rate_hz)
    by_band = _aic(banded, centre, 1.5, 0.8, rate_hz)
    by_phase = phase_onset(snippet.vertical, rate_hz, rough)[0]
    in_order_of_methods = [
        float(rough),
        _aic(vertical, rough, 1.2, 0.0, rate_hz),
        by_whitened,
        _aic(whitened, rough, 0.4, 0.12, rate_hz),
        _aic(whitened, by_whitened, 1.2, 0.0, rate_hz),
        by_band,
        _aic(banded, by_band, 1.2, 0.0, rate_hz),
        _aic(together, centre, 0.8, 0.3, rate_hz),
        _aic(horizontal, centre, 1.0, 0.5, rate_hz) if snippet.three_component else rough,
        _walked_back(snippet.vertical, rate_hz, centre, rough),
        by_phase if math.isfinite(by_phase) else rough,
    ]
    proposals = np.minimum(np.maximum(np.array(in_order_of_methods), 0.0), len(broad) - 1.0)
    energy = as_columns([vertical, whitened, banded, horizontal])
    return proposals, describe(proposals, centre, rate_hz, energy, len(TRACES), of_sensor)


@compiled
def _over_noise(trace: Array, centre: int, rate_hz: float) -> Array:
    """Return a trace's energy in units of its noise's."""
    return np.square(trace * (1 / noise_before(trace, centre, rate_hz)))


@inlined
def _aic(energy: Array, near: int, before_s: float, after_s: float, rate_hz: float) -> int:
    return aic_onset(energy, near - round(before_s * rate_hz), near + round(after_s * rate_hz), AIC_FLOOR)[0]


@compiled
def _walked_back(vertical: Array, rate_hz: float, centre: int, near: int) -> float:
    """Return the published onset: from the first threshold crossing back to the noise level."""
    noise = noise_before(vertical, centre, rate_hz)
    start = near - round(0.3 * rate_hz)
    crossings = analyzers.analyze(vertical, rate_hz, start, near + round(rate_hz), noise, ANALYZER_FACTOR + 0.5)
    return analyzers.walk_back(vertical, crossings.first, noise) if crossings.first >= 0 else float(near)


@compiled
def _whitened(trace: Array, rate_hz: float, centre: int) -> Array:
    """Return what an autoregressive model of the noise fails to predict. It is causal, so no onset moves earlier."""
    step = max(round(rate_hz / 100), 1)
    noise = trace[: max(centre - round(NOISE_ENDS_S * rate_hz), 2 * WHITENING_ORDER * step)]
    correlation = np.zeros(WHITENING_ORDER + 1)
    for lag in range(len(correlation)):
        for i, later in enumerate(noise[lag * step :]):
            correlation[lag] += noise[i] * later
    whitened = trace.copy()
    taps = _prediction_error_filter(correlation)
    for lag in range(1, len(taps)):
        delayed = whitened[lag * step :]
        for i in range(len(delayed)):
            delayed[i] += taps[lag] * trace[i]
    return whitened


@compiled
def _prediction_error_filter(correlation: Array) -> Array:
    """Use Levinson's recursion. An added 1% of power stops an empty part of the spectrum from being raised for ever."""
    taps = np.zeros(len(correlation))
    taps[0] = 1.0
    error = 1.01 * correlation[0]
    if not error > 0:
        return taps
    for order in range(1, len(taps)):
        reflection = 0.0
        for k in range(order):
            reflection -= taps[k] * correlation[order - k] / error
        previous = taps.copy()
        for k in range(order + 1):
            taps[k] += reflection * previous[order - k]
        error *= 1 - reflection**2
    return taps


def plain_onset(snippet: Snippet, method: str) -> Onset:
    """Time an onset with no fitted model. Its error grows as the signal weakens and as the methods disagree."""
    first = snippet.rough_onset
    rate_hz = snippet.rate_hz
    by_phase = phase_onset(snippet.vertical, rate_hz, first)[0] - PHASE_LAG_S * rate_hz
    by_phase = by_phase if math.isfinite(by_phase) else first
    if method == "walkBack":
        sample = _walked_back(snippet.vertical, rate_hz, snippet.centre, first)
        name = "walk back"
    elif method == "excessPhase":
        sample = by_phase
        name = "excess phase"
    elif method == "phaseSpectrum":
        sample = fit_published(snippet.motion[:, 0], rate_hz)[-1].time_s * rate_hz
        name = "phase spectrum"
    else:
        sample = first + PHASE_WEIGHT * (by_phase - first)
        name = "AIC and phase spectrum"
    spread_s = math.hypot(by_phase - first, sample - first, 0.5) / rate_hz
    return Onset(sample, math.hypot(0.03, spread_s, 0.15 / max(snippet.snr(first), 1.0)), name)
