"""Distance and direction on the WGS84 ellipsoid."""

import math
from typing import TypeVar

from geographiclib.geodesic import Geodesic

from scmodules.model import Array

Angle = TypeVar("Angle", float, Array)

KM_PER_DEG = 111.19492664455873
"""On the sphere that travel-time tables use."""


def distance_azimuths(lat1: float, lon1: float, lat2: float, lon2: float) -> tuple[float, float, float]:
    """Return the distance in km, the azimuth from the first point to the second, and the one back."""
    line = Geodesic.WGS84.Inverse(lat1, lon1, lat2, lon2)
    return line["s12"] / 1000, line["azi1"] % 360, (line["azi2"] + 180) % 360


def great_circle(lat1: float, lon1: float, lat2: float, lon2: float) -> tuple[float, float]:
    """Return the distance in km and the azimuth on a sphere: good to half a percent, at a fortieth of the cost."""
    phi1 = math.radians(lat1)
    phi2 = math.radians(lat2)
    turn = math.radians(lon2 - lon1)
    east = math.cos(phi2) * math.sin(turn)
    north = math.cos(phi1) * math.sin(phi2) - math.sin(phi1) * math.cos(phi2) * math.cos(turn)
    along = math.sin(phi1) * math.sin(phi2) + math.cos(phi1) * math.cos(phi2) * math.cos(turn)
    angle_deg = math.degrees(math.atan2(math.hypot(east, north), along))
    return angle_deg * KM_PER_DEG, math.degrees(math.atan2(east, north)) % 360


def wrapped(angle_deg: Angle) -> Angle:
    """Bring an angle into -180 to 180.

    >>> wrapped(359 - 1)
    -2
    """
    return (angle_deg + 180) % 360 - 180
