"""Stations or channels from an FDSN station service's text, or from a CSV file."""

import logging

from scmodules.channels import ANY
from scmodules.formats.metadata.epochs import Position, placed
from scmodules.formats.table import read_table
from scmodules.formats.table_row import Row
from scmodules.formats.table_titles import DEGREES, METRES, Column
from scmodules.model import Epoch, StreamID
from scmodules.times import NEVER

log = logging.getLogger(__name__)

STREAM_COLUMNS = {
    "network": Column("net(work)?(code)?"),
    "location": Column("loc(ation)?(code|id)?"),
    "channel": Column("(cha|chan|channel)(code)?", "(comp|component)(code)?"),
}


def _angle_columns(name: str, titles: str, sides: str) -> dict[str, Column]:
    """Find the columns of an angle. A title may end in the hemisphere that counts as positive."""
    units = {**DEGREES, sides[0]: 1.0, sides[1]: -1.0, f"deg{sides[0]}": 1.0, f"deg{sides[1]}": -1.0}
    return {
        name: Column(titles, units=units),
        f"{name} minutes": Column(f"({titles})min(ute)?s?"),
        f"{name} seconds": Column(f"({titles})sec(ond)?s?"),
        f"{name} side": Column(f"({titles})?({sides}|{sides[::-1]})|({titles})(hem|hemi|hemisphere|dir|direction|ref)"),
    }


COLUMNS = {
    **STREAM_COLUMNS,
    "station": Column("sta(tion)?(code)?|stn", "code"),
    "station name": Column("sta(tion)?(name|id)", "name"),
    "id": Column("id"),
    **_angle_columns("latitude", "(sta(tion)?)?lat(itude)?|stla", "ns"),
    **_angle_columns("longitude", "(sta(tion)?)?(lon|long|lng|longitude)|stlo", "ew"),
    "elevation": Column("(sta(tion)?)?(ele|elv|elev|elevation|alt|altitude)|stel", "height", METRES),
    "depth": Column("(local|sensor|burial)?depth|stdp", units=METRES),
    "azimuth": Column("azi?(muth)?", units=DEGREES),
    "dip": Column("dip", units=DEGREES),
    "gain": Column("gain|sensitivity|scale"),
    "unit": Column("(scale|gain|input)?units?"),
    "start": Column("start(time|date)?"),
    "end": Column("end(time|date)?"),
}
NAME_COLUMNS = ("station", "station name", "id")
"""The first of these that a table has gives the station's code."""


def epochs_in(name: str, content: bytes) -> list[Epoch] | None:
    """Return the epochs of a station table, or None if the content is no such table.

    A channel's elevation is the sensor's, as the FDSN standard has it, unless a surface channel of its station has the
    same. In a table with no channels it is the ground's.
    """
    layouts = [(code, "latitude", "longitude") for code in NAME_COLUMNS]
    rows = read_table(name, content, COLUMNS, layouts, _entry)
    if rows is None:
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
    network = row.text("network")
    station = row.text(next(filter(row.cells.__contains__, NAME_COLUMNS), ""))
    if not network and "." in station:
        network, station = station.split(".")[:2]
    latitude = row.degrees("latitude", "NS")
    longitude = row.degrees("longitude", "EW")
    if not station or latitude is None or longitude is None:
        raise ValueError("it needs a station, a latitude and a longitude")
    is_channel = bool(row.text("channel")) and "," not in row.text("channel")  # GaMMA lists all the components
    location, channel = (row.text("location"), row.text("channel")) if is_channel else ("", ANY)
    epoch = Epoch(
        StreamID.from_codes(network, station, location, channel),
        row.time_ns("start") or -NEVER,
        min(row.time_ns("end") or NEVER, NEVER),
        azimuth_deg=row.number("azimuth"),
        dip_deg=row.number("dip"),
        gain=row.number("gain"),
        unit=row.text("unit"),
    )
    return epoch, (latitude, longitude, row.number("elevation")), row.number("depth")
