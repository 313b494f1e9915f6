"""Locate a local event again by one of the published methods alone. They work on a flat map, with first arrivals."""

import numpy as np

from scmodules.methods.location.earth import plane, sphere
from scmodules.methods.location.earth.velocity import Tables
from scmodules.methods.location.locators import LOCATORS
from scmodules.methods.location.readings import EarthModel, Readings
from scmodules.methods.location.search.fit import DOWN, Hypocentre
from scmodules.methods.location.search.observations import DEPTH_FAMILY, S_FAMILY
from scmodules.processors.azloc.origins import Located


def relocate(method: str, joint: Located, earth: EarthModel, tables: Tables) -> Located | None:
    """Return what that method makes of the joint solution's picks, or None if they lack what it needs."""
    members = joint.members
    places = [sphere.place_of(np.array(row)) for row in members.stations[["x", "y", "z"]].tolist()]
    centre = places[int(members.picks["time_s"].argmin())]
    readings = _readings(joint, earth, centre, places)
    solution = LOCATORS[method](readings, earth.under(readings))
    if solution is None:
        return None
    east_km, north_km, depth_km, time_s = solution.source.tolist()
    latitude, longitude, _ = plane.unproject(*centre, east_km, north_km)
    picks = members.picks.copy()
    picks["direction_variance"][np.isinf(solution.readings.backazimuth_sigma)] = np.inf
    variances_s2 = np.where(np.isinf(solution.readings.time_sigma_s), np.inf, members.variances_s2)
    members = members._replace(picks=picks, variances_s2=variances_s2)
    found = Hypocentre.at(tables, members, sphere.frame(latitude, longitude)[0], depth_km, time_s)
    covariance = solution.covariance.copy()
    if solution.depth_fixed:
        covariance[DOWN, DOWN] = earth.depth_sigma_km**2
    return Located(found, members, covariance, solution.depth_fixed, method, joint.earth_model, solution.note)


def _readings(
    joint: Located, earth: EarthModel, centre: tuple[float, float], places: list[tuple[float, float]]
) -> Readings:
    """Return the picks on the map around the centre. A later branch is moved to the time of the first arrival."""
    picks, stations, _, variances_s2, *_ = joint.members
    arrivals = joint.hypocentre.arrivals
    anchors = [plane.anchor(*place) for place in places]
    east_km, north_km, north_angle = np.array([plane.project(plane.anchor(*centre), each) for each in anchors]).T
    towards = np.column_stack((picks["toward_x"], picks["toward_y"], picks["toward_z"]))
    east, north = np.einsum("ijk,ik->ji", np.array([sphere.frame(*place)[1:] for place in places]), towards)
    is_s = picks["family"] == S_FAMILY
    first_s = earth.model.times(is_s, arrivals["distance_km"], joint.hypocentre.depth_km, stations["height_km"])[0]
    is_used = np.isfinite(variances_s2) & (picks["family"] != DEPTH_FAMILY)
    return Readings(
        station=picks["station"],
        east_km=east_km,
        north_km=north_km,
        height_km=stations["height_km"],
        wave=is_s.astype(int),
        time_s=picks["time_s"] - np.where(is_used, arrivals["travel_s"] - first_s, 0.0),
        time_sigma_s=np.where(is_used, np.sqrt(picks["variance_s2"] + picks["assumed_variance_s2"]), np.inf),
        backazimuth=np.arctan2(east, north) + north_angle,
        backazimuth_sigma=np.where(arrivals["turn_weight"] > 0.5, np.sqrt(picks["direction_variance"]), np.inf),
        ground_km=stations["ground_km"],
        site_error_s=np.where(stations["site_error_s"] == earth.site_error_s, np.nan, stations["site_error_s"]),
    )
