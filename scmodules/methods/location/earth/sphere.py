"""Places as unit vectors from the Earth's centre, by their geocentric latitudes, as travel-time tables expect."""

import math

import numpy as np
from geographiclib.geodesic import Geodesic

from scmodules.model import Array

RADIUS_KM = 6371.0
_SQUASH = (1 - Geodesic.WGS84.f) ** 2


def frame(latitude: float, longitude: float) -> Array:
    """Return the unit vectors up, east and north at a place: three rows."""
    phi = math.radians(latitude)
    turn = math.radians(longitude)
    phi = math.atan2(_SQUASH * math.sin(phi), math.cos(phi))
    sin = math.sin(phi)
    cos = math.cos(phi)
    sin_turn = math.sin(turn)
    cos_turn = math.cos(turn)
    return np.array(
        [(cos * cos_turn, cos * sin_turn, sin), (-sin_turn, cos_turn, 0.0), (-sin * cos_turn, -sin * sin_turn, cos)]
    )


def place_of(unit_vector: Array) -> tuple[float, float]:
    """Return a place's latitude and longitude.

    >>> [round(angle, 6) for angle in place_of(frame(-46.5, 170.0)[0])]
    [-46.5, 170.0]
    """
    x, y, z = unit_vector.tolist()
    return math.degrees(math.atan2(z, _SQUASH * math.hypot(x, y))), math.degrees(math.atan2(y, x))


def distances_km(unit_vectors: Array, unit_vector: Array) -> Array:
    return RADIUS_KM * np.arccos(np.maximum(np.minimum(unit_vectors @ unit_vector, 1.0), -1.0))


def along(centre: Array, distance_km: Array, azimuth: Array) -> Array:
    """Return the places at those distances and azimuths in radians from a frame."""
    angle = distance_km / RADIUS_KM
    in_frame = np.empty((3, len(azimuth)))
    in_frame[0], in_frame[1], in_frame[2] = np.cos(angle), np.sin(azimuth), np.cos(azimuth)
    in_frame[1:] *= np.sin(angle)
    return in_frame.T @ centre


def to_map(centre: Array, unit_vectors: Array) -> Array:
    """Return their places east and north in km, true in distance and azimuth from a frame."""
    flat = unit_vectors @ centre[1:].T
    return flat * (distances_km(unit_vectors, centre[0]) / np.maximum(np.hypot(*flat.T), 1e-15))[:, None]


def frame_at(unit_vector: Array) -> Array:
    """Return the unit vectors up, east and north at the place with that unit vector."""
    x, y, z = unit_vector.tolist()
    across = math.hypot(x, y) or 1e-12
    return np.array([(x, y, z), (-y / across, x / across, 0.0), (-z * x / across, -z * y / across, across)])


def radius_km(unit_vector: Array) -> float:
    """Return the ellipsoid's radius at that place."""
    return Geodesic.WGS84.a / 1000 * (1 - Geodesic.WGS84.f * float(unit_vector[2]) ** 2)


def ellipse(at: Array, major_km: float, minor_km: float, azimuth_deg: float) -> Array:
    """Return the unit vectors of an ellipse's outline about the origin of that frame. Its sizes are half-axes."""
    angles = np.linspace(0, math.tau, 121)
    along_km = major_km * np.cos(angles)
    across_km = minor_km * np.sin(angles)
    return along(at, np.hypot(along_km, across_km), math.radians(azimuth_deg) + np.arctan2(across_km, along_km))
