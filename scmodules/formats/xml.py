"""Reading XML from users: no entities, no network, and errors that name the file."""

import gzip
import math
import sys
import zlib
from pathlib import Path

from lxml import etree

from scmodules.errors import InputError
from scmodules.times import parse_time

Element = etree._Element


def read_xml(source: str) -> Element:
    """The root of a file, which may be gzipped; `-` is standard input."""
    try:
        content = sys.stdin.buffer.read() if source == "-" else Path(source.removeprefix("file://")).read_bytes()
        if content.startswith(b"\x1f\x8b"):
            content = gzip.decompress(content)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{source}: {getattr(error, 'strerror', None) or error}") from None
    if not content.strip():
        raise InputError(f"{source}: the file is empty")
    parser = etree.XMLParser(resolve_entities=False, no_network=True, remove_blank_text=True, remove_comments=True)
    try:
        root = etree.fromstring(content.lstrip(b" \t\r\n"), parser)
    except etree.XMLSyntaxError as error:
        raise InputError(f"{source}: not well-formed XML: {error.msg}") from None
    if next(root.iter(etree.Entity), None) is not None:
        raise InputError(f"{source}: XML entities are not expanded; write their text out")
    return root


def name_of(node: Element) -> str:
    return etree.QName(node).localname


def children(node: Element, name: str) -> list[Element]:
    """By name, in any namespace, since each schema version has its own."""
    return list(node.iterchildren("{*}" + name))


def find(node: Element, path: str) -> Element | None:
    found: Element | None = node
    for name in path.split("/"):
        found = None if found is None else next(found.iterchildren("{*}" + name), None)
    return found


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
