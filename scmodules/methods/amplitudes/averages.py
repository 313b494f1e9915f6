"""One magnitude from those of several stations, of which some may be only lower bounds."""

import statistics
from collections.abc import Iterable, Sequence
from dataclasses import replace

from scmodules.model import Magnitude, StationMagnitude

FAR_OFF = 1.0
"""From the others' median. Sites differ by 0.2 to 0.3, so a station that far off has a wrong gain or another event."""
BOUND_SHARE = 1 / 3
"""With this share of lower bounds, the stations that remain are likely to be those that shook least."""


def network_magnitude(
    origin_id: str, kind: str, stations: Sequence[StationMagnitude], saturates_at: float
) -> Magnitude | None:
    """Return the median of the stations that agree. Return None if there are none, or two that disagree."""
    stations = _without_outliers(stations)
    used = [each for each in stations if each.is_used]
    if not used:
        return None
    measured = [each.value for each in used if not each.is_lower_bound]
    bounds = [each.value for each in used if each.is_lower_bound]
    value, is_bound = censored_median(measured, bounds)
    # A bound far below the median says nothing, as that of a window which closed before S came.
    telling = sum(each > value - FAR_OFF / 2 for each in bounds)
    is_bound = is_bound or telling >= BOUND_SHARE * (telling + len(measured)) or value >= saturates_at
    spread = statistics.stdev(measured) if len(measured) > 1 else used[0].sigma
    corners_hz = [each.corner_hz for each in used if each.corner_hz]
    return Magnitude(
        id=f"{origin_id}/{kind}",
        origin_id=origin_id,
        type=kind,
        value=round(value, 2),
        spread=None if spread is None else round(spread, 2),
        stations=tuple(stations),
        is_lower_bound=is_bound,
        corner_hz=float(f"{statistics.median(corners_hz):.3g}") if 2 * len(corners_hz) > len(used) else None,
    )


def one_a_station(magnitudes: Iterable[StationMagnitude]) -> list[StationMagnitude]:
    """Keep each station's first. Where that is a bound, as when a seismometer clips, a higher or a true one wins."""
    kept: dict[tuple[str, str], StationMagnitude] = {}
    for each in magnitudes:
        other = kept.setdefault(each.stream.station_key, each)
        if other.is_lower_bound and (not each.is_lower_bound or each.value > other.value):
            kept[each.stream.station_key] = each
    return list(kept.values())


def censored_median(measured: Sequence[float], lower_bounds: Sequence[float]) -> tuple[float, bool]:
    """Return the median by Kaplan and Meier (1958), and whether it is itself only a bound.

    Each bound hands its weight on to the values above it.

    >>> censored_median([1.0, 2.0, 3.0], [0.5]), censored_median([1.0, 2.0, 3.0], [2.5, 2.5])
    ((2.0, False), (3.0, False))
    >>> censored_median([1.0], [2.0, 3.0, 4.0])
    (2.5, True)
    """
    ordered = sorted([(value, False) for value in measured] + [(value, True) for value in lower_bounds])
    above = 1.0
    half_way = None
    for rank, (value, is_bound) in enumerate(ordered):
        if is_bound:
            continue
        if half_way is not None:
            return (half_way + value) / 2, False
        above *= 1 - 1 / (len(ordered) - rank)
        if above < 0.5 - 1e-9:
            return value, False
        if above < 0.5 + 1e-9:
            half_way = value
    return max(statistics.median(value for value, _ in ordered), *measured, ordered[0][0]), True


def _without_outliers(stations: Sequence[StationMagnitude]) -> list[StationMagnitude]:
    """Mark as unused each station that is far from the median. Of two that are far apart, neither can be believed."""
    measured = [each.value for each in stations if not each.is_lower_bound]
    if len(measured) < 2:
        return list(stations)
    middle = statistics.median(measured)
    # A clipped station may well lie above the others, and a short window's bound below them.
    return [
        each if each.is_lower_bound or abs(each.value - middle) <= FAR_OFF else replace(each, is_used=False)
        for each in stations
    ]
