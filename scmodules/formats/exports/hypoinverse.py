"""Hypoinverse's archive of phases in its Y2000 format, its stations and crust, and commands that read them."""

from collections.abc import Sequence

from scmodules.formats.exports.bulletin import Bulletin, BulletinEvent, Phase, Station
from scmodules.formats.exports.columns import figure, fixed_line
from scmodules.methods.location.earth.geodesy import wrapped
from scmodules.methods.location.earth.layers import Layer
from scmodules.times import SECOND, to_datetime

CODE_LENGTH = 5
CANNOT_HOLD = "directions, or network and channel codes; a pick's error becomes a weight of 0 to 3"
MOST_LAYERS = 20
COMMANDS = """200 T 2000 0
LET 5 0 0 0 0
H71 1 1 3
STA 'stations.sta'
CRH 1 'p.crh'
CRH 2 's.crh'
SAL 1 2
PHS 'phases.arc'
FIL
SUM 'located.sum'
ARC 'located.arc'
PRT 'located.prt'
LOC
STO
"""


def files_of(bulletin: Bulletin) -> dict[str, bytes]:
    layers = bulletin.earth.layers
    bulletin.notes["deepest layers of the velocity model left out"] = max(len(layers) - MOST_LAYERS, 0)
    return {
        "phases.arc": "".join(map(_event, bulletin.first_arrivals())).encode(),
        "stations.sta": "".join(map(_station_line, bulletin.stations)).encode(),
        "p.crh": _crust("P", layers[:MOST_LAYERS]).encode(),
        "s.crh": _crust("S", layers[:MOST_LAYERS]).encode(),
        "hypinst": COMMANDS.encode(),
    }


def _minute_and_hundredths(time_ns: int) -> tuple[str, int]:
    time_ns = round(time_ns, -7)
    return f"{to_datetime(time_ns):%Y%m%d%H%M}", time_ns % (60 * SECOND) // 10**7


def _degrees_and_minutes(degrees: float, parts_a_minute: int) -> tuple[int, int]:
    return divmod(round(abs(degrees) * 60 * parts_a_minute), 60 * parts_a_minute)


def _event(event: BulletinEvent) -> str:
    """Format an event's lines. Numbers without a point have two decimals."""
    origin = event.origin
    longitude = wrapped(event.origin.longitude)
    minute, hundredths = _minute_and_hundredths(origin.time_ns)
    north = _degrees_and_minutes(origin.latitude, 100)
    east = _degrees_and_minutes(longitude, 100)
    magnitude = event.details.magnitude
    head = fixed_line({
        1: f"{minute}{hundredths:4}", 17: f"{north[0]:2}{'S' if origin.latitude < 0 else ' '}{north[1]:4}",
        24: f"{east[0]:3}{' ' if longitude < 0 else 'E'}{east[1]:4}", 32: figure(100 * (origin.depth_km or 0), 5, 0),
        137: f"{event.number:10}", 148: figure(magnitude and 100 * magnitude, 3, 0),
    })  # fmt: skip
    return "\n".join([head, *map(_phase_line, event.phases), fixed_line({63: f"{event.number:10}"}), ""])


def _phase_line(phase: Phase) -> str:
    pick = phase.pick
    minute, hundredths = _minute_and_hundredths(pick.time_ns)
    remark = {"impulsive": "I", "emergent": "E"}.get(pick.onset or "", " ") + pick.wave
    if pick.wave == "S":
        reading = {17: "4", 30: f"{0:5}", 42: f"{hundredths:5}", 47: remark, 50: str(phase.weight_class)}
    else:
        motion = {"positive": "U", "negative": "D"}.get(pick.polarity or "", " ")
        reading = {14: f"{remark}{motion}{phase.weight_class}", 30: f"{hundredths:5}"}
    return fixed_line({1: phase.station.code, 18: minute, **reading})


def _station_line(station: Station) -> str:
    site = station.site
    longitude = wrapped(station.site.longitude)
    north = _degrees_and_minutes(site.latitude, 10_000)
    east = _degrees_and_minutes(longitude, 10_000)
    return fixed_line({
        1: station.code, 16: f"{north[0]:2} {north[1] / 10_000:7.4f}{'S' if site.latitude < 0 else 'N'}",
        27: f"{east[0]:3} {east[1] / 10_000:7.4f}{'W' if longitude < 0 else 'E'}",
        39: figure(max(site.elevation_m, -999), 4, 0) + "\n",
    })  # fmt: skip


def _crust(wave: str, layers: Sequence[Layer]) -> str:
    """Format the crust model of one wave.

    Its velocities must rise with depth, so a layer that is no faster than those above it is left out.
    """
    lines = [f"{wave} velocities"]
    fastest_km_s = 0.0
    for number, (top_km, vp_km_s, vs_km_s) in enumerate(layers):
        speed_km_s = round(vp_km_s if wave == "P" else vs_km_s, 2)
        if speed_km_s > fastest_km_s:
            lines.append(f"{speed_km_s:5.2f}{figure(top_km if number else 0.0, 5, 2)}")
            fastest_km_s = speed_km_s
    return "\n".join([*lines, ""])
