"""Areas on the Earth's surface. All of them may cross the date line."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from scmodules.methods.location.earth.geodesy import distance_azimuths, wrapped

Ring = tuple[tuple[float, float], ...]
"""Longitudes and latitudes, as `ring_of` gives them."""


class Box(NamedTuple):
    """It runs eastwards from its western edge."""

    south: float
    west: float
    north: float
    east: float

    def contains(self, latitude: float, longitude: float) -> bool:
        width = (self.east - self.west) % 360 or 360
        return self.south <= latitude <= self.north and (longitude - self.west) % 360 <= width


class Circle(NamedTuple):
    """All within a distance of one point."""

    latitude: float
    longitude: float
    radius_km: float

    def contains(self, latitude: float, longitude: float) -> bool:
        return distance_azimuths(self.latitude, self.longitude, latitude, longitude)[0] <= self.radius_km


class Polygons(NamedTuple):
    """The union of several polygons. In each, a ring within another is a hole."""

    polygons: tuple[tuple[Ring, ...], ...]

    def contains(self, latitude: float, longitude: float) -> bool:
        return any(sum(_encloses(ring, latitude, longitude) for ring in rings) % 2 for rings in self.polygons)


Region = Box | Circle | Polygons


def ring_of(vertices: Sequence[tuple[float, float]]) -> Ring:
    """Return the ring closed, and with no jump in longitude.

    As in SeisComP, an edge takes the short way round the Earth.

    >>> ring_of([(170, 0), (-170, 0), (-170, 10)])
    ((170, 0), (190, 0), (190, 10), (170, 0))
    """
    ring = [vertices[0]]
    for (before, _), (longitude, latitude) in pairwise([*vertices, vertices[0]]):
        step = longitude - before
        ring.append((ring[-1][0] + (step if abs(step) in (180, 360) else wrapped(step)), latitude))
    if abs(ring[-1][0] - ring[0][0]) > 180:  # it goes round a pole
        pole = 90.0 if sum(latitude for _, latitude in vertices) > 0 else -90.0
        ring += (ring[-1][0], pole), (ring[0][0], pole), ring[0]
    return tuple(ring)


def _encloses(ring: Ring, latitude: float, longitude: float) -> bool:
    """Return whether the ring encloses the point, by the number of edges that pass north of it."""
    west = min(ring)[0]
    longitude = west + (longitude - west) % 360
    crossings = sum(
        (x1 <= longitude) != (x2 <= longitude) and y1 + (y2 - y1) * (longitude - x1) / (x2 - x1) > latitude
        for (x1, y1), (x2, y2) in pairwise(ring)
    )
    return crossings % 2 == 1
