"""The whole Earth as cells of trial sources around one station, each with the chance that an event lies in it.

The chances are round figures for what a network records: as many events in each tenfold of distance out to 2,000 km,
a quarter from farther away, and most of them in the crust. They matter only where the picks say little.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scmodules.methods.location.earth.geodesy import KM_PER_DEG
from scmodules.methods.location.earth.iasp91 import DEEPEST_KM, PHASES
from scmodules.model import Array

MANTLE, INNER_CORE, OUTER_CORE, CRUST = PHASES.index("P"), PHASES.index("PKIKP"), PHASES.index("PKP"), len(PHASES)
"""The paths by which the picked P may have come. Through the crust it is Pg, where the earlier Pn was too weak."""
DISTANT_KM = 20 * KM_PER_DEG
CRUSTAL_KM = 120.0, 1000.0
"""Where Pg and Lg follow the first arrivals, and are strong."""
MOHO_KM = 35.0
HALF, PATH, LOG_PRIOR, LOG_LIKELIHOOD, ORIGIN, HEADROOM, MEMBERS, COARSENESS, COLUMNS = 3, 6, 7, 8, 9, 10, 11, 12, 16
"""The columns of a cell's row: its own; the picks' log likelihood, against their all being unrelated; the origin time,
from the anchor's; about how much more likelihood its best point may have; how many picks agree; and by axis, the
chi-squared by which its size blurs those. One is spare, so that a row is two vectors."""

_NEAR_SHARE = 0.75
_DISTANT_SHARES = (
    (MANTLE, (20, 30, 42, 55, 70, 85, 100), 0.19),
    (MANTLE, (100, 120), 0.012),
    (MANTLE, (120, 140, 162), 0.004),
    (INNER_CORE, (108, 125, 143, 160), 0.027),
    (INNER_CORE, (160, 170), 0.002),
    (INNER_CORE, (170, 180), 0.0007),
    (OUTER_CORE, (143, 155), 0.009),
    (OUTER_CORE, (155, 180), 0.003),
)
"""The path, the edges of its rings in degrees, and its share of all events."""


class Cells(NamedTuple):
    """Boxes of trial sources, one a row."""

    centre: Array
    """Rows of distance in km, azimuth in radians and depth in km."""
    half: Array
    """Half the size in each of those."""
    path: Array
    log_prior: Array

    def take(self, which: Array | list[int]) -> "Cells":
        return Cells(*(column[which] for column in self))

    def rows(self) -> Array:
        """As one matrix, with room for what `trials` finds."""
        rows = np.zeros((len(self.path), COLUMNS))
        rows[:, :HALF], rows[:, HALF:PATH], rows[:, PATH], rows[:, LOG_PRIOR] = self
        return rows

    @classmethod
    def from_rows(cls, rows: Array) -> "Cells":
        return cls(rows[:, :HALF], rows[:, HALF:PATH], rows[:, PATH].astype(int), rows[:, LOG_PRIOR])

    @classmethod
    def point(cls, centre: Array, path: int) -> "Cells":
        return cls(centre[None], np.zeros((1, 3)), np.array([path]), np.zeros(1))


Span = tuple[float, float]


@lru_cache(maxsize=16)
def whole_earth(local_km: float, usual_km: Span, deepest_local_km: float) -> Array:
    """As rows. `usual_km` are the depths of most local events. If they are one depth, so are all the cells'."""
    rows = []
    for path, (near, far), (top, bottom), share in _rings(local_km, usual_km, deepest_local_km):
        count = 12 if near else 6
        rows += [
            ((near + far) / 2, (number + 0.37) * math.tau / count, (top + bottom) / 2,
             (far - near) / 2, math.pi / count, (bottom - top) / 2, path, math.log(share / count))
            for number in range(count)
        ]  # fmt: skip
    return Cells.from_rows(np.array(rows)).rows()


def _rings(local_km: float, usual_km: Span, deepest_local_km: float) -> Iterator[tuple[int, Span, Span, float]]:
    near_depths, distant_depths = [(usual_km, 1.0)], [(usual_km, 1.0)]
    if usual_km[0] < usual_km[1]:
        deep = sorted({deepest_local_km, *(km for km in (100.0, 220.0, 420.0, DEEPEST_KM) if km > deepest_local_km)})
        near_depths = [(usual_km, 0.7), ((usual_km[1], deepest_local_km), 0.15)]
        near_depths += [(span, 0.15 / (len(deep) - 1)) for span in pairwise(deep)]
        distant_depths = [((0.0, 40.0), 0.6), ((40.0, 220.0), 0.25), ((220.0, DEEPEST_KM), 0.15)]
    core_km = min(20.0, local_km / 7)

    def within(km: float) -> float:
        """Even over the area within `core_km`, and over the logarithm of the distance beyond."""
        return math.log1p((km / core_km) ** 2) / math.log1p((DISTANT_KM / core_km) ** 2)

    edges = [DISTANT_KM]
    while edges[0] > core_km / 4:
        edges.insert(0, edges[0] / (1.6 if edges[0] > 100 else 2.2))
    for depths, share in near_depths:
        for ring in pairwise([0.0, *(km for km in edges if km > depths[0] / 3)]):
            mass = _NEAR_SHARE * share * (within(ring[1]) - within(ring[0]))
            yield MANTLE, ring, depths, mass
            if depths == usual_km and CRUSTAL_KM[0] < ring[0] < CRUSTAL_KM[1] / 2:
                yield CRUST, ring, depths, 0.3 * mass
    for path, edges_deg, total in _DISTANT_SHARES:
        for near, far in pairwise(edges_deg):
            mass = total * (far - near) / (edges_deg[-1] - edges_deg[0])
            yield from (
                (path, (near * KM_PER_DEG, far * KM_PER_DEG), span, mass * part) for span, part in distant_depths
            )
