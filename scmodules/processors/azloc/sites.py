"""Where the stations stand."""

from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from scmodules.methods.location.corrections import NO_CORRECTIONS, Corrections
from scmodules.methods.location.earth import plane, sphere
from scmodules.model import Array, Pick, Sensor, Site, StreamID
from scmodules.times import NEVER, SECOND


class Stations(NamedTuple):
    """Every station that the inventory places at one time."""

    numbers: dict[tuple[str, str], int]
    ups: Array
    width_km: float
    heard: Array
    """It has picked of late, and so is known to be working."""


@lru_cache(maxsize=20_000)
def frame_of(site: Site) -> Array:
    return sphere.frame(site.latitude, site.longitude)


@lru_cache(maxsize=20_000)
def anchor_of(site: Site) -> Array:
    return plane.anchor(site.latitude, site.longitude)


class Sites:
    """Where each sensor stood, and the corrections for the ground there."""

    def __init__(self, sensors: Iterable[Sensor], corrections: Corrections = NO_CORRECTIONS) -> None:
        self.corrections = corrections
        self._sensors: dict[tuple[str, str], list[Sensor]] = defaultdict(list)
        for sensor in sensors:
            self._sensors[sensor.id.station_key].append(sensor)
        self._latest: dict[StreamID, tuple[int, int, Site | None]] = {}
        """By stream: the site that was last asked for, and from when to when no epoch changes."""
        self._of_hour = lru_cache(maxsize=4)(self._placed)

    def stations(self, picking: Iterable[tuple[str, str]], time_ns: int) -> Stations:
        """Those that are picking count as heard."""
        placed = self._of_hour(time_ns - time_ns % (3600 * SECOND))
        heard = np.zeros(len(placed.ups), bool)
        heard[[placed.numbers[key] for key in picking if key in placed.numbers]] = True
        return placed._replace(heard=heard)

    def _placed(self, hour_ns: int) -> Stations:
        sites = {
            key: site
            for key, sensors in self._sensors.items()
            for sensor in sensors
            if (site := sensor.site_at(hour_ns) or sensor.site_at(hour_ns + 3600 * SECOND))
        }
        ups = np.array([frame_of(site)[0] for site in sites.values()]).reshape(-1, 3)
        width_km = 2 * float(sphere.distances_km(ups, ups[0]).max()) if len(ups) else 0.0
        return Stations({key: number for number, key in enumerate(sites)}, ups, width_km, np.empty(0, bool))

    def of(self, pick: Pick) -> Site | None:
        """That of the pick's own sensor, or else of any at its station."""
        start_ns, end_ns, site = self._latest.get(pick.stream, (0, 0, None))
        if not start_ns <= pick.time_ns < end_ns:
            sensors = sorted(
                self._sensors.get(pick.stream.station_key, ()), key=lambda each: each.id != pick.stream.sensor
            )
            site = next((site for sensor in sensors if (site := sensor.site_at(pick.time_ns))), None)
            edges = [edge for sensor in sensors for epoch in sensor.epochs for edge in (epoch.start_ns, epoch.end_ns)]
            start_ns = max((edge for edge in edges if edge <= pick.time_ns), default=-NEVER)
            self._latest[pick.stream] = (
                start_ns,
                min((edge for edge in edges if edge > pick.time_ns), default=NEVER),
                site,
            )
        return site
