"""The travel time of each phase at any distance: through the operator's model near a source, and iasp91 beyond.

The tables hold the time over the length of the straight path, which is smooth where the time itself is not.
"""

import math
from collections.abc import Sequence

import numpy as np

from scmodules.methods.compiled import compiled, inlined
from scmodules.methods.location.earth import iasp91, rays
from scmodules.methods.location.earth.geodesy import KM_PER_DEG
from scmodules.methods.location.earth.layers import Column, Layer, flattened
from scmodules.model import Array
from scmodules.phases import Ray

NEAR_KM = 1500.0
"""The operator's model holds this far. The delay that it has built up by then fades out over as far again."""
ROOT_STEP, DEPTH_ROOT_STEP = 0.1, 0.12
"""A near table's distances and depths are the squares of multiples of these, in km."""
RECEIVER_STEP_KM = 0.25
"""Sensors below sea level get tables of their own, at multiples of this depth."""
LG_KM_S, SOUND_KM_S = 3.5, 0.34
"""The usual group velocity of Lg in continents, and the speed of sound at 15 degrees Celsius."""
_DISTANCES_KM = (np.arange(int(NEAR_KM**0.5 / ROOT_STEP) + 2) * ROOT_STEP) ** 2
_DEPTHS_KM = (np.arange(int(iasp91.DEEPEST_KM**0.5 / DEPTH_ROOT_STEP) + 2) * DEPTH_ROOT_STEP) ** 2

_NEAR_SHEETS = {
    Ray.P: (0, rays.FIRST), Ray.S: (1, rays.FIRST), Ray.Pg: (0, rays.DIRECT), Ray.Sg: (1, rays.DIRECT),
    Ray.Pb: (0, rays.CRUSTAL), Ray.Sb: (1, rays.CRUSTAL), Ray.Pn: (0, rays.MANTLE), Ray.Sn: (1, rays.MANTLE),
}  # fmt: skip
"""The wave and the branch of the rays that the near table has, in its order."""
_FAR_SHEETS = {
    Ray.P: ("P", 0, 165), Ray.S: ("S", 0, 165), Ray.Pn: ("P", 0, 22), Ray.Sn: ("S", 0, 22),
    Ray.PKIKP: ("PKIKP", 108, 181), Ray.PKP: ("PKP", 143, 181), Ray.pP: ("pP", 13.5, 100), Ray.sP: ("sP", 13.5, 100),
}  # fmt: skip
"""The phase of iasp91 that serves for a ray, and between which distances in degrees."""
_NEAR_SHEET = np.array([list(_NEAR_SHEETS).index(ray) if ray in _NEAR_SHEETS else -1 for ray in Ray])
_FAR_SHEET = np.array([iasp91.PHASES.index(_FAR_SHEETS[ray][0]) if ray in _FAR_SHEETS else -1 for ray in Ray])
_FAR_SPAN_KM = np.array([_FAR_SHEETS.get(ray, ("", 0, 0))[1:] for ray in Ray]) * KM_PER_DEG
_WAVE = np.array([ray.wave == "S" for ray in Ray], np.int64)
_LG, _SOUND = int(Ray.Lg), int(Ray.SOUND)

Tables = tuple[Array, Array, Array, Array, Array]
"""The near tables by receiver, ray, depth and distance; the slowness of P and S at each receiver; a receiver's number
by its depth in steps; the delay of P and S at `NEAR_KM` against iasp91, by depth; and iasp91's table."""


class VelocityModel:
    """Travel times through those layers, over iasp91's mantle."""

    def __init__(self, layers: Sequence[Layer], deepest_local_km: float) -> None:
        self.top = layers[0]
        self._column = Column.of(layers, deepest_local_km)
        self._receivers = {0: 0}
        """Their numbers, by their depths in steps."""
        near, slowness = self._near_table(0.0)
        own_s = near[:2, :, -1] * np.hypot(_DISTANCES_KM[-1], _DEPTHS_KM)
        delays_s = own_s - iasp91.times(np.arange(2)[:, None], _DISTANCES_KM[-1:], _DEPTHS_KM)[0]
        self._tables = near[None], slowness[None], np.zeros(1, np.int64), delays_s, iasp91.slowness_table()

    @property
    def moho_km(self) -> float:
        return float(self._column.tops_km[self._column.moho])

    def speed_km_s(self, wave: int, depth_km: float) -> float:
        """Return the velocity of P (0) or S (1) at that depth, as the flat tables have it."""
        flat_km = flattened(np.array(depth_km), self._column.flattened_from_km)
        layer = max(int(self._column.tops_km.searchsorted(flat_km, "right")) - 1, 0)
        return float(self._column.speeds_km_s[wave, layer])

    def tables(self, height_km: Array) -> Tables:
        """Return what `travel` needs for sensors at those heights."""
        if height_km.size and height_km.min() < -RECEIVER_STEP_KM / 2:
            for steps in set(np.rint(-height_km.ravel() / RECEIVER_STEP_KM).clip(0).astype(int).tolist()):
                if steps not in self._receivers:
                    self._add_receiver(steps)
        return self._tables

    def times(self, ray: Array | int, distance_km: Array, depth_km: Array | float, height_km: Array | float) -> Array:
        """Return the three rows of `travel`, for arrays that broadcast together."""
        given = np.empty((4, *np.broadcast(ray, distance_km, depth_km, height_km).shape))
        given[0], given[1], given[2], given[3] = ray, distance_km, depth_km, height_km
        _times(self.tables(given[3]), given.reshape(4, -1))
        return given[:3]

    def _add_receiver(self, steps: int) -> None:
        self._receivers[steps] = len(self._receivers)
        near, slowness = self._near_table(steps * RECEIVER_STEP_KM)
        tables, at_receiver, _, delays_s, far = self._tables
        numbers = np.array([self._receivers.get(each, 0) for each in range(max(self._receivers) + 1)])
        self._tables = np.concatenate((tables, [near])), np.vstack((at_receiver, slowness)), numbers, delays_s, far

    def _near_table(self, receiver_km: float) -> tuple[Array, Array]:
        """Return the table for a receiver at that depth, and the slowness of P and S there."""
        tops_km, speeds_km_s, moho, from_km = self._column
        depths_km = np.where(np.isclose(_DEPTHS_KM, receiver_km), receiver_km + 1e-3, _DEPTHS_KM)
        flat_receiver_km = float(flattened(np.array(receiver_km), from_km))
        table = np.empty((len(_NEAR_SHEETS), len(depths_km), len(_DISTANCES_KM)), np.float32)
        for wave in (0, 1):
            sheets = [sheet for sheet, (own, _) in enumerate(_NEAR_SHEETS.values()) if own == wave]
            for row, flat_km in enumerate(flattened(depths_km, from_km).tolist()):
                times_s = rays.branch_times(tops_km, speeds_km_s[wave], moho, flat_km, flat_receiver_km, _DISTANCES_KM)
                table[sheets, row] = times_s
        table /= np.hypot(_DISTANCES_KM, depths_km[:, None] - receiver_km)
        layer = max(int(tops_km.searchsorted(flat_receiver_km, "right")) - 1, 0) if receiver_km else 0
        return table, 1 / speeds_km_s[:, layer]


@inlined
def travel(
    tables: Tables, ray: int, distance_km: float, depth_km: float, height_km: float
) -> tuple[float, float, float]:
    """Return a ray's time to a sensor at that height, and the time's slopes by distance and by depth.

    The time is infinite where there is no such ray. For sound, the depth stands for the source's height.
    """
    near, at_receiver, receivers, delays_s, far = tables
    if ray in (_LG, _SOUND):
        slowness = 1 / LG_KM_S if ray == _LG else 1 / SOUND_KM_S
        path_km = math.sqrt(distance_km**2 + (depth_km + height_km) ** 2 + 1e-12)
        return slowness * path_km, slowness * distance_km / path_km, slowness * (depth_km + height_km) / path_km
    steps = min(max(int(0.5 - height_km / RECEIVER_STEP_KM), 0), len(receivers) - 1)
    surface = at_receiver[receivers[steps], _WAVE[ray]]
    depth_root = math.sqrt(min(max(depth_km, 0.0), iasp91.DEEPEST_KM))
    row = int(depth_root / DEPTH_ROOT_STEP)

    if distance_km > NEAR_KM or _NEAR_SHEET[ray] < 0:
        if not _FAR_SPAN_KM[ray, 0] < distance_km < _FAR_SPAN_KM[ray, 1]:
            return np.inf, 0.0, 0.0
        time_s, by_distance, by_depth = iasp91.travel(far, _FAR_SHEET[ray], distance_km, depth_km)
        if _NEAR_SHEET[ray] >= 0:
            time_s += delays_s[_WAVE[ray], row] * max(2 - distance_km / NEAR_KM, 0.0)
        return time_s + height_km * math.sqrt(max(surface**2 - by_distance**2, 0.0)), by_distance, by_depth

    sheet = near[receivers[steps], _NEAR_SHEET[ray]]
    down = depth_root / DEPTH_ROOT_STEP - row
    slowness, outward, downward = iasp91.interpolate(sheet, row, down, distance_km, ROOT_STEP)
    receiver_km = steps * RECEIVER_STEP_KM
    path_km = math.sqrt(distance_km**2 + (depth_km + height_km) ** 2 + 1e-12)
    # A sensor's height lengthens the straight path, and steepens it by as much as the top layer is slower.
    lag_s = (height_km + receiver_km) * math.sqrt(max(surface**2 - slowness**2, 0.0))
    row_km = DEPTH_ROOT_STEP**2 * (2 * row + 1)
    return (
        slowness * path_km + lag_s,
        slowness * distance_km / path_km + path_km * outward,
        slowness * (depth_km + height_km) / path_km + path_km * downward / row_km,
    )


@compiled
def _times(tables: Tables, rows: Array) -> None:
    for i in range(rows.shape[1]):
        rows[0, i], rows[1, i], rows[2, i] = travel(tables, int(rows[0, i]), rows[1, i], rows[2, i], rows[3, i])
