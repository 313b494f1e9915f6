"""Choose between a source and its mirror image by where the last hour's earthquakes have been.

Two stations, or several in a line, fit two places equally well. In a sequence, one is where the other events lie.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scmodules.methods.location.earth import plane
from scmodules.methods.location.hypocentre import ELLIPSE_90, RIVAL_MISFIT, Solution, assess, descend, timed
from scmodules.methods.location.readings import EarthModel
from scmodules.model import Origin
from scmodules.processors.azloc.pick_table import MapCentre
from scmodules.times import SECOND

MEMORY_NS = 3600 * SECOND
LEAST_EVENTS = 5
MOST_EVENTS = 30
LEAST_STATIONS = 3
"""Of an origin that counts."""
LEAST_SHARE = 0.9
"""Of the recent events at any of the possible places, those at the chosen one."""


def beside_recent(
    solution: Solution, centre: MapCentre, recent: Sequence[Origin], earth: EarthModel
) -> Solution | None:
    """The fit at the one possible place where those origins lie. None if they lie at none, or at several."""
    unchosen = (each for each in recent if not (each.provenance and each.provenance.placed_by_recent))
    recent = [each for each in unchosen if each.station_count() >= LEAST_STATIONS][-MOST_EVENTS:]
    if len(recent) < LEAST_EVENTS or len(set(solution.readings.station.tolist())) < 2:
        return None
    middle = plane.anchor(centre.site.latitude, centre.site.longitude)
    epicentres = np.array([plane.project(middle, plane.anchor(each.latitude, each.longitude))[:2] for each in recent])
    readings, earth = solution.readings, earth.under(solution.readings)
    sources, losses = descend(
        readings, earth, timed(readings, earth, np.vstack((epicentres, solution.source[:2]))), False
    )
    moved_km = np.hypot(*(sources[:-1, :2] - epicentres).T)
    near = (losses[:-1] < losses.min() + RIVAL_MISFIT) & (moved_km < [each.error_km or 0.0 for each in recent])
    if near.sum() < LEAST_EVENTS:
        return None
    places = sources[:-1][near]
    middle = places[np.hypot(*(places[:, :2] - np.median(places[:, :2], axis=0)).T).argmin()]
    chosen = assess(readings, earth, middle, True, robust=True)
    offsets = epicentres[near] - middle[:2]
    there = int(((offsets @ np.linalg.inv(chosen.covariance[:2, :2]) * offsets).sum(axis=1) < ELLIPSE_90**2).sum())
    if there < max(LEAST_EVENTS, LEAST_SHARE * len(places)):
        return None
    note = f"the picks also fit another place; this is where {there} recent events lie"
    return replace(chosen, note=note, placed_by_recent=True)
