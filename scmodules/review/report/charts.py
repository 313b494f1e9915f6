"""The report's small figures: magnitude and count against time, and the depth section."""

from typing import Any

from bokeh.models import CustomJS, DataRange1d, RadioButtonGroup

from scmodules.review.report.event_data import EventData
from scmodules.review.report.style import EVENT, mark_events, panel, time_formatter

HEIGHT = 260
_TURN_SECTION = """
for (const {glyph} of renderers) glyph.x = {field: ["east", "north"][cb_obj.active]}
axis.axis_label = `km ${["east", "north"][cb_obj.active]} of the network's middle`
"""


def time_charts(shared: EventData) -> tuple[Any, Any]:
    span = DataRange1d(default_span=600_000)
    options = {"x_axis_type": "datetime", "x_range": span}
    sizes, counts = panel("Magnitude", HEIGHT, **options), panel("Cumulative count", HEIGHT, **options)
    mark_events(sizes, "ms", "magnitude", shared.events, shared.view, shared.chosen)
    sizes.scatter([shared.events.data["ms"][0]], [1.0], color=None)  # so that it has axes even with no magnitude
    sizes.y_range.range_padding = 0.25
    counts.step("ms", "count", source=shared.cumulative, mode="after", color=EVENT, line_width=2)
    counts.yaxis.ticker.min_interval = 1
    for plot in (sizes, counts):
        plot.xaxis.formatter, plot.xaxis.ticker.desired_num_ticks = time_formatter(), 4
    return sizes, counts


def depth_section(shared: EventData, height: int) -> tuple[Any, Any]:
    """The figure, and the buttons that turn it."""
    labels = {"x_axis_label": "km east of the network's middle", "y_axis_label": "km below sea level"}
    plot = panel("Depth section", height, y_range=DataRange1d(flipped=True), **labels)
    mark_events(plot, "east", "depth", shared.events, shared.view, shared.chosen)
    buttons = RadioButtonGroup(labels=["Section west to east", "Section south to north"], active=0)
    arguments = {"renderers": list(plot.renderers), "axis": plot.xaxis[0]}
    plot.scatter([-1, 1], [0, 10], color=None)  # it always shows the surface
    buttons.js_on_change("active", CustomJS(args=arguments, code=_TURN_SECTION))
    return plot, buttons
