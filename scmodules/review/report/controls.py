"""The report's filters and switches. They hold no state: each tells `state.js` what the reader has asked for."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from bokeh.models import CustomJS, DatetimeRangeSlider, RangeSlider

from scmodules.formats.xml import Element
from scmodules.model import SURE
from scmodules.review.report.html import tag

MOST_ERROR_KM = 50
MINUTE_MS = 60_000


def sliders(events: Mapping[str, Any]) -> dict[str, Any]:
    """Return them by the column that each cuts, from either end."""
    is_event = np.equal(events["list"], "events")
    minutes = events["ms"][is_event] // MINUTE_MS
    sizes = events["magnitude"][np.isfinite(events["magnitude"])].tolist() or [0.0]

    def ends(start: float, end: float) -> dict[str, Any]:
        return {"start": start, "end": end, "value": (start, end), "sizing_mode": "stretch_width"}

    times = ends(float(minutes.min() * MINUTE_MS), float((minutes.max() + 1) * MINUTE_MS))
    found = {
        "ms": DatetimeRangeSlider(title="", step=MINUTE_MS, format="%m-%d %H:%M", **times),
        "magnitude": RangeSlider(
            title="Magnitude", step=0.1, **ends(math.floor(min(sizes)), math.floor(max(sizes)) + 1)
        ),
        "stations": RangeSlider(title="Stations", **ends(1, int(max(2, *events["stations"][is_event])))),
        "major": RangeSlider(title="Half-axis, km", step=0.5, **ends(0, MOST_ERROR_KM)),
    }
    for column, slider in found.items():
        slider.js_on_change("value", CustomJS(args={"column": column}, code="window.report.slide(column, cb_obj)"))
    return found


def choices(events: Mapping[str, Any]) -> list[Element]:
    beliefs = {"": "Sure and doubtful", "sure": f"Sure: {SURE:g} or more", "doubtful": f"Doubtful: under {SURE:g}"}
    kinds = {
        "": "Any type",
        **{kind: kind.capitalize() for kind in sorted(set(events["kind"]) - {""})},
        "none": "No type",
    }
    selects = [
        tag(
            "select",
            *(tag("option", text, value=value) for value, text in options.items()),
            name=name,
            aria_label=label,
        )
        for name, label, options in (("belief", "Probability", beliefs), ("kind", "Event type", kinds))
    ]
    return [*selects, tag("input", name="words", placeholder="Date, region or method", aria_label="Search")]


def switch(name: str, options: Mapping[str, str]) -> Element:
    """Return buttons that set that field of the state, to the value that each has."""
    buttons = (tag("button", text, type="button", name=name, value=value) for value, text in options.items())
    return tag("div", *buttons, kind="switch")
