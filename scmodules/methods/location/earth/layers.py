"""An operator's velocity model, set on top of the mantle of iasp91 (Kennett and Engdahl 1991)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scmodules.methods.location.earth.sphere import RADIUS_KM
from scmodules.model import Array


class Layer(NamedTuple):
    """One layer of constant velocity."""

    top_km: float
    """Below sea level. The first layer also reaches up to any station."""
    vp_km_s: float
    vs_km_s: float


IASP91 = (Layer(0, 5.8, 3.36), Layer(20, 6.5, 3.75), Layer(35, 8.04, 4.47))
"""Its crust, and the top of its mantle."""
_MANTLE = np.array([
    (35, 8.04, 4.47), (120, 8.05, 4.5), (210, 8.3, 4.52), (410, 9.03, 4.87), (410, 9.36, 5.07), (660, 10.2, 5.6),
    (660, 10.79, 5.95), (760, 11.056, 6.21), (1000, 11.46, 6.38),
])  # fmt: skip
"""Depth, P and S velocity, between which iasp91 is linear."""
_MANTLE_TOPS_KM = np.array([35, *range(50, 210, 10), *range(210, 411, 20), *range(435, 1000, 25)], float)
MOHO_KM_S = 7.5
"""The first layer with a P velocity this high is the mantle."""
OWN_MANTLE_KM = 120.0
"""An operator's mantle holds at least this deep, so that it carries Pn across any regional network."""


class Column(NamedTuple):
    """Flat layers down to 1,000 km. Those from iasp91 are flattened, so that they give the times of the sphere."""

    tops_km: Array
    speeds_km_s: Array
    """A row for P and one for S."""
    moho: int
    """The number of the mantle's first layer."""
    flattened_from_km: float

    @classmethod
    def of(cls, layers: Sequence[Layer], deepest_local_km: float) -> "Column":
        """Use the layers as they are, down to where iasp91 takes over. iasp91's own crust is flattened too."""
        is_iasp91 = tuple(layers) == IASP91
        if is_iasp91:
            layers = layers[:-1]
            joint_km = IASP91[-1].top_km
        else:
            own_km = OWN_MANTLE_KM if layers[-1].vp_km_s >= MOHO_KM_S else IASP91[-1].top_km
            joint_km = max(own_km, layers[-1].top_km + 5, deepest_local_km)
        mantle_tops_km = np.append(joint_km, _MANTLE_TOPS_KM[joint_km + 1 < _MANTLE_TOPS_KM])
        middles_km = (mantle_tops_km + np.append(mantle_tops_km[1:], mantle_tops_km[-1])) / 2
        mantle = [np.interp(middles_km, _MANTLE[:, 0], _MANTLE[:, wave]).clip(layers[-1][wave]) for wave in (1, 2)]
        own_tops_km, *own_speeds = np.array(layers, float).T
        tops_km = np.concatenate(([0.0], own_tops_km[1:].clip(0.0), mantle_tops_km))
        speeds_km_s = np.hstack((own_speeds, mantle))
        moho = max(int(np.argmax(speeds_km_s[0] >= MOHO_KM_S)), 1)

        flattened_from_km = 0.0 if is_iasp91 else joint_km
        middles_km = (tops_km + np.append(tops_km[1:], tops_km[-1])) / 2
        speeds_km_s *= np.where(tops_km >= flattened_from_km, RADIUS_KM / (RADIUS_KM - middles_km), 1.0)
        return cls(flattened(tops_km, flattened_from_km), speeds_km_s, moho, flattened_from_km)


def for_flat_earth(layers: Sequence[Layer]) -> Sequence[Layer]:
    """Return the layers for a program that knows no curvature. iasp91 gets its upper mantle, and is flattened."""
    if tuple(layers) != IASP91:
        return layers
    whole = (*IASP91, Layer(77.5, 8.045, 4.485), Layer(120, 8.05, 4.5))
    return [Layer(top_km, *(each * RADIUS_KM / (RADIUS_KM - top_km) for each in speeds)) for top_km, *speeds in whole]


def flattened(depths_km: Array, from_km: float) -> Array:
    """Return the depths in a flat earth that stand for those of the sphere, below a depth that stays as it is."""
    stretched_km = from_km + RADIUS_KM * np.log((RADIUS_KM - from_km) / (RADIUS_KM - depths_km))
    return np.where(depths_km > from_km, stretched_km, depths_km)
