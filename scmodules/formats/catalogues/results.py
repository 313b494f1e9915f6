"""The files that `scmodules run` leaves. They are written a day at a time, so years need no more memory than a day."""

import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO

from scmodules.errors import InputError
from scmodules.formats.catalogues import quakeml, scml, tables
from scmodules.formats.catalogues.scml import Document
from scmodules.formats.files import write_atomically
from scmodules.model import Authorship, Origin, Product, RefusedGroup, current_picks

Made = Mapping[str, Sequence[Product]]
"""By module."""


class ResultFiles:
    """The catalogue and its tables. They grow in temporary files, and `finish` puts them in place."""

    def __init__(self, folder: Path, authorships: Mapping[str, Authorship]) -> None:
        self._folder = folder
        self._authorships = authorships
        self._spools: dict[str, IO[bytes]] = defaultdict(lambda: tempfile.TemporaryFile(dir=folder))  # noqa: SIM115
        self._exposures: dict[str, float] = {}

    def add_day(self, made: Made, beside: Made, origins: Sequence[Origin], refused: Sequence[RefusedGroup]) -> None:
        """Add one day's products.

        `beside` has the picks of other days that its origins use; `origins` all those that use its picks.
        """
        document = Document()
        document.add_made(made, self._authorships)
        for section in scml.SECTIONS:
            self._spool(section, document.section(section))
        document.add_made(beside, self._authorships)
        self._spool("quakeml", quakeml.event_texts(document))
        products = [product for own in made.values() for product in own]
        for name, table in (
            ("picks", tables.picks_csv(current_picks(products), origins)),
            ("events", tables.events_csv([each for each in products if isinstance(each, Origin)])),
            ("impulses", tables.impulses_csv(products, self._exposures)),
            ("refused", tables.refused_csv(refused)),
        ):
            self._spool(name, [table.partition(b"\n")[2]])

    def _spool(self, name: str, chunks: Iterable[bytes]) -> None:
        try:
            self._spools[name].writelines(chunks)
        except OSError as error:
            raise InputError(f"{self._folder}: cannot be written: {error.strerror}") from None

    def finish(self) -> None:
        frames = {
            "catalog.xml": (Document().head(), scml.TAIL, scml.SECTIONS),
            "catalog.quakeml": (quakeml.HEAD, quakeml.TAIL, ("quakeml",)),
            "picks.csv": (tables.picks_csv([], []), b"", ("picks",)),
            "events.csv": (tables.events_csv([]), b"", ("events",)),
            "impulses.csv": (tables.impulses_csv([]), b"", ("impulses",)),
            "refused.csv": (tables.refused_csv([]), b"", ("refused",)),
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
