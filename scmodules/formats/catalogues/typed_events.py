"""The events of a reviewed catalogue with their types, from a table of events or from any catalogue of origins."""

import re
from typing import NamedTuple

from scmodules.errors import InputError
from scmodules.formats import xml
from scmodules.formats.catalogues.catalog import catalog_in, files_of
from scmodules.formats.table import read_table
from scmodules.formats.table_row import Row
from scmodules.formats.table_titles import DEGREES, Column

COLUMNS = {
    "time": Column("(origin|date)?time(utc)?"),
    "latitude": Column("lat", units=DEGREES),
    "longitude": Column("lon(g)?", units=DEGREES),
    "event type": Column("(source|ev|e)type", "type"),
    "station": Column("sta(tion)?(code)?"),
}
_KINDS = {
    "earthquake": r"earthquake|induced|^eq$",
    "landslide": r"slide|avalanche|rock ?fall|ice ?fall|debris|lahar|flow|flood",
    "atmospheric event": r"atmospheric|sonic|thunder|acoustic",
    "explosion": r"explosion|blast|road cut|^(qb|ex)$",
}
"""The words of QuakeML and of common bulletins for each kind. The first that matches holds, for a sonic blast."""


class TypedEvent(NamedTuple):
    """An event whose place may be unknown."""

    time_ns: int
    latitude: float | None
    longitude: float | None
    type: str
    """The event type, as the catalogue has it."""

    @property
    def kind(self) -> str:
        """Return one of the four that we tell apart, or nothing.

        >>> [TypedEvent(0, None, None, name).kind for name in ("Quarry Blast", "sonic blast", "ice quake")]
        ['explosion', 'atmospheric event', '']
        """
        return next((kind for kind, words in _KINDS.items() if re.search(words, self.type.lower())), "")


def standard_type(text: str) -> str:
    """Return the type if both QuakeML and SCML 0.12 have it, or else the kind that it belongs to, or nothing.

    >>> [standard_type(text) for text in ("Quarry Blast", "induced earthquake", "not locatable")]
    ['quarry blast', 'earthquake', '']
    """
    from obspy.core.event.header import EventType

    is_standard = text.lower() in EventType.keys() and text.lower() != "other event"  # noqa: SIM118
    return text.lower() if is_standard else TypedEvent(0, None, None, text).kind


class TypedEvents(NamedTuple):
    """What one source has."""

    events: list[TypedEvent]
    has_picks: bool


def read_typed_events(source: str) -> TypedEvents:
    """Read a catalogue with event types.

    Among several files, one that cannot be used is skipped. Raises InputError if none can.
    """
    parts = []
    faults = []
    for name, read in files_of(source):
        try:
            parts.append(_in_file(name, read()))
        except InputError as error:
            faults.append(error)
    if not parts:
        raise faults[0]
    return TypedEvents([event for part in parts for event in part.events], any(part.has_picks for part in parts))


def _in_file(name: str, content: bytes) -> TypedEvents:
    rows = None if xml.is_xml(content) else read_table(name, content, COLUMNS, [("time", "event type")], _from_row)
    if rows and not any(row is None for row in rows):
        return TypedEvents([row for row in rows if row], has_picks=False)
    catalog = catalog_in(name, content, reviewed=True, may_lack_picks=True)
    events = [TypedEvent(each.time_ns, each.latitude, each.longitude, each.event_type) for each in catalog.origins]
    return TypedEvents(events, bool(catalog.picks))


def _from_row(row: Row) -> TypedEvent | None:
    """Return None for a row that names a station, since that is a pick's."""
    if "station" in row.cells:
        return None
    time_ns = row.time_ns("time")
    if time_ns is None:
        raise ValueError("it needs a time")
    return TypedEvent(time_ns, row.number("latitude"), row.number("longitude"), row.text("event type"))
