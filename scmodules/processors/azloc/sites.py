"""Where the stations stand."""

from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache

from scmodules.methods.location.corrections import NO_CORRECTIONS, Corrections
from scmodules.methods.location.earth import sphere
from scmodules.model import Array, Pick, Sensor, Site, StreamID
from scmodules.times import NEVER, SECOND

StationKey = tuple[str, str]


@lru_cache(maxsize=20_000)
def frame_of(site: Site) -> Array:
    return sphere.frame(site.latitude, site.longitude)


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

    def stations(self, time_ns: int) -> list[tuple[StationKey, Site]]:
        """Return every station that the inventory places at that time."""
        return self._of_hour(time_ns - time_ns % (3600 * SECOND))

    def _placed(self, hour_ns: int) -> list[tuple[StationKey, Site]]:
        sites = {
            key: site
            for key, sensors in self._sensors.items()
            for sensor in sensors
            if (site := sensor.site_at(hour_ns) or sensor.site_at(hour_ns + 3600 * SECOND))
        }
        return list(sites.items())

    def of(self, pick: Pick) -> Site | None:
        """Return the site of the pick's own sensor, or else of any at its station."""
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
