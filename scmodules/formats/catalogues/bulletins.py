"""Picks and origins from what is not XML: a CSV table, a NonLinLoc phase file, or a bulletin that ObsPy reads."""

import codecs
import logging
import math
import re
from contextlib import suppress
from typing import Any

from scmodules.errors import InputError
from scmodules.formats.catalogues.objects import OriginDetails
from scmodules.formats.obspy_readers import read_with_obspy
from scmodules.formats.table import Row, decode, read_table
from scmodules.identifiers import public_id
from scmodules.model import Arrival, Estimate, Origin, Pick, StreamID
from scmodules.times import format_time, parse_time, to_ns
from scmodules.wording import plural

log = logging.getLogger(__name__)

LARGEST_BYTES = 200_000_000
FORMATS = ("NLLOC_HYP", "HYPODDPHA", "GSE2", "IMS10BULLETIN", "EVT", "MCHEDR", "NORDIC")
UNKNOWN = (
    "neither SCML, QuakeML, Nordic, NonLinLoc, hypoDD nor an IMS bulletin, nor a table with the columns station, phase "
    "and time"
)
COLUMNS = {
    "network": "net(work)?(code)?",
    "station": "sta(tion)?(code|name|id)?|(trace|seed|waveform)id",
    "location": "loc(ation)?(code|id)?",
    "channel": "(cha|chan|channel|comp|component)(code)?",
    "phase": "phase(hint|type|name)?|pha|type",
    "date": "date|day",
    "time": "(pick|phase|arrival|peak)?(date)?time(stamp)?(utc)?(iso)?",
    "uncertainty": "(time)?(uncertainty|error|sigma)s?",
    "score": "(phase)?score|prob(ability)?",
    "backazimuth": "(backazimuth|baz)(deg)?",
    "backazimuth error": "backazimuth(sigma|uncertainty|error)(deg)?",
    "id": "(pick)?id",
}
_NLLOC_PICK = re.compile(
    r"(?P<station>\S+)\s+\S+\s+(?P<channel>\S+)\s+\S+\s+(?P<phase>\S+)\s+\S+\s+(?P<date>\d{8})\s+(?P<clock>\d{1,4})\s+"
    r"(?P<seconds>-?\d{1,5}(\.\d*)?)\s+GAU\s+(?P<sigma>\S+).*"
)


def read_bulletin(source: str, content: bytes) -> tuple[list[Pick], list[tuple[Origin, OriginDetails]]]:
    """Of each event, the preferred origin and its picks. Raises InputError."""
    if len(content) > LARGEST_BYTES:
        raise InputError(f"{source}: not XML, and larger than the limit of {LARGEST_BYTES // 10**6} MB for others")
    if (picks := read_table(source, content, COLUMNS, ("station", "phase", "time"), _from_row)) is not None:
        return picks, []
    text = decode(content)
    if not re.search(r"^NLLOC ", text, re.MULTILINE) and (picks := _from_nonlinloc(source, text)):
        return picks, []
    try:
        kind, events = read_with_obspy("event", FORMATS, content.removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n"))
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    if not kind:
        raise InputError(f"{source}: {UNKNOWN}")
    found = [_from_event(event) for event in events]
    origins = [(origin, _details(event)) for (_, origin), event in zip(found, events) if origin]
    return [pick for own, _ in found for pick in own], origins


def _details(event: Any) -> OriginDetails:
    origin = event.preferred_origin() or event.origins[0]
    magnitude = event.preferred_magnitude() or next(iter(event.magnitudes), None)
    errors = (origin[f"{name}_errors"] for name in ("time", "latitude", "longitude", "depth"))
    return OriginDetails(
        None if magnitude is None else magnitude.mag,
        "" if magnitude is None else magnitude.magnitude_type or "",
        origin.quality.standard_error if origin.quality else None,
        *(each.uncertainty if each else None for each in errors),
    ).from_quakeml_units(origin.latitude)


def _pick(codes: tuple[str, str, str, str], time_ns: int, phase: str, sigma_s: float | None, **more: Any) -> Pick:
    """The station may be given as NET.STA, or as a whole stream ID. Raises ValueError."""
    network, station, *rest = ("" if code == "?" else code for code in codes)
    if not network and len(parts := re.split("[._]", station)) > 1:
        network, station, rest = parts[0], parts[1], parts[2:] if len(parts) == 4 else rest
    if not station or abs(time_ns) > 2**62:
        raise ValueError("it needs a station and a time that can be right")
    stream, phase = StreamID.from_codes(network, station, *rest), phase.upper() if phase in ("p", "s") else phase
    name = more.pop("id", "") or public_id("imported", stream, time_ns, phase)
    return Pick(name, stream, time_ns, phase, sigma_s if sigma_s and 0 < sigma_s < math.inf else None, **more)


def _from_row(row: Row) -> Pick:
    dated = bool(re.match(r"\d{4}|\d+[./]\d+[./]", row.text("time")))
    if (time_ns := row.time_ns(*(["time"] if dated else ["date", "time"]))) is None or not row.text("phase"):
        raise ValueError("it needs a phase and a time")
    score, backazimuth_deg = row.number("score"), row.number("backazimuth")
    return _pick(
        (row.text("network"), row.text("station"), row.text("location"), row.text("channel")),
        time_ns,
        row.text("phase").capitalize() if len(row.text("phase")) <= 2 else row.text("phase"),
        row.number("uncertainty"),
        id=row.text("id") if "/" in row.text("id") else "",
        score=score,
        backazimuth_deg=None if backazimuth_deg is None else Estimate(backazimuth_deg, row.number("backazimuth error")),
    )


def _from_nonlinloc(source: str, text: str) -> list[Pick]:
    """ObsPy writes this format, but does not read it."""
    picks, faults = [], []
    for number, line in enumerate(text.splitlines(), 1):
        if not (line := line.strip()) or line.startswith(("#", "PUBLIC_ID", "!END")):
            continue
        try:
            if not (found := _NLLOC_PICK.fullmatch(line)):
                raise ValueError("it is no NonLinLoc pick")
            date, clock = found["date"], found["clock"].zfill(4)
            time_ns = parse_time(f"{date[:4]}-{date[4:6]}-{date[6:]}T{clock[:2]}:{clock[2:]}")
            time_ns += to_ns(float(found["seconds"]))
            codes = "", found["station"], "", found["channel"]
            picks.append(_pick(codes, time_ns, found["phase"], float(found["sigma"])))
        except ValueError as error:
            faults.append(f"line {number}: {error}")
    if picks and faults:
        log.warning("%s, %s; %s left out", source, faults[0], plural(len(faults), "line"))
    return picks


def _from_event(event: Any) -> tuple[list[Pick], Origin | None]:
    origin = event.preferred_origin() or next(iter(event.origins), None)
    phases = {str(arrival.pick_id): arrival.phase for arrival in origin.arrivals} if origin else {}
    picks = []
    for each in event.picks:
        phase = each.phase_hint or phases.get(str(each.resource_id))
        if phase and each.time is not None and each.waveform_id and each.waveform_id.station_code:
            network, station, location, channel = (each.waveform_id[f"{code}_code"] or "" for code in StreamID._fields)
            with suppress(ValueError):
                sigma_s = each.time_errors.uncertainty if each.time_errors else None
                picks.append(_pick((network, station, location, channel), each.time.ns, str(phase), sigma_s))
    if not origin or None in (origin.time, origin.latitude, origin.longitude):
        return picks, None
    return picks, Origin(
        f"imported/{format_time(origin.time.ns)}/origin",
        origin.time.ns,
        origin.latitude,
        origin.longitude,
        None if origin.depth is None else origin.depth / 1000,
        tuple(Arrival(pick.id, pick.phase, backazimuth_used=False) for pick in picks),
        manual=True,
    )
