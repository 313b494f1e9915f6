"""A pick at its site, with the figures that the location methods read. They are worked out once, when it comes."""

import math
from typing import NamedTuple

import numpy as np

from scmodules.methods.location.corrections import UNCORRECTED, Corrections, StationCorrection
from scmodules.methods.location.earth.geodesy import KM_PER_DEG
from scmodules.methods.location.readings import (
    BACKAZIMUTH,
    BACKAZIMUTH_SIGMA,
    GROUND,
    HEIGHT,
    ROWS,
    SITE_ERROR,
    TIME_SIGMA,
    WAVE,
)
from scmodules.model import UNSTATED_SIGMAS_S, Array, Pick, Site
from scmodules.processors.azloc.sites import anchor_of, frame_of

UNSTATED_SIGMA_DEG = 20.0
UNSTATED_SIGMA_S_DEG = 5.0
DELAY, GUIDED, SLOWNESS, SLOWNESS_SIGMA, FREQUENCY, FIGURES = range(ROWS, ROWS + 6)
"""The figures that follow the rows of `Readings`."""


class PlacedPick(NamedTuple):
    """One row of a `PickTable`."""

    pick: Pick
    site: Site
    station: tuple[str, str]
    anchor: Array
    frame: Array
    figures: Array

    @classmethod
    def of(cls, pick: Pick, site: Site, corrections: Corrections) -> "PlacedPick":
        station, wave, own = pick.stream.station_key, pick.wave, [0.0] * FIGURES
        correction = corrections.stations.get(station, UNCORRECTED)
        own[WAVE], own[GUIDED] = wave == "S", bool(pick.guided_by)
        own[HEIGHT], own[GROUND] = site.elevation_m / 1000, site.elevation_m / 1000 + site.burial_m / 1000
        own[SITE_ERROR] = math.nan if correction.error_s is None else correction.error_s
        own[DELAY] = correction.s_delay_s if wave == "S" else correction.p_delay_s
        own[TIME_SIGMA] = max(pick.uncertainty_s or UNSTATED_SIGMAS_S.get(wave, 1.0), 1e-4)
        own[BACKAZIMUTH_SIGMA], own[SLOWNESS_SIGMA], own[FREQUENCY] = math.inf, math.inf, math.nan
        if wave == "P":
            own[BACKAZIMUTH], own[BACKAZIMUTH_SIGMA] = _backazimuth(pick, correction)
            own[SLOWNESS], own[SLOWNESS_SIGMA] = _slowness_s_km(pick)
            own[FREQUENCY] = pick.frequency_hz or math.nan
        return cls(pick, site, station, anchor_of(site), frame_of(site), np.array(own))


def _slowness_s_km(pick: Pick) -> tuple[float, float]:
    if pick.slowness_s_deg is None:
        return 0.0, math.inf
    sigma = pick.slowness_error_s_deg or pick.slowness_s_deg.sigma
    return pick.slowness_s_deg.value / KM_PER_DEG, max(sigma or UNSTATED_SIGMA_S_DEG, 0.1) / KM_PER_DEG


def measured_backazimuth_deg(pick: Pick) -> float | None:
    """As it was before scpolar corrected it, if it did. A station's biases include its orientation."""
    if pick.backazimuth_deg is None or pick.wave != "P":
        return None
    return pick.backazimuth_deg.value if pick.raw_backazimuth_deg is None else pick.raw_backazimuth_deg


def _backazimuth(pick: Pick, correction: StationCorrection) -> tuple[float, float]:
    """With its sigma, in radians."""
    if pick.backazimuth_deg is None:
        return 0.0, math.inf
    value, sigma = pick.backazimuth_deg
    if correction.biases_deg:
        value = correction.true_backazimuth_deg(measured_backazimuth_deg(pick) or 0.0)
    return math.radians(value), math.radians(max(sigma or UNSTATED_SIGMA_DEG, 0.01))
