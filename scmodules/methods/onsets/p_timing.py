"""The ways to time a P onset."""

import math

import numpy as np

from scmodules.methods.conditioning import filters
from scmodules.methods.conditioning.filter_bank import BANDS
from scmodules.methods.onsets.detector import analyzers
from scmodules.methods.onsets.detector.p_features import ANALYZER_FACTOR, phase_onset
from scmodules.methods.onsets.phase_spectrum.published import fit_published
from scmodules.methods.onsets.proposals import Onset, describe, names
from scmodules.methods.onsets.snippet import Snippet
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
PHASE_LAG_S = 0.03
"""How far the phase spectrum's time trails that of AIC on real onsets."""


def propose(snippet: Snippet) -> tuple[Array, Array]:
    """The sample at which each of `METHODS` puts the onset, and the features of `NAMES` for each."""
    vertical, banded, whitened = snippet.vertical, snippet.banded[:, 0].copy(), whiten(snippet)
    horizontal = np.hypot(snippet.clear[:, 1], snippet.clear[:, 2])
    traces = np.column_stack([trace / snippet.noise(trace) for trace in (vertical, whitened, banded, horizontal)])

    def aic(trace: Array, near: int, before_s: float, after_s: float) -> int:
        return snippet.aic(trace, near - snippet.samples(before_s), near + snippet.samples(after_s))[0]

    centre, first = snippet.centre, snippet.first_onset[0]
    by_whitened, by_band = aic(whitened, centre, 1.5, 0.8), aic(banded, centre, 1.5, 0.8)
    proposals = np.array(
        [
            first,
            aic(vertical, first, 1.2, 0.0),
            by_whitened,
            aic(whitened, first, 0.4, 0.12),
            aic(whitened, by_whitened, 1.2, 0.0),
            by_band,
            aic(banded, by_band, 1.2, 0.0),
            aic(np.hypot(traces[:, 0], traces[:, 3]), centre, 0.8, 0.3),
            aic(horizontal, centre, 1.0, 0.5) if snippet.three_component else first,
            walked_back(snippet, first),
            phase_onset(snippet, vertical, first)[0],
        ],
        dtype=float,
    )
    proposals = np.where(np.isfinite(proposals), proposals, first).clip(0, len(vertical) - 1)
    common = [*(float(band == snippet.band) for band in range(BANDS)), math.log(min(snippet.rate_hz, 100.0))]
    return proposals, describe(proposals, centre, snippet.rate_hz, traces * traces, common)


def walked_back(snippet: Snippet, near: int) -> float:
    """The published onset: from the first threshold crossing back to the noise level."""
    noise = snippet.noise(snippet.vertical)
    start, end = near - snippet.samples(0.3), near + snippet.samples(1.0)
    crossing = analyzers.analyze(snippet.vertical, snippet.rate_hz, start, end, noise, ANALYZER_FACTOR + 0.5).first
    return analyzers.walk_back(snippet.vertical, crossing, noise) if crossing >= 0 else float(near)


def whiten(snippet: Snippet) -> Array:
    """What an autoregressive model of the noise fails to predict. It is causal, so no onset moves earlier."""
    trace = snippet.motion[:, :1].copy()
    if snippet.rate_hz > 130:  # keep to the bands that the rest of the picker sees
        trace = filters.apply(filters.lowpass(45.0, snippet.rate_hz), trace)
    step = max(round(snippet.rate_hz / 100), 1)
    noise = trace[: max(snippet.centre - snippet.samples(0.6), 2 * WHITENING_ORDER * step), 0]
    lags = np.arange(WHITENING_ORDER + 1)
    correlation = np.correlate(np.concatenate((noise, np.zeros(WHITENING_ORDER * step))), noise)[::step]
    if not correlation[0] > 0:
        return trace[:, 0]
    # The load on the diagonal stops an empty part of the spectrum from being raised without limit.
    matrix = correlation[np.abs(lags[1:, None] - lags[1:])] + 0.01 * correlation[0] * np.eye(WHITENING_ORDER)
    taps = np.zeros(WHITENING_ORDER * step + 1)
    taps[0], taps[step::step] = 1.0, -np.linalg.solve(matrix, correlation[1:])
    return np.convolve(trace[:, 0], taps)[: len(trace)]


def plain_onset(snippet: Snippet, method: str) -> Onset:
    """An onset that needs no fitted model. Its error grows as the signal weakens and as the methods disagree."""
    first, rate_hz = snippet.first_onset[0], snippet.rate_hz
    by_phase = phase_onset(snippet, snippet.vertical, first)[0] - PHASE_LAG_S * rate_hz
    by_phase = by_phase if math.isfinite(by_phase) else first
    if method == "walkBack":
        sample, name = walked_back(snippet, first), "walk back"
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
