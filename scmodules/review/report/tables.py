"""The report's tables that can be sorted, and the sliders that filter the events."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh.layouts import row
from bokeh.models import (
    ColumnDataSource,
    DataTable,
    DatetimeRangeSlider,
    Div,
    NumberFormatter,
    RangeSlider,
    Slider,
    StringFormatter,
    TableColumn,
    TextInput,
)

from scmodules.review.report.event_data import EventData
from scmodules.review.report.health import HealthRow
from scmodules.review.report.style import script

ROW_HEIGHT = 25
MOST_ERROR_KM = 50
Column = tuple[str, str, int, str]
"""Its field, title, width and number format. Text has no format."""
_EVENTS: tuple[Column, ...] = (
    ("time", "Time", 165, ""),
    ("magnitude", "Magnitude", 85, "0.0"),
    ("type", "Type", 45, ""),
    ("latitude", "Latitude", 70, "0.0000"),
    ("longitude", "Longitude", 75, "0.0000"),
    ("depth", "Depth, km", 80, "0.0"),
    ("fixed", "", 40, ""),
    ("stations", "Stations", 70, "0"),
    ("phases", "Phases", 65, "0"),
    ("rms", "Rms, s", 65, "0.00"),
    ("gap", "Gap, °", 60, "0"),
    ("major", "Ellipse, km", 85, "0.0"),
    ("method", "Method", 70, ""),
    ("region", "Region", 250, ""),
)
_HEALTH: tuple[Column, ...] = (
    ("sensor", "Sensor", 120, ""),
    ("check", "Check", 190, ""),
    ("coverage", "Data", 55, "0%"),
    ("p_picks", "P", 50, "0"),
    ("s_picks", "S", 50, "0"),
    ("in_events", "In events", 70, "0%"),
    ("residual_s", "P residual, s", 85, "+0.00"),
    ("scatter_s", "Scatter, s", 70, "0.00"),
    ("orientation", "Directions read", 105, ""),
    ("faults", "Faults", 440, ""),
)


def _table(source: Any, columns: Sequence[Column], most_rows: int, **options: Any) -> Any:
    """A column named `shade` gives each row its colour."""
    shade = {"background_color": {"field": "shade"}} if "shade" in source.data else {}
    formatted = [
        TableColumn(
            field=field,
            title=title,
            width=width,
            formatter=NumberFormatter(format=form, nan_format="", text_align="right", **shade)
            if form
            else StringFormatter(**shade),
        )
        for field, title, width, form in columns
    ]
    height = ROW_HEIGHT * (min(len(source.data[columns[0][0]]), most_rows) + 1) + 20
    layout = {"index_position": None, "height": height, "row_height": ROW_HEIGHT, "sizing_mode": "stretch_width"}
    return DataTable(source=source, columns=formatted, reorderable=False, autosize_mode="none", **layout, **options)


def event_table(shared: EventData) -> Any:
    return _table(shared.events, _EVENTS, 9, view=shared.view)


def health_table(rows: Sequence[HealthRow]) -> Any:
    """The sensors with the most to check come first."""
    rows = sorted(rows, key=lambda each: (-len(each.check.split(",")) * bool(each.check), each.sensor))
    data = {
        name: np.array(own) if isinstance(own[0], float) else list(own)
        for name, own in zip(HealthRow._fields, zip(*rows))
    }
    data["shade"] = ["#ffe8cc" if each.check else "transparent" for each in rows]
    return _table(ColumnDataSource(data), _HEALTH, 14, selectable=False)


def filters(shared: EventData) -> Any:
    events, wide = shared.events.data, {"sizing_mode": "stretch_width", "min_width": 110}
    known = events["magnitude"][np.isfinite(events["magnitude"])].tolist() or [0.0]
    sizes = math.floor(min(known)), math.floor(max(known)) + 1
    times = float(events["ms"].min() // 60_000 * 60_000), float(events["ms"].max() // 60_000 * 60_000 + 60_000)
    sliders = {
        "time": DatetimeRangeSlider(
            start=times[0], end=times[1], value=times, step=60_000, format="%Y-%m-%d %H:%M", **wide
        ),
        "magnitude": RangeSlider(title="Magnitude", start=sizes[0], end=sizes[1], value=sizes, step=0.1, **wide),
        "stations": Slider(title="Least stations", start=1, end=int(max(2, *events["stations"])), value=1, **wide),
        "error": Slider(title="Largest ellipse, km", start=0, end=MOST_ERROR_KM, value=MOST_ERROR_KM, step=0.5, **wide),
    }
    sliders["time"].update(min_width=250, title="")
    words = TextInput(placeholder="Date, region or method", align="end", **wide)
    count = Div(
        text=f"{len(events['ms'])} of {len(events['ms'])} events",
        render_as_text=True,
        width=150,
        align="end",
    )
    models = {"events": shared.events, "filter": shared.view.filter, "cumulative": shared.cumulative}
    callback = script("filter.js", **sliders, words=words, count=count, **models)
    for slider in sliders.values():
        slider.js_on_change("value", callback)
    words.js_on_change("value_input", callback)
    return row(*sliders.values(), words, count, sizing_mode="stretch_width", spacing=14)
