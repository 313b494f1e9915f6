"""The report's map and record sections, as SVG elements."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from lxml import etree

from scmodules.formats.xml import Element, printable
from scmodules.methods.location.earth import plane
from scmodules.model import Array, Origin, Pick, Site
from scmodules.times import SECOND
from scmodules.wording import plural

WIDTH = 920
MAP_HEIGHT = 520
ROW = 44
LEFT = 170


def tag(name: str, *content: "Element | str", **attributes: Any) -> Element:
    """Text stays text. `kind` is the class."""
    node = etree.Element(name)
    for key, value in attributes.items():
        text = f"{value:.1f}" if isinstance(value, float) else printable(str(value))
        node.set("class" if key == "kind" else key.replace("_", "-"), text)
    for part in content:
        if not isinstance(part, str):
            node.append(part)
        elif len(node):
            node[-1].tail = (node[-1].tail or "") + printable(part)
        else:
            node.text = (node.text or "") + printable(part)
    return node


def _round_step(rough: float) -> float:
    power = 10.0 ** math.floor(math.log10(rough))
    return max(step * power for step in (1, 2, 5) if step * power <= rough * 1.0001)


def event_map(numbered: Mapping[int, Origin], stations: dict[str, Site]) -> Element:
    """Around the best-recorded event, true in distance and azimuth from it. The origins come by their numbers."""
    origins = list(numbered.values())
    places: list[Origin | Site] = [*origins, *stations.values()]
    middle = max(origins, key=lambda origin: len(origin.arrivals)) if origins else places[0]
    anchors = np.array([plane.anchor(place.latitude, place.longitude) for place in places])
    east_km, north_km, turns = plane.project(plane.anchor(middle.latitude, middle.longitude), anchors)
    distances_km = np.hypot(east_km, north_km)
    shown = distances_km <= 3 * np.quantile(distances_km, 0.8) + 1e-6  # one far station must not shrink the rest
    east_km, north_km = (km - (km[shown].min() + km[shown].max()) / 2 for km in (east_km, north_km))
    scale = 0.42 / max(np.abs(east_km[shown]).max() / WIDTH, np.abs(north_km[shown]).max() / MAP_HEIGHT, 1e-4)
    xs, ys = (WIDTH / 2 + scale * east_km).tolist(), (MAP_HEIGHT / 2 - scale * north_km).tolist()
    svg = tag("svg", viewBox=f"0 0 {WIDTH} {MAP_HEIGHT}", role="img", aria_label="Map of the events and stations")
    for origin, x, y, turn in zip(origins, xs, ys, turns):
        if (how := origin.provenance) and origin.error_km:
            rotation = f"rotate({how.error_azimuth_deg + math.degrees(turn):.1f} {x:.1f} {y:.1f})"
            radii = {"rx": float(scale * how.minor_error_km), "ry": float(scale * origin.error_km)}
            svg.append(tag("ellipse", cx=x, cy=y, transform=rotation, **radii))
    for number, origin, x, y in zip(numbered, origins, xs, ys):
        title = tag("title", f"Event {number}: {origin.latitude:.3f}, {origin.longitude:.3f}")
        svg.append(tag("a", tag("circle", title, cx=x, cy=y, r=3), href=f"#event-{number}"))
    for name, x, y in zip(stations, xs[len(origins) :], ys[len(origins) :]):
        svg.append(tag("path", tag("title", name), d=f"M{x:.1f} {y - 7:.1f}l6 11h-12z", kind="station"))
        if len(stations) <= 60:
            svg.append(tag("text", name, x=x + 9, y=y + 4))
    bar_km = _round_step(WIDTH / 5 / scale)
    svg.append(tag("path", d=f"M20 {MAP_HEIGHT - 25}v5h{bar_km * scale:.1f}v-5", kind="axis"))
    note = f"{bar_km:g} km. North is up" + (
        f"; not shown: {plural((~shown).sum(), 'far place')}." if not shown.all() else "."
    )
    svg.append(tag("text", note, x=28 + bar_km * scale, y=MAP_HEIGHT - 19))
    return svg


def record_section(rows: Sequence[tuple[str, Array, Sequence[Pick]]], start_ns: int, span_s: float) -> Element:
    """Each row has a title, samples that fill the span, and picks."""
    bottom, per_s = ROW * len(rows) + 14, (WIDTH - LEFT - 16) / span_s
    svg = tag("svg", viewBox=f"0 0 {WIDTH} {bottom + 24}", role="img", aria_label="Records with their picks")
    for number, (title, samples, picks) in enumerate(rows):
        y = ROW * (number + 0.5) + 12
        svg.append(tag("text", title, x=8, y=y + 4))
        svg.append(tag("path", d=_wiggle(samples, y), kind="trace"))
        for pick in picks:
            x = LEFT + per_s * (pick.time_ns - start_ns) / SECOND
            why = tag("title", f"{pick.phase}, score {pick.comment('score')}: {pick.comment('explanation')}")
            svg.append(tag("path", why, d=f"M{x:.1f} {y - 18:.1f}v36", kind=pick.wave))
            svg.append(tag("text", pick.phase, x=x - 11, y=y - 9, kind=pick.wave))
    svg.append(tag("path", d=f"M{LEFT} {bottom}H{WIDTH - 16}", kind="axis"))
    for time_s in np.arange(0, span_s, _round_step(span_s / 6)).tolist():
        svg.append(tag("path", d=f"M{LEFT + per_s * time_s:.1f} {bottom}v4", kind="axis"))
        svg.append(tag("text", f"{time_s:g} s", x=LEFT + per_s * time_s, y=bottom + 17, text_anchor="middle"))
    return svg


def _wiggle(samples: Array, y: float) -> str:
    """The least and the largest value in each pixel."""
    samples, width = np.nan_to_num(samples), WIDTH - LEFT - 16
    heights = y - samples * 0.48 * ROW / (np.abs(samples).max() or 1.0)
    if len(samples) <= 2 * width:
        points = zip(np.linspace(LEFT, LEFT + width, len(samples)).round(1).tolist(), heights.round(1).tolist())
        return "M" + " ".join(f"{x:g},{height:g}" for x, height in points)
    edges = np.arange(width) * len(samples) // width
    lows, highs = (each.reduceat(heights, edges).round(1).tolist() for each in (np.minimum, np.maximum))
    return "M" + " ".join(f"{x},{low:g} {x},{high:g}" for x, (low, high) in enumerate(zip(lows, highs), LEFT))
