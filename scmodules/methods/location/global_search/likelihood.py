"""How well each of many trial sources, anywhere in the Earth, explains a set of picks.

This holds the picks and the results; `trials` does the sums.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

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
        return Observations(*(column[which] for column in self))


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
    s, slot_count, earth = np.flatnonzero(seen.wave), 1 + np.count_nonzero(slots[1:] != slots[:-1]), volume.earth
    gain, log_chance = _as_later_p(seen, s, volume) if len(s) > 1 else (0.0, -math.inf)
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
    density = np.exp(np.maximum(-0.5 * (lags_s - lags_s[:, None]) ** 2 / variance, -50.0)) / np.sqrt(
        math.tau * variance
    )
    odds = density / seen.rate_per_s[s[own]]
    widths_s = np.sqrt(math.tau / (odds / (1 + odds) / variance).sum(axis=1))
    low = 2 * int((seen.frequency_hz < LOW_HZ).sum()) > int(np.isfinite(seen.frequency_hz).sum())
    gains = np.log1p(odds).sum(axis=1)
    return float(gains.max()), math.log(LATER_P_RATES_PER_S[low] * widths_s[gains.argmax()])
