"""Our located events as QuakeML 1.2.

QuakeML is nearly SCML, and this writes it by the differences: the objects sit in their event, IDs are URIs, and some
lengths are in other units. Picks that belong to no event have no place in it.
"""

import math
import re
from collections.abc import Iterator

from lxml import etree

from scmodules.formats import xml
from scmodules.formats.catalogues.facts import plain_unit
from scmodules.formats.catalogues.scml import Document
from scmodules.methods.location.earth.geodesy import KM_PER_DEG
from scmodules.streams.units import ground_unit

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
    "amplitudeID", "stationMagnitudeID", "filterID",
}  # fmt: skip
_FLAGS = {
    "timeUsed": "timeWeight",
    "backazimuthUsed": "backazimuthWeight",
    "horizontalSlownessUsed": "horizontalSlownessWeight",
}
_GROUND_UNITS = "m", "m/s", "m/(s*s)"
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
    events = document.objects("event")
    if not events:
        return
    named = {node.get("publicID"): [node] for kind in ("pick", "origin") for node in document.objects(kind)}
    pick_of = {}
    for amplitude in document.objects("amplitude"):
        pick_of[amplitude.get("publicID")] = pick_id = xml.text(amplitude, "pickID")
        named.get(pick_id, []).append(amplitude)
    for event in events:
        node = _convert(event, _parameters())
        [origin] = named[xml.text(event, "preferredOriginID")]
        converted = _convert(origin, node)
        _to_quakeml_units(converted)
        node.extend([*xml.children(converted, "stationMagnitude"), *xml.children(converted, "magnitude")])
        # A magnitude may rest on a pick that is no arrival, as an accelerometer's beside a clipped seismometer.
        located = (xml.text(each, "pickID") for each in xml.children(origin, "arrival"))
        sized = (pick_of.get(xml.text(each, "amplitudeID")) for each in xml.children(origin, "stationMagnitude"))
        for name in dict.fromkeys((*located, *sized)):
            for member in named.get(name, ()):
                _convert(member, node)
        yield xml.element_text(node, _BED, level=2)


def picks_to_quakeml(document: Document) -> bytes:
    """Return all the document's picks as QuakeML, in one event that has nothing else."""
    event = _add(_parameters(), "event")
    event.set("publicID", uri("scmodules/picks"))
    for pick in document.objects("pick"):
        _convert(pick, event)
    return HEAD + xml.element_text(event, _BED, level=2) + TAIL


def _parameters() -> xml.Element:
    return etree.Element(f"{{{_BED}}}eventParameters", nsmap={None: _BED})  # type: ignore[dict-item]


def own_id(text: str) -> str:
    """Return the ID from which `uri` made that text.

    >>> own_id(uri("a b/c")), own_id(uri("smi:agency/pick/1"))
    ('a b/c', 'smi:agency/pick/1')
    """
    if not text.startswith(LOCAL):
        return text
    return re.sub("~([2-7][0-9a-f])", lambda match: chr(int(match[1], 16)), text.removeprefix(LOCAL))


def uri(text: str) -> str:
    """Return an ID as QuakeML wants it. One that is so already stays as it is."""
    if re.fullmatch(r"(smi|quakeml):[A-Za-z0-9][\w.-]{2,}/\w[\w./?=&+,;()*'~-]*", text, re.ASCII):
        return text
    return LOCAL + re.sub(r"[^A-Za-z0-9._/-]", lambda match: f"~{ord(match[0]):x}", text)


def _add(parent: xml.Element, name: str, text: str | None = None) -> xml.Element:
    node = etree.SubElement(parent, f"{{{_BED}}}{name}")
    node.text = text
    return node


def _convert(source: xml.Element, parent: xml.Element) -> xml.Element:
    kind = xml.name_of(source)
    node = _add(parent, _NAMES.get((xml.name_of(parent), kind), kind), None if len(source) else source.text)
    node.attrib.update(source.attrib)
    public_id = source.get("publicID")
    if public_id:
        node.set("publicID", uri(public_id))
    elif kind == "arrival":
        node.set("publicID", f"{parent.get('publicID')}/arrival/{len(xml.children(parent, kind))}")
    for child in source:
        name = xml.name_of(child)
        text = child.text or ""
        if name in _REFERENCES:
            _add(node, name, uri(text))
        elif name in _FLAGS:
            _add(node, _FLAGS[name], xml.text(source, "weight") if text == "true" else "0")
        elif name == "id":
            node.set("id", f"{parent.get('publicID')}/{uri(text).removeprefix(LOCAL)}")
        elif name == "unit":
            unit, factor = _in_si(text)
            _add(node, name, unit)
            if factor != 1:
                _scale(node, "genericAmplitude/value", factor)
        elif name == "takeOffAngle":
            _add(_add(node, "takeoffAngle"), "value", text)
        elif name == "begin":
            _add(node, name, f"{abs(float(text)):g}")
        elif (kind, name) not in (("arrival", "weight"), ("event", "originReference")):
            _convert(child, node)
    return node


def _in_si(text: str) -> tuple[str, float]:
    """Return QuakeML's name for an amplitude's unit, and the factor on its value. A bound is told by its comment.

    >>> _in_si("mm (lower bound)"), _in_si("NM/S"), _in_si("counts")
    (('m', 0.001), ('m/s', 1e-09), ('other', 1.0))
    """
    unit = ground_unit(plain_unit(text))
    if unit:
        return _GROUND_UNITS[unit.derivative], unit.metres
    return "s" if text == "s" else "other", 1.0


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
    node = xml.find(parent, path)
    if node is not None:
        node.text = f"{float(node.text or 0) * factor:.8g}"
