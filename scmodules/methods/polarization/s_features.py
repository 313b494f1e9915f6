"""What the scorer is told of a candidate for S."""

import math
from itertools import pairwise

import numpy as np

from scmodules.methods.compiled import allocating, compiled
from scmodules.methods.conditioning.filter_bank import BANDS, BANDS_HZ, FRAME_S
from scmodules.methods.conditioning.levels import COLUMNS, largest, level, mean, place_of_largest
from scmodules.methods.polarization.coda import ENVELOPE, RISE, Z_RISE, Axis, Coda, reach_of
from scmodules.methods.polarization.covariance import principal_axis
from scmodules.methods.vectors import lane, larger, load8, store8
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
    """A row of the features of `NAMES` for each candidate."""
    rows = np.full((len(candidates), len(NAMES)), np.nan)
    if candidates:
        _measure(
            coda.energy, coda.curves, coda.clear, coda.ray, coda.rate_hz, coda.p_sample, coda.p_frame,
            coda.three_component, np.array(candidates), rows,
        )  # fmt: skip
    return rows


@allocating
def _measure(
    energy: Array, curves: Array, clear: Array, ray: Axis, rate_hz: float, p_sample: int, p: int, three_component: bool,
    candidates: Array, rows: Array,
) -> None:  # fmt: skip
    since_p, count = energy[p:], len(energy) - p
    around_p, totals, envelope = np.empty((3, COLUMNS)), np.zeros((count, COLUMNS)), np.empty(count)
    for window in range(3):
        store8(around_p, COLUMNS * window, level(energy, p + _P_EDGES[window], p + _P_EDGES[window + 1]))
    for k in range(count):
        own, envelope[k] = larger(load8(since_p, COLUMNS * k), 0.0), curves[ENVELOPE, p + k] + 1e-12
        for column in range(COLUMNS):
            totals[k, column // BANDS] += lane(own, column)
    loudest, whole = place_of_largest(envelope), count * mean(envelope)
    for number in range(len(rows)):
        row, sample = rows[number], int(candidates[number, 0])
        lag_s, reach = (sample - p_sample) / rate_hz, reach_of(sample - p_sample, rate_hz)
        k, frames = max(min(round(lag_s / FRAME_S), count - 1), 1), max(round(reach / rate_hz / FRAME_S), 2)
        n = _from_energy(since_p, totals, around_p, k, frames, int(three_component), row)
        row[n], row[n + 1] = math.log(lag_s), math.log(min(count - k, 400) * FRAME_S)
        row[n + 2], row[n + 3] = math.log((loudest + 1) / k), k * mean(envelope[:k]) / whole
        for i, value in enumerate(_from_rivals(envelope, curves[RISE][p:], curves[Z_RISE][p:], k, frames)):
            row[n + 4 + i] = value
        row[n + 12] = candidates[number, 1]
        if three_component:
            _from_polarization(clear, ray, sample, reach, row[n + 13 :])


@compiled
def _from_energy(energy: Array, totals: Array, around_p: Array, k: int, reach: int, group: int, row: Array) -> int:
    """For the candidate `k` frames after P, with S sought in that group of columns. Return how many features."""
    before, after, n = level(energy, k - 3 * reach, k), level(energy, k, k + 2 * reach), 0
    early, noise, p_wave = load8(around_p, 0), load8(around_p, COLUMNS), load8(around_p, 2 * COLUMNS)
    for window in range(len(_EDGES) - 1):
        store8(row, n, level(energy, k + _EDGES[window], k + _EDGES[window + 1]) - before)
        n += COLUMNS
    just_before = lane(level(totals, round(SHARES[3] * k), k), group)
    for window in range(len(SHARES) - 1):
        own = level(totals, round(SHARES[window] * k), round(SHARES[window + 1] * k)) - just_before
        row[n], row[n + 1], n = lane(own, 0), lane(own, 1), n + 2
    store8(row, n, after - p_wave)
    ratios, spectrum, of_p, loudest = n + COLUMNS, n + 2 * COLUMNS, n + 2 * COLUMNS + BANDS, -np.inf
    for band in range(BANDS):
        loudest = max(loudest, lane(larger(after, -np.inf), group * BANDS + band))
    for band in range(BANDS):
        row[spectrum + band] = lane(after, group * BANDS + band) - loudest
        row[ratios + band] = lane(before, BANDS + band) - lane(before, band)
        row[ratios + BANDS + band] = lane(after, BANDS + band) - lane(after, band)
        row[of_p + 2 * COLUMNS + band] = lane(p_wave, BANDS + band) - lane(p_wave, band)
    store8(row, of_p, p_wave - noise)
    store8(row, of_p + COLUMNS, noise - early)
    return of_p + 2 * COLUMNS + BANDS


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
def _from_polarization(motion: Array, ray: Axis, sample: int, reach: int, row: Array) -> None:
    """Q and Psi as in `psi`, but from the covariance, whose axis is nearly the scan's at a fraction of the cost."""
    one, other = principal_axis(motion, sample - reach, sample), principal_axis(motion, sample, sample + reach)
    for i, (z, n, e, share) in enumerate((one, other)):
        q = math.sqrt(abs(1 - (z * ray[0] + n * ray[1] + e * ray[2]) ** 2))
        row[4 * i], row[4 * i + 1], row[4 * i + 2], row[4 * i + 3] = share, abs(z), q, q * (3 * share - 1) / 2
    row[8] = abs(one[0] * other[0] + one[1] * other[1] + one[2] * other[2])
