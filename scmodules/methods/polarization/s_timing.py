"""The ways to time an S onset."""

import math

import numpy as np

from scmodules.methods.conditioning import filters
from scmodules.methods.onsets.proposals import describe, names
from scmodules.methods.polarization.coda import Coda, aic_after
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


def propose(coda: Coda, sample: int) -> tuple[Array, Array]:
    """The sample at which each of `METHODS` puts the onset, and the features of `NAMES` for each."""
    reach, offset = coda.reach(sample), max(sample - coda.samples(4.0), 0)
    clear = coda.clear[offset : sample + coda.samples(2.5)]
    axis = np.array([0.0 if math.isnan(x) else x for x in principal_axis(coda.clear, sample, sample + reach)[:3]])
    side = np.array([0.0, -coda.ray[2], coda.ray[1]])
    across, along = coda.across_ray(clear), (clear @ axis) ** 2
    low = coda.across_ray(filters.apply(filters.lowpass(5.0, coda.rate_hz), clear))
    high = coda.across_ray(filters.apply(filters.highpass(8.0, coda.rate_hz), clear))
    transverse = (clear @ side) ** 2 if side.any() else across
    horizontal = clear[:, 1] ** 2 + clear[:, 2] ** 2 if coda.three_component else across

    def aic(energy: Array, near: int, before: float, after: float) -> int:
        start, end = near - round(before * reach) - offset, near + round(after * reach) - offset
        return offset + aic_after(energy, start, end, coda.p_sample - offset, coda.rate_hz)[0]

    by_motion, by_low = aic(along, sample, 2, 1), aic(low, sample, 2, 1)
    proposals = np.array(
        [
            sample,
            aic(across, sample, 2, 0),
            aic(across, sample, 3, 2),
            by_motion,
            aic(along, by_motion, 1, 0.25),
            aic(along, by_motion, 2, 0),
            by_low,
            aic(low, by_low, 2, 0),
            aic(high, sample, 2, 1),
            aic(transverse, sample, 2, 0.7),
            aic(horizontal, sample, 1.5, 0.4),
        ],
        dtype=float,
    )
    energy = np.column_stack((across, along, low, high, (clear @ coda.ray) ** 2))
    before = energy[max(sample - 2 * reach, coda.p_sample, offset) - offset : sample - offset + 1].mean(axis=0)
    energy /= np.where(before > 0, before, np.inf)
    return proposals, describe(
        proposals - offset, sample - offset, coda.rate_hz, energy, [math.log(coda.lag_s(sample))]
    )
