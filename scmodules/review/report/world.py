"""The report's view of the whole Earth from the middle of the network."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from bokeh.models import ColumnDataSource

from scmodules.methods.location.earth import sphere
from scmodules.methods.location.earth.geodesy import KM_PER_DEG, wrapped
from scmodules.model import Array, Origin, Site
from scmodules.review.report.style import CHOSEN, FAINT, INK, MAP_HEIGHT, STATION, mark_events, panel

if TYPE_CHECKING:
    from scmodules.review.report.event_data import EventData

MOST_NAMED_EVENTS = 12


class Centre(NamedTuple):
    """The middle of the network, from which both maps are drawn."""

    latitude: float
    longitude: float

    @classmethod
    def of(cls, places: Sequence[Site | Origin]) -> "Centre":
        return cls(*sphere.place_of(_ups([(each.latitude, each.longitude) for each in places]).sum(axis=0)))

    @property
    def narrowing(self) -> float:
        """Of a degree of longitude."""
        return max(math.cos(math.radians(self.latitude)), 0.01)

    def unwrapped(self, longitude: float) -> float:
        """With no jump at the date line."""
        return self.longitude + wrapped(longitude - self.longitude)

    def on_world(self, ups: Array) -> Array:
        """Two rows: degrees east and north, true in distance and azimuth from here."""
        return sphere.to_map(sphere.frame(*self), ups).T / KM_PER_DEG

    def of_world(self, places: Sequence[tuple[float, float]]) -> Array:
        return self.on_world(_ups(places))


def _ups(places: Sequence[tuple[float, float]]) -> Array:
    return np.array([sphere.frame(*place)[0] for place in places]).reshape(-1, 3)


def world_map(centre: Centre, names: Sequence[tuple[float, float, str]], shared: "EventData") -> Any:
    plot = panel("Distant events, seen from the network", MAP_HEIGHT, match_aspect=True)
    plot.axis.visible = plot.grid.visible = False
    lines = [[(latitude, each) for each in range(-180, 181, 2)] for latitude in range(-60, 61, 30)]
    lines += [[(each, longitude) for each in range(-90, 91, 2)] for longitude in range(-180, 180, 30)]
    plot.multi_line(*map(list, zip(*(_broken(centre.of_world(line)) for line in lines))), line_color=FAINT)
    rings = [30, 90, 180]
    frame = plot.circle([0] * 3, [0] * 3, rings, fill_color=None, line_color="#8994a3", line_dash="dotted")
    plot.x_range.renderers = plot.y_range.renderers = [frame]
    labels = [(0.0, -ring - 9.0, f"{ring}°") for ring in rings] + [(0.0, 181.0, "North")]
    labels += [(x, y + 16, name) for x, y, name in names] if len(names) <= MOST_NAMED_EVENTS else []
    source = ColumnDataSource(dict(zip(("x", "y", "text"), map(list, zip(*labels)))))
    plot.line("x", "y", source=shared.world_ellipse, line_color=CHOSEN)
    plot.scatter([0], [0], marker="triangle", size=12, color=STATION)
    mark_events(plot, "world_x", "world_y", shared.events, shared.view, shared.chosen)
    plot.text("x", "y", "text", source=source, text_align="center", text_font_size="11px", text_color=INK)
    return plot


def world_ellipse(centre: Centre, origin: Origin) -> Array:
    assert origin.provenance
    angles = np.linspace(0, math.tau, 121)
    along_km, across_km = (origin.error_km or 0.0) * np.cos(angles), origin.provenance.minor_error_km * np.sin(angles)
    azimuths = math.radians(origin.provenance.error_azimuth_deg) + np.arctan2(across_km, along_km)
    frame = sphere.frame(origin.latitude, origin.longitude)
    return _broken(centre.on_world(sphere.along(frame, np.hypot(along_km, across_km), azimuths)))


def _broken(line: Array) -> Array:
    """Where it passes the antipode, which is the map's whole rim."""
    jumps = np.flatnonzero(np.hypot(*np.diff(line)) > 45) + 1
    return np.insert(line, jumps, np.nan, axis=1).astype(np.float32)
