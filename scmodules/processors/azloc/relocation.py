"""Locate anew from the arrivals that an analyst has chosen."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scmodules.errors import InputError
from scmodules.methods import locators, plane
from scmodules.methods.hypocentre import Earth, Readings, Solution
from scmodules.model import Array, Arrival, Origin, Pick
from scmodules.processors.azloc.gather import Gather, Sites, earth_of
from scmodules.processors.azloc.origins import make_origin
from scmodules.settings.azloc import AzLocModule

log = logging.getLogger(__name__)


def relocate(
    name: str,
    origin: Origin,
    picks: Sequence[Pick],
    sites: Sites,
    settings: AzLocModule,
    max_distance_km: float | None = None,
    from_initial: bool = True,
) -> Origin:
    """Every arrival comes back. Those that are switched off, or are no direct P or S, have no weight."""
    by_id = {pick.id: pick for pick in picks}
    placed, lost = [], []
    for arrival in origin.arrivals:
        if (pick := by_id.get(arrival.pick_id)) and (site := sites.of(pick)):
            placed.append((arrival, replace(pick, phase=arrival.phase), site))
        else:
            log.warning(
                "%s: %s; not used", arrival.pick_id, "its station has no coordinates" if pick else "no such pick"
            )
            lost.append(Arrival(arrival.pick_id, arrival.phase, False, False, weight=0.0))
    if not placed:
        raise InputError(f"{origin.id}: no arrival has a pick at a station of the inventory")
    arrivals, chosen, places = zip(*placed)
    gather = Gather(chosen, places)
    centre, readings = gather.readings(int(gather.time_ns.argmin()), np.arange(len(chosen)))
    direct = np.array([bool(pick.wave) for pick in chosen])
    readings = _keep(
        readings, direct & [each.time_used for each in arrivals], direct & [each.backazimuth_used for each in arrivals]
    )
    farthest_km = float(np.hypot(readings.east_km, readings.north_km).max())
    earth = earth_of(settings.model_copy(update={"max_distance_km": max(settings.max_distance_km, farthest_km / 2)}))
    initial = plane.project(
        gather.anchors[gather.time_ns.argmin()], plane.anchor(origin.latitude, origin.longitude)[None]
    )
    hint = np.concatenate(initial[:2]) if from_initial else None
    solution = _locate(origin, readings, earth, settings.method, hint)
    if max_distance_km is not None:
        near = (
            np.hypot(readings.east_km - solution.source[0], readings.north_km - solution.source[1]) <= max_distance_km
        )
        solution = _locate(origin, _keep(readings, near, near), earth, settings.method, hint)
    found = make_origin(name, chosen, centre, solution, earth, settings.method, settings.velocity_model)
    return replace(found, arrivals=found.arrivals + tuple(lost))


def _keep(readings: Readings, times: Array, directions: Array) -> Readings:
    return readings._replace(
        time_sigma_s=np.where(times, readings.time_sigma_s, np.inf),
        backazimuth_sigma=np.where(directions, readings.backazimuth_sigma, np.inf),
    )


def _locate(origin: Origin, readings: Readings, earth: Earth, method: str, hint: Array | None) -> Solution:
    solution = (
        locators.joint(readings, earth, hint) if method == "joint" else locators.LOCATORS[method](readings, earth)
    )
    if solution is None or not solution.ellipse()[0] < 10_000:
        raise InputError(
            f"{origin.id}: the arrivals in use are too few for the {method} method, or do not fix a source"
        )
    return solution
