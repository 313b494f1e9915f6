"""The events as the columns that the report's table and figures share."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh.models import CDSView, ColumnDataSource, IndexFilter
from obspy.geodetics import FlinnEngdahl

from scmodules.methods.location.earth.geodesy import KM_PER_DEG, wrapped
from scmodules.model import Origin
from scmodules.processors.azloc.origins import DISTANT
from scmodules.review.report.run_summary import ShownEvent
from scmodules.review.report.style import empty_source
from scmodules.review.report.world import Centre, world_ellipse
from scmodules.times import format_time

VAGUE_KM = 200.0
"""With a longer ellipse, the region's name gets a question mark."""


def clock(time_ns: int) -> str:
    return format_time(time_ns)[:-6].replace("T", " ")


class EventData:
    """One row an event, in the order given, and the sources that the page's scripts fill for the chosen one.

    A distant event has NaN for its place on the map, and any other for its place on the world view.
    """

    def __init__(self, events: Sequence[ShownEvent], centre: Centre) -> None:
        self._centre, self._regions = centre, FlinnEngdahl()
        origins = [event.origin for event in events if event.origin]
        rows = [self._row(event, origin) for event, origin in zip(events, origins)]
        data: dict[str, Any] = {
            name: [row[name] for row in rows] for name in (rows[0] if rows else ("ms", "magnitude"))
        }
        data |= {name: np.array(own, float) for name, own in data.items() if not (own and isinstance(own[0], str))}
        data["size"] = _sizes(data["magnitude"])
        self.events = ColumnDataSource(data)
        self.view = CDSView(filter=IndexFilter())
        self.distant = [number for number, origin in enumerate(origins) if _is_distant(origin)]
        outlines = [world_ellipse(centre, origins[number]) for number in self.distant]
        self.world_ellipses = ColumnDataSource(
            {"event": self.distant, "x": [each[0] for each in outlines], "y": [each[1] for each in outlines]}
        )
        times = np.sort(data["ms"])
        self.cumulative = ColumnDataSource(
            {"ms": np.r_[times.min(initial=np.inf), times], "count": np.arange(len(times) + 1.0)}
        )
        self.chosen = empty_source("x y world_x world_y ms magnitude depth east north ring")
        self.ellipse, self.world_ellipse, self.rays = empty_source("x y"), empty_source("x y"), empty_source("xs ys")

    def for_script(self) -> dict[str, Any]:
        names = "events", "chosen", "ellipse", "rays", "world_ellipse", "world_ellipses"
        return {name: getattr(self, name) for name in names}

    def distant_names(self) -> list[tuple[float, float, str]]:
        """Each with its place on the world view."""
        data = self.events.data
        return [(data["world_x"][number], data["world_y"][number], data["region"][number]) for number in self.distant]

    def _row(self, event: ShownEvent, origin: Origin) -> dict[str, Any]:
        how, centre = origin.provenance, self._centre
        assert how, "the report has only our own origins"
        x, y, world_x, world_y = centre.unwrapped(origin.longitude), origin.latitude, math.nan, math.nan
        if _is_distant(origin):
            [[world_x], [world_y]] = centre.of_world([(y, x)]).tolist()
            x = y = math.nan
        vague = (origin.error_km or 0.0) > VAGUE_KM
        notes = [text[:1].upper() + text[1:] + "." for name, text in origin.comments if name == "note"]
        notes += [f"{e.type} {e.value:.1f} ± {e.spread:.1f} between stations." for e in origin.magnitudes if e.spread]
        notes += [f"Magnitude: {origin.magnitude_note}."] * bool(origin.magnitude_note)
        return {
            "time": clock(origin.time_ns),
            "ms": origin.time_ns / 1e6,
            "magnitude": event.magnitude,
            "type": "".join(each.type for each in origin.magnitudes[:1]),
            "latitude": origin.latitude,
            "longitude": origin.longitude,
            "depth": origin.depth_km,
            "fixed": "fixed" * how.depth_fixed,
            "stations": origin.station_count(),
            "phases": event.phases,
            "rms": how.rms_s,
            "gap": origin.gap_deg,
            "major": origin.error_km,
            "minor": how.minor_error_km,
            "strike": how.error_azimuth_deg,
            "method": how.method.rpartition("/")[2],
            "region": self._regions.get_region(wrapped(origin.longitude), origin.latitude).title() + "?" * vague,
            "note": " ".join(notes),
            "x": x,
            "y": y,
            "east": (x - centre.longitude) * KM_PER_DEG * centre.narrowing,
            "north": (y - centre.latitude) * KM_PER_DEG,
            "world_x": world_x,
            "world_y": world_y,
        }


def _is_distant(origin: Origin) -> bool:
    return origin.provenance is not None and origin.provenance.method == f"scazloc/{DISTANT}"


def _sizes(magnitudes: Any) -> Any:
    """In pixels. An event with no magnitude is as small as the smallest, and many events are all smaller."""
    least, most = np.nanquantile(magnitudes, (0.02, 1.0)) if np.isfinite(magnitudes).any() else (0.0, 0.0)
    smallest = 7.0 if len(magnitudes) < 50 else 4.0 if len(magnitudes) < 2000 else 2.5
    return smallest * (22.0 / smallest) ** (np.maximum(np.nan_to_num(magnitudes - least), 0) / max(most - least, 3.0))
