"""What the scorer is told of a candidate for S, and the ways to time one."""

import math
from itertools import pairwise

import numpy as np

from scmodules.methods import filters
from scmodules.methods.bands import BANDS, BANDS_HZ, FRAME_S
from scmodules.methods.coda import Coda
from scmodules.methods.levels import log_levels
from scmodules.methods.polarization import principal_axis
from scmodules.methods.proposals import describe, names
from scmodules.model import Array

CLASSES = ("S", "other")
EDGES_S = (-2.5, -1.0, -0.4, 0.0, 0.15, 0.4, 1.0, 2.5)
SHARES = (0.0, 0.15, 0.4, 0.7, 1.0, 1.2, 1.5, 2.0, 3.0)
"""Edges of windows after P, in units of the candidate's S-P."""

_EDGES = np.rint(np.divide(EDGES_S, FRAME_S)).astype(np.int64)
_P_EDGES = np.array([-160, -40, -1, 8])
_BANDS = [f"{low:g}-{high:g} Hz" for low, high in BANDS_HZ]
_COLUMNS = [f"{group} {band}" for group in "ZH" for band in _BANDS]

NAMES = (
    *(f"energy: {column}, {start:g} to {end:g} s" for start, end in pairwise(EDGES_S) for column in _COLUMNS),
    *(f"envelope: {group}, {start:g} to {end:g} of S-P" for start, end in pairwise(SHARES) for group in "ZH"),
    *(f"against P: {column}" for column in _COLUMNS),
    *(f"H/V: {band}, {when}" for when in ("before", "after") for band in _BANDS),
    *(f"spectrum: {band}" for band in _BANDS),
    *(f"P wave: {column}, {what}" for what in ("SNR", "trend of the noise") for column in _COLUMNS),
    *(f"P wave: H/V {band}" for band in _BANDS),
    *(f"timing: {what}" for what in ("S-P", "data after", "to the loudest", "share of energy before")),
    *(f"rivals: {what} {when}" for what in ("level", "H rise", "Z rise") for when in ("before", "after")),
    "rise: H",
    "rise: Z",
    "AIC: sharpness",
    *(
        f"polarization: {what}, {when}"
        for when in ("before", "after")
        for what in ("linearity", "steepness", "Q", "Psi")
    ),
    "polarization: turn",
)


def measure(coda: Coda, candidates: list[tuple[int, float]]) -> Array:
    """A row of the figures of `NAMES` for each candidate."""
    p = coda.p_frame
    early, noise, p_wave = log_levels(coda.energy, p, _P_EDGES)
    of_p = np.concatenate((p_wave - noise, noise - early, p_wave[BANDS:] - p_wave[:BANDS]))
    since_p = coda.energy[p:]
    totals = np.nan_to_num(since_p).reshape(-1, 2, BANDS).sum(axis=2)
    envelope, (rise, z_rise) = coda.envelope[p:] + 1e-12, coda.rises[:, p:]
    loudest, running = int(envelope.argmax()), np.cumsum(envelope)
    rows = []
    for sample, sharpness in candidates:
        k = max(coda.frame_of(sample) - p, 1)
        reach = max(round(coda.reach(sample) / coda.rate_hz / FRAME_S), 2)
        before, after = log_levels(since_p, k, np.array([-3 * reach, 0, 2 * reach]))
        shape = log_levels(totals, 0, np.rint(np.multiply(SHARES, k)).astype(np.int64))
        earlier, here, later = slice(2, max(k - reach, 2)), slice(max(k - 2, 0), k + 3), slice(k + 2 * reach, None)
        level = envelope[k : k + 2 * reach].max()
        seen = after[BANDS:] if coda.three_component else after[:BANDS]
        others = (
            math.log(coda.lag_s(sample)),
            math.log(min(len(since_p) - k, 400) * FRAME_S),
            math.log((loudest + 1) / k),
            running[k - 1] / running[-1],
            *(math.log(level / envelope[span].max(initial=1e-12)) for span in (slice(0, max(k - 6, 0)), later)),
            *(rise[here].max() - rise[span].max(initial=0.0) for span in (earlier, later)),
            *(z_rise[span].max(initial=0.0) for span in (earlier, later)),
            rise[here].max(),
            z_rise[here].max(),
            sharpness,
            *_polarization(coda, sample),
        )
        rows.append(
            np.concatenate(
                (
                    (log_levels(since_p, k, _EDGES) - before).ravel(),
                    (shape - shape[3, int(coda.three_component)]).ravel(),
                    after - p_wave,
                    before[BANDS:] - before[:BANDS],
                    after[BANDS:] - after[:BANDS],
                    seen - np.fmax.reduce(seen),
                    of_p,
                    others,
                )
            )
        )
    return np.array(rows).reshape(-1, len(NAMES))


def _polarization(coda: Coda, sample: int) -> list[float]:
    """Q and Psi as in `psi`, but from the covariance, whose axis is nearly the scan's at a fraction of the cost."""
    if not coda.three_component:
        return [math.nan] * 9
    reach, ray = coda.reach(sample), coda.ray.tolist()
    axes = [principal_axis(coda.clear, start, start + reach) for start in (sample - reach, sample)]
    figures: list[float] = []
    for *axis, share in axes:
        q = math.sqrt(max(1 - math.fsum(a * b for a, b in zip(axis, ray)) ** 2, 0.0))
        figures += share, abs(axis[0]), q, q * (3 * share - 1) / 2
    return [*figures, abs(sum(a * b for a, b in zip(axes[0][:3], axes[1][:3])))]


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
TIMER_NAMES = (*names(METHODS, TRACES), "timing: S-P")


def propose(coda: Coda, sample: int) -> tuple[Array, Array]:
    """The sample at which each of `METHODS` puts the onset, and the figures of `TIMER_NAMES` for each."""
    reach, offset = coda.reach(sample), max(sample - coda.samples(4.0), 0)
    clear = coda.clear[offset : sample + coda.samples(2.5)]
    axis = np.nan_to_num(principal_axis(coda.clear, sample, sample + reach)[:3])
    side = np.array([0.0, -coda.ray[2], coda.ray[1]])
    across, along = coda.across_ray(clear), (clear @ axis) ** 2
    low = coda.across_ray(filters.apply(filters.lowpass(5.0, coda.rate_hz), clear))
    high = coda.across_ray(filters.apply(filters.highpass(8.0, coda.rate_hz), clear))
    transverse = (clear @ side) ** 2 if side.any() else across
    horizontal = np.square(clear[:, 1:]).sum(axis=1) if coda.three_component else across

    def aic(energy: Array, near: int, before: float, after: float) -> int:
        return coda.aic(energy, near - round(before * reach), near + round(after * reach), offset)[0]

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
