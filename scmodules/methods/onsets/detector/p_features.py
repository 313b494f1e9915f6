"""What the scorer is told of a candidate. Every feature is a ratio, so the records' units do not matter."""

import math

import numpy as np

from scmodules.methods.compiled import compiled, inlined
from scmodules.methods.conditioning.filter_bank import BANDS, FRAME_S
from scmodules.methods.kernels.principal_axis import alignment, principal_axis
from scmodules.methods.onsets.detector import analyzers, context
from scmodules.methods.onsets.phase_spectrum import instantaneous
from scmodules.methods.onsets.phase_spectrum.robust import excess_delay
from scmodules.methods.onsets.snippet import Filtered, Snippet, noise_before
from scmodules.model import Array

CLASSES = ("P", "S", "noise")
ANALYZER_FACTOR = 3.0
ANALYZER_WINDOWS_S = (2.0, 1.2, 0.7, 0.4)
"""The analyzers' window in each band is a few of its periods."""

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
LONGEST_AFTER_S = 2.5
"""The scorer is not told of more data after a candidate than this."""


def measure(snippet: Snippet, energy: Array, rise: Array, peak: int) -> Array:
    """Return the features of `NAMES`, NaN where one cannot be had. `peak` is the candidate's row in the two arrays."""
    return _measure(snippet.filtered, snippet.rough_onset, snippet.sharpness, energy, rise, peak)


@compiled
def _measure(snippet: Filtered, onset: int, sharpness: float, energy: Array, rise: Array, peak: int) -> Array:
    offset_s = (onset - snippet.centre) / snippet.rate_hz
    frame = peak + round(offset_s / FRAME_S)
    has_top_band = not math.isnan(energy[peak, BANDS - 1])
    own = (
        1.0 if snippet.three_component else 0.0,
        1.0 if has_top_band else 0.0,
        math.log(max(frame, 1) * FRAME_S),
        min((len(energy) - peak) * FRAME_S, LONGEST_AFTER_S),
        math.sqrt(sharpness),
        offset_s,
        *_from_analyzers(snippet, onset),
        _crest(snippet.vertical[max(onset - 2, 0) : onset + round(snippet.rate_hz)], snippet.rate_hz),
        *_from_phase(snippet, onset),
        *_from_polarization(snippet, onset),
    )
    return np.concatenate((context.measure(energy, rise, peak, frame), np.array(own)))


def crossings(snippet: Snippet, onset: int, factor: float) -> list[analyzers.Crossings]:
    """Return the analyzers' results on each channel, the vertical first."""
    channels = range(3 if snippet.three_component else 1)
    return [_analyze(snippet.filtered, channel, onset, float(factor)) for channel in channels]


@compiled
def _analyze(snippet: Filtered, channel: int, onset: int, factor: float) -> analyzers.Crossings:
    trace = snippet.banded[:, channel].copy()
    start = onset - round(0.1 * snippet.rate_hz)
    end = onset + round(ANALYZER_WINDOWS_S[snippet.band] * snippet.rate_hz)
    noise = noise_before(trace, snippet.centre, snippet.rate_hz)
    return analyzers.analyze(trace, snippet.rate_hz, start, end, noise, factor)


@compiled
def phase_onset(trace: Array, rate_hz: float, near: int) -> tuple[float, float]:
    """Return the onset's sample by the phase spectrum of 0.2 s around a sample, and its scatter in seconds."""
    reach = max(round(0.1 * rate_hz), 4)
    start = max(near - reach, 0)
    delay_s, scatter_s = excess_delay(trace[start : near + reach], rate_hz, 0.0, rate_hz)
    return start + delay_s * rate_hz, scatter_s


@inlined
def _ln(value: float) -> float:
    return math.log(value) if value > 0 else math.nan


@compiled
def _from_analyzers(snippet: Filtered, onset: int) -> tuple[float, ...]:
    channels = 3 if snippet.three_component else 1
    votes = 0
    for channel in range(channels - 1, -1, -1):  # the vertical last
        found = _analyze(snippet, channel, onset, ANALYZER_FACTOR)
        if not analyzers.objector(found):
            votes += 1
    sizes = _ln(found.peak_ratio), math.log1p(found.lobes)
    return (*sizes, found.irregularity, found.asymmetry, _ln(found.frequency_hz), votes / channels)


@compiled
def _crest(trace: Array, rate_hz: float) -> float:
    """Return the log of the peak power over the mean power of a second."""
    power = np.square(trace)
    return _ln(power.max() / power.sum() * rate_hz)


@compiled
def _from_phase(snippet: Filtered, onset: int) -> tuple[float, ...]:
    rate_hz = snippet.rate_hz
    reach = round(0.6 * rate_hz)
    start = max(onset - reach, 0)
    signal = instantaneous.short_analytic(snippet.motion[start : onset + reach, 0])
    before_hz, _ = instantaneous.frequency(signal[: onset - start], rate_hz)
    after_hz, steadiness = instantaneous.frequency(signal[onset - start :], rate_hz)
    by_phase, scatter_s = phase_onset(snippet.vertical, rate_hz, onset)
    # The phase wanders less from sample to sample the closer the samples are; this is the wander as a bandwidth.
    width_hz = math.sqrt(1e-9 if steadiness > 1 - 1e-9 else 1 - steadiness) * rate_hz
    return _ln(after_hz), _ln(after_hz) - _ln(before_hz), _ln(width_hz), (by_phase - onset) / rate_hz, scatter_s


@compiled
def _from_polarization(snippet: Filtered, onset: int) -> tuple[float, ...]:
    if not snippet.three_component:
        return math.nan, math.nan, math.nan, math.nan, math.nan, math.nan, math.nan, math.nan
    first_end = onset + round(0.3 * snippet.rate_hz)
    before = principal_axis(snippet.banded, onset - round(snippet.rate_hz), onset)
    first = principal_axis(snippet.banded, onset, first_end)
    after = principal_axis(snippet.banded, first_end, onset + round(1.3 * snippet.rate_hz))
    shapes = before.share, abs(before.z), first.share, abs(first.z), after.share, abs(after.z)
    return (*shapes, alignment(before, first), alignment(first, after))
