"""The user's waveform files, indexed so that they can be read in time order whatever order they are in."""

import glob
import gzip
import logging
import mmap
import sys
import zlib
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from scmodules.errors import InputError
from scmodules.formats.miniseed import CORRUPT, Bytes, Decoder
from scmodules.model import Record, StreamID
from scmodules.times import NEVER

log = logging.getLogger(__name__)

_LOCAL_SCHEMES = ("file://", "sdsarchive://")


def is_local(source: str) -> bool:
    """Other RecordStream URLs need SeisComP."""
    return "://" not in source or source.startswith(_LOCAL_SCHEMES)


def find_files(source: str) -> list[Path]:
    """A file, all files below a folder, or the matches of a glob."""
    for scheme in _LOCAL_SCHEMES:
        source = source.removeprefix(scheme)
    path = Path(source).expanduser()
    matches = [path] if source and path.exists() else sorted(map(Path, glob.glob(str(path), recursive=True)))
    if not source or not matches:
        raise InputError(f"{source}: no such file or folder")
    files = []
    for match in matches:
        if match.is_dir():
            files += sorted(file for file in match.rglob("*") if file.is_file() and not file.name.startswith("."))
        else:
            files.append(match)
    if not files:
        raise InputError(f"{source}: the folder is empty")
    return files


class Archive:
    """Only the index is held in memory, except for input that is piped or gzipped."""

    def __init__(self, sources: Sequence[str], span_ns: tuple[int, int] = (-NEVER, NEVER)) -> None:
        """Only the records that start within the span are taken."""
        self.name = ", ".join(sources)
        self._span_ns = span_ns
        self.rates_hz: dict[StreamID, float] = {}
        """The highest rate of each channel."""
        self.faults: dict[StreamID, Counter[str]] = defaultdict(Counter)
        self._files: list[Path | bytes] = []
        self._streams: list[StreamID] = []
        self._numbers: dict[StreamID, int] = {}
        self._decoder = Decoder(Counter())
        rows: dict[StreamID, array[int]] = defaultdict(lambda: array("q"))
        skipped = []
        for source in sources:
            for path in [Path("-")] if source == "-" else find_files(source):
                if cause := self._scan(path, rows):
                    skipped.append(f"{'standard input' if source == '-' else path}: {cause}")
        if not rows:
            raise InputError(skipped[0] if len(skipped) == 1 else f"{self.name}: no file holds miniSEED data")
        for line in skipped:
            log.warning("%s; skipped", line)
        tables = {sensor: np.array(row).reshape(-1, 5) for sensor, row in sorted(rows.items()) if row}
        if not tables:
            raise InputError(f"{self.name}: no record lies in the time span")
        self._index = {sensor: table[np.argsort(table[:, 0], kind="stable")] for sensor, table in tables.items()}

    @property
    def sensors(self) -> list[StreamID]:
        return list(self._index)

    def channels(self, sensor: StreamID) -> tuple[str, ...]:
        numbers = np.unique(self._index[sensor][:, 1]) if sensor in self._index else ()
        return tuple(sorted(self._streams[number].channel for number in numbers))

    def slices(self, sensor: StreamID, span_ns: int) -> list[int]:
        """The starts of those multiples of the span in which the sensor has records."""
        return (np.unique(self._index[sensor][:, 0] // span_ns) * span_ns).tolist()

    def read(self, sensor: StreamID, start_ns: int, end_ns: int) -> list[Record]:
        """The records that start in the span, by start time."""
        table = self._index[sensor]
        rows = table[slice(*np.searchsorted(table[:, 0], (start_ns, end_ns)))]
        records = []
        for file in np.unique(rows[:, 2]).tolist():
            for stream, content in self._contents(self._files[file], rows[rows[:, 2] == file].tolist()):
                if record := self._decoder.decode(stream, content):
                    records.append(record)
                else:
                    self.faults[sensor][CORRUPT] += 1
        return sorted(records, key=lambda record: record.start_ns)

    def _contents(self, file: Path | bytes, rows: list[list[int]]) -> Iterator[tuple[StreamID, bytes]]:
        try:
            content = file if isinstance(file, bytes) else _map(file)
        except (OSError, ValueError) as error:
            log.warning("%s: can no longer be read (%s); skipped", file, error)
            return
        for _, stream, _, offset, length in rows:
            yield self._streams[stream], content[offset : offset + length]

    def _scan(self, path: Path, rows: "dict[StreamID, array[int]]") -> str:
        """Index one file. Return why it is of no use, if it is not."""
        try:
            content = _load(path)
        except (OSError, EOFError, zlib.error) as error:
            return getattr(error, "strerror", None) or str(error)
        if not len(content):
            return "the file is empty"
        faults: Counter[str] = Counter()
        file, found, last = len(self._files), False, None
        for stream, rate_hz, start_ns, offset, length in Decoder(faults).scan(content):
            if (stream, rate_hz) != last:
                last, found, row = (stream, rate_hz), True, rows[stream.sensor]
                self.rates_hz[stream] = max(rate_hz, self.rates_hz.get(stream, 0.0))
                number = self._numbers.setdefault(stream, len(self._streams))
                if number == len(self._streams):
                    self._streams.append(stream)
            if self._span_ns[0] <= start_ns < self._span_ns[1]:
                row.extend((start_ns, number, file, offset, length))
        if not found:
            return "holds only log or empty records" if faults.total() > faults[CORRUPT] else "not a miniSEED file"
        self._files.append(content if isinstance(content, bytes) else path)
        for cause, count in faults.items():
            log.warning("%s: skipped %s (%d)", path, cause, count)
        return ""


def _map(path: Path) -> mmap.mmap:
    with path.open("rb") as file:
        return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)


def _load(path: Path) -> Bytes:
    content: Bytes
    if path == Path("-"):
        content = sys.stdin.buffer.read()
    elif path.is_file() and path.stat().st_size:
        content = _map(path)
    else:
        content = path.read_bytes()
    return gzip.decompress(content) if content[:2] == b"\x1f\x8b" else content
