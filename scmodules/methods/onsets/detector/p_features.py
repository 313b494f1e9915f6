"""What the scorer is told of a candidate. Every feature is a ratio, so the records' units do not matter."""

import math
from itertools import pairwise

import numpy as np

from scmodules.methods.conditioning.filter_bank import BANDS, FRAME_S
from scmodules.methods.onsets.detector import analyzers, context
from scmodules.methods.onsets.phase_spectrum import instantaneous
from scmodules.methods.onsets.phase_spectrum.robust import onset_delay
from scmodules.methods.onsets.snippet import Snippet
from scmodules.methods.polarization.covariance import principal_axis
from scmodules.model import Array

CLASSES = ("P", "S", "noise")
ANALYZER_FACTOR = 3.0
ANALYZER_WINDOWS_S = (2.0, 1.2, 0.7, 0.4)
"""For each band: a few of its periods."""

NAMES = (
    *context.NAMES,
    "sensor: three components",
    "sensor: top band",
    "sensor: seconds before",
    "sensor: seconds after",
    "AIC: sharpness",
    "AIC: offset",
    *(f"analyzers: {name}" for name in ("amplitude", "crossings", "regularity", "symmetry", "frequency", "vote")),
    "analyzers: crest",
    *(f"instantaneous: {name}" for name in ("frequency", "change", "steadiness")),
    "phase spectrum: delay",
    "phase spectrum: scatter",
    *(
        f"polarization: {name}, {when}"
        for when in ("before", "at onset", "after")
        for name in ("linearity", "steepness")
    ),
    "polarization: turn at onset",
    "polarization: turn after",
)


def measure(snippet: Snippet, energy: Array, rise: Array, peak: int) -> Array:
    """The features of `NAMES`, NaN where one cannot be had. `peak` is the candidate's row in `energy` and `rise`."""
    onset, sharpness = snippet.first_onset
    offset_s = (onset - snippet.centre) / snippet.rate_hz
    frame = peak + round(offset_s / FRAME_S)
    own = (
        snippet.three_component,
        not math.isnan(energy[peak, BANDS - 1]),
        math.log(max(frame, 1) * FRAME_S),
        min((len(energy) - peak) * FRAME_S, 2.5),
        math.sqrt(sharpness),
        offset_s,
        *_from_analyzers(snippet, onset),
        *_from_phase(snippet, onset),
        *_from_polarization(snippet, onset),
    )
    return np.concatenate((context.measure(energy, rise, peak, frame), own))


def crossings(snippet: Snippet, onset: int, factor: float) -> list[analyzers.Crossings]:
    """The analyzers' results on each channel, the vertical first."""
    start, end = onset - snippet.samples(0.1), onset + snippet.samples(ANALYZER_WINDOWS_S[snippet.band])
    channels = snippet.banded.T[: 3 if snippet.three_component else 1].copy()
    return [analyzers.analyze(trace, snippet.rate_hz, start, end, snippet.noise(trace), factor) for trace in channels]


def phase_onset(snippet: Snippet, trace: Array, near: int) -> tuple[float, float]:
    """The onset by the phase spectrum of 0.2 s around a sample, in samples, and its scatter in seconds."""
    reach = max(snippet.samples(0.1), 4)
    start = max(near - reach, 0)
    delay_s, scatter_s = onset_delay(trace[start : near + reach], snippet.rate_hz)
    return start + delay_s * snippet.rate_hz, scatter_s


def _ln(value: float) -> float:
    return math.log(value) if value > 0 else math.nan


def _from_analyzers(snippet: Snippet, onset: int) -> tuple[float, ...]:
    channels = crossings(snippet, onset, ANALYZER_FACTOR)
    found = channels[0]
    squares = snippet.vertical[max(onset - 2, 0) : onset + snippet.samples(1.0)] ** 2
    return (
        _ln(found.peak_ratio),
        math.log1p(found.lobes),
        found.irregularity,
        found.asymmetry,
        _ln(found.frequency_hz),
        sum(not channel.objection() for channel in channels) / len(channels),
        _ln(squares.max() / (squares.sum() or 1.0) * snippet.rate_hz),
    )


def _from_phase(snippet: Snippet, onset: int) -> tuple[float, ...]:
    reach = snippet.samples(0.6)
    start = max(onset - reach, 0)
    signal = instantaneous.analytic(snippet.motion[start : onset + reach, 0])
    before_hz, _ = instantaneous.frequency(signal[: onset - start], snippet.rate_hz)
    after_hz, steadiness = instantaneous.frequency(signal[onset - start :], snippet.rate_hz)
    by_phase, scatter_s = phase_onset(snippet, snippet.vertical, onset)
    # The phase wanders less from sample to sample the closer the samples are; this is the wander as a bandwidth.
    width_hz = math.sqrt(max(1 - steadiness, 1e-9)) * snippet.rate_hz
    return _ln(after_hz), _ln(after_hz) - _ln(before_hz), _ln(width_hz), (by_phase - onset) / snippet.rate_hz, scatter_s


def _from_polarization(snippet: Snippet, onset: int) -> list[float]:
    if not snippet.three_component:
        return [math.nan] * 8
    edges = [onset + snippet.samples(edge_s) for edge_s in (-1.0, 0.0, 0.3, 1.3)]
    axes = [principal_axis(snippet.banded, start, end) for start, end in pairwise(edges)]
    shapes = [figure for z, _, _, share in axes for figure in (share, abs(z))]
    return shapes + [abs(a[0] * b[0] + a[1] * b[1] + a[2] * b[2]) for a, b in pairwise(axes)]
