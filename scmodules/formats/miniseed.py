"""miniSEED 2 and 3: the one adapter around pymseed."""

import mmap
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path

import numpy as np
import pymseed

from scmodules.model import Record, StreamID

Bytes = bytes | mmap.mmap

CORRUPT = "corrupt or truncated records"
_HEADER = re.compile(rb"[0-9 \0]{6}[DRQM][ \0]|MS\x03")
_LONGEST_RECORD = 1 << 20
_MOST_BAD_HEADERS = 1000
_LAST_NS = 2**62


@lru_cache(maxsize=16_384)
def _stream(source_id: str) -> StreamID:
    network, station, location, channel = pymseed.sourceid2nslc(source_id)
    if not (network + station + location + channel).isprintable():
        raise ValueError("unprintable codes")
    return StreamID.from_codes(network, station, location, channel.replace("_", ""))


class Decoder:
    """Skips what cannot be read, and counts it in `faults`."""

    def __init__(self, faults: Counter[str]) -> None:
        self._record = pymseed.MS3Record()
        self._faults = faults

    def scan(self, content: Bytes) -> Iterator[tuple[StreamID, float, int, int, int]]:
        """The stream, rate, start time, offset and length of each record that holds samples."""
        record, offset, bad, size = self._record, 0, 0, 4096
        while offset < len(content) and bad < _MOST_BAD_HEADERS:
            try:
                record.parse_into(content[offset : offset + size])
                stream, length, start_ns = _stream(record.sourceid), record.reclen, record.starttime
            except (pymseed.PymseedError, ValueError):
                if size < _LONGEST_RECORD and offset + size < len(content):
                    size *= 16
                    continue
                self._faults[CORRUPT] += not bad
                following = _HEADER.search(content, offset + 1)
                offset, bad, size = following.start() if following else len(content), bad + 1, 4096
                continue
            rate_hz = record.samprate
            if record.samplecnt and 0 < rate_hz < 1e8 and abs(start_ns) < _LAST_NS and record.encoding != 0:
                yield stream, rate_hz, start_ns, offset, length
            else:
                self._faults["log or empty records"] += 1
            offset, bad = offset + length, 0

    def decode(self, stream: StreamID, content: bytes) -> Record | None:
        record = self._record
        try:
            record.parse_into(content, unpack_data=True)
        except pymseed.PymseedError:
            return None
        # Steim data that fail their own check are only a warning to libmseed.
        if any("integrity" in message for message in pymseed.get_error_messages()):
            return None
        return Record(stream, record.starttime, record.samprate, record.np_datasamples.astype(np.float64))


def encode(record: Record) -> Iterator[bytes]:
    """As 512-byte miniSEED 2: Steim-2 for integers, else doubles."""
    header = pymseed.MS3Record()
    header.sourceid = pymseed.nslc2sourceid(*record.stream)
    header.formatversion, header.reclen = 2, 512
    header.starttime, header.samprate = record.start_ns, record.rate_hz
    if np.issubdtype(record.samples.dtype, np.integer):
        header.encoding = pymseed.DataEncoding.STEIM2
        yield from header.generate(np.ascontiguousarray(record.samples, np.int32), "i")
    else:
        header.encoding = pymseed.DataEncoding.FLOAT64
        yield from header.generate(np.ascontiguousarray(record.samples, np.float64), "d")


def write_records(path: Path, records: Iterable[Record]) -> None:
    path.write_bytes(b"".join(packed for record in records for packed in encode(record)))
