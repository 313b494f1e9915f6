"""The report's view of the whole Earth from the network, as an SVG element."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from obspy.geodetics import FlinnEngdahl

from scmodules.formats.xml import Element
from scmodules.methods.location.earth import sphere
from scmodules.methods.location.earth.geodesy import KM_PER_DEG
from scmodules.model import Array, Origin, Site
from scmodules.review.figures.drawings import tag

SIZE = 520
_SCALE = (SIZE / 2 - 26) / (180 * KM_PER_DEG)
MOST_NAMED = 12


def world_map(origins: Mapping[int, Origin], sites: Sequence[Site]) -> Element:
    """True in distance and azimuth from the middle of the stations. The origins come by their numbers in the table."""
    centre = sphere.frame(*sphere.place_of(_ups([(site.latitude, site.longitude) for site in sites]).sum(axis=0)))
    svg = tag("svg", viewBox=f"0 0 {SIZE} {SIZE}", role="img", aria_label="The distant events, seen from the network")
    for latitude in range(-60, 61, 30):
        svg.append(_line(centre, _ups([(latitude, each) for each in range(-180, 181, 2)]), "graticule"))
    for longitude in range(-180, 180, 30):
        svg.append(_line(centre, _ups([(each, longitude) for each in range(-90, 91, 2)]), "graticule"))
    for degrees in (30, 90, 180):
        radius = _SCALE * degrees * KM_PER_DEG
        svg.append(tag("circle", cx=SIZE / 2, cy=SIZE / 2, r=radius, kind="ring"))
        svg.append(tag("text", f"{degrees}°", x=SIZE / 2, y=SIZE / 2 + radius + 13, text_anchor="middle"))
    svg.append(tag("text", "North", x=SIZE / 2, y=18.0, text_anchor="middle"))
    svg.append(tag("path", tag("title", "The network"), d=f"M{SIZE / 2} {SIZE / 2 - 7}l6 11h-12z", kind="station"))
    regions = FlinnEngdahl()
    for number, origin in origins.items():
        svg.append(_line(centre, _ellipse(origin), "ellipse"))
        [(x, y)] = _points(centre, _ups([(origin.latitude, origin.longitude)])).tolist()
        name = f"{number}: {regions.get_region(origin.longitude, origin.latitude).title()}"
        title = tag("title", f"Event {name}, {origin.latitude:.1f}, {origin.longitude:.1f}")
        svg.append(tag("a", tag("circle", title, cx=x, cy=y, r=4), href=f"#event-{number}"))
        if len(origins) <= MOST_NAMED:
            svg.append(tag("text", name, x=min(max(x, 120.0), SIZE - 120.0), y=y - 8, text_anchor="middle"))
    return svg


def _ups(places: Sequence[tuple[float, float]]) -> Array:
    return np.array([sphere.frame(*place)[0] for place in places])


def _points(centre: Array, ups: Array) -> Array:
    return SIZE / 2 + _SCALE * sphere.to_map(centre, ups) * (1, -1)


def _line(centre: Array, ups: Array, kind: str) -> Element:
    """Broken where it passes the antipode, which is the map's whole rim."""
    points = _points(centre, ups)
    jumps = np.hypot(*np.diff(points, axis=0, prepend=[[-SIZE, -SIZE]]).T) > SIZE / 8
    steps = (f"{'M' if jump else 'L'}{x:.0f} {y:.0f}" for jump, (x, y) in zip(jumps, points.tolist()))
    return tag("path", d="".join(steps), kind=kind)


def _ellipse(origin: Origin) -> Array:
    assert origin.provenance and origin.error_km
    angles = np.linspace(0, math.tau, 181)
    along_km, across_km = origin.error_km * np.cos(angles), origin.provenance.minor_error_km * np.sin(angles)
    azimuths = math.radians(origin.provenance.error_azimuth_deg) + np.arctan2(across_km, along_km)
    return sphere.along(sphere.frame(origin.latitude, origin.longitude), np.hypot(along_km, across_km), azimuths)
