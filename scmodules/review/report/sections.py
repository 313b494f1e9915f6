"""The record section of the chosen entry: the data of all entries, and the figures that `section.js` fills."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from bokeh.models import ColumnDataSource, Range1d, Span

from scmodules.formats.catalogues.facts import score_text
from scmodules.formats.waveforms.archive import Records
from scmodules.methods.location.earth import sphere
from scmodules.methods.location.earth.iasp91 import first_arrival_s
from scmodules.model import Array, Pick, Sensor, Site, StreamID
from scmodules.review.excerpts import excerpt
from scmodules.review.report.run_summary import ARRIVAL, MOST_TRACES_AN_EVENT, ShownEvent
from scmodules.review.report.style import FAINT, INK, P_COLOUR, S_COLOUR, empty_source, hover, panel
from scmodules.scales import NORMAL, SLOW, Scale
from scmodules.streams.block_buffer import traces_of
from scmodules.times import SECOND, to_ns

POINTS = 900
MISSING = -128
"""In place of a sample, whose values go from -127 to 127."""
HEIGHT = 620
MOST_SILENT = 4
SILENT_REACH = 1.5
"""A station with no pick is shown if it is the nearest such, or within this many times the farthest pick's distance."""


class Row(NamedTuple):
    """One sensor's records in one entry's section."""

    sensor: StreamID
    picks: Sequence[Pick]
    distance_km: float = math.nan
    p_s: float = math.nan
    s_s: float = math.nan
    """These three are given for a sensor with no pick. The times are iasp91's."""


class TimeSpan(NamedTuple):
    """The seconds after an entry's time from which and to which its records are shown, and their scale."""

    start_s: float
    end_s: float
    scale: Scale


class RecordSection:
    """A row for each sensor, the nearest on top, and beside it the residuals against distance."""

    def __init__(
        self,
        entries: Sequence[ShownEvent],
        records: Records,
        sensors: Mapping[StreamID, Sensor],
        sites: Mapping[StreamID, Site],
        numbers: dict[StreamID, int],
    ) -> None:
        """`numbers` are those by which the arrivals name their sensors. Any that are lacking are added."""
        recorded = set(records.sensors)
        placed = {
            sensor: sphere.frame(site.latitude, site.longitude)[0]
            for sensor, site in sites.items()
            if sensor in recorded
        }
        by_entry = [[*(Row(own[0].stream.sensor, own) for own in e.picks), *_silent(e, placed)] for e in entries]
        spans = list(map(_span, entries, by_entry))
        rows = [row for own in by_entry for row in own]
        samples = [
            _traces(records, sensors.get(row.sensor), row, entry.time_ns, span)
            for entry, span, own in zip(entries, spans, by_entry)
            for row in own
        ]
        arrivals = np.concatenate([np.empty(0, ARRIVAL), *(entry.arrivals for entry in entries)])
        self.plot = panel("Record section", HEIGHT, x_range=Range1d(), y_range=Range1d(), x_axis_label="Seconds")
        self.plot.yaxis.visible = self.plot.ygrid.visible = False
        self.residuals = panel("Residuals", HEIGHT // 2, x_range=Range1d(), y_range=Range1d())
        self.residuals.xaxis.axis_label = "Distance, km"
        self.residuals.yaxis.axis_label = "Picked less predicted, s"
        self.arguments = {
            "arrivals": ColumnDataSource({name: arrivals[name].copy() for name in ARRIVAL.names or ()}),
            "extents": ColumnDataSource(_extents(entries, by_entry, spans)),
            "samples": ColumnDataSource({"value": np.array(samples, np.int8).ravel()}),
            "rows": ColumnDataSource(_columns(rows, numbers)),
            "limits": {"points": POINTS, "missing": MISSING, "rows": MOST_TRACES_AN_EVENT + MOST_SILENT},
            "colours": {"P": P_COLOUR, "S": S_COLOUR, "vertical": INK, "horizontal": "#7d93b2"},
            "labels": empty_source("x y text colour"),
            "traces": empty_source("xs ys colour"),
            "picks": empty_source(
                "sensor wave time early late predicted top bottom residual distance label colour fill used why"
            ),
            "records": self.plot,
            "residuals": self.residuals,
            "time_axis": self.plot.xaxis[0],
        }
        self._draw(self.arguments["traces"], self.arguments["picks"], self.arguments["labels"])

    def _draw(self, traces: Any, picks: Any, labels: Any) -> None:
        plot = self.plot
        plot.multi_line("xs", "ys", source=traces, line_color="colour", line_width=0.7)
        plot.quad("early", "late", "top", "bottom", source=picks, color="colour", alpha=0.15, line_color=None)
        plot.segment(
            "predicted", "top", "predicted", "bottom", source=picks, color="#2f9e44", line_dash="dotted", line_width=2
        )
        marks = plot.segment("time", "top", "time", "bottom", source=picks, color="colour", line_width=2)
        text = {"text_font_size": "10px", "background_fill_color": "white", "background_fill_alpha": 0.75}
        plot.text(
            "time",
            "top",
            "label",
            source=picks,
            text_color="colour",
            text_align="right",
            text_baseline="top",
            x_offset=-3,
            **text,
        )
        plot.text(
            "x",
            "y",
            "text",
            source=labels,
            text_color="colour",
            text_align="right",
            text_baseline="top",
            x_offset=-3,
            **text,
        )
        self.residuals.add_layout(Span(location=0, dimension="width", line_color=FAINT, line_width=2, level="underlay"))
        dots = self.residuals.scatter(
            "distance", "residual", size=9, source=picks, line_color="colour", fill_color="fill"
        )
        tips = [("Pick", "@wave at @sensor, @used"), ("Residual", "@residual{+0.00} s"), ("Why", "@why")]
        plot.add_tools(hover([marks], tips))
        self.residuals.add_tools(hover([dots], tips[:2]))


def _silent(entry: ShownEvent, placed: Mapping[StreamID, Array]) -> list[Row]:
    """Return the nearest stations that have no pick in an event. Their silence tells against it."""
    origin = entry.origin
    if not (origin and entry.picks and placed) or len(entry.picks) == MOST_TRACES_AN_EVENT:
        return []
    distances_km = sphere.distances_km(
        np.array(list(placed.values())), sphere.frame(origin.latitude, origin.longitude)[0]
    )
    picked = {own[0].stream.station_key for own in entry.picks}
    reach_km = SILENT_REACH * np.nan_to_num(entry.arrivals["distance_km"]).max()
    rows: dict[tuple[str, str], Row] = {}
    for distance_km, sensor in sorted(zip(distances_km.tolist(), placed)):
        if len(rows) == MOST_SILENT or (rows and distance_km > reach_km):
            break
        if sensor.station_key not in picked:
            p_s, s_s = (first_arrival_s(wave, distance_km, origin.depth_km) for wave in "PS")
            rows.setdefault(sensor.station_key, Row(sensor, (), distance_km, p_s, s_s))
    return list(rows.values())


def _span(entry: ShownEvent, rows: Sequence[Row]) -> TimeSpan:
    sensors = list(dict.fromkeys(entry.arrivals["sensor"].tolist()))[:MOST_TRACES_AN_EVENT]
    times_s = entry.arrivals["time_s"][np.isin(entry.arrivals["sensor"], sensors)].tolist() or [0.0]
    times_s += [row.p_s for row in rows if row.p_s < 3 * max(times_s)]
    scales = [pick.time_scale for own in entry.picks for pick in own]
    scale = SLOW if 2 * scales.count(SLOW) > len(scales) else NORMAL
    start_s = min(times_s) - 15 if min(times_s) > 60 else min(0.0, min(times_s) - 3 * scale.stretch)
    return TimeSpan(start_s, start_s + 1.4 * (max(times_s) - start_s) + 4 * scale.stretch, scale)


def _extents(
    entries: Sequence[ShownEvent], rows: Sequence[Sequence[Row]], spans: Sequence[TimeSpan]
) -> dict[str, Array]:
    """Return where each entry's arrivals and rows end among those of all, and the span that they cover."""
    return {
        "arrivals": np.cumsum([len(entry.arrivals) for entry in entries], dtype=np.int32),
        "rows": np.cumsum(list(map(len, rows)), dtype=np.int32),
        "start": np.array([span.start_s for span in spans], np.float32),
        "end": np.array([span.end_s for span in spans], np.float32),
    }


def _columns(rows: Sequence[Row], numbers: dict[StreamID, int]) -> dict[str, Any]:
    columns: dict[str, Any] = {
        "sensor": np.array([numbers.setdefault(row.sensor, len(numbers)) for row in rows], np.int32)
    }
    columns |= {
        name: np.array([getattr(row, name) for row in rows], np.float32) for name in ("distance_km", "p_s", "s_s")
    }
    return columns | {wave: [_reasons(row.picks, wave) for row in rows] for wave in "PS"}


def _reasons(picks: Sequence[Pick], wave: str) -> str:
    return next((f"score {score_text(e)}: {e.explanation}" for e in picks if e.wave == wave), "")


def _traces(records: Records, sensor: Sensor | None, row: Row, zero_ns: int, span: TimeSpan) -> Array:
    """Return the vertical and the stronger horizontal, each at its own full height."""
    start_s, end_s, scale = span
    anchor_s = (row.picks[0].time_ns - zero_ns) / SECOND if row.picks else min(row.p_s, end_s)
    before_s = anchor_s - start_s + 5 * scale.stretch
    after_s = end_s - anchor_s + 1
    block = excerpt(records, sensor, zero_ns + to_ns(anchor_s), before_s, after_s) if sensor else None
    if block is None:
        return np.full((2, POINTS), MISSING)
    traces = traces_of(block, scale if scale.suits(block.rate_hz) else SLOW)
    motion = traces.motion.window(*(traces.sample_at(zero_ns + to_ns(each)) for each in (start_s, end_s)))
    stronger = 1 + int(np.nansum(np.square(motion[:, 1:], dtype=float), axis=0).argmax())
    return np.array([_points(motion[:, column]) for column in (0, stronger)])


def _points(samples: Array) -> Array:
    """Return the points that draw a trace. Of more samples than points, a run's least and largest stand for it."""
    if len(samples) <= POINTS:
        points = np.interp(np.linspace(0, len(samples), POINTS), np.arange(len(samples)), samples)
    else:
        edges = np.arange(POINTS // 2) * len(samples) // (POINTS // 2)
        points = np.column_stack([each.reduceat(samples, edges) for each in (np.minimum, np.maximum)]).ravel()
    return np.nan_to_num(np.rint(127 * (points / (np.abs(np.nan_to_num(points)).max() or 1.0))), nan=MISSING)
