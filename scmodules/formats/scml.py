"""SeisComP's XML for picks, amplitudes and origins: any version in, 0.12 out.

ObsPy would drop the picks that belong to no event and rewrite every ID, so this is done on the XML itself.
"""

import logging
import re
from collections.abc import Callable, Iterable
from typing import TypeVar

from lxml import etree

from scmodules.errors import InputError
from scmodules.formats import xml
from scmodules.formats.fields import Fields, fields_of
from scmodules.model import Arrival, Credit, Estimate, Note, Origin, Pick, PickUpdate, Product, StreamID
from scmodules.times import NEVER

log = logging.getLogger(__name__)

VERSION = "0.12"
NAMESPACE = f"http://geofon.gfz-potsdam.de/ns/seiscomp3-schema/{VERSION}"
_ORDER = ("pick", "amplitude", "reading", "origin", "focalMechanism", "event")
_PICK_ORDER = (
    "time", "waveformID", "filterID", "methodID", "horizontalSlowness", "backazimuth", "slownessMethodID", "onset",
    "phaseHint", "polarity", "evaluationMode", "evaluationStatus", "creationInfo", "comment",
)  # fmt: skip
_AFTER_COMMENTS = ("compositeTime", "arrival", "stationMagnitude", "magnitude")
_NEWER_EVENT_TYPES = re.compile(r"volcano-tectonic|volcanic (?!eruption).*|pyroclastic flow|lahar")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

Value = TypeVar("Value")


class Document:
    """What was read passes through untouched, beside what is added."""

    def __init__(self) -> None:
        self.source = ""
        self._root = etree.Element(_tag("seiscomp"), nsmap={None: NAMESPACE}, version=VERSION)  # type: ignore[dict-item]
        self._parameters = etree.SubElement(self._root, _tag("EventParameters"))
        self._nodes: dict[str, xml.Element] = {}

    @classmethod
    def from_file(cls, source: str) -> "Document":
        root = xml.read_xml(source)
        if xml.name_of(root) != "seiscomp":
            hint = "; convert QuakeML with `sccnv -i qml1.2:FILE`" if xml.name_of(root) == "quakeml" else ""
            raise InputError(f"{source}: not SCML{hint}")
        if len(root) and xml.find(root, "EventParameters") is None:
            raise InputError(f"{source}: has no EventParameters, so no picks or origins")
        document = cls()
        document.source = source
        old = etree.QName(root).namespace
        for node in root.iter(etree.Element):
            if etree.QName(node).namespace == old:
                node.tag = _tag(xml.name_of(node))
        for section in root.iterchildren(etree.Element):
            if xml.name_of(section) == "EventParameters":
                document._parameters.attrib.update(section.attrib)
                document._parameters.extend(section.iterchildren(etree.Element))
            else:
                document._parameters.addprevious(section)
        _downgrade(document._parameters, source)
        document._nodes = {node.get("publicID", ""): node for node in document._parameters}
        return document

    def picks(self) -> list[Pick]:
        return self._read_all("pick", _pick)

    def origins(self) -> list[Origin]:
        return self._read_all("origin", _origin)

    def _read_all(self, name: str, read: Callable[[xml.Element], Value]) -> list[Value]:
        values = []
        for node in self.objects(name):
            try:
                values.append(read(node))
            except ValueError as error:
                log.warning("%s: %s %s is passed through unused: %s", self.source, name, node.get("publicID"), error)
        return values

    def add(self, products: Iterable[Product], credit: Credit) -> None:
        """Each replaces any object of its ID. Creation times are data times, so the same input gives the same file."""
        for product in products:
            if isinstance(product, PickUpdate | Note):
                _update(self._nodes[product.id], fields_of(product, credit, product.made_ns))
                continue
            name = type(product).__name__.lower()
            node = etree.SubElement(self._parameters, _tag(name), publicID=_clean(product.id))
            _fill(node, fields_of(product, credit, product.made_ns))
            if (old := self._nodes.get(product.id)) is not None:
                self._parameters.replace(old, node)
            self._nodes[product.id] = node

    def objects(self, name: str) -> list[xml.Element]:
        return xml.children(self._parameters, name)

    def to_bytes(self) -> bytes:
        _sort(self._parameters, _ORDER)
        etree.cleanup_namespaces(self._root)
        return etree.tostring(self._root, xml_declaration=True, encoding="UTF-8", pretty_print=True)


def bare_origin(origin: Origin, credit: Credit, created_ns: int, most_bytes: int) -> bytes:
    """In the form that SeisComP's External locator reads. If need be, the arrivals lose their details to fit."""
    fields = fields_of(origin, credit, created_ns)
    for spared in ("", "azimuth", "backazimuthResidual", "distance", "horizontalSlownessUsed", "timeResidual"):
        for arrival in fields["arrival"]:
            arrival.pop(spared, None)
        root = Document()._root
        root.clear()
        root.set("version", VERSION)
        _fill(etree.SubElement(root, _tag("Origin"), publicID=_clean(origin.id)), fields)
        if len(content := etree.tostring(root, xml_declaration=True, encoding="UTF-8")) <= most_bytes:
            return content
    raise InputError(f"an origin with {len(origin.arrivals)} arrivals is too large for SeisComP's External locator")


def _tag(name: str) -> str:
    return f"{{{NAMESPACE}}}{name}"


def _clean(text: str) -> str:
    return _NOT_XML.sub("\ufffd", text)


def _sort(parent: xml.Element, order: tuple[str, ...]) -> None:
    rank = {_tag(name): place for place, name in enumerate(order)}
    parent[:] = sorted(parent, key=lambda node: rank.get(node.tag, len(rank)))


def _update(parent: xml.Element, fields: Fields) -> None:
    comment_ids = {comment["id"] for comment in fields["comment"]}
    for node in list(parent.iterchildren(etree.Element)):
        name = xml.name_of(node)
        if xml.text(node, "id") in comment_ids if name == "comment" else name in fields:
            parent.remove(node)
    _fill(parent, fields)
    if xml.name_of(parent) == "pick":
        _sort(parent, _PICK_ORDER)
    else:
        parent.extend([node for name in _AFTER_COMMENTS for node in xml.children(parent, name)])


def _fill(parent: xml.Element, fields: Fields) -> None:
    for name, value in fields.items():
        for item in value if isinstance(value, list) else [value]:
            node = etree.SubElement(parent, _tag(name))
            if isinstance(item, dict):
                _fill(node, item)
            elif isinstance(item, StreamID):
                for code, text in zip(StreamID._fields, item):
                    if text or code in ("network", "station"):
                        node.set(f"{code}Code", _clean(text))
            elif isinstance(item, bool):
                node.text = str(item).lower()
            elif isinstance(item, float):
                node.text = f"{item:.10g}"
            else:
                node.text = _clean(str(item))


def _downgrade(parameters: xml.Element, source: str) -> None:
    """Keep what 0.13 and 0.14 added, in a form that 0.12 allows."""
    for catalog in xml.children(parameters, "catalog"):
        log.warning(
            "%s: SCML %s has no catalogs; the events of %s are kept without it",
            source,
            VERSION,
            catalog.get("publicID"),
        )
        parameters.extend(xml.children(catalog, "event"))
        parameters.remove(catalog)
    for event in xml.children(parameters, "event"):
        kind = xml.find(event, "type")
        if kind is not None and _NEWER_EVENT_TYPES.fullmatch(kind.text or ""):
            references = [node for node in event.iterchildren(etree.Element) if xml.name_of(node).endswith("Reference")]
            _fill(event, {"comment": {"text": kind.text, "id": "eventType"}})
            event.extend(references)
            kind.text = "other"


def _time(node: xml.Element) -> int:
    time_ns = xml.time(node, xml.text(node, "time/value"), NEVER)
    if time_ns == NEVER:
        raise ValueError("it has no time")
    return time_ns


def _pick(node: xml.Element) -> Pick:
    stream = xml.find(node, "waveformID")
    if stream is None:
        raise ValueError("it has no waveformID")
    return Pick(
        id=node.get("publicID", ""),
        stream=StreamID.from_codes(*(stream.get(f"{code}Code", "") for code in StreamID._fields)),
        time_ns=_time(node),
        phase=xml.text(node, "phaseHint"),
        uncertainty_s=xml.number(node, "time/uncertainty"),
        onset=xml.text(node, "onset") or None,
        polarity=xml.text(node, "polarity") or None,
        method=xml.text(node, "methodID"),
        comments=tuple((xml.text(each, "id"), xml.text(each, "text")) for each in xml.children(node, "comment")),
        made_ns=xml.time(node, xml.text(node, "creationInfo/creationTime"), 0),
        author=xml.text(node, "creationInfo/author"),
        rejected=xml.text(node, "evaluationStatus") == "rejected",
        backazimuth_deg=_estimate(node, "backazimuth"),
        slowness_s_deg=_estimate(node, "horizontalSlowness"),
    )


def _estimate(node: xml.Element, name: str) -> Estimate | None:
    value = xml.number(node, f"{name}/value")
    return None if value is None else Estimate(value, xml.number(node, f"{name}/uncertainty"))


def _arrival(node: xml.Element) -> Arrival:
    weighed = xml.number(node, "weight") != 0
    used = (weighed and xml.text(node, flag) not in ("false", "0") for flag in ("timeUsed", "backazimuthUsed"))
    return Arrival(xml.text(node, "pickID"), xml.text(node, "phase"), next(used), next(used))


def _origin(node: xml.Element) -> Origin:
    latitude, longitude = xml.number(node, "latitude/value"), xml.number(node, "longitude/value")
    if latitude is None or longitude is None or abs(latitude) > 90:
        raise ValueError("it has no valid epicentre")
    stations = xml.number(node, "quality/usedStationCount")
    return Origin(
        id=node.get("publicID", ""),
        time_ns=_time(node),
        latitude=latitude,
        longitude=longitude,
        depth_km=xml.number(node, "depth/value"),
        arrivals=tuple(map(_arrival, xml.children(node, "arrival"))),
        rejected=xml.text(node, "evaluationStatus") == "rejected",
        manual=xml.text(node, "evaluationMode") == "manual",
        stations=None if stations is None else int(stations),
        gap_deg=xml.number(node, "quality/azimuthalGap"),
        error_km=xml.number(node, "uncertainty/maxHorizontalUncertainty")
        or xml.number(node, "uncertainty/horizontalUncertainty"),
    )
