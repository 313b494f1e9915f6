"""What the scorer is told of a candidate for S."""

import math
from itertools import pairwise

import numpy as np

from scmodules.methods.compiled import compiled
from scmodules.methods.conditioning.filter_bank import BANDS, BANDS_HZ, FRAME_S
from scmodules.methods.conditioning.levels import largest, level, log_levels
from scmodules.methods.polarization.coda import Coda
from scmodules.methods.polarization.covariance import principal_axis
from scmodules.model import Array

CLASSES = ("S", "other")
EDGES_S = (-2.5, -1.0, -0.4, 0.0, 0.15, 0.4, 1.0, 2.5)
SHARES = (0.0, 0.15, 0.4, 0.7, 1.0, 1.2, 1.5, 2.0, 3.0)
"""Edges of windows after P, in units of the candidate's S-P."""

_EDGES = np.rint(np.divide(EDGES_S, FRAME_S)).astype(np.int64)
_GROUPS = np.repeat(np.eye(2), BANDS, axis=0)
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
    """A row of the features of `NAMES` for each candidate."""
    p, rows = coda.p_frame, np.full((len(candidates), len(NAMES)), np.nan)
    around_p, since_p, envelope = log_levels(coda.energy, p, _P_EDGES), coda.energy[p:], coda.envelope[p:] + 1e-12
    totals = np.fmax(since_p, 0.0) @ _GROUPS
    loudest, running = int(envelope.argmax()), np.cumsum(envelope)
    for row, (sample, sharpness) in zip(rows, candidates):
        lag_s, reach = coda.lag_s(sample), coda.reach(sample)
        k, frames = max(min(round(lag_s / FRAME_S), len(since_p) - 1), 1), max(round(reach / coda.rate_hz / FRAME_S), 2)
        n = _from_energy(since_p, totals, around_p, k, frames, int(coda.three_component), row)
        timing = math.log(lag_s), math.log(min(len(since_p) - k, 400) * FRAME_S), math.log((loudest + 1) / k)
        row[n : n + 4] = *timing, running[k - 1] / running[-1]
        row[n + 4 : n + 13] = *_from_rivals(envelope, coda.rises[0, p:], coda.rises[1, p:], k, frames), sharpness
        if coda.three_component:
            _from_polarization(coda.clear, coda.ray, sample, reach, row[n + 13 :])
    return rows


@compiled
def _from_energy(energy: Array, totals: Array, around_p: Array, k: int, reach: int, group: int, row: Array) -> int:
    """For the candidate `k` frames after P, with S sought in that group of columns. Return how many features."""
    columns, loudest = 2 * BANDS, np.nan
    shape = (len(_EDGES) - 1) * columns
    against = shape + 2 * (len(SHARES) - 1)
    ratios, spectrum, of_p = against + columns, against + 2 * columns, against + 2 * columns + BANDS
    for column in range(columns):
        before, after = level(energy, column, k - 3 * reach, k), level(energy, column, k, k + 2 * reach)
        for window in range(len(_EDGES) - 1):
            row[window * columns + column] = level(energy, column, k + _EDGES[window], k + _EDGES[window + 1]) - before
        early, noise, p_wave = around_p[0, column], around_p[1, column], around_p[2, column]
        row[against + column], band = after - p_wave, column % BANDS
        row[of_p + column], row[of_p + columns + column] = p_wave - noise, noise - early
        for place, value in (
            (ratios + band, before),
            (ratios + BANDS + band, after),
            (of_p + 2 * columns + band, p_wave),
        ):
            row[place] = value if column < BANDS else value - row[place]
        if column // BANDS == group:
            row[spectrum + band] = after
            loudest = after if math.isnan(loudest) or after > loudest else loudest
    for band in range(BANDS):
        row[spectrum + band] -= loudest
    just_before = level(totals, group, round(SHARES[3] * k), k)
    for i in range(against - shape):
        row[shape + i] = level(totals, i % 2, round(SHARES[i // 2] * k), round(SHARES[i // 2 + 1] * k)) - just_before
    return of_p + 2 * columns + BANDS


@compiled
def _from_rivals(envelope: Array, rise: Array, z_rise: Array, k: int, reach: int) -> tuple[float, ...]:
    own, later, end = largest(envelope, k, k + 2 * reach, 0.0), k + 2 * reach, len(envelope)
    here = largest(rise, k - 2, k + 3, -np.inf)
    return (
        math.log(own / largest(envelope, 0, k - 6, 1e-12)),
        math.log(own / largest(envelope, later, end, 1e-12)),
        here - largest(rise, 2, k - reach, 0.0),
        here - largest(rise, later, end, 0.0),
        largest(z_rise, 2, k - reach, 0.0),
        largest(z_rise, later, end, 0.0),
        here,
        largest(z_rise, k - 2, k + 3, -np.inf),
    )


@compiled
def _from_polarization(motion: Array, ray: Array, sample: int, reach: int, row: Array) -> None:
    """Q and Psi as in `psi`, but from the covariance, whose axis is nearly the scan's at a fraction of the cost."""
    one, other = principal_axis(motion, sample - reach, sample), principal_axis(motion, sample, sample + reach)
    for i, (z, n, e, share) in enumerate((one, other)):
        q = math.sqrt(abs(1 - (z * ray[0] + n * ray[1] + e * ray[2]) ** 2))
        row[4 * i], row[4 * i + 1], row[4 * i + 2], row[4 * i + 3] = share, abs(z), q, q * (3 * share - 1) / 2
    row[8] = abs(one[0] * other[0] + one[1] * other[1] + one[2] * other[2])
