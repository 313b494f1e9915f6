"""Locate anew from the arrivals that an analyst has chosen."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scmodules.errors import InputError
from scmodules.methods.location.earth import sphere
from scmodules.methods.location.readings import EarthModel
from scmodules.methods.location.search.observations import KINDS, P_FAMILY
from scmodules.model import Array, Arrival, Origin, Pick
from scmodules.phases import phase_named
from scmodules.processors.azloc.earth import earth_of
from scmodules.processors.azloc.hypothesis import Hypothesis
from scmodules.processors.azloc.location import Locator
from scmodules.processors.azloc.pick_table import PickTable
from scmodules.processors.azloc.placed_pick import PlacedPick
from scmodules.processors.azloc.proposal import MOST_STATIONS, Proposer
from scmodules.processors.azloc.sites import Sites
from scmodules.settings.azloc import AzLocModule

log = logging.getLogger(__name__)

REVIEWED_RATE_PER_S = 1e-5
"""The rate of unrelated picks among an analyst's arrivals."""
UNUSED_S2 = 1e4
"""In the search, the variance of a time that is switched off."""
UNFITTED_S2 = 1.0
"""The variance of a time that is far from every ray of its name. The robust fit then gives it little weight."""
INITIAL_SIGMA_KM, INITIAL_EVENTS = 15.0, 10
"""The origin that the analyst started from counts as a cluster, so that it chooses between mirror images."""
ANY_KM_S = 0.01
"""So slow a wave excludes none of the analyst's picks."""
LOOSEST_KM = 10_000.0
"""A relocation with a longer ellipse has failed."""


def relocate(
    name: str,
    origin: Origin,
    picks: Sequence[Pick],
    sites: Sites,
    settings: AzLocModule,
    max_distance_km: float | None = None,
    from_initial: bool = True,
) -> Origin:
    """Return the new origin. Every arrival comes back, with no weight if it is switched off or of no known phase."""
    by_id = {pick.id: pick for pick in picks}
    placed = []
    for arrival in origin.arrivals:
        pick = by_id.get(arrival.pick_id)
        if not (pick and (site := sites.of(pick))):
            cause = "its station has no coordinates" if pick else "no such pick"
            log.warning("%s: %s; not used", arrival.pick_id, cause)
        elif phase_named(arrival.phase or "P").wave:
            direction = pick.backazimuth_deg if arrival.backazimuth_used else None
            pick = replace(
                pick, phase=arrival.phase, manual=True, guided_by="", p_pick_id="", backazimuth_deg=direction
            )
            placed.append(PlacedPick.of(pick, site, sites.corrections))
        elif arrival.time_used:
            log.warning("%s: there are no travel times of %s; not used", arrival.pick_id, arrival.phase)
    if not placed:
        raise InputError(f"{origin.id}: no arrival has a pick at a station of the inventory")
    timed = {arrival.pick_id for arrival in origin.arrivals if arrival.time_used}
    initial = np.tile((*sphere.frame(origin.latitude, origin.longitude)[0], INITIAL_SIGMA_KM), (INITIAL_EVENTS, 1))
    earth = earth_of(settings, sites.corrections.vp_vs)

    def locate(own: list[PlacedPick], timed: set[str]) -> Origin:
        table = PickTable(own, (), sites.corrections, earth.site_error_s)
        found = _locate(name, table, timed, earth, settings, initial if from_initial else initial[:0])
        if found is None or not (found.error_km or 0.0) < LOOSEST_KM:
            cause = f"the arrivals in use are too few for the {settings.method} method, or do not fix a source"
            raise InputError(f"{origin.id}: {cause}")
        return found

    found = locate(placed, timed)
    if max_distance_km is not None:
        limit_deg = np.degrees(max_distance_km / sphere.RADIUS_KM)
        far = {arrival.pick_id for arrival in found.arrivals if (arrival.distance_deg or 0.0) > limit_deg}
        placed = [
            PlacedPick.of(replace(each.pick, backazimuth_deg=None), each.site, sites.corrections)
            if each.pick.id in far
            else each
            for each in placed
        ]
        found = locate(placed, timed - far) if far else found
    unused = (Arrival(each.pick_id, each.phase, False, False, weight=0.0) for each in origin.arrivals)
    return replace(found, arrivals=tuple(found.arrival_of.get(each.pick_id, each) for each in unused))


def _locate(
    name: str, table: PickTable, timed: set[str], earth: EarthModel, settings: AzLocModule, initial: Array
) -> Origin | None:
    rows = table.rows
    is_timed = np.array([pick.id in timed for pick in table.picks])
    is_directed = rows["direction_variance"] < np.inf
    anchors = np.flatnonzero(is_timed & (rows["family"] == P_FAMILY))
    if not len(anchors) or is_timed.sum() + is_directed.sum() < 3:
        return None
    rows["rate_per_s"] = REVIEWED_RATE_PER_S
    rows["variance_s2"][~is_timed] = UNUSED_S2
    table.stations["heard_from_s"] = -np.inf
    proposer = Proposer(table, earth, settings)
    proposer.cone = proposer.cone._replace(slowest_km_s=ANY_KM_S)
    # An analyst's first P may be wrong too, so several are tried as the anchor.
    searches = (
        proposer.search(
            proposer.group(anchor, proposer.stations_around(anchor, MOST_STATIONS, len(table.sites))), initial
        )
        for anchor in dict.fromkeys(anchors[[0, len(anchors) // 3, len(anchors) // 2]].tolist())
    )
    hypothesis = max(searches, key=lambda each: each.log_odds)
    numbers = hypothesis.group.picks["number"]
    variances_s2 = np.where(hypothesis.fits["ray"] >= 0, hypothesis.fits["variance_s2"], UNFITTED_S2)
    variances_s2[~is_timed[numbers]] = np.inf
    locator = Locator(name, settings, earth, table, proposer)
    places = np.arange(len(numbers))
    located = locator.solve(hypothesis, locator.members(hypothesis, places, _rays(hypothesis, earth), variances_s2))
    return locator.origin(hypothesis, places, located) if settings.method in ("joint", located.method) else None


def _rays(hypothesis: Hypothesis, earth: EarthModel) -> Array:
    """Return each pick's ray. One that fits none gets the nearest in time of those that its name allows."""
    group = hypothesis.group
    rays = hypothesis.fits["ray"].copy()
    for place in np.flatnonzero((rays < 0) | (group.picks["variance_s2"] == UNUSED_S2)).tolist():
        pick = group.picks[place]
        allowed = np.array(KINDS[pick["kind"]].rays)
        distance_km = hypothesis.paths["distance_km"][pick["station"]]
        height_km = group.stations["height_km"][pick["station"]]
        travel_s = earth.model.times(allowed, distance_km, hypothesis.posterior.depth_km, height_km)[0]
        is_plain = len(allowed) > 3 and travel_s[0] < np.inf
        rays[place] = allowed[0 if is_plain else np.abs(pick["time_s"] - hypothesis.origin_s - travel_s).argmin()]
    return rays
