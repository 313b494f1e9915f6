"""Turn a located source into a complete origin."""

import math
import zlib
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scmodules.identifiers import public_id
from scmodules.methods.location.earth import sphere
from scmodules.methods.location.earth.geodesy import KM_PER_DEG
from scmodules.methods.location.earth.velocity import NEAR_KM, VelocityModel
from scmodules.methods.location.search.fit import Hypocentre, Members
from scmodules.methods.location.search.uncertainty import ellipse
from scmodules.model import Array, Arrival, Origin, Pick, Provenance
from scmodules.phases import Ray, RayPath
from scmodules.processors.azloc.placed_pick import phase_of
from scmodules.processors.order import SendAfter
from scmodules.times import SECOND, to_ns

REGIONAL, DISTANT = "regional", "distant"
_LOCSAT_NAMES = {Ray.PKIKP: "PKPdf", Ray.PKP: "PKPbc"}
"""The names of rays, as SeisComP's LOCSAT knows them. It has no table of Pdiff, so that goes as P."""


class Located(NamedTuple):
    """A source with its errors, and how it was found."""

    hypocentre: Hypocentre
    members: Members
    covariance: Array
    """The covariance of east, north, depth and time."""
    depth_fixed: bool
    method: str
    earth_model: str
    note: str = ""
    mirror_chance: float = 0.0
    """The chance that the source lies at a mirror image outside the ellipse."""


def make_origin(name: str, picks: Sequence[Pick], anchor_ns: int, located: Located, model: VelocityModel) -> Origin:
    """Return the origin of those picks, which are in the order of the members. Their times count from `anchor_ns`."""
    found = located.hypocentre
    covariance = located.covariance
    latitude, longitude = sphere.place_of(found.unit_vector)
    time_ns = round(anchor_ns + to_ns(found.time_s), -5)
    arrivals = _arrivals(picks, located, model)
    used = [number for number, arrival in enumerate(arrivals) if arrival.weight]
    azimuths_deg = sorted(arrivals[number].azimuth_deg or 0.0 for number in used)
    weights = found.arrivals["weight"]
    residuals_s = np.where(weights > 0, found.arrivals["residual_s"], 0.0)
    major_km, minor_km, azimuth_deg = ellipse(covariance)
    east_sigma, north_sigma, depth_sigma, time_sigma = np.sqrt(np.diag(covariance)).round(4).tolist()
    in_order = sorted(range(len(picks)), key=lambda number: (picks[number].time_ns, picks[number].id))
    method = f"scazloc/{located.method}"
    return Origin(
        id=_origin_id(
            name, [picks[number] for number in in_order], method, time_ns, latitude, longitude, found.depth_km
        ),
        time_ns=time_ns,
        latitude=round(latitude, 6),
        longitude=round(longitude, 6),
        depth_km=round(found.depth_km, 3),
        arrivals=tuple(arrivals[number] for number in in_order),
        stations=len({picks[number].stream.station_key for number in used}),
        gap_deg=round(max(after - before for before, after in pairwise([*azimuths_deg, azimuths_deg[0] + 360])), 1),
        error_km=round(major_km, 3),
        farthest_km=float(found.arrivals["distance_km"][used].max()),
        provenance=Provenance(
            method=method,
            earth_model=located.earth_model,
            associated_stations=len({pick.stream.station_key for pick in picks}),
            rms_s=round(math.sqrt(residuals_s**2 @ weights / (weights.sum() or 1.0)), 3),
            minor_error_km=round(minor_km, 3),
            error_azimuth_deg=round(azimuth_deg, 1) % 180,
            time_sigma_s=time_sigma,
            north_sigma_km=north_sigma,
            east_sigma_km=east_sigma,
            depth_sigma_km=depth_sigma or None,
            depth_fixed=located.depth_fixed,
            is_local=located.method not in (REGIONAL, DISTANT),
        ),
        comments=(("note", located.note),) if located.note else (),
        creation_ns=max(max(pick.creation_ns, pick.time_ns) for pick in picks) + SendAfter.ORIGIN,
    )


def _arrivals(picks: Sequence[Pick], located: Located, model: VelocityModel) -> list[Arrival]:
    found = located.hypocentre
    members = located.members
    arrivals = []
    names = _phase_names(picks, located, model)
    has_direction = (members.picks["direction_variance"] < np.inf).tolist()
    for pick, name, directed, row in zip(picks, names, has_direction, found.arrivals.tolist()):
        distance_km, azimuth, _, slope, by_depth, residual_s, weight, turn, turn_weight = row
        direction_used = turn_weight > 0.5
        takeoff = math.atan2(slope * sphere.RADIUS_KM / (sphere.RADIUS_KM - found.depth_km), -by_depth)
        arrivals.append(
            Arrival(
                pick.id,
                name,
                time_used=weight > 0,
                backazimuth_used=direction_used,
                weight=round(max(weight, 0.01), 2) if weight else float(direction_used),
                distance_deg=round(distance_km / KM_PER_DEG, 6),
                azimuth_deg=round(math.degrees(azimuth), 1) % 360,
                residual_s=round(residual_s, 3) if math.isfinite(residual_s) else None,
                backazimuth_residual_deg=round(math.degrees(turn), 1) if directed else None,
                guided=bool(pick.guided_by),
                takeoff_deg=round(math.degrees(takeoff), 1) if math.isfinite(residual_s) else None,
            )
        )
    return arrivals


def _phase_names(picks: Sequence[Pick], located: Located, model: VelocityModel) -> list[str]:
    """Return an analyst's label, or any that names a branch, as it is. Name the branch of a plain P or S."""
    found = located.hypocentre
    members = located.members
    distances_km = found.arrivals["distance_km"]
    mantle_rays = np.where(members.rays == Ray.S, Ray.Sn, Ray.Pn)
    mantle_s = model.times(mantle_rays, distances_km, found.depth_km, members.stations["height_km"])[0]
    along_moho = np.isclose(mantle_s, found.arrivals["travel_s"], rtol=0, atol=1e-3) & (distances_km < NEAR_KM)
    along_moho &= found.depth_km < model.moho_km
    names = []
    for pick, number, is_head in zip(picks, members.rays.tolist(), along_moho):
        ray = Ray(number)
        if pick.phase and (pick.manual or phase_of(pick).path != RayPath.FIRST):
            names.append(pick.phase)
        elif ray in (Ray.P, Ray.S):
            names.append(f"{ray.name}n" if is_head else ray.name)
        else:
            names.append(_LOCSAT_NAMES.get(ray, ray.name))
    return names


def readings_text(picks: Sequence[Pick]) -> str:
    """Return a text that changes whenever what an origin rests on does."""
    return repr([(pick.id, pick.time_ns, pick.backazimuth_deg) for pick in picks])


def _origin_id(
    module: str, picks: Sequence[Pick], method: str, time_ns: int, latitude: float, longitude: float, depth_km: float
) -> str:
    """Return an ID that is the same for the same solution, and differs for one that is 10 m or 0.01 s away."""
    content = f"{readings_text(picks)} {method} {time_ns / SECOND:.2f} {latitude:.4f} {longitude:.4f} {depth_km:.2f}"
    return public_id(module, picks[0].stream, picks[0].time_ns, f"origin-{zlib.crc32(content.encode()):08x}")
