"""Read the events of a test system's database, and write other agencies' origins for it."""

from typing import NamedTuple

from scmodules.times import format_time, parse_time

EVENTS = (
    "SELECT Event._oid, Origin._oid, E.publicID, Event.type, Origin.time_value, Origin.time_value_ms, latitude_value, "
    "longitude_value, quality_usedStationCount, Origin.creationInfo_author, magnitude_value "
    "FROM Event JOIN PublicObject AS E ON E._oid = Event._oid "
    "JOIN PublicObject AS O ON O.publicID = preferredOriginID JOIN Origin ON Origin._oid = O._oid "
    "LEFT JOIN PublicObject AS M ON M.publicID = preferredMagnitudeID LEFT JOIN Magnitude ON Magnitude._oid = M._oid"
)


class StoredEvent(NamedTuple):
    """With the fields of its preferred origin."""

    time_ns: int
    id: str
    type: str | None
    latitude: float
    longitude: float
    stations: int | None
    author: str
    magnitude: float | None
    origin_ids: list
    pick_ids: list


def events_in(system):
    def column(sql):
        return [value for (value,) in system.query(sql)]

    return sorted(
        StoredEvent(
            parse_time(str(time)) + 1000 * microseconds, name, kind, *place, author.partition("@")[0], magnitude,
            column(f"SELECT originID FROM OriginReference WHERE _parent_oid = {event}"),
            column(f"SELECT pickID FROM Arrival WHERE _parent_oid = {origin}"),
        )
        for event, origin, name, kind, time, microseconds, *place, author, magnitude in system.query(EVENTS)
    )  # fmt: skip


def imported(origin, mode="automatic"):
    """A bare hypocentre, as other agencies publish them."""
    return f"""<?xml version="1.0"?>
<seiscomp xmlns="http://geofon.gfz-potsdam.de/ns/seiscomp3-schema/0.12" version="0.12"><EventParameters>
<origin publicID="{origin.id}"><time><value>{format_time(origin.time_ns)}</value></time>
<latitude><value>{origin.latitude}</value></latitude><longitude><value>{origin.longitude}</value></longitude>
<depth><value>{origin.depth_km}</value></depth><quality><usedPhaseCount>90</usedPhaseCount></quality>
<evaluationMode>{mode}</evaluationMode>
<creationInfo><agencyID>FAR</agencyID><author>far</author></creationInfo></origin>
</EventParameters></seiscomp>"""
