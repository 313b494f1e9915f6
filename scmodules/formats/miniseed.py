"""miniSEED 2 and 3: the one adapter around pymseed."""

import mmap
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
import pymseed
from pymseed import clibmseed, ffi

from scmodules.model import Array, Record, StreamID

Bytes = bytes | mmap.mmap

CORRUPT = "corrupt or truncated records"
_HEADER = re.compile(rb"[0-9 \0]{6}[DRQM][ \0]|MS\x03")
_SAMPLE_TYPES: dict[bytes, np.dtype[Any]] = {
    b"i": np.dtype(np.int32),
    b"f": np.dtype(np.float32),
    b"d": np.dtype(np.float64),
}
_MOST_BAD_HEADERS = 1000
_LAST_NS = 2**62


@lru_cache(maxsize=16_384)
def _stream(source_id: bytes) -> StreamID:
    network, station, location, channel = pymseed.sourceid2nslc(source_id.decode())
    if not (network + station + location + channel).isprintable():
        raise ValueError("unprintable codes")
    return StreamID.from_codes(network, station, location, channel.replace("_", ""))


def scan(content: Bytes, faults: Counter[str]) -> Iterator[tuple[StreamID, float, int, int, int]]:
    """The stream, rate, start time, sample count and offset of each record. What is skipped is counted in `faults`."""
    offset = bad = 0
    with _Parser(content) as parser:
        while offset < len(content) and bad < _MOST_BAD_HEADERS:
            try:
                record = parser.parse(offset, 0)
                stream = _stream(ffi.string(record.sid))
            except ValueError:
                faults[CORRUPT] += not bad
                following = _HEADER.search(content, offset + 1)
                offset, bad = following.start() if following else len(content), bad + 1
                continue
            rate_hz, start_ns, samples, length = record.samprate, record.starttime, record.samplecnt, record.reclen
            rate_hz = -1 / rate_hz if rate_hz < 0 else rate_hz  # a negative rate is a period
            if samples and 0 < rate_hz < 1e8 and abs(start_ns) < _LAST_NS and record.encoding != 0:
                yield stream, rate_hz, start_ns, samples, offset
            else:
                faults["log or empty records"] += 1
            offset, bad = offset + length, 0


def decode(content: Bytes, offsets: Sequence[int], counts: Sequence[int]) -> Array | None:
    """The samples of those records, end to end. None if any of them is damaged."""
    with _Parser(content) as parser:
        chunks: list[tuple[bytes, bytes]] = []
        for offset, count in zip(offsets, counts):
            try:
                record = parser.parse(offset, clibmseed.MSF_UNPACKDATA)
            except ValueError:
                return None
            kind = record.sampletype
            if record.numsamples != count or kind not in _SAMPLE_TYPES:
                return None
            chunks.append((kind, ffi.buffer(record.datasamples, count * _SAMPLE_TYPES[kind].itemsize)[:]))
        # Steim data that fail their own check are only a warning to libmseed.
        if any("integrity" in message for message in pymseed.get_error_messages()):
            return None
    runs = groupby(chunks, key=itemgetter(0))
    with np.errstate(invalid="ignore"):
        return np.concatenate(
            [np.frombuffer(b"".join(map(itemgetter(1), run)), _SAMPLE_TYPES[kind]) for kind, run in runs],
            dtype=np.float64,
        )


class _Parser:
    """libmseed's record parser, called directly: pymseed's own wrapper costs five times as much a record."""

    def __init__(self, content: Bytes) -> None:
        pymseed.clear_error_messages()
        self._buffer, self._size = ffi.from_buffer(content), len(content)
        self._record = ffi.new("MS3Record **")
        self._flags = clibmseed.MSF_VALIDATECRC | clibmseed.MSF_ATENDOFFILE

    def parse(self, offset: int, flags: int) -> Any:
        """The result is good until the next call. Raises ValueError."""
        left = self._size - offset
        if left <= 0 or clibmseed.msr3_parse(self._buffer + offset, left, self._record, self._flags | flags, 0):
            raise ValueError("no record here")
        return self._record[0]

    def __enter__(self) -> "_Parser":
        return self

    def __exit__(self, *_: object) -> None:
        clibmseed.msr3_free(self._record)
        ffi.release(self._buffer)


def encode(record: Record, version: int = 2) -> Iterator[bytes]:
    """In records of 512 bytes, or 4096 for miniSEED 3: Steim-2 for integers, else doubles."""
    header = pymseed.MS3Record()
    header.sourceid = pymseed.nslc2sourceid(*record.stream)
    header.formatversion, header.reclen = version, 512 if version == 2 else 4096
    header.starttime, header.samprate = record.start_ns, record.rate_hz
    if np.issubdtype(record.samples.dtype, np.integer):
        header.encoding = pymseed.DataEncoding.STEIM2
        yield from header.generate(np.ascontiguousarray(record.samples, np.int32), "i")
    else:
        header.encoding = pymseed.DataEncoding.FLOAT64
        yield from header.generate(np.ascontiguousarray(record.samples, np.float64), "d")


def write_records(path: Path, records: Iterable[Record]) -> None:
    path.write_bytes(b"".join(packed for record in records for packed in encode(record)))
