"""Reads a table of slowness by depth and by the root of the distance, for one source or for a vector of them."""

from scmodules.methods.compiled import inlined
from scmodules.methods.vectors import Vector, floor, gather, smaller, sqrt
from scmodules.model import Array


@inlined
def slowness_at(table: Array, row: Vector, down: Vector, distance_km: Vector, root_step: float) -> tuple[Vector, ...]:
    """That share of the way down to the next row; and its change by the km of distance, and by the row.

    The table is sheets by depths by distances, and rows count on through the sheets.
    """
    width, root = table.shape[2], sqrt(distance_km)
    across = smaller(root * (1 / root_step), width - 1.001)
    column = floor(across)
    place, out = row * width + column, across - column
    near, near_below = gather(table, place, 0), gather(table, place, width)
    outward, outward_below = gather(table, place, 1) - near, gather(table, place, width + 1) - near_below
    above = near + out * outward
    downward = near_below + out * outward_below - above
    by_root = (outward + down * (outward_below - outward)) * (1 / root_step)
    return above + down * downward, by_root / (2 * root + 1e-6), downward
