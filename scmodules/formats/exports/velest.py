"""VELEST's files of events, stations and velocities."""

from collections.abc import Sequence

from scmodules.formats.exports.bulletin import Bulletin, BulletinEvent, Station
from scmodules.methods.location.earth.geodesy import wrapped
from scmodules.methods.location.earth.layers import Layer
from scmodules.times import SECOND, to_datetime

CODE_LENGTH = 4
CANNOT_HOLD = "directions, polarities, or network and channel codes; a pick's error becomes a weight of 0 to 3"
PHASES_A_LINE = 6
STATION_FORMAT = "(a4,f7.4,a1,1x,f8.4,a1,1x,i5,1x,i1,1x,i4,1x,f5.2,2x,f5.2)"


def files_of(bulletin: Bulletin) -> dict[str, bytes]:
    events = bulletin.first_arrivals()
    bulletin.notes["events with no magnitude, given 0"] += sum(each.details.magnitude is None for each in events)
    highest_km = max(0.0, *(station.site.elevation_m / 1000 for station in bulletin.stations))
    stations = [_station_line(station, number) for number, station in enumerate(bulletin.stations, 1)]
    return {
        "events.cnv": "".join([*map(_event, events), "9999\n"]).encode(),
        "stations.sta": "\n".join([STATION_FORMAT, *stations, "", ""]).encode(),
        "model.mod": _model(bulletin.earth.layers, -round(highest_km + 0.5, 1)).encode(),
    }


def _place(latitude: float, longitude: float) -> str:
    longitude = wrapped(longitude)
    return f"{abs(latitude):7.4f}{'NS'[latitude < 0]} {abs(longitude):8.4f}{'EW'[bool(longitude < 0)]}"


def _event(event: BulletinEvent) -> str:
    origin = event.origin
    time_ns = round(event.origin.time_ns, -7)
    time = to_datetime(time_ns)
    head = (
        f"{time:%y%m%d %H%M} {time.second + time.microsecond / 1e6:5.2f} {_place(origin.latitude, origin.longitude)} "
        f"{origin.depth_km or 0:6.2f}  {event.details.magnitude or 0:5.2f}"
    )
    phases = [
        f"{each.station.code:4}{each.pick.wave}{each.weight_class}{(each.pick.time_ns - time_ns) / SECOND:6.2f}"
        for each in event.phases
    ]
    lines = ("".join(phases[first : first + PHASES_A_LINE]) for first in range(0, len(phases), PHASES_A_LINE))
    return "\n".join([head, *lines, "", ""])


def _station_line(station: Station, number: int) -> str:
    """Format a station's line. VELEST holds the delays of the station with the highest number at 0."""
    site = station.site
    return f"{station.code:4}{_place(site.latitude, site.longitude)} {site.elevation_m:5.0f} 1 {number:4}  0.00   0.00"


def _model(layers: Sequence[Layer], top_km: float) -> str:
    """Format the velocity model. Its first layer must reach above the highest station."""
    lines = ["scazloc's velocity model"]
    for wave in (1, 2):
        lines.append(f"{len(layers):3}")
        lines += (f"{e[wave]:5.2f}     {e.top_km if k else top_km:7.2f}  {1:7.3f}" for k, e in enumerate(layers))
    return "\n".join([*lines, ""])
