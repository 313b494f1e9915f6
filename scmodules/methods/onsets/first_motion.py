"""What the polarity forest is told of a P onset.

A plain reading takes the first half-cycle that leaves the noise. The forest gives the chance that this is right. All
features are signed so that the plain reading points up, which makes a reversed sensor give the reversed answer.
"""

import math
from typing import NamedTuple

import numpy as np

from scmodules.methods.compiled import compiled, inlined
from scmodules.methods.conditioning.levels import extremes
from scmodules.methods.onsets.proposals import Onset
from scmodules.methods.onsets.snippet import Snippet
from scmodules.model import Array

CLASSES = ("as read", "reversed")
REACH_S = 0.1
"""The first motion lies within this of the onset."""
NOISE_FACTOR, PEAK_SHARE = 3.0, 0.6
"""It is the first sample above that many times the noise, or in a weak onset above that share of the peak."""
OFFSETS_S = np.arange(-8, 9) / 100
NEIGHBOURS = (-2, -1, 0, 1, 2)
"""The half-cycles that are described, counted from the one that is read."""
SPAN_S = 0.4

NAMES = (
    *(f"samples: {offset_s:+.2f} s" for offset_s in OFFSETS_S),
    *(
        f"half-cycles: {number:+d}, {what}"
        for number in NEIGHBOURS
        for what in ("over the noise", "over the one read", "start", "length", "steepest step")
    ),
    "onset: time error",
    "onset: frequency",
    "onset: signal over noise",
    "onset: filtered trace agrees",
)


class FirstMotion(NamedTuple):
    """The plain reading, +1 or -1, and the features of `NAMES`."""

    sign: int
    features: Array


def read(snippet: Snippet, onset: Onset) -> FirstMotion:
    """Read the least filtered vertical: a higher corner would shrink the first half-cycle and swell the second."""
    at = round(onset.sample)
    start = max(at - snippet.samples(SPAN_S), 0)
    end = at + snippet.samples(SPAN_S) + 2
    at -= start
    trace = _without_drift(snippet.motion[start:end, 0], at)
    noise = snippet.noise(snippet.vertical)
    reach = snippet.samples(REACH_S) + 2
    first = _first_out_of_noise(trace, at, reach, noise)
    sign = 1 if trace[first] > 0 else -1
    trace = sign * trace / noise
    filtered = sign * snippet.vertical[start:end] / noise
    samples = np.interp(at + OFFSETS_S * snippet.rate_hz, np.arange(len(trace)), trace)
    of_onset = (
        onset.sigma_s,
        math.log(snippet.frequency_hz),
        math.asinh(np.abs(trace[at : at + reach]).max()),
        math.asinh(filtered[_first_out_of_noise(filtered, at, reach, 1.0)]),
    )
    half_cycles = _half_cycles_around(trace, first, at, snippet.rate_hz)
    return FirstMotion(sign, np.concatenate((np.arcsinh(samples), half_cycles.ravel(), of_onset)))


def _without_drift(trace: Array, onset: int) -> Array:
    """Take off the level of the quarter of the span that lies just before the onset."""
    before = trace[max(3 * onset // 4 - 1, 0) : max(onset - 1, 1)]
    return trace - before.mean()


@compiled
def _first_out_of_noise(trace: Array, onset: int, reach: int, noise: float) -> int:
    end = min(onset + reach, len(trace))
    high, low = extremes(trace[onset:end])
    threshold = min(NOISE_FACTOR * noise, PEAK_SHARE * max(high, -low))
    for sample in range(onset, end):
        if abs(trace[sample]) >= threshold:
            return sample
    return onset


@compiled
def _half_cycles_around(trace: Array, first: int, onset: int, rate_hz: float) -> Array:
    """Describe the half-cycle that holds that sample, and its neighbours. The trace is in units of the noise."""
    starts = [0]
    own = 0
    for sample in range(1, len(trace)):
        if (trace[sample] > 0) != (trace[sample - 1] > 0):
            starts.append(sample)
            own += sample <= first
    starts.append(len(trace))
    own_peak, _ = _peak_and_step(trace, starts[own], starts[own + 1])
    described = np.full((len(NEIGHBOURS), 5), np.nan)
    for row, neighbour in enumerate(NEIGHBOURS):
        if 0 <= own + neighbour < len(starts) - 1:
            start = starts[own + neighbour]
            end = starts[own + neighbour + 1]
            peak, step = _peak_and_step(trace, start, end)
            described[row, 0] = math.asinh(peak)
            described[row, 1] = math.log(peak / own_peak)
            described[row, 2] = (start - onset) / rate_hz
            described[row, 3] = (end - start) / rate_hz
            described[row, 4] = math.asinh(step)
    return described


@inlined
def _peak_and_step(trace: Array, start: int, end: int) -> tuple[float, float]:
    """Return the largest size in that span, which is never quite 0, and the largest step into one of its samples."""
    peak = step = 0.0
    for sample in range(start, end):
        peak = max(peak, abs(trace[sample]))
        step = max(step, abs(trace[sample] - trace[max(sample - 1, 0)]))
    return peak + 1e-9, step
