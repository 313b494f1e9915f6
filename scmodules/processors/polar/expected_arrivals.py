"""Where origins say that S should be at one sensor, kept until the records for it have come."""

from bisect import insort
from typing import NamedTuple

from scmodules.methods.location.earth.geodesy import great_circle
from scmodules.methods.location.earth.iasp91 import first_arrival_s
from scmodules.model import Origin, Sensor
from scmodules.processors.arrival_window import half_width_s
from scmodules.processors.polar import s_search
from scmodules.times import NEVER, to_ns

S_ORIGIN_ERROR_S = 0.6
"""Allowed for an origin's error. It is less than for P, since any coda has bursts that could pass for S."""
MOST_WAITING = 2000
FARTHEST_KM = 400.0
"""Beyond any S-P that is sought."""


class ExpectedS(NamedTuple):
    """When an origin says that P and S should reach a sensor."""

    ready_ns: int
    p_ns: int
    s_ns: int
    reach_ns: int
    latest_s: float
    origin_id: str


class ExpectedSArrivals:
    """One sensor's expected S arrivals, in the order in which their records will be complete."""

    def __init__(self, sensor: Sensor, latest_s: float) -> None:
        self._sensor = sensor
        self._latest_s = latest_s
        self._waiting: list[ExpectedS] = []

    def add(self, origin: Origin) -> bool:
        """Return whether it predicts an S here."""
        site = self._sensor.site_at(origin.time_ns)
        if site is None:
            return False
        distance_km, _ = great_circle(site.latitude, site.longitude, origin.latitude, origin.longitude)
        if distance_km > FARTHEST_KM:
            return False
        p_s, s_s = (first_arrival_s(wave, distance_km, origin.depth_km) for wave in "PS")
        if not 0 < s_s - p_s <= self._latest_s:
            return False
        reach_s = half_width_s(S_ORIGIN_ERROR_S, s_s)
        latest_s = s_s - p_s + reach_s
        times_ns = (origin.time_ns + to_ns(time_s) for time_s in (p_s + latest_s + s_search.AFTER_S, p_s, s_s))
        insort(
            self._waiting,
            ExpectedS(next(times_ns), next(times_ns), next(times_ns), to_ns(reach_s), latest_s, origin.id),
        )
        del self._waiting[:-MOST_WAITING]
        return True

    @property
    def next_ns(self) -> int:
        return self._waiting[0].ready_ns if self._waiting else NEVER

    def due(self, now_ns: int) -> list[ExpectedS]:
        due = []
        while self._waiting and self._waiting[0].ready_ns <= now_ns:
            due.append(self._waiting.pop(0))
        return due
