"""The ways to time an S onset."""

import math

import numpy as np

from scmodules.methods.compiled import compiled
from scmodules.methods.conditioning import filters
from scmodules.methods.kernels.principal_axis import Axis, principal_axis
from scmodules.methods.onsets.proposals import as_columns, describe, names
from scmodules.methods.polarization.coda import Coda, across_ray, aic_after, along, reach_of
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
BEFORE_S, AFTER_S = 4.0, 2.5
"""The part of the coda that is read, around the candidate."""
LOW_BAND_HZ, HIGH_BAND_HZ = 5.0, 8.0


def propose(coda: Coda, sample: int) -> tuple[Array, Array]:
    """Return the sample at which each of `METHODS` puts the onset, and the features of `NAMES` for each."""
    offset = max(sample - coda.samples(BEFORE_S), 0)
    motion = coda.bandpassed[offset : sample + coda.samples(AFTER_S)]
    low = filters.apply(filters.lowpass(LOW_BAND_HZ, coda.rate_hz), motion)
    high = filters.apply(filters.highpass(HIGH_BAND_HZ, coda.rate_hz), motion)
    part = coda._replace(bandpassed=motion, p_sample=coda.p_sample - offset)
    proposals, features = _propose(part, low, high, sample - offset)
    return proposals + offset, features


@compiled
def _propose(coda: Coda, low_motion: Array, high_motion: Array, sample: int) -> tuple[Array, Array]:
    motion = coda.bandpassed
    ray = coda.ray
    reach = reach_of(sample - coda.p_sample, coda.rate_hz)
    across = across_ray(motion, ray, coda.three_component)
    low = across_ray(low_motion, ray, coda.three_component)
    high = across_ray(high_motion, ray, coda.three_component)
    s_axis = principal_axis(motion, sample, sample + reach)
    along_s = np.zeros(len(motion)) if math.isnan(s_axis.z) else along(motion, s_axis)
    transverse = along(motion, Axis(0.0, -ray.e, ray.n, 1.0)) if ray.n or ray.e else across
    horizontal = across_ray(motion, Axis(1.0, 0.0, 0.0, 1.0), True) if coda.three_component else across

    def onset(energy: Array, near: int, back: float, on: float) -> int:
        """Search from that many reaches back to that many on."""
        return aic_after(energy, near - round(back * reach), near + round(on * reach), coda.p_sample, coda.rate_hz)[0]

    by_s_motion = onset(along_s, sample, 2.0, 1.0)
    by_low_band = onset(low, sample, 2.0, 1.0)
    in_order_of_methods = (
        sample,
        onset(across, sample, 2.0, 0.0),
        onset(across, sample, 3.0, 2.0),
        by_s_motion,
        onset(along_s, by_s_motion, 1.0, 0.25),
        onset(along_s, by_s_motion, 2.0, 0.0),
        by_low_band,
        onset(low, by_low_band, 2.0, 0.0),
        onset(high, sample, 2.0, 1.0),
        onset(transverse, sample, 2.0, 0.7),
        onset(horizontal, sample, 1.5, 0.4),
    )
    proposals = np.array(in_order_of_methods, np.float64)
    start = max(sample - 2 * reach, coda.p_sample, 0)
    traces = [_against_start(each, start, sample + 1) for each in (across, along_s, low, high, along(motion, ray))]
    s_minus_p = np.full(1, math.log((sample - coda.p_sample) / coda.rate_hz))
    return proposals, describe(proposals, sample, coda.rate_hz, as_columns(traces), len(TRACES), s_minus_p)


@compiled
def _against_start(energy: Array, start: int, end: int) -> Array:
    """Return the energy in units of its mean between those samples, or zeros if there is none there."""
    before = energy[start:end]
    total = before.sum()
    return energy * (len(before) / total if total > 0 else 0.0)
