"""Objects as the text of SCML. That is many times faster than building their trees, and can be streamed."""

import re
from functools import lru_cache

from scmodules.formats import xml
from scmodules.formats.catalogues.fields import Fields
from scmodules.model import StreamID

_SPECIAL = re.compile("[^ -!#-%'-;=?-~]")
_IN_TEXT = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;"})
_IN_ATTRIBUTE = _IN_TEXT | str.maketrans({'"': "&quot;", "\n": "&#10;", "\t": "&#9;"})


def object_text(name: str, public_id: str, fields: Fields) -> str:
    """Return an object's XML, indented as it stands in a file.

    >>> print(object_text("pick", "a&b", {"time": {"uncertainty": 0.5}, "comment": [{"text": "<"}]}), end="")
        <pick publicID="a&amp;b">
          <time>
            <uncertainty>0.5</uncertainty>
          </time>
          <comment>
            <text>&lt;</text>
          </comment>
        </pick>
    """
    parts = [f'    <{name} publicID="{_attribute(public_id)}">\n']
    _add_fields(parts, fields, "      ")
    return f"{''.join(parts)}    </{name}>\n"


def _add_fields(parts: list[str], fields: Fields, indent: str) -> None:
    for name, value in fields.items():
        kind = type(value)
        if kind is str:
            if name != "publicID":
                parts.append(f"{indent}<{name}>{_text(value) if _SPECIAL.search(value) else value}</{name}>\n")
        elif kind is dict:
            own = value.get("publicID")
            parts.append(f'{indent}<{name} publicID="{_attribute(own)}">\n' if own else f"{indent}<{name}>\n")
            _add_fields(parts, value, indent + "  ")
            parts.append(f"{indent}</{name}>\n")
        elif isinstance(value, float):
            parts.append(f"{indent}<{name}>{value:.10g}</{name}>\n")
        elif kind is list:
            for item in value:
                _add_fields(parts, {name: item}, indent)
        elif kind is StreamID:
            parts.append(f"{indent}<{name}{_codes(value)}/>\n")
        else:  # a time, a whole number or a flag
            parts.append(f"{indent}<{name}>{str(value).lower() if kind is bool else str(value)}</{name}>\n")


def _text(text: str) -> str:
    return xml.printable(text).translate(_IN_TEXT)


def _attribute(text: str) -> str:
    return xml.printable(text).translate(_IN_ATTRIBUTE) if _SPECIAL.search(text) else text


@lru_cache(maxsize=4096)
def _codes(stream: StreamID) -> str:
    pairs = zip(StreamID._fields, stream)
    return "".join(
        f' {code}Code="{_attribute(text)}"' for code, text in pairs if text or code in ("network", "station")
    )
