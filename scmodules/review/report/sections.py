"""The record section of the chosen event: the data of all events, and the figures that `choose.js` fills."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, CustomJSTickFormatter, Div, FixedTicker, Range1d, Span

from scmodules.formats.catalogues.facts import score_text
from scmodules.formats.waveforms.archive import Records
from scmodules.model import Array, Pick, Sensor, StreamID
from scmodules.review.excerpts import excerpt
from scmodules.review.report.run_summary import ARRIVAL, MOST_TRACES_AN_EVENT, ShownEvent
from scmodules.review.report.style import FAINT, INK, P_COLOUR, S_COLOUR, empty_source, hover, panel
from scmodules.scales import NORMAL, SLOW, Scale
from scmodules.streams.block_buffer import traces_of
from scmodules.times import SECOND, to_ns

POINTS = 1200
MISSING = -128
"""In place of a sample, whose values go from -127 to 127."""
HEIGHT = 480


class RecordSection:
    """A row for each sensor, the nearest on top, and beside it the residuals against distance."""

    def __init__(self, events: Sequence[ShownEvent], records: Records, sensors: Mapping[StreamID, Sensor]) -> None:
        arrivals = np.concatenate([np.empty(0, ARRIVAL), *(event.arrivals for event in events)])
        spans = [_span(event) for event in events]
        rows = [(event, span, own) for event, span in zip(events, spans) for own in event.picks]
        traces = [_trace(records, sensors.get(own[0].stream.sensor), own[0], e.time_ns, *span) for e, span, own in rows]
        self.caption = Div(render_as_text=True, sizing_mode="stretch_width", styles={"font-size": "14px"})
        labels = CustomJSTickFormatter(
            args={"rows": (shown := empty_source("label"))}, code="return rows.data.label[tick] ?? ''"
        )
        self.plot = panel("Record section", HEIGHT, x_range=Range1d(), y_range=Range1d(), x_axis_label="Seconds")
        self.plot.yaxis.update(ticker=FixedTicker(ticks=[]), formatter=labels, major_tick_line_color=None)
        self.plot.ygrid.visible = False
        self.residuals = panel("Residuals", HEIGHT, x_range=Range1d(), y_range=Range1d())
        self.residuals.xaxis.axis_label, self.residuals.yaxis.axis_label = "Distance, km", "Picked less predicted, s"
        self.arguments = {
            "arrivals": ColumnDataSource({name: arrivals[name].copy() for name in ARRIVAL.names or ()}),
            "extents": ColumnDataSource(_extents(events, spans)),
            "samples": ColumnDataSource({"value": np.array(traces, np.int8).ravel()}),
            "reasons": ColumnDataSource({wave: [_reasons(own, wave) for *_, own in rows] for wave in "PS"}),
            "limits": {"points": POINTS, "missing": MISSING, "rows": MOST_TRACES_AN_EVENT},
            "colours": [P_COLOUR, S_COLOUR],
            "rows": shown,
            "traces": empty_source("xs ys"),
            "picks": empty_source(
                "sensor wave time early late predicted top bottom residual distance label colour fill used why"
            ),
            "caption": self.caption,
            "section": self.plot,
            "residuals": self.residuals,
            "ticker": self.plot.yaxis[0].ticker,
            "time_axis": self.plot.xaxis[0],
        }
        self._draw(self.arguments["traces"], self.arguments["picks"])

    def _draw(self, traces: Any, picks: Any) -> None:
        plot = self.plot
        plot.multi_line("xs", "ys", source=traces, line_color=INK, line_width=0.7)
        plot.quad("early", "late", "top", "bottom", source=picks, color="colour", alpha=0.15, line_color=None)
        plot.segment(
            "predicted", "top", "predicted", "bottom", source=picks, color="#2f9e44", line_dash="dotted", line_width=2
        )
        marks = plot.segment("time", "top", "time", "bottom", source=picks, color="colour", line_width=2)
        text = {"text_font_size": "11px", "text_align": "right", "text_baseline": "top", "x_offset": -4}
        text |= {"background_fill_color": "white", "background_fill_alpha": 0.7}
        plot.text("time", "top", "label", source=picks, text_color="colour", **text)
        self.residuals.add_layout(Span(location=0, dimension="width", line_color=FAINT, line_width=2))
        dots = self.residuals.scatter(
            "distance", "residual", size=9, source=picks, line_color="colour", fill_color="fill"
        )
        tips = [("Pick", "@wave at @sensor, @used"), ("Residual", "@residual{+0.00} s"), ("Why", "@why")]
        plot.add_tools(hover([marks], tips))
        self.residuals.add_tools(hover([dots], tips[:2]))


def _span(event: ShownEvent) -> tuple[float, float, Scale]:
    """The seconds after the origin from which and to which the nearest sensors are shown, and their scale."""
    sensors = list(dict.fromkeys(event.arrivals["sensor"].tolist()))[:MOST_TRACES_AN_EVENT]
    times_s = event.arrivals["time_s"][np.isin(event.arrivals["sensor"], sensors)].tolist() or [0.0]
    scales = [pick.time_scale for own in event.picks for pick in own]
    scale = SLOW if 2 * scales.count(SLOW) > len(scales) else NORMAL
    start_s = min(times_s) - 15 if min(times_s) > 60 else min(0.0, min(times_s) - 1)
    return start_s, start_s + 1.3 * (max(times_s) - start_s) + (20 if scale == SLOW else 1), scale


def _extents(events: Sequence[ShownEvent], spans: Sequence[tuple[float, float, Scale]]) -> dict[str, Array]:
    """For each event: where its arrivals and its traces end among those of all, and the span that they cover."""
    return {
        "arrivals": np.cumsum([len(event.arrivals) for event in events], dtype=np.int32),
        "traces": np.cumsum([len(event.picks) for event in events], dtype=np.int32),
        "start": np.array([span[0] for span in spans], np.float32),
        "end": np.array([span[1] for span in spans], np.float32),
    }


def _reasons(picks: Sequence[Pick], wave: str) -> str:
    return next((f"score {score_text(e)}: {e.explanation}" for e in picks if e.wave == wave), "")


def _trace(
    records: Records, sensor: Sensor | None, pick: Pick, zero_ns: int, start_s: float, end_s: float, scale: Scale
) -> Array:
    """The vertical, at its own full height. Of more samples than points, a run's least and largest stand for it."""
    pick_s = (pick.time_ns - zero_ns) / SECOND
    before_s, after_s = pick_s - start_s + 5 * scale.stretch, end_s - pick_s + 1
    block = excerpt(records, sensor, pick.time_ns, before_s, after_s) if sensor else None
    if block is None:
        return np.full(POINTS, MISSING)
    traces = traces_of(block, scale if scale.suits(block.rate_hz) else SLOW)
    samples = traces.motion.window(*(traces.sample_at(zero_ns + to_ns(s)) for s in (start_s, end_s)))[:, 0]
    if len(samples) <= POINTS:
        points = np.interp(np.linspace(0, len(samples), POINTS), np.arange(len(samples)), samples)
    else:
        edges = np.arange(POINTS // 2) * len(samples) // (POINTS // 2)
        points = np.column_stack([each.reduceat(samples, edges) for each in (np.minimum, np.maximum)]).ravel()
    return np.nan_to_num(np.rint(127 * (points / (np.abs(np.nan_to_num(points)).max() or 1.0))), nan=MISSING)
