"""Amplitudes for magnitudes, read off a simulated record by the rules of SeisComP's MLv and mb."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scmodules.model import Array


class Noise(NamedTuple):
    """The level of a trace before the signal."""

    offset: float
    amplitude: float
    """Twice the rms about the offset."""


class AmplitudePeak(NamedTuple):
    """The peak on which an amplitude is read."""

    sample: int
    amplitude: float
    """From the offset."""
    period: float | None = None
    """In samples."""


def noise_of(trace: Array) -> Noise | None:
    trace = trace[np.isfinite(trace)]
    if len(trace) < 8:
        return None
    offset = float(np.median(trace))
    return Noise(offset, 2 * float(np.sqrt(np.mean((trace - offset) ** 2))))


def largest_peak(trace: Array, offset: float) -> AmplitudePeak:
    sizes = np.nan_to_num(np.abs(trace - offset))
    sample = int(sizes.argmax())
    return AmplitudePeak(sample, float(sizes[sample]))


def steepest_peak(trace: Array, offset: float) -> AmplitudePeak:
    """The largest peak within a period of the steepest slope, which is where amplitude over period is greatest.

    >>> steepest_peak(np.sin(np.arange(200) / 20 * 2 * np.pi + 0.1) * np.hanning(200), 0.0).period
    20.5
    """
    # SeisComP takes the offset off the slope too. That can decide between two half-cycles, so we do the same.
    steepest = largest_peak(np.gradient(trace), offset).sample
    trace = np.nan_to_num(trace, nan=offset)
    period = _period_about(trace - offset, steepest)
    if period is None:
        return AmplitudePeak(steepest, abs(float(trace[steepest]) - offset))
    first = max(steepest - int(period), 0)
    peak = largest_peak(trace[first : steepest + int(period)], offset)
    return AmplitudePeak(first + peak.sample, peak.amplitude, period)


def _period_about(trace: Array, sample: int) -> float | None:
    """Twice a weighted mean of spacings: the widths of the sample's half cycle and of those on either side, and the
    sample's distances from the peaks of these two."""
    opposed = trace * trace[sample] < 0
    edges = np.flatnonzero(opposed[1:] != opposed[:-1]) + 1
    at = int(np.searchsorted(edges, sample, side="right"))
    spacings: list[tuple[int, float]] = []
    for start, end in pairwise(edges[max(at - 2, 0) : at + 2].tolist()):
        if start <= sample < end:
            spacings.append((end - start + 1, 1.0))
        else:
            shift = end <= sample  # a half cycle is bounded by the samples that lie away from the steepest one
            peak = start - shift + largest_peak(trace[start - shift : end - shift], 0.0).sample
            spacings += (end - start, 0.5), (abs(peak - sample), 1.0)
    if not spacings:
        return None
    return 2 * sum(length * weight for length, weight in spacings) / sum(weight for _, weight in spacings)
