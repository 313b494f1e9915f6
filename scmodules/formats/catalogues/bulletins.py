"""Picks and origins from what is not XML: a CSV table, a NonLinLoc phase file, or a bulletin that ObsPy reads."""

import codecs
import logging
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from types import MappingProxyType
from typing import Any, NamedTuple

from scmodules.errors import InputError
from scmodules.formats.catalogues.objects import OriginDetails
from scmodules.formats.catalogues.pick_table import (
    BEST_SIGMA_S,
    ONSETS,
    POLARITIES,
    UNUSED_CLASS,
    imported_pick,
    read_pick_table,
    sigma_of_class,
)
from scmodules.formats.obspy_readers import read_with_obspy
from scmodules.formats.table import decode
from scmodules.model import Arrival, Origin, Pick, StreamID
from scmodules.times import format_time, parse_time, to_ns
from scmodules.wording import plural

log = logging.getLogger(__name__)

LARGEST_BYTES = 200_000_000
FORMATS = ("NLLOC_HYP", "HYPODDPHA", "GSE2", "IMS10BULLETIN", "EVT", "MCHEDR", "NORDIC")
UNKNOWN = (
    "neither SCML, QuakeML, Nordic, NonLinLoc, hypoDD nor an IMS bulletin, nor a table with the columns station, phase "
    "and time"
)
_NLLOC_PICK = re.compile(
    r"(?P<station>\S+)\s+\S+\s+(?P<channel>\S+)\s+(?P<onset>\S+)\s+(?P<phase>\S+)\s+(?P<motion>\S+)\s+(?P<date>\d{8})"
    r"\s+(?P<clock>\d{1,4})\s+(?P<seconds>-?\d{1,5}(\.\d*)?)\s+GAU\s+(?P<sigma>\S+)((\s+\S+){3}\s+(?P<weight>[-+.\de]+))?.*"
)
NLLOC_UNUSED_S = 999.0
"""Its users give a pick such an error to leave it out."""


class BulletinContent(NamedTuple):
    """What a file that is not XML holds."""

    picks: list[Pick]
    origins: Sequence[tuple[Origin, OriginDetails]] = ()
    event_ids: Mapping[str, str] = MappingProxyType({})
    """By pick, in a table that has no origins."""


def read_bulletin(source: str, content: bytes) -> BulletinContent:
    """Return the picks, and each event's preferred origin. Raises InputError."""
    if len(content) > LARGEST_BYTES:
        raise InputError(f"{source}: not XML, and larger than the limit of {LARGEST_BYTES // 10**6} MB for others")
    rows = read_pick_table(source, content)
    if rows is not None:
        event_ids = {each.pick.id: each.event_id for each in rows if each.event_id}
        return BulletinContent([each.pick for each in rows], event_ids=event_ids)
    text = decode(content)
    if not re.search(r"^NLLOC ", text, re.MULTILINE) and (picks := _from_nonlinloc(source, text)):
        return BulletinContent(picks)
    try:
        kind, events = read_with_obspy("event", FORMATS, content.removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n"))
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    if not kind:
        raise InputError(f"{source}: {UNKNOWN}")
    found = [_from_event(event, kind) for event in events]
    origins = [(origin, _details(event)) for (_, origin), event in zip(found, events) if origin]
    return BulletinContent([pick for own, _ in found for pick in own], origins)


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


def _from_nonlinloc(source: str, text: str) -> list[Pick]:
    """Read NonLinLoc's picks. ObsPy writes this format, but does not read it."""
    picks = []
    faults = []
    for number, line in enumerate(text.splitlines(), 1):
        line = line.strip()
        if not line or line.startswith(("#", "PUBLIC_ID", "!END")):
            continue
        try:
            found = _NLLOC_PICK.fullmatch(line)
            if not found:
                raise ValueError("it is no NonLinLoc pick")
            date = found["date"]
            clock = found["clock"].zfill(4)
            time_ns = parse_time(f"{date[:4]}-{date[4:6]}-{date[6:]}T{clock[:2]}:{clock[2:]}")
            time_ns += to_ns(float(found["seconds"]))
            codes = "", found["station"], "", found["channel"]
            sigma_s = float(found["sigma"])
            marks = {"onset": ONSETS.get(found["onset"].lower()), "polarity": POLARITIES.get(found["motion"].lower())}
            is_unused = sigma_s >= NLLOC_UNUSED_S or float(found["weight"] or 1) == 0
            picks.append(imported_pick(codes, time_ns, found["phase"], sigma_s, **marks, rejected=is_unused))
        except ValueError as error:
            faults.append(f"line {number}: {error}")
    if picks and faults:
        log.warning("%s, %s; %s left out", source, faults[0], plural(len(faults), "line"))
    return picks


def _from_event(event: Any, kind: str) -> tuple[list[Pick], Origin | None]:
    """Return the picks and the origin of one of ObsPy's events.

    Where there is no origin to mark it unused, a pick with no weight is rejected.
    """
    origin = event.preferred_origin() or next(iter(event.origins), None)
    arrivals = {str(arrival.pick_id): arrival for arrival in origin.arrivals} if origin else {}
    read = []
    for each in event.picks:
        arrival = arrivals.get(str(each.resource_id))
        phase = each.phase_hint or (arrival and arrival.phase)
        if phase and each.time is not None and each.waveform_id and each.waveform_id.station_code:
            codes = [each.waveform_id[f"{code}_code"] or "" for code in StreamID._fields]
            sigma_s, is_used = _weighing(each, arrival, kind)
            marks = {"onset": each.onset, "polarity": each.polarity, "manual": each.evaluation_mode == "manual"}
            with suppress(ValueError):
                read.append((imported_pick(codes, each.time.ns, str(phase), sigma_s, **marks), is_used))
    if not origin or None in (origin.time, origin.latitude, origin.longitude):
        return [replace(pick, rejected=not is_used) for pick, is_used in read], None
    return [pick for pick, _ in read], Origin(
        f"imported/{format_time(origin.time.ns)}/origin",
        origin.time.ns,
        origin.latitude,
        origin.longitude,
        None if origin.depth is None else origin.depth / 1000,
        tuple(Arrival(pick.id, pick.phase, is_used, backazimuth_used=False) for pick, is_used in read),
        manual=True,
        event_type=str(event.event_type or ""),
    )


def _weighing(pick: Any, arrival: Any, kind: str) -> tuple[float | None, bool]:
    """Return a pick's error, as it is stated or as its weight implies, and whether it is to be used."""
    stated_s = pick.time_errors.uncertainty if pick.time_errors else None
    if kind == "NORDIC":
        mark = str(pick.get("extra", {}).get("nordic_pick_weight", {}).get("value", "")).strip()
        weight_class = int(mark) if mark.isdigit() else 0
        return stated_s or sigma_of_class(min(weight_class, UNUSED_CLASS)), weight_class < UNUSED_CLASS
    weight = None if arrival is None else arrival.time_weight
    if kind == "HYPODDPHA" and weight:  # a negative one tells ph2dt to keep the pick
        return BEST_SIGMA_S / min(abs(weight), 1.0), True
    return stated_s, weight != 0
