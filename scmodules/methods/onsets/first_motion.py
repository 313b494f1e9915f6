"""What the polarity forest is told of a P onset.

A plain reading takes the first half-cycle that leaves the noise. The forest gives the chance that this is right. All
features are signed so that the plain reading points up, which makes a reversed sensor give the reversed answer.
"""

import math
from typing import NamedTuple

import numpy as np

from scmodules.methods.onsets.proposals import Onset
from scmodules.methods.onsets.snippet import Snippet
from scmodules.model import Array

CLASSES = ("as read", "reversed")
REACH_S = 0.1
"""The first motion lies within this of the onset."""
NOISE_FACTOR = 3.0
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


def _first_out_of_noise(trace: Array, onset: int, reach: int, noise: float) -> int:
    sizes = np.abs(trace[onset : onset + reach])
    threshold = min(NOISE_FACTOR * noise, 0.6 * sizes.max())
    return onset + int(np.argmax(sizes >= threshold))


def _half_cycles_around(trace: Array, first: int, onset: int, rate_hz: float) -> Array:
    """Describe the half-cycle that holds that sample, and its neighbours. The trace is in units of the noise."""
    starts = np.flatnonzero(np.diff(trace > 0, prepend=not trace[0] > 0))
    peaks = np.maximum.reduceat(np.abs(trace), starts) + 1e-9
    steps = np.maximum.reduceat(np.abs(np.diff(trace, prepend=trace[0])), starts)
    lengths = np.diff(starts, append=len(trace))
    own = int(np.searchsorted(starts, first, side="right")) - 1
    columns = np.arcsinh(peaks), np.log(peaks / peaks[own]), (starts - onset) / rate_hz, lengths / rate_hz
    described = np.column_stack((*columns, np.arcsinh(steps)))
    missing = np.full((NEIGHBOURS[-1], described.shape[1]), np.nan)
    return np.concatenate((missing, described, missing))[own : own + len(NEIGHBOURS)]
