"""Reading XML from users: no entities, no network, and errors that name the file."""

import io
import math
import re
from collections.abc import Callable, Mapping
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, cast

from lxml import etree

from scmodules.errors import InputError
from scmodules.formats.packed import read_limited
from scmodules.times import parse_time

Element = etree._Element
DECLARATION = b"<?xml version='1.0' encoding='UTF-8'?>\n"
_SAFE: dict[str, Any] = {
    "resolve_entities": False,
    "no_network": True,
    "remove_blank_text": True,
    "remove_comments": True,
}
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def read_xml(source: str) -> Element:
    """Return the root of a file, which may be gzipped; `-` is standard input."""
    return parse_xml(source, read_limited(Path(source.removeprefix("file://"))))


def is_xml(content: bytes) -> bool:
    return content[:1000].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<")


def parse_xml(source: str, content: bytes, visit: tuple[str, Callable[[Element], None]] | None = None) -> Element:
    """Return the root. `visit` has a tag, and a function that gets each such element as soon as it is complete."""
    if not content.strip():
        raise InputError(f"{source}: the file is empty")
    content = content.lstrip(b" \t\r\n")
    try:
        root = _parse_visiting(content, *visit) if visit else etree.fromstring(content, etree.XMLParser(**_SAFE))
    except etree.XMLSyntaxError as error:
        raise InputError(f"{source}: not well-formed XML: {error.msg}") from None
    declared: Any = root.getroottree().docinfo.internalDTD
    if next(root.iter(etree.Entity), None) is not None or (declared is not None and declared.entities()):
        raise InputError(f"{source}: XML entities are not expanded; write their text out")
    return root


def _parse_visiting(content: bytes, tag: str, visit: Callable[[Element], None]) -> Element:
    """Parse a document. One with a DTD is not visited, so that all its entities are still there to be refused."""
    events = etree.iterparse(io.BytesIO(content), tag=tag, **_SAFE)
    has_dtd = None
    for _, node in events:
        if has_dtd is None:
            has_dtd = cast(Any, node.getroottree().docinfo).internalDTD is not None
        if not has_dtd:
            visit(node)
    return cast(Element, cast(Any, events).root)


def printable(text: str) -> str:
    """Return the text without the characters that XML cannot hold."""
    return _NOT_XML.sub("\ufffd", text)


def element_text(node: Element, namespace: str, level: int) -> bytes:
    """Return an element as the lines of a file whose default namespace is that one, indented to that level."""
    etree.indent(node, level=level)
    text = etree.tostring(node, encoding="UTF-8", with_tail=False)
    declaration = f' xmlns="{namespace}"'.encode()
    if declaration in text[: text.find(b">")]:  # in an attribute's value, both a quote and a bracket are escaped
        text = text.replace(declaration, b"", 1)
    return b"%s%s\n" % (b"  " * level, text)


def start_tag(name: str, attributes: Mapping[str, str]) -> bytes:
    """Return the tag that opens such an element.

    >>> start_tag("a", {"b": "<"})
    b'<a b="&lt;">'
    """
    return etree.tostring(etree.Element(name, dict(attributes)), encoding="UTF-8").removesuffix(b"/>") + b">"


def name_of(node: Element) -> str:
    return _name(node.tag)


@lru_cache(maxsize=1024)
def _name(tag: str) -> str:
    return tag.rpartition("}")[2]


def child_list(node: Element) -> list[Element]:
    """Return an element's children. A slice costs half of what iterating does."""
    return cast("list[Element]", cast(Any, node)[:])


def named_children(node: Element) -> list[tuple[str, Element]]:
    """Return each child with its name. Where most of them are wanted, this is far quicker than a search for each."""
    return [(_name(tag), child) for child in child_list(node) if type(tag := child.tag) is str]


def texts(node: Element | None) -> dict[str, str]:
    """Return the texts of an element's children, by name. Of two with one name, the first holds."""
    found = [] if node is None else named_children(node)
    return {name: (child.text or "").strip() for name, child in reversed(found)}


def children(node: Element, name: str) -> list[Element]:
    """Return the children by name, in any namespace, since each schema version has its own."""
    return list(node.iterchildren("{*}" + name))


def find(node: Element, path: str) -> Element | None:
    for tag in _tags(path):
        child = next(node.iterchildren(tag), None)
        if child is None:
            return None
        node = child
    return node


@cache
def _tags(path: str) -> list[str]:
    return ["{*}" + name for name in path.split("/")]


def text(node: Element, path: str) -> str:
    found = find(node, path)
    return "" if found is None else (found.text or "").strip()


def number(node: Element, path: str) -> float | None:
    """Return the number at that path. Raises ValueError, naming the element and its line."""
    content = text(node, path)
    if not content:
        return None
    try:
        value = float(content)
    except ValueError:
        raise ValueError(f"line {node.sourceline}: {path} of {name_of(node)} is {content!r}, not a number") from None
    return value if math.isfinite(value) else None


def time(node: Element, content: str | None, default: int) -> int:
    """Parse a time. Raises ValueError, naming the line."""
    try:
        return parse_time(content) if content else default
    except ValueError as error:
        raise ValueError(f"line {node.sourceline}: {error}") from None
