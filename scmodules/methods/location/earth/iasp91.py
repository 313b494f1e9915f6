"""Travel times on a sphere in the iasp91 model (Kennett and Engdahl 1991).

They come from a table that `iasp91_table` makes with ObsPy's TauP, which itself takes a second to import and
milliseconds for each ray.
"""

import math
from functools import cache
from pathlib import Path

import numpy as np

from scmodules.methods.compiled import compiled, inlined
from scmodules.methods.location.earth.geodesy import KM_PER_DEG
from scmodules.model import Array
from scmodules.times import SECOND

TABLE = Path(__file__).parents[3] / "data" / "iasp91.npz"
PHASES = ("P", "S", "PKIKP", "PKP", "pP", "sP")
"""P and S are the first through the mantle, or diffracted around the core. Each core phase stands in for the other
where that one does not exist."""
DEEPEST_KM = 700.0
DEFAULT_DEPTH_KM = 10.0
SHADOW_KM = 110 * KM_PER_DEG
"""Beyond this the diffracted P is too weak to pick, and PKIKP is the first to be seen."""
LONGEST_TRAVEL_NS = 1300 * SECOND
"""The longest travel time of any first P."""
ROOT_STEP = 0.2
DISTANCES_KM = (np.arange(710) * ROOT_STEP) ** 2
DEPTHS_KM = np.unique([*range(0, 50, 2), 35, 50, *range(60, 701, 20), 410]).astype(float)
_ROW_OF_KM = DEPTHS_KM.searchsorted(np.arange(DEEPEST_KM), "right") - 1


@cache
def slowness_table() -> Array:
    """Return the time over the length of the straight path, which is smooth near the source where the time is not."""
    with np.load(TABLE) as file:
        times_s = file["milliseconds"].cumsum(axis=2).cumsum(axis=2) / 1000
    paths_km = np.hypot(DISTANCES_KM, DEPTHS_KM[:, None])
    table = times_s / np.maximum(paths_km, 1e-9)
    table[:2, 0, :10] = table[:2, 0, 10:11]  # where a millisecond is too coarse
    return table


@inlined
def interpolate(
    sheet: Array, row: int, down: float, distance_km: float, root_step: float
) -> tuple[float, float, float]:
    """Read a table by depth and by the root of the distance, that share of the way down from a row to the next.

    Return the value, its slope by the km of distance, and its change from that row to the next.
    """
    root = math.sqrt(distance_km)
    across = min(root * (1 / root_step), sheet.shape[1] - 1.001)
    column = int(across)
    out = across - column
    outward = sheet[row, column + 1] - sheet[row, column]
    outward_below = sheet[row + 1, column + 1] - sheet[row + 1, column]
    above = sheet[row, column] + out * outward
    downward = sheet[row + 1, column] + out * outward_below - above
    by_column = outward + down * (outward_below - outward)
    return above + down * downward, by_column / (2 * root * root_step + 1e-6), downward


@inlined
def travel(table: Array, phase: int, distance_km: float, depth_km: float) -> tuple[float, float, float]:
    """Return the time at sea level of the phase with that number in `PHASES`, and its slopes by distance and depth."""
    depth_km = min(depth_km if depth_km > 0.0 else 0.0, DEEPEST_KM - 1e-6)
    row = _ROW_OF_KM[int(depth_km)]
    thickness_km = DEPTHS_KM[row + 1] - DEPTHS_KM[row]
    down = (depth_km - DEPTHS_KM[row]) / thickness_km
    slowness, outward, downward = interpolate(table[phase], row, down, distance_km, ROOT_STEP)
    path_km = math.sqrt(distance_km**2 + depth_km**2 + 1e-12)
    return (
        slowness * path_km,
        slowness * distance_km / path_km + path_km * outward,
        slowness * depth_km / path_km + path_km * downward / thickness_km,
    )


def times(phase: Array | int, distance_km: Array, depth_km: Array | float) -> Array:
    """Return the results of `travel` for arrays that broadcast together."""
    given = np.empty((3, *np.broadcast(phase, distance_km, depth_km).shape))
    given[0], given[1], given[2] = phase, distance_km, depth_km
    _times(slowness_table(), given.reshape(3, -1))
    return given


@compiled
def _times(table: Array, rows: Array) -> None:
    for i in range(rows.shape[1]):
        rows[0, i], rows[1, i], rows[2, i] = travel(table, int(rows[0, i]), rows[1, i], rows[2, i])


def first_arrival_s(wave: str, distance_km: float, depth_km: float | None) -> float:
    """Return the travel time of `wave` P or S at the surface. In the core's shadow, P is PKIKP."""
    phase = PHASES.index("PKIKP" if wave == "P" and distance_km > SHADOW_KM else wave)
    rows = np.array([[phase], [distance_km], [DEFAULT_DEPTH_KM if depth_km is None else depth_km]], np.float64)
    _times(slowness_table(), rows)
    return float(rows[0, 0])
