"""GrowClust's lists of events and stations, and its velocity model. Its differential times are hypoDD's dt.cc."""

import math

from scmodules.formats.exports.bulletin import Bulletin, BulletinEvent
from scmodules.methods.location.earth.geodesy import wrapped
from scmodules.times import to_datetime

CODE_LENGTH = 5
CANNOT_HOLD = "picks; it relocates from the differential times alone, which --records gives"
BOTTOM_KM = 200.0


def files_of(bulletin: Bulletin) -> dict[str, bytes]:
    events = bulletin.first_arrivals()
    layers = bulletin.earth.layers
    bulletin.notes["events with no magnitude, given 0"] += sum(each.details.magnitude is None for each in events)
    tops_km = [0.0, *(layer.top_km for layer in layers[1:])]
    nodes = (
        f"{depth_km:.3f} {layer.vp_km_s:.3f} {layer.vs_km_s:.3f}\n"
        for layer, *depths_km in zip(layers, tops_km, [*tops_km[1:], max(BOTTOM_KM, tops_km[-1] + 1)])
        for depth_km in depths_km
    )
    stations = (
        f"{each.code:5} {each.site.latitude:.6f} {wrapped(each.site.longitude):.6f} {each.site.elevation_m:.0f}\n"
        for each in bulletin.stations
    )
    texts = {"evlist.txt": map(_event_line, events), "stlist.txt": stations, "vzmodel.txt": nodes}
    return {name: "".join(lines).encode() for name, lines in texts.items()}


def _event_line(event: BulletinEvent) -> str:
    origin = event.origin
    details = event.details
    time = to_datetime(event.origin.time_ns)
    across_km = math.hypot(details.north_sigma_km or 0.0, details.east_sigma_km or 0.0)
    return (
        f"{time:%Y %m %d %H %M %S.%f} {origin.latitude:.6f} {wrapped(origin.longitude):.6f} {origin.depth_km or 0:.3f} "
        f"{details.magnitude or 0:.2f} {across_km:.3f} {details.depth_sigma_km or 0:.3f} {details.rms_s or 0:.3f} "
        f"{event.number}\n"
    )
