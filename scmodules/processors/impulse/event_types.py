"""From the stations' hints to an event's type: on files by pooling them, and live by prompting scevent."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from scmodules.methods.sources import classifier
from scmodules.methods.sources.known_blasts import KnownBlasts
from scmodules.model import Event, EventAction, EventCommand, EventState, Note, Origin, Pick, Product
from scmodules.processors.base import RecentByID

WAITING_ROUNDS = 6
"""scevent is asked so many rounds after a new hint, so that the other stations' have come too."""
MOST_EVENTS = 1000


def with_event_types(
    products: list[Product], known: Sequence[Product], blasts: KnownBlasts, least: float
) -> list[Product]:
    """Return the products with a type on each origin and event that is likely enough to have one."""
    origins = [each for each in products if isinstance(each, Origin)]
    if not origins:
        return products
    stations = {each.id: each.stream.station_key for each in known if isinstance(each, Pick)}
    hints = {each.id: each.source.probabilities for each in known if isinstance(each, Note) and each.source}
    types = {origin.id: _type_of(origin, hints, stations, blasts, least) for origin in origins}

    def typed(product: Product) -> Product:
        if isinstance(product, Origin) and (found := types[product.id]):
            return replace(product, event_type=found[0], event_type_probability=found[1])
        if isinstance(product, Event) and (found := types[product.origin_id]):
            return replace(product, type=found[0], type_probability=found[1])
        return product

    return list(map(typed, products))


def _type_of(
    origin: Origin,
    hints: Mapping[str, Sequence[float]],
    stations: Mapping[str, tuple[str, str]],
    blasts: KnownBlasts,
    least: float,
) -> tuple[str, float] | None:
    if origin.event_type and origin.event_type_probability is None:  # it is an analyst's
        return None
    used = (arrival.pick_id for arrival in origin.arrivals if arrival.time_used)
    by_station = {stations[name]: hints[name] for name in used if hints.get(name)}
    if not by_station:
        return None
    probabilities = classifier.pooled(list(by_station.values()))
    how = origin.provenance
    if how and how.depth_sigma_km is not None and origin.depth_km is not None and not how.depth_fixed:
        probabilities = classifier.with_depth(probabilities, origin.depth_km, how.depth_sigma_km)
    odds = blasts.hour_odds(origin.time_ns) * blasts.place_odds(origin.latitude, origin.longitude, origin.error_km or 0)
    return classifier.verdict(classifier.with_blast_odds(probabilities, odds), least)


class EventRefresher:
    """scevent's evtype plugin reads the hints only when an event changes, and they come after its last origin."""

    def __init__(self) -> None:
        self._hinted: RecentByID[bool] = RecentByID()
        self._origins: RecentByID[Origin] = RecentByID(MOST_EVENTS)
        self._untyped: dict[str, str] = {}
        """By event, its preferred origin."""
        self._asked: RecentByID[int] = RecentByID()
        """By event, how many hints there were when it was last refreshed."""
        self._rounds_left = 0

    def add_hints(self, products: Iterable[Product]) -> None:
        for each in products:
            if isinstance(each, Note) and each.source and each.source.type:
                self._hinted[each.id] = True
                self._wake()

    def add_origin(self, origin: Origin) -> None:
        self._origins[origin.id] = origin
        self._wake()

    def add_event(self, event: EventState) -> None:
        self._untyped.pop(event.id, None)
        if not (event.type or event.removed):
            self._untyped[event.id] = event.preferred_origin_id
            if len(self._untyped) > MOST_EVENTS:
                del self._untyped[next(iter(self._untyped))]
            self._wake()

    def _wake(self) -> None:
        self._rounds_left = self._rounds_left or WAITING_ROUNDS

    def commands(self) -> list[Product]:
        """Count one round, and return a command for each event that has new hints."""
        if not self._rounds_left:
            return []
        self._rounds_left -= 1
        commands: list[Product] = []
        for event_id, origin_id in () if self._rounds_left else self._untyped.items():
            origin = self._origins.get(origin_id)
            count = sum(name in self._hinted for name in origin.arrival_of) if origin and not origin.manual else 0
            if count > self._asked.get(event_id, 0):
                self._asked[event_id] = count
                commands.append(EventCommand(event_id, EventAction.REFRESH))
        return commands
