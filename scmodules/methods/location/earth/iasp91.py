"""Travel times on a sphere in the iasp91 model (Kennett and Engdahl 1991).

They come from a table that `iasp91_table` makes with ObsPy's TauP, which itself takes a second to import and
milliseconds for each ray.
"""

from functools import cache
from pathlib import Path

import numpy as np

from scmodules.methods.location.earth.geodesy import KM_PER_DEG
from scmodules.model import Array
from scmodules.times import SECOND

TABLE = Path(__file__).parents[3] / "data" / "iasp91.npz"
PHASES = ("P", "S", "PKIKP", "PKP")
"""P and S are the first through the mantle, or diffracted around the core. Each core phase stands in for the other
where that one does not exist."""
DEEPEST_KM = 700.0
DEFAULT_DEPTH_KM = 10.0
SHADOW_KM = 110 * KM_PER_DEG
"""Beyond this the diffracted P is too weak to pick, and PKIKP is the first to be seen."""
LONGEST_TRAVEL_NS = 1300 * SECOND
"""Of any first P."""
ROOT_STEP = 0.2
DISTANCES_KM = (np.arange(710) * ROOT_STEP) ** 2
DEPTHS_KM = np.unique([*range(0, 50, 2), 35, 50, *range(60, 701, 20), 410]).astype(float)


@cache
def _slowness() -> Array:
    """The time over the length of the straight path, which is smooth near the source where the time is not."""
    with np.load(TABLE) as file:
        times_s = file["milliseconds"].cumsum(axis=2).cumsum(axis=2) / 1000
    paths_km = np.hypot(DISTANCES_KM, DEPTHS_KM[:, None])
    table = times_s / np.maximum(paths_km, 1e-9)
    table[:2, 0, :10] = table[:2, 0, 10:11]  # where a millisecond is too coarse
    return table


def times(phase: Array | int, distance_km: Array, depth_km: Array | float) -> tuple[Array, Array, Array]:
    """At sea level, by the number of each phase in `PHASES`: the time, and its slopes by distance and by depth."""
    table, width = _slowness(), len(DISTANCES_KM)
    depth_km = np.minimum(np.maximum(depth_km, 0.0), DEEPEST_KM - 1e-6)
    row = np.searchsorted(DEPTHS_KM, depth_km, "right") - 1
    thickness_km = DEPTHS_KM[row + 1] - DEPTHS_KM[row]
    root = np.sqrt(distance_km)
    across = np.minimum(root / ROOT_STEP, width - 1.001)
    column = across.astype(int)
    place = (phase * len(DEPTHS_KM) + row) * width + column
    near, far, near_below, far_below = (table.take(place + step) for step in (0, 1, width, width + 1))
    u, v = across - column, (depth_km - DEPTHS_KM[row]) / thickness_km
    outward, outward_below = far - near, far_below - near_below
    above = near + u * outward
    downward = near_below + u * outward_below - above
    slowness, path_km = above + v * downward, np.sqrt(distance_km * distance_km + depth_km * depth_km + 1e-12)
    by_root = (outward + v * (outward_below - outward)) / ROOT_STEP
    return (
        slowness * path_km,
        slowness * distance_km / path_km + path_km * by_root / (2 * root + 1e-6),
        slowness * depth_km / path_km + path_km * downward / thickness_km,
    )


def first_arrival_s(wave: str, distance_km: float, depth_km: float | None) -> float:
    """Of `wave` P or S at the surface. In the core's shadow, P is PKIKP."""
    phase = PHASES.index("PKIKP" if wave == "P" and distance_km > SHADOW_KM else wave)
    return float(times(phase, np.array(distance_km), DEFAULT_DEPTH_KM if depth_km is None else depth_km)[0])
