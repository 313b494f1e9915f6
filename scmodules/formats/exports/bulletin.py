"""What all the exports write: numbered events, their picks, and stations under codes that the format can hold."""

import logging
import re
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

from scmodules.formats.catalogues.catalog import Catalog
from scmodules.formats.catalogues.objects import OriginDetails
from scmodules.formats.catalogues.pick_table import UNUSED_CLASS, sigma_of_class
from scmodules.formats.catalogues.quakeml import own_id
from scmodules.formats.catalogues.tables import to_csv
from scmodules.methods.location.earth.geodesy import great_circle
from scmodules.methods.location.earth.layers import Layer
from scmodules.methods.location.earth.velocity import VelocityModel
from scmodules.model import UNSTATED_SIGMAS_S, Amplitude, Arrival, Origin, Pick, Site
from scmodules.times import DAY, format_time

log = logging.getLogger(__name__)

CLASS_LIMITS_S = tuple(map(sigma_of_class, range(UNUSED_CLASS - 1)))
FARTHEST_KM = 1000.0
"""From an event's nearest station, on a flat earth."""
SAME_PLACE_M = 30.0
"""Sensors of one station that are farther apart, as in a borehole or after a move, become two stations."""


@dataclass
class Station:
    """One place of one station."""

    key: tuple[str, str]
    site: Site
    code: str = ""
    """The station code, as written."""


class Phase(NamedTuple):
    """A pick of an event."""

    pick: Pick
    arrival: Arrival
    station: Station
    amplitudes: Sequence[Amplitude] = ()

    @property
    def sigma_s(self) -> float:
        return self.pick.uncertainty_s or UNSTATED_SIGMAS_S[self.pick.wave]

    @property
    def weight_class(self) -> int:
        """Return HYPO71's weight class, from 0 for the best to 4 for a pick that is not used."""
        return bisect_left(CLASS_LIMITS_S, self.sigma_s) if self.arrival.time_used else UNUSED_CLASS

    def path_from(self, origin: Origin) -> tuple[float, float]:
        """Return the station's distance in km, and its azimuth."""
        site = self.station.site
        return great_circle(origin.latitude, origin.longitude, site.latitude, site.longitude)


class BulletinEvent(NamedTuple):
    """An origin with its picks, in time order."""

    number: int
    origin: Origin
    details: OriginDetails
    phases: list[Phase]


class Earth(NamedTuple):
    """scazloc's velocity model, for the programs that want one."""

    layers: Sequence[Layer]
    """The model for a flat earth. The first starts at sea level."""
    depth_km: float
    """Where a search starts."""
    model: Callable[[], VelocityModel]


class Bulletin:
    """The events of a catalogue that have P or S picks at stations with coordinates, numbered from 1 by time."""

    def __init__(
        self, catalog: Catalog, site_of: Callable[[Pick], Site | None], code_length: int, earth: Earth
    ) -> None:
        self.earth = earth
        self._amplitudes: dict[str, list[Amplitude]] = defaultdict(list)
        for amplitude in catalog.amplitudes:
            self._amplitudes[amplitude.pick_id].append(amplitude)
        self.events: list[BulletinEvent] = []
        self.notes: Counter[str] = Counter()
        """How often each thing was left out or filled in."""
        self._places: dict[tuple[str, str], list[Station]] = {}
        self._unplaced: set[tuple[str, str]] = set()
        self._site_of = site_of
        self._picks = {pick.id: pick for pick in catalog.picks}
        for origin in sorted(catalog.origins, key=lambda each: each.time_ns):
            phases = sorted(self._phases_of(origin), key=lambda phase: phase.pick.time_ns)
            if any(phase.arrival.time_used for phase in phases):
                details = catalog.details.get(origin.id, OriginDetails())
                self.events.append(BulletinEvent(len(self.events) + 1, origin, details, phases))
            else:
                self.notes["events left out, which have no usable pick"] += 1
        arrivals = {arrival.pick_id for origin in catalog.origins for arrival in origin.arrivals}
        self.notes["picks left out, which are in no preferred origin"] += len(catalog.all_pick_ids - arrivals)
        if self._unplaced:
            names = ", ".join(".".join(filter(None, key)) for key in sorted(self._unplaced))
            log.warning("no coordinates in the inventory at the time of their picks, which are left out: %s", names)
        self.stations = [station for _, own in sorted(self._places.items()) for station in own]
        _give_codes(self.stations, code_length)

    def _phases_of(self, origin: Origin) -> Iterator[Phase]:
        for arrival in origin.arrivals:
            pick = self._picks.get(arrival.pick_id)
            if pick is None:
                self.notes["arrivals left out, which have no direct P or S pick"] += 1
            elif not 0 <= pick.time_ns - origin.time_ns < DAY:
                self.notes["picks left out, which come before their origin or a day after it"] += 1
            elif (site := self._site_of(pick)) is None:
                self._unplaced.add(pick.stream.station_key)
            else:
                self.notes["picks with no error, given 0.1 s for P and 0.2 s for S"] += not pick.uncertainty_s
                yield Phase(pick, arrival, self._station(pick.stream.station_key, site), self._amplitudes[pick.id])

    def _station(self, key: tuple[str, str], site: Site) -> Station:
        known = self._places.setdefault(key, [])
        for station in known:
            apart_km, _ = great_circle(site.latitude, site.longitude, station.site.latitude, station.site.longitude)
            if max(1000 * apart_km, abs(site.elevation_m - station.site.elevation_m)) <= SAME_PLACE_M:
                return station
        known.append(Station(key, site))
        return known[-1]

    def used(self) -> list[BulletinEvent]:
        """Return the events with only their used picks, for a format that cannot mark one as unused."""
        events = [event._replace(phases=[e for e in event.phases if e.arrival.time_used]) for event in self.events]
        unused = sum(len(whole.phases) - len(part.phases) for whole, part in zip(self.events, events))
        self.notes["picks left out, which their origins do not use"] = unused
        return events

    def first_arrivals(self) -> list[BulletinEvent]:
        """Return the events for a program that has a flat earth, and knows one P and one S at a station."""
        events = []
        later = 0
        for event in self.used():
            if min(phase.path_from(event.origin)[0] for phase in event.phases) > FARTHEST_KM:
                continue
            first: dict[tuple[str, str], Phase] = {}
            for phase in event.phases:
                first.setdefault((phase.station.code, phase.pick.wave), phase)
            events.append(event._replace(phases=list(first.values())))
            later += len(event.phases) - len(first)
        self.notes["picks left out, which follow another of their wave at their station"] = later
        self.notes["distant events left out, which that program cannot relocate"] = len(self.events) - len(events)
        return events

    def keys(self) -> dict[str, bytes]:
        """Return the tables that lead from the numbers and codes as written back to the catalogue's own."""
        events = (
            (each.number, format_time(each.origin.time_ns), each.origin.id, own_id(each.origin.event_id))
            for each in self.events
        )
        stations = ((e.code, *e.key, e.site.latitude, e.site.longitude, e.site.elevation_m) for e in self.stations)
        return {
            "event_numbers.csv": to_csv("number time origin_id event_id", events),
            "station_codes.csv": to_csv("code network station latitude longitude elevation_m", stations),
        }


def _give_codes(stations: list[Station], length: int) -> None:
    """Give each station a code of that length.

    None of the formats has networks. A station keeps its code if that fits and no other has taken it.
    """
    taken: set[str] = set()
    for station in stations:
        if re.fullmatch(rf"[A-Za-z0-9_-]{{1,{length}}}", code := station.key[1]) and code.upper() not in taken:
            station.code = code
            taken.add(code.upper())
    for station in (each for each in stations if not each.code):
        own = station.key[1]
        stem = re.sub("[^A-Z0-9]", "", own.upper()) or "S"
        station.code = next(code for n in count(1) if (code := f"{stem[: length - len(str(n))]}{n}") not in taken)
        taken.add(station.code)
        cause = (
            "its code is in use for another place"
            if own.upper() in taken
            else f"the format takes {length} letters or digits at most"
        )
        log.warning("%s is written as %s, since %s", ".".join(filter(None, station.key)), station.code, cause)
