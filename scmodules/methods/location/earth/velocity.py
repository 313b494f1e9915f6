"""Travel times of the first P and S in a flat earth: a half-space, or layers."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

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


class VelocityModel(Protocol):
    """What a locator asks of a flat-earth model."""

    top: Layer

    def times(
        self, wave: Array, distance_km: Array, depth_km: Array | float, height_km: Array
    ) -> tuple[Array, Array, Array]:
        """For waves 0 (P) and 1 (S) at stations of that height: the time, and its slopes by distance and by depth."""


class HalfSpace:
    """Straight rays at one P and one S velocity."""

    def __init__(self, vp_km_s: float, vs_km_s: float) -> None:
        self.top = Layer(0.0, vp_km_s, vs_km_s)
        self._slowness = np.array([1 / vp_km_s, 1 / vs_km_s])

    def times(
        self, wave: Array, distance_km: Array, depth_km: Array | float, height_km: Array
    ) -> tuple[Array, Array, Array]:
        drop_km = depth_km + height_km
        path_km = np.sqrt(distance_km * distance_km + drop_km * drop_km + 1e-12)
        slope = self._slowness[wave] / path_km
        return slope * path_km * path_km, slope * distance_km, slope * drop_km


class Layered:
    """What is tabulated is the time over the straight path's length, which is smooth where the time itself is not."""

    _ROOT_STEP = 0.1
    """The table's distances are the squares of multiples of this, in km."""
    _DEPTH_STEP_KM = 0.5
    _RECEIVER_STEP_KM = 0.25
    """Sensors below sea level get tables of their own, at multiples of this depth."""

    def __init__(self, layers: Sequence[Layer], farthest_km: float, deepest_km: float) -> None:
        self.top = layers[0]
        self._distances_km = (np.arange(int(farthest_km**0.5 / self._ROOT_STEP) + 2) * self._ROOT_STEP) ** 2
        self._depths_km = np.arange(int(deepest_km / self._DEPTH_STEP_KM) + 2) * self._DEPTH_STEP_KM
        self._layers = np.array(layers, dtype=float).T
        self._levels: dict[int, int] = {}
        """By a receiver's depth in steps, its place in the two arrays that follow."""
        self._table = np.empty((0, len(self._depths_km), len(self._distances_km)))
        self._at_receiver = np.empty(0)
        self._level(0)

    def _level(self, steps: int) -> int:
        """Where P's entries are for a receiver that deep. S's follow. They are made when first wanted."""
        if steps not in self._levels:
            (tops_km, *speeds), receiver_km = self._layers, steps * self._RECEIVER_STEP_KM
            depths_km = np.where(self._depths_km == receiver_km, receiver_km + 1e-3, self._depths_km)
            times_s = [
                [first_arrivals(tops_km, own, self._distances_km, km, receiver_km) for km in depths_km]
                for own in speeds
            ]
            paths_km = np.hypot(self._distances_km, depths_km[:, None] - receiver_km)
            layer = max(int(np.searchsorted(tops_km, receiver_km, "right")) - 1, 0) if steps else 0
            self._levels[steps] = len(self._table)
            self._table = np.concatenate((self._table, np.array(times_s) / paths_km))
            self._at_receiver = np.append(self._at_receiver, 1 / self._layers[1:, layer])
        return self._levels[steps]

    def times(
        self, wave: Array, distance_km: Array, depth_km: Array | float, height_km: Array
    ) -> tuple[Array, Array, Array]:
        receiver_km: Array | float = 0.0
        if height_km.min() < -self._RECEIVER_STEP_KM / 2:
            steps = np.maximum(np.rint(-height_km / self._RECEIVER_STEP_KM), 0).astype(int)
            wave = wave + np.reshape([self._level(each) for each in steps.ravel().tolist()], steps.shape)
            receiver_km = steps * self._RECEIVER_STEP_KM
        table, below_km = self._table, depth_km - receiver_km
        root = np.sqrt(distance_km)
        across = np.minimum(root / self._ROOT_STEP, table.shape[2] - 1.001)
        down = np.minimum(np.maximum(depth_km / self._DEPTH_STEP_KM, 0.0), table.shape[1] - 1.001)
        column, row = across.astype(int), down.astype(int)
        place = (wave * table.shape[1] + row) * table.shape[2] + column
        near, far, near_below, far_below = (
            table.take(place + step) for step in (0, 1, table.shape[2], table.shape[2] + 1)
        )
        u, v = across - column, down - row
        above, below = near + u * (far - near), near_below + u * (far_below - near_below)
        slowness = above + v * (below - above)
        by_root = (far - near + v * (far_below - near_below - far + near)) / self._ROOT_STEP
        path_km = np.sqrt(distance_km * distance_km + below_km * below_km + 1e-12)
        drop_km = depth_km + height_km
        raised_km = np.sqrt(distance_km * distance_km + drop_km * drop_km + 1e-12)
        # A station's height lengthens the straight path, and steepens it by as much as the top layer is slower.
        top = self._at_receiver[wave]
        lag_s = (height_km + receiver_km) * np.sqrt(np.maximum(top * top - slowness * slowness, 0.0))
        return (
            slowness * raised_km + lag_s,
            slowness * distance_km / raised_km + path_km * by_root / (2 * root + 1e-6),
            slowness * drop_km / raised_km + path_km * (below - above) / self._DEPTH_STEP_KM,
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
