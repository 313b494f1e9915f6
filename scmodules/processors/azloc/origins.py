"""Turn a solution into a complete origin."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from scmodules.methods.location.earth import plane
from scmodules.methods.location.earth.geodesy import KM_PER_DEG
from scmodules.methods.location.hypocentre import OUTLIER_SIGMAS, Solution
from scmodules.methods.location.misfit import misfit
from scmodules.methods.location.readings import EarthModel
from scmodules.model import Arrival, Origin, Pick, Provenance
from scmodules.processors.azloc.origin_id import origin_id
from scmodules.processors.azloc.pick_table import MapCentre
from scmodules.processors.order import SendAfter
from scmodules.times import to_ns


def make_origin(
    name: str,
    picks: Sequence[Pick],
    centre: MapCentre,
    solution: Solution,
    earth: EarthModel,
    method: str,
    earth_model: str,
) -> Origin:
    """`picks` are in the order of the solution's readings."""
    east_km, north_km, depth_km, time_s = solution.source.tolist()
    latitude, longitude, north_deg = plane.unproject(centre.site.latitude, centre.site.longitude, east_km, north_km)
    readings = solution.readings
    found = misfit(readings, earth, solution.source)
    azimuths_deg = (np.degrees(np.arctan2(readings.east_km - east_km, readings.north_km - north_km)) - north_deg) % 360
    timed, directed = np.isfinite(readings.time_sigma_s), np.isfinite(readings.backazimuth_sigma)
    weights = (timed | directed) / (1 + (found.scaled[: len(picks)] / OUTLIER_SIGMAS) ** 2 * (method == "joint"))
    figures = timed, directed, weights, found.distance_km / KM_PER_DEG, azimuths_deg, found.time_s, found.backazimuth
    arrivals = tuple(map(_arrival, picks, *(each.tolist() for each in figures)))
    used = timed | directed
    rays_deg = sorted(azimuths_deg[used].tolist())
    major_km, minor_km, angle_deg = solution.ellipse()
    east_sigma, north_sigma, depth_sigma, time_sigma = np.sqrt(np.diag(solution.covariance)).round(4).tolist()
    time_ns = round(centre.time_ns + to_ns(time_s), -5)
    return Origin(
        id=origin_id(name, picks, method, time_ns, latitude, longitude, depth_km),
        time_ns=time_ns,
        latitude=round(latitude, 6),
        longitude=round(longitude, 6),
        depth_km=round(depth_km, 3),
        arrivals=arrivals,
        stations=len(set(readings.station[used].tolist())),
        gap_deg=round(max(after - before for before, after in pairwise([*rays_deg, rays_deg[0] + 360])), 1),
        error_km=round(major_km, 3),
        farthest_km=float(found.distance_km[used].max()),
        provenance=Provenance(
            method=f"scazloc/{method}",
            earth_model=earth_model,
            associated_stations=len(set(readings.station.tolist())),
            rms_s=round(math.sqrt(found.time_s**2 @ (weights * timed) / (weights @ timed)), 3),
            minor_error_km=round(minor_km, 3),
            error_azimuth_deg=round(angle_deg - north_deg, 1) % 180,
            time_sigma_s=time_sigma,
            north_sigma_km=north_sigma,
            east_sigma_km=east_sigma,
            depth_sigma_km=None if solution.depth_fixed else depth_sigma,
            placed_by_recent=solution.placed_by_recent,
        ),
        comments=(("note", solution.note),) if solution.note else (),
        made_ns=max(max(pick.made_ns, pick.time_ns) for pick in picks) + SendAfter.ORIGIN,
    )


def _arrival(
    pick: Pick, timed: bool, directed: bool, weight: float, distance_deg: float, azimuth_deg: float, late_s: float,
    turn: float,
) -> Arrival:  # fmt: skip
    return Arrival(
        pick.id,
        pick.phase or "P",
        timed,
        directed,
        weight=round(max(weight, 0.01), 2) if weight else 0.0,
        distance_deg=round(distance_deg, 6),
        azimuth_deg=round(azimuth_deg, 1) % 360,
        residual_s=round(late_s, 3) if pick.wave else None,
        backazimuth_residual_deg=round(math.degrees(turn), 1) if pick.backazimuth_deg and pick.wave == "P" else None,
        guided=bool(pick.guided_by),
    )
