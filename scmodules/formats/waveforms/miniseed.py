"""miniSEED 2 and 3: the one adapter around pymseed. `headers` is a short cut for indexing plain records."""

import mmap
import re
import threading
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pymseed
from pymseed import clibmseed, ffi

from scmodules.formats.waveforms.headers import plain_headers, with_valid_ticks
from scmodules.model import Array, Record, StreamID
from scmodules.times import SECOND

Bytes = bytes | mmap.mmap

CORRUPT = "corrupt or truncated records"
_HEADER = re.compile(rb"[0-9 \0]{6}[DRQM][ \0]|MS\x03")
_NO_DATA = re.compile(rb"\d{6}[VAST][ *].*|[\d \0\r\n]*", re.DOTALL)
"""The control headers of a full SEED volume, or blank records."""
_LONGEST_RECORD = 2**16
_SAMPLE_TYPES: dict[bytes, np.dtype[Any]] = {
    b"i": np.dtype(np.int32),
    b"f": np.dtype(np.float32),
    b"d": np.dtype(np.float64),
}
_MOST_BAD_HEADERS = 1000
_THREAD = threading.local()
_LAST_NS = 2**62
_CHUNK_BYTES = 2**22
_DECODED_ROW_S = 5.0
ROW = np.dtype(
    [
        ("start_ns", "i8"),
        ("offset", "i8"),
        *((name, "i4") for name in ("kind", "file", "samples", "length")),
        ("version", "u1"),
        ("calibration", "?"),
    ]
)


@lru_cache(maxsize=16_384)
def _stream(source_id: bytes) -> StreamID:
    network, station, location, channel = pymseed.sourceid2nslc(source_id.decode())
    if not (network + station + location + channel).isprintable():
        raise ValueError("unprintable codes")
    return StreamID.from_codes(network, station, location, channel.replace("_", ""))


class Index:
    """The records of any number of files."""

    def __init__(self) -> None:
        self.kinds: dict[tuple[StreamID, float], int] = {}
        """A number for each stream and rate."""
        self.parts: list[Array] = []
        """Rows of `ROW`."""

    def add(self, content: Bytes, file: int, faults: Counter[str]) -> int:
        """Return how many records it has. What is skipped is counted in `faults`."""
        offset = 0
        before = len(self.parts)
        with _Parser(content) as parser:
            while offset < len(content):
                rows, offset = self._at_once(parser, content, offset) or self._one_by_one(
                    parser, content, offset, faults
                )
                rows["file"] = file
                self.parts.append(rows)
                if isinstance(content, mmap.mmap) and hasattr(mmap, "MADV_DONTNEED"):
                    content.madvise(mmap.MADV_DONTNEED)  # or a large file would pass for memory in use
        return sum(map(len, self.parts[before:]))

    def add_decoded(self, record: Record, file: int) -> None:
        """Index samples that are in memory already. Their rows' offsets count samples."""
        step = max(round(_DECODED_ROW_S * record.rate_hz), 1)
        rows = np.zeros(-(-len(record.samples) // step), ROW)
        rows["offset"] = np.arange(0, len(record.samples), step)
        rows["start_ns"] = record.start_ns + np.rint(rows["offset"] * (SECOND / record.rate_hz)).astype(np.int64)
        rows["samples"] = np.minimum(len(record.samples) - rows["offset"], step)
        rows["file"] = file
        rows["kind"] = self.kinds.setdefault((record.stream, record.rate_hz), len(self.kinds))
        self.parts.append(rows)

    def _at_once(self, parser: "_Parser", content: Bytes, offset: int) -> tuple[Array, int] | None:
        try:
            record = parser.parse(offset)
            length = record.reclen
            chunk = np.frombuffer(content, np.int8)[offset : offset + _CHUNK_BYTES]
            if record.formatversion != 2 or not (found := plain_headers(chunk, length)):
                return None
            firsts, numbers = _distinct(found[1])
            kinds = [self._kind(parser.parse(offset + first * length)) for first in firsts.tolist()]
        except ValueError:
            return None
        if None in kinds:
            return None
        rows = np.empty(len(numbers), ROW)
        for name, column in (found[0] | {"kind": np.array(kinds)[numbers], "length": length}).items():
            rows[name] = column
        rows["offset"] = offset + length * np.arange(len(rows))
        return rows, offset + len(chunk)

    def _one_by_one(self, parser: "_Parser", content: Bytes, offset: int, faults: Counter[str]) -> tuple[Array, int]:
        rows = []
        bad = 0
        end = min(offset + _CHUNK_BYTES, len(content))
        while offset < end:
            try:
                record = parser.parse(offset)
                kind = self._kind(record)
            except ValueError:
                following = _HEADER.search(content, offset + 1) if bad < _MOST_BAD_HEADERS else None
                next_offset = following.start() if following else len(content)
                if not (bad or _NO_DATA.fullmatch(content[offset : min(next_offset, offset + _LONGEST_RECORD)])):
                    faults[CORRUPT] += 1
                offset = next_offset
                bad = bad + 1
                continue
            if kind is None:
                faults["log or empty records"] += 1
            else:
                start_ns = record.starttime + parser.carried_ns
                is_calibration = record.flags & 1
                rows.append(
                    (start_ns, offset, kind, 0, record.samplecnt, record.reclen, record.pubversion, is_calibration)
                )
            offset = offset + record.reclen
            bad = 0
        return np.array(rows, ROW), offset

    def _kind(self, record: Any) -> int | None:
        """Return the number of a record's stream and rate, or None if it holds no samples. Raises ValueError."""
        stream = _stream(ffi.string(record.sid))
        rate_hz = record.samprate
        rate_hz = -1 / rate_hz if rate_hz < 0 else rate_hz  # a negative rate is a period
        usable = 0 < record.samplecnt < 2**31 and 1e-6 < rate_hz < 1e8 and abs(record.starttime) < _LAST_NS
        return self.kinds.setdefault((stream, rate_hz), len(self.kinds)) if usable and record.encoding else None


def _distinct(keys: Array) -> tuple[Array, Array]:
    """Return the first place of each, and each one's number among those. Numbers sort faster than bytes do."""
    halves = keys.view(np.uint64).reshape(-1, 2)
    _, firsts, numbers = np.unique(halves[:, 0] * np.uint64(0x9E3779B97F4A7C15) + halves[:, 1], True, True)
    if (halves.take(firsts[numbers], axis=0) != halves).any():
        _, firsts, numbers = np.unique(keys, True, True)
    return firsts, numbers


def _clear_messages() -> None:
    """Clear libmseed's messages. libmseed keeps its messages for each thread, and only in one that has been set up.

    Dask's have not.
    """
    if not hasattr(_THREAD, "ready"):
        pymseed.configure_logging()
        _THREAD.ready = True
    pymseed.clear_error_messages()


def _gathered(content: Bytes, offsets: Array, lengths: Array) -> bytes:
    """Return those records end to end. Neighbours in the file are copied as one."""
    ends = offsets + lengths
    breaks = np.flatnonzero(offsets[1:] != ends[:-1])
    starts = [int(offsets[0]), *offsets[breaks + 1].tolist()]
    packed = b"".join([content[start:end] for start, end in zip(starts, [*ends[breaks].tolist(), int(ends[-1])])])
    return with_valid_ticks(packed)[0] if len(offsets) == 1 else packed


def decode(content: Bytes, rows: Array) -> Array | None:
    """Return the samples of records that follow on from each other.

    None if any is damaged, or their encodings differ.
    """
    packed = _gathered(content, rows["offset"], rows["length"])
    _clear_messages()
    traces = ffi.new("MS3TraceList **")
    try:
        flags = clibmseed.MSF_UNPACKDATA | clibmseed.MSF_VALIDATECRC | clibmseed.MSF_ATENDOFFILE
        read = clibmseed.mstl3_readbuffer(traces, packed, len(packed), 0, flags, ffi.NULL, 0)
        # Steim data that fail their own check are only a warning to libmseed.
        if read != len(rows) or any("integrity" in message for message in pymseed.get_error_messages()):
            return None
        segment = traces[0].traces.next[0].first
        if segment.numsamples != rows["samples"].sum() or (kind := _SAMPLE_TYPES.get(segment.sampletype)) is None:
            return None
        with np.errstate(invalid="ignore"):
            return np.frombuffer(ffi.buffer(segment.datasamples, segment.numsamples * kind.itemsize), kind).astype(
                float
            )
    finally:
        clibmseed.mstl3_free(traces, 0)


class _Parser:
    """libmseed's record parser, called directly: pymseed's own wrapper costs five times as much a record."""

    def __init__(self, content: Bytes) -> None:
        _clear_messages()
        self._buffer = ffi.from_buffer(content)
        self._size = len(content)
        self._content = content
        self._record = ffi.new("MS3Record **")
        self.carried_ns = 0
        """What must be added to the last record's start time."""
        self._flags = clibmseed.MSF_VALIDATECRC | clibmseed.MSF_ATENDOFFILE

    def parse(self, offset: int) -> Any:
        """Parse the record at that offset. The result is good until the next call. Raises ValueError."""
        buffer = self._buffer + offset
        left = self._size - offset
        self.carried_ns = with_valid_ticks(self._content[offset : offset + 48])[1]
        if self.carried_ns:
            self._patched = with_valid_ticks(self._content[offset : offset + _LONGEST_RECORD])[0]
            buffer = ffi.from_buffer(self._patched)
            left = len(self._patched)
        if left <= 0 or clibmseed.msr3_parse(buffer, left, self._record, self._flags, 0):
            raise ValueError("no record here")
        return self._record[0]

    def __enter__(self) -> "_Parser":
        return self

    def __exit__(self, *_: object) -> None:
        clibmseed.msr3_free(self._record)
        ffi.release(self._buffer)


def encode(record: Record, version: int = 2) -> Iterator[bytes]:
    """Yield the samples in records of 512 bytes, or 4096 for miniSEED 3: Steim-2 for integers, else doubles."""
    header = pymseed.MS3Record()
    header.sourceid = pymseed.nslc2sourceid(*record.stream)
    header.formatversion = version
    header.reclen = 512 if version == 2 else 4096
    header.starttime = record.start_ns
    header.samprate = record.rate_hz
    if np.issubdtype(record.samples.dtype, np.integer):
        header.encoding = pymseed.DataEncoding.STEIM2
        yield from header.generate(np.ascontiguousarray(record.samples, np.int32), "i")
    else:
        header.encoding = pymseed.DataEncoding.FLOAT64
        yield from header.generate(np.ascontiguousarray(record.samples, np.float64), "d")


def write_records(path: Path, records: Iterable[Record]) -> None:
    path.write_bytes(b"".join(packed for record in records for packed in encode(record)))
