"""What the scorer is told of a candidate. Every feature is a ratio, so the records' units do not matter."""

import math

import numpy as np

from scmodules.methods.compiled import allocating, compiled, inlined
from scmodules.methods.conditioning.filter_bank import BANDS, FRAME_S
from scmodules.methods.onsets.detector import analyzers, context
from scmodules.methods.onsets.phase_spectrum import instantaneous
from scmodules.methods.onsets.phase_spectrum.robust import excess_delay
from scmodules.methods.onsets.snippet import Snippet, noise_before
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
_OWN = len(context.NAMES)
_AXIS_EDGES_S = (-1.0, 0.0, 0.3, 1.3)


def measure(snippet: Snippet, energy: Array, rise: Array, peak: int) -> Array:
    """The features of `NAMES`, NaN where one cannot be had. `peak` is the candidate's row in `energy` and `rise`."""
    features = np.empty(len(NAMES))
    _measure(
        snippet.motion, snippet.vertical, snippet.banded, snippet.rate_hz, snippet.centre, snippet.band,
        snippet.three_component, *snippet.first_onset, energy, rise, peak, features,
    )  # fmt: skip
    return features


@allocating
def _measure(
    motion: Array, vertical: Array, banded: Array, rate_hz: float, centre: int, band: int, three_component: bool,
    onset: int, sharpness: float, energy: Array, rise: Array, peak: int, features: Array,
) -> None:  # fmt: skip
    offset_s = (onset - centre) / rate_hz
    frame, own = peak + round(offset_s / FRAME_S), features[_OWN:]
    context.measure(energy, rise, peak, frame, features)
    own[0], own[1] = three_component, not math.isnan(energy[peak, BANDS - 1])
    own[2], own[3] = math.log(max(frame, 1) * FRAME_S), min((len(energy) - peak) * FRAME_S, 2.5)
    own[4], own[5] = math.sqrt(sharpness), offset_s
    _from_analyzers(banded, 3 if three_component else 1, rate_hz, centre, onset, band, own[6:12])
    own[12] = _crest(vertical[max(onset - 2, 0) : onset + round(rate_hz)], rate_hz)
    _from_phase(motion, vertical, rate_hz, onset, own[13:18])
    _from_polarization(banded, rate_hz, onset, three_component, own[18:])


def crossings(snippet: Snippet, onset: int, factor: float) -> list[analyzers.Crossings]:
    """The analyzers' results on each channel, the vertical first."""
    start, end = onset - snippet.samples(0.1), onset + snippet.samples(ANALYZER_WINDOWS_S[snippet.band])
    channels = snippet.banded.T[: 3 if snippet.three_component else 1].copy()
    return [analyzers.analyze(trace, snippet.rate_hz, start, end, snippet.noise(trace), factor) for trace in channels]


@allocating
def phase_onset(trace: Array, rate_hz: float, near: int) -> tuple[float, float]:
    """The onset by the phase spectrum of 0.2 s around a sample, in samples, and its scatter in seconds."""
    reach = max(round(0.1 * rate_hz), 4)
    start = max(near - reach, 0)
    delay_s, scatter_s = excess_delay(trace[start : near + reach], rate_hz, 0.0, rate_hz)
    return start + delay_s * rate_hz, scatter_s


@inlined
def _ln(value: float) -> float:
    return math.log(value) if value > 0 else math.nan


@allocating
def _from_analyzers(
    banded: Array, channels: int, rate_hz: float, centre: int, onset: int, band: int, row: Array
) -> None:
    start, end = onset - round(0.1 * rate_hz), onset + round(ANALYZER_WINDOWS_S[band] * rate_hz)
    trace, votes = np.empty(len(banded)), 0
    for channel in range(channels):
        for i in range(len(trace)):
            trace[i] = banded[i, channel]
        noise = noise_before(trace, centre, rate_hz)
        peak, lobes, _, irregularity, asymmetry, interval = analyzers.count_crossings(
            trace, start, end, ANALYZER_FACTOR * noise
        )
        frequency_hz = rate_hz / 2 / interval
        votes += not analyzers.objector(lobes, irregularity, asymmetry, frequency_hz)
        if channel == 0:
            row[0], row[1], row[2], row[3] = _ln(peak / noise), math.log1p(lobes), irregularity, asymmetry
            row[4] = _ln(frequency_hz)
    row[5] = votes / channels


@inlined
def _crest(trace: Array, rate_hz: float) -> float:
    peak = total = 0.0
    for value in trace:
        peak, total = max(peak, value * value), total + value * value
    return _ln(peak / total * rate_hz)


@allocating
def _from_phase(motion: Array, vertical: Array, rate_hz: float, onset: int, row: Array) -> None:
    reach = round(0.6 * rate_hz)
    start = max(onset - reach, 0)
    signal = instantaneous.short_analytic(motion[start : onset + reach, 0])
    before_hz, _ = instantaneous.frequency(signal[: onset - start], rate_hz)
    after_hz, steadiness = instantaneous.frequency(signal[onset - start :], rate_hz)
    by_phase, scatter_s = phase_onset(vertical, rate_hz, onset)
    # The phase wanders less from sample to sample the closer the samples are; this is the wander as a bandwidth.
    width_hz = math.sqrt(1e-9 if steadiness > 1 - 1e-9 else 1 - steadiness) * rate_hz
    row[0], row[1], row[2] = _ln(after_hz), _ln(after_hz) - _ln(before_hz), _ln(width_hz)
    row[3], row[4] = (by_phase - onset) / rate_hz, scatter_s


@compiled
def _from_polarization(banded: Array, rate_hz: float, onset: int, three_component: bool, row: Array) -> None:
    last = axis = math.nan, math.nan, math.nan, math.nan
    for k in range(3):
        if three_component:
            axis = principal_axis(
                banded, onset + round(_AXIS_EDGES_S[k] * rate_hz), onset + round(_AXIS_EDGES_S[k + 1] * rate_hz)
            )
        row[2 * k], row[2 * k + 1] = axis[3], abs(axis[0])
        if k:
            row[5 + k] = abs(last[0] * axis[0] + last[1] * axis[1] + last[2] * axis[2])
        last = axis
