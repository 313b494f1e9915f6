"""A bulletin in the short form of IMS1.0, as the International Seismological Centre takes it."""

from collections.abc import Iterator

from scmodules.formats.exports.bulletin import Bulletin, BulletinEvent, Phase
from scmodules.formats.exports.columns import figure, fixed_line
from scmodules.formats.regions import region_name
from scmodules.methods.location.earth.geodesy import KM_PER_DEG, wrapped
from scmodules.model import Origin
from scmodules.times import format_time

CODE_LENGTH = 5
CANNOT_HOLD = "network, location and channel codes, or the picks' errors"
ORIGIN_TITLES = (
    "   Date       Time        Err   RMS Latitude Longitude  Smaj  Smin  Az Depth   Err Ndef Nsta Gap  mdist  Mdist "
    "Qual   Author      OrigID"
)
MAGNITUDE_TITLES = "Magnitude  Err Nsta Author      OrigID"
PHASE_TITLES = (
    "Sta     Dist  EvAz Phase        Time      TRes  Azim AzRes   Slow   SRes Def   SNR       Amp   Per Qual "
    "Magnitude    ArrID"
)
MAGNITUDE_TYPES = {"Mw(spec)": "Mw"}


def files_of(bulletin: Bulletin) -> dict[str, bytes]:
    lines = ["DATA_TYPE BULLETIN IMS1.0:short", "Bulletin written by scmodules"]
    phases = 0
    for event in bulletin.events:
        lines += _event(event, phases + 1)
        phases += len(event.phases)
    return {"bulletin.ims": "\n".join([*lines, "STOP", ""]).encode()}


def _event(event: BulletinEvent, first_arrival: int) -> Iterator[str]:
    origin = event.origin
    details = event.details
    author = "".join(filter(str.isalnum, origin.agency.encode("ascii", "ignore").decode()))[:9] or "SCMODULES"
    yield f"Event {event.number:8} {region_name(origin.latitude, origin.longitude)}"
    yield from ("", ORIGIN_TITLES, _origin_line(event, author), "")
    if details.magnitude is not None:
        kind = MAGNITUDE_TYPES.get(details.magnitude_type, details.magnitude_type)[:5]
        yield MAGNITUDE_TITLES
        yield fixed_line({1: kind, 7: figure(details.magnitude, 4, 1), 21: author, 31: f"{event.number:8}"})
        yield ""
    yield PHASE_TITLES
    yield from (_phase_line(phase, origin, number) for number, phase in enumerate(event.phases, first_arrival))
    yield ""


def _origin_line(event: BulletinEvent, author: str) -> str:
    origin = event.origin
    details = event.details
    used = [phase for phase in event.phases if phase.arrival.time_used]
    distances_deg = [phase.path_from(origin)[0] / KM_PER_DEG for phase in used]
    time = format_time(round(origin.time_ns, -7))
    return fixed_line({
        1: time[:10].replace("-", "/"), 12: time[11:22],
        25: figure(details.time_sigma_s, 5, 2), 31: figure(details.rms_s, 5, 2),
        37: figure(origin.latitude, 8, 4), 46: figure(wrapped(origin.longitude), 9, 4),
        72: figure(origin.depth_km, 5, 1), 79: figure(details.depth_sigma_km, 4, 1),
        84: figure(len(used), 4, 0), 89: figure(len({phase.station.code for phase in used}), 4, 0),
        94: figure(origin.gap_deg, 3, 0), 98: figure(min(distances_deg), 6, 2), 105: figure(max(distances_deg), 6, 2),
        112: "m" if origin.manual else "a", 114: "i", 116: "uk", 119: author, 129: f"{event.number:8}",
    })  # fmt: skip


def _phase_line(phase: Phase, origin: Origin, number: int) -> str:
    pick = phase.pick
    arrival = phase.arrival
    distance_km, azimuth_deg = phase.path_from(origin)
    direction = pick.backazimuth_deg
    slowness = pick.slowness_s_deg
    body_waves = ((each.value, each.period_s) for each in phase.amplitudes if each.type == "mb" and not each.bound)
    amplitude_nm, period_s = next(body_waves, (None, None))
    motion = {"positive": "c", "negative": "d"}.get(pick.polarity or "", "_")
    return fixed_line({
        1: phase.station.code, 7: figure(distance_km / KM_PER_DEG, 6, 2), 14: figure(azimuth_deg % 360, 5, 1),
        20: (arrival.phase or pick.phase)[:8], 29: format_time(round(pick.time_ns, -6))[11:23],
        42: figure(arrival.residual_s, 5, 1), 48: figure(direction and direction.value % 360, 5, 1),
        60: figure(slowness and slowness.value, 6, 1),
        74: "T" if arrival.time_used else "_", 75: "A" if direction and arrival.backazimuth_used else "_", 76: "_",
        84: figure(amplitude_nm, 9, 1), 94: figure(period_s, 5, 2),
        100: "m" if pick.manual else "a", 101: motion, 102: (pick.onset or "_")[0], 115: f"{number:8}",
    })  # fmt: skip
