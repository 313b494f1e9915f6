"""The published ways to locate with one, two or three stations.

Each takes the readings of one event, and gives None if they lack what it needs.
"""

import math
from collections.abc import Callable

import numpy as np

from scmodules.methods.location.hypocentre import Solution, assess, descend, fit, timed, widened
from scmodules.methods.location.readings import EarthModel, Readings
from scmodules.model import Array

NARROWEST_CROSSING = 0.02
"""Bearings, or baselines, whose angle has a sine below this are parallel."""


def pairs_of(readings: Readings) -> list[tuple[int, int]]:
    """Return the P and the S of each station that has both, the nearest station first."""
    used = np.flatnonzero(np.isfinite(readings.time_sigma_s)).tolist()
    stations = readings.station.tolist()
    waves = readings.wave.tolist()
    times_s = readings.time_s.tolist()
    p_of, s_of = ({stations[i]: i for i in used if waves[i] == wave} for wave in (0, 1))
    pairs = [(p, s_of[station]) for station, p in p_of.items() if station in s_of]
    return sorted((pair for pair in pairs if times_s[pair[1]] > times_s[pair[0]]), key=lambda pair: times_s[pair[0]])


def _only(readings: Readings, times: list[int] | Array, directions: list[int] | Array) -> Readings:
    time_sigma_s, backazimuth_sigma = np.full((2, len(readings.wave)), np.inf)
    time_sigma_s[times] = readings.time_sigma_s[times]
    backazimuth_sigma[directions] = readings.backazimuth_sigma[directions]
    return readings._replace(time_sigma_s=time_sigma_s, backazimuth_sigma=backazimuth_sigma)


def _along(readings: Readings, earth: EarthModel, pair: tuple[int, int], backazimuth: float) -> Array:
    """Return the source in that direction from a station, as far as its S-P says."""
    p, s = pair
    height_km = readings.height_km[p]
    delay_s = readings.time_s[s] - readings.time_s[p]
    path_km = delay_s / (1 / earth.model.top.vs_km_s - 1 / earth.model.top.vp_km_s)
    depth_km = earth.depth_km
    if earth.depth_sigma_km and path_km < 1.05 * (depth_km + height_km):  # it cannot be as deep as the default
        depth_km = 0.8 * path_km - height_km
    distances_km = np.linspace(0, 2 * path_km, 81)
    p_s, s_s = earth.model.times(np.array([[0], [1]]), distances_km, depth_km, height_km)[0]
    distance_km = math.sqrt(np.interp(delay_s**2, (s_s - p_s) ** 2, distances_km**2))
    origin_s = readings.time_s[p] - earth.model.times(0, np.array(distance_km), depth_km, height_km)[0]
    east_km = readings.east_km[p] + distance_km * math.sin(backazimuth)
    north_km = readings.north_km[p] + distance_km * math.cos(backazimuth)
    return np.array([east_km, north_km, depth_km, origin_s])


def one_station(readings: Readings, earth: EarthModel) -> Solution | None:
    """Locate by the P wave's direction and by S-P, at the nearest station that has both."""
    pair = next((pair for pair in pairs_of(readings) if np.isfinite(readings.backazimuth_sigma[pair[0]])), None)
    if pair is None:
        return None
    source = _along(readings, earth, pair, readings.backazimuth[pair[0]])
    return assess(_only(readings, list(pair), [pair[0]]), earth.at_typical_sites(), source, True)


def _crossing(readings: Readings) -> Array | None:
    known = readings.take(np.isfinite(readings.backazimuth_sigma))
    normals = np.column_stack((np.cos(known.backazimuth), -np.sin(known.backazimuth)))
    if len(set(known.station.tolist())) < 2 or np.linalg.det(normals.T @ normals) < NARROWEST_CROSSING**2:
        return None
    weighted = normals.T / known.backazimuth_sigma**2
    point = np.linalg.solve(
        weighted @ normals, weighted @ (normals[:, 0] * known.east_km + normals[:, 1] * known.north_km)
    )
    ahead = (point[0] - known.east_km) * np.sin(known.backazimuth) + (point[1] - known.north_km) * np.cos(
        known.backazimuth
    )
    return point if 2 * (ahead > 0).sum() > len(ahead) else None


def azimuthal(readings: Readings, earth: EarthModel) -> Solution | None:
    """Locate where the backazimuths of two or more stations cross. The first P gives the origin time and no more."""
    point = _crossing(readings)
    if point is None:
        return None
    directed = np.flatnonzero(np.isfinite(readings.backazimuth_sigma))
    used = _only(readings, [int(directed[readings.time_s[directed].argmin()])], directed)
    source = descend(used, earth, timed(used, earth, point[None]), free_depth=False)[0][0]
    return assess(used, earth, source, True)


def plane_wave(east_km: Array, north_km: Array, times_s: Array, sigmas_s: Array) -> tuple[float, float, float] | None:
    """Return the back-azimuth and its sigma in radians, and the apparent velocity, of a plane wave over three stations.

    The paper gives tan(phi) = (dt2 y1 - dt1 y2) / (dt1 x2 - dt2 x1). Solving for the slowness vector instead gives
    the same angle without its ambiguity of 180 degrees. None for stations in a line.
    """
    baselines = np.column_stack((east_km[1:] - east_km[0], north_km[1:] - north_km[0]))
    if abs(np.linalg.det(baselines)) <= NARROWEST_CROSSING * np.hypot(*baselines.T).max() ** 2:
        return None
    operator = np.linalg.solve(baselines, np.array([[-1.0, 1.0, 0.0], [-1.0, 0.0, 1.0]]))
    slowness = operator @ times_s
    size = math.hypot(*slowness) or 1e-9
    sigma = np.linalg.norm((slowness[1] * operator[0] - slowness[0] * operator[1]) * sigmas_s) / size**2
    return math.atan2(-slowness[0], -slowness[1]), float(sigma), 1 / size


def three_station(readings: Readings, earth: EarthModel) -> Solution | None:
    """Locate by the plane wave's direction over the first three stations, and by S-P.

    A near source's wavefront is curved, so the direction is adjusted until a source there would show the same plane
    wave. With two stations, the known velocity gives a mirror pair of directions.
    """
    firsts = [
        i
        for i in np.argsort(readings.time_s).tolist()
        if readings.wave[i] == 0 and np.isfinite(readings.time_sigma_s[i])
    ]
    if len(firsts) < 2 or not (pairs := pairs_of(readings)):
        return None
    pair = pairs[0]
    chosen = [pair[0], *(i for i in firsts if i != pair[0])][:3]
    if len(chosen) == 2:
        return _two_station(readings, earth, pair, chosen[1])
    trio = readings.take(chosen)
    sigmas_s = np.hypot(trio.time_sigma_s, earth.site_errors_s(trio))
    wavefront = plane_wave(trio.east_km, trio.north_km, trio.time_s, sigmas_s)
    if wavefront is None:
        return None
    start = _along(readings, earth, pair, 0.0)
    angles = wavefront[0] + np.linspace(-np.pi, np.pi, 721)
    reach_km = start[1] - trio.north_km[0]
    east_km, north_km = (
        reach_km * turn(angles)[:, None] + at[0] - at for turn, at in ((np.sin, trio.east_km), (np.cos, trio.north_km))
    )
    times_s = earth.model.times(trio.wave, np.hypot(east_km, north_km), start[2], trio.height_km)[0]
    baselines = np.column_stack((trio.east_km[1:] - trio.east_km[0], trio.north_km[1:] - trio.north_km[0]))
    slowness = np.linalg.solve(baselines, (times_s[:, 1:] - times_s[:, :1]).T)
    off = (np.arctan2(-slowness[0], -slowness[1]) - wavefront[0] + np.pi) % (2 * np.pi) - np.pi
    crossings = np.flatnonzero((off[:-1] <= 0) & (off[1:] > 0) & (off[1:] - off[:-1] < 1))
    if len(crossings) != 1:  # the source is among the stations
        return None
    i = int(crossings[0])
    slope = (off[i + 1] - off[i]) / (angles[1] - angles[0])
    backazimuth = float(angles[i] - off[i] / slope)
    as_one = _only(readings, list(pair), [])._replace(backazimuth=np.full(len(readings.wave), backazimuth))
    as_one.backazimuth_sigma[pair[0]] = math.hypot(wavefront[1] / slope, earth.model_error)
    found = assess(as_one, earth, _along(readings, earth, pair, backazimuth), True)
    note = f"plane wave from {math.degrees(wavefront[0]) % 360:.1f} degrees at {wavefront[2]:.2f} km/s"
    return Solution(found.source, found.covariance, True, _only(readings, [*chosen, pair[1]], []), note)


def _two_station(readings: Readings, earth: EarthModel, pair: tuple[int, int], other: int) -> Solution | None:
    """Locate from two stations.

    A measured back-azimuth chooses between the mirror pair. Without one, the ellipse holds both.
    """
    p = pair[0]
    east_km = readings.east_km[other] - readings.east_km[p]
    north_km = readings.north_km[other] - readings.north_km[p]
    lead_km = (readings.time_s[p] - readings.time_s[other]) * earth.model.top.vp_km_s
    off_line = math.acos(min(max(lead_km / (math.hypot(east_km, north_km) or 1e-9), -0.99), 0.99))
    starts = np.array(
        [_along(readings, earth, pair, math.atan2(east_km, north_km) + side * off_line) for side in (1, -1)]
    )
    used = _only(readings, [*pair, other], [])
    sources, _ = descend(used, earth, starts, free_depth=False)
    directed = readings.take(np.isfinite(readings.backazimuth_sigma))
    backazimuths = np.arctan2(sources[:, :1] - directed.east_km, sources[:, 1:2] - directed.north_km)
    losses = (2 * (1 - np.cos(backazimuths - directed.backazimuth)) / directed.backazimuth_sigma**2).sum(axis=1)
    best = int(losses.argmin())
    found = assess(used, earth, sources[best], True)
    return found if abs(losses[0] - losses[1]) > 6 else widened(found, (sources[1 - best] - sources[best])[:2])


def _starts(readings: Readings, earth: EarthModel) -> Array:
    starts: list[Array] = []
    for pair in pairs_of(readings)[:2]:
        if np.isfinite(readings.backazimuth_sigma[pair[0]]) or not starts:
            starts.append(_along(readings, earth, pair, readings.backazimuth[pair[0]])[:2])
    point = _crossing(readings)
    if point is not None:
        starts.append(point)
    found = three_station(readings, earth)
    if found:
        starts.append(found.source[:2])
    starts.append(np.array([readings.east_km.mean() + 0.01, readings.north_km.mean() + 0.01]))
    return np.array(starts)


def intersections(readings: Readings, earth: EarthModel) -> Solution | None:
    """Solve V (t - t0) = the distance to each of three or more stations, by least squares."""
    used = _only(readings, np.arange(len(readings.wave)), [])
    if len(set(used.station[np.isfinite(used.time_sigma_s)].tolist())) < 3:
        return None
    return fit(used, earth, _starts(used, earth))


LOCATORS: dict[str, Callable[[Readings, EarthModel], Solution | None]] = {
    "oneStation": one_station,
    "azimuthal": azimuthal,
    "threeStation": three_station,
    "intersections": intersections,
}
