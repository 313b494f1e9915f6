"""Which picks can share an event with one P: |t_n - t_m| <= their distance over the slowest velocity.

The picks come as `anchors` of their places, and as `columns`: the rows of `Readings`, but for those of the map.
"""

import math

import numpy as np

from scmodules.methods.compiled import allocating, compiled
from scmodules.methods.location.earth.plane import project
from scmodules.methods.location.readings import BACKAZIMUTH, EAST, NORTH, ROWS, TIME, WAVE
from scmodules.model import Array


@compiled
def on_map(anchors: Array, columns: Array, times_ns: Array, centre: int, which: Array, readings: Array) -> None:
    """Fill in the readings of those picks, on the map around one and counted from its time."""
    for k, pick in enumerate(which):
        for row in range(ROWS):
            readings[row, k] = columns[pick, row]
        readings[EAST, k], readings[NORTH, k], turn = project(anchors[centre], anchors[pick])
        readings[TIME, k] = (times_ns[pick] - times_ns[centre]) / 1e9
        readings[BACKAZIMUTH, k] += turn


@compiled
def _chord_km(anchors: Array, one: int, other: int) -> float:
    total = 0.0
    for axis in range(3):
        total += (anchors[one, 0, axis] - anchors[other, 0, axis]) ** 2
    return math.sqrt(total)


@allocating
def neighbours(
    anchors: Array, columns: Array, times_ns: Array, free: Array, seed: int, first: int, last: int, vp_km_s: float,
    farthest_km: float,
) -> Array:  # fmt: skip
    """Of the free picks from the first to before the last. An S may be any later."""
    which, count = np.empty(last - first, np.int64), 0
    for pick in range(first, last):
        if free[pick]:
            apart_km, lag_s = _chord_km(anchors, pick, seed), (times_ns[pick] - times_ns[seed]) / 1e9
            limit_s = 1.1 * apart_km / vp_km_s + 0.5
            if apart_km <= farthest_km and lag_s > -limit_s and (columns[pick, WAVE] or lag_s < limit_s):
                which[count], count = pick, count + 1
    return which[:count]


@compiled
def count_earlier(
    anchors: Array, columns: Array, times_ns: Array, reach_ns: int, vp_km_s: float, farthest_km: float, counts: Array
) -> None:
    """For each pick, how many P within that reach precede it closely enough to be of its event."""
    for seed in range(len(counts)):
        for pick in range(seed - 1, -1, -1):
            lead_ns = times_ns[seed] - times_ns[pick]
            if lead_ns > reach_ns:
                break
            if lead_ns and not columns[pick, WAVE]:
                counts[seed] += lead_ns / 1e9 * vp_km_s <= _chord_km(anchors, pick, seed) < farthest_km
