"""Locate anew from the arrivals that an analyst has chosen."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scmodules.errors import InputError
from scmodules.methods.location import locators
from scmodules.methods.location.earth import plane, sphere
from scmodules.methods.location.global_search.likelihood import LocalVolume, evaluate
from scmodules.methods.location.global_search.posterior import Posterior
from scmodules.methods.location.global_search.source_search import search
from scmodules.methods.location.hypocentre import Solution
from scmodules.methods.location.readings import EarthModel, Readings
from scmodules.model import Array, Arrival, Origin, Pick
from scmodules.phases import phase_named
from scmodules.processors.azloc.far_origins import far_origin, with_default_depth
from scmodules.processors.azloc.origins import make_origin
from scmodules.processors.azloc.pick_table import PickTable, earth_of
from scmodules.processors.azloc.placed_pick import PlacedPick
from scmodules.processors.azloc.sites import Sites
from scmodules.processors.azloc.source import Source
from scmodules.settings.azloc import AzLocModule

log = logging.getLogger(__name__)

FLAT_KM = 400.0
"""An origin farther than this from every station is relocated on the sphere."""
REVIEWED_RATE_PER_S = 1e-7
"""Of unrelated picks among an analyst's arrivals."""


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
            placed.append((arrival, PlacedPick.of(replace(pick, phase=arrival.phase), site, sites.corrections)))
        else:
            log.warning(
                "%s: %s; not used", arrival.pick_id, "its station has no coordinates" if pick else "no such pick"
            )
            lost.append(Arrival(arrival.pick_id, arrival.phase, False, False, weight=0.0))
    if not placed:
        raise InputError(f"{origin.id}: no arrival has a pick at a station of the inventory")
    arrivals, table = [arrival for arrival, _ in placed], PickTable([each for _, each in placed])
    chosen = table.picks
    if settings.method == "joint" and (far := _far(name, origin, arrivals, table, settings, max_distance_km)):
        return replace(far, arrivals=far.arrivals + tuple(lost))
    centre, readings = table.readings(int(table.time_ns.argmin()), np.arange(len(chosen)))
    direct = np.array([bool(pick.wave) for pick in chosen])
    readings = _keep(
        readings, direct & [each.time_used for each in arrivals], direct & [each.backazimuth_used for each in arrivals]
    )
    farthest_km = float(np.hypot(readings.east_km, readings.north_km).max())
    wide = settings.model_copy(update={"max_distance_km": max(settings.max_distance_km, farthest_km / 2)})
    earth = earth_of(wide, sites.corrections.vp_vs)
    initial = plane.project(table.anchors[table.time_ns.argmin()], plane.anchor(origin.latitude, origin.longitude))
    hint = np.array(initial[:2]) if from_initial else None
    solution = _locate(origin, readings, earth, settings.method, hint)
    if max_distance_km is not None:
        near = (
            np.hypot(readings.east_km - solution.source[0], readings.north_km - solution.source[1]) <= max_distance_km
        )
        solution = _locate(origin, _keep(readings, near, near), earth, settings.method, hint)
    found = make_origin(name, chosen, centre, solution, earth, settings.method, settings.velocity_model)
    return replace(found, arrivals=found.arrivals + tuple(lost))


def _far(
    name: str, origin: Origin, arrivals: Sequence[Arrival], table: PickTable, settings: AzLocModule,
    max_distance_km: float | None,
) -> Origin | None:  # fmt: skip
    """For an origin that is too far or too deep for a flat earth. None for any other."""
    seen, volume = table.observations, LocalVolume(earth_of(settings), settings.max_distance_km)
    distances_km = sphere.distances_km(seen.frames[:, 0], sphere.frame(origin.latitude, origin.longitude)[0])
    deep = (origin.depth_km or 0.0) > volume.earth.deepest_km and settings.velocity_model == "iasp91"
    unplaced = origin.latitude == origin.longitude == 0
    if unplaced or not (deep or distances_km.min() > FLAT_KM):
        return None
    waves = [phase_named(arrival.phase).wave for arrival in arrivals]
    used = np.array([bool(wave) and arrival.time_used for wave, arrival in zip(waves, arrivals)])
    used &= distances_km <= (max_distance_km or np.inf)
    seen = seen._replace(
        wave=np.array([int(wave == "S") for wave in waves]),
        backazimuth_sigma=np.where([each.backazimuth_used for each in arrivals], seen.backazimuth_sigma, np.inf),
        rate_per_s=np.full(len(arrivals), REVIEWED_RATE_PER_S),
    )
    order = np.array([i for i in np.lexsort((seen.wave, seen.station)) if used[i]], int)
    seen = seen.take(order)
    if len(p_picks := np.flatnonzero(seen.wave == 0)) < 3:
        raise InputError(f"{origin.id}: a regional or distant source needs P at three stations")
    anchor = int(p_picks[np.argsort(seen.time_s[p_picks])[len(p_picks) // 2]])
    leaves = search(seen, anchor, volume)
    assert leaves
    posterior = Posterior.of(leaves)
    fit = evaluate(seen, anchor, posterior.best, volume)
    source = Source([table.picks[i] for i in order], seen, anchor, posterior, fit, np.inf, False)
    source, depth_fixed = with_default_depth(source, volume)
    found = far_origin(name, source, np.ones(len(order), bool), depth_fixed)
    unused = (Arrival(each.pick_id, each.phase, False, False, weight=0.0) for each, on in zip(arrivals, used) if not on)
    return replace(found, arrivals=(*found.arrivals, *unused))


def _keep(readings: Readings, times: Array, directions: Array) -> Readings:
    return readings.changed(
        time_sigma_s=np.where(times, readings.time_sigma_s, np.inf),
        backazimuth_sigma=np.where(directions, readings.backazimuth_sigma, np.inf),
    )


def _locate(origin: Origin, readings: Readings, earth: EarthModel, method: str, hint: Array | None) -> Solution:
    solution = (
        locators.joint(readings, earth, hint)
        if method == "joint"
        else locators.LOCATORS[method](readings, earth.under(readings))
    )
    if solution is None or not solution.ellipse()[0] < 10_000:
        raise InputError(
            f"{origin.id}: the arrivals in use are too few for the {method} method, or do not fix a source"
        )
    return solution
