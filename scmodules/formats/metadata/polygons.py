"""Polygons from the two formats in which SeisComP keeps them: BNA and GeoJSON."""

import json
import logging
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from scmodules.errors import InputError
from scmodules.formats.packed import read_limited
from scmodules.formats.table import decode
from scmodules.methods.location.earth.region import Polygons, Ring, ring_of
from scmodules.wording import plural

log = logging.getLogger(__name__)

LARGEST_BYTES = 50_000_000
Vertices = list[tuple[float, float]]
Shape = list[Vertices] | None
"""A polygon's rings. None stands for a line or a point."""
_BNA_HEADER = re.compile(r'".*"\s*,\s*([-+]?\d{1,9})\s*(--.*)?')


def read_polygons(path: Path) -> Polygons:
    """Read the polygons of a file. Raises InputError."""
    text = decode(read_limited(path, LARGEST_BYTES))
    try:
        shapes = list(_in_geojson(json.loads(text)) if text.lstrip().startswith("{") else _in_bna(text))
        polygons = tuple(tuple(map(_ring, shape)) for shape in shapes if shape)
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not well-formed JSON: {error}") from None
    except (KeyError, TypeError, AttributeError, OverflowError):
        raise InputError(f"{path}: not GeoJSON; each object needs its type, and its features or coordinates") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    if not polygons:
        raise InputError(f"{path}: has no closed polygon{', only lines or points' * bool(shapes)}")
    if len(polygons) < len(shapes):
        log.warning("%s: only polygons count; %s left out", path, plural(len(shapes) - len(polygons), "other shape"))
    return Polygons(polygons)


def _ring(vertices: Vertices) -> Ring:
    for longitude, latitude in vertices:
        if not (abs(latitude) <= 90 and abs(longitude) <= 360):
            raise ValueError(f"the vertex {longitude:g}, {latitude:g} is not a longitude and then a latitude")
    if len(set(vertices)) < 3:
        raise ValueError("a polygon has fewer than three vertices")
    return ring_of(vertices)


def _in_geojson(node: Any) -> Iterator[Shape]:
    kind = node["type"]
    if kind in ("FeatureCollection", "GeometryCollection"):
        for member in node["features" if kind == "FeatureCollection" else "geometries"]:
            yield from _in_geojson(member)
    elif kind == "Feature":
        yield from _in_geojson(node["geometry"]) if node["geometry"] else [None]
    elif kind in ("Polygon", "MultiPolygon"):
        for rings in [node["coordinates"]] if kind == "Polygon" else node["coordinates"]:
            yield [[(float(longitude), float(latitude)) for longitude, latitude, *_ in ring] for ring in rings]
    else:
        yield None


def _in_bna(text: str) -> Iterator[Shape]:
    """Yield the shapes of a BNA file.

    A header gives the count of the vertices that follow, with a minus if they are a line.
    """
    shapes: list[tuple[int, int, Vertices]] = []
    for number, line in enumerate(map(str.strip, text.splitlines()), 1):
        header = _BNA_HEADER.fullmatch(line)
        if header:
            shapes.append((number, int(header[1]), []))
        elif (line := line.partition("--")[0].strip()) and not line.startswith("#"):
            try:
                values = [float(word) for word in re.split(r"[,\s]+", line.rstrip(","))]
                shapes[-1][2].extend(zip(values[::2], values[1::2], strict=True))
            except (ValueError, IndexError):
                wanted = "a vertex, as LONGITUDE,LATITUDE" if shapes else 'GeoJSON, nor a BNA header such as "name",4'
                raise ValueError(f"line {number} is not {wanted}") from None
    for number, count, vertices in shapes:
        if len(vertices) != abs(count):
            raise ValueError(f"line {number} announces {abs(count)} vertices, and {len(vertices)} follow")
        yield _rings_in(vertices) if count > 2 else None


def _rings_in(vertices: Vertices) -> list[Vertices]:
    """Split the vertices into rings.

    A ring ends where it comes back to its start. Some writers then return to the first ring's start as well.
    """
    rings: list[Vertices] = [[]]
    for vertex in vertices:
        if len(rings[-1]) > 2 and vertex == rings[-1][0]:
            rings.append([])
        elif rings[-1] or len(rings) == 1 or vertex != vertices[0]:
            rings[-1].append(vertex)
    return [ring for ring in rings if ring]
