"""What a local source is fitted to: the picks on a flat map, and the model of the earth beneath it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from scmodules.methods.location.earth.velocity import VelocityModel
from scmodules.model import Array

S_SITE_FACTOR = 3.0
"""Sediments slow S far more than they slow P."""
SEA_KM = 0.5
"""No dry land lies this far below sea level."""


class Readings(NamedTuple):
    """Each field has one value for each pick. An infinite sigma leaves a time or a direction out."""

    station: Array
    east_km: Array
    north_km: Array
    height_km: Array
    wave: Array
    """0 for P, and 1 for S."""
    time_s: Array
    time_sigma_s: Array
    backazimuth: Array
    """In radians, clockwise from the map's north."""
    backazimuth_sigma: Array
    ground_km: Array
    """The height of the ground or the sea floor over each sensor."""
    site_error_s: Array
    """For a station with corrections, what they leave of the earth model's site error. NaN for any other."""

    def take(self, which: Array | list[int]) -> "Readings":
        return Readings(*(field[which] for field in self))


@dataclass(frozen=True)
class EarthModel:
    """A velocity model with its errors, and what is known of depths beforehand."""

    model: VelocityModel
    model_error: float
    """The share of a travel time by which the model may be wrong."""
    site_error_s: float
    """By how much the ground under a station may delay P. """
    depth_km: float
    depth_sigma_km: float
    """What is known of the depth without any data. 0 fixes it."""
    deepest_km: float
    depth_pull: float = 0.0
    """One over the sigma with which the default depth counts as a datum."""

    def under(self, readings: Readings) -> "EarthModel":
        """Return it with the default depth beneath the sea floor, if that would be in the water and may be changed."""
        floor_km = -float(readings.ground_km.max())
        if self.depth_sigma_km and floor_km > SEA_KM and self.depth_km < floor_km + 1:
            return replace(self, depth_km=floor_km + self.depth_sigma_km)
        return self

    def at_typical_sites(self) -> "EarthModel":
        """Return it with half the site error. The whole is set so that a station on deep sediment cannot drag a fit."""
        return replace(self, site_error_s=self.site_error_s / 2)

    def site_errors_s(self, readings: Readings) -> Array:
        """Return the site error of P at each reading's station."""
        return np.where(np.isnan(readings.site_error_s), self.site_error_s, readings.site_error_s)
