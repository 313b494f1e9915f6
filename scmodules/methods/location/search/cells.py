"""The whole Earth as cells of trial sources around one station, each with the chance that a source lies in it.

The chances are round figures for what a station records: as many events in each tenfold of distance out to 20 degrees,
a quarter from farther away, and most of them in the crust. They matter only where the picks say little.
"""

import math
from functools import lru_cache
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from scmodules.methods.compiled import record_type
from scmodules.methods.location.earth.geodesy import KM_PER_DEG
from scmodules.methods.location.earth.iasp91 import DEEPEST_KM
from scmodules.model import Array
from scmodules.phases import Ray

DISTANT_KM = 20 * KM_PER_DEG
WIDEST_CORE_KM = 20.0
"""A network of this aperture or more says nothing of where within it the sources lie."""
CELL = record_type(
    [
        ("range_km", "f8"),  # from the anchor's station
        ("azimuth", "f8"),
        ("depth_km", "f8"),
        ("half_range_km", "f8"),
        ("half_azimuth", "f8"),
        ("half_depth_km", "f8"),
        ("ray", "i8"),  # by which the anchor has come
        ("log_prior", "f8"),
        ("log_likelihood", "f8"),  # of the picks, against their all being unrelated
        ("origin_s", "f8"),  # from the anchor's time
        ("members", "f8"),  # about how many picks agree
        ("headroom", "f8"),  # about how much more log likelihood its best point may have
        ("range_blur", "f8"),  # the chi-squared by which each side of the cell blurs those picks
        ("azimuth_blur", "f8"),
        ("depth_blur", "f8"),
    ]
)

_NEAR_SHARE = 0.75
"""The share of the sources that lie within 20 degrees."""
_CORE_SHARE = 0.3
"""This share of the nearer sources also lies within a small network, which was built where the sources are."""
_FAR_SHARES = (
    (Ray.P, (20, 40, 65, 100), 0.19),
    (Ray.P, (100, 162), 0.016),
    (Ray.PKIKP, (108, 143, 180), 0.03),
    (Ray.PKP, (143, 180), 0.012),
)
"""The ray, the edges of its rings in degrees, and its share of all events."""
_FAR_DEPTHS_KM, _FAR_DEPTH_SHARES = (0.0, 40.0, 220.0, DEEPEST_KM), (0.0, 0.6, 0.85, 1.0)
_LATE_P_KM, _LATE_P_SHARE = (150.0, 350.0, 800.0), 0.15
"""Where the picked P may be one through the crust, since the earlier Pn was too weak; and how often it is each."""
_SHELLS_KM = (0.3, 1.0, 3.0, 9.0, 25.0, 70.0, 200.0, 700.0)
"""The first cells are about as large as they are far from the station."""
_SECTORS = 6
_SOUND_RINGS_KM, _SOUND_HEIGHT_KM = (0.0, 1.0, 3.0, 9.0, 27.0, 80.0), 12.0
"""Sound comes from the ground, from thunder or from an aircraft."""


class Prior(NamedTuple):
    """What is known beforehand of a source's distance and depth."""

    top_km: float
    """The depth of the ground at the station."""
    depth_km: float
    depth_sigma_km: float
    """0 fixes the depth."""
    deepest_km: float
    """The greatest depth of a local source."""
    core_km: float
    """Within this distance, sources are spread evenly over the area."""
    sensor_km: float
    """The depth of the station's sensor."""

    def range_shares(self) -> Array:
        """Return a row of distances, and a row with the share of all sources that are nearer, up to a constant."""
        ranges_km = np.append(0.0, np.geomspace(self.core_km / 100, DISTANT_KM, 80))
        shares = np.log1p((ranges_km / self.core_km) ** 2)
        within = _CORE_SHARE * (1 - self.core_km / WIDEST_CORE_KM)
        shares = (1 - within) * shares / shares[-1] + within * np.minimum(ranges_km / self.core_km, 1) ** 2
        return np.array([[*ranges_km, 181 * KM_PER_DEG], [*(_NEAR_SHARE * shares), 1.0]])

    def depth_shares(self) -> Array:
        """Return a row of depths, and a row with the share of the sources within 20 degrees that are shallower.

        Most lie within two sigma of the default. The smaller the network, the more lie close to its sensors.
        """
        usual_km = max(self.depth_km - 2 * self.depth_sigma_km, self.top_km), self.depth_km + 2 * self.depth_sigma_km
        close_km = max(self.sensor_km - self.core_km, self.top_km), self.sensor_km + self.core_km
        close_share = 0.1 + 0.35 / (1 + self.core_km)
        spans = [(usual_km, 0.75 - close_share), (close_km, close_share)]
        spans += ((self.top_km, self.deepest_km), 0.13), ((self.deepest_km, 220.0), 0.08), ((220.0, DEEPEST_KM), 0.04)
        depths_km = np.unique([edge for span, _ in spans for edge in span])
        shares = sum(
            share * np.interp(depths_km, (top, max(bottom, top + 0.1)), (0, 1)) for (top, bottom), share in spans
        )
        return np.array([depths_km, shares])


class FirstCells(NamedTuple):
    """The cells with which a search starts, and the tables by which it shares out a cell's chance among its parts."""

    cells: Array
    range_shares: Array
    depth_shares: Array


Span = tuple[float, float]


@lru_cache(maxsize=1024)
def whole_earth(prior: Prior, rays: tuple[Ray, ...]) -> FirstCells:
    """Return the cells for an anchor that may have come by any of those rays."""
    ranges = prior.range_shares()
    depths = prior.depth_shares()
    near_ray = rays[0]
    boxes: list[tuple[Ray, Span, Span, float]] = []
    if near_ray not in (Ray.PKIKP, Ray.PKP):
        for ring, span in _near_boxes(prior):
            depth_share = np.ptp(np.interp(span, *depths)) if prior.depth_sigma_km else 1.0
            boxes.append((near_ray, ring, span, np.ptp(np.interp(ring, *ranges)) * depth_share))
    crust = (prior.top_km, max(35.0, prior.top_km + 10)) if prior.depth_sigma_km else (prior.depth_km, prior.depth_km)
    for ray, ring in product({Ray.Pg, Ray.Pb}.intersection(rays[1:]), pairwise(_LATE_P_KM)):
        boxes.append((ray, ring, crust, _LATE_P_SHARE * np.ptp(np.interp(ring, *ranges))))
    far_depths = (0.0, DEEPEST_KM) if prior.depth_sigma_km else (prior.depth_km, prior.depth_km)
    for ray, edges_deg, share in _FAR_SHARES:
        for near_deg, far_deg in pairwise(edges_deg) if ray in rays else ():
            ring = near_deg * KM_PER_DEG, far_deg * KM_PER_DEG
            boxes.append((ray, ring, far_depths, share * (far_deg - near_deg) / (edges_deg[-1] - edges_deg[0])))
    cells = _in_sectors(boxes)
    cells["log_prior"] -= np.log(np.exp(cells["log_prior"]).sum())
    return FirstCells(cells, ranges, depths)


def _near_boxes(prior: Prior) -> list[tuple[Span, Span]]:
    """Return the ring and the span of depths of each box within 20 degrees."""
    edges_km = [0.0, *(km for km in _SHELLS_KM if km > prior.core_km / 5), DISTANT_KM]
    if not prior.depth_sigma_km:
        return [(ring, (prior.depth_km, prior.depth_km)) for ring in pairwise(edges_km)]
    top_km = prior.top_km
    crust_km = prior.deepest_km
    boxes = []
    for near_km, far_km in pairwise(edges_km):
        upper_km = min(top_km + near_km, DEEPEST_KM)
        lower_km = min(top_km + far_km, DEEPEST_KM)
        boxes.append(((near_km, far_km), (top_km, min(lower_km, crust_km))))
        if lower_km > crust_km:
            boxes.append(((near_km, far_km), (crust_km, lower_km)))
        if near_km and upper_km < DEEPEST_KM - 10:
            boxes.append(((0.0, near_km), (upper_km, lower_km)))
    return boxes


@lru_cache(maxsize=256)
def air(top_km: float) -> FirstCells:
    """Return the cells for a source of sound. Its height above the station stands in a cell's depth."""
    rings = list(pairwise(_SOUND_RINGS_KM))
    boxes = [(Ray.SOUND, ring, (top_km, top_km + min(ring[1], _SOUND_HEIGHT_KM)), 1 / len(rings)) for ring in rings]
    even = np.array([[-100.0, 100.0], [0.0, 1.0]])
    return FirstCells(_in_sectors(boxes), even, even)


def _in_sectors(boxes: list[tuple[Ray, Span, Span, float]]) -> Array:
    rows = []
    for (ray, (near_km, far_km), (top_km, bottom_km), share), sector in product(boxes, range(_SECTORS)):
        azimuth = (sector + 0.37) * math.tau / _SECTORS  # off the axes, along which test grids and arrays are laid out
        centre = (near_km + far_km) / 2, azimuth, (top_km + bottom_km) / 2
        half = (far_km - near_km) / 2, math.pi / _SECTORS, (bottom_km - top_km) / 2
        rows.append((*centre, *half, ray, math.log(share / _SECTORS + 1e-12), *[0.0] * 7))
    return np.array(rows, CELL)


FAR_DEPTH_SHARES = np.array([_FAR_DEPTHS_KM, _FAR_DEPTH_SHARES])
