"""The report's view of the whole Earth from the middle of the network."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from bokeh.models import ColumnDataSource

from scmodules.formats.coastlines import coastlines
from scmodules.methods.location.earth import sphere
from scmodules.methods.location.earth.geodesy import KM_PER_DEG, wrapped
from scmodules.model import Array, Origin, Site
from scmodules.review.report.style import CHOSEN, MAP_HEIGHT, STATION, Dots, empty_source, panel

RINGS_DEG = [30, 90, 180]
LANDS = {
    "Africa": (8, 22),
    "Antarctica": (-82, 60),
    "Asia": (48, 95),
    "Australia": (-25, 134),
    "Europe": (55, 32),
    "N. America": (52, -104),
    "S. America": (-12, -58),
}


class Centre(NamedTuple):
    """The middle of the network, from which both maps are drawn."""

    latitude: float
    longitude: float

    @classmethod
    def of(cls, places: Sequence[Site | Origin]) -> "Centre":
        return cls(*sphere.place_of(_ups([(each.latitude, each.longitude) for each in places]).sum(axis=0)))

    @property
    def narrowing(self) -> float:
        """Return the relative length of a degree of longitude."""
        return max(math.cos(math.radians(self.latitude)), 0.01)

    def unwrapped(self, longitude: float) -> float:
        """Return a longitude with no jump at the date line."""
        return self.longitude + wrapped(longitude - self.longitude)

    def on_world(self, unit_vectors: Array) -> Array:
        """Return two rows, of degrees east and north, true in distance and azimuth from here."""
        return sphere.to_map(sphere.frame(*self), unit_vectors).T / KM_PER_DEG

    def of_world(self, places: Sequence[tuple[float, float]]) -> Array:
        return self.on_world(_ups(places))


def _ups(places: Sequence[tuple[float, float]]) -> Array:
    return np.array([sphere.frame(*place)[0] for place in places]).reshape(-1, 3)


def world_map(centre: Centre, dots: Dots) -> tuple[Any, dict[str, Any]]:
    """Return the figure, and what the page's scripts fill in it."""
    plot = panel("Distant events, seen from the network", MAP_HEIGHT, match_aspect=True)
    plot.axis.visible = plot.grid.visible = False
    coasts = [_broken(centre.of_world(line)) for line in coastlines()]
    plot.multi_line([xs for xs, _ in coasts], [ys for _, ys in coasts], line_color="#8994a3", line_width=0.7)
    frame = plot.circle([0] * 3, [0] * 3, RINGS_DEG, fill_color=None, line_color="#8994a3", line_dash="dotted")
    plot.x_range.renderers = plot.y_range.renderers = [frame]
    labels = [(0.0, -ring - 7.0, f"{ring}°") for ring in RINGS_DEG] + [(0.0, 187.0, "North")]
    labels += zip(*centre.of_world(list(LANDS.values())).tolist(), LANDS)
    source = ColumnDataSource(dict(zip(("x", "y", "text"), map(list, zip(*labels)))))
    centred = {"text_align": "center", "text_baseline": "middle", "text_font_size": "10px"}
    plot.text("x", "y", "text", source=source, text_color="#5b6676", **centred)
    ellipse = empty_source("x y")
    plot.line("x", "y", source=ellipse, line_color=CHOSEN, line_width=1.5)
    plot.scatter([0], [0], marker="triangle", size=12, color=STATION)
    dots.draw(plot, "world", "world_x", "world_y")
    return plot, {"world_ellipse": ellipse}


def world_ellipse(centre: Centre, origin: Origin) -> Array:
    how = origin.provenance
    assert how
    frame = sphere.frame(origin.latitude, origin.longitude)
    outline = sphere.ellipse(frame, origin.error_km or 0.0, how.minor_error_km, how.error_azimuth_deg)
    return _broken(centre.on_world(outline))


def _broken(line: Array) -> Array:
    """Break a line where it passes the antipode, which is the map's whole rim."""
    jumps = np.flatnonzero(np.hypot(*np.diff(line)) > 45) + 1
    return np.insert(line, jumps, np.nan, axis=1).astype(np.float32)
