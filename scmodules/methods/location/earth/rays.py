"""Travel times through flat layers of constant velocity: the direct ray and the head waves."""

import math

import numpy as np

from scmodules.methods.compiled import compiled
from scmodules.model import Array

FIRST, DIRECT, CRUSTAL, MANTLE = range(4)
"""The branches: the earliest arrival, the direct ray, the earliest above the Moho, and the earliest beneath it."""
RAYS = 96
"""A fan of this many gives the direct ray's time to a part in 30,000."""


@compiled
def branch_times(
    tops_km: Array, speeds_km_s: Array, moho: int, depth_km: float, receiver_km: float, distances_km: Array
) -> Array:
    """Return the times of each branch at those distances. `moho` is the number of the mantle's first layer.

    From a source in the mantle, all four are the earliest arrival. Short of its critical distance, the mantle's branch
    follows the line of its head wave.
    """
    upper_km = min(depth_km, receiver_km)
    lower_km = max(depth_km, receiver_km)
    times_s = np.empty((4, len(distances_km)))
    times_s[DIRECT] = _direct_times(_thicknesses(tops_km, upper_km, lower_km), speeds_km_s, distances_km)
    times_s[CRUSTAL] = times_s[DIRECT]
    times_s[FIRST] = times_s[DIRECT]
    times_s[MANTLE] = np.inf
    fastest_km_s = 0.0
    for layer in range(len(tops_km)):
        is_refractor = tops_km[layer] >= lower_km and speeds_km_s[layer] > fastest_km_s
        if layer + 1 == len(tops_km) or tops_km[layer + 1] > upper_km:
            fastest_km_s = max(fastest_km_s, speeds_km_s[layer])
        if not is_refractor:
            continue
        legs_km = _thicknesses(tops_km, upper_km, tops_km[layer]) + _thicknesses(tops_km, lower_km, tops_km[layer])
        slowness = 1 / speeds_km_s[layer]
        delay_s, critical_km = _delay_and_distance(legs_km, speeds_km_s, slowness)
        for i, distance_km in enumerate(distances_km):
            head_s = delay_s + slowness * distance_km
            if layer >= moho and (distance_km >= critical_km or times_s[MANTLE, i] == np.inf):
                times_s[MANTLE, i] = min(times_s[MANTLE, i], head_s)
            if distance_km >= critical_km:
                times_s[FIRST, i] = min(times_s[FIRST, i], head_s)
                if layer < moho:
                    times_s[CRUSTAL, i] = times_s[FIRST, i]
    if lower_km > tops_km[moho]:
        for branch in (DIRECT, CRUSTAL, MANTLE):
            times_s[branch] = times_s[FIRST]
    return times_s


@compiled
def _thicknesses(tops_km: Array, upper_km: float, lower_km: float) -> Array:
    """Return how much of each layer lies between those depths."""
    thicknesses_km = np.empty(len(tops_km))
    for layer in range(len(tops_km)):
        bottom_km = tops_km[layer + 1] if layer + 1 < len(tops_km) else np.inf
        thicknesses_km[layer] = max(min(bottom_km, lower_km) - max(tops_km[layer], upper_km), 0.0)
    return thicknesses_km


@compiled
def _delay_and_distance(legs_km: Array, speeds_km_s: Array, slowness: float) -> tuple[float, float]:
    """Return the delay time tau, and the distance, of the ray of that horizontal slowness through those legs."""
    delay_s = 0.0
    distance_km = 0.0
    for layer in range(len(legs_km)):
        if legs_km[layer] > 0:
            vertical = math.sqrt(max(1 / speeds_km_s[layer] ** 2 - slowness**2, 1e-18))
            delay_s += legs_km[layer] * vertical
            distance_km += legs_km[layer] * slowness / vertical
    return delay_s, distance_km


@compiled
def _direct_times(legs_km: Array, speeds_km_s: Array, distances_km: Array) -> Array:
    """Return the direct ray's times. Each is the largest of p x + tau(p) over all rays, so a fan of them will do."""
    fastest_km_s = 0.0
    for layer in range(len(legs_km)):
        if legs_km[layer] > 0:
            fastest_km_s = max(fastest_km_s, speeds_km_s[layer])
    times_s = np.hypot(distances_km, legs_km.sum()) / fastest_km_s  # exact within one layer
    for ray in range(RAYS):
        slowness = math.sin(ray * math.pi / 2 / (RAYS - 1)) / fastest_km_s
        delay_s, _ = _delay_and_distance(legs_km, speeds_km_s, slowness)
        for i in range(len(distances_km)):
            time_s = delay_s + slowness * distances_km[i]
            times_s[i] = time_s if time_s > times_s[i] else times_s[i]
    return times_s
