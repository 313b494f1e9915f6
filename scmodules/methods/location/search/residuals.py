"""How well each pick fits a trial source: its ray, its residual and error, and what its direction and slowness say.

The anchor sets the origin time, which the picks that agree then refine. A trial stands for its whole cell, so what a
prediction varies by within the cell is added to its error.
"""

import math

import numpy as np

from scmodules.methods.compiled import Row, inlined, record_type
from scmodules.methods.location.earth.sphere import RADIUS_KM
from scmodules.methods.location.earth.velocity import Tables, travel
from scmodules.methods.location.readings import S_SITE_FACTOR
from scmodules.methods.location.search.observations import KINDS, S_FAMILY
from scmodules.model import Array
from scmodules.phases import Ray, RayPath

DEGREES_OF_FREEDOM = 5
"""Residuals follow Student's t. This is the usual choice for a robust fit."""
GATE_SIGMAS = 6.0
"""Beyond this the density is under a five-hundredth of its peak, and is not worked out."""
CORE_SHARE = 0.5
"""The settings for the model's errors are meant to hold the worst sites. The core of that t has half of them."""
LEAST_MODEL_ERROR, LEAST_SITE_ERROR_S = 0.015, 0.2
"""Beyond the local range the paths are iasp91's, however good the operator's own model."""
MANTLE_ERRORS_S = (0.10, 0.125), (1.0, 2.0)
"""By slowness in s/km, the most by which structure delays P: more for rays along the uppermost mantle. Twice for S."""
CORRELATION_KM = 500.0
"""Paths to stations much closer together than this share most of their error."""
LEAST_UNSHARED_S = 0.1
"""The least unshared part of the variance of a far S. The source's distance takes up the rest."""
WRONG_SHARE = 0.12
"""The share of directions and slownesses that say nothing. Half are off by over 90 degrees, as 7% of ours are."""
SLOWNESS_RANGE_S_KM = 0.3
"""The range of a wrong slowness: from a steep ray's to that of S."""
OTHER_BRANCH_CHANCES = 0.15, 0.4
"""The chances that a P, and an S, is of a later branch than its name first suggests. Regional S is more often Lg than
Sn."""
OTHER_BRANCH_KM = 100.0
"""Nearer than this, a plain P or S is the first arrival."""
SOUND_ERROR_S, SOUND_ERROR_SHARE = 0.15, 0.02
"""Wind and temperature change the speed of sound by a few per cent."""

FIT = record_type(
    [
        ("ray", "i8"),  # -1 if it fits none
        ("travel_s", "f8"),
        ("residual_s", "f8"),
        ("variance_s2", "f8"),
        ("blurred_s2", "f8"),  # with the cell's size
        ("range_blur", "f8"),  # the chi-squared that each side of the cell adds
        ("azimuth_blur", "f8"),
        ("depth_blur", "f8"),
        ("slope_s_km", "f8"),
        ("weight", "f8"),  # all of `odds` but the density of its residual
        ("odds", "f8"),  # that it is this source's, against chance
        ("belonging", "f8"),  # the chance that it is, with the other picks and the silent stations weighed
    ]
)
PATH = record_type(
    [
        ("distance_km", "f8"),
        ("length_km", "f8"),  # of the straight path
        ("sine", "f8"),  # of the distance
        ("outward", "f8"),  # the share of a step away from the anchor that lengthens it
        ("around", "f8"),  # and of a step around the anchor
        ("p_pick", "i8"),  # its best of each family, or -1
        ("s_pick", "i8"),
        ("depth_pick", "i8"),
        ("detected", "f8"),  # the likelihood of its picks if the source is within its range
        ("with_p", "f8"),  # the parts of that in which its P, and its S, is the source's
        ("with_s", "f8"),
        ("with_pair", "f8"),  # the part with a P and an S that could locate it alone
        ("unpicked", "f8"),  # and the part with neither
    ]
)

_RAYS = np.array([[*kind.rays, *[-1] * (5 - len(kind.rays))] for kind in KINDS])
_IS_PLAIN = np.array([kind.path == RayPath.FIRST for kind in KINDS])
_IS_CRUSTAL = np.array([ray in (Ray.Pg, Ray.Pb, Ray.Sg, Ray.Sb, Ray.Lg) for ray in Ray])
_IS_CORE = np.array([ray in (Ray.PKIKP, Ray.PKP) for ray in Ray])
_SOUND = int(Ray.SOUND)
_PEAK = (
    math.gamma((DEGREES_OF_FREEDOM + 1) / 2)
    / math.gamma(DEGREES_OF_FREEDOM / 2)
    / math.sqrt(DEGREES_OF_FREEDOM * math.pi)
)

Vector = tuple[float, float, float]


@inlined
def density(residual: float, variance: float) -> float:
    """Return the density of a residual, which is 0 beyond the gate."""
    square = residual * residual / variance
    if square > GATE_SIGMAS**2:
        return 0.0
    base = 1 + square / DEGREES_OF_FREEDOM
    return _PEAK / (math.sqrt(variance) * base * base * base)


@inlined
def against_chance(square: float, variance: float, span: float) -> float:
    """Return the density of a direction or a slowness with that squared residual, over that of one drawn at random."""
    return WRONG_SHARE + (1 - WRONG_SHARE) * span * math.exp(-0.5 * square / variance) / math.sqrt(math.tau * variance)


@inlined
def is_local(cell: Row, conditions: Row) -> bool:
    return cell.range_km <= conditions.local_km and cell.depth_km <= conditions.deepest_km


@inlined
def place_paths(cell: Row, frame: Array, stations: Array, paths: Array) -> Vector:
    """Fill in the geometry of each station's path, and return the source as a unit vector."""
    sine = math.sin(cell.range_km / RADIUS_KM)
    cosine = math.cos(cell.range_km / RADIUS_KM)
    east = math.sin(cell.azimuth)
    north = math.cos(cell.azimuth)
    source = _in_frame(frame, cosine, sine * east, sine * north)
    outward = _in_frame(frame, -sine, cosine * east, cosine * north)
    around = _in_frame(frame, 0.0, north, -east)
    for number in range(len(stations)):
        station = stations[number]
        path = paths[number]
        ahead = _along(outward, station)
        aside = _along(around, station)
        path.sine = math.sqrt(ahead * ahead + aside * aside + 1e-18)
        path.outward = -ahead / path.sine
        path.around = -aside / path.sine
        path.distance_km = distance_km(path.sine, _along(source, station), station.radius_km)
        path.length_km = math.sqrt(path.distance_km**2 + (cell.depth_km + station.height_km) ** 2)
    return source


@inlined
def distance_km(sine: float, cosine: float, radius_km: float) -> float:
    """Return the length of an arc: on the ellipsoid near a station, and far away on the sphere of the tables."""
    angle = sine * (1 + sine * sine / 6) if sine < 0.05 and cosine > 0 else math.atan2(sine, cosine)
    return angle * (RADIUS_KM + (radius_km - RADIUS_KM) * max(1 - 3 * angle, 0.0))


@inlined
def _in_frame(frame: Array, up: float, east: float, north: float) -> Vector:
    return (
        up * frame[0, 0] + east * frame[1, 0] + north * frame[2, 0],
        up * frame[0, 1] + east * frame[1, 1] + north * frame[2, 1],
        up * frame[0, 2] + east * frame[1, 2] + north * frame[2, 2],
    )


@inlined
def _along(vector: Vector, station: Row) -> float:
    return vector[0] * station.x + vector[1] * station.y + vector[2] * station.z


@inlined
def _model_variance(
    cell: Row, conditions: Row, station: Row, path: Row, ray: int, is_s: bool, travel_s: float, slope: float
) -> tuple[float, float]:
    """Return the variance that the site and the path add to a time, and the factor on an error that is only assumed."""
    if ray == _SOUND:
        return SOUND_ERROR_S**2 + (SOUND_ERROR_SHARE * station.apart_km * slope) ** 2, 1.0
    scale = conditions.error_scale
    share = conditions.model_error
    site_s = station.site_error_s
    if not is_local(cell, conditions):
        scale = max(scale, 1.0)
        share = max(share, LEAST_MODEL_ERROR)
        site_s = max(site_s, LEAST_SITE_ERROR_S)
    site_s *= CORE_SHARE * (S_SITE_FACTOR if is_s else 1.0)
    path_s = share * travel_s
    if not _IS_CRUSTAL[ray]:
        (fast, slow), (least_s, most_s) = MANTLE_ERRORS_S
        most_s = least_s + (most_s - least_s) * min(max((slope - fast) / (slow - fast), 0.0), 1.0)
        path_s = min(path_s, 2 * most_s if is_s else most_s)
    unshared = min(station.apart_km / min(path.length_km + 1e-6, CORRELATION_KM), 1.0)
    if is_s:  # the origin time takes up only the shared error of P
        unshared = 1.0 if is_local(cell, conditions) else max(unshared, LEAST_UNSHARED_S)
    return scale**2 * (site_s**2 + CORE_SHARE * path_s**2 * unshared), min(scale**2, 1.0)


@inlined
def fit_picks(
    tables: Tables, cell: Row, source: Vector, picks: Array, stations: Array, conditions: Row, paths: Array,
    fits: Array,
) -> None:  # fmt: skip
    """Fill in each pick's fit, with the origin time that the anchor gives."""
    anchor = travel(tables, cell.ray, paths[0].distance_km, cell.depth_km, stations[0].height_km)
    cell.origin_s = -anchor[0]
    own_s2 = picks[conditions.anchor].variance_s2 + picks[conditions.anchor].assumed_variance_s2
    anchor_s2 = own_s2 + _model_variance(cell, conditions, stations[0], paths[0], cell.ray, False, anchor[0], 0.0)[0]
    around_km = cell.half_azimuth * RADIUS_KM * math.sin(cell.range_km / RADIUS_KM)
    for number in range(len(stations)):
        station = stations[number]
        path = paths[number]
        first = station.first
        while first < station.end:
            end = first
            while end < station.end and picks[end].kind == picks[first].kind:
                fits[end].ray = -1
                fits[end].odds = 0.0
                fits[end].belonging = 0.0
                end += 1
            _choose_rays(tables, cell, around_km, anchor, anchor_s2, picks, first, end, station, path, conditions, fits)
            first = end
        for place in range(station.first, station.end):
            if fits[place].ray >= 0 and cell.ray != _SOUND:
                _weigh_polarization(cell, around_km, source, picks[place], path, fits[place])


@inlined
def _choose_rays(
    tables: Tables, cell: Row, around_km: float, anchor: Vector, anchor_s2: float, picks: Array, first: int, end: int,
    station: Row, path: Row, conditions: Row, fits: Array,
) -> None:  # fmt: skip
    """Give each of a station's picks of one name the ray that suits it best. `around_km` is the cell's half width."""
    kind = picks[first].kind
    is_s = picks[first].family == S_FAMILY
    is_anchor = first <= conditions.anchor < end
    # Stations near each other pick the same core phase.
    is_alike = _IS_CORE[cell.ray] and _IS_PLAIN[kind] and not is_s and station.apart_km < CORRELATION_KM
    only_ray = cell.ray if is_anchor or is_alike or cell.ray == _SOUND else -1
    for choice in range(_RAYS.shape[1]):
        ray = _RAYS[kind, choice] if only_ray < 0 else only_ray
        if ray < 0 or (choice and (only_ray >= 0 or (_IS_PLAIN[kind] and path.distance_km < OTHER_BRANCH_KM))):
            break
        if choice and _IS_PLAIN[kind] and _IS_CRUSTAL[ray] and cell.depth_km > conditions.deepest_km:
            continue
        travel_s, slope, by_depth = travel(tables, ray, path.distance_km, cell.depth_km, station.height_km)
        if travel_s == np.inf:
            continue
        model_s2, assumed = _model_variance(cell, conditions, station, path, ray, is_s, travel_s, slope)
        range_s2 = ((slope * path.outward - anchor[1]) * cell.half_range_km) ** 2 / 3
        azimuth_s2 = (slope * path.around * around_km) ** 2 / 3
        depth_s2 = ((by_depth - anchor[2]) * cell.half_depth_km) ** 2 / 3
        chance = 1.0 if ray == cell.ray or not choice else OTHER_BRANCH_CHANCES[int(is_s)]
        for place in range(first, end):
            pick = picks[place]
            fit = fits[place]
            residual_s = pick.time_s + anchor[0] - travel_s
            variance_s2 = pick.variance_s2 + assumed * pick.assumed_variance_s2 + model_s2
            blurred_s2 = variance_s2 + range_s2 + azimuth_s2 + depth_s2
            if residual_s**2 > GATE_SIGMAS**2 * (blurred_s2 + anchor_s2):
                continue
            weight = chance * pick.score_odds / (1.0 if place == conditions.anchor else pick.rate_per_s)
            odds = weight * density(residual_s, blurred_s2 + anchor_s2)
            if odds > fit.odds:
                fit.ray = ray
                fit.travel_s = travel_s
                fit.residual_s = residual_s
                fit.slope_s_km = slope
                fit.variance_s2 = variance_s2
                fit.blurred_s2 = blurred_s2
                fit.weight = weight
                fit.odds = odds
                fit.range_blur = range_s2 / variance_s2
                fit.azimuth_blur = azimuth_s2 / variance_s2
                fit.depth_blur = depth_s2 / variance_s2


@inlined
def steepness(distance_km: float, depth_km: float) -> float:
    """Return the factor on a direction's variance. From straight below, a ray has no back-azimuth to speak of."""
    return 1 + min(0.1 * depth_km / (distance_km + 1e-6), 30.0) ** 2


@inlined
def _weigh_polarization(cell: Row, around_km: float, source: Vector, pick: Row, path: Row, fit: Row) -> None:
    factor = 1.0
    if pick.direction_variance < np.inf:
        cosine = (source[0] * pick.toward_x + source[1] * pick.toward_y + source[2] * pick.toward_z) / path.sine
        variance = pick.direction_variance * steepness(path.distance_km, cell.depth_km)
        by_range = min((path.around * cell.half_range_km / RADIUS_KM / path.sine) ** 2 / 3, 3.0)
        by_azimuth = min((path.outward * around_km / RADIUS_KM / path.sine) ** 2 / 3, 3.0)
        turn = math.acos(min(max(cosine, -1.0), 1.0))
        factor = against_chance(turn * turn, min(variance + by_range + by_azimuth, 3.0), math.tau)
        fit.range_blur += (1 - WRONG_SHARE / factor) * by_range / variance
        fit.azimuth_blur += (1 - WRONG_SHARE / factor) * by_azimuth / variance
    if pick.slowness_variance < np.inf:
        variance = pick.slowness_variance + (0.4 * fit.slope_s_km) ** 2
        factor *= against_chance((pick.slowness_s_km - fit.slope_s_km) ** 2, variance, SLOWNESS_RANGE_S_KM)
    fit.weight *= factor
    fit.odds *= factor


@inlined
def refine_origin(cell: Row, anchor: int, fits: Array) -> None:
    """Move the origin time to suit all the picks that agree, and give each pick its odds at that time.

    The origin time is integrated out. That leaves the anchor with odds of about 1, but for its score and direction.
    """
    total = moment = 0.0
    for place in range(len(fits)):
        fit = fits[place]
        if fit.ray >= 0:
            belonging = 1.0 if place == anchor else fit.odds / (1 + fit.odds)
            weight = belonging / (fit.blurred_s2 + fit.residual_s**2 / DEGREES_OF_FREEDOM)
            total += weight
            moment += weight * fit.residual_s
    shift_s = moment / total
    cell.origin_s += shift_s
    for place in range(len(fits)):
        fit = fits[place]
        if fit.ray >= 0:
            fit.residual_s -= shift_s
            fit.odds = fit.weight * density(fit.residual_s, fit.blurred_s2)
    fits[anchor].odds *= math.sqrt(math.tau / total)
