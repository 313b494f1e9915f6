"""The events, and the groups of picks that are none, as the columns from which the page's scripts draw."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource

from scmodules.formats.regions import region_title
from scmodules.methods.location.earth.geodesy import KM_PER_DEG
from scmodules.model import Origin
from scmodules.processors.azloc.origins import DISTANT
from scmodules.review.report.run_summary import ShownEvent
from scmodules.review.report.world import Centre, world_ellipse
from scmodules.times import clock
from scmodules.wording import plural

VAGUE_KM = 200.0
"""With a longer ellipse, the region's name gets a question mark."""
TEXTS = ("list", "time", "magnitude_type", "kind", "method", "region", "note")
NUMBERS = (
    "ms", "magnitude", "magnitude_stations", "magnitude_spread", "is_bound", "latitude", "longitude", "depth",
    "depth_sigma", "is_fixed", "probability", "kind_probability", "stations", "phases", "rms", "gap",
    "major", "minor", "strike", "x", "y", "east", "north", "world_x", "world_y",
)  # fmt: skip


class Entries:
    """One row for each entry of the page's three lists. What an entry lacks is NaN or empty.

    A distant event has no place on the map, and any other none on the world view.
    """

    def __init__(self, entries: Sequence[ShownEvent], centre: Centre) -> None:
        self._centre = centre
        rows = list(map(self._row, entries))
        self.columns: dict[str, Any] = {name: [row.get(name, "") for row in rows] for name in TEXTS}
        self.columns |= {name: np.array([row.get(name) for row in rows], float) for name in NUMBERS}
        self.columns["size"] = _sizes(self.columns["magnitude"], sum(bool(each.origin) for each in entries))
        self.distant = {k: each.origin for k, each in enumerate(entries) if each.origin and _is_distant(each.origin)}

    def for_script(self) -> dict[str, Any]:
        outlines = [world_ellipse(self._centre, origin) for origin in self.distant.values()]
        ellipses = {"entry": list(self.distant), "x": [e[0] for e in outlines], "y": [e[1] for e in outlines]}
        return {"entries": ColumnDataSource(self.columns), "world_ellipses": ColumnDataSource(ellipses)}

    def _row(self, entry: ShownEvent) -> dict[str, Any]:
        row = {"time": clock(entry.time_ns, 1), "ms": entry.time_ns / 1e6, "phases": entry.phases}
        if entry.origin:
            return row | self._of_origin(entry.origin) | self._place_of(entry.origin)
        group = entry.refused
        if group:
            return row | {
                "list": "refused",
                "stations": group.stations,
                "probability": group.probability,
                "note": group.reason,
            }
        return row | {"list": "unlocated", "stations": len(set(entry.arrivals["sensor"].tolist())) or None}

    def _of_origin(self, origin: Origin) -> dict[str, Any]:
        how = origin.provenance
        assert how, "the report has only our own origins"
        notes = [text[:1].upper() + text[1:] + "." for name, text in origin.comments if name == "note"]
        notes += [f"Magnitude: {origin.magnitude_note}."] * bool(origin.magnitude_note)
        others = [
            f"{each.type} {each.value:.1f} ({plural(each.station_count, 'station')})" for each in origin.magnitudes[1:]
        ]
        notes += [f"Also {', '.join(others)}."] * bool(others)
        row = {
            "list": "events",
            "latitude": origin.latitude,
            "longitude": origin.longitude,
            "depth": origin.depth_km,
            "depth_sigma": how.depth_sigma_km,
            "is_fixed": how.depth_fixed,
            "probability": origin.probability,
            "kind": origin.event_type,
            "kind_probability": origin.event_type_probability,
            "stations": origin.station_count(),
            "rms": how.rms_s,
            "gap": origin.gap_deg,
            "major": origin.error_km,
            "minor": how.minor_error_km,
            "strike": how.error_azimuth_deg,
            "method": how.method.rpartition("/")[2],
            "region": region_title(origin.latitude, origin.longitude) + "?" * ((origin.error_km or 0.0) > VAGUE_KM),
            "note": " ".join(notes),
        }
        for size in origin.magnitudes[:1]:
            row |= {"magnitude": size.value, "magnitude_type": size.type, "is_bound": size.is_lower_bound}
            row |= {"magnitude_stations": size.station_count, "magnitude_spread": size.spread}
        return row

    def _place_of(self, origin: Origin) -> dict[str, float]:
        centre = self._centre
        if _is_distant(origin):
            [[x], [y]] = centre.of_world([(origin.latitude, origin.longitude)]).tolist()
            return {"world_x": x, "world_y": y}
        x = centre.unwrapped(origin.longitude)
        return {
            "x": x,
            "y": origin.latitude,
            "east": (x - centre.longitude) * KM_PER_DEG * centre.narrowing,
            "north": (origin.latitude - centre.latitude) * KM_PER_DEG,
        }


def _is_distant(origin: Origin) -> bool:
    return origin.provenance is not None and origin.provenance.method == f"scazloc/{DISTANT}"


def _sizes(magnitudes: Any, count: int) -> Any:
    """Return them in pixels. One with no magnitude is as small as the smallest, and many events are all smaller."""
    least, most = np.nanquantile(magnitudes, (0.02, 1.0)) if np.isfinite(magnitudes).any() else (0.0, 0.0)
    smallest = 8.0 if count < 50 else 5.0 if count < 2000 else 3.0
    return smallest * (22.0 / smallest) ** (np.maximum(np.nan_to_num(magnitudes - least), 0) / max(most - least, 3.0))
