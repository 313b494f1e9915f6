"""The likelihood of trial sources, eight at a time and in single precision.

Each pick is either the source's or unrelated, so a wrong one costs nothing but its own gain. One P pick, the anchor,
sets a trial's origin time, which the picks that agree then refine. A trial stands for its whole cell: what the
predicted times vary by within the cell is added to their errors. Places are vectors in the anchor's frame, which keeps
short distances exact.
"""

import math

import numpy as np

from scmodules.methods.compiled import allocating, compiled, inlined
from scmodules.methods.location.earth import iasp91, velocity
from scmodules.methods.location.earth.sphere import RADIUS_KM
from scmodules.methods.location.global_search.cells import (
    COARSENESS,
    CRUST,
    CRUSTAL_KM,
    HALF,
    HEADROOM,
    LOG_LIKELIHOOD,
    MANTLE,
    MEMBERS,
    MOHO_KM,
    ORIGIN,
    PATH,
)
from scmodules.methods.vector_math import atan2, exp, log_of_positive
from scmodules.methods.vectors import (
    Vector,
    absolute,
    any_lane,
    floor,
    lane,
    larger,
    load8,
    smaller,
    sqrt,
    store8,
    where,
)
from scmodules.model import Array

CRUSTAL_SPEEDS = (6.0, 3.5)
"""Of Pg and Lg in km/s."""
SURFACE_SPEEDS = (5.8, 3.36)
LATE_P_CHANCE = 0.3
"""That a station picks Pg where others pick Pn."""
LEAST_MODEL_ERROR, LEAST_SITE_ERROR_S = 0.015, 0.1
"""Beyond the local range the model is iasp91, however good the operator's own."""
PATH_ERRORS_S = (0.10, 0.125), (1.0, 2.0)
"""By slowness in s/km, the most by which structure delays P: more for rays along the uppermost mantle. Twice for S."""
CORRELATION_KM = 500.0
"""Paths to stations much closer together than this share most of their error."""
INDEPENDENT_PICKS = 10.0
"""The model's errors are shared between stations, so more picks than this narrow the source no further."""
WRONG_SHARE = 0.2
"""Of directions and slownesses, which then say nothing."""
SLOWNESS_RANGE_S_KM = 0.3
FREQUENCIES_HZ = np.log((10.0, 100.0, 500.0, 1500.0, 4000.0)), np.log((9.0, 6.0, 4.0, 2.0, 1.0))
"""The usual dominant frequency of P by the length of its path."""
FREQUENCY_SCATTER = 0.55
MEMBER_GAIN = 0.7
"""A pick with this gain is more likely the source's than not."""

Group = tuple[float, ...]
_ANCHOR, _LOCAL_KM, _DEEPEST_KM, _MODEL_ERROR, _SITE_ERROR, _SLOT_SHARE, _AS_LATER_P = range(7)
# A pick's columns. The last three are vectors: its station's up, east and north.
_STATION, _WAVE, _HEIGHT, _LAG, _SIGMA, _BEARING, _BEARING_SIGMA, _SLOWNESS, _SLOWNESS_SIGMA, _LOG_HZ, _RATE, _APART = (
    range(12)
)
_UP, _EAST, _NORTH = 12, 15, 18
# The vectors that describe eight cells. The steps are half a cell in km, and the last are what `iasp91.row_at` gives.
_RANGE, _DEPTH, _SIN, _COS, _SIN_AZIMUTH, _COS_AZIMUTH, _PHASE, _BY_CRUST, _USUAL_LOG_HZ = range(9)
_STEPS, _ROW, _CELL_VECTORS = 9, 12, 16
# The vectors that are kept of each pick. The first `DETAILS` are those that a caller may ask for.
_KM, _TRAVEL, _CRUSTAL, _VARIANCE, _TURN, _RESIDUAL, _GAIN, _SLOPE, _BY_DEPTH, _RADIAL, _LATERAL, _PRIOR, _BLURRED = (
    range(13)
)
DETAILS, _BLUR, _TURN_BLUR, _PICK_VECTORS = 7, 13, 16, 18
_S = iasp91.PHASES.index("S")


@allocating
def evaluate(
    picks: Array, tables: velocity.Tables, spherical: Array, group: Group, rows: Array, details: Array
) -> None:
    """Fill in the results of those rows of cells; and unless `details` is empty, theirs by cell, kind and pick."""
    cells, sums = np.empty((_CELL_VECTORS, 8), np.float32), np.empty((rows.shape[1], 8), np.float32)
    work = np.zeros((len(picks), _PICK_VECTORS, 8), np.float32)
    for first in range(0, len(rows), 8):
        for k in range(8):
            _describe(rows[min(first + k, len(rows) - 1)], cells[:, k])
        for i in range(len(picks)):
            _predict(picks[i], tables, spherical, group, cells, work[i])
        _find_origin(picks, group, cells, work, sums)
        _add_up(picks, group, cells, work, sums)
        for k in range(min(len(rows) - first, 8)):
            for column in range(LOG_LIKELIHOOD, COARSENESS + 3):
                rows[first + k, column] = sums[column, k]
            for kind in range(DETAILS if len(details) else 0):
                for i in range(len(picks)):
                    details[first + k, kind, i] = work[i, kind, k]


@inlined
def _get(vectors: Array, number: int) -> Vector:
    return load8(vectors, 8 * number)


@inlined
def _put(vectors: Array, number: int, vector: Vector) -> None:
    store8(vectors, 8 * number, vector)


@inlined
def _describe(row: Array, cell: Array) -> None:
    range_km, azimuth, depth_km, sine = row[0], row[1], row[2], math.sin(row[0] / RADIUS_KM)
    cell[_RANGE], cell[_DEPTH], cell[_SIN], cell[_COS] = range_km, depth_km, sine, math.cos(range_km / RADIUS_KM)
    cell[_SIN_AZIMUTH], cell[_COS_AZIMUTH] = math.sin(azimuth), math.cos(azimuth)
    cell[_PHASE], cell[_BY_CRUST] = MANTLE if row[PATH] == CRUST else row[PATH], row[PATH] == CRUST
    cell[_STEPS], cell[_STEPS + 1], cell[_STEPS + 2] = row[HALF], row[HALF + 1] * RADIUS_KM * sine, row[HALF + 2]
    cell[_ROW], cell[_ROW + 1], cell[_ROW + 2], cell[_ROW + 3] = iasp91.row_at(depth_km)
    log_km, (edges, logs), usual = math.log(math.sqrt(range_km**2 + depth_km**2) + 1e-6), FREQUENCIES_HZ, 0.0
    for k in range(len(edges) - 1):
        usual += (logs[k + 1] - logs[k]) * min(max((log_km - edges[k]) / (edges[k + 1] - edges[k]), 0.0), 1.0)
    cell[_USUAL_LOG_HZ] = logs[0] + usual


@inlined
def _is_local(cells: Array, group: Group) -> Vector:
    """Whether the operator's model holds there."""
    return (_get(cells, _RANGE) <= group[_LOCAL_KM]) & (_get(cells, _DEPTH) <= group[_DEEPEST_KM])


@inlined
def _against_chance(residual: Vector, variance: Vector, span: float) -> Vector:
    """Its density over that of a value drawn evenly from the span."""
    return WRONG_SHARE + (1 - WRONG_SHARE) * span * exp(-0.5 * residual * residual / variance) / sqrt(
        math.tau * variance
    )


@compiled
def _predict(pick: Array, tables: velocity.Tables, spherical: Array, group: Group, cells: Array, own: Array) -> None:
    """One pick's distance and first arrival, and what its direction says."""
    sin, cos, sin_az, cos_az = (
        _get(cells, _SIN),
        _get(cells, _COS),
        _get(cells, _SIN_AZIMUTH),
        _get(cells, _COS_AZIMUTH),
    )
    x, y, (up, east, north) = sin * sin_az, sin * cos_az, (pick[_UP], pick[_UP + 1], pick[_UP + 2])
    a, b, c = x * north - y * east, y * up - cos * north, cos * east - x * up
    sine = sqrt(a * a + b * b + c * c + 1e-16)
    distance_km, depth_km = RADIUS_KM * atan2(sine, cos * up + x * east + y * north), _get(cells, _DEPTH)
    # The share of a step away from the anchor, and of a step around it, that lengthens the path.
    radial, lateral = (
        (sin * up - cos * (sin_az * east + cos_az * north)) / sine,
        (cos_az * east - sin_az * north) / sine,
    )
    row = _get(cells, _ROW), _get(cells, _ROW + 1), _get(cells, _ROW + 2), _get(cells, _ROW + 3)
    local, travel_s, slope, by_depth = _is_local(cells, group) & (distance_km < 2 * group[_LOCAL_KM]), sine, sine, sine
    if any_lane(where(local, 0.0, sine) > 0.0):
        phase = 0.0 * sine + _S if pick[_WAVE] else _get(cells, _PHASE)
        travel_s, slope, by_depth = iasp91.travel(spherical, phase, distance_km, row)
        surface = 1 / SURFACE_SPEEDS[int(pick[_WAVE])]
        slope = smaller(larger(slope, 0.0), surface)
        travel_s += pick[_HEIGHT] * sqrt((surface - slope) * (surface + slope))
    if any_lane(local):
        near = velocity.travel(tables, pick[_WAVE], distance_km, depth_km, pick[_HEIGHT])
        travel_s, slope, by_depth = (
            where(local, near[0], travel_s),
            where(local, near[1], slope),
            where(local, near[2], by_depth),
        )
    prior = 0.0 * sine + 1 / (pick[_RATE] * math.sqrt(math.tau))
    if pick[_BEARING_SIGMA] < np.inf:
        eastward = cos * pick[_EAST] + x * pick[_EAST + 1] + y * pick[_EAST + 2]
        turn = pick[_BEARING] - atan2(eastward, cos * pick[_NORTH] + x * pick[_NORTH + 1] + y * pick[_NORTH + 2])
        turn -= math.tau * floor(turn * (1 / math.tau) + 0.5)
        # From straight below a station, a ray has no back-azimuth to speak of.
        steep = smaller(0.1 * depth_km / (distance_km + 1e-6), 30.0)
        spread = pick[_BEARING_SIGMA] ** 2 * (1 + steep * steep)
        for axis, share in enumerate((lateral, radial)):
            swing = share * _get(cells, _STEPS + axis) / (RADIUS_KM * sine)
            _put(own, _TURN_BLUR + axis, smaller(swing * swing * (1 / 3), 3.0))
            spread += _get(own, _TURN_BLUR + axis)
        _put(own, _TURN, turn)
        prior *= _against_chance(turn, smaller(spread, 3.0), math.tau)
    for number, vector in ((_KM, distance_km), (_TRAVEL, travel_s), (_SLOPE, slope), (_BY_DEPTH, by_depth)):
        _put(own, number, vector)
    for number, vector in ((_RADIAL, radial), (_LATERAL, lateral), (_PRIOR, prior)):
        _put(own, number, vector)


@inlined
def _crustal_s(own: Array, wave: float) -> Vector:
    return larger(_get(own, _KM) * (1 / CRUSTAL_SPEEDS[int(wave)]) + 0.5, _get(own, _TRAVEL))


@inlined
def _choose_crustal(pick: Array, cells: Array, anchor_s: Vector, own: Array) -> None:
    """Where a pick is nearer to Pg or Lg than to the first arrival, put that phase's time and slope in its place."""
    km, first_s, later_s, is_p = _get(own, _KM), _get(own, _TRAVEL), _crustal_s(own, pick[_WAVE]), 1 - pick[_WAVE]
    forced, nearer = _get(cells, _BY_CRUST) * is_p > 0.0, pick[_LAG] + anchor_s > 0.5 * (first_s + later_s)
    chosen = (forced | nearer) & (km > CRUSTAL_KM[0]) & (km < CRUSTAL_KM[1]) & (later_s > first_s + 1.0)
    chosen = chosen & (_get(cells, _DEPTH) < MOHO_KM) & (_get(cells, _RANGE) < CRUSTAL_KM[1])
    _put(own, _CRUSTAL, where(chosen, km, 0.0))
    _put(own, _TRAVEL, where(chosen, later_s, first_s))
    _put(own, _SLOPE, where(chosen, 1 / CRUSTAL_SPEEDS[int(pick[_WAVE])], _get(own, _SLOPE)))
    late_p = chosen & ((1 - _get(cells, _BY_CRUST)) * is_p > 0.0)
    _put(own, _PRIOR, where(late_p, LATE_P_CHANCE * _get(own, _PRIOR), _get(own, _PRIOR)))


@inlined
def _variance(pick: Array, group: Group, cells: Array, own: Array) -> Vector:
    local, zero, factor = _is_local(cells, group), 0.0 * _get(own, _KM), 1 + pick[_WAVE]
    share = where(local, zero + group[_MODEL_ERROR], max(group[_MODEL_ERROR], LEAST_MODEL_ERROR))
    site_s = factor * where(local, zero + group[_SITE_ERROR], max(group[_SITE_ERROR], LEAST_SITE_ERROR_S))
    (fast, slow), (least_s, most_s) = PATH_ERRORS_S
    between = smaller(larger((_get(own, _SLOPE) - fast) * (1 / (slow - fast)), 0.0), 1.0)
    path_s = smaller(share * _get(own, _TRAVEL), factor * (least_s + between * (most_s - least_s)))
    path_km = sqrt(_get(own, _KM) * _get(own, _KM) + _get(cells, _DEPTH) * _get(cells, _DEPTH))
    unshared = smaller(pick[_APART] / smaller(path_km + 1e-6, CORRELATION_KM) + pick[_WAVE], 1.0)
    return pick[_SIGMA] ** 2 + site_s * site_s + path_s * path_s * unshared


@inlined
def _odds(own: Array, variance: Vector) -> Vector:
    """That the pick is the source's."""
    inverse = 1 / variance
    return _get(own, _PRIOR) * exp(-0.5 * _get(own, _RESIDUAL) * _get(own, _RESIDUAL) * inverse) * sqrt(inverse)


@compiled
def _find_origin(picks: Array, group: Group, cells: Array, work: Array, sums: Array) -> None:
    """Each pick's phase, variance and residual. It leaves the origin time, and what that adds to the likelihood."""
    first = int(group[_ANCHOR])
    anchor = work[first]
    anchor_s = where(_get(cells, _BY_CRUST) > 0.0, _crustal_s(anchor, 0.0), _get(anchor, _TRAVEL))
    total = moment = 0.0 * anchor_s
    for k in range(len(picks)):  # from the anchor on, since the others are compared with it
        i = (first + k) % len(picks)
        pick, own = picks[i], work[i]
        _choose_crustal(pick, cells, anchor_s, own)
        slope, blurred = _get(own, _SLOPE), _variance(pick, group, cells, own)
        _put(own, _VARIANCE, blurred)
        outward, downward = (
            slope * _get(own, _RADIAL) - _get(anchor, _SLOPE),
            _get(own, _BY_DEPTH) - _get(anchor, _BY_DEPTH),
        )
        for axis, change in enumerate((outward, slope * _get(own, _LATERAL), downward)):
            change_s = absolute(change * _get(cells, _STEPS + axis))
            _put(own, _BLUR + axis, where(change_s > 1e-6, change_s * change_s * (1 / 3), 0.0))
            blurred += _get(own, _BLUR + axis)
        _put(own, _BLURRED, blurred)
        if pick[_SLOWNESS_SIGMA] < np.inf:
            spread = pick[_SLOWNESS_SIGMA] ** 2 + 0.16 * slope * slope
            _put(own, _PRIOR, _get(own, _PRIOR) * _against_chance(pick[_SLOWNESS] - slope, spread, SLOWNESS_RANGE_S_KM))
        _put(own, _RESIDUAL, pick[_LAG] + (_get(anchor, _TRAVEL) - _get(own, _TRAVEL)))
        odds = _odds(own, blurred + _get(anchor, _BLURRED))
        weight = odds / ((1 + odds) * blurred)
        total, moment = total + weight, moment + weight * _get(own, _RESIDUAL)
    shift_s = moment / (total + 1e-9)
    for i in range(len(picks)):
        _put(work[i], _RESIDUAL, _get(work[i], _RESIDUAL) - shift_s)
    _put(sums, ORIGIN, shift_s - _get(anchor, _TRAVEL))
    _put(sums, LOG_LIKELIHOOD, 0.5 * log_of_positive(math.tau / (total + 1e-9)))


@compiled
def _add_up(picks: Array, group: Group, cells: Array, work: Array, sums: Array) -> None:
    """Of the picks of one station and wave, the best counts."""
    zero = 0.0 * _get(cells, _RANGE)
    gains = s_gains = of_slot = p_odds = belonging = members = headroom = weights = log_hz = zero
    for axis in range(3):
        _put(sums, COARSENESS + axis, zero)
    for i in range(len(picks)):
        pick, own = picks[i], work[i]
        if i and pick[_STATION] != picks[i - 1, _STATION]:
            p_odds = zero
        odds = _odds(own, _get(own, _BLURRED))
        if pick[_WAVE]:  # far from a source, an S with no P is another event's
            odds *= where(_get(own, _KM) <= group[_LOCAL_KM], 1.0, where(p_odds > 1e-6, p_odds / (1 + p_odds), 0.0))
        else:
            p_odds = larger(odds, p_odds)
        gain = belongs = zero
        if any_lane(odds > 1e-12):
            gain, belongs = larger(log_of_positive(1 + odds), 0.0), odds / (1 + odds)
            inverse, sharpness = 1 / _get(own, _VARIANCE), 1 / pick[_BEARING_SIGMA] ** 2
            for axis in range(3):
                blur = _get(own, _BLUR + axis) * inverse + (
                    _get(own, _TURN_BLUR + axis) * sharpness if axis < 2 else zero
                )
                _put(sums, COARSENESS + axis, _get(sums, COARSENESS + axis) + belongs * blur)
            headroom += belongs * log_of_positive(_get(own, _BLURRED) * inverse)
            belonging, members = belonging + belongs, members + where(gain > MEMBER_GAIN, zero + 1, 0.0)
        _put(own, _GAIN, gain)
        of_slot = larger(gain, of_slot)
        if i + 1 == len(picks) or pick[_STATION] != picks[i + 1, _STATION] or pick[_WAVE] != picks[i + 1, _WAVE]:
            gains, s_gains, of_slot = gains + of_slot, s_gains + pick[_WAVE] * of_slot, zero
        if math.isfinite(pick[_LOG_HZ]):
            weights, log_hz = weights + (belongs + 1e-9), log_hz + (belongs + 1e-9) * pick[_LOG_HZ]
    if lane(weights, 0) > 0:  # one datum for the whole group must keep its weight when the picks' sum is tempered
        whole = larger(belonging * (group[_SLOT_SHARE] / INDEPENDENT_PICKS), 1.0)
        gains += whole * _by_frequency(log_hz / weights, _get(cells, _USUAL_LOG_HZ))
    excess = group[_AS_LATER_P] - s_gains
    as_later_p = larger(excess, 0.0) + log_of_positive(1 + exp(0.0 - absolute(excess)))
    gains += where(_get(cells, _RANGE) > group[_LOCAL_KM], as_later_p, 0.0)
    _put(sums, LOG_LIKELIHOOD, _get(sums, LOG_LIKELIHOOD) + gains)
    _put(sums, HEADROOM, 0.5 * group[_SLOT_SHARE] * headroom)
    _put(sums, MEMBERS, members)


@inlined
def _by_frequency(mean: Vector, usual: Vector) -> Vector:
    """One source colours all its picks, so their mean log frequency counts as one datum."""
    # A source may be as near, and its P as sharp, as it likes.
    off = where(usual > FREQUENCIES_HZ[1][1], smaller(mean - usual, 0.0), mean - usual) * (1 / FREQUENCY_SCATTER)
    return log_of_positive(0.01 + exp(-0.5 * off * off))
