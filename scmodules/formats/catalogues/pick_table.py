"""Picks from a table: our own picks.csv, a typed one, or that of another picker or associator."""

import logging
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from scmodules.formats.catalogues.facts import TABLED_FACTS, pick_from
from scmodules.formats.metadata.station_table import STREAM_COLUMNS
from scmodules.formats.table import read_table
from scmodules.formats.table_row import Row
from scmodules.formats.table_titles import DEGREES, SECONDS, Column
from scmodules.identifiers import has_moved, public_id
from scmodules.model import Estimate, Pick, StreamID
from scmodules.times import to_ns

log = logging.getLogger(__name__)

BEST_SIGMA_S = 0.05
"""A pick with this error or less has full weight. Each of HYPO71's weight classes doubles it."""
UNUSED_CLASS = 4
POLARITIES = {
    **dict.fromkeys(("positive", "up", "u", "c", "+", "1", "+1", "1.0"), "positive"),
    **dict.fromkeys(("negative", "down", "d", "-", "-1", "-1.0"), "negative"),
    "undecidable": "undecidable",
}
ONSETS = {"i": "impulsive", "e": "emergent", "q": "questionable"}
"""By their first letters."""
_PLACE_COLUMNS = ("latitude", "depth", "magnitude", "eventidx")
"""A table that has one of these is an associator's, and its `time` is the origin's."""
_CLOCK = "(date)?time(stamp)?(utc)?(iso)?"
COLUMNS = {
    **STREAM_COLUMNS,
    "instrument": Column("instrumenttype"),
    "station": Column("sta(tion)?(code)?|stn", "sta(tion)?name"),
    "stream": Column("(sta|station|trace|seed|waveform|stream)id"),
    "id": Column("pickid"),
    "phase": Column("phase(hint|type|name)?|pha", "type"),
    "date": Column("date"),
    "time": Column(_CLOCK),
    "pick time": Column(f"(pick|phase|arrival|peak){_CLOCK}|time(pick|y)"),
    "p time": Column(f"p(arrival|pick)?{_CLOCK}"),
    "s time": Column(f"s(arrival|pick)?{_CLOCK}"),
    "p score": Column("p(prob|probability)"),
    "s score": Column("s(prob|probability)"),
    "year": Column("yr|yyyy"),
    "month": Column("mo|mon"),
    "day": Column("dy"),
    "hour": Column("hr|hh"),
    "minute": Column("min|mn"),
    "seconds": Column("sec(ond)?s?|ss"),
    "uncertainty": Column("(time)?(uncertainty|error|sigma)", units=SECONDS),
    "score": Column("(phase|pick)?score", "prob(ability)?|peakvalue"),
    "backazimuth": Column("baz", units=DEGREES),
    "backazimuth error": Column("(backazimuth|baz)(sigma|uncertainty|error)", units=DEGREES),
    "slowness": Column("slownesssdeg"),
    "slowness sigma": Column("slownesssigmasdeg"),
    "onset": Column("onset"),
    "polarity": Column("phasepolarity|firstmotion|fm|pol"),
    "weight": Column("wt|timeweight"),
    "method": Column("method"),
    "mode": Column("evaluationmode"),
    "author": Column("author"),
    "event id": Column("eventid"),
    **{name: Column(name) for name in _PLACE_COLUMNS},
    **{fact.field: Column(fact.comment_id.lower()) for fact in TABLED_FACTS},
}
LAYOUTS = [
    (place, *times)
    for place in ("station", "stream", "id")
    for times in (("phase", "time"), ("phase", "pick time"), ("phase", "minute", "seconds"), ("p time",))
]
"""The columns that make a table one of picks. EQTransformer's has a P and an S in each row."""


class TabledPick(NamedTuple):
    """A pick, with what its row says of its part in an event."""

    pick: Pick
    weight: float | None = None
    event_id: str = ""


def read_pick_table(source: str, content: bytes) -> list[TabledPick] | None:
    """Return None if it is no such table. A pick with no weight is rejected."""
    time_columns = set()

    def read(row: Row) -> list[TabledPick]:
        time_columns.update(("time", "pick time") & row.cells.keys())
        return list(_from_row(row))

    rows = read_table(source, content, COLUMNS, LAYOUTS, read)
    if rows is None:
        return None
    if len(time_columns) > 1:
        log.info("%s: of its two columns of times, `time` is the picks' unless the table has the events too", source)
    return _weighed(source, [each for own in rows for each in own])


def imported_pick(codes: Sequence[str], time_ns: int, phase: str, sigma_s: float | None, **more: Any) -> Pick:
    """Make a pick from a table's cells.

    The station may be given as NET.STA, or as a sensor's or a channel's whole ID. Raises ValueError.
    """
    network, station, *rest = ("" if code == "?" else code for code in codes)
    parts = re.split("[._]", station)
    if len(parts) > 1 and network in ("", parts[0]):
        network = parts[0]
        station = parts[1]
        rest = parts[2:] if len(parts) == 4 else rest
    if not station or abs(time_ns) > 2**62:
        raise ValueError("it needs a station and a time that can be right")
    stream = StreamID.from_codes(network, station, *rest)
    phase = phase.upper() if phase in ("p", "s") else phase
    name = more.pop("id", "") or public_id("imported", stream, time_ns, phase)
    sigma_s = sigma_s if sigma_s and 0 < sigma_s < math.inf else None
    return pick_from(
        more.pop("comments", ()), id=name, stream=stream, time_ns=time_ns, phase=phase, uncertainty_s=sigma_s, **more
    )


def sigma_of_class(weight_class: int) -> float:
    return BEST_SIGMA_S * 2.0**weight_class


def _from_row(row: Row) -> Iterator[TabledPick]:
    station = row.text(next(filter(row.cells.__contains__, ("station", "stream", "id")), ""))
    codes = row.text("network"), station, row.text("location"), row.text("channel") or row.text("instrument")
    if "phase" not in row.cells:
        for wave in "ps":
            time_ns = row.time_ns(f"{wave} time")
            if time_ns is not None:
                yield TabledPick(imported_pick(codes, time_ns, wave, None, comments=_score(row, f"{wave} score")))
        return
    time_ns = _time_ns(row)
    if time_ns is None or not (phase := row.text("phase")):
        raise ValueError("it needs a phase and a time")
    name = row.text("id") if "/" in row.text("id") else ""
    is_edited = has_moved(name, time_ns)
    facts = [(fact.comment_id, row.text(fact.field)) for fact in TABLED_FACTS if row.text(fact.field)]
    pick = imported_pick(
        codes,
        time_ns,
        phase.capitalize() if len(phase) <= 2 and phase not in ("pP", "sP") else phase,
        row.number("uncertainty"),
        id=name,
        comments=[*_score(row, "score"), *facts],
        backazimuth_deg=_estimate(row, "backazimuth", "backazimuth error"),
        slowness_s_deg=_estimate(row, "slowness", "slowness sigma"),
        onset=ONSETS.get(row.text("onset")[:1].lower()),
        polarity=POLARITIES.get(row.text("polarity").lower()),
        method=row.text("method"),
        author=row.text("author"),
        manual=is_edited or row.text("mode").lower() in ("manual", "m"),
    )
    if is_edited:  # the picker's score is not of this time
        pick = replace(pick, score=None, guided_by="", explanation="")
    yield TabledPick(pick, row.number("weight"), "" if row.is_blank("event id") else row.text("event id"))


def _time_ns(row: Row) -> int | None:
    has_events = not row.cells.keys().isdisjoint(_PLACE_COLUMNS)
    column = "pick time" if "pick time" in row.cells and (has_events or "time" not in row.cells) else "time"
    if column not in row.cells:
        return row.calendar_time_ns()
    is_dated = re.match(r"\d{4}|\d+[./]\d+[./]", row.text(column))
    time_ns = row.time_ns(column) if is_dated else row.time_ns("date" if "date" in row.cells else "day", column)
    lacks_seconds = time_ns is not None and time_ns % to_ns(60) == 0
    return time_ns and time_ns + lacks_seconds * to_ns(row.number("seconds") or 0.0)


def _score(row: Row, column: str) -> list[tuple[str, str]]:
    score = row.number(column)
    return [] if score is None else [("score", repr(score))]


def _estimate(row: Row, column: str, error_column: str) -> Estimate | None:
    value = row.number(column)
    return None if value is None else Estimate(value, row.number(error_column))


def _weighed(source: str, rows: list[TabledPick]) -> list[TabledPick]:
    """Put the weights into the picks. Whole numbers that pass 1, or are all 0, are classes, of which 0 is the best."""
    weights = {each.weight for each in rows if each.weight is not None}
    are_classes = weights <= set(range(10)) and (max(weights, default=1) != 1) and len(rows) > 1
    if are_classes:
        log.info("%s: its weights are taken for classes, from 0 for the best to %d for unused", source, UNUSED_CLASS)

    def weighed(pick: Pick, weight: float | None) -> Pick:
        if weight is None:
            return pick
        if weight >= UNUSED_CLASS if are_classes else weight <= 0:
            return replace(pick, rejected=True)
        sigma_s = sigma_of_class(int(weight)) if are_classes else BEST_SIGMA_S / min(weight, 1.0)
        return replace(pick, uncertainty_s=pick.uncertainty_s or sigma_s)

    return [each._replace(pick=weighed(each.pick, each.weight)) for each in rows]
