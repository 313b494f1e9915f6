"""Reading XML from users: no entities, no network, and errors that name the file."""

import math
import re
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, cast

from lxml import etree

from scmodules.errors import InputError
from scmodules.formats.packed import read_limited
from scmodules.times import parse_time

Element = etree._Element
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def read_xml(source: str) -> Element:
    """The root of a file, which may be gzipped; `-` is standard input."""
    return parse_xml(source, read_limited(Path(source.removeprefix("file://"))))


def is_xml(content: bytes) -> bool:
    return content[:1000].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<")


def parse_xml(source: str, content: bytes) -> Element:
    if not content.strip():
        raise InputError(f"{source}: the file is empty")
    parser = etree.XMLParser(resolve_entities=False, no_network=True, remove_blank_text=True, remove_comments=True)
    try:
        root = etree.fromstring(content.lstrip(b" \t\r\n"), parser)
    except etree.XMLSyntaxError as error:
        raise InputError(f"{source}: not well-formed XML: {error.msg}") from None
    declared: Any = root.getroottree().docinfo.internalDTD
    if next(root.iter(etree.Entity), None) is not None or (declared is not None and declared.entities()):
        raise InputError(f"{source}: XML entities are not expanded; write their text out")
    return root


def is_well_formed(*parts: bytes) -> bool:
    """Without building a tree."""
    parser = etree.XMLParser(target=_Nothing(), resolve_entities=False, no_network=True)  # type: ignore[arg-type]
    try:
        for part in parts:
            for start in range(0, len(part), 2**20):
                parser.feed(part[start : start + 2**20])
        parser.close()
    except etree.XMLSyntaxError:
        return False
    return True


class _Nothing:
    def close(self) -> None:
        pass


def printable(text: str) -> str:
    """Without the characters that XML cannot hold."""
    return _NOT_XML.sub("\ufffd", text)


def body(content: bytes) -> bytes:
    """Of a document that we wrote: its lines without the declaration and the two outer elements."""
    return b"".join(content.splitlines(keepends=True)[3:-2])


def name_of(node: Element) -> str:
    return _name(node.tag)


@lru_cache(maxsize=1024)
def _name(tag: str) -> str:
    return tag.rpartition("}")[2]


def child_list(node: Element) -> list[Element]:
    """A slice costs half of what iterating does."""
    return cast("list[Element]", cast(Any, node)[:])


def named_children(node: Element) -> list[tuple[str, Element]]:
    """Where most of them are wanted, this is far quicker than a search for each."""
    return [(_name(tag), child) for child in child_list(node) if type(tag := child.tag) is str]


def texts(node: Element | None) -> dict[str, str]:
    """Of its children, by name. Of two with one name, the first holds."""
    found = [] if node is None else named_children(node)
    return {name: (child.text or "").strip() for name, child in reversed(found)}


def children(node: Element, name: str) -> list[Element]:
    """By name, in any namespace, since each schema version has its own."""
    return list(node.iterchildren("{*}" + name))


def find(node: Element, path: str) -> Element | None:
    for tag in _tags(path):
        if (child := next(node.iterchildren(tag), None)) is None:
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
    """Raises ValueError, naming the element and its line."""
    if not (content := text(node, path)):
        return None
    try:
        value = float(content)
    except ValueError:
        raise ValueError(f"line {node.sourceline}: {path} of {name_of(node)} is {content!r}, not a number") from None
    return value if math.isfinite(value) else None


def time(node: Element, content: str | None, default: int) -> int:
    """Raises ValueError, naming the line."""
    try:
        return parse_time(content) if content else default
    except ValueError as error:
        raise ValueError(f"line {node.sourceline}: {error}") from None
