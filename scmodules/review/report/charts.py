"""The report's small figures: magnitude and count against time, the depth section, and frequency against magnitude."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, DataRange1d, Range1d

from scmodules.review.report.style import CHART_HEIGHT, CHOSEN, EVENT, INK, Dots, empty_source, panel, time_formatter


class Charts:
    """Their axes hold all the events, so that no filter or choice moves them."""

    def __init__(self, events: Mapping[str, Any], dots: Dots) -> None:
        self.arguments: dict[str, Any] = {}
        is_event = np.equal(events["list"], "events")
        span = _range(events["ms"][is_event], 60_000.0)
        self.sizes = panel(
            "Magnitude", CHART_HEIGHT, x_range=span, y_range=_range(events["magnitude"], 1.0), x_axis_type="datetime"
        )
        dots.draw(self.sizes, "sizes", "ms", "magnitude")
        self.counts = self._cumulative(span, Range1d(0, 1.05 * is_event.sum()))
        for plot in (self.sizes, self.counts):
            plot.xaxis.formatter = time_formatter()
            plot.xaxis.ticker.desired_num_ticks = 4
        self.section = self._depth_section(events, dots)
        self.frequencies = self._frequencies(events)

    def _cumulative(self, span: Any, counts: Any) -> Any:
        plot = panel("Cumulative count", CHART_HEIGHT, x_range=span, y_range=counts, x_axis_type="datetime")
        self.arguments["cumulative"] = source = empty_source("ms count")
        plot.step("ms", "count", source=source, mode="after", color=EVENT, line_width=2)
        plot.yaxis.ticker.min_interval = 1
        return plot

    def _depth_section(self, events: Mapping[str, Any], dots: Dots) -> Any:
        depths = _range(np.append(events["depth"][np.isfinite(events["x"])], (0.0, 10.0)), 1.0)
        across = DataRange1d(default_span=10)
        plot = panel("Depth section", CHART_HEIGHT, x_range=across, y_range=Range1d(depths.end, depths.start))
        plot.yaxis.axis_label = "km below sea level"
        dots.draw(plot, "section", "along", "depth")
        self.arguments["section_frame"] = frame = ColumnDataSource({"x": [-1, 1], "y": [0, 0]})
        across.renderers = [plot.scatter("x", "y", source=frame, color=None)]
        self.arguments["section_axis"] = plot.xaxis[0]
        return plot

    def _frequencies(self, events: Mapping[str, Any]) -> Any:
        counts = Range1d(0.7, 2 * max(np.isfinite(events["magnitude"]).sum(), 5))
        sizes = _range(events["magnitude"], 1.0)
        plot = panel("Frequency and magnitude", CHART_HEIGHT, x_range=sizes, y_range=counts, y_axis_type="log")
        plot.xaxis.axis_label = "Magnitude"
        plot.yaxis.axis_label = "Events"
        plot.yaxis.formatter.min_exponent = 6
        bins = empty_source("magnitude count above")
        fit = empty_source("magnitude above")
        plot.scatter("magnitude", "count", source=bins, marker="triangle", size=6, fill_color=None, line_color=INK)
        plot.scatter("magnitude", "above", source=bins, size=5, color=EVENT)
        plot.line("magnitude", "above", source=fit, color=CHOSEN, line_width=2)
        self.arguments |= {"bins": bins, "b_line": fit}
        return plot


def _range(values: Any, least_span: float) -> Any:
    known = values[np.isfinite(values)]
    low, high = (known.min(), known.max()) if len(known) else (0.0, 0.0)
    margin = 0.07 * (high - low) + least_span / 2
    return Range1d(low - margin, high + margin)
