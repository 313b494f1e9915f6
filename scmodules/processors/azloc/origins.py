"""Turn a solution into a complete origin."""

import math
import zlib
from collections.abc import Sequence

import numpy as np

from scmodules.methods.location.earth import plane
from scmodules.methods.location.earth.geodesy import KM_PER_DEG
from scmodules.methods.location.hypocentre import OUTLIER_SIGMAS, EarthModel, Solution, misfit
from scmodules.model import Arrival, Origin, Pick, Provenance, public_id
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
    found = misfit(readings, earth, solution.source[None])
    azimuths_deg = (np.degrees(np.arctan2(readings.east_km - east_km, readings.north_km - north_km)) - north_deg) % 360
    timed, directed = np.isfinite(readings.time_sigma_s), np.isfinite(readings.backazimuth_sigma)
    weights = (timed | directed) / (1 + (found.scaled[0, : len(picks)] / OUTLIER_SIGMAS) ** 2 * (method == "joint"))
    arrivals = tuple(
        Arrival(
            pick.id,
            pick.phase or "P",
            bool(timed[i]),
            bool(directed[i]),
            weight=round(max(float(weights[i]), 0.01), 2) if weights[i] else 0.0,
            distance_deg=round(float(found.distance_km[0, i]) / KM_PER_DEG, 6),
            azimuth_deg=round(float(azimuths_deg[i]), 1) % 360,
            residual_s=round(float(found.time_s[0, i]), 3) if pick.wave else None,
            backazimuth_residual_deg=round(math.degrees(found.backazimuth[0, i]), 1)
            if pick.backazimuth_deg and pick.wave == "P"
            else None,
        )
        for i, pick in enumerate(picks)
    )
    used = timed | directed
    rays_deg = np.sort(azimuths_deg[used])
    major_km, minor_km, angle_deg = solution.ellipse()
    east_sigma, north_sigma, depth_sigma, time_sigma = np.sqrt(np.diag(solution.covariance)).round(4).tolist()
    first = min(picks, key=lambda pick: pick.time_ns)
    content = repr([(pick.id, pick.time_ns, pick.backazimuth_deg) for pick in picks]) + method + f"{depth_km:.2f}"
    return Origin(
        id=public_id(name, first.stream, first.time_ns, f"origin-{zlib.crc32(content.encode()):08x}"),
        time_ns=round(centre.time_ns + to_ns(time_s), -5),
        latitude=round(latitude, 6),
        longitude=round(longitude, 6),
        depth_km=round(depth_km, 3),
        arrivals=arrivals,
        stations=len(set(readings.station[used].tolist())),
        gap_deg=round(float(np.diff(rays_deg, append=rays_deg[0] + 360).max()), 1),
        error_km=round(major_km, 3),
        farthest_km=float(found.distance_km[0, used].max()),
        provenance=Provenance(
            method=f"scazloc/{method}",
            earth_model=earth_model,
            associated_stations=len(set(readings.station.tolist())),
            rms_s=round(math.sqrt(np.average(found.time_s[0, timed] ** 2, weights=weights[timed])), 3),
            minor_error_km=round(minor_km, 3),
            error_azimuth_deg=round(angle_deg - north_deg, 1) % 180,
            time_sigma_s=time_sigma,
            north_sigma_km=north_sigma,
            east_sigma_km=east_sigma,
            depth_sigma_km=None if solution.depth_fixed else depth_sigma,
        ),
        comments=(("note", solution.note),) if solution.note else (),
        made_ns=max(max(pick.made_ns, pick.time_ns) for pick in picks) + SendAfter.ORIGIN,
    )
