"""What the scorer is told of a candidate for S."""

import math
from itertools import pairwise

import numpy as np

from scmodules.methods.compiled import compiled
from scmodules.methods.conditioning.filter_bank import BANDS, BANDS_HZ, FRAME_S
from scmodules.methods.conditioning.levels import largest_in, log_levels
from scmodules.methods.kernels.principal_axis import Axis, alignment, principal_axis
from scmodules.methods.kernels.window_means import COLUMNS
from scmodules.methods.polarization.coda import Coda, reach_of
from scmodules.model import Array

CLASSES = ("S", "other")
EDGES_S = (-2.5, -1.0, -0.4, 0.0, 0.15, 0.4, 1.0, 2.5)
SHARES = (0.0, 0.15, 0.4, 0.7, 1.0, 1.2, 1.5, 2.0, 3.0)
"""Edges of windows after P, in units of the candidate's S-P."""

_JUST_BEFORE = SHARES.index(1.0) - 1
_EDGES = np.rint(np.divide(EDGES_S, FRAME_S)).astype(np.int64)
_P_EDGES = np.array([-160, -40, -1, 8])
"""In frames from P: the early noise, the noise, and the P wave."""
_MOST_FRAMES_AFTER = 400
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


_COUNT = len(NAMES)


def measure(coda: Coda, candidates: list[tuple[int, float]]) -> Array:
    """Return a row of the features of `NAMES` for each candidate."""
    return _measure(coda, np.array(candidates, np.float64).reshape(-1, 2))


@compiled
def _measure(coda: Coda, candidates: Array) -> Array:
    """Measure the candidates. In this file, frames count from P."""
    energy = coda.energy[coda.p_frame :]
    envelope = coda.envelope[coda.p_frame :] + 1e-12
    totals = _all_bands(energy)
    early, noise, p_wave = log_levels(coda.energy, coda.p_frame, _P_EDGES)
    of_p = np.concatenate((p_wave - noise, noise - early, p_wave[BANDS:] - p_wave[:BANDS]))
    group = 1 if coda.three_component else 0
    rows = np.empty((len(candidates), _COUNT))
    for row, (sample, sharpness) in zip(rows, candidates):
        lag_s = (sample - coda.p_sample) / coda.rate_hz
        reach = reach_of(int(sample) - coda.p_sample, coda.rate_hz)
        frame = max(min(round(lag_s / FRAME_S), len(energy) - 1), 1)
        frames = max(round(reach / coda.rate_hz / FRAME_S), 2)
        before, after = log_levels(energy, frame, np.array([-3 * frames, 0, 2 * frames]))
        single = (
            *_from_timing(envelope, frame, lag_s),
            *_from_rivals(envelope, coda.rise[coda.p_frame :], coda.z_rise[coda.p_frame :], frame, frames),
            sharpness,
            *_from_polarization(coda, int(sample), reach),
        )
        parts = (
            _against(log_levels(energy, frame, _EDGES), before),
            _from_envelope(totals, frame, group),
            after - p_wave,
            before[BANDS:] - before[:BANDS],
            after[BANDS:] - after[:BANDS],
            _spectrum(after[group * BANDS : (group + 1) * BANDS]),
            of_p,
            np.array(single),
        )
        for i, value in enumerate(np.concatenate(parts)):
            row[i] = value
    return rows


@compiled
def _all_bands(energy: Array) -> Array:
    """Return each frame's energy on the vertical and on the horizontals, in the first two of eight columns."""
    totals = np.zeros(energy.shape)
    for frame in range(len(energy)):
        for column in range(COLUMNS):
            if energy[frame, column] > 0:
                totals[frame, column // BANDS] += energy[frame, column]
    return totals


@compiled
def _against(levels: Array, reference: Array) -> Array:
    for window in levels:
        for column in range(COLUMNS):
            window[column] -= reference[column]
    return levels.ravel()


@compiled
def _from_envelope(totals: Array, frame: int, group: int) -> Array:
    """Return Z and H in the windows of `SHARES`, against the level just before the candidate."""
    levels = log_levels(totals, 0, np.array([round(share * frame) for share in SHARES]))
    just_before = levels[_JUST_BEFORE, group]
    return levels[:, :2].copy().ravel() - just_before


@compiled
def _spectrum(levels: Array) -> Array:
    return levels - np.nanmax(levels)


@compiled
def _from_timing(envelope: Array, frame: int, lag_s: float) -> tuple[float, ...]:
    after_s = min(len(envelope) - frame, _MOST_FRAMES_AFTER) * FRAME_S
    to_loudest = (envelope.argmax() + 1) / frame
    return math.log(lag_s), math.log(after_s), math.log(to_loudest), envelope[:frame].sum() / envelope.sum()


@compiled
def _from_rivals(envelope: Array, rise: Array, z_rise: Array, frame: int, reach: int) -> tuple[float, ...]:
    later = frame + 2 * reach
    end = len(envelope)
    own_level = largest_in(envelope, frame, later, 0.0)
    own_rise = largest_in(rise, frame - 2, frame + 3, -np.inf)
    return (
        np.log(own_level / largest_in(envelope, 0, frame - 6, 1e-12)),
        np.log(own_level / largest_in(envelope, later, end, 1e-12)),
        own_rise - largest_in(rise, 2, frame - reach, 0.0),
        own_rise - largest_in(rise, later, end, 0.0),
        largest_in(z_rise, 2, frame - reach, 0.0),
        largest_in(z_rise, later, end, 0.0),
        own_rise,
        largest_in(z_rise, frame - 2, frame + 3, -np.inf),
    )


@compiled
def _from_polarization(coda: Coda, sample: int, reach: int) -> tuple[float, ...]:
    before = after = Axis(math.nan, math.nan, math.nan, math.nan)
    if coda.three_component:
        before = principal_axis(coda.bandpassed, sample - reach, sample)
        after = principal_axis(coda.bandpassed, sample, sample + reach)
    return (*_shape(before, coda.ray), *_shape(after, coda.ray), alignment(before, after))


@compiled
def _shape(axis: Axis, ray: Axis) -> tuple[float, ...]:
    """Return the linearity, the steepness, Q and Psi. The covariance gives nearly the axis of the scan in `psi`."""
    q = math.sqrt(abs(1 - alignment(axis, ray) ** 2))
    return axis.share, abs(axis.z), q, q * (3 * axis.share - 1) / 2
