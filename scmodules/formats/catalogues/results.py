"""The files that `scmodules run` leaves. They are written a day at a time, so years need no more memory than a day."""

import tempfile
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO

from scmodules.errors import InputError
from scmodules.formats import xml
from scmodules.formats.catalogues import tables
from scmodules.formats.catalogues.fields import fields_of
from scmodules.formats.catalogues.quakeml import to_quakeml
from scmodules.formats.catalogues.scml import Document
from scmodules.formats.catalogues.scml_text import object_text
from scmodules.formats.files import write_atomically
from scmodules.model import Amplitude, Authorship, Origin, Pick, Product, current_picks

Made = Mapping[str, Sequence[Product]]
"""By module."""
_SECTIONS = ("pick", "amplitude", "origin", "event")
"""In the order that the schema asks."""


class ResultFiles:
    """The catalogue and its tables. They grow in temporary files, and `finish` puts them in place."""

    def __init__(self, folder: Path, authorships: Mapping[str, Authorship]) -> None:
        self._folder, self._authorships = folder, authorships
        self._spools: dict[str, IO[bytes]] = defaultdict(lambda: tempfile.TemporaryFile(dir=folder))  # noqa: SIM115
        self._exposures: dict[str, float] = {}

    def add_day(self, made: Made, beside: Made, origins: Sequence[Origin]) -> None:
        """`beside` has the picks of other days that its origins use; `origins` all those that use its picks."""
        document = Document()
        for name, products in made.items():
            document.add(products, self._authorships[name])
        for section in _SECTIONS:
            self._spool(section, document.section(section))
        for name, products in beside.items():
            document.add(products, self._authorships[name])
        self._spool("quakeml", xml.body(to_quakeml(document)))
        products = [product for own in made.values() for product in own]
        for name, table in (
            ("picks", tables.picks_csv(current_picks(products), origins)),
            ("events", tables.events_csv([each for each in products if isinstance(each, Origin)])),
            ("impulses", tables.impulses_csv(made.get("scimpulse", ()), self._exposures)),
        ):
            self._spool(name, table.partition(b"\n")[2])

    def _spool(self, name: str, content: bytes) -> None:
        try:
            self._spools[name].write(content)
        except OSError as error:
            raise InputError(f"{self._folder}: cannot be written: {error.strerror}") from None

    def finish(self) -> None:
        frames = {
            "catalog.xml": (*_frame(Document().to_bytes()), _SECTIONS),
            "catalog.quakeml": (*_frame(to_quakeml(Document())), ("quakeml",)),
            "picks.csv": (tables.picks_csv([], []), b"", ("picks",)),
            "events.csv": (tables.events_csv([]), b"", ("events",)),
            "impulses.csv": (tables.impulses_csv([]), b"", ("impulses",)),
        }
        for name, frame in frames.items():
            write_atomically(self._folder / name, self._chunks(*frame))

    def _chunks(self, head: bytes, tail: bytes, spools: Sequence[str]) -> Iterator[bytes]:
        yield head
        for name in spools:
            with self._spools[name] as spool:
                spool.seek(0)
                while chunk := spool.read(2**20):
                    yield chunk
        yield tail


def scml_in_chunks(products: Sequence[Pick | Amplitude], authorship: Authorship) -> Iterator[bytes]:
    """The file that a `Document` would give, without ever holding its whole tree."""
    head, tail = _frame(Document().to_bytes())
    yield head
    for section, kind in (("pick", Pick), ("amplitude", Amplitude)):
        for each in (each for each in products if isinstance(each, kind)):
            yield object_text(section, each.id, fields_of(each, authorship, each.made_ns)).encode()
    yield tail


def _frame(empty: bytes) -> tuple[bytes, bytes]:
    """What stands before and after the body, from a document whose second element is empty."""
    declaration, root, inner, end = empty.splitlines(keepends=True)
    name = inner.strip(b" </>\n").split()[0]
    return declaration + root + inner.replace(b"/>", b">"), b"  </" + name + b">\n" + end
