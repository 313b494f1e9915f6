"""What it says of a source that some stations picked it and others did not.

A source is seen out to some distance that depends on its size, which we do not know. So the chance of the pattern
is averaged over such distances, and over how many of the stations in range are good enough to pick at all. Five
neighbours among two hundred stations speak for a source between them, and five scattered ones for no source at all.
"""

import numpy as np

from scmodules.model import Array

STEEPNESS = 5
"""The power of the distance by which the odds of a pick fall at the edge of the range."""
_RANGES = np.array([0.7, 1.0, 1.5, 3.0])[:, None, None, None]
"""As multiples of the farthest station that picked."""
_PICKING = np.array([0.95, 0.7, 0.35, 0.1])[:, None, None]
_WORKING = np.array([1.0, 0.2, 0.0])[:, None]
"""The share of the stations that have not been heard from. An inventory holds many that are closed or not bound."""


def log_chance(picked_km: Array, silent_km: Array, silent_heard: Array) -> float:
    """From the path lengths to the stations that picked, and to those that did not."""
    if not len(picked_km):
        return 0.0
    picked, silent = (
        _PICKING / (1 + (km / (_RANGES * picked_km.max() + 1e-6)) ** STEEPNESS) for km in (picked_km, silent_km)
    )
    logs = np.log(picked).sum(axis=-1) + np.log1p(-silent * np.where(silent_heard, 1.0, _WORKING)).sum(axis=-1)
    return float(logs.max() + np.log(np.exp(logs - logs.max()).mean()))
