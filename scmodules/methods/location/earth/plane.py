"""A flat map around one point, true in distance and azimuth from it. It knows no date line and no pole."""

import math

import numpy as np
from geographiclib.geodesic import Geodesic

from scmodules.model import Array

_RADIUS_KM = Geodesic.WGS84.a / 1000
_ECCENTRICITY_SQUARED = Geodesic.WGS84.f * (2 - Geodesic.WGS84.f)


def anchor(latitude: float, longitude: float) -> Array:
    """Return a place's position from the earth's centre in km, and its unit vectors east and north: three rows."""
    sin = math.sin(math.radians(latitude))
    cos = math.cos(math.radians(latitude))
    sin_lon = math.sin(math.radians(longitude))
    cos_lon = math.cos(math.radians(longitude))
    radius_km = _RADIUS_KM / math.sqrt(1 - _ECCENTRICITY_SQUARED * sin * sin)
    position = radius_km * cos * cos_lon, radius_km * cos * sin_lon, radius_km * (1 - _ECCENTRICITY_SQUARED) * sin
    return np.array([position, (-sin_lon, cos_lon, 0.0), (-sin * cos_lon, -sin * sin_lon, cos)])


def project(centre: Array, other: Array) -> tuple[float, float, float]:
    """Return the other anchor's east and north in km, and by what angle its north is clockwise of the map's."""
    chord_km = other[0] - centre[0]
    east_km, north_km = (centre[1:] @ chord_km).tolist()
    arc_km = 2 * _RADIUS_KM * math.asin(min(math.hypot(*chord_km) / (2 * _RADIUS_KM), 1.0))
    stretch = arc_km / max(math.hypot(east_km, north_km), 1e-9)
    return east_km * stretch, north_km * stretch, math.atan2(*(centre[1:] @ other[2]))


def unproject(latitude: float, longitude: float, east_km: float, north_km: float) -> tuple[float, float, float]:
    """Return the latitude and longitude of a point on the map, and the angle of its north in degrees."""
    azimuth_deg = math.degrees(math.atan2(east_km, north_km))
    end = Geodesic.WGS84.Direct(latitude, longitude, azimuth_deg, 1000 * math.hypot(east_km, north_km))
    return end["lat2"], end["lon2"], azimuth_deg - end["azi2"]
