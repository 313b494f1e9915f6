"""A document of SeisComP's XML: what was read passes through, beside what is added. It is written as a stream.

ObsPy would drop the picks that belong to no event and rewrite every ID, so this is done on the XML itself.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from lxml import etree

from scmodules.errors import InputError
from scmodules.formats import xml
from scmodules.formats.catalogues import scml_elements
from scmodules.formats.catalogues.catalog import catalog_in
from scmodules.formats.catalogues.fields import fields_of, given_fields
from scmodules.formats.catalogues.objects import read_all, read_origin, read_pick
from scmodules.formats.catalogues.scml_elements import NAMESPACE, VERSION, parsed, tag
from scmodules.formats.catalogues.scml_text import object_text
from scmodules.formats.packed import read_limited
from scmodules.model import (
    Amplitude,
    Authorship,
    Event,
    Magnitude,
    Note,
    Origin,
    Pick,
    PickUpdate,
    Product,
    merged_comments,
    subject_of,
)

SECTIONS = ("pick", "amplitude", "reading", "origin", "focalMechanism", "event")
"""The kinds of object, in the order that the schema asks."""
TAIL = b"  </EventParameters>\n</seiscomp>\n"


class _Ours(NamedTuple):
    """A product, which becomes text only when it is written."""

    product: Pick | Amplitude | Origin | Event
    authorship: Authorship


_Object = _Ours | xml.Element | bytes
"""An object that was read is an element, or its text if it is one of the many that are only passed on."""


class Document:
    """The objects of one file, by kind and ID."""

    def __init__(self) -> None:
        self.source = ""
        self._objects: dict[str, dict[str | int, _Object]] = {name: {} for name in SECTIONS}
        self._attributes: Mapping[str, str] = {}
        """The attributes of the EventParameters element."""
        self._beside: list[xml.Element] = []
        """What the file had beside that element, such as an inventory."""

    @classmethod
    def from_file(cls, source: str, foreign_origins: bool = True) -> "Document":
        """Read any version of SCML. Of another format, take the P and S picks, and if wanted the preferred origins."""
        document = cls()
        content = read_limited(Path(source.removeprefix("file://")))
        if xml.is_xml(content) or not content.strip():
            root, amplitudes = scml_elements.parse_file(source, content)
            if xml.name_of(root) == "seiscomp":
                document._take(source, root, amplitudes)
                return document
        catalog = catalog_in(source, content, reviewed=False, may_lack_picks=foreign_origins)
        document.add_given([*catalog.picks, *(catalog.origins if foreign_origins else ())])
        return document

    def _take(self, source: str, root: xml.Element, texts: Mapping[xml.Element, tuple[str, bytes]]) -> None:
        if len(root) and xml.find(root, "EventParameters") is None:
            raise InputError(f"{source}: has no EventParameters, so no picks or origins")
        self.source = source
        for section in scml_elements.in_our_version(root, source).iterchildren(etree.Element):
            if section.tag != tag("EventParameters"):
                self._beside.append(section)
                continue
            self._attributes = {**self._attributes, **{str(key): str(text) for key, text in section.items()}}
            for node in section.iterchildren(etree.Element):
                public_id, content = texts.get(node) or (node.get("publicID", ""), node)
                own = self._objects.setdefault(xml.name_of(node), {})
                if public_id in own:  # both pass through, and the last one takes any update
                    own[len(own)] = own.pop(public_id)
                own[public_id] = content

    def picks(self) -> list[Pick]:
        """Return its picks. One with no phase hint has the phase that an arrival gives it."""
        picks = read_all(self.objects("pick"), read_pick, self.source)
        origins = () if all(pick.phase for pick in picks) else self.origins()
        phases = {arrival.pick_id: arrival.phase for origin in origins for arrival in origin.arrivals}
        return [pick if pick.phase else replace(pick, phase=phases.get(pick.id, "")) for pick in picks]

    def origins(self) -> list[Origin]:
        return read_all(self.objects("origin"), read_origin, self.source)

    def has_magnitudes(self) -> bool:
        return any(xml.find(origin, "magnitude") is not None for origin in self.objects("origin"))

    def objects(self, kind: str) -> list[xml.Element]:
        """Return the objects of one kind as elements, to be read."""
        own = self._objects.get(kind, {}).values()
        made = iter(parsed(_text(kind, each) for each in own if isinstance(each, _Ours | bytes)))
        return [next(made) if isinstance(each, _Ours | bytes) else each for each in own]

    def add(self, products: Iterable[Product], authorship: Authorship) -> None:
        """Add new objects, each in place of any of its ID, and apply updates and notes to those that are here."""
        for product in products:
            if isinstance(product, PickUpdate | Note | Magnitude):
                self._update(product, authorship)
            elif isinstance(product, Pick | Amplitude | Origin | Event):
                self._objects[_kind_of(product)][product.id] = _Ours(product, authorship)

    def add_made(self, made: Mapping[str, Iterable[Product]], authorships: Mapping[str, Authorship]) -> None:
        """Add products by module. Those under any other name are the user's, and keep their own authors."""
        for name, products in made.items():
            for product in products:
                own = Authorship(product.author, product.agency) if isinstance(product, Pick) else Authorship("")
                self.add([product], authorships.get(name, own))

    def add_given(self, given: list[Pick | Origin]) -> None:
        """Add other authors' objects, from another format."""
        nodes = parsed(object_text(_kind_of(each), each.id, given_fields(each)).encode() for each in given)
        for each, node in zip(given, nodes):
            self._objects[_kind_of(each)][node.get("publicID", "")] = node

    def _update(self, change: PickUpdate | Note | Magnitude, authorship: Authorship) -> None:
        kind = "origin" if isinstance(change, Magnitude) or (isinstance(change, Note) and change.on_origin) else "pick"
        target = self._objects[kind][subject_of(change)]
        assert not isinstance(target, bytes)
        if not isinstance(target, _Ours):
            [node] = parsed([object_text(kind, change.id, fields_of(change, authorship, change.creation_ns)).encode()])
            scml_elements.update(target, node)
            return
        product = target.product
        if isinstance(change, Note):
            product = replace(product, comments=merged_comments(product.comments, change.comments))
        elif isinstance(change, PickUpdate) and isinstance(product, Pick):
            product = change.applied_to(product)
        elif isinstance(change, Magnitude) and isinstance(product, Origin):
            product = replace(product, magnitudes=(*(e for e in product.magnitudes if e.id != change.id), change))
        self._objects[kind][product.id] = _Ours(product, target.authorship)

    def head(self) -> bytes:
        """Return what stands in the file before the objects. `TAIL` stands after them."""
        parts = [xml.DECLARATION, f'<seiscomp xmlns="{NAMESPACE}" version="{VERSION}">\n'.encode()]
        parts += (xml.element_text(section, NAMESPACE, level=1) for section in self._beside)
        parts.append(b"  %s\n" % xml.start_tag("EventParameters", self._attributes))
        return b"".join(parts)

    def section(self, kind: str) -> Iterator[bytes]:
        """Yield the text of each object of one kind."""
        return (_text(kind, each) for each in self._objects[kind].values())

    def chunks(self) -> Iterator[bytes]:
        """Yield the whole file, an object at a time."""
        yield self.head()
        for kind in self._objects:
            yield from self.section(kind)
        yield TAIL

    def to_bytes(self) -> bytes:
        return b"".join(self.chunks())


def _kind_of(product: Product) -> str:
    name = type(product).__name__
    return name[0].lower() + name[1:]


def _text(kind: str, content: _Object) -> bytes:
    """Return an object's text. Our creation times are data times, so the same input gives the same file."""
    if isinstance(content, _Ours):
        product, authorship = content
        return object_text(kind, product.id, fields_of(product, authorship, product.creation_ns)).encode()
    return content if isinstance(content, bytes) else xml.element_text(content, NAMESPACE, level=2)


def bare_origin(origin: Origin, authorship: Authorship, stamp_ns: int, most_bytes: int) -> bytes:
    """Return it in the form that SeisComP's External locator reads. If need be, the arrivals lose details to fit."""
    fields = fields_of(origin, authorship, stamp_ns)
    for spared in ("", "azimuth", "backazimuthResidual", "distance", "horizontalSlownessUsed", "timeResidual"):
        for arrival in fields["arrival"]:
            arrival.pop(spared, None)
        root = scml_elements.empty_root()
        root.extend(parsed([object_text("Origin", origin.id, fields).encode()]))
        content = etree.tostring(root, xml_declaration=True, encoding="UTF-8")
        if len(content) <= most_bytes:
            return content
    raise InputError(f"an origin with {len(origin.arrivals)} arrivals is too large for SeisComP's External locator")
