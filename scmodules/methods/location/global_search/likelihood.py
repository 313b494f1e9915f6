"""How well each of many trial sources, anywhere in the Earth, explains a set of picks.

This holds the picks and the results; `trials` does the sums.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scmodules.methods.compiled import allocating
from scmodules.methods.location.earth import iasp91, sphere
from scmodules.methods.location.earth.velocity import Tables
from scmodules.methods.location.global_search import trials
from scmodules.methods.location.global_search.cells import LOG_LIKELIHOOD, ORIGIN, Cells
from scmodules.methods.location.global_search.trials import (
    INDEPENDENT_PICKS,
    LEAST_MODEL_ERROR,
    LEAST_SITE_ERROR_S,
    PATH_ERRORS_S,
)
from scmodules.methods.location.readings import EarthModel
from scmodules.model import Array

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
        return Observations._make([column[which] for column in self])


@dataclass(frozen=True)
class LocalVolume:
    """The operator's velocity model, and how far from a source it holds."""

    earth: EarthModel
    local_km: float


class Prediction(NamedTuple):
    """By trial and pick."""

    distance_km: Array
    travel_s: Array
    """Of the phase that suits the pick best."""
    crustal: Array
    """That phase is Pg or Lg."""
    variance: Array
    turn: Array
    """The back-azimuth's residual in radians; zero where there is none."""


class TrialFit(NamedTuple):
    """How well each trial source explains the picks."""

    log_likelihood: Array
    """By trial, against all the picks' being unrelated, with the origin time integrated out."""
    origin_s: Array
    residual_s: Array
    """From here on, by trial and pick."""
    gain: Array
    prediction: Prediction


def evaluate(seen: Observations, anchor: int, cells: Cells, volume: LocalVolume) -> TrialFit:
    rows = cells.rows()
    details = np.empty((len(rows), trials.DETAILS, len(seen.wave)))
    trials.evaluate(*for_compiled(seen, anchor, volume), rows, details)
    distance_km, travel_s, crustal, variance, turn, residual_s, gain = details.transpose(1, 0, 2)
    expected = Prediction(distance_km, travel_s, crustal > 0, variance, turn)
    return TrialFit(rows[:, LOG_LIKELIHOOD], seen.time_s[anchor] + rows[:, ORIGIN], residual_s, gain, expected)


def for_compiled(seen: Observations, anchor: int, volume: LocalVolume) -> tuple[Array, Tables, Array, trials.Group]:
    """The picks as `trials` reads them, the two models' tables, and what holds for the whole group."""
    frames = (seen.frames @ seen.frames[anchor].T).reshape(-1, 9).T
    slots, apart_km = 2 * seen.station + seen.wave, sphere.distances_km(seen.frames[:, 0], seen.frames[anchor, 0])
    figures = (
        seen.station, seen.wave, seen.height_km, seen.time_s - seen.time_s[anchor], seen.time_sigma_s, seen.backazimuth,
        seen.backazimuth_sigma, seen.slowness_s_km, seen.slowness_sigma, np.log(seen.frequency_hz), seen.rate_per_s,
        apart_km,
    )  # fmt: skip
    slot_count, earth = 1 + np.count_nonzero(slots[1:] != slots[:-1]), volume.earth
    gain, log_chance = _as_later_p(seen, earth) if np.count_nonzero(seen.wave) > 1 else (0.0, -math.inf)
    as_later_p = gain + max(slot_count / INDEPENDENT_PICKS, 1.0) * log_chance
    group = (
        anchor,
        volume.local_km,
        earth.deepest_km,
        earth.model_error,
        earth.site_error_s,
        slot_count / len(slots),
        as_later_p,
    )
    picks = np.concatenate((figures, frames)).T.copy()
    return picks, earth.model.tables(seen.height_km), iasp91.slowness_table(), tuple(map(float, group))


def _as_later_p(seen: Observations, earth: EarthModel) -> tuple[float, float]:
    """The gain of the S picks if they are no S, but one later pulse that follows P equally at each station; and
    the log chance of such a pulse.

    Such picks agree with each other as well as true ones do, and would put the source just under the network.
    """
    errors = max(float(earth.model_error), LEAST_MODEL_ERROR), max(float(earth.site_error_s), LEAST_SITE_ERROR_S)
    gain, width_s = _best_lag(seen.station, seen.wave, seen.time_s, seen.time_sigma_s, seen.rate_per_s, *errors)
    low = 2 * np.count_nonzero(seen.frequency_hz < LOW_HZ) > np.count_nonzero(np.isfinite(seen.frequency_hz))
    return (gain, math.log(LATER_P_RATES_PER_S[bool(low)] * width_s)) if width_s else (0.0, -math.inf)


@allocating
def _best_lag(
    station: Array, wave: Array, time_s: Array, sigma_s: Array, rate_per_s: Array, model_error: float, site_s: float
) -> tuple[float, float]:
    """The gain and the width of the lag after P that suits the S picks best. Zeros if none follows a P."""
    found, count = np.empty((3, len(wave))), 0
    lags_s, variances, peak_odds = found[0], found[1], found[2]
    for s in range(len(wave)):
        lag_s = np.inf
        for p in range(len(wave) if wave[s] else 0):
            if station[p] == station[s] and not wave[p] and time_s[p] < time_s[s]:
                lag_s = min(lag_s, time_s[s] - time_s[p])
        if lag_s < np.inf:
            # They get the errors that they would have as S, so that neither explanation wins by its errors alone.
            path_s = min(model_error * S_PER_S_P * lag_s, 2 * PATH_ERRORS_S[1][1])
            lags_s[count], variances[count] = lag_s, sigma_s[s] ** 2 + (2 * site_s) ** 2 + path_s**2
            peak_odds[count] = 1 / (math.sqrt(math.tau * variances[count]) * rate_per_s[s])
            count += 1
    most = width_s = 0.0
    for lag_s in lags_s[:count]:
        gain = sharpness = 0.0
        for i in range(count):
            odds = peak_odds[i] * math.exp(max(-0.5 * (lags_s[i] - lag_s) ** 2 / variances[i], -50.0))
            gain, sharpness = gain + math.log1p(odds), sharpness + odds / (1 + odds) / variances[i]
        if gain > most:
            most, width_s = gain, math.sqrt(math.tau / sharpness)
    return most, width_s
