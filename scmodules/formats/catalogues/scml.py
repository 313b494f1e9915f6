"""SeisComP's XML for picks, amplitudes and origins: any version in, 0.12 out.

ObsPy would drop the picks that belong to no event and rewrite every ID, so this is done on the XML itself.
"""

import logging
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from operator import itemgetter
from pathlib import Path

from lxml import etree

from scmodules.errors import InputError
from scmodules.formats import xml
from scmodules.formats.catalogues.catalog import catalog_in
from scmodules.formats.catalogues.fields import Fields, fields_of, given_fields
from scmodules.formats.catalogues.objects import read_all, read_origin, read_pick
from scmodules.formats.catalogues.scml_text import object_text
from scmodules.formats.packed import read_limited
from scmodules.model import Authorship, Note, Origin, Pick, PickUpdate, Product

log = logging.getLogger(__name__)

VERSION = "0.12"
NAMESPACE = f"http://geofon.gfz-potsdam.de/ns/seiscomp3-schema/{VERSION}"
_OUR_START = (
    f"<?xml version='1.0' encoding='UTF-8'?>\n<seiscomp xmlns=\"{NAMESPACE}\" version=\"{VERSION}\">\n"
    "  <EventParameters>\n    <pick "
).encode()
_AMPLITUDE_END, _PLACEHOLDER = b"\n    </amplitude>\n", b'    <amplitude publicID=""/>\n'
_ORDER = ("pick", "amplitude", "reading", "origin", "focalMechanism", "event")
_PICK_ORDER = (
    "time", "waveformID", "filterID", "methodID", "horizontalSlowness", "backazimuth", "slownessMethodID", "onset",
    "phaseHint", "polarity", "evaluationMode", "evaluationStatus", "creationInfo", "comment",
)  # fmt: skip
_AFTER_COMMENTS = ("compositeTime", "arrival", "stationMagnitude", "magnitude")
_NEWER_EVENT_TYPES = re.compile(r"volcano-tectonic|volcanic (?!eruption).*|pyroclastic flow|lahar")


class Document:
    """What was read passes through untouched, beside what is added."""

    def __init__(self) -> None:
        self.source = ""
        self._root = etree.Element(_tag("seiscomp"), nsmap={None: NAMESPACE}, version=VERSION)  # type: ignore[dict-item]
        self._parameters = etree.SubElement(self._root, _tag("EventParameters"))
        self._nodes: dict[str, xml.Element] = {}
        self._amplitudes = b""
        """Those that pass through as text."""

    @classmethod
    def from_file(cls, source: str, foreign_origins: bool = True, with_amplitudes: bool = True) -> "Document":
        """Of a catalogue in another format, the P and S picks are taken, and if wanted the preferred origins.

        Unless `with_amplitudes`, the caller will neither read nor replace any, and wants them only in `to_bytes`.
        """
        content, amplitudes = read_limited(Path(source.removeprefix("file://"))), b""
        if not with_amplitudes:
            content, amplitudes = _without_amplitudes(content)
        root = xml.parse_xml(source, content) if xml.is_xml(content) or not content.strip() else None
        if root is None or xml.name_of(root) != "seiscomp":
            catalog, document = catalog_in(source, content, reviewed=False, may_lack_picks=foreign_origins), cls()
            document.add_given([*catalog.picks, *(catalog.origins if foreign_origins else ())])
            return document
        if len(root) and xml.find(root, "EventParameters") is None:
            raise InputError(f"{source}: has no EventParameters, so no picks or origins")
        document = cls()
        document.source, document._amplitudes = source, amplitudes
        old = etree.QName(root).namespace
        for node in list(root.iter(f"{{{old or ''}}}*")) if old != NAMESPACE else ():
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
        """One with no phase hint has the phase that an arrival gives it."""
        picks = read_all(self.objects("pick"), read_pick, self.source)
        origins = () if all(pick.phase for pick in picks) else self.origins()
        phases = {arrival.pick_id: arrival.phase for origin in origins for arrival in origin.arrivals}
        return [pick if pick.phase else replace(pick, phase=phases.get(pick.id, "")) for pick in picks]

    def origins(self) -> list[Origin]:
        return read_all(self.objects("origin"), read_origin, self.source)

    def add(self, products: Iterable[Product], authorship: Authorship) -> None:
        """Each replaces any object of its ID. Creation times are data times, so the same input gives the same file."""
        self._put([(product, fields_of(product, authorship, product.made_ns)) for product in products])

    def add_given(self, given: Iterable[Pick | Origin]) -> None:
        """Other authors' objects, from another format."""
        self._put([(each, given_fields(each)) for each in given])

    def _put(self, described: Sequence[tuple[Product, Fields]]) -> None:
        nodes = _parsed(object_text(type(each).__name__.lower(), each.id, fields) for each, fields in described)
        for (product, _), node in zip(described, nodes):
            old = self._nodes.get(public_id := node.get("publicID", ""))
            if isinstance(product, PickUpdate | Note):
                _update(self._nodes[public_id], node)
                continue
            if old is None:
                self._parameters.append(node)
            else:
                self._parameters.replace(old, node)
            self._nodes[public_id] = node

    def objects(self, name: str) -> list[xml.Element]:
        return xml.children(self._parameters, name)

    def section(self, name: str) -> bytes:
        """The objects of one kind, as they stand in the file."""
        alone = Document()
        alone._parameters.extend(self.objects(name))
        content = xml.body(alone.to_bytes())
        self._parameters.extend(alone._parameters)
        return content

    def to_bytes(self) -> bytes:
        _sort(self._parameters)
        etree.cleanup_namespaces(self._root)
        content = etree.tostring(self._root, xml_declaration=True, encoding="UTF-8", pretty_print=True)
        return content.replace(_PLACEHOLDER, self._amplitudes, 1) if self._amplitudes else content

    def chunks_with(self, products: Sequence[Product], authorship: Authorship) -> Iterator[bytes]:
        """What `add` and `to_bytes` would give, but new origins never become trees, and so can take no notes.

        The document is of no use afterwards.
        """
        new = {each.id: each for each in products if isinstance(each, Origin) and each.id not in self._nodes}
        self.add([each for each in products if each.id not in new], authorship)
        if not new:
            yield self.to_bytes()
            return
        etree.SubElement(self._parameters, _tag("origin"), publicID="")
        head, _, tail = self.to_bytes().rpartition(b'    <origin publicID=""/>\n')
        yield head
        for each in new.values():
            yield object_text("origin", each.id, fields_of(each, authorship, each.made_ns)).encode()
        yield tail


def _without_amplitudes(content: bytes) -> tuple[bytes, bytes]:
    """They are most of a file that we wrote, and their tree would take ten times its size. Others are left whole."""
    start, end = content.find(b"\n    <amplitude ") + 1, content.rfind(_AMPLITUDE_END) + len(_AMPLITUDE_END)
    if not (content.startswith(_OUR_START) and 0 < start < end) or _PLACEHOLDER in content:
        return content, b""
    text = content[start:end]
    if text.count(b"\n    </") != text.count(_AMPLITUDE_END) or not xml.is_well_formed(b"<a>", text, b"</a>"):
        return content, b""
    return content[:start] + _PLACEHOLDER + content[end:], text


def bare_origin(origin: Origin, authorship: Authorship, created_ns: int, most_bytes: int) -> bytes:
    """In the form that SeisComP's External locator reads. If need be, the arrivals lose their details to fit."""
    fields = fields_of(origin, authorship, created_ns)
    for spared in ("", "azimuth", "backazimuthResidual", "distance", "horizontalSlownessUsed", "timeResidual"):
        for arrival in fields["arrival"]:
            arrival.pop(spared, None)
        root = Document()._root
        root.clear()
        root.set("version", VERSION)
        root.extend(_parsed([object_text("Origin", origin.id, fields)]))
        if len(content := etree.tostring(root, xml_declaration=True, encoding="UTF-8")) <= most_bytes:
            return content
    raise InputError(f"an origin with {len(origin.arrivals)} arrivals is too large for SeisComP's External locator")


@cache
def _tag(name: str) -> str:
    return f"{{{NAMESPACE}}}{name}"


_RANKS, _PICK_RANKS = ({_tag(name): rank for rank, name in enumerate(order)} for order in (_ORDER, _PICK_ORDER))
_ORIGIN_RANKS = {_tag("comment"): 0} | dict.fromkeys(map(_tag, _AFTER_COMMENTS), 1)


def _parsed(texts: Iterable[str]) -> list[xml.Element]:
    parser = etree.XMLParser(remove_blank_text=True, huge_tree=True)
    return list(etree.fromstring(f'<objects xmlns="{NAMESPACE}">{"".join(texts)}</objects>'.encode(), parser))


def _sort(parameters: xml.Element) -> None:
    """Only what is out of place is moved, since a move goes over all of an object."""
    ranked = [(_RANKS.get(node.tag, len(_RANKS)), node) for node in parameters]
    lowest, misplaced = len(_RANKS), set()
    for rank, _ in reversed(ranked):
        misplaced |= {rank} if rank > lowest else set()
        lowest = min(lowest, rank)
    first = min(misplaced, default=len(_RANKS) + 1)
    parameters.extend(node for rank, node in sorted(ranked, key=itemgetter(0)) if rank >= first)


def _update(target: xml.Element, update: xml.Element) -> None:
    """The update's elements take the place of their like, and stand where the schema wants them."""
    ranks = _PICK_RANKS if target.tag == _tag("pick") else _ORIGIN_RANKS
    new = xml.child_list(update)
    replaced = {_key_of(node) for node in new}
    kept = []
    for node in xml.child_list(target):
        if _key_of(node) in replaced:
            target.remove(node)
        else:
            kept.append((ranks.get(node.tag, -1), node))
    for node in new:
        own = ranks[node.tag]
        if (following := next((other for rank, other in kept if rank > own), None)) is None:
            target.append(node)
        else:
            following.addprevious(node)


def _key_of(node: xml.Element) -> str:
    """A comment's ID, or any other element's tag."""
    if (tag := node.tag) != _tag("comment"):
        return tag
    second = node[1] if len(node) > 1 else node  # where the schema has it
    return (second.text or "").strip() if second.tag == _tag("id") else xml.text(node, "id")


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
            event.extend(_parsed([object_text("event", "", {"comment": {"text": kind.text, "id": "eventType"}})])[0])
            event.extend(references)
            kind.text = "other"
