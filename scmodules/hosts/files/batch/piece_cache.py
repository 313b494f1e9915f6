"""Finished pieces, kept on disk as JSON so that a run can resume."""

import json
import zlib
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, get_args
from urllib.parse import quote

from pydantic import TypeAdapter

from scmodules.errors import InputError
from scmodules.formats.files import write_atomically
from scmodules.hosts.files.batch.pieces import PieceResult
from scmodules.model import Product, RefusedGroup, StreamID
from scmodules.streams.counters import CounterValues
from scmodules.times import to_datetime

_KINDS = {kind.__name__: kind for kind in get_args(Product)}


class PieceKey(NamedTuple):
    """Which piece of a run."""

    day_ns: int
    stage: str
    sensor: StreamID | None


@cache
def _adapter(kind: str) -> TypeAdapter[Any]:
    return TypeAdapter(_KINDS[kind])


class PiecesInMemory:
    """For a run that may write no file, and so cannot resume."""

    def __init__(self) -> None:
        self._pieces: dict[PieceKey, PieceResult] = {}

    def has(self, key: PieceKey, digest: str) -> bool:
        return False

    def put(self, key: PieceKey, digest: str, outcome: PieceResult) -> None:
        self._pieces[key] = outcome

    def get(self, key: PieceKey, digest: str) -> PieceResult:
        return self._pieces[key]


class PieceCache:
    """A file's first line has the digest of all that went into it, and a checksum of the rest."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def _path(self, key: PieceKey) -> Path:
        name = f"{key.stage}.{key.sensor}" if key.sensor else key.stage
        return self._folder / str(to_datetime(key.day_ns).date()) / f"{quote(name, safe='')}.json"

    def _body(self, key: PieceKey, digest: str) -> bytes | None:
        """Return None unless the piece is there, is whole, and was made from what has that digest."""
        try:
            header, _, body = self._path(key).read_bytes().partition(b"\n")
            return body if json.loads(header) == [digest, zlib.crc32(body)] else None
        except (OSError, ValueError):
            return None

    def has(self, key: PieceKey, digest: str) -> bool:
        return self._body(key, digest) is not None

    def put(self, key: PieceKey, digest: str, outcome: PieceResult) -> None:
        made = {
            name: [
                (type(each).__name__, _adapter(type(each).__name__).dump_python(each, warnings=False)) for each in own
            ]
            for name, own in outcome.made.items()
        }
        content = {"made": made, "counts": outcome.counts, "lines": outcome.lines, "refused": outcome.refused}
        body = json.dumps(content).encode()
        write_atomically(self._path(key), [json.dumps([digest, zlib.crc32(body)]).encode(), b"\n", body])

    def get(self, key: PieceKey, digest: str) -> PieceResult:
        body = self._body(key, digest)
        if body is None:
            raise InputError(f"{self._path(key)}: was changed or removed during the run; run again")
        content = json.loads(body)
        return PieceResult(
            {
                name: [_adapter(kind).validate_python(each) for kind, each in own]
                for name, own in content["made"].items()
            },
            {name: CounterValues(*counts) for name, counts in content["counts"].items()},
            [(level, text) for level, text in content["lines"]],
            TypeAdapter(list[RefusedGroup]).validate_python(content["refused"]) if content["refused"] else [],
        )
