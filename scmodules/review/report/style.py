"""What the report's figures share."""

from importlib.resources import files
from typing import Any

from bokeh.events import Tap
from bokeh.models import ColumnDataSource, CustomJS, DatetimeTickFormatter, HoverTool
from bokeh.plotting import figure

INK, FAINT, EVENT, STATION, AMISS, CHOSEN = "#2b3440", "#d5dae1", "#5c7cfa", "#343a40", "#e8590c", "#e0115f"
P_COLOUR, S_COLOUR = "#c92a2a", "#1864ab"
MAP_HEIGHT, CHART_HEIGHT = 440, 280


def panel(title: str, height: int, **options: Any) -> Any:
    plot = figure(
        title=title, height=height, sizing_mode="stretch_width", tools="pan,wheel_zoom,box_zoom,reset", **options
    )
    plot.toolbar.update(logo=None, autohide=True, active_drag=None)
    plot.grid.grid_line_color = "#eef0f4"
    plot.outline_line_color = FAINT
    plot.axis.axis_label_text_font_style = "normal"
    plot.axis.minor_tick_line_color = None
    return plot


class Dots:
    """The sources that `figures.js` fills from the page's state, and the figures that draw them."""

    COLUMNS = "entry x y along depth ms magnitude world_x world_y size colour alpha marker edge tip"

    def __init__(self) -> None:
        self.shown = empty_source(self.COLUMNS)
        self.chosen = empty_source(self.COLUMNS)
        self.figures: dict[str, tuple[Any, str, str]] = {}
        """By name, each with the columns of its axes."""

    def draw(self, plot: Any, name: str, x: str, y: str, colour: str = EVENT) -> None:
        """Add dots that can be pointed at and chosen, and a ring round the chosen one."""
        style = {"fill_color": colour, "fill_alpha": "alpha", "line_color": INK, "line_width": "edge"}
        dots = plot.scatter(x, y, size="size", marker="marker", source=self.shown, line_alpha=0.7, **style)
        plot.scatter(x, y, size="size", source=self.chosen, fill_color=None, line_color=CHOSEN, line_width=3)
        plot.add_tools(hover([dots], "@tip"))
        plot.js_on_event(Tap, CustomJS(args={"name": name}, code="window.report.tap(name, cb_obj.x, cb_obj.y)"))
        plot.name = name
        self.figures[name] = plot, x, y


def hover(renderers: list[Any], tips: list[tuple[str, str]] | str) -> Any:
    tool = HoverTool(renderers=renderers, tooltips=tips, visible=False)
    if "limit" in tool.properties():  # since Bokeh 3.8
        tool.limit = 3
    return tool


def time_formatter() -> Any:
    clock = dict.fromkeys(("seconds", "minsec"), "%H:%M:%S") | dict.fromkeys(("minutes", "hourmin", "hours"), "%H:%M")
    day = DatetimeTickFormatter(**dict.fromkeys(clock, "%Y-%m-%d"), days="%Y", months="", years="")
    return DatetimeTickFormatter(**clock, days="%m-%d", months="%Y-%m", context=day, context_which="start")


def empty_source(columns: str) -> Any:
    """Return a source for the page's scripts to fill."""
    return ColumnDataSource({name: [] for name in columns.split()})


def asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")
