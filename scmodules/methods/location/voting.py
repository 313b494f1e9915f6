"""Which trial source around one P pick most of the other picks agree with, and which picks those are."""

import math

import numpy as np

from scmodules.methods.compiled import allocating, compiled, inlined
from scmodules.methods.location.earth.velocity import Tables, travel
from scmodules.methods.location.misfit import DISTANCE, RESIDUAL, SCALED, VARIANCE, fill_rows
from scmodules.methods.location.readings import (
    BACKAZIMUTH,
    BACKAZIMUTH_SIGMA,
    DEPTH,
    DEPTH_SIGMA,
    EAST,
    HEIGHT,
    MODEL_ERROR,
    NORTH,
    STATION,
    TIME,
    TIME_SIGMA,
    WAVE,
    Earth,
    site_errors,
)
from scmodules.methods.vector_math import log_of_positive
from scmodules.methods.vectors import Vector, any_lane, lane, larger, load8, single, smaller, sqrt, store8, where
from scmodules.model import Array

CHANCE_S = 8.0
"""A time counts for the log of this over its sigma: roughly, against the odds of an unrelated pick being there."""
MOST_SIGMAS = 3.2
RING_TRIALS, CIRCLE_TRIALS = 36, 12
_RADII = 0.62 ** np.arange(9, -1, -1)
_SINES, _COSINES = (turn(np.arange(RING_TRIALS) * math.tau / RING_TRIALS) for turn in (np.sin, np.cos))


@compiled
def ring_of(tables: Tables, earth: Earth, slower_s_km: float, delay_s: float, height_km: float) -> tuple[float, float]:
    """The distance at which S-P is that long, and the depth: the default, unless the source cannot be that deep.

    `slower_s_km` is by how much S is slower than P in the top layer.
    """
    path_km, depth_km = delay_s / slower_s_km, earth[DEPTH]
    if earth[DEPTH_SIGMA] and path_km < 1.05 * (depth_km + height_km):
        depth_km = 0.8 * path_km - height_km
    near, far, step_km = 0, 80, path_km / 40
    while far - near > 1:
        middle = (near + far) // 2
        near, far = (
            (middle, far) if _s_p_s(tables, middle * step_km, depth_km, height_km) <= delay_s else (near, middle)
        )
    least, most = (
        _s_p_s(tables, near * step_km, depth_km, height_km),
        _s_p_s(tables, far * step_km, depth_km, height_km),
    )
    share = min(max((delay_s**2 - least**2) / (most**2 - least**2), 0.0), 1.0) if most > least else 0.0
    return step_km * math.sqrt(near**2 + share * (far**2 - near**2)), depth_km


@compiled
def _s_p_s(tables: Tables, distance_km: float, depth_km: float, height_km: float) -> float:
    return (
        travel(tables, 1.0, distance_km, depth_km, height_km)[0]
        - travel(tables, 0.0, distance_km, depth_km, height_km)[0]
    )


@inlined
def _add_circle(trials: Array, count: int, radius_km: float, depth_km: float, points: int, blur: float) -> int:
    for k in range(points):
        turn, at = k * (RING_TRIALS // points), count + k
        trials[0, at], trials[1, at], trials[2, at] = radius_km * _SINES[turn], radius_km * _COSINES[turn], depth_km
        trials[4, at] = blur * radius_km + 0.1 * abs(depth_km)
    return count + points


@allocating
def vote(
    readings: Array, tables: Tables, earth: Earth, slower_s_km: float, farthest_km: float, height_km: float,
    delays_s: Array, best: Array,
) -> float:  # fmt: skip
    """Return the best score, and put its source and the size of its cell in `best`.

    The readings are on the seed's map, in the order of station and wave. With an S at one of `delays_s` after the seed,
    the origin time is known, and the trials are on a ring.
    """
    width = (len(delays_s) * RING_TRIALS + len(_RADII) * CIRCLE_TRIALS + 7) // 8 * 8
    trials, count, most = np.zeros((5, width)), 0, -1.0
    for delay_s in delays_s:
        radius_km, depth_km = ring_of(tables, earth, slower_s_km, delay_s, height_km)
        if radius_km <= farthest_km:
            count = _add_circle(trials, count, radius_km, depth_km, RING_TRIALS, 0.06)
    if not count or readings.shape[1] > 2:
        for share in _RADII:
            count = _add_circle(trials, count, share * farthest_km, earth[DEPTH], CIRCLE_TRIALS, 0.2)
    for first in range(0, count, 8):
        east, north = single(load8(trials, first)), single(load8(trials, width + first))
        depth_km8, cell_km = single(load8(trials, 2 * width + first)), single(load8(trials, 4 * width + first))
        origin_s = 0.0 - travel(tables, 0.0, sqrt(east * east + north * north), depth_km8, height_km)[0]
        store8(trials, 3 * width + first, origin_s)
        score = of_slot = 0.0 * east
        for i in range(readings.shape[1]):
            if i and (readings[STATION, i] != readings[STATION, i - 1] or readings[WAVE, i] != readings[WAVE, i - 1]):
                score, of_slot = score + of_slot, 0.0 * east
            gain = _gain(readings, i, tables, earth, farthest_km, (east, north, depth_km8, origin_s, cell_km))
            of_slot = larger(gain, of_slot)
        for k in range(min(count - first, 8)):
            if lane(score + of_slot, k) > most:
                most = lane(score + of_slot, k)
                for row in range(5):
                    best[row] = trials[row, first + k]
    return most


@inlined
def _gain(
    readings: Array, i: int, tables: Tables, earth: Earth, farthest_km: float, trials: tuple[Vector, ...]
) -> Vector:
    east, north, depth_km, origin_s, cell_km = trials
    east, north, wave = east - readings[EAST, i], north - readings[NORTH, i], readings[WAVE, i]
    within = east * east + north * north <= farthest_km**2
    if not any_lane(within):
        return 0.0 * east
    distance_km = sqrt(east * east + north * north)
    travel_s, slope, _ = travel(tables, wave, distance_km, depth_km, readings[HEIGHT, i])
    # A trial stands for its whole cell, which matters less the nearer a station is to the seed's.
    blur_s = slope * (
        smaller(cell_km, 0.3 * math.sqrt(readings[EAST, i] ** 2 + readings[NORTH, i] ** 2)) + 0.4 * wave * cell_km
    )
    model_s, residual_s = earth[MODEL_ERROR] * travel_s, readings[TIME, i] - origin_s - travel_s
    variance = (
        readings[TIME_SIGMA, i] ** 2 + site_errors(readings, i, earth)[1] ** 2 + model_s * model_s + blur_s * blur_s
    )
    gain = 0.5 * (math.log(CHANCE_S**2 / math.tau) - log_of_positive(variance) - residual_s * residual_s / variance)
    counts = within & (gain > 0.0)
    if readings[BACKAZIMUTH_SIGMA, i] < np.inf and any_lane(counts):
        towards = east * math.sin(readings[BACKAZIMUTH, i]) + north * math.cos(readings[BACKAZIMUTH, i])
        gain += larger(4 * towards / (distance_km + 1e-9) - 2.5, -0.5)
    return where(counts, gain, 0.0)


@allocating
def fitting(readings: Array, tables: Tables, earth: Earth, source: Array, blur_s: float, farthest_km: float) -> Array:
    """For each station and wave, the pick that suits the source best, if any does."""
    count, kept = readings.shape[1], 0
    rows, found, costs = np.zeros((2 * count + 1, SCALED + 1)), np.empty((3, count)), np.empty(count)
    chosen = np.empty(count, np.int64)
    for i in range(count):
        chosen[i] = -1
    fill_rows(readings, tables, earth, source, chosen, rows, found)
    for i in range(count):
        square = found[RESIDUAL, i] ** 2 / (found[VARIANCE, i] + (blur_s * (1 + 0.7 * readings[WAVE, i])) ** 2)
        is_near = square < MOST_SIGMAS**2 and found[DISTANCE, i] <= farthest_km
        costs[i] = square - (readings[BACKAZIMUTH_SIGMA, i] < np.inf) if is_near else np.inf
    for i in range(count):
        is_best = costs[i] < np.inf
        for j in range(count if is_best else 0):
            if readings[STATION, j] == readings[STATION, i] and readings[WAVE, j] == readings[WAVE, i]:
                is_best &= not (costs[j] < costs[i] or (costs[j] == costs[i] and j < i))
        if is_best:
            chosen[kept], kept = i, kept + 1
    return chosen[:kept]
