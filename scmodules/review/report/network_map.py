"""The report's map of the network and its events."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from bokeh.models import (
    ColorBar,
    ColumnDataSource,
    CustomJS,
    CustomJSTickFormatter,
    DatetimeTicker,
    LinearColorMapper,
    Range1d,
    ScaleBar,
)
from bokeh.palettes import Plasma256, Viridis256

from scmodules.methods.location.earth.geodesy import KM_PER_DEG
from scmodules.model import Array, Site
from scmodules.review.report.style import (
    AMISS,
    CHOSEN,
    INK,
    MAP_HEIGHT,
    STATION,
    Dots,
    empty_source,
    hover,
    panel,
    time_formatter,
)
from scmodules.review.report.world import Centre

MOST_NAMED_STATIONS = 30
_DEGREES = """
const angle = wraps ? ((tick + 180) % 360 + 360) % 360 - 180 : tick
return `${+Math.abs(angle).toFixed(5)}°${sides[+(angle < 0)]}`
"""


class NetworkMap:
    """Longitude and latitude, at one scale in both directions."""

    def __init__(
        self,
        centre: Centre,
        sites: Mapping[str, Site],
        checks: Mapping[str, str],
        events: Mapping[str, Any],
        dots: Dots,
    ) -> None:
        """`checks` says what is amiss at a station."""
        self.plot = plot = panel("Map", MAP_HEIGHT, match_aspect=True, aspect_scale=centre.narrowing)
        rays = empty_source("xs ys")
        ellipse = empty_source("x y")
        plot.multi_line("xs", "ys", source=rays, line_color=CHOSEN, line_alpha=0.45)
        plot.patch("x", "y", source=ellipse, fill_color=CHOSEN, fill_alpha=0.08, line_color=CHOSEN)
        dots.draw(plot, "map", "x", "y", "colour")
        xs = [centre.unwrapped(e.longitude) for e in sites.values()]
        ys = [each.latitude for each in sites.values()]
        notes = [checks.get(name, "") for name in sites]
        colours = [AMISS if note else STATION for note in notes]
        columns = {"x": xs, "y": ys, "name": list(sites), "check": notes, "colour": colours}
        stations = ColumnDataSource(columns)
        marks = plot.scatter("x", "y", marker="triangle", size=12, color="colour", line_color="white", source=stations)
        plot.add_tools(hover([marks], [("Station", "@name"), ("Check", "@check")]))
        if len(sites) <= MOST_NAMED_STATIONS:
            plot.text("x", "y", "name", source=stations, x_offset=7, y_offset=-2, text_font_size="11px", text_color=INK)
        self.beyond = self._frame(np.r_[events["x"], xs], np.r_[events["y"], ys], centre.narrowing)
        """How many events and stations lie outside the first view."""
        self._add_scales(centre)
        self.arguments = {"rays": rays, "ellipse": ellipse, "stations": stations, "bars": self._add_colour_bars(events)}

    def _add_scales(self, centre: Centre) -> None:
        plot = self.plot
        for axis, sides in ((plot.xaxis, "EW"), (plot.yaxis, "NS")):
            axis.formatter = CustomJSTickFormatter(args={"sides": sides, "wraps": sides == "EW"}, code=_DEGREES)
        plot.xaxis.ticker.desired_num_ticks = 4
        # The scale bar wants a range in km, and this one follows the map's degrees.
        km = Range1d(0, 100)
        per_deg = KM_PER_DEG * centre.narrowing
        follow = CustomJS(args={"km": km, "per_deg": per_deg}, code="km.end = per_deg * (cb_obj.end - cb_obj.start)")
        for end in ("start", "end"):
            plot.x_range.js_on_change(end, follow)
        plot.add_layout(ScaleBar(range=km, unit="km", location="bottom_left", bar_length=0.15, border_line_color=None))

    def _add_colour_bars(self, events: Mapping[str, Any]) -> dict[str, Any]:
        """Return them by the column that each stands for."""
        on_map = np.isfinite(events["x"])
        by_time = {"ticker": DatetimeTicker(), "formatter": time_formatter(), "visible": False}
        bars = {
            "depth": ColorBar(
                color_mapper=_colours(events["depth"][on_map], 1.0, Viridis256), title="Depth, km", width=10
            ),
            "ms": ColorBar(color_mapper=_colours(events["ms"][on_map], 60_000.0, Plasma256), width=10, **by_time),
        }
        for bar in bars.values():
            self.plot.add_layout(bar, "right")
        return bars

    def _frame(self, xs: Array, ys: Array, narrowing: float) -> int:
        """Frame the map. One far place must not shrink the rest, and choosing an event must not move the map."""
        xs, ys = xs[np.isfinite(xs)], ys[np.isfinite(xs)]
        if not len(xs):
            return 0
        apart = np.hypot((xs - np.median(xs)) * narrowing, ys - np.median(ys))
        shown = apart <= 4 * np.quantile(apart, 0.85, method="lower") + 0.5
        corners = [(each[shown].min() - 0.005, each[shown].max() + 0.005) for each in (xs, ys)]
        frame = self.plot.scatter(*corners, color=None)
        for each in (self.plot.x_range, self.plot.y_range):
            each.renderers = [frame]
            each.range_padding = 0.2
        return int((~shown).sum())


def _colours(values: Array, least_span: float, palette: Sequence[str]) -> Any:
    low, high = (values.min(), values.max()) if len(values) else (0.0, 0.0)
    return LinearColorMapper(palette=list(palette[::-1][20:]), low=low, high=max(high, low + least_span))
