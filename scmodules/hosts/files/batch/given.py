"""The user's own picks, from which `scmodules run --picks` makes the catalogue."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from scmodules.formats.catalogues.catalog import Catalog
from scmodules.formats.catalogues.quakeml import own_id
from scmodules.formats.catalogues.typed_events import standard_type
from scmodules.model import Amplitude, Pick, Product, Sensor, StreamID, subject_of
from scmodules.phases import IMPULSE
from scmodules.processors.time_index import TimeIndex
from scmodules.streams.mounting import mounting_at
from scmodules.times import DAY, SECOND
from scmodules.wording import plural

log = logging.getLogger(__name__)

GIVEN = "given"
"""What stands for a module's name, among the products."""
SAME_WAVE_NS, SAME_ONSET_NS = 2 * SECOND, SECOND // 2
"""Two picks at a station are of one onset within this if they are of one wave, and within that if not."""


class Onsets:
    """Some picks, by station and time."""

    def __init__(self, picks: Iterable[Pick]) -> None:
        self._by_station: dict[tuple[str, str], TimeIndex[Pick]] = defaultdict(TimeIndex)
        for pick in picks:
            self._by_station[pick.stream.station_key].put(pick.id, pick.time_ns, pick)

    def cover(self, pick: Pick) -> bool:
        """Return whether one of them is of the same onset as that pick."""
        near = self._by_station[pick.stream.station_key].between(
            pick.time_ns - SAME_WAVE_NS, pick.time_ns + SAME_WAVE_NS
        )
        return any(each.wave == pick.wave or abs(each.time_ns - pick.time_ns) < SAME_ONSET_NS for each in near)


@dataclass(frozen=True)
class GivenPicks:
    """Picks that stand as they are. One that is rejected is not used, and keeps ours off its onset."""

    picks: Sequence[Pick] = ()
    adds_ours: bool = True
    """Our own picks are added where these have none."""
    event_ids: Mapping[str, str] = field(default_factory=dict)
    """By pick."""
    amplitudes: Sequence[Amplitude] = ()
    """The amplitudes of the picks whose records are not at hand."""
    event_types: Mapping[str, tuple[str, float | None]] = field(default_factory=dict)
    """By pick, its event's type. That has a probability if we gave it."""

    @classmethod
    def of(cls, catalog: Catalog, sensors: Sequence[Sensor], adds_ours: bool) -> "GivenPicks":
        """Take the picks of a user's catalogue. `sensors` are those that have records."""
        at_station: dict[tuple[str, str], list[Sensor]] = defaultdict(list)
        for sensor in sensors:
            at_station[sensor.id.station_key].append(sensor)
        arrivals = [arrival for origin in catalog.origins for arrival in origin.arrivals]
        unused = {each.pick_id for each in arrivals} - {each.pick_id for each in arrivals if each.time_used}
        reviewed = Onsets(pick for pick in catalog.picks if pick.manual)
        picks = [
            replace(
                pick,
                id=own_id(pick.id),
                stream=_stream_of(pick, at_station[pick.stream.station_key]),
                method=own_id(pick.method),
                creation_ns=max(pick.creation_ns, pick.time_ns),
                rejected=pick.rejected or pick.id in unused or (not pick.manual and reviewed.cover(pick)),
            )
            for pick in {each.id: each for each in (*catalog.picks, *catalog.other_picks)}.values()
            if pick.phase != IMPULSE or not sensors
        ]
        names = {pick.id for pick in picks}
        return cls(
            sorted(picks, key=lambda pick: pick.time_ns),
            adds_ours,
            {own_id(name): own_id(event_id) for name, event_id in catalog.event_ids.items()},
            [
                replace(each, id=own_id(each.id), pick_id=own_id(each.pick_id))
                for each in catalog.amplitudes
                if not at_station[each.stream.station_key] and own_id(each.pick_id) in names
            ],
            {
                own_id(name): (standard_type(origin.event_type), origin.event_type_probability)
                for origin in catalog.origins
                if origin.event_type
                for name in origin.arrival_of
            },
        )

    def events_of(self, picks: Sequence[Pick]) -> "GivenPicks":
        """Return only what is known of those picks' events."""
        return GivenPicks(
            event_ids={pick.id: self.event_ids[pick.id] for pick in picks if pick.id in self.event_ids},
            event_types={pick.id: self.event_types[pick.id] for pick in picks if pick.id in self.event_types},
        )

    def by_day(self) -> dict[int, list[Product]]:
        """Return the picks with their amplitudes."""
        days_ns = {pick.id: pick.time_ns - pick.time_ns % DAY for pick in self.picks}
        days: dict[int, list[Product]] = defaultdict(list)
        products: list[Product] = [*self.picks, *self.amplitudes]
        for each in products:
            days[days_ns[subject_of(each)]].append(each)
        return dict(days)


def _stream_of(pick: Pick, sensors: Sequence[Sensor]) -> StreamID:
    """Return the pick's stream. If that names no sensor with records, return the vertical of the likeliest that has."""
    if not sensors or any(each.id == pick.stream.sensor and len(pick.stream.channel) == 3 for each in sensors):
        return pick.stream
    sensor = min(sensors, key=lambda each: (each.id.channel != pick.stream.channel[:2], each.id.channel[1:] != "H"))
    named = (code for code in sensor.channels if len(pick.stream.channel) == 3 and code[2:] == pick.stream.channel[2])
    return sensor.id._replace(channel=next(named, mounting_at(sensor, pick.time_ns).channels[0]))


def log_losses(catalog: Catalog, used: set[str], sized: set[str]) -> None:
    """Name the file's events that were not located again, and those that have lost their magnitudes.

    `used` has the IDs of the picks in the new origins, and `sized` those in the origins that have a magnitude.
    """
    picks_of = {
        origin.id: {own_id(name) for name in origin.arrival_of} for origin in catalog.origins if origin.arrivals
    }
    lost = [name for name, own in picks_of.items() if used.isdisjoint(own)]
    if lost:
        log.warning("%s of the file gave no origin, such as %s; see refused.csv", plural(len(lost), "event"), lost[0])
    had_one = {name for name, details in catalog.details.items() if details.magnitude is not None}
    had_one -= set(lost)
    unsized = [name for name, own in picks_of.items() if name in had_one and sized.isdisjoint(own)]
    if unsized:
        log.warning(
            "the file's magnitude of %s could not be made again; that needs records", plural(len(unsized), "event")
        )
