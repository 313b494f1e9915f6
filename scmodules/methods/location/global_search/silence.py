"""What it says of a source that some stations picked it and others did not.

A source is seen out to some distance that depends on its size, which we do not know. So the chance of the pattern
is averaged over such distances, and over how many of the stations in range are good enough to pick at all. Five
neighbours among two hundred stations speak for a source between them, and five scattered ones for no source at all.
"""

import math

import numpy as np

from scmodules.methods.compiled import allocating
from scmodules.methods.conditioning.levels import extremes
from scmodules.methods.vector_math import log_of_positive
from scmodules.methods.vectors import four, store4, vector_of
from scmodules.model import Array

STEEPNESS = 5
"""The power of the distance by which the odds of a pick fall at the edge of the range."""
_RANGES = (0.7, 1.0, 1.5, 3.0)
"""As multiples of the farthest station that picked."""
_PICKING = (0.95, 0.7, 0.35, 0.1)
_WORKING = (1.0, 0.2, 0.0)
"""The share of the stations that have not been heard from. An inventory holds many that are closed or not bound."""


@allocating
def log_chance(picked_km: Array, silent_km: Array, silent_heard: Array) -> float:
    """From the path lengths to the stations that picked, and to those that did not."""
    if not len(picked_km):
        return 0.0
    picking, logs, count = vector_of(_PICKING), np.empty(len(_RANGES) * len(_WORKING) * len(_PICKING)), 0
    for share in _RANGES:
        range_km, of_picked = share * extremes(picked_km)[0] + 1e-6, four(0.0)
        for km in picked_km:
            of_picked += log_of_positive(picking / (1 + (km / range_km) ** STEEPNESS))
        for working in _WORKING:
            total, product = of_picked, four(1.0)
            for i, km in enumerate(silent_km):
                product *= 1 - picking * ((1.0 if silent_heard[i] else working) / (1 + (km / range_km) ** STEEPNESS))
                if i % 128 == 127:  # before it can underflow
                    total, product = total + log_of_positive(product), four(1.0)
            store4(logs, 4 * count, total + log_of_positive(product))
            count += 1
    top, chance = extremes(logs)[0], 0.0
    for value in logs:
        chance += math.exp(value - top)
    return top + math.log(chance / logs.size)
