"""Learn station corrections and Vp/Vs from the residuals at a catalogue's hypocentres."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.stats import median_abs_deviation

from scmodules.methods.location.corrections import SIDES_DEG, Corrections, StationCorrection
from scmodules.methods.location.earth.geodesy import great_circle, wrapped
from scmodules.methods.location.readings import S_SITE_FACTOR
from scmodules.model import Array, Origin, Pick
from scmodules.processors.azloc.earth import earth_of
from scmodules.processors.azloc.placed_pick import measured_backazimuth_deg
from scmodules.processors.azloc.sites import Sites
from scmodules.settings.azloc import AzLocModule
from scmodules.times import SECOND

LEAST_RESIDUALS = 4
"""A correction of a station's P, S or directions needs this many residuals."""
SHRINKAGE = 1.0
"""A median is drawn towards none, as if that many more residuals had been zero."""
LEAST_PAIRS = 20
LEAST_ERROR_SHARE = 0.3
"""The least share of `velocity.siteError`. A delay holds less well for the next event than for those that it was learnt
from."""
SIDE_WIDTH_DEG = 30.0
SIDE_SHRINKAGE = 3.0
OUTLYING_DEG = 30.0
NEAREST_KM = 2.0
"""A nearer epicentre gives no direction to compare with."""


class LocatedEvent(NamedTuple):
    """A catalogue's origin, with one pick for each station and wave."""

    origin: Origin
    picks: Sequence[Pick]


class Ray(NamedTuple):
    """From a catalogue's hypocentre to one pick."""

    event: int
    pick: Pick
    travel_s: float
    distance_km: float
    backazimuth_deg: float
    depth_km: float
    height_km: float


def learn(events: Sequence[LocatedEvent], sites: Sites, settings: AzLocModule, with_vp_vs: bool = True) -> Corrections:
    """Return the corrections for the settings' model. Without `with_vp_vs`, that keeps its own S velocities."""
    rays = rays_of(events, sites, settings)
    vp_vs = _vp_vs(rays) if with_vp_vs else None
    model = earth_of(settings, vp_vs).model
    by_station: dict[tuple[str, str], list[Ray]] = defaultdict(list)
    for ray in rays:
        by_station[ray.pick.stream.station_key].append(ray)
    stations = {}
    for key, own in by_station.items():
        waves = np.array([int(ray.pick.wave == "S") for ray in own])
        travel_s, distance_km, backazimuth_deg, depth_km, height_km = np.array([ray[2:] for ray in own]).T
        residuals_s = travel_s - model.times(waves, distance_km, depth_km, height_km)[0]
        p_s, s_s = residuals_s[waves == 0], residuals_s[waves == 1]
        if len(p_s) < LEAST_RESIDUALS:
            continue
        # With too few S picks, the ground is taken to delay S as the path does.
        s_delay_s = (
            _delay_s(s_s)
            if len(s_s) >= LEAST_RESIDUALS
            else round(_delay_s(p_s) * (vp_vs or settings.half_space[1]), 3)
        )
        measured_deg = np.array([measured_backazimuth_deg(ray.pick) for ray in own], float)
        directed = np.isfinite(measured_deg) & (distance_km > NEAREST_KM)
        biases_deg = _biases_deg(backazimuth_deg[directed], measured_deg[directed])
        stations[key] = StationCorrection(_delay_s(p_s), s_delay_s, _error_s(p_s, s_s, settings), biases_deg)
    return Corrections(stations, vp_vs, settings.velocity_text)


def rays_of(events: Sequence[LocatedEvent], sites: Sites, settings: AzLocModule) -> list[Ray]:
    rays = []
    for number, (origin, picks) in enumerate(events):
        depth_km = settings.depth_km if origin.depth_km is None else origin.depth_km
        for pick in picks:
            site = sites.of(pick)
            if site:
                path = great_circle(site.latitude, site.longitude, origin.latitude, origin.longitude)
                travel_s = (pick.time_ns - origin.time_ns) / SECOND
                if path[0] <= settings.max_distance_km and depth_km <= settings.deepest_km and travel_s > 0:
                    rays.append(Ray(number, pick, travel_s, *path, depth_km, site.elevation_m / 1000))
    return rays


def _vp_vs(rays: Sequence[Ray]) -> float | None:
    """Return the median ratio of S's travel time to P's, or None if there are too few pairs.

    The slope of one against the other is lower, since the slow ground under the stations adds to every S.
    """
    p_of, s_of = (
        {(ray.event, ray.pick.stream.station_key): ray.travel_s for ray in rays if ray.pick.wave == wave}
        for wave in "PS"
    )
    ratios = [s / p_of[key] for key, s in s_of.items() if key in p_of]
    if len(ratios) < LEAST_PAIRS:
        return None
    ratio = round(float(np.median(ratios)), 3)
    return ratio if 1.1 <= ratio <= 10 else None


def _delay_s(residuals_s: Array) -> float:
    return round(float(np.median(residuals_s)) * len(residuals_s) / (len(residuals_s) + SHRINKAGE), 3)


def _error_s(p_s: Array, s_s: Array, settings: AzLocModule) -> float:
    """Return the picks' scatter about the delays, combined with the delays' own error."""
    default_s = settings.site_error_s
    left_s = [
        np.hypot(median_abs_deviation(own, scale="normal") / factor, default_s / np.sqrt(len(own)))
        if len(own) >= LEAST_RESIDUALS
        else default_s / 2
        for own, factor in ((p_s, 1.0), (s_s, S_SITE_FACTOR))
    ]
    return round(float(np.clip(max(left_s), LEAST_ERROR_SHARE * default_s, 2.0)), 3)


def _biases_deg(true_deg: Array, measured_deg: Array) -> tuple[float, ...]:
    """Return the bias of a station's back-azimuths on each side.

    A side with few events keeps the bias that the whole station has.
    """
    if len(true_deg) < 2 * LEAST_RESIDUALS:
        return ()
    turns_deg = wrapped(measured_deg - true_deg)
    common_deg = _typical_deg(turns_deg, np.ones(len(turns_deg)))
    if np.median(np.abs(wrapped(turns_deg - common_deg))) > 1.5 * OUTLYING_DEG:
        return ()
    biases_deg = []
    for side_deg in SIDES_DEG:
        weights = np.exp(-0.5 * (wrapped(true_deg - side_deg) / SIDE_WIDTH_DEG) ** 2)
        own_deg = wrapped(_typical_deg(turns_deg, weights) - common_deg)
        biases_deg.append(round(wrapped(common_deg + own_deg * weights.sum() / (weights.sum() + SIDE_SHRINKAGE)), 1))
    return tuple(map(float, biases_deg))


def _typical_deg(turns_deg: Array, weights: Array) -> float:
    """Return a weighted mean around the densest whole degree, which ignores the directions that are reversed."""
    offsets_deg = wrapped(turns_deg - np.arange(360.0)[:, None])
    near = weights * np.exp(-0.5 * (offsets_deg / OUTLYING_DEG) ** 2)
    densest = int(near.sum(axis=1).argmax())
    return densest + float(near[densest] @ offsets_deg[densest] / near[densest].sum())
