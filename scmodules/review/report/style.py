"""What the report's figures share."""

from importlib.resources import files
from typing import Any

from bokeh.models import ColumnDataSource, CustomJS, DatetimeTickFormatter, HoverTool, TapTool
from bokeh.plotting import figure

INK, FAINT, EVENT, STATION, AMISS, CHOSEN = "#2b3440", "#d5dae1", "#5c7cfa", "#343a40", "#e8590c", "#e0115f"
P_COLOUR, S_COLOUR = "#c92a2a", "#1864ab"
MAP_HEIGHT = 500


def panel(title: str, height: int, **options: Any) -> Any:
    plot = figure(
        title=title, height=height, sizing_mode="stretch_width", tools="pan,wheel_zoom,box_zoom,reset", **options
    )
    plot.toolbar.logo, plot.toolbar.autohide = None, True
    plot.grid.grid_line_color, plot.outline_line_color = "#eef0f4", FAINT
    plot.axis.axis_label_text_font_style, plot.axis.minor_tick_line_color = "normal", None
    return plot


def mark_events(plot: Any, x: str, y: str, events: Any, view: Any, chosen: Any, colour: Any = EVENT) -> Any:
    """Dots that can be pointed at and chosen, and a ring round the chosen one."""
    style = {"fill_color": colour, "fill_alpha": 0.8, "line_color": INK, "line_width": 0.4, "line_alpha": 0.6}
    dots = plot.scatter(x, y, size="size", source=events, view=view, **style)
    dots.selection_glyph = dots.nonselection_glyph = None
    plot.scatter(x, y, size="ring", source=chosen, fill_color=None, line_color=CHOSEN, line_width=2)
    tips = [("Time", "@time"), ("Magnitude", "@magnitude{0.0} @type"), ("Depth", "@depth{0.0} km"), ("In", "@region")]
    plot.add_tools(TapTool(renderers=[dots], mode="replace", visible=False), hover([dots], tips))
    return dots


def hover(renderers: list[Any], tips: list[tuple[str, str]]) -> Any:
    tool = HoverTool(renderers=renderers, tooltips=tips, visible=False)
    if "limit" in tool.properties():  # since Bokeh 3.8
        tool.limit = 3
    return tool


def time_formatter() -> Any:
    clock = dict.fromkeys(("seconds", "minsec"), "%H:%M:%S") | dict.fromkeys(("minutes", "hourmin", "hours"), "%H:%M")
    day = DatetimeTickFormatter(**dict.fromkeys(clock, "%Y-%m-%d"), days="%Y", months="", years="")
    return DatetimeTickFormatter(**clock, days="%m-%d", months="%Y-%m", context=day, context_which="start")


def empty_source(columns: str) -> Any:
    """For what the page's scripts fill in."""
    return ColumnDataSource({name: [] for name in columns.split()})


def asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def script(name: str, **arguments: Any) -> Any:
    """Each source among the arguments is given its name there, by which it can be found in a browser."""
    for key, value in arguments.items():
        if isinstance(value, ColumnDataSource):
            value.name = key
    return CustomJS(args=arguments, code=asset(name), module=False)
