"""Read from the database what went over the bus while we were not listening."""

from typing import Any

from seiscomp import datamodel

from scmodules.hosts.live.objects import read_arrival, to_time
from scmodules.model import Arrival


def picks_between(query: Any, start_ns: int, end_ns: int) -> list[Any]:
    picks = drained(query.getPicks(to_time(start_ns), to_time(end_ns)), datamodel.Pick)
    for pick in picks:
        query.loadComments(pick)
    return picks


def origins_between(query: Any, start_ns: int, end_ns: int) -> list[Any]:
    column = query.driver().convertColumnName
    driver = query.driver()
    start, end = (driver.timeToString(to_time(time_ns)) for time_ns in (start_ns, end_ns))
    statement = (
        f"select P.{column('publicID')}, Origin.* from Origin, PublicObject as P where Origin._oid = P._oid "
        f"and Origin.{column('time_value')} between '{start}' and '{end}' order by Origin._oid"
    )
    origins = drained(query.getObjectIterator(statement, datamodel.Origin.TypeInfo()), datamodel.Origin)
    for origin in origins:
        query.loadArrivals(origin)
        query.loadComments(origin)
    return origins


def drained(rows: Any, kind: Any) -> list[Any]:
    """Read all the rows of a query, and close it. The connection takes no other query until this one is closed."""
    try:
        return [found for thing in rows if (found := kind.Cast(thing))]
    finally:
        rows.close()


def arrivals_of(query: Any, origin_id: str) -> tuple[Arrival, ...]:
    """Return those that the database has for an origin."""
    rows = query.getObjects(origin_id, datamodel.Arrival.TypeInfo())
    return tuple(map(read_arrival, drained(rows, datamodel.Arrival)))
