"""The elements of SCML that was read: how they are parsed, brought to the version that we write, and updated."""

import logging
import re
from collections.abc import Iterable
from functools import cache

from lxml import etree

from scmodules.formats import xml
from scmodules.formats.catalogues.scml_text import object_text

log = logging.getLogger(__name__)

VERSION = "0.12"
NAMESPACE = f"http://geofon.gfz-potsdam.de/ns/seiscomp3-schema/{VERSION}"
_PICK_ORDER = (
    "time", "waveformID", "filterID", "methodID", "horizontalSlowness", "backazimuth", "slownessMethodID", "onset",
    "phaseHint", "polarity", "evaluationMode", "evaluationStatus", "creationInfo", "comment",
)  # fmt: skip
_AFTER_COMMENTS = ("compositeTime", "arrival", "stationMagnitude", "magnitude")
_NEWER_EVENT_TYPES = re.compile(r"volcano-tectonic|volcanic (?!eruption).*|pyroclastic flow|lahar")


@cache
def tag(name: str) -> str:
    return f"{{{NAMESPACE}}}{name}"


_PICK_RANKS = {tag(name): rank for rank, name in enumerate(_PICK_ORDER)}
_ORIGIN_RANKS = {tag(name): rank for rank, name in enumerate(("comment", *_AFTER_COMMENTS))}


def empty_root() -> xml.Element:
    return etree.Element(tag("seiscomp"), nsmap={None: NAMESPACE}, version=VERSION)  # type: ignore[dict-item]


def parsed(texts: Iterable[bytes]) -> list[xml.Element]:
    """Return the elements of texts that we wrote."""
    content = b"".join((f'<objects xmlns="{NAMESPACE}">'.encode(), *texts, b"</objects>"))
    return xml.child_list(etree.fromstring(content, etree.XMLParser(remove_blank_text=True, huge_tree=True)))


def parse_file(source: str, content: bytes) -> tuple[xml.Element, dict[xml.Element, tuple[str, bytes]]]:
    """Return the root, and the ID and text of each amplitude whose element has been emptied.

    Amplitudes are most of a file that we wrote, and their trees would take ten times its size.
    """
    texts = {}

    def keep_as_text(node: xml.Element) -> None:
        parent = node.getparent()
        if parent is not None and parent.tag == tag("EventParameters"):
            texts[node] = node.get("publicID", ""), xml.element_text(node, NAMESPACE, level=2)
            node.clear()

    return xml.parse_xml(source, content, (tag("amplitude"), keep_as_text)), texts


def in_our_version(root: xml.Element, source: str) -> xml.Element:
    """Return a root that has the content of that one, in the namespace and the terms of `VERSION`."""
    namespace = etree.QName(root).namespace or ""
    if namespace != NAMESPACE:
        for node in list(root.iter(f"{{{namespace}}}*")):
            node.tag = tag(xml.name_of(node))
        sections = xml.child_list(root)
        root = empty_root()
        root.extend(sections)
        etree.cleanup_namespaces(root)
    for parameters in xml.children(root, "EventParameters"):
        _downgrade(parameters, source)
    return root


def update(target: xml.Element, change: xml.Element) -> None:
    """Put the change's elements in place of their like, where the schema wants them."""
    ranks = _PICK_RANKS if target.tag == tag("pick") else _ORIGIN_RANKS
    new = xml.child_list(change)
    replaced = {_key_of(node) for node in new}
    kept = []
    for node in xml.child_list(target):
        if _key_of(node) in replaced:
            target.remove(node)
        else:
            kept.append((ranks.get(node.tag, -1), node))
    for node in new:
        own = ranks[node.tag]
        following = next((other for rank, other in kept if rank > own), None)
        if following is None:
            target.append(node)
        else:
            following.addprevious(node)


def _key_of(node: xml.Element) -> str:
    """Return a comment's or an object's ID, or any other element's tag."""
    if node.tag != tag("comment"):
        return node.get("publicID") or node.tag
    second = node[1] if len(node) > 1 else node  # where the schema has it
    return (second.text or "").strip() if second.tag == tag("id") else xml.text(node, "id")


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
            comment = {"comment": {"text": kind.text, "id": "eventType"}}
            [holder] = parsed([object_text("event", "", comment).encode()])
            event.extend(holder)
            event.extend(references)
            kind.text = "other"
