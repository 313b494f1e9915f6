"""How far the readings lie from what a trial source predicts, and how that changes as the source moves.

A source is (east, north, depth, time) in km and seconds.
"""

from typing import NamedTuple

import numpy as np

from scmodules.methods.location.readings import S_SITE_FACTOR, EarthModel, Readings
from scmodules.model import Array


class Misfit(NamedTuple):
    """The equations of the fit, each over its sigma: the times, then the directions, then the default depth."""

    derivatives: Array
    """How each prediction changes with the four unknowns."""
    residuals: Array
    by_speeds: Array
    """How each time changes with the share by which P, and S, is slower than the model."""
    time_residuals_s: Array
    distances_km: Array

    @property
    def loss(self) -> float:
        return float(self.residuals @ self.residuals)


def misfit(readings: Readings, earth: EarthModel, source: Array) -> Misfit:
    east_km = source[0] - readings.east_km
    north_km = source[1] - readings.north_km
    distance_km = np.sqrt(east_km**2 + north_km**2 + 1e-12)
    travel_s, by_distance, by_depth = earth.model.times(readings.wave, distance_km, source[2], readings.height_km)
    residual_s = readings.time_s - source[3] - travel_s
    outward = by_distance / distance_km
    derivatives = east_km * outward, north_km * outward, by_depth, np.ones(len(travel_s))
    by_speeds = travel_s * (1 - readings.wave), travel_s * readings.wave
    times = _over_sigmas(np.column_stack((*derivatives, residual_s, *by_speeds)), readings, earth, travel_s)

    turn = (readings.backazimuth - np.arctan2(east_km, north_km) + np.pi) % (2 * np.pi) - np.pi
    turn = np.where(np.isfinite(readings.backazimuth_sigma), turn, 0.0)
    # From straight below a station, a ray has no back-azimuth to speak of.
    steepness = np.hypot(1, 0.1 * (source[2] + readings.height_km) / distance_km)
    nothing = np.zeros(len(turn))
    directions = np.column_stack((north_km / distance_km**2, -east_km / distance_km**2, nothing, nothing, turn))
    directions /= (readings.backazimuth_sigma * steepness)[:, None]

    depth = earth.depth_pull * np.array([0.0, 0.0, 1.0, 0.0, earth.depth_km - source[2]])
    rows = np.vstack((times[:, :5], directions, depth))
    return Misfit(rows[:, :4], rows[:, 4], times[:, 5:], residual_s, distance_km)


def _over_sigmas(rows: Array, readings: Readings, earth: EarthModel, travel_s: Array) -> Array:
    """Divide each time's row by its sigma. One site delays P and S alike, so an S counts by what it adds to its P."""
    p_site_s = earth.site_errors_s(readings)
    site_s = np.where(readings.wave == 1, S_SITE_FACTOR * p_site_s, p_site_s)
    variances = readings.time_sigma_s**2 + site_s**2 + (earth.model_error * travel_s) ** 2
    p_of = {readings.station[i]: i for i in np.flatnonzero(readings.wave == 0)}
    for s in np.flatnonzero(readings.wave == 1):
        p = p_of.get(readings.station[s])
        if p is not None:
            covariance = site_s[s] * p_site_s[s]
            rows[s] -= covariance / variances[p] * rows[p]
            variances[s] -= covariance**2 / variances[p]
    return rows / np.sqrt(variances)[:, None]
