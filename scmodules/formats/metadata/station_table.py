"""Stations or channels from an FDSN station service's text, or from a CSV file."""

import logging

from scmodules.channels import ANY
from scmodules.formats.metadata.epochs import Position, placed
from scmodules.formats.table import Row, read_table
from scmodules.model import Epoch, StreamID
from scmodules.times import NEVER

log = logging.getLogger(__name__)

COLUMNS = {
    "network": "net(work)?(code)?",
    "station": "sta(tion)?(code|name|id)?|code|name|id",
    "location": "loc(ation)?(code|id)?",
    "channel": "(cha|chan|channel|comp|component)(code)?",
    "latitude": "(station)?lat(itude)?(deg|degrees|n)?|stla",
    "longitude": "(station)?(lon|long|lng|longitude)(deg|degrees|e)?|stlo",
    "elevation": "(station)?(ele|elev|elevation|alt|altitude|height)(m|masl)?|stel",
    "elevation in km": "(ele|elev|elevation|alt|altitude|height)km",
    "depth": "(local|sensor|burial)?depthm?|stdp",
    "azimuth": "azi?(muth)?(deg)?",
    "dip": "dip(deg)?",
    "gain": "scale|gain|sensitivity",
    "unit": "(scale|gain|input)?units?",
    "start": "start(time|date)?",
    "end": "end(time|date)?",
}


def epochs_in(name: str, content: bytes) -> list[Epoch] | None:
    """None if it is no such table.

    A channel's elevation is the sensor's, as the FDSN standard has it, unless a surface channel of its station has the
    same. In a table with no channels it is the ground's.
    """
    if (rows := read_table(name, content, COLUMNS, ("station", "latitude", "longitude"), _entry)) is None:
        return None
    surfaces = {(epoch.stream.station_key, position[2]) for epoch, position, depth_m in rows if not depth_m}
    epochs = []
    for epoch, position, depth_m in rows:
        is_ground = epoch.stream.channel == ANY or (epoch.stream.station_key, position[2]) in surfaces
        epochs.append(placed(epoch, position, position if is_ground else (None, None, None), depth_m))
    if any(depth_m and depth_m > 10 and epoch.stream.channel != ANY for epoch, _, depth_m in rows):
        log.info(
            "%s: a buried channel's elevation is taken for the sensor's, unless a surface channel has it too", name
        )
    return epochs


def _entry(row: Row) -> tuple[Epoch, Position, float | None]:
    network, station = row.text("network"), row.text("station")
    if not network and "." in station:
        network, station = station.split(".")[:2]
    latitude, longitude, km = row.number("latitude"), row.number("longitude"), row.number("elevation in km")
    if not station or latitude is None or longitude is None:
        raise ValueError("it needs a station, a latitude and a longitude")
    location, channel = (row.text("location"), row.text("channel")) if row.text("channel") else ("", ANY)
    epoch = Epoch(
        StreamID.from_codes(network, station, location, channel),
        row.time_ns("start") or -NEVER,
        min(row.time_ns("end") or NEVER, NEVER),
        azimuth_deg=row.number("azimuth"),
        dip_deg=row.number("dip"),
        gain=row.number("gain"),
        unit=row.text("unit"),
    )
    return epoch, (latitude, longitude, row.number("elevation") if km is None else 1000 * km), row.number("depth")
