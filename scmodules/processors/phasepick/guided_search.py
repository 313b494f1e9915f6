"""The second look at a station, around the time that an origin predicts."""

from collections import defaultdict, deque
from collections.abc import Mapping
from typing import NamedTuple

from scmodules.methods.location.earth.geodesy import great_circle
from scmodules.methods.location.earth.iasp91 import first_arrival_s
from scmodules.model import Origin, Refusal, Site
from scmodules.processors.arrival_window import SAME_ONSET_NS, half_width_s
from scmodules.processors.phasepick.detection import Detection
from scmodules.scales import SCALES, Scale
from scmodules.settings.phasepick import PhasePickStation
from scmodules.times import NEVER, to_ns

MOST_NEAR_MISSES = 40
"""At each scale."""
MOST_WAITING = 2000
NEAR_KM = 500.0
"""Any origin starts a search this far. Beyond it, only one that may have been strong enough."""


class ExpectedArrival(NamedTuple):
    """When an origin says that P should reach a sensor, and how far from that to search."""

    origin_id: str
    time_ns: int
    reach_ns: int
    scales: tuple[Scale, ...]


def expected_arrival(origin: Origin, site: Site, settings: PhasePickStation) -> ExpectedArrival | Refusal:
    """Return where to look for the origin's P, or why there is no second look."""
    if not (settings.search and "P" in settings.phases):
        return Refusal("search.enable is false, or P is not among the phases")
    if origin.rejected:
        return Refusal("it is rejected")
    if "P" in origin.guided_waves:  # so that a locator and we cannot chase each other
        return Refusal("it rests on a guided P")
    if not origin.is_well_supported(settings.search_stations):
        return Refusal("it has fewer stations than search.minStations")
    distance_km, _ = great_circle(origin.latitude, origin.longitude, site.latitude, site.longitude)
    if settings.search_max_distance_km is None:
        in_reach = distance_km <= NEAR_KM or origin.may_reach(distance_km)
    else:
        in_reach = distance_km <= settings.search_max_distance_km
    if not in_reach:
        return Refusal("it is beyond search.maxDistance")
    travel_s = first_arrival_s("P", distance_km, origin.depth_km)
    reach_s = half_width_s(settings.search_window_s, travel_s)
    scales = _scales_at(max(distance_km, origin.depth_km or 0.0), settings)
    return ExpectedArrival(origin.id, origin.time_ns + to_ns(travel_s), to_ns(reach_s), scales)


def _scales_at(distance_km: float, settings: PhasePickStation) -> tuple[Scale, ...]:
    """Return the scales that suit the distance. Beyond the range of all that are set, the slowest of those must do."""
    chosen = [scale for name, scale in SCALES.items() if name in settings.scales]
    suited = [scale for scale in chosen if scale.range_km[0] <= distance_km <= scale.range_km[1]]
    return tuple(suited or (scale for scale in chosen[-1:] if distance_km > scale.range_km[1]))


class GuidedSearch:
    """Keeps one sensor's near misses, so that a late origin needs no waveforms, and expected arrivals not yet due."""

    def __init__(self) -> None:
        self._near_misses: dict[Scale, deque[tuple[Detection, float]]] = defaultdict(
            lambda: deque(maxlen=MOST_NEAR_MISSES)
        )
        self._waiting: deque[ExpectedArrival] = deque(maxlen=MOST_WAITING)
        self._s_times_ns: deque[int] = deque(maxlen=MOST_NEAR_MISSES)

    @property
    def is_waiting(self) -> bool:
        return bool(self._waiting)

    def remember(self, detection: Detection, score: float) -> None:
        self._near_misses[detection.scale].append((detection, score))

    def note_s(self, time_ns: int) -> None:
        self._s_times_ns.append(time_ns)

    def is_picked_as_s(self, time_ns: int) -> bool:
        return any(abs(time_ns - s_ns) < SAME_ONSET_NS for s_ns in self._s_times_ns)

    def wait_for(self, expected: ExpectedArrival) -> None:
        self._waiting.append(expected)

    def due(self, judged_ns: Mapping[Scale, int]) -> list[ExpectedArrival]:
        """Take out the expected arrivals whose windows have been scored at each of their scales that is running."""
        if not self._waiting:
            for scale, kept in self._near_misses.items():
                while kept and kept[0][0].creation_ns < judged_ns.get(scale, -NEVER) - to_ns(scale.memory_s):
                    kept.popleft()
            return []
        latest_ns = max(judged_ns.values(), default=-NEVER)
        due = [
            each
            for each in self._waiting
            if all(each.time_ns + each.reach_ns <= judged_ns.get(scale, latest_ns) for scale in each.scales)
        ]
        for each in due:
            self._waiting.remove(each)
        return sorted(due, key=lambda each: each.time_ns)

    def take_best(self, expected: ExpectedArrival) -> tuple[Detection, float] | None:
        """Return the best near miss in the window, and its score.

        It is forgotten, so it cannot serve a second origin.
        """
        inside = [
            (score, index, scale)
            for scale in expected.scales
            for index, (detection, score) in enumerate(self._near_misses[scale])
            if abs(detection.rough_ns - expected.time_ns) <= expected.reach_ns
        ]
        if not inside:
            return None
        _, index, scale = max(inside)
        best = self._near_misses[scale][index]
        del self._near_misses[scale][index]
        return best
