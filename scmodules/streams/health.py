"""Whether a sensor has gone flat, has a wrong clock or triggers all the time. The daemons and the report share this."""

import statistics
from bisect import bisect_left, insort
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scmodules.methods.location.earth.geodesy import great_circle
from scmodules.methods.location.earth.iasp91 import first_arrival_s
from scmodules.model import Array, Origin, Site
from scmodules.times import NEVER, SECOND, to_ns

FLAT, CLOCK_OFF, TRIGGERING = "flat", "clock off", "triggers constantly"
FLAT_S = 60.0
"""No working seismometer gives one value for this long, though a clipped one may for half of it."""
LEAST_STATIONS, FARTHEST_KM = 4, 300.0
"""An origin tests a clock if it has so many stations, and is that near. Farther off, the model errs too much."""
CLOCK_EVENTS, LEAST_CLOCK_EVENTS = 12, 5
CLOCK_REACH_S, CLOCK_AGREEMENT_S, LEAST_CLOCK_ERROR_S = 10.0, 0.5, 1.0
"""A clock is off if most of the latest events have a pick at one offset from their P, within that reach and agreement,
and the offset is more than the ground under a station explains."""
RATE_SPAN_S, MOST_STRAY_PICKS = 1800.0, 60
"""A sensor triggers constantly with more picks than this in that long which no event explains: one each 30 s."""
MOST_KEPT = 2000


def flat_seconds(so_far_s: float, last: float, vertical: Array, rate_hz: float) -> float:
    """Return for how long a channel has had one value, after those further samples. `last` is the one before them."""
    if len(vertical) > 1 and vertical[-2] != vertical[-1]:  # as in nearly every block, which need not be searched
        return 1 / rate_hz
    changes = np.flatnonzero(vertical != vertical[-1])
    if len(changes):
        return (len(vertical) - 1 - changes[-1]) / rate_hz
    return len(vertical) / rate_hz + (so_far_s if vertical[0] == last else 0.0)


class ClockTest(NamedTuple):
    """The P that one origin predicts at a sensor, and how late each pick near it is."""

    predicted_ns: int
    offsets_s: list[float]

    def agrees_with(self, offset_s: float) -> bool:
        return any(abs(each - offset_s) < CLOCK_AGREEMENT_S for each in self.offsets_s)


def clock_error_s(tests: Sequence[ClockTest]) -> float | None:
    """Return by how much the clock is late, or None if it does not seem off."""
    offsets_s = [each.offsets_s for each in tests]

    def agreeing(offset_s: float) -> list[float]:
        nearest = (min(own, key=lambda each: abs(each - offset_s)) for own in offsets_s)
        return [each for each in nearest if abs(each - offset_s) < CLOCK_AGREEMENT_S]

    needed = max(LEAST_CLOCK_EVENTS, 2 * len(offsets_s) / 3)
    groups = (agreeing(each) for own in offsets_s for each in own)
    error_s = min((statistics.median(group) for group in groups if len(group) >= needed), key=abs, default=0.0)
    return error_s if abs(error_s) > LEAST_CLOCK_ERROR_S else None


class PickWatch:
    """One sensor's latest P picks, beside the times that the network's origins predict for it."""

    def __init__(self, most_tests: int = CLOCK_EVENTS) -> None:
        self._picks_ns: list[int] = []
        self._predicted_ns: deque[int] = deque(maxlen=MOST_KEPT)
        self._tests_ns: deque[int] = deque(maxlen=most_tests)
        """The times of the origins that are good enough to test a clock."""

    def add_pick(self, time_ns: int) -> None:
        insort(self._picks_ns, time_ns)
        del self._picks_ns[:-MOST_KEPT]

    def add_origin(self, origin: Origin, site: Site) -> None:
        distance_km, _ = great_circle(origin.latitude, origin.longitude, site.latitude, site.longitude)
        if origin.rejected or distance_km > FARTHEST_KM or not origin.may_reach(distance_km):
            return
        predicted_ns = origin.time_ns + to_ns(first_arrival_s("P", distance_km, origin.depth_km))
        self._predicted_ns.append(predicted_ns)
        if origin.station_count() >= LEAST_STATIONS and distance_km <= 1.2 * (origin.farthest_km or FARTHEST_KM):
            if self._tests_ns and abs(self._tests_ns[-1] - predicted_ns) < 2 * SECOND:  # a revision
                self._tests_ns.pop()
            self._tests_ns.append(predicted_ns)

    def clock_tests(self) -> list[ClockTest]:
        """Return those of the latest origins at which the sensor has a pick."""
        return [ClockTest(each, offsets_s) for each in self._tests_ns if (offsets_s := self._offsets_s(each))]

    def _offsets_s(self, predicted_ns: int) -> list[float]:
        reach_ns = to_ns(CLOCK_REACH_S)
        first, end = (bisect_left(self._picks_ns, predicted_ns + side * reach_ns) for side in (-1, 1))
        return [(each - predicted_ns) / SECOND for each in self._picks_ns[first:end]]

    def triggering_since_ns(self, from_ns: int = -NEVER) -> int | None:
        """Return the start of the first span after that time that has too many picks of no event."""
        picks_ns = np.array(self._picks_ns[bisect_left(self._picks_ns, from_ns) :], np.int64)
        if len(picks_ns) <= MOST_STRAY_PICKS:
            return None
        predicted_ns = np.sort(np.array(self._predicted_ns, np.int64))
        first, end = (predicted_ns.searchsorted(picks_ns + side * 3 * SECOND) for side in (-1, 1))
        stray_ns = picks_ns[first == end]
        lengths_ns = stray_ns[MOST_STRAY_PICKS:] - stray_ns[:-MOST_STRAY_PICKS]
        starts = np.flatnonzero(lengths_ns <= to_ns(RATE_SPAN_S))
        return int(stray_ns[starts[0]]) if len(starts) else None

    def triggers_constantly(self, now_ns: int) -> bool:
        return self.triggering_since_ns(now_ns - to_ns(RATE_SPAN_S)) is not None

    def troubles(self, flat_s: float, now_ns: int | None = None) -> dict[str, str]:
        """Return each trouble by its name, with what more there is to say. By default it is now the latest pick."""
        found = {}
        if flat_s >= FLAT_S:
            found[FLAT] = f"its vertical has had one value for {flat_s:.0f} s"
        error_s = clock_error_s(self.clock_tests()[-CLOCK_EVENTS:])
        if error_s is not None:
            found[CLOCK_OFF] = f"its P picks are {abs(error_s):.1f} s {'late' if error_s > 0 else 'early'}"
        if self._picks_ns and self.triggers_constantly(self._picks_ns[-1] if now_ns is None else now_ns):
            found[TRIGGERING] = f"it has over {MOST_STRAY_PICKS} picks in half an hour that belong to no event"
        return found
