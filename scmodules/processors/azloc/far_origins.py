"""Turn a regional, deep or distant source into a complete origin."""

import math
from dataclasses import replace

import numpy as np

from scmodules.methods.location.earth import iasp91, sphere
from scmodules.methods.location.earth.geodesy import KM_PER_DEG
from scmodules.methods.location.global_search.cells import CRUST, INNER_CORE, MANTLE, OUTER_CORE
from scmodules.methods.location.global_search.likelihood import LocalVolume, evaluate
from scmodules.methods.location.hypocentre import ELLIPSE_90, OUTLIER_SIGMAS
from scmodules.model import Array, Arrival, Origin, Provenance
from scmodules.processors.azloc.origin_id import origin_id
from scmodules.processors.azloc.source import Source
from scmodules.processors.order import SendAfter

REGIONAL, DISTANT = "scazloc/regional", "scazloc/distant"
VAGUE_DEPTH_KM = 15.0
DIFFRACTED_KM = 99 * KM_PER_DEG


def far_origin(name: str, source: Source, used: Array, depth_fixed: bool) -> Origin:
    """Only the picks that are `used` become arrivals."""
    posterior, fit, seen = source.posterior, source.fit, source.seen
    latitude, longitude = sphere.place_of(posterior.up)
    azimuths_deg = np.degrees(np.arctan2(*sphere.to_map(sphere.frame(latitude, longitude), seen.frames[:, 0]).T)) % 360
    residuals_s, turns = fit.residual_s[0], fit.prediction.turn[0]
    weights = 1 / (1 + residuals_s**2 / fit.prediction.variance[0] / OUTLIER_SIGMAS**2)
    directed = np.isfinite(seen.backazimuth_sigma)
    order = sorted(np.flatnonzero(used).tolist(), key=lambda i: (source.picks[i].time_ns, source.picks[i].id))
    arrivals = tuple(
        Arrival(
            source.picks[i].id,
            _phase(source, i),
            True,
            bool(directed[i] and abs(turns[i]) < OUTLIER_SIGMAS * seen.backazimuth_sigma[i]),
            weight=round(max(float(weights[i]), 0.01), 2),
            distance_deg=round(float(source.distances_km[i]) / KM_PER_DEG, 6),
            azimuth_deg=round(float(azimuths_deg[i]), 1) % 360,
            residual_s=round(float(residuals_s[i]), 3),
            backazimuth_residual_deg=round(math.degrees(turns[i]), 1) if directed[i] else None,
            guided=bool(source.picks[i].guided_by),
        )
        for i in order
    )
    (major_km, minor_km, azimuth_deg), rays_deg = source.ellipse, np.sort(azimuths_deg[used])
    cos, sin = math.cos(math.radians(azimuth_deg)), math.sin(math.radians(azimuth_deg))
    picks = [source.picks[i] for i in order]
    stations = len(set(seen.station[used].tolist()))
    method = DISTANT if source.is_distant else REGIONAL
    return Origin(
        id=origin_id(name, picks, method, source.time_ns, latitude, longitude, posterior.depth_km),
        time_ns=round(source.time_ns, -5),
        latitude=round(latitude, 4),
        longitude=round(longitude, 4),
        depth_km=round(posterior.depth_km, 1),
        arrivals=arrivals,
        stations=stations,
        gap_deg=round(float(np.diff(rays_deg, append=rays_deg[0] + 360).max()), 1),
        error_km=round(major_km, 1),
        farthest_km=float(source.distances_km[used].max()),
        provenance=Provenance(
            method=method,
            earth_model="iasp91",
            associated_stations=stations,
            rms_s=round(math.sqrt(np.average(residuals_s[used] ** 2, weights=weights[used])), 3),
            minor_error_km=round(minor_km, 1),
            error_azimuth_deg=round(azimuth_deg, 1) % 180,
            time_sigma_s=round(_time_sigma_s(source), 2),
            north_sigma_km=round(math.hypot(major_km * cos, minor_km * sin) / ELLIPSE_90, 1),
            east_sigma_km=round(math.hypot(major_km * sin, minor_km * cos) / ELLIPSE_90, 1),
            depth_sigma_km=None if depth_fixed else round(_rms(posterior.depths_km - posterior.depth_km), 1),
        ),
        comments=(("note", _note(source)),),
        made_ns=max(max(pick.made_ns, pick.time_ns) for pick in picks) + SendAfter.ORIGIN,
    )


def with_default_depth(source: Source, volume: LocalVolume) -> tuple[Source, bool]:
    """At the default depth if the picks cannot tell the depth and that one fits them; and whether it is."""
    posterior, earth = source.posterior, volume.earth
    if earth.depth_sigma_km and (
        posterior.depths_km.std() < VAGUE_DEPTH_KM or np.quantile(posterior.depths_km, 0.2) > earth.deepest_km
    ):
        return source, False
    best = posterior.best._replace(centre=np.array([[*posterior.best.centre[0, :2], earth.depth_km]]))
    fit = evaluate(source.seen, source.anchor, best, volume)
    if source.fit.log_likelihood[0] - fit.log_likelihood[0] > 1 + 0.15 * len(source.picks):
        return source, False
    return replace(source, posterior=replace(posterior, best=best), fit=fit), True


def _rms(values: Array) -> float:
    return math.sqrt(float(np.mean(values * values)))


def _phase(source: Source, member: int) -> str:
    wave, path = "PS"[source.seen.wave[member]], source.posterior.best.path[0]
    if source.fit.prediction.crustal[0, member]:
        return wave + "g"
    if wave == "P" and path in (INNER_CORE, OUTER_CORE):
        return "PKP"
    return wave + "diff" * bool(source.distances_km[member] > DIFFRACTED_KM)


def _time_sigma_s(source: Source) -> float:
    """The origin time moves with the place, so as to keep the anchor's arrival."""
    posterior, anchor = source.posterior, source.anchor
    distances_km = sphere.distances_km(posterior.ups, source.seen.frames[anchor, 0])
    travel_s = iasp91.times(
        np.where(posterior.paths == CRUST, MANTLE, posterior.paths), distances_km, posterior.depths_km
    )[0]
    return math.hypot(_rms(travel_s - source.fit.prediction.travel_s[0, anchor]), 1.0)


def _note(source: Source) -> str:
    """The three-station azimuth, by least squares over all stations, and the weight of each explanation."""
    seen, parts = source.seen.take(source.seen.wave == 0), []
    middle = sphere.frame(*sphere.place_of(seen.frames[:, 0].sum(axis=0)))
    design = np.column_stack((sphere.to_map(middle, seen.frames[:, 0]), np.ones(len(seen.wave))))
    (east, north, _), _, rank, _ = np.linalg.lstsq(design, seen.time_s, rcond=1e-6)
    if source.is_distant and rank == 3:
        azimuth_deg = math.degrees(math.atan2(-east, -north)) % 360
        parts.append(f"plane wave from {azimuth_deg:.1f} degrees at {math.hypot(east, north) * KM_PER_DEG:.2f} s/deg")
    near_deg, far_deg = np.quantile(source.nearest_km, (0.05, 0.95)) / KM_PER_DEG
    top_km, bottom_km = np.quantile(source.posterior.depths_km, (0.05, 0.95))
    parts.append(
        f"with 90% chance each, {near_deg:.1f} to {far_deg:.1f} degrees from the nearest station "
        f"and {top_km:.0f} to {bottom_km:.0f} km deep"
    )
    return "; ".join(parts)
