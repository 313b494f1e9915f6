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
    """Indented as it stands in a file.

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
        for item in value if type(value) is list else (value,):
            kind = type(item)
            if kind is dict:
                own = item.get("publicID")
                parts.append(f'{indent}<{name} publicID="{_attribute(own)}">\n' if own else f"{indent}<{name}>\n")
                _add_fields(parts, item, indent + "  ")
                parts.append(f"{indent}</{name}>\n")
            elif kind is StreamID:
                parts.append(f"{indent}<{name}{_codes(item)}/>\n")
            elif isinstance(item, float):
                parts.append(f"{indent}<{name}>{item:.10g}</{name}>\n")
            elif name != "publicID":
                parts.append(f"{indent}<{name}>{str(item).lower() if kind is bool else _text(str(item))}</{name}>\n")


def _text(text: str) -> str:
    return xml.printable(text).translate(_IN_TEXT) if _SPECIAL.search(text) else text


def _attribute(text: str) -> str:
    return xml.printable(text).translate(_IN_ATTRIBUTE) if _SPECIAL.search(text) else text


@lru_cache(maxsize=4096)
def _codes(stream: StreamID) -> str:
    pairs = zip(StreamID._fields, stream)
    return "".join(
        f' {code}Code="{_attribute(text)}"' for code, text in pairs if text or code in ("network", "station")
    )
