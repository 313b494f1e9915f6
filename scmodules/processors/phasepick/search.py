"""The second look at a station, around the time that an origin predicts."""

from collections import deque
from typing import NamedTuple

from scmodules.methods.geodesy import great_circle
from scmodules.methods.iasp91 import first_arrival_s
from scmodules.model import Origin, Site
from scmodules.processors.phasepick.products import Finding
from scmodules.settings.phasepick import PhasePickStation
from scmodules.times import SECOND, to_ns

MEMORY_NS = 900 * SECOND
"""How late an origin may come."""
MOST_NEAR_MISSES = 40
MOST_WAITING = 2000


class Expectation(NamedTuple):
    origin_id: str
    time_ns: int
    reach_ns: int


def expect(origin: Origin, site: Site, settings: PhasePickStation) -> Expectation | None:
    distance_km, _ = great_circle(origin.latitude, origin.longitude, site.latitude, site.longitude)
    if distance_km > settings.search_max_distance_km or not origin.rests_on(settings.search_stations):
        return None
    travel_s = first_arrival_s("P", distance_km, origin.depth_km)
    if travel_s is None:
        return None
    reach_s = settings.search_window_s + min(0.03 * travel_s, 3.0)
    return Expectation(origin.id, origin.time_ns + to_ns(travel_s), to_ns(reach_s))


class Search:
    """Keeps one sensor's near misses, so that a late origin needs no waveforms, and expectations not yet due."""

    def __init__(self) -> None:
        self._near_misses: deque[Finding] = deque(maxlen=MOST_NEAR_MISSES)
        self._waiting: deque[Expectation] = deque(maxlen=MOST_WAITING)

    def remember(self, finding: Finding) -> None:
        self._near_misses.append(finding)

    def wait_for(self, expectation: Expectation) -> None:
        self._waiting.append(expectation)

    def due(self, judged_ns: int) -> list[Expectation]:
        """Take out the expectations whose windows lie wholly before that time."""
        while self._near_misses and self._near_misses[0].made_ns < judged_ns - MEMORY_NS and not self._waiting:
            self._near_misses.popleft()
        due = sorted((each for each in self._waiting if each.time_ns + each.reach_ns <= judged_ns), key=lambda e: e[1])
        for each in due:
            self._waiting.remove(each)
        return due

    def take_best(self, expectation: Expectation) -> Finding | None:
        """The best near miss in the window. It is forgotten, so it cannot serve a second origin."""
        inside = [
            (finding.score, index)
            for index, finding in enumerate(self._near_misses)
            if abs(finding.rough_ns - expectation.time_ns) <= expectation.reach_ns
        ]
        if not inside:
            return None
        index = max(inside)[1]
        finding = self._near_misses[index]
        del self._near_misses[index]
        return finding
