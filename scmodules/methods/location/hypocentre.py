"""Fit a source to arrival times and back-azimuths on a flat map, and say how well it is known.

A source is (east, north, depth, time) in km and seconds. Several trials are fitted, which finds the mirror solutions.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from scmodules.methods.compiled import allocating, compiled, inlined
from scmodules.methods.conditioning.levels import extremes, insert_in_order, largest
from scmodules.methods.location.earth.velocity import Tables
from scmodules.methods.location.misfit import BY_P_SPEED, BY_S_SPEED, DISTANCE, RESIDUAL, SCALED, fill_rows, partners_of
from scmodules.methods.location.readings import (
    DEEPEST,
    DEPTH,
    DEPTH_SIGMA,
    EAST,
    GROUND,
    HEIGHT,
    MODEL_ERROR,
    NORTH,
    STATION,
    TIME_SIGMA,
    Earth,
    EarthModel,
    Readings,
    site_errors,
)
from scmodules.methods.location.search.uncertainty import ELLIPSE_90
from scmodules.model import Array

OUTLIER_SIGMAS = 3.0
"""The robust loss is Cauchy's: a residual of this many sigmas has half its weight."""
RIVAL_MISFIT = 6.0
"""A second minimum within this much chi-squared of the best cannot be ruled out."""
BEST_DEPTH_SIGMA = 0.7
"""Depth is solved for if the data narrow it to this share of what was known before."""
CLEARLY_BETTER = 0.5
"""The share of the misfit below the sensors at which a source is put above them."""
BURIED_KM = 0.3
"""With all sensors this far down, a source above them is worth a search of its own."""
LATERAL_S = 2.0
"""The travel time of P at which lateral changes of velocity add as much error as the site does."""
_RING = np.array([(math.sin(k * math.pi / 3 + 0.3), math.cos(k * math.pi / 3 + 0.3)) for k in range(6)])


@dataclass(frozen=True)
class Solution:
    """A fitted source with its covariance."""

    source: Array
    covariance: Array
    depth_fixed: bool
    readings: Readings
    """With infinite sigmas for what was not used."""
    note: str = ""


@inlined
def _weight(scaled: float) -> float:
    """By the robust loss."""
    return 1 / (1 + (scaled / OUTLIER_SIGMAS) ** 2)


@compiled
def _normal_equations(rows: Array, robust: bool, free_depth: bool, normal: Array) -> float:
    """With their right side as a fifth column. Return the chi-squared, or its robust likeness."""
    loss = 0.0
    normal[:] = 0.0
    for row in range(len(rows)):
        scaled = rows[row, SCALED]
        if scaled or rows[row, 0] or rows[row, 1] or rows[row, 2]:
            weight = _weight(scaled) if robust else 1.0
            loss += OUTLIER_SIGMAS**2 * math.log1p((scaled / OUTLIER_SIGMAS) ** 2) if robust else scaled**2
            slopes = rows[row, 0], rows[row, 1], rows[row, 2] * free_depth, rows[row, 3], scaled
            for i in range(4):
                for j in range(5):
                    normal[i, j] += weight * slopes[i] * slopes[j]
    return loss


@compiled
def _solve(system: Array) -> None:
    """Gauss-Jordan, in place. The first columns are positive definite, and the rest become the solutions."""
    for i in range(len(system)):
        pivot = system[i, i]
        for j in range(system.shape[1]):
            system[i, j] /= pivot
        for other in range(len(system)):
            factor = system[other, i] * (other != i)
            for j in range(system.shape[1]):
                system[other, j] -= factor * system[i, j]


def descend(
    readings: Readings,
    earth: EarthModel,
    starts: Array,
    free_depth: bool,
    robust: bool = True,
    settled_km: float = 0.002,
) -> tuple[Array, Array]:
    """Levenberg-Marquardt from each start. Return the sources and their losses."""
    sources, losses = starts.copy(), np.empty(len(starts))
    _descend(readings.matrix, *earth.for_compiled(readings.height_km), sources, free_depth, robust, settled_km, losses)
    return sources, losses


@allocating
def _descend(
    readings: Array, tables: Tables, earth: Earth, sources: Array, free_depth: bool, robust: bool, settled_km: float,
    losses: Array,
) -> None:  # fmt: skip
    """Those that may yet be the best, or its rivals, go on until they have settled."""
    count, partners, trial = readings.shape[1], partners_of(readings), np.empty(4)
    rows, found, system = np.zeros((2 * count + 1, SCALED + 1)), np.empty((3, count)), np.empty((4, 5))
    normals, damping, moving = np.empty((len(sources), 4, 5)), np.empty(len(sources)), np.empty(len(sources))
    shallowest_km = min(-largest(readings[GROUND], 0, count, -np.inf), earth[DEPTH])
    for k in range(len(sources)):
        fill_rows(readings, tables, earth, sources[k], partners, rows, found)
        losses[k], damping[k] = _normal_equations(rows, robust, free_depth, normals[k]), 1e-3
    for _ in range(40):
        least = np.inf
        for k in range(len(sources)):
            size, moved_km = (normals[k, 0, 0] + normals[k, 1, 1]) * damping[k] + 1e-9, 0.0
            for i in range(4):
                for j in range(5):
                    system[i, j] = normals[k, i, j] + size * (i == j)
            _solve(system)
            for i in range(4):
                trial[i] = sources[k, i] + system[i, 4]
                if i == 2 and free_depth:
                    trial[i] = min(max(trial[i], shallowest_km), earth[DEEPEST])
                moved_km = max(moved_km, abs(trial[i] - sources[k, i]))
            fill_rows(readings, tables, earth, trial, partners, rows, found)
            loss = _normal_equations(rows, robust, free_depth, system)
            moving[k] = moved_km > settled_km and abs(losses[k] - loss) > 1e-3 * losses[k]
            damping[k] *= 0.2 if loss <= losses[k] else 8.0
            if loss <= losses[k]:
                losses[k] = loss
                for i in range(4):
                    sources[k, i] = trial[i]
                    for j in range(5):
                        normals[k, i, j] = system[i, j]
            least = min(least, losses[k])
        going = False
        for k in range(len(sources)):
            going |= moving[k] > 0 and losses[k] < least + 5 * RIVAL_MISFIT
        if not going:
            break


def timed(readings: Readings, earth: EarthModel, epicentres: Array) -> Array:
    """Sources at those epicentres and the default depth, each with the origin time that suits it."""
    sources = np.zeros((len(epicentres), 4))
    sources[:, :2], sources[:, 2] = epicentres, earth.depth_km
    _time_sources(readings.matrix, *earth.for_compiled(readings.height_km), sources)
    return sources


@allocating
def _time_sources(readings: Array, tables: Tables, earth: Earth, sources: Array) -> None:
    """By the median of the residuals that are used, or of all if none is."""
    count, partners = readings.shape[1], partners_of(readings)
    rows, found, ordered = np.zeros((2 * count + 1, SCALED + 1)), np.empty((3, count)), np.empty(count)
    none_used = extremes(readings[TIME_SIGMA])[1] == np.inf
    for k in range(len(sources)):
        fill_rows(readings, tables, earth, sources[k], partners, rows, found)
        used = 0
        for i in range(count):
            if none_used or readings[TIME_SIGMA, i] < np.inf:
                used = insert_in_order(ordered, used, found[RESIDUAL, i])
        sources[k, 3] = (ordered[(used - 1) // 2] + ordered[used // 2]) / 2


def fit(readings: Readings, earth: EarthModel, epicentres: Array, robust: bool = True) -> Solution:
    """The best source from those starting points and from a ring of others. Its errors take in any rival."""
    first = int(readings.time_s.argmin())
    centre = np.array([readings.east_km[first], readings.north_km[first]])
    reach_km = max(float(np.hypot(*(epicentres[0] - centre))), 0.1) if len(epicentres) else 20.0
    ring = centre + reach_km * _RING
    sources, losses = descend(
        readings, earth, timed(readings, earth, np.concatenate((epicentres, ring))), False, robust
    )
    best = sources[losses.argmin()]
    times = int(np.count_nonzero(np.isfinite(readings.time_sigma_s)))
    if not earth.depth_sigma_km or times < 4:
        solution = assess(readings, earth, best, True, robust)
    else:
        # The data alone if they can tell the depth, else the data and the default together.
        for trial in (earth, replace(earth, depth_pull=1 / earth.depth_sigma_km))[times == 4 :]:
            solution = _with_free_depth(readings, trial, best, robust)
            if solution.covariance[2, 2] < (BEST_DEPTH_SIGMA * earth.depth_sigma_km) ** 2:
                break
    rivals = sources[losses < losses.min() + RIVAL_MISFIT, :2] - best[:2]
    return widened(solution, rivals[np.hypot(*rivals.T).argmax()])


def _with_free_depth(readings: Readings, earth: EarthModel, start: Array, robust: bool) -> Solution:
    """Buried sensors may have the source above them. If its mirror image below fits too, the error holds both."""
    depths_km = [start[2]]
    if (readings.ground_km - readings.height_km).max() > BURIED_KM:
        depths_km.append(-(readings.ground_km.max() + 3 * readings.height_km.mean()) / 4)
    starts = np.array([(*start[:2], depth_km, start[3]) for depth_km in depths_km])
    sources, losses = descend(readings, earth, starts, True, robust)
    best = int(losses[-1] < losses[0] * CLEARLY_BETTER - 1e-6)
    solution = assess(readings, earth, sources[best], False, robust)
    if len(losses) > 1 and losses[1 - best] * CLEARLY_BETTER <= losses[best] + 1e-6:
        solution.covariance[2, 2] += (sources[0, 2] - sources[1, 2]) ** 2 / 4
    return solution


def widened(solution: Solution, to_rival_km: Array) -> Solution:
    """With an ellipse that also holds a rival epicentre at that offset."""
    covariance, (x, y) = solution.covariance.copy(), to_rival_km.tolist()
    (east, both), (_, north) = covariance[:2, :2].tolist()
    if x * x * north - 2 * x * y * both + y * y * east > ELLIPSE_90**2 * max(east * north - both * both, 0.0):
        covariance[:2, :2] += np.outer(to_rival_km, to_rival_km) / 2
    return replace(solution, covariance=covariance)


def assess(readings: Readings, earth: EarthModel, source: Array, depth_fixed: bool, robust: bool = False) -> Solution:
    """The errors of a source: those of the data, of the model, and of a depth that was fixed."""
    covariance, (tables, own) = np.zeros((4, 4)), earth.for_compiled(readings.height_km)
    _assess(readings.matrix, tables, own, float(earth.model.top.vp_km_s), source, depth_fixed, robust, covariance)
    return Solution(source, covariance, depth_fixed, readings)


@allocating
def _assess(
    readings: Array, tables: Tables, earth: Earth, vp_km_s: float, source: Array, depth_fixed: bool, robust: bool,
    covariance: Array,
) -> None:  # fmt: skip
    """The system's right sides give the normal matrix's inverse, and the shift by each error that all readings share:
    of the two speeds, of their change to the east and to the north, and of the depth. Those do not average out."""
    count = readings.shape[1]
    rows, found, system = np.zeros((2 * count + 1, SCALED + 1)), np.empty((3, count)), np.zeros((4, 13))
    fill_rows(readings, tables, earth, source, partners_of(readings), rows, found)
    high, low = extremes(readings[STATION])
    squares, spare = 0.0, depth_fixed - 4
    for number in range(len(rows)):
        row = rows[number]
        weight = _weight(row[SCALED]) if robust and abs(row[SCALED]) > OUTLIER_SIGMAS else 1.0
        squares, spare = (
            squares + weight * row[SCALED] ** 2,
            spare + (row[0] != 0 or row[1] != 0 or row[2] != 0 or row[3] != 0),
        )
        east = north = 0.0
        if number < count and high > low:  # one path has no sides
            east, north = _lateral_errors(readings, number, earth, vp_km_s, source, found[DISTANCE, number], row)
        speeds = earth[MODEL_ERROR] * row[BY_P_SPEED], earth[MODEL_ERROR] * row[BY_S_SPEED]
        shared = speeds[0], speeds[1], east, north, row[2] * earth[DEPTH_SIGMA] * depth_fixed
        slopes = row[0], row[1], 0.0 if depth_fixed else row[2], row[3]
        for i in range(4):
            for j in range(4):
                system[i, j] += weight * slopes[i] * slopes[j]
            for j in range(5):
                system[i, 8 + j] += weight * slopes[i] * shared[j]
    for i in range(4):
        system[i, i], system[i, 4 + i] = system[i, i] + 1e-8, not (i == 2 and depth_fixed)
    _solve(system)
    # Residuals larger than their sigmas allow show that the sigmas are too small.
    inflation = max((squares + 4) / (max(spare, 0) + 4), 1.0)
    for i in range(4):
        for j in range(4):
            covariance[i, j] = inflation * system[i, 4 + j]
            for k in range(8, 13):
                covariance[i, j] += system[i, k] * system[j, k]
    _add_curvature(covariance, source, readings, found[DISTANCE])


@inlined
def _lateral_errors(
    readings: Array, pick: int, earth: Earth, vp_km_s: float, source: Array, distance_km: float, row: Array
) -> tuple[float, float]:
    """Of a scaled residual, if the rock is faster to the east of the source than to the west; and north and south.

    That moves the epicentre and leaves no residual to show it. It grows as the root of the path, since a long path
    crosses fast and slow rock alike. Station corrections take it up, as they do the site error.
    """
    p_travel_s = math.hypot(distance_km, source[2] + readings[HEIGHT, pick]) / vp_km_s
    share = site_errors(readings, pick, earth)[0] / math.sqrt(LATERAL_S * p_travel_s)
    size = share * (row[BY_P_SPEED] + row[BY_S_SPEED]) / distance_km
    return size * (source[0] - readings[EAST, pick]), size * (source[1] - readings[NORTH, pick])


@compiled
def _add_curvature(covariance: Array, source: Array, readings: Array, distances_km: Array) -> None:
    """A source that is loose sideways slides along a circle around the stations, not along its tangent."""
    nearest = 0
    for i in range(len(distances_km)):
        nearest = i if distances_km[i] < distances_km[nearest] else nearest
    km = distances_km[nearest]
    x, y = outward = (source[0] - readings[EAST, nearest]) / km, (source[1] - readings[NORTH, nearest]) / km
    sideways = y * y * covariance[0, 0] - 2 * x * y * covariance[0, 1] + x * x * covariance[1, 1]
    sag_km = min(sideways / km, 2 * km)
    for i in range(2):
        for j in range(2):
            covariance[i, j] += 0.5 * sag_km**2 * outward[i] * outward[j] + 1e-10 * (i == j)
