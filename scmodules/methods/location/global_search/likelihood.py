"""How well each of many trial sources, anywhere in the Earth, explains a set of picks.

Each pick is either the source's or unrelated, so a wrong one costs nothing but its own gain. One P pick, the anchor,
sets a trial's origin time, which the picks that agree then refine. A trial stands for its whole cell: what the
predicted times vary by within the cell is added to their errors.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scmodules.methods.location.earth import iasp91, sphere
from scmodules.methods.location.global_search.cells import CRUST, CRUSTAL_KM, MANTLE, MOHO_KM, Cells
from scmodules.methods.location.hypocentre import EarthModel
from scmodules.model import Array

CRUSTAL_SPEEDS = np.array([6.0, 3.5])
"""Of Pg and Lg in km/s."""
SURFACE_SPEEDS = np.array([5.8, 3.36])
LATE_P_CHANCE = 0.3
"""That a station picks Pg where others pick Pn."""
LEAST_MODEL_ERROR, LEAST_SITE_ERROR_S = 0.015, 0.1
"""Beyond the local range the model is iasp91, however good the operator's own."""
PATH_ERRORS_S = (0.10, 0.125), (1.0, 2.0)
"""By slowness in s/km, the most by which structure delays P: more for rays along the uppermost mantle. Twice for S."""
CORRELATION_KM = 500.0
"""Paths to stations much closer together than this share most of their error."""
INDEPENDENT_PICKS = 10.0
"""The model's errors are shared between stations, so more picks than this narrow the source no further."""
WRONG_SHARE = 0.2
"""Of directions and slownesses, which then say nothing."""
SLOWNESS_RANGE_S_KM = 0.3
FREQUENCIES_HZ = np.log((10.0, 100.0, 500.0, 1500.0, 4000.0)), np.log((9.0, 6.0, 4.0, 2.0, 1.0))
"""The usual dominant frequency of P by the length of its path."""
FREQUENCY_SCATTER = 0.55
S_PER_S_P = 2.4
LATER_P_RATES_PER_S, LOW_HZ = (1 / 100_000, 1 / 300), 3.0
"""Of pulses after a far P that are picked as S across a network: in general, and where P has a frequency below that."""


class Observations(NamedTuple):
    """One entry a pick, in the order of station and wave. An infinite sigma leaves a direction or slowness out."""

    station: Array
    frames: Array
    """Those of `sphere.frame`."""
    height_km: Array
    wave: Array
    time_s: Array
    time_sigma_s: Array
    backazimuth: Array
    backazimuth_sigma: Array
    slowness_s_km: Array
    slowness_sigma: Array
    frequency_hz: Array
    """NaN where the pick does not say."""
    rate_per_s: Array
    """Of unrelated picks of that wave at that station."""

    def take(self, which: Array | list[int]) -> "Observations":
        return Observations(*(column[which] for column in self))


@dataclass(frozen=True)
class LocalVolume:
    """The operator's velocity model, and how far from a source it holds."""

    earth: EarthModel
    local_km: float

    def holds(self, distance_km: Array, depth_km: Array) -> Array:
        return (distance_km <= self.local_km) & (depth_km <= self.earth.deepest_km)


class Prediction(NamedTuple):
    """By trial and pick."""

    distance_km: Array
    travel_s: Array
    """Of the phase that suits the pick best."""
    crustal: Array
    """That phase is Pg or Lg."""
    variance: Array
    blur: Array
    """What each of the cell's three axes adds to the variance."""
    turn: Array
    """The back-azimuth's residual in radians; zero where there is none."""
    turn_blur: Array
    log_odds: Array
    """What direction, slowness and phase say for the pick's being the source's."""


class TrialFit(NamedTuple):
    """How well each trial source explains the picks."""

    log_likelihood: Array
    """By trial, against all the picks' being unrelated, with the origin time integrated out."""
    headroom: Array
    """About how much more the best point of the cell may have."""
    coarseness: Array
    """By trial and axis: the chi-squared by which the cell's size blurs the picks that agree."""
    origin_s: Array
    residual_s: Array
    """From here on, by trial and pick."""
    gain: Array
    prediction: Prediction


def predict(seen: Observations, anchor: int, cells: Cells, volume: LocalVolume) -> Prediction:
    centre, stations = seen.frames[anchor], seen.frames[:, 0].T
    range_km, azimuth, depth_km = cells.centre.T
    angle, outward = range_km[:, None] / sphere.RADIUS_KM, sphere.heading(centre, azimuth)
    sources = np.cos(angle) * centre[0] + np.sin(angle) * outward
    cosine = np.clip(sources @ stations, -1.0, 1.0)
    distance_km, sine = sphere.RADIUS_KM * np.arccos(cosine), np.sqrt(1 - cosine * cosine + 1e-16)
    # The share of a step away from the anchor, and of a step around it, that lengthens each path.
    radial = (np.sin(angle) * centre[0] - np.cos(angle) * outward) @ stations / sine
    lateral = sphere.heading(centre, azimuth + math.pi / 2) @ stations / sine
    steps_km = cells.half[:, :1], cells.half[:, 1:2] * sphere.RADIUS_KM * np.sin(angle), cells.half[:, 2:]

    travel_s, slope, by_depth, local = _first_arrivals(seen, cells, distance_km, volume)
    crustal = _choose_crustal(seen, anchor, cells, distance_km, travel_s, slope)
    changes = slope * radial - slope[:, anchor, None], slope * lateral, by_depth - by_depth[:, anchor, None]
    blur = np.array([(change * step) ** 2 / 3 for change, step in zip(changes, steps_km)])
    variance = _variance(seen, anchor, np.hypot(distance_km, depth_km[:, None]), travel_s, slope, local, volume.earth)

    log_odds = math.log(LATE_P_CHANCE) * (crustal & (seen.wave == 0) & (cells.path != CRUST)[:, None])
    turn, turn_blur = np.zeros(distance_km.shape), np.zeros((2, *distance_km.shape))
    if len(own := np.flatnonzero(np.isfinite(seen.backazimuth_sigma))):
        seen_from = np.arctan2(sources @ seen.frames[own, 1].T, sources @ seen.frames[own, 2].T)
        turn[:, own] = (seen.backazimuth[own] - seen_from + math.pi) % math.tau - math.pi
        lever_km = sphere.RADIUS_KM * sine[:, own]
        for axis, share in enumerate((lateral, radial)):
            turn_blur[axis][:, own] = np.minimum((share[:, own] * steps_km[axis] / lever_km) ** 2 / 3, 3.0)
        # From straight below a station, a ray has no back-azimuth to speak of.
        steep = np.minimum(0.1 * depth_km[:, None] / (distance_km[:, own] + 1e-6), 30.0)
        spread = seen.backazimuth_sigma[own] ** 2 * (1 + steep * steep) + turn_blur[:, :, own].sum(axis=0)
        log_odds[:, own] += _against_chance(turn[:, own], np.minimum(spread, 3.0), math.tau)
    if len(own := np.flatnonzero(np.isfinite(seen.slowness_sigma))):
        spread = seen.slowness_sigma[own] ** 2 + (0.4 * slope[:, own]) ** 2
        log_odds[:, own] += _against_chance(seen.slowness_s_km[own] - slope[:, own], spread, SLOWNESS_RANGE_S_KM)
    return Prediction(distance_km, travel_s, crustal, variance, blur, turn, turn_blur, log_odds)


def _first_arrivals(
    seen: Observations, cells: Cells, distance_km: Array, volume: LocalVolume
) -> tuple[Array, Array, Array, Array]:
    """The times, their slopes by distance and by depth, and which trials are in the operator's model."""
    depth_km = cells.centre[:, 2:]
    phase = np.where(seen.wave, iasp91.PHASES.index("S"), np.where(cells.path == CRUST, MANTLE, cells.path)[:, None])
    travel_s, slope, by_depth = iasp91.times(phase, distance_km, depth_km)
    surface = 1 / SURFACE_SPEEDS[seen.wave]
    np.clip(slope, 0.0, surface, out=slope)
    travel_s += seen.height_km * np.sqrt(surface * surface - slope * slope)
    local = volume.holds(cells.centre[:, 0], cells.centre[:, 2])
    if local.any():
        near_km, limit_km = distance_km[local], 2 * volume.local_km
        own = volume.earth.model.times(seen.wave, np.minimum(near_km, limit_km), depth_km[local], seen.height_km)
        for whole, part in zip((travel_s, slope, by_depth), own):
            whole[local] = np.where(near_km < limit_km, part, whole[local])
    return travel_s, slope, by_depth, local


def _choose_crustal(
    seen: Observations, anchor: int, cells: Cells, distance_km: Array, travel_s: Array, slope: Array
) -> Array:
    """Where a pick is nearer to Pg or Lg than to the first arrival, put that phase's time and slope in its place."""
    crustal = np.zeros(distance_km.shape, bool)
    trials = np.flatnonzero((cells.centre[:, 2] < MOHO_KM) & (cells.centre[:, 0] < CRUSTAL_KM[1]))
    km, first_s, speed = distance_km[trials], travel_s[trials], CRUSTAL_SPEEDS[seen.wave]
    later_s = np.maximum(km / speed + 0.5, first_s)
    forced = (cells.path[trials] == CRUST)[:, None] & (seen.wave == 0)
    anchor_s = np.where(forced[:, anchor], later_s[:, anchor], first_s[:, anchor])
    nearer = seen.time_s - seen.time_s[anchor] + anchor_s[:, None] > (first_s + later_s) / 2
    chosen = (forced | nearer) & (km > CRUSTAL_KM[0]) & (km < CRUSTAL_KM[1]) & (later_s > first_s + 1.0)
    crustal[trials] = chosen
    travel_s[trials], slope[trials] = np.where(chosen, later_s, first_s), np.where(chosen, 1 / speed, slope[trials])
    return crustal


def _variance(
    seen: Observations, anchor: int, path_km: Array, travel_s: Array, slope: Array, local: Array, earth: EarthModel
) -> Array:
    share = np.where(local, earth.model_error, max(earth.model_error, LEAST_MODEL_ERROR))[:, None]
    site_s = np.where(local, earth.site_error_s, max(earth.site_error_s, LEAST_SITE_ERROR_S))[:, None]
    most_s = np.interp(slope, *PATH_ERRORS_S) * (1 + seen.wave)
    apart_km = sphere.distances_km(seen.frames[:, 0], seen.frames[anchor, 0])
    unshared = np.minimum(apart_km / np.minimum(path_km + 1e-6, CORRELATION_KM) + seen.wave, 1.0)
    return seen.time_sigma_s**2 + (site_s * (1 + seen.wave)) ** 2 + np.minimum(share * travel_s, most_s) ** 2 * unshared


def _against_chance(residual: Array, variance: Array, span: float) -> Array:
    """The log of its density over that of a value drawn evenly from the span."""
    density = np.exp(-0.5 * residual * residual / variance) / np.sqrt(math.tau * variance)
    return np.log(WRONG_SHARE + (1 - WRONG_SHARE) * span * density)


def _odds(residual_s: Array, variance: Array, log_odds: Array) -> Array:
    return np.exp(np.maximum(log_odds - 0.5 * residual_s * residual_s / variance, -50.0)) / np.sqrt(variance)


def evaluate(seen: Observations, anchor: int, cells: Cells, volume: LocalVolume) -> TrialFit:
    expected = predict(seen, anchor, cells, volume)
    variance = expected.variance + expected.blur.sum(axis=0)
    log_odds = expected.log_odds - np.log(seen.rate_per_s * math.sqrt(math.tau))
    origin_s = seen.time_s[anchor] - expected.travel_s[:, anchor]
    residual_s = seen.time_s - origin_s[:, None] - expected.travel_s
    odds = _odds(residual_s, variance + variance[:, anchor, None], log_odds)
    weights = odds / (1 + odds) / variance
    total = weights.sum(axis=1) + 1e-9
    shift_s = (weights * residual_s).sum(axis=1) / total
    residual_s -= shift_s[:, None]
    odds = _odds(residual_s, variance, log_odds)
    slots = 2 * seen.station + seen.wave
    firsts = np.flatnonzero(np.diff(slots, prepend=-1))
    if len(s := np.flatnonzero(seen.wave)):
        # Far from a source, an S with no P is another event's.
        p_slot = np.searchsorted(slots[firsts], slots[s] - 1)
        p_odds = np.maximum.reduceat(odds, firsts, axis=1)[:, p_slot] * (slots[firsts[p_slot]] == slots[s] - 1)
        odds[:, s] *= np.where(expected.distance_km[:, s] <= volume.local_km, 1.0, p_odds / (1 + p_odds))
    gain, belongs = np.log1p(odds), odds / (1 + odds)

    gains = gain if len(firsts) == len(slots) else np.maximum.reduceat(gain, firsts, axis=1)
    log_likelihood = gains.sum(axis=1) + 0.5 * np.log(math.tau / total)
    # What is one datum for the whole group must keep its weight when the picks' sum is tempered.
    whole = np.maximum(belongs.sum(axis=1) * len(firsts) / len(slots) / INDEPENDENT_PICKS, 1.0)
    log_likelihood += whole * _by_frequency(seen, belongs, cells)
    if len(s) > 1:
        as_s = gains[:, slots[firsts] % 2 == 1].sum(axis=1)
        far = cells.centre[:, 0] > volume.local_km
        as_later_p, log_chance = _as_later_p(seen, s, volume)
        log_likelihood += far * np.logaddexp(
            0.0, as_later_p + max(len(firsts) / INDEPENDENT_PICKS, 1.0) * log_chance - as_s
        )
    coarseness = (expected.blur * (belongs / expected.variance)).sum(axis=2)
    coarseness[:2] += (expected.turn_blur * (belongs / seen.backazimuth_sigma**2)).sum(axis=2)
    headroom = 0.5 * (belongs * np.log(variance / expected.variance)).sum(axis=1) * len(firsts) / len(slots)
    return TrialFit(log_likelihood, headroom, coarseness.T, origin_s + shift_s, residual_s, gain, expected)


def _as_later_p(seen: Observations, s: Array, volume: LocalVolume) -> tuple[float, float]:
    """The gain of those S picks if they are no S, but one later pulse that follows P equally at each station; and
    the log chance of such a pulse.

    Such picks agree with each other as well as true ones do, and would put the source just under the network.
    """
    lags_s = seen.time_s[s, None] - seen.time_s
    lags_s = np.where((seen.station[s, None] == seen.station) & (seen.wave == 0) & (lags_s > 0), lags_s, 1e9).min(
        axis=1
    )
    if not len(own := np.flatnonzero(lags_s < 1e9)):
        return 0.0, -np.inf
    # They get the errors that they would have as S, so that neither explanation wins by its errors alone.
    lags_s, earth = lags_s[own], volume.earth
    path_s = np.minimum(max(earth.model_error, LEAST_MODEL_ERROR) * S_PER_S_P * lags_s, 2 * PATH_ERRORS_S[1][1])
    variance = seen.time_sigma_s[s[own]] ** 2 + (2 * max(earth.site_error_s, LEAST_SITE_ERROR_S)) ** 2 + path_s**2
    odds = _odds(lags_s - lags_s[:, None], variance, -np.log(seen.rate_per_s[s[own]] * math.sqrt(math.tau)))
    widths_s = np.sqrt(math.tau / (odds / (1 + odds) / variance).sum(axis=1))
    low = 2 * int((seen.frequency_hz < LOW_HZ).sum()) > int(np.isfinite(seen.frequency_hz).sum())
    gains = np.log1p(odds).sum(axis=1)
    return float(gains.max()), math.log(LATER_P_RATES_PER_S[low] * widths_s[gains.argmax()])


def _by_frequency(seen: Observations, belongs: Array, cells: Cells) -> Array | float:
    """One source colours all its picks, so their mean counts as one datum."""
    known = np.flatnonzero(np.isfinite(seen.frequency_hz))
    if not len(known):
        return 0.0
    weights = belongs[:, known] + 1e-9
    mean = weights @ np.log(seen.frequency_hz[known]) / weights.sum(axis=1)
    usual = np.interp(np.log(np.hypot(cells.centre[:, 0], cells.centre[:, 2]) + 1e-6), *FREQUENCIES_HZ)
    # A source may be as near, and its P as sharp, as it likes.
    off = np.where(usual > FREQUENCIES_HZ[1][1], np.minimum(mean - usual, 0.0), mean - usual)
    return np.log(0.01 + np.exp(-0.5 * (off / FREQUENCY_SCATTER) ** 2))
