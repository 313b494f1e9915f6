"""SEISAN's catalogue in the Nordic format that all its versions read, and its file of stations and velocities."""

import re
import tempfile
from bisect import bisect_left
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from obspy import UTCDateTime
from obspy.core import event as qml
from obspy.core.util import AttribDict

from scmodules.formats.exports.bulletin import Bulletin, BulletinEvent, Phase, Station
from scmodules.formats.exports.obspy_events import obspy_event, write_with_obspy
from scmodules.methods.amplitudes.seismographs import WOOD_ANDERSON_GAIN
from scmodules.methods.amplitudes.types import AMPLITUDE_TYPES, PER_METRE
from scmodules.methods.location.earth.geodesy import great_circle, wrapped
from scmodules.methods.location.earth.layers import Layer
from scmodules.times import to_datetime

CODE_LENGTH = 5
CANNOT_HOLD = "network and location codes, or a channel's second letter; a pick's error becomes a weight of 0 to 3"
MAGNITUDE_TYPES = {"MLc": "ML", "Mw(spec)": "MW"}
CLASS_LIMITS_KM = (1000.0, 3000.0)
"""The nearest station's distances that divide SEISAN's local, regional and distant events."""
MOHO_KM_S = 7.6


def files_of(bulletin: Bulletin) -> dict[str, bytes]:
    layers, depth_km, _ = bulletin.earth
    with tempfile.TemporaryDirectory(prefix="scmodules-") as folder:  # ObsPy writes this format to named files only
        events = "".join(_event(event, Path(folder, "event")) for event in bulletin.events)
    return {"select.out": events.encode(), "STATION0.HYP": _station_file(bulletin.stations, layers, depth_km).encode()}


def _event(event: BulletinEvent, path: Path) -> str:
    converted = obspy_event(event)
    origin = event.origin
    for pick, phase in zip(converted.picks, event.phases):
        pick.extra = AttribDict(nordic_pick_weight={"value": phase.weight_class, "namespace": "https://seis.geus.net"})
    for magnitude in converted.magnitudes:
        magnitude.magnitude_type = MAGNITUDE_TYPES.get(magnitude.magnitude_type, magnitude.magnitude_type)
    for phase in event.phases:
        _add_amplitudes(converted, phase)
    write_with_obspy([converted], str(path), "NORDIC", userid="SCM", nordic_format="OLD")
    sites = (phase.station.site for phase in event.phases)
    nearest_km = min(great_circle(origin.latitude, origin.longitude, e.latitude, e.longitude)[0] for e in sites)
    kind = "LRD"[bisect_left(CLASS_LIMITS_KM, nearest_km)]
    time = to_datetime(origin.time_ns)
    seconds = f"{time.second:2}.{time.microsecond:06}"
    lines = path.read_text().splitlines()
    # ObsPy drops the leading zeros of the fraction, so that 1.05 s would become 1.5 s.
    lines[0] = f"{lines[0][:16]}{seconds[:4]} {kind}{lines[0][22:]}"
    lines[1] = f"{lines[1][:16]}{seconds[:6]}{lines[1][22:]}"
    return "".join(f"{line:80}\n" for line in lines if line.strip()) + f"{'':80}\n"


def _add_amplitudes(converted: Any, phase: Phase) -> None:
    """Add a line for the pick's local amplitude, and one for its mb, as the ground's displacement. Bounds get none."""
    true = {each.type: each for each in phase.amplitudes if not each.bound}
    local = next((true[name] for name in ("ML", "MLc", "MLv") if name in true), None)
    for amplitude, name in ((local, "IAML"), (true.get("mb"), "IAmb")):
        if amplitude is None:
            continue
        kind = AMPLITUDE_TYPES[amplitude.type]
        metres = amplitude.value / kind.factor / PER_METRE[kind.unit] / (WOOD_ANDERSON_GAIN if kind.is_local else 1)
        channel = amplitude.stream.channel if len(amplitude.stream.channel) == 3 else phase.pick.stream.channel
        place = qml.WaveformStreamID("", phase.station.code, "", re.sub("[^A-Za-z0-9]", "", channel))
        time = UTCDateTime(ns=amplitude.time_ns)
        pick = qml.Pick(time=time, waveform_id=place, phase_hint=name, evaluation_mode="automatic")
        converted.picks.append(pick)
        reading = qml.Amplitude(generic_amplitude=metres, unit="m", type=name[1:], period=amplitude.period_s)
        reading.pick_id = pick.resource_id
        converted.amplitudes.append(reading)


def _station_file(stations: Sequence[Station], layers: Sequence[Layer], depth_km: float) -> str:
    """Format SEISAN's station file.

    Blank lines divide its parts. Its first layer starts at 0 km, and one line is marked as the Moho.
    """
    moho = next((each for each in layers[1:] if each.vp_km_s >= MOHO_KM_S), None)
    model = [
        f"{each.vp_km_s:7.3f}{each.top_km if number else 0:7.3f}{each.vs_km_s:7.3f}{'N' * (each is moho)}"
        for number, each in enumerate(layers)
    ]
    # The starting depth, the distances in km between which a station's weight falls to 0, and Vp/Vs
    control = f"{depth_km:5.1f}1100.2200.{layers[0].vp_km_s / layers[0].vs_km_s:5.2f}"
    return "\n".join(["RESET TEST(02)=500.0", "", *map(station_line, stations), "", *model, "", control, "SCM", ""])


def station_line(station: Station) -> str:
    """Format a station's line.

    Minutes without a point have three decimals. A depth of 1000 m or more has its minus in the first column.

    >>> from scmodules.model import Site
    >>> station_line(Station(("", ""), Site(60.5, -5.25, 21), "BER"))
    '  BER 6030000N  515000W  21'
    >>> station_line(Station(("", ""), Site(-0.9999999, 170, -2500), "OBS01"))
    '-OBS01 100000S17000000E2500'
    """
    site = station.site
    code = station.code
    metres = round(station.site.elevation_m)
    place = _angle(site.latitude, 2, "NS") + _angle(wrapped(site.longitude), 3, "EW")
    sign, metres = ("-", min(-metres, 9999)) if metres < -999 else (" ", metres)
    return f"{sign}{code if len(code) == 5 else ' ' + code:5}{place}{metres:4}"


def _angle(degrees: float, width: int, sides: str) -> str:
    whole, thousandths = divmod(round(abs(degrees) * 60_000), 60_000)
    return f"{whole:{width}}{thousandths:05}{sides[degrees < 0]}"
