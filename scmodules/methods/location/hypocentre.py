"""Fit a source to arrival times and back-azimuths on a flat map, and say how well it is known.

A source is (east, north, depth, time) in km and seconds. Several trial sources are fitted side by side as the rows
of one array, which costs little more than one and finds the mirror solutions.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from scmodules.methods.location.earth.velocity import VelocityModel
from scmodules.model import Array

OUTLIER_SIGMAS = 3.0
"""The robust loss is Cauchy's: a residual of this many sigmas has half its weight."""
RIVAL_MISFIT = 6.0
"""A second minimum within this much chi-squared of the best cannot be ruled out."""
BEST_DEPTH_SIGMA = 0.7
"""Depth is solved for if the data narrow it to this share of what was known before."""
S_SITE_FACTOR = 3.0
"""Sediments slow S far more than they slow P."""
CLEARLY_BETTER = 0.5
"""The share of the misfit below the sensors at which a source is put above them."""
SEA_KM = 0.5
"""No dry land lies this far below sea level."""
BURIED_KM = 0.3
"""With all sensors this far down, a source above them is worth a search of its own."""
LATERAL_S = 2.0
"""The travel time of P at which lateral changes of velocity add as much error as the site does."""
ELLIPSE_90 = math.sqrt(-2 * math.log(0.1))


class Readings(NamedTuple):
    """One entry a pick. An infinite sigma leaves a time or a direction out."""

    station: Array
    east_km: Array
    north_km: Array
    height_km: Array
    wave: Array
    time_s: Array
    time_sigma_s: Array
    backazimuth: Array
    """In radians, clockwise from the map's north."""
    backazimuth_sigma: Array
    ground_km: Array
    """The height of the ground or the sea floor over each sensor."""
    site_error_s: Array
    """For a station with corrections, what they leave of the earth model's site error. NaN for any other."""

    def take(self, which: Array | list[int]) -> "Readings":
        return Readings(*(column[which] for column in self))


@dataclass(frozen=True)
class EarthModel:
    """A velocity model with its errors, and what is known of depths beforehand."""

    model: VelocityModel
    model_error: float
    """The share of a travel time by which the model may be wrong."""
    site_error_s: float
    """By how much the ground under a station may delay P. """
    depth_km: float
    depth_sigma_km: float
    """What is known of the depth without any data. 0 fixes it."""
    deepest_km: float
    depth_pull: float = 0.0
    """One over the sigma with which the default depth counts as a datum."""

    def under(self, readings: Readings) -> "EarthModel":
        """With the default depth beneath the sea floor, if it would be in the water and may be changed."""
        floor_km = -float(readings.ground_km.max())
        if self.depth_sigma_km and floor_km > SEA_KM and self.depth_km < floor_km + 1:
            return replace(self, depth_km=floor_km + self.depth_sigma_km)
        return self

    def at_typical_sites(self) -> "EarthModel":
        """The site error is set so that a station on deep sediment cannot drag a fit. Most sites have half of it."""
        return replace(self, site_error_s=self.site_error_s / 2)

    def site_errors_s(self, readings: Readings) -> Array:
        """On P, at each reading's station."""
        return np.where(np.isnan(readings.site_error_s), self.site_error_s, readings.site_error_s)

    @staticmethod
    def site_sigma_s(wave: Array, error_s: Array) -> Array:
        return error_s * (1 + (S_SITE_FACTOR - 1) * wave)


class Misfit(NamedTuple):
    """For each trial source, by reading."""

    time_s: Array
    time_sigma_s: Array
    backazimuth: Array
    distance_km: Array
    scaled: Array
    """Residuals over their sigmas: the times', the directions', and last the depth's from its default."""
    slopes: Array
    """Of the scaled predictions, by each of the four unknowns."""
    by_speeds: Array
    """The same, by the share by which P and S are slower than the model."""


@dataclass(frozen=True)
class Solution:
    """A fitted source with its covariance."""

    source: Array
    covariance: Array
    depth_fixed: bool
    readings: Readings
    """With infinite sigmas for what was not used."""
    note: str = ""

    def ellipse(self) -> tuple[float, float, float]:
        """The semi-axes in km of the 90% ellipse, and the longer one's angle from the map's north in degrees."""
        variances, axes = np.linalg.eigh(self.covariance[:2, :2])
        minor_km, major_km = ELLIPSE_90 * np.sqrt(np.maximum(variances, 0.0))
        return float(major_km), float(minor_km), math.degrees(math.atan2(axes[0, 1], axes[1, 1]))


def misfit(readings: Readings, earth: EarthModel, sources: Array, partners: Array | None = None) -> Misfit:
    """With `partners`, an S is weighed by what it adds to its P, since one site delays both."""
    east, north = sources[:, :1] - readings.east_km, sources[:, 1:2] - readings.north_km
    distance_km = np.sqrt(east * east + north * north + 1e-12)
    travel_s, by_distance, by_depth = earth.model.times(readings.wave, distance_km, sources[:, 2:3], readings.height_km)
    error_s = earth.site_errors_s(readings)
    time_s, site_s = readings.time_s - sources[:, 3:] - travel_s, earth.site_sigma_s(readings.wave, error_s)
    variance = readings.time_sigma_s**2 + site_s * site_s + (earth.model_error * travel_s) ** 2
    turn = (readings.backazimuth - np.arctan2(east, north) + np.pi) % (2 * np.pi) - np.pi
    # From straight below a station, a ray has no back-azimuth to speak of.
    steep = 0.1 * (sources[:, 2:3] + readings.height_km) / distance_km
    turn_sigma = readings.backazimuth_sigma * np.sqrt(1 + steep * steep)

    count = len(readings.wave)
    rows = np.zeros((len(sources), 2 * count + 1, 7))
    times, turns, along = rows[:, :count], rows[:, count:-1], by_distance / distance_km
    times[..., 0], times[..., 1], times[..., 2], times[..., 3] = east * along, north * along, by_depth, 1.0
    times[..., 4], times[..., 5], times[..., 6] = travel_s * (1 - readings.wave), travel_s * readings.wave, time_s
    left = variance
    if partners is not None:
        shared = site_s * error_s * (partners >= 0)
        share = shared / variance[:, partners]
        times -= share[..., None] * times[:, partners]
        left = variance - share * shared
    times /= np.sqrt(left)[..., None]
    around = 1 / (distance_km * distance_km * turn_sigma)
    turns[..., 0], turns[..., 1], turns[..., 6] = north * around, -east * around, turn / turn_sigma
    rows[:, -1, 2], rows[:, -1, 6] = earth.depth_pull, earth.depth_pull * (earth.depth_km - sources[:, 2])
    return Misfit(time_s, np.sqrt(variance), turn, distance_km, rows[..., 6], rows[..., :4], rows[..., 4:6])


def _partners(readings: Readings) -> Array:
    """For each S, the place of its station's P; -1 for the rest."""
    waves = list(zip(readings.station.tolist(), readings.wave.tolist()))
    p_of = {station: place for place, (station, wave) in enumerate(waves) if not wave}
    return np.array([p_of.get(station, -1) if wave else -1 for station, wave in waves], int)


def _loss(scaled: Array, robust: bool) -> tuple[Array, Array]:
    """Each source's chi-squared or its robust likeness, and each residual's weight."""
    if not robust:
        return (scaled * scaled).sum(axis=1), np.ones_like(scaled)
    excess = (scaled / OUTLIER_SIGMAS) ** 2
    return OUTLIER_SIGMAS**2 * np.log1p(excess).sum(axis=1), 1 / (1 + excess)


def descend(
    readings: Readings,
    earth: EarthModel,
    starts: Array,
    free_depth: bool,
    robust: bool = True,
    settled_km: float = 0.002,
) -> tuple[Array, Array]:
    """Levenberg-Marquardt from each start. Return the sources and their losses."""
    sources = starts.copy()
    partners = _partners(readings)
    found = misfit(readings, earth, sources, partners)
    scaled, slopes = found.scaled, found.slopes
    loss, weights = _loss(scaled, robust)
    damping = np.full(len(sources), 1e-3)
    shallowest_km = min(-float(readings.ground_km.max()), earth.depth_km)
    for _ in range(40):
        if not free_depth:
            slopes[:, :, 2] = 0.0
        weighted = (slopes * weights[:, :, None]).transpose(0, 2, 1)
        normal = weighted @ slopes
        size = (normal[:, 0, 0] + normal[:, 1, 1]) * damping + 1e-9
        step = np.linalg.solve(normal + size[:, None, None] * np.eye(4), weighted @ scaled[:, :, None])[:, :, 0]
        trials = sources + step
        if free_depth:
            trials[:, 2] = np.minimum(np.maximum(trials[:, 2], shallowest_km), earth.deepest_km)
        found = misfit(readings, earth, trials, partners)
        trial_loss, trial_weights = _loss(found.scaled, robust)
        better = trial_loss <= loss
        moving = (np.abs(trials - sources).max(axis=1) > settled_km) & (np.abs(loss - trial_loss) > 1e-3 * loss)
        for kept, new in zip(
            (sources, scaled, slopes, weights, loss), (trials, found.scaled, found.slopes, trial_weights, trial_loss)
        ):
            kept[better] = new[better]
        damping *= np.where(better, 0.2, 8.0)
        if not moving[loss < loss.min() + 5 * RIVAL_MISFIT].any():
            break
    return sources, loss


def timed(readings: Readings, earth: EarthModel, epicentres: Array) -> Array:
    """Sources at those epicentres and the default depth, each with the origin time that suits it."""
    sources = np.column_stack((epicentres, np.full(len(epicentres), earth.depth_km), np.zeros(len(epicentres))))
    used = np.isfinite(readings.time_sigma_s)
    sources[:, 3] = np.median(misfit(readings, earth, sources).time_s[:, used if used.any() else slice(None)], axis=1)
    return sources


def fit(readings: Readings, earth: EarthModel, epicentres: Array, robust: bool = True) -> Solution:
    """The best source from those starting points and from a ring of others. Its errors take in any rival."""
    first = int(readings.time_s.argmin())
    centre = np.array([readings.east_km[first], readings.north_km[first]])
    reach_km = max(float(np.hypot(*(epicentres[0] - centre))), 0.1) if len(epicentres) else 20.0
    angles = np.arange(6) * np.pi / 3 + 0.3
    ring = centre + reach_km * np.column_stack((np.sin(angles), np.cos(angles)))
    sources, losses = descend(readings, earth, timed(readings, earth, np.vstack((epicentres, ring))), False, robust)
    best = sources[losses.argmin()]
    solution = assess(readings, earth, best, True, robust)
    times = int(np.isfinite(readings.time_sigma_s).sum())
    if earth.depth_sigma_km and times >= 4:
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
    covariance = solution.covariance.copy()
    if to_rival_km @ np.linalg.solve(covariance[:2, :2], to_rival_km) > ELLIPSE_90**2:
        covariance[:2, :2] += np.outer(to_rival_km, to_rival_km) / 2
    return replace(solution, covariance=covariance)


def assess(readings: Readings, earth: EarthModel, source: Array, depth_fixed: bool, robust: bool = False) -> Solution:
    """The errors of a source: those of the data, of the model, and of a depth that was fixed."""
    found = misfit(readings, earth, source[None], _partners(readings))
    scaled, slopes = found.scaled[0], found.slopes[0]
    weights = np.where(np.abs(scaled) > OUTLIER_SIGMAS, _loss(found.scaled, robust)[1][0], 1.0)
    free = [0, 1, 3] if depth_fixed else [0, 1, 2, 3]
    weighted = slopes[:, free].T * weights
    inverse = np.linalg.inv(weighted @ slopes[:, free] + 1e-8 * np.eye(len(free)))
    spare = int(np.count_nonzero(slopes.any(axis=1))) - len(free)
    # Residuals larger than their sigmas allow show that the sigmas are too small.
    inflation = max((weights @ scaled**2 + 4) / (max(spare, 0) + 4), 1.0)
    covariance = np.zeros((4, 4))
    covariance[np.ix_(free, free)] = inverse * inflation
    # An error of the model's speed is shared by all readings, so it does not average out.
    shared = *(earth.model_error * found.by_speeds[0].T), *_lateral_errors(readings, earth, source, found)
    for error in (*shared, slopes[:, 2] * earth.depth_sigma_km * depth_fixed):
        shift = np.zeros(4)
        shift[free] = inverse @ (weighted @ error)
        covariance += np.outer(shift, shift)
    covariance[:2, :2] += _curvature(covariance[:2, :2], source, readings, found.distance_km[0])
    return Solution(source, covariance, depth_fixed, readings)


def _lateral_errors(readings: Readings, earth: EarthModel, source: Array, found: Misfit) -> Array:
    """Of the scaled residuals, if the rock is faster to the east of the source than to the west; and north and south.

    That moves the epicentre and leaves no residual to show it. It grows as the root of the path, since a long path
    crosses fast and slow rock alike. Station corrections take it up, as they do the site error.
    """
    count, distance_km = len(readings.wave), found.distance_km[0]
    if (readings.station == readings.station[0]).all():  # one path has no sides
        return np.empty((0, 2 * count + 1))
    p_travel_s = np.hypot(distance_km, source[2] + readings.height_km) / earth.model.top.vp_km_s
    share = earth.site_errors_s(readings) / np.sqrt(LATERAL_S * p_travel_s)
    sides = (source[:2, None] - (readings.east_km, readings.north_km)) / distance_km
    return np.pad(sides * share * found.by_speeds[0, :count].sum(axis=1), ((0, 0), (0, count + 1)))


def _curvature(covariance: Array, source: Array, readings: Readings, distance_km: Array) -> Array:
    """A source that is loose sideways slides along a circle around the stations, not along its tangent."""
    nearest = int(distance_km.argmin())
    outward = (source[:2] - (readings.east_km[nearest], readings.north_km[nearest])) / distance_km[nearest]
    sideways = np.array([outward[1], -outward[0]])
    sag_km = min(float(sideways @ covariance @ sideways) / distance_km[nearest], 2 * distance_km[nearest])
    return 0.5 * sag_km**2 * np.outer(outward, outward) + 1e-10 * np.eye(2)
