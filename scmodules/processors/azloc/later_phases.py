"""Tell the later phases and the coda of a regional or distant earthquake from a new event.

No table of later phases is used, since the distance and depth that it would need are just what a small network
cannot tell. But every later phase travels along the same great circle as P, so over the network its times are a smooth
function of the distance from the source.
"""

import statistics
from collections.abc import Sequence

import numpy as np

from scmodules.methods.location.earth import iasp91, sphere
from scmodules.methods.location.global_search.cells import CRUST
from scmodules.model import Array, Pick
from scmodules.processors.azloc.source import Source
from scmodules.times import SECOND

MEMORY_NS = 2700 * SECOND
"""Until P'P' has passed."""
SHALLOW_MEMORY_NS = 900 * SECOND
"""Of a shallow regional event, for all but core phases."""
LONG_CODA_S = 780.0
"""After a distant or deep P, until SKS and ScS have passed, which cross a network just as P does."""
DEEP_KM = 70.0
CODA_KM_S, CODA_TAIL_S = 2.8, 60.0
"""A shallow regional event's coda ends that long after waves of that speed."""
CODA_RATE_PER_S = 1 / 40
"""Of picks at one station, at the least."""
NEW_EVENT_RATIO, NEW_EVENT_HZ = 2.0, 4.0
"""A P of that many times the earlier event's frequency, and of at least that, is no later phase of it."""
SAMPLE_STEP = 15
SAME_SHARE = 0.1
"""Of the distance from the network."""


def median_frequency_hz(picks: Sequence[Pick]) -> float | None:
    known = [frequency_hz for pick in picks if pick.wave == "P" and (frequency_hz := pick.frequency_hz)]
    return statistics.median(known) if known else None


def is_new_event(picks: Sequence[Pick], earlier: Source) -> bool:
    own_hz, earlier_hz = median_frequency_hz(picks), median_frequency_hz(earlier.picks)
    return bool(own_hz and own_hz >= max(NEW_EVENT_HZ, NEW_EVENT_RATIO * (earlier_hz or 0.0)))


def _lasts_long(source: Source) -> bool:
    """A deep event that is small enough for its P to be sharp sends nothing back from the core that could be picked."""
    return source.is_distant or (source.posterior.depth_km > DEEP_KM and not _is_sharp(source))


def _is_sharp(source: Source) -> bool:
    return (median_frequency_hz(source.picks) or 0.0) >= NEW_EVENT_HZ


def in_coda(earlier: Source, times_ns: Array, ups: Array, beyond_km: float) -> bool:
    """Whether most of those times and places are. Within `beyond_km` of a shallow source, aftershocks are the rule."""
    lags_s, distances_km = earlier.lags_s(times_ns, ups)
    inside = (lags_s > -10.0) & (distances_km < 1.5 * np.hypot(earlier.distances_km.max(), earlier.posterior.depth_km))
    if _lasts_long(earlier):
        inside &= lags_s < LONG_CODA_S
    else:
        inside &= (times_ns - earlier.time_ns) / SECOND < distances_km / CODA_KM_S + CODA_TAIL_S
        inside &= distances_km > beyond_km
    return bool(inside.mean() > 0.5)


def log_odds_in_coda(source: Source) -> float:
    """Where picks are far more frequent than the minutes around them show."""
    return source.log_odds - float(np.maximum(np.log(CODA_RATE_PER_S / source.seen.rate_per_s), 0.0).sum())


def is_later_phase(source: Source, earlier: Source) -> bool:
    """Or the rest of the earlier one's own P."""
    age_ns = source.first_ns - earlier.first_ns
    if age_ns > (MEMORY_NS if _lasts_long(earlier) or source.is_distant else SHALLOW_MEMORY_NS) or is_new_event(
        source.picks, earlier
    ):
        return False
    is_p = source.seen.wave == 0
    seen, times_ns = source.seen.take(is_p), np.array([pick.time_ns for pick in source.picks])[is_p]
    lag_s = float(np.median(earlier.lags_s(times_ns, seen.frames[:, 0])[0]))
    has_own_s = source.pairs >= max(3, len(times_ns) / 3) and lag_s > 10.0 and not earlier.is_distant
    if lag_s < -15.0 or has_own_s:
        return False
    in_its_coda = lag_s < 10.0 or in_coda(earlier, times_ns, seen.frames[:, 0], 0.0)
    if _is_sharp(source) and not in_its_coda:
        return False
    weights = 1 / np.sqrt(source.fit.prediction.variance[0, is_p])
    allowed = float(((source.fit.residual_s[0, is_p] * weights) ** 2).sum()) + 12 + len(weights)
    posterior, (same_place, same_circle) = earlier.posterior, _compare_places(source, earlier)
    for up, depth_km, path in zip(
        *(each[::SAMPLE_STEP] for each in (posterior.ups, posterior.depths_km, posterior.paths))
    ):
        distances_km = sphere.distances_km(seen.frames[:, 0], up)
        p_s = iasp91.times(0 if path == CRUST else path, distances_km, depth_km)[0]
        same_place |= _misfit(seen.time_s - p_s, distances_km, weights, 0) < allowed
        same_circle |= _misfit(seen.time_s, distances_km, weights, 2 if len(weights) > 5 else 1) < allowed
    # A small network cannot tell an aftershock from a core phase.
    vague = any(each.ellipse[0] > each.distances_km.min() / 2 for each in (source, earlier))
    return in_its_coda or (vague and source.is_distant) if same_place else same_circle


def _compare_places(source: Source, earlier: Source) -> tuple[bool, bool]:
    """Whether the two are surely one place, and whether on one great circle through the network.

    This serves a wide network, whose times are too exact for a few samples of the earlier source to fit them.
    """
    middle = sphere.frame(*sphere.place_of(source.seen.frames[:, 0].sum(axis=0)))
    one, other = sphere.to_map(middle, np.array([source.posterior.up, earlier.posterior.up]))
    if min(np.hypot(*one), np.hypot(*other)) < 2 * sphere.distances_km(source.seen.frames[:, 0], middle[0]).max():
        return False, False
    sine = abs(one[0] * other[1] - one[1] * other[0]) / np.hypot(*one) / np.hypot(*other)
    same_path = source.posterior.best.path[0] == earlier.posterior.best.path[0]
    return bool(same_path and np.hypot(*(one - other)) < SAME_SHARE * np.hypot(*other)), bool(sine < SAME_SHARE)


def _misfit(times_s: Array, distances_km: Array, weights: Array, degree: int) -> float:
    """The chi-squared about a polynomial in the distance."""
    design = (
        np.vander((distances_km - distances_km.mean()) / (np.ptp(distances_km) + 1e-9), degree + 1) * weights[:, None]
    )
    scaled = (times_s - times_s.mean()) * weights
    return float(((scaled - design @ np.linalg.lstsq(design, scaled, rcond=None)[0]) ** 2).sum())
