"""The likelihood of a trial source, against that of all its picks' coming by chance.

A source is picked out to a range that depends on its size, which we do not know. So the likelihood is a mean over
ranges, and over how many of the stations within range are good enough to pick at all. For each of those, every station
gives a factor: it is out of range, or it has missed the source, or its best P and S are the source's. So a pick that
fits nothing costs nothing, and a silent station among those that have picked costs much.
"""

import math

import numpy as np

from scmodules.methods.compiled import Row, compiled, inlined
from scmodules.methods.location.earth.velocity import Tables, travel
from scmodules.methods.location.search.amplitudes import log_factor_of_size
from scmodules.methods.location.search.observations import P_FAMILY, S_FAMILY, Group
from scmodules.methods.location.search.residuals import FIT, PATH, fit_picks, place_paths, refine_origin
from scmodules.model import Array
from scmodules.phases import Ray

P_SHARE = 0.85
"""The chance that a good station within range picks P."""
DEPTH_PHASE_SHARE = 0.3
"""The chance of a pick of a depth phase. A missing one costs nothing."""
S_RANGE_KM = 1500.0
"""Where the chance of an S pick has halved."""
UNEXPLAINED_S = 0.25
"""The price of a P without the S that was picked for it, or the reverse. About 15% of scpolar's S picks are wrong, and
it finds one after 60% of P picks."""
P_DELAY_S, S_DELAY_S = 20.0, 35.0
"""Live, a pick is missing only once it is this long overdue. The slow scale and the last look for S take that long."""
FREQUENCIES_HZ = np.log((10.0, 100.0, 500.0, 1500.0, 4000.0)), np.log((9.0, 6.0, 4.0, 2.0, 1.0))
"""The usual dominant frequency of P, by the length of its path, in round figures."""
FREQUENCY_SCATTER = 0.55
"""In its natural logarithm."""
ODD_FREQUENCY_SHARE = 0.001
"""The share of the sources whose frequency says nothing of their distance."""

_RANGES = np.array([*(0.8 * 1.6 ** np.arange(7)), 1000.0])
"""The ranges, as multiples of the anchor's path. Beyond it, the odds of a pick fall as the path's fourth power."""
_RANGE_CHANCES = _RANGES**-1.5 / (1 + _RANGES**-4)
"""By Gutenberg and Richter's law, with amplitudes that fall as the square of the distance."""
_RANGE_CHANCES[-1] = 2 * _RANGE_CHANCES[-2]
_ABILITIES = ((0.97, 0.9, 0.4), (0.9, 0.05, 0.3), (0.5, 0.1, 0.3))
"""The share of the stations that are good, of those that have picked of late and of those that have not; and the chance
of each such network. An inventory holds many stations that are closed or not bound."""
_FALLS = np.tile(_RANGES**-4, len(_ABILITIES))
_ABLE = np.array([np.repeat([each[heard] for each in _ABILITIES], len(_RANGES)) for heard in (1, 0)])
_CHANCES = np.outer([each[2] for each in _ABILITIES], _RANGE_CHANCES / _RANGE_CHANCES.sum()).ravel()
_SOUND = int(Ray.SOUND)
_CASES = len(_CHANCES)


def explain(tables: Tables, group: Group, cell: Array) -> tuple[Array, Array, Array]:
    """Return one cell with its likelihood, each pick's `FIT` to it, and each station's `PATH`."""
    cell = cell.copy()
    fits = np.zeros(len(group.picks), FIT)
    paths = np.zeros(len(group.stations), PATH)
    evaluate(tables, group.picks, group.stations, group.conditions, group.frame, cell, fits, paths)
    return cell, fits, paths


@compiled
def evaluate(
    tables: Tables, picks: Array, stations: Array, conditions: Array, frame: Array, cells: Array, fits: Array,
    paths: Array,
) -> None:  # fmt: skip
    """Fill in the results of those cells. `fits` and `paths` are left with the details of the last."""
    products = np.empty((2, _CASES))
    for number in range(len(cells)):
        _evaluate_cell(tables, picks, stations, conditions[0], frame, cells[number], fits, paths, products)


@inlined
def _evaluate_cell(
    tables: Tables, picks: Array, stations: Array, conditions: Row, frame: Array, cell: Row, fits: Array,
    paths: Array, products: Array,
) -> None:  # fmt: skip
    source = place_paths(cell, frame, stations, paths)
    fit_picks(tables, cell, source, picks, stations, conditions, paths, fits)
    cell.members = cell.headroom = cell.range_blur = cell.azimuth_blur = cell.depth_blur = 0.0
    if fits[conditions.anchor].ray < 0:  # the anchor's ray does not come that far
        cell.log_likelihood = -np.inf
        return
    refine_origin(cell, conditions.anchor, fits)
    for number in range(len(stations)):
        _weigh_station(tables, cell, picks, stations[number], conditions, fits, paths[number])
    cell.log_likelihood = _over_sizes(cell, stations, conditions, paths, fits, products)
    log_hz, log_size = _add_up_members(cell, picks, fits)
    if cell.ray != _SOUND:
        cell.log_likelihood += _by_frequency(log_hz, paths[0].length_km, cell.members)
        cell.log_likelihood += log_factor_of_size(log_size, paths[0].length_km)
        if cell.range_km > S_RANGE_KM:
            cell.log_likelihood += conditions.later_pulse


@inlined
def _weigh_station(
    tables: Tables, cell: Row, picks: Array, station: Row, conditions: Row, fits: Array, path: Row
) -> None:
    """Fill in the likelihood of a station's picks, if it is a good one and the source is within its range."""
    path.p_pick = path.s_pick = path.depth_pick = -1
    p_odds = s_odds = depth_odds = 0.0
    is_anchor = station.first <= conditions.anchor < station.end
    for place in range(station.first, station.end):
        odds = fits[place].odds
        family = picks[place].family
        if family == P_FAMILY:
            if place == conditions.anchor if is_anchor else odds > p_odds:
                path.p_pick = place
                p_odds = odds
        elif family == S_FAMILY:
            if odds > s_odds:
                path.s_pick = place
                s_odds = odds
        elif odds > depth_odds:
            path.depth_pick = place
            depth_odds = odds

    has_s = 0.0 if cell.ray == _SOUND else 1 / (1 + (path.length_km / S_RANGE_KM) ** 4)
    s_share = conditions.s_share * has_s
    p_missed = 1 - P_SHARE
    s_missed = 1 - s_share
    if conditions.now_s < np.inf:
        p_ray = 0 if path.distance_km < 12_000 else cell.ray
        p_s = travel(tables, p_ray, path.distance_km, cell.depth_km, station.height_km)[0]
        if cell.origin_s + p_s + P_DELAY_S > conditions.now_s:
            p_missed = 1.0
        if cell.origin_s + 1.8 * p_s + S_DELAY_S > conditions.now_s:
            s_missed = 1.0
    price = 1 - (1 - UNEXPLAINED_S) * has_s
    p_alone = price if path.p_pick >= 0 and picks[path.p_pick].partner >= 0 else 1.0
    s_alone = price if path.s_pick >= 0 and picks[path.s_pick].partner >= 0 else 1.0
    are_partners = path.p_pick >= 0 and path.s_pick >= 0 and picks[path.p_pick].partner == picks[path.s_pick].number

    p_part = p_odds if is_anchor else P_SHARE * p_odds
    s_part = s_share * s_odds
    both = p_part * s_part * (1.0 if are_partners else p_alone * s_alone)
    if is_anchor and are_partners:
        both *= conditions.pair_odds
    is_directed = path.p_pick >= 0 and picks[path.p_pick].direction_variance < np.inf
    path.with_pair = both if are_partners or is_directed else 0.0
    path.unpicked = 0.0 if is_anchor else p_missed * s_missed
    path.with_p = both + p_part * s_missed * p_alone
    only_s = 0.0 if is_anchor else p_missed * s_part * s_alone
    path.with_s = both + only_s
    path.detected = (path.unpicked + path.with_p + only_s) * (1 + DEPTH_PHASE_SHARE * depth_odds)


@inlined
def _over_sizes(cell: Row, stations: Array, conditions: Row, paths: Array, fits: Array, products: Array) -> float:
    """Return the log likelihood of all the stations, as a mean over sizes; and give each pick its `belonging`.

    The second row of `products` is for a source that only the anchor's station has picked.
    """
    lone_odds = conditions.lone_odds * paths[0].with_pair / (paths[0].detected + 1e-300)
    for case in range(_CASES):
        products[0, case] = _CHANCES[case]
        products[1, case] = _CHANCES[case] * lone_odds
    blur_km2 = (cell.half_range_km**2 + cell.half_depth_km**2) / 3 + 1e-6
    anchor_km2 = paths[0].length_km ** 2 + blur_km2
    log_scale = 0.0
    for number in range(1, len(stations)):
        path = paths[number]
        heard = stations[number].heard
        fall = ((path.length_km**2 + blur_km2) / anchor_km2) ** 2
        gain = path.detected - 1
        loss = path.unpicked - 1
        for case in range(_CASES):
            in_range = _ABLE[heard, case] / (1 + fall * _FALLS[case])
            products[0, case] *= 1 + in_range * gain
            products[1, case] *= 1 + in_range * loss
        if number % 16 == 0:  # before it can overflow
            largest = 1e-300
            for case in range(_CASES):
                largest = max(largest, products[0, case])
            for case in range(_CASES):
                products[0, case] /= largest
                products[1, case] /= largest
            log_scale += math.log(largest)
    shared = alone = 0.0
    best = 0
    for case in range(_CASES):
        shared += products[0, case]
        alone += products[1, case]
        if products[0, case] > products[0, best]:
            best = case

    for number in range(len(stations)):
        path = paths[number]
        if number == 0:
            share = 1 / (path.detected + 1e-300)
        elif path.p_pick < 0 and path.s_pick < 0 and path.depth_pick < 0:
            continue
        else:
            fall = ((path.length_km**2 + blur_km2) / anchor_km2) ** 2
            in_range = _ABLE[stations[number].heard, best] / (1 + fall * _FALLS[best])
            share = shared / (shared + alone + 1e-300) * in_range / (1 + in_range * (path.detected - 1))
        depth_gain = 1.0
        if path.depth_pick >= 0:
            depth_gain += DEPTH_PHASE_SHARE * fits[path.depth_pick].odds
            fits[path.depth_pick].belonging = share * path.detected * (1 - 1 / depth_gain)
        if path.p_pick >= 0:
            fits[path.p_pick].belonging = share * path.with_p * depth_gain
        if path.s_pick >= 0:
            fits[path.s_pick].belonging = share * path.with_s * depth_gain
    if paths[0].s_pick >= 0:  # a lone source has its S for certain
        own_s = fits[paths[0].s_pick]
        own_s.belonging += (1 - own_s.belonging) * alone / (shared + alone + 1e-300)
    return math.log(paths[0].detected * (shared + alone) + 1e-300) + log_scale


@inlined
def _add_up_members(cell: Row, picks: Array, fits: Array) -> tuple[float, float]:
    """Fill in the cell's members, headroom and blur. Return their mean log frequency and log size, or NaN."""
    weights = log_hz = size_weights = log_size = 0.0
    for place in range(len(picks)):
        fit = fits[place]
        if fit.belonging > 0.01:
            cell.members += fit.belonging
            cell.headroom += 0.5 * fit.belonging * math.log(fit.blurred_s2 / fit.variance_s2)
            cell.range_blur += fit.belonging * fit.range_blur
            cell.azimuth_blur += fit.belonging * fit.azimuth_blur
            cell.depth_blur += fit.belonging * fit.depth_blur
            if math.isfinite(picks[place].log_hz):
                weights += fit.belonging
                log_hz += fit.belonging * picks[place].log_hz
            if math.isfinite(picks[place].log_size):
                size_weights += fit.belonging
                log_size += fit.belonging * picks[place].log_size
    return log_hz / weights if weights else np.nan, log_size / size_weights if size_weights else np.nan


@inlined
def _by_frequency(log_hz: float, path_km: float, members: float) -> float:
    """Return the log factor for the P picks' mean frequency. One source colours them all, so ten count as one."""
    if not math.isfinite(log_hz):
        return 0.0
    log_km = math.log(path_km + 1e-6)
    edges, logs = FREQUENCIES_HZ
    usual = logs[0]
    for k in range(len(edges) - 1):
        usual += (logs[k + 1] - logs[k]) * min(max((log_km - edges[k]) / (edges[k + 1] - edges[k]), 0.0), 1.0)
    off = (log_hz - usual) / FREQUENCY_SCATTER
    if log_km < edges[1]:  # a source may be as near, and its P as sharp, as it likes
        off = min(off, 0.0)
    return max(members / 10, 1.0) * math.log(ODD_FREQUENCY_SHARE + math.exp(-0.5 * off * off))
