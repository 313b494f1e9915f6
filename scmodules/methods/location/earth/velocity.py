"""Travel times of the first P and S in a flat earth: a half-space, or layers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scmodules.methods.compiled import compiled, inlined
from scmodules.methods.location.earth.tables import slowness_at
from scmodules.methods.vectors import Vector, floor, larger, smaller, sqrt
from scmodules.model import Array

EARTH_RADIUS_KM = 6371.0


class Layer(NamedTuple):
    """One layer of constant velocity."""

    top_km: float
    """Below sea level. The first layer also reaches up to any station."""
    vp_km_s: float
    vs_km_s: float


_IASP91 = (
    Layer(0, 5.8, 3.36),
    Layer(20, 6.5, 3.75),
    Layer(35, 8.04, 4.47),
    Layer(77.5, 8.045, 4.485),
    Layer(120, 8.05, 4.5),
)
IASP91 = tuple(Layer(top, *(v * EARTH_RADIUS_KM / (EARTH_RADIUS_KM - top) for v in speeds)) for top, *speeds in _IASP91)
"""The crust and upper mantle of Kennett and Engdahl (1991), flattened."""


ROOT_STEP = 0.1
"""A table's distances are the squares of multiples of this, in km."""
DEPTH_STEP_KM = 0.5
RECEIVER_STEP_KM = 0.25
"""Sensors below sea level get sheets of their own, at multiples of this depth."""

Tables = tuple[Array, Array, Array]
"""The time over the straight path's length, which is smooth where the time itself is not, by sheet, depth and distance;
each sheet's slowness at its receiver; and by a receiver's depth in steps, its sheet for P. That for S follows."""


class VelocityModel(ABC):
    """What a locator asks of a flat-earth model."""

    top: Layer

    @abstractmethod
    def tables(self, height_km: Array) -> Tables:
        """For `travel`, to stations of those heights."""

    def times(self, wave: Array, distance_km: Array, depth_km: Array | float, height_km: Array) -> Array:
        """As `travel`, for arrays that broadcast together."""
        given = np.array(np.broadcast_arrays(wave, distance_km, depth_km, height_km), np.float64)
        _times(self.tables(given[3]), given.reshape(4, -1))
        return given[:3]


@inlined
def travel(tables: Tables, wave: float, distance_km: Vector, depth_km: Vector, height_km: float) -> tuple[Vector, ...]:
    """For wave 0 (P) or 1 (S) at a station of that height: the time, and its slopes by distance and by depth."""
    table, at_receiver, sheets = tables
    steps = min(max(round(-height_km / RECEIVER_STEP_KM), 0), len(sheets) - 1)
    sheet, receiver_km = sheets[steps] + int(wave), steps * RECEIVER_STEP_KM
    down = smaller(larger(depth_km * (1 / DEPTH_STEP_KM), 0.0), table.shape[1] - 1.001)
    row = floor(down)
    slowness, outward, downward = slowness_at(table, row + sheet * table.shape[1], down - row, distance_km, ROOT_STEP)
    below_km, drop_km, square = depth_km - receiver_km, depth_km + height_km, distance_km * distance_km + 1e-12
    path_km, raised_km = sqrt(square + below_km * below_km), sqrt(square + drop_km * drop_km)
    # A station's height lengthens the straight path, and steepens it by as much as the top layer is slower.
    lag_s = (height_km + receiver_km) * sqrt(
        larger((at_receiver[sheet] - slowness) * (at_receiver[sheet] + slowness), 0.0)
    )
    along = slowness / raised_km
    return (
        slowness * raised_km + lag_s,
        along * distance_km + path_km * outward,
        along * drop_km + path_km * downward * (1 / DEPTH_STEP_KM),
    )


@compiled
def travel_s(tables: Tables, wave: float, distance_km: float, depth_km: float, height_km: float) -> float:
    return travel(tables, wave, distance_km, depth_km, height_km)[0]


@compiled
def _times(tables: Tables, rows: Array) -> None:
    for i in range(rows.shape[1]):
        rows[0, i], rows[1, i], rows[2, i] = travel(tables, rows[0, i], rows[1, i], rows[2, i], rows[3, i])


class HalfSpace(VelocityModel):
    """Straight rays at one P and one S velocity."""

    def __init__(self, vp_km_s: float, vs_km_s: float) -> None:
        self.top, slowness = Layer(0.0, vp_km_s, vs_km_s), np.array([1 / vp_km_s, 1 / vs_km_s])
        self._tables = slowness.repeat(4).reshape(2, 2, 2), slowness, np.zeros(1, np.int64)

    def tables(self, height_km: Array) -> Tables:
        return self._tables


class Layered(VelocityModel):
    """The sheets for a buried receiver are made when they are first wanted."""

    def __init__(self, layers: Sequence[Layer], farthest_km: float, deepest_km: float) -> None:
        self.top = layers[0]
        self._distances_km = (np.arange(int(farthest_km**0.5 / ROOT_STEP) + 2) * ROOT_STEP) ** 2
        self._depths_km = np.arange(int(deepest_km / DEPTH_STEP_KM) + 2) * DEPTH_STEP_KM
        self._layers = np.array(layers, dtype=float).T
        self._sheets: dict[int, int] = {}
        self._tables = np.empty((0, len(self._depths_km), len(self._distances_km))), np.empty(0), np.empty(0, np.int64)
        self._add_sheets(0)

    def tables(self, height_km: Array) -> Tables:
        if height_km.size and height_km.flat[height_km.argmin()] < -RECEIVER_STEP_KM / 2:
            for steps in {
                max(round(-km / RECEIVER_STEP_KM), 0) for km in height_km.ravel().tolist()
            } - self._sheets.keys():
                self._add_sheets(steps)
        return self._tables

    def _add_sheets(self, steps: int) -> None:
        (tops_km, *speeds), receiver_km = self._layers, steps * RECEIVER_STEP_KM
        depths_km = np.where(self._depths_km == receiver_km, receiver_km + 1e-3, self._depths_km)
        times_s = [
            [first_arrivals(tops_km, own, self._distances_km, km, receiver_km) for km in depths_km] for own in speeds
        ]
        paths_km = np.hypot(self._distances_km, depths_km[:, None] - receiver_km)
        layer = max(int(np.searchsorted(tops_km, receiver_km, "right")) - 1, 0) if steps else 0
        table, at_receiver, _ = self._tables
        self._sheets[steps] = len(table)
        self._tables = (
            np.concatenate((table, np.array(times_s) / paths_km)),
            np.append(at_receiver, 1 / self._layers[1:, layer]),
            np.array([self._sheets.get(each, 0) for each in range(max(self._sheets) + 1)], np.int64),
        )


def first_arrivals(
    tops_km: Array, speeds_km_s: Array, distances_km: Array, depth_km: float, receiver_km: float = 0.0
) -> Array:
    """The earliest of the direct ray and the head waves."""
    tops_km = np.append(0.0, np.maximum(tops_km[1:], 0.0))
    bottoms_km = np.append(tops_km[1:], np.inf)
    receiver_km, depth_km = sorted((receiver_km, depth_km))
    over_receiver_km = np.clip(receiver_km - tops_km, 0.0, bottoms_km - tops_km)
    above_km = np.clip(depth_km - tops_km, 0.0, bottoms_km - tops_km) - over_receiver_km
    crossed = above_km > 0
    slowness = 1 / speeds_km_s
    # Time is the largest of p x + tau(p) over the rays, so a fan of them gives it to second order.
    rays = np.sin(np.linspace(0, np.pi / 2, 120)) * slowness[crossed].min()
    tau_s = np.sqrt(np.maximum(slowness[crossed] ** 2 - rays[:, None] ** 2, 0.0)) @ above_km[crossed]
    times_s = (rays * distances_km[:, None] + tau_s).max(axis=1)
    for layer in range(1, len(tops_km)):
        if tops_km[layer] >= depth_km and speeds_km_s[layer] > speeds_km_s[:layer].max():
            legs_km = 2 * (bottoms_km - tops_km - over_receiver_km)[:layer] - above_km[:layer]
            vertical = np.sqrt(slowness[:layer] ** 2 - slowness[layer] ** 2)
            head_s = distances_km * slowness[layer] + legs_km @ vertical
            critical_km = legs_km @ (slowness[layer] / vertical)
            times_s = np.where(distances_km >= critical_km, np.minimum(times_s, head_s), times_s)
    return times_s
