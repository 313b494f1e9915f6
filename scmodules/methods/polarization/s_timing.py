"""The ways to time an S onset."""

import math

import numpy as np

from scmodules.methods.compiled import allocating
from scmodules.methods.conditioning import filters
from scmodules.methods.conditioning.levels import COLUMNS, mean
from scmodules.methods.onsets.proposals import describe, names
from scmodules.methods.polarization.coda import Axis, Coda, across_ray, aic_after, reach_of
from scmodules.methods.polarization.covariance import principal_axis
from scmodules.model import Array

METHODS = (
    "AIC across the ray",
    "AIC across the ray, precursor",
    "AIC across the ray, wide",
    "AIC along the S motion",
    "AIC along the S motion, narrow",
    "AIC along the S motion, precursor",
    "AIC, low band",
    "AIC, low band, precursor",
    "AIC, high band",
    "AIC, transverse",
    "AIC, horizontals",
)
TRACES = ("across the ray", "along the S motion", "low band", "high band", "along the ray")
NAMES = (*names(METHODS, TRACES), "timing: S-P")
_ACROSS, _ALONG, _LOW, _HIGH, _RADIAL, _TRANSVERSE, _HORIZONTAL = range(7)
_SEARCHES = (
    (_ACROSS, 0, 2.0, 0.0),
    (_ACROSS, 0, 3.0, 2.0),
    (_ALONG, 0, 2.0, 1.0),
    (_ALONG, 3, 1.0, 0.25),
    (_ALONG, 3, 2.0, 0.0),
    (_LOW, 0, 2.0, 1.0),
    (_LOW, 6, 2.0, 0.0),
    (_HIGH, 0, 2.0, 1.0),
    (_TRANSVERSE, 0, 2.0, 0.7),
    (_HORIZONTAL, 0, 1.5, 0.4),
)
"""For each method after the first: its trace, the proposal that it starts from, and how many reaches back and on."""


def propose(coda: Coda, sample: int) -> tuple[Array, Array]:
    """The sample at which each of `METHODS` puts the onset, and the features of `NAMES` for each."""
    offset = max(sample - coda.samples(4.0), 0)
    clear = coda.clear[offset : sample + coda.samples(2.5)]
    low, high = (
        filters.apply(each, clear) for each in (filters.lowpass(5.0, coda.rate_hz), filters.highpass(8.0, coda.rate_hz))
    )
    proposals, features = np.empty(len(METHODS)), np.empty((len(METHODS), len(NAMES)))
    _propose(
        clear, low, high, coda.ray, coda.three_component, coda.rate_hz, coda.p_sample - offset, sample - offset,
        proposals, features,
    )  # fmt: skip
    return proposals + offset, features


@allocating
def _propose(
    clear: Array, low: Array, high: Array, ray: Axis, three_component: bool, rate_hz: float, p_sample: int, sample: int,
    proposals: Array, features: Array,
) -> None:  # fmt: skip
    count, reach = len(clear), reach_of(sample - p_sample, rate_hz)
    traces, energy = np.empty((7, count)), np.zeros((count, COLUMNS))
    across_ray(clear, ray, three_component, traces[_ACROSS])
    across_ray(low, ray, three_component, traces[_LOW])
    across_ray(high, ray, three_component, traces[_HIGH])
    axis = principal_axis(clear, sample, sample + reach)
    for i in range(count):
        z, n, e = clear[i, 0], clear[i, 1], clear[i, 2]
        traces[_ALONG, i] = 0.0 if math.isnan(axis[0]) else (z * axis[0] + n * axis[1] + e * axis[2]) ** 2
        traces[_RADIAL, i] = (z * ray[0] + n * ray[1] + e * ray[2]) ** 2
        traces[_TRANSVERSE, i] = (e * ray[1] - n * ray[2]) ** 2 if ray[1] or ray[2] else traces[_ACROSS, i]
        traces[_HORIZONTAL, i] = n * n + e * e if three_component else traces[_ACROSS, i]
    proposals[0] = sample
    for number, (trace, near, before, after) in enumerate(_SEARCHES):
        start, end = int(proposals[near]) - round(before * reach), int(proposals[near]) + round(after * reach)
        proposals[number + 1] = aic_after(traces[trace], start, end, p_sample, rate_hz)[0]
    for k in range(_RADIAL + 1):
        level = mean(traces[k][max(sample - 2 * reach, p_sample, 0) : sample + 1])
        for i in range(count if level > 0 else 0):
            energy[i, k] = traces[k, i] * (1 / level)
    describe(proposals, sample, rate_hz, energy, _RADIAL + 1, features)
    for number in range(len(features)):
        features[number, -1] = math.log((sample - p_sample) / rate_hz)
