"""Fit a source to arrival times and back-azimuths on a flat map, and say how well it is known.

A source is (east, north, depth, time) in km and seconds. Several trials are fitted, which finds the mirror solutions.
Only the published methods of `locators` use this; the default method is in `search`.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from scmodules.methods.location.misfit import Misfit, misfit
from scmodules.methods.location.readings import EarthModel, Readings
from scmodules.methods.location.search.uncertainty import ELLIPSE_90
from scmodules.model import Array

MOST_STEPS = 40
SETTLED_KM = 0.002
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
    """The readings, with infinite sigmas for what was not used."""
    note: str = ""


def descend(readings: Readings, earth: EarthModel, starts: Array, free_depth: bool) -> tuple[Array, Array]:
    """Descend from each start by Levenberg and Marquardt's method. Return the sources and their chi-squared."""
    sources, losses = zip(*(_descend(readings, earth, start, free_depth) for start in starts))
    return np.array(sources), np.array(losses)


def _descend(readings: Readings, earth: EarthModel, source: Array, free_depth: bool) -> tuple[Array, float]:
    shallowest_km = min(-readings.ground_km.max(), earth.depth_km)
    best = misfit(readings, earth, source)
    damping = 1e-3
    for _ in range(MOST_STEPS):
        derivatives = best.derivatives * (1, 1, free_depth, 1)
        normal = derivatives.T @ derivatives
        damped = normal + ((normal[0, 0] + normal[1, 1]) * damping + 1e-9) * np.eye(4)
        trial = source + np.linalg.solve(damped, derivatives.T @ best.residuals)
        if free_depth:
            trial[2] = min(max(trial[2], shallowest_km), earth.deepest_km)
        found = misfit(readings, earth, trial)
        has_settled = np.abs(trial - source).max() <= SETTLED_KM or abs(best.loss - found.loss) <= 1e-4 * best.loss
        if found.loss <= best.loss:
            source = trial
            best = found
            damping *= 0.2
        else:
            damping *= 8
        if has_settled:
            break
    return source, best.loss


def timed(readings: Readings, earth: EarthModel, epicentres: Array) -> Array:
    """Return sources at those epicentres and the default depth, each with the median origin time of the picks."""
    sources = np.array([(*epicentre, earth.depth_km, 0.0) for epicentre in epicentres])
    used = np.isfinite(readings.time_sigma_s)
    for source in sources:
        residuals_s = misfit(readings, earth, source).time_residuals_s
        source[3] = np.median(residuals_s[used] if used.any() else residuals_s)
    return sources


def fit(readings: Readings, earth: EarthModel, epicentres: Array) -> Solution:
    """Return the best source from those starting points and from a ring of others. Its errors take in any rival."""
    first = int(readings.time_s.argmin())
    centre = np.array([readings.east_km[first], readings.north_km[first]])
    reach_km = max(float(np.hypot(*(epicentres[0] - centre))), 0.1) if len(epicentres) else 20.0
    ring = centre + reach_km * _RING
    sources, losses = descend(readings, earth, timed(readings, earth, np.concatenate((epicentres, ring))), False)
    best = sources[losses.argmin()]
    times = int(np.count_nonzero(np.isfinite(readings.time_sigma_s)))
    if not earth.depth_sigma_km or times < 4:
        solution = assess(readings, earth, best, True)
    else:
        # The data alone if they can tell the depth, else the data and the default together.
        pulled = replace(earth, depth_pull=1 / earth.depth_sigma_km)
        for trial in (earth, pulled) if times > 4 else (pulled,):
            solution = _with_free_depth(readings, trial, best)
            if solution.covariance[2, 2] < (BEST_DEPTH_SIGMA * earth.depth_sigma_km) ** 2:
                break
    rivals = sources[losses < losses.min() + RIVAL_MISFIT, :2] - best[:2]
    return widened(solution, rivals[np.hypot(*rivals.T).argmax()])


def _with_free_depth(readings: Readings, earth: EarthModel, start: Array) -> Solution:
    """Fit the depth too.

    Buried sensors may have the source above them. If its mirror image below fits too, the error holds both.
    """
    depths_km = [start[2]]
    if (readings.ground_km - readings.height_km).max() > BURIED_KM:
        depths_km.append(-(readings.ground_km.max() + 3 * readings.height_km.mean()) / 4)
    starts = np.array([(*start[:2], depth_km, start[3]) for depth_km in depths_km])
    sources, losses = descend(readings, earth, starts, True)
    best = int(losses[-1] < losses[0] * CLEARLY_BETTER - 1e-6)
    solution = assess(readings, earth, sources[best], False)
    if len(losses) > 1 and losses[1 - best] * CLEARLY_BETTER <= losses[best] + 1e-6:
        solution.covariance[2, 2] += (sources[0, 2] - sources[1, 2]) ** 2 / 4
    return solution


def widened(solution: Solution, to_rival_km: Array) -> Solution:
    """Return the solution with an ellipse that also holds a rival epicentre at that offset."""
    covariance = solution.covariance.copy()
    x, y = to_rival_km.tolist()
    (east, both), (_, north) = covariance[:2, :2].tolist()
    if x * x * north - 2 * x * y * both + y * y * east > ELLIPSE_90**2 * max(east * north - both * both, 0.0):
        covariance[:2, :2] += np.outer(to_rival_km, to_rival_km) / 2
    return replace(solution, covariance=covariance)


def assess(readings: Readings, earth: EarthModel, source: Array, depth_fixed: bool) -> Solution:
    """Give a source its errors: those of the data, of the model, and of a depth that was fixed."""
    found = misfit(readings, earth, source)
    derivatives = found.derivatives * (1, 1, not depth_fixed, 1)
    inverse = np.linalg.inv(derivatives.T @ derivatives + 1e-8 * np.eye(4))
    if depth_fixed:
        inverse[2, 2] = 0.0
    # Residuals larger than their sigmas allow show that the sigmas are too small.
    freedom = max(int(found.derivatives.any(axis=1).sum()) - (3 if depth_fixed else 4), 0)
    inflation = max((found.loss + 4) / (freedom + 4), 1.0)
    shifts = inverse @ derivatives.T @ _shared_errors(readings, earth, source, found, depth_fixed)
    covariance = inflation * inverse + shifts @ shifts.T
    covariance[:2, :2] += _curvature(covariance, source, readings, found.distances_km)
    return Solution(source, covariance, depth_fixed, readings)


def _shared_errors(readings: Readings, earth: EarthModel, source: Array, found: Misfit, depth_fixed: bool) -> Array:
    """Return a column for each error that all readings share, and that therefore does not average out.

    They are the errors of the two speeds; of rock that is faster to the east of the source than to the west, or to the
    north; and of a fixed depth. The lateral ones grow as the root of the path, which crosses fast and slow rock alike.
    """
    count = len(readings.wave)
    errors = np.zeros((len(found.derivatives), 5))
    errors[:count, :2] = earth.model_error * found.by_speeds
    if np.ptp(readings.station):  # one path has no sides
        p_travel_s = np.hypot(found.distances_km, source[2] + readings.height_km) / earth.model.top.vp_km_s
        shares = earth.site_errors_s(readings) / np.sqrt(LATERAL_S * p_travel_s)
        sizes = shares * found.by_speeds.sum(axis=1) / found.distances_km
        errors[:count, 2] = sizes * (source[0] - readings.east_km)
        errors[:count, 3] = sizes * (source[1] - readings.north_km)
    if depth_fixed:
        errors[:, 4] = earth.depth_sigma_km * found.derivatives[:, 2]
    return errors


def _curvature(covariance: Array, source: Array, readings: Readings, distances_km: Array) -> Array:
    """Return what must be added because a loose source slides along a circle round the stations, not its tangent."""
    nearest = distances_km.argmin()
    distance_km = distances_km[nearest]
    outward = (source[:2] - (readings.east_km[nearest], readings.north_km[nearest])) / distance_km
    sideways = np.array([outward[1], -outward[0]])
    sag_km = min(sideways @ covariance[:2, :2] @ sideways / distance_km, 2 * distance_km)
    return 0.5 * sag_km**2 * np.outer(outward, outward) + 1e-10 * np.eye(2)
