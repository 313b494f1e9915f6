"""Finished pieces, kept on disk as JSON so that a run can resume."""

import json
from functools import cache
from pathlib import Path
from typing import Any, get_args
from urllib.parse import quote

from pydantic import TypeAdapter

from scmodules.formats.files import write_atomically
from scmodules.hosts.files.batch.pieces import PieceResult
from scmodules.model import Product
from scmodules.streams.counters import CounterValues
from scmodules.times import to_datetime

_KINDS = {kind.__name__: kind for kind in get_args(Product)}

PieceKey = tuple[int, str]
"""A piece's day and name."""


@cache
def _adapter(kind: str) -> TypeAdapter[Any]:
    return TypeAdapter(_KINDS[kind])


class PiecesInMemory:
    """For a run that may write no file, and so cannot resume."""

    def __init__(self) -> None:
        self._pieces: dict[PieceKey, PieceResult] = {}

    def has(self, place: PieceKey, digest: str) -> bool:
        return False

    def put(self, place: PieceKey, digest: str, outcome: PieceResult) -> None:
        self._pieces[place] = outcome

    def get(self, place: PieceKey) -> PieceResult:
        return self._pieces[place]


class PieceCache:
    """A file's first line is the digest of all that went into it. One that differs, or is damaged, is made again."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def _path(self, place: PieceKey) -> Path:
        return self._folder / str(to_datetime(place[0]).date()) / f"{quote(place[1], safe='')}.json"

    def has(self, place: PieceKey, digest: str) -> bool:
        try:
            stored, _, body = self._path(place).read_bytes().partition(b"\n")
            return json.loads(stored) == [digest, len(body)]
        except (OSError, ValueError):
            return False

    def put(self, place: PieceKey, digest: str, outcome: PieceResult) -> None:
        made = {
            name: [
                (type(each).__name__, _adapter(type(each).__name__).dump_python(each, warnings=False)) for each in own
            ]
            for name, own in outcome.made.items()
        }
        body = json.dumps({"made": made, "counts": outcome.counts, "lines": outcome.lines}).encode()
        write_atomically(self._path(place), [json.dumps([digest, len(body)]).encode(), b"\n", body])

    def get(self, place: PieceKey) -> PieceResult:
        content = json.loads(self._path(place).read_bytes().partition(b"\n")[2])
        return PieceResult(
            {
                name: [_adapter(kind).validate_python(each) for kind, each in own]
                for name, own in content["made"].items()
            },
            {name: CounterValues(*counts) for name, counts in content["counts"].items()},
            [(level, text) for level, text in content["lines"]],
        )
