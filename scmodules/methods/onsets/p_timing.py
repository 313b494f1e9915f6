"""The ways to time a P onset."""

import math

import numpy as np

from scmodules.methods.compiled import allocating, compiled, inlined
from scmodules.methods.conditioning import filters
from scmodules.methods.conditioning.filter_bank import BANDS
from scmodules.methods.conditioning.levels import COLUMNS
from scmodules.methods.onsets.aic import aic_onset
from scmodules.methods.onsets.detector import analyzers
from scmodules.methods.onsets.detector.p_features import ANALYZER_FACTOR, phase_onset
from scmodules.methods.onsets.phase_spectrum.published import fit_published
from scmodules.methods.onsets.proposals import Onset, describe, names
from scmodules.methods.onsets.snippet import AIC_FLOOR, Snippet, noise_before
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
_VERTICAL, _WHITENED, _BANDED, _HORIZONTAL, _ALL = range(5)
_ONE_HOT = np.eye(BANDS).tolist()
WHITENING_ORDER = 6
NAMES = (
    *names(METHODS, TRACES),
    *(f"best band: {band + 1}" for band in range(BANDS)),
    "sensor: sampling rate",
)
PHASE_WEIGHT = 0.2
PHASE_LAG_S = 0.03
"""How far the phase spectrum's time trails that of AIC on real onsets."""


def propose(snippet: Snippet) -> tuple[Array, Array]:
    """The sample at which each of `METHODS` puts the onset, and the features of `NAMES` for each."""
    proposals, features = np.empty(len(METHODS)), np.empty((len(METHODS), len(NAMES)))
    broad = snippet.motion[:, :1].copy()
    if snippet.rate_hz > 130:  # keep to the bands that the rest of the picker sees
        filters.filter_in_place(filters.lowpass(45.0, snippet.rate_hz), broad)
    _propose(
        broad.reshape(-1), snippet.clear, snippet.banded, snippet.rate_hz, snippet.centre, snippet.first_onset[0],
        snippet.three_component, proposals, features,
    )  # fmt: skip
    features[:, -BANDS - 1 :] = *_ONE_HOT[snippet.band], math.log(min(snippet.rate_hz, 100.0))
    return proposals, features


@allocating
def _propose(
    broad: Array, clear: Array, banded: Array, rate_hz: float, centre: int, first: int, three_component: bool,
    proposals: Array, features: Array,
) -> None:  # fmt: skip
    count = len(broad)
    traces, squares, energy = np.empty((5, count)), np.empty((5, count)), np.zeros((count, COLUMNS))
    _whiten(broad, rate_hz, centre, traces[_WHITENED])
    for i in range(count):
        traces[_VERTICAL, i], traces[_BANDED, i] = clear[i, 0], banded[i, 0]
        traces[_HORIZONTAL, i] = math.sqrt(clear[i, 1] ** 2 + clear[i, 2] ** 2)
    for k in range(5):  # each in units of its noise
        if k == _ALL:
            for i in range(count):
                traces[k, i] = math.sqrt(squares[_VERTICAL, i] + squares[_HORIZONTAL, i])
        scale = 1 / noise_before(traces[k], centre, rate_hz)
        for i in range(count):
            energy[i, k] = squares[k, i] = (scale * traces[k, i]) ** 2
    by_whitened, by_band = (
        _aic(squares[_WHITENED], centre, 1.5, 0.8, rate_hz),
        _aic(squares[_BANDED], centre, 1.5, 0.8, rate_hz),
    )
    proposals[0] = first
    proposals[1] = _aic(squares[_VERTICAL], first, 1.2, 0.0, rate_hz)
    proposals[2] = by_whitened
    proposals[3] = _aic(squares[_WHITENED], first, 0.4, 0.12, rate_hz)
    proposals[4] = _aic(squares[_WHITENED], by_whitened, 1.2, 0.0, rate_hz)
    proposals[5] = by_band
    proposals[6] = _aic(squares[_BANDED], by_band, 1.2, 0.0, rate_hz)
    proposals[7] = _aic(squares[_ALL], centre, 0.8, 0.3, rate_hz)
    proposals[8] = _aic(squares[_HORIZONTAL], centre, 1.0, 0.5, rate_hz) if three_component else first
    proposals[9] = _walked_back(traces[_VERTICAL], rate_hz, centre, first)
    proposals[10] = phase_onset(traces[_VERTICAL], rate_hz, first)[0]
    for k in range(len(proposals)):
        proposals[k] = min(max(proposals[k] if math.isfinite(proposals[k]) else first, 0), count - 1)
    describe(proposals, centre, rate_hz, energy, _ALL, features)


@inlined
def _aic(squares: Array, near: int, before_s: float, after_s: float, rate_hz: float) -> int:
    return aic_onset(squares, near - round(before_s * rate_hz), near + round(after_s * rate_hz), AIC_FLOOR)[0]


@compiled
def _walked_back(vertical: Array, rate_hz: float, centre: int, near: int) -> float:
    """The published onset: from the first threshold crossing back to the noise level."""
    noise, start, end = noise_before(vertical, centre, rate_hz), near - round(0.3 * rate_hz), near + round(rate_hz)
    crossing = analyzers.count_crossings(vertical, start, end, (ANALYZER_FACTOR + 0.5) * noise)[2]
    return analyzers.walk_back(vertical, crossing, noise) if crossing >= 0 else float(near)


@allocating
def _whiten(trace: Array, rate_hz: float, centre: int, whitened: Array) -> None:
    """What an autoregressive model of the noise fails to predict. It is causal, so no onset moves earlier."""
    step = max(round(rate_hz / 100), 1)
    noise = trace[: max(centre - round(0.6 * rate_hz), 2 * WHITENING_ORDER * step)]
    correlation, taps = np.empty(WHITENING_ORDER + 1), np.empty(WHITENING_ORDER + 1)
    for lag in range(len(taps)):
        total, later = 0.0, noise[lag * step :]
        for i in range(len(later)):
            total += noise[i] * later[i]
        correlation[lag], taps[lag] = total, lag == 0
    # Levinson's recursion. The added power stops an empty part of the spectrum from being raised without limit.
    error = 1.01 * correlation[0]
    for order in range(1, len(taps) if error > 0 else 0):
        reflection = 0.0
        for k in range(order):
            reflection -= taps[k] * correlation[order - k] / error
        for k in range(order // 2 + 1):
            low, high = taps[k], taps[order - k]
            taps[k], taps[order - k] = low + reflection * high, high + reflection * low
        error *= 1 - reflection**2
    for i in range(len(trace)):
        whitened[i] = trace[i]
    for lag in range(1, len(taps)):
        later = whitened[lag * step :]
        for i in range(len(later)):
            later[i] += taps[lag] * trace[i]


def plain_onset(snippet: Snippet, method: str) -> Onset:
    """An onset that needs no fitted model. Its error grows as the signal weakens and as the methods disagree."""
    first, rate_hz = snippet.first_onset[0], snippet.rate_hz
    by_phase = phase_onset(snippet.vertical, rate_hz, first)[0] - PHASE_LAG_S * rate_hz
    by_phase = by_phase if math.isfinite(by_phase) else first
    if method == "walkBack":
        sample, name = _walked_back(snippet.vertical, rate_hz, snippet.centre, first), "walk back"
    elif method == "excessPhase":
        sample, name = by_phase, "excess phase"
    elif method == "phaseSpectrum":
        sample, name = (
            fit_published(snippet.motion[:, 0], rate_hz)[-1].time_s * rate_hz,
            "phase spectrum",
        )
    else:
        sample, name = first + PHASE_WEIGHT * (by_phase - first), "AIC and phase spectrum"
    spread_s = math.hypot(by_phase - first, sample - first, 0.5) / rate_hz
    return Onset(sample, math.hypot(0.03, spread_s, 0.15 / max(snippet.snr(first), 1.0)), name)
