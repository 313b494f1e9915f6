"""Our located events as QuakeML 1.2.

QuakeML is nearly SCML, and this writes it by the differences: the objects sit in their event, IDs are URIs, and some
lengths are in other units. Picks that belong to no event have no place in it.
"""

import math
import re
from collections.abc import Iterator

from lxml import etree

from scmodules.formats import xml
from scmodules.formats.catalogues.scml import Document
from scmodules.methods.location.earth.geodesy import KM_PER_DEG

LOCAL = "smi:local/"
_OUTER, _BED = "http://quakeml.org/xmlns/quakeml/1.2", "http://quakeml.org/xmlns/bed/1.2"
_NAMES = {
    ("amplitude", "amplitude"): "genericAmplitude",
    ("origin", "uncertainty"): "originUncertainty",
    ("magnitude", "magnitude"): "mag",
    ("stationMagnitude", "magnitude"): "mag",
}
_REFERENCES = {
    "pickID", "methodID", "slownessMethodID", "earthModelID", "preferredOriginID", "preferredMagnitudeID", "originID",
    "amplitudeID", "stationMagnitudeID",
}  # fmt: skip
_FLAGS = {
    "timeUsed": "timeWeight",
    "backazimuthUsed": "backazimuthWeight",
    "horizontalSlownessUsed": "horizontalSlownessWeight",
}
_UNITS = {"m": "m", "s": "s", "m/s": "m/s", "m/s**2": "m/(s*s)", "m/s/s": "m/(s*s)"}
_METRES = {"mm": 1e-3, "nm": 1e-9}
HEAD = (
    xml.DECLARATION
    + (
        f'<q:quakeml xmlns="{_BED}" xmlns:q="{_OUTER}">\n  <eventParameters publicID="{LOCAL}scmodules/catalog">\n'
    ).encode()
)
TAIL = b"  </eventParameters>\n</q:quakeml>\n"


def to_quakeml(document: Document) -> bytes:
    return b"".join((HEAD, *event_texts(document), TAIL))


def event_texts(document: Document) -> Iterator[bytes]:
    """Yield each event with its preferred origin, and with that origin's picks and amplitudes."""
    if not (events := document.objects("event")):
        return
    named = {node.get("publicID"): [node] for kind in ("pick", "origin") for node in document.objects(kind)}
    for amplitude in document.objects("amplitude"):
        named.get(xml.text(amplitude, "pickID"), []).append(amplitude)
    for event in events:
        node = _convert(event, _parameters())
        [origin] = named[xml.text(event, "preferredOriginID")]
        _to_quakeml_units(converted := _convert(origin, node))
        node.extend([*xml.children(converted, "stationMagnitude"), *xml.children(converted, "magnitude")])
        for arrival in xml.children(origin, "arrival"):
            for member in named.get(xml.text(arrival, "pickID"), ()):
                _convert(member, node)
        yield xml.element_text(node, _BED, level=2)


def picks_to_quakeml(document: Document) -> bytes:
    """All its picks, in one event that has nothing else."""
    event = _add(_parameters(), "event")
    event.set("publicID", uri("scmodules/picks"))
    for pick in document.objects("pick"):
        _convert(pick, event)
    return HEAD + xml.element_text(event, _BED, level=2) + TAIL


def _parameters() -> xml.Element:
    return etree.Element(f"{{{_BED}}}eventParameters", nsmap={None: _BED})  # type: ignore[dict-item]


def uri(text: str) -> str:
    return LOCAL + re.sub(r"[^A-Za-z0-9._/-]", lambda match: f"~{ord(match[0]):x}", text)


def _add(parent: xml.Element, name: str, text: str | None = None) -> xml.Element:
    node = etree.SubElement(parent, f"{{{_BED}}}{name}")
    node.text = text
    return node


def _convert(source: xml.Element, parent: xml.Element) -> xml.Element:
    kind = xml.name_of(source)
    node = _add(parent, _NAMES.get((xml.name_of(parent), kind), kind), None if len(source) else source.text)
    node.attrib.update(source.attrib)
    if public_id := source.get("publicID"):
        node.set("publicID", uri(public_id))
    elif kind == "arrival":
        node.set("publicID", f"{parent.get('publicID')}/arrival/{len(xml.children(parent, kind))}")
    for child in source:
        name, text = xml.name_of(child), child.text or ""
        if name in _REFERENCES:
            _add(node, name, uri(text))
        elif name in _FLAGS:
            _add(node, _FLAGS[name], xml.text(source, "weight") if text == "true" else "0")
        elif name == "id":
            node.set("id", f"{parent.get('publicID')}/{uri(text).removeprefix(LOCAL)}")
        elif name == "unit" and text in _METRES:
            _add(node, name, "m")
            _scale(node, "genericAmplitude/value", _METRES[text])
        elif name == "unit":
            _add(node, name, _UNITS.get(text.lower(), "other"))
        elif name == "takeOffAngle":
            _add(_add(node, "takeoffAngle"), "value", text)
        elif name == "begin":
            _add(node, name, f"{abs(float(text)):g}")
        elif (kind, name) not in (("arrival", "weight"), ("event", "originReference")):
            _convert(child, node)
    return node


def _to_quakeml_units(origin: xml.Element) -> None:
    narrowing = max(math.cos(math.radians(xml.number(origin, "latitude/value") or 0.0)), 1e-3)
    factors = {
        "latitude/uncertainty": 1 / KM_PER_DEG,
        "longitude/uncertainty": 1 / (KM_PER_DEG * narrowing),
        "depth/value": 1000.0,
        "depth/uncertainty": 1000.0,
        "originUncertainty/minHorizontalUncertainty": 1000.0,
        "originUncertainty/maxHorizontalUncertainty": 1000.0,
    }
    for path, factor in factors.items():
        _scale(origin, path, factor)


def _scale(parent: xml.Element, path: str, factor: float) -> None:
    if (node := xml.find(parent, path)) is not None:
        node.text = f"{float(node.text or 0) * factor:.8g}"
