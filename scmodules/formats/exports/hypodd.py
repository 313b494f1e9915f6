"""The phase and station files of hypoDD's ph2dt, and hypoDD's differential times from waveforms."""

import io
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

from scmodules.formats.catalogues.objects import OriginDetails
from scmodules.formats.exports.bulletin import Bulletin
from scmodules.formats.exports.obspy_events import obspy_event, write_with_obspy
from scmodules.methods.location.earth.geodesy import wrapped

CODE_LENGTH = 7
LARGEST_ERROR_KM = 500.0
"""ph2dt writes asterisks for 1,000 km or more, on which hypoDD stops."""
CANNOT_HOLD = "directions, polarities, magnitude types, or network and channel codes; a pick's error becomes its weight"


class DifferentialTime(NamedTuple):
    """Of one wave at one station, between two events."""

    first: int
    second: int
    """The events' numbers."""
    code: str
    wave: str
    seconds: float
    """The first event's travel time less the second's."""
    weight: float


def _capped(details: OriginDetails) -> OriginDetails:
    def cap(error_km: float | None) -> float | None:
        return error_km and min(error_km, LARGEST_ERROR_KM)

    return details._replace(
        north_sigma_km=cap(details.north_sigma_km),
        east_sigma_km=cap(details.east_sigma_km),
        depth_sigma_km=cap(details.depth_sigma_km),
    )


def files_of(bulletin: Bulletin) -> dict[str, bytes]:
    text = io.StringIO()
    for event in bulletin.first_arrivals():
        bulletin.notes["events with no magnitude, given 0"] += event.details.magnitude is None
        bulletin.notes["events with no depth, given 0 km"] += event.origin.depth_km is None
        converted = obspy_event(event._replace(details=_capped(event.details)))
        converted.origins[0].depth = converted.origins[0].depth or 0.0
        for pick in converted.picks:
            pick.phase_hint = pick.phase_hint[0]
        write_with_obspy([converted], text, "HYPODDPHA")
    stations = (
        f"{each.code:7} {each.site.latitude:.6f} {wrapped(each.site.longitude):.6f} {each.site.elevation_m:.0f}\n"
        for each in bulletin.stations
    )
    return {"events.pha": text.getvalue().encode(), "station.dat": "".join(stations).encode()}


def dt_cc(times: Iterable[DifferentialTime]) -> Iterator[bytes]:
    """Yield the differential times. They count from the origin times of events.pha, so these need no correction."""
    for (first, second), own in groupby(sorted(times), key=lambda each: each[:2]):
        lines = (f"{each.code:7} {each.seconds:9.5f} {each.weight:.4f} {each.wave}\n" for each in own)
        yield f"# {first} {second} 0.0\n{''.join(lines)}".encode()
