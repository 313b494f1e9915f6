"""The page's HTML, built as a tree so that text stays text."""

from collections.abc import Iterable, Sequence
from typing import Any

from bokeh.document import Document
from bokeh.embed import components
from bokeh.resources import Resources
from lxml import etree, html

from scmodules.formats.xml import Element, printable
from scmodules.review.report.style import asset

POLICY = "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; img-src data: blob:"
"""With this policy the browser itself refuses any request."""


def tag(name: str, /, *content: Element | str, **attributes: str) -> Element:
    """Make an element. `kind` is the class. Text comes before any element."""
    node = etree.Element(
        name, {"class" if key == "kind" else key.replace("_", "-"): e for key, e in attributes.items()}
    )
    node.text = printable("".join(part for part in content if isinstance(part, str)))
    node.extend([part for part in content if not isinstance(part, str)])
    return node


def table(titles: Sequence[str], rows: Iterable[Sequence[object]]) -> Element:
    body = (tag("tr", *(tag("td", str(cell)) for cell in row)) for row in rows)
    return tag("div", tag("table", tag("tr", *(tag("th", title) for title in titles)), *body), kind="scroll")


class Page:
    """HTML with places for Bokeh's figures and widgets, which can all act on each other."""

    def __init__(self) -> None:
        self.document = Document()
        self._places: list[tuple[Element, Any]] = []

    def place(self, model: Any, **attributes: str) -> Element:
        node = tag("div", **attributes)
        self._places.append((node, model))
        return node

    def to_bytes(self, title: str, body: Sequence[Element]) -> bytes:
        scripts: list[Element] = []
        if self._places:
            with self.document.models.freeze():  # each root would have all the others searched again
                for _, model in self._places:
                    self.document.add_root(model)
            start, divisions = components([model for _, model in self._places], wrap_script=False)
            for (node, _), division in zip(self._places, divisions):
                node.append(html.fragment_fromstring(division))
            library = Resources("inline", log_level="warn", components=["bokeh", "bokeh-widgets"])
            scripts = [_script(code) for code in (*library.js_raw, start)]
        head = tag(
            "head",
            tag("meta", charset="utf-8"),
            tag("meta", http_equiv="Content-Security-Policy", content=POLICY),
            tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
            tag("link", rel="icon", href="data:,"),
            tag("title", title),
            tag("style", asset("page.css")),
        )
        page = tag("html", head, tag("body", *body, *scripts), lang="en")
        return etree.tostring(page, method="html", encoding="utf-8", doctype="<!DOCTYPE html>")


def _script(code: str) -> Element:
    """Make a script element. Bokeh has escaped the data in it."""
    (node := etree.Element("script")).text = code
    return node
