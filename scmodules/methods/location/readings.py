"""What a local source is fitted to: the picks on a flat map, and the model of the earth beneath it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from scmodules.methods.compiled import inlined
from scmodules.methods.location.earth.velocity import Tables, VelocityModel
from scmodules.model import Array

S_SITE_FACTOR = 3.0
"""Sediments slow S far more than they slow P."""
SEA_KM = 0.5
"""No dry land lies this far below sea level."""

STATION, EAST, NORTH, HEIGHT, WAVE, TIME, TIME_SIGMA, BACKAZIMUTH, BACKAZIMUTH_SIGMA, GROUND, SITE_ERROR = range(11)
ROWS = 11
MODEL_ERROR, USUAL_SITE_ERROR, DEPTH, DEPTH_SIGMA, DEEPEST, DEPTH_PULL = range(6)
Earth = tuple[float, ...]
"""Those six of an `EarthModel`, for compiled code."""


def _row(number: int) -> Any:
    return property(lambda readings: readings.matrix[number])


class Readings:
    """One column a pick, in one matrix for compiled code. An infinite sigma leaves a time or direction out."""

    station, east_km, north_km, height_km = _row(STATION), _row(EAST), _row(NORTH), _row(HEIGHT)
    wave, time_s, time_sigma_s = _row(WAVE), _row(TIME), _row(TIME_SIGMA)
    backazimuth, backazimuth_sigma = _row(BACKAZIMUTH), _row(BACKAZIMUTH_SIGMA)
    """In radians, clockwise from the map's north."""
    ground_km = _row(GROUND)
    """The height of the ground or the sea floor over each sensor."""
    site_error_s = _row(SITE_ERROR)
    """For a station with corrections, what they leave of the earth model's site error. NaN for any other."""

    def __init__(self, matrix: Array) -> None:
        self.matrix = np.ascontiguousarray(matrix)

    @classmethod
    def of(cls, **rows: Array) -> "Readings":
        """Make them of all their rows, by name."""
        return cls(np.empty((ROWS, len(rows["wave"])))).changed(**rows)

    def take(self, which: Array | list[int]) -> "Readings":
        return Readings(self.matrix[:, which])

    def changed(self, **rows: Array | float) -> "Readings":
        copy = Readings(self.matrix.copy())
        for name, values in rows.items():
            getattr(copy, name)[:] = values
        return copy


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
        """With the default depth beneath the sea floor, if it would be in the water and may be changed."""
        floor_km = -float(readings.ground_km.max())
        if self.depth_sigma_km and floor_km > SEA_KM and self.depth_km < floor_km + 1:
            return replace(self, depth_km=floor_km + self.depth_sigma_km)
        return self

    def at_typical_sites(self) -> "EarthModel":
        """The site error is set so that a station on deep sediment cannot drag a fit. Most sites have half of it."""
        return replace(self, site_error_s=self.site_error_s / 2)

    def site_errors_s(self, readings: Readings) -> Array:
        """On P, at each reading's station."""
        return np.where(np.isnan(readings.site_error_s), self.site_error_s, readings.site_error_s)

    def for_compiled(self, height_km: Array) -> tuple[Tables, Earth]:
        """For sensors at those heights."""
        return self.model.tables(height_km), self._figures

    @cached_property
    def _figures(self) -> Earth:
        own = self.model_error, self.site_error_s, self.depth_km, self.depth_sigma_km, self.deepest_km, self.depth_pull
        return tuple(map(float, own))


@inlined
def site_errors(readings: Array, pick: int, earth: Earth) -> tuple[float, float]:
    """At that pick's station: on P, and on the pick's own wave."""
    error_s = earth[USUAL_SITE_ERROR] if np.isnan(readings[SITE_ERROR, pick]) else readings[SITE_ERROR, pick]
    return error_s, error_s * (1 + (S_SITE_FACTOR - 1) * readings[WAVE, pick])
