"""The user's waveform files, indexed so that they can be read in time order whatever order they are in."""

import copy
import glob
import logging
import mmap
import zlib
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Protocol

import numpy as np

from scmodules.errors import InputError
from scmodules.formats.files import LOCAL_SCHEMES, read_limited
from scmodules.formats.waveforms import miniseed, sac
from scmodules.formats.waveforms.miniseed import CORRUPT, Bytes
from scmodules.model import Array, Record, Refusal, StreamID
from scmodules.times import DAY, NEVER, SECOND

log = logging.getLogger(__name__)


def find_files(source: str) -> list[Path]:
    """A file, all files below a folder, or the matches of a glob."""
    for scheme in LOCAL_SCHEMES:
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


SEAMLESS_SAMPLES = 0.05
"""Records whose stamps keep this close to one clock are read as one, which spares the streams most of their work."""


class Records(Protocol):
    """What a host needs of files of records."""

    name: str
    slice_ns: int
    faults: dict[StreamID, Counter[str]]

    @property
    def sensors(self) -> list[StreamID]: ...

    def channels(self, sensor: StreamID) -> tuple[str, ...]: ...

    def rate_hz(self, sensor: StreamID) -> float: ...

    def slices(self, sensor: StreamID) -> list[int]: ...

    def read(self, sensor: StreamID, start_ns: int, end_ns: int) -> list[Record]: ...


class SplittableRecords(Records, Protocol):
    """Records that can be shared out among processes."""

    def days(self, sensor: StreamID) -> list[int]:
        """The start of each day on which it has records."""

    def part(self, sensor: StreamID, start_ns: int, end_ns: int) -> "SplittableRecords": ...

    def stamp(self) -> str:
        """It changes when the records may have."""

    def size(self) -> int:
        """Roughly, in samples."""


class Archive:
    """Only the index is held in memory, except for input that is piped, gzipped or SAC."""

    slice_ns = 300 * SECOND

    def __init__(self, sources: Sequence[str], span_ns: tuple[int, int] = (-NEVER, NEVER)) -> None:
        """Only the records that start within the span are taken."""
        self.name = ", ".join(sources)
        self.faults: dict[StreamID, Counter[str]] = defaultdict(Counter)
        self._files: list[Path | bytes] = []
        index, skipped = miniseed.Index(), []
        for source in sources:
            for path in [Path("-")] if source == "-" else find_files(source):
                if cause := self._scan(path, index):
                    skipped.append(f"{'standard input' if source == '-' else path}: {cause}")
        if not self._files:
            raise InputError(skipped[0] if len(skipped) == 1 else f"{self.name}: no file holds miniSEED or SAC data")
        for line in skipped:
            log.warning("%s; skipped", line)
        table, numbers = np.concatenate(index.parts), index.kinds
        index.parts.clear()
        table = table[(span_ns[0] <= table["start_ns"]) & (table["start_ns"] < span_ns[1])]
        if not len(table):
            raise InputError(f"{self.name}: no record lies in the time span")
        self._kinds = list(numbers)
        """Each stream and rate that occurs."""
        sensors = {sensor: rank for rank, sensor in enumerate(sorted({stream.sensor for stream, _ in numbers}))}
        owner = np.array([sensors[stream.sensor] for stream, _ in numbers])[table["kind"]]
        order = np.lexsort((table["start_ns"], owner))
        parts = np.split(table[order], np.searchsorted(owner[order], np.arange(1, len(sensors))))
        self._index = {sensor: part for sensor, part in zip(sensors, parts) if len(part)}

    @property
    def sensors(self) -> list[StreamID]:
        return list(self._index)

    def _kinds_of(self, sensor: StreamID) -> list[tuple[StreamID, float]]:
        return [self._kinds[kind] for kind in np.unique(self._index[sensor]["kind"])] if sensor in self._index else []

    def channels(self, sensor: StreamID) -> tuple[str, ...]:
        return tuple(sorted({stream.channel for stream, _ in self._kinds_of(sensor)}))

    def rate_hz(self, sensor: StreamID) -> float:
        """The highest."""
        return max(rate_hz for _, rate_hz in self._kinds_of(sensor))

    def slices(self, sensor: StreamID) -> list[int]:
        """The starts of those multiples of `slice_ns` in which the sensor has records."""
        return (np.unique(self._index[sensor]["start_ns"] // self.slice_ns) * self.slice_ns).tolist()

    def days(self, sensor: StreamID) -> list[int]:
        rows = self._index[sensor]
        rates_hz = np.array([rate_hz for _, rate_hz in self._kinds])[rows["kind"]]
        ends_ns = rows["start_ns"] + np.minimum((rows["samples"] - 1) / rates_hz * SECOND, DAY).astype(np.int64)
        return (np.unique(np.append(rows["start_ns"], ends_ns) // DAY) * DAY).tolist()

    def part(self, sensor: StreamID, start_ns: int, end_ns: int) -> "Archive":
        part, rows = copy.copy(self), self._rows(sensor, start_ns, end_ns).copy()
        numbers, rows["file"] = np.unique(rows["file"], return_inverse=True)
        part._index, part._files = {sensor: rows}, [self._files[number] for number in numbers]
        part.faults = defaultdict(Counter)
        return part

    def stamp(self) -> str:
        files = [zlib.crc32(file) if isinstance(file, bytes) else stamp_of(file) for file in self._files]
        return repr((files, [zlib.crc32(rows.tobytes()) for rows in self._index.values()]))

    def size(self) -> int:
        return sum(int(rows["samples"].sum()) for rows in self._index.values())

    def _rows(self, sensor: StreamID, start_ns: int, end_ns: int) -> Array:
        table = self._index[sensor]
        return table[bisect_left(table["start_ns"], start_ns) : bisect_left(table["start_ns"], end_ns)]

    def read(self, sensor: StreamID, start_ns: int, end_ns: int) -> list[Record]:
        """The records that start in the span, by start time."""
        rows = self._rows(sensor, start_ns, end_ns)
        records = []
        for number in sorted(set(rows["file"].tolist())):
            file, own = self._files[number], rows[rows["file"] == number]
            try:
                content = file if isinstance(file, bytes) else _map(file)
            except (OSError, ValueError) as error:
                log.warning("%s: can no longer be read (%s); skipped", file, error)
                continue
            for kind in sorted(set(own["kind"].tolist())):
                for run in _seamless_runs(own[own["kind"] == kind], self._kinds[kind][1]):
                    records += self._decode(content, run)
        return sorted(records, key=lambda record: record.start_ns)

    def _decode(self, content: Bytes, run: Array) -> list[Record]:
        stream, rate_hz = self._kinds[run["kind"][0]]
        samples = miniseed.decode(content, run)
        if samples is not None:
            return [Record(stream, int(run["start_ns"][0]), rate_hz, samples)]
        if len(run) == 1:
            self.faults[stream.sensor][CORRUPT] += 1
            return []
        return self._decode(content, run[: len(run) // 2]) + self._decode(content, run[len(run) // 2 :])

    def _scan(self, path: Path, index: miniseed.Index) -> Refusal | None:
        """Index one file. Return why it is of no use, if it is not."""
        try:
            content = _load(path)
        except InputError as error:
            return Refusal(str(error).removeprefix(f"{path}: "))
        if not len(content):
            return Refusal("the file is empty")
        faults: Counter[str] = Counter()
        if not index.add(content, len(self._files), faults):
            return (
                Refusal("holds only log or empty records")
                if faults.total() > faults[CORRUPT]
                else Refusal("not a miniSEED or SAC file")
            )
        self._files.append(content if isinstance(content, bytes) else path.absolute())
        for cause, count in faults.items():
            log.warning("%s: skipped %s (%d)", path, cause, count)
        return None


def _seamless_runs(rows: Array, rate_hz: float) -> Iterator[Array]:
    first, samples = 0, rows["samples"].astype(np.int64)
    lags = (rows["start_ns"] - rows["start_ns"][0]) * (rate_hz / SECOND) - (np.cumsum(samples) - samples)
    if np.abs(lags).max() > SEAMLESS_SAMPLES:
        for i, lag in enumerate(listed := lags.tolist()):
            if abs(lag - listed[first]) > SEAMLESS_SAMPLES:
                yield rows[first:i]
                first = i
    yield rows[first:]


def stamp_of(path: Path) -> tuple[str, int, int]:
    try:
        status = path.stat()
    except OSError:
        return str(path), 0, 0
    return str(path), status.st_size, status.st_mtime_ns


def _map(path: Path) -> mmap.mmap:
    with path.open("rb") as file:
        return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)


def _load(path: Path) -> Bytes:
    """Raises InputError."""
    try:
        content: Bytes = _map(path) if path.is_file() and path.stat().st_size else read_limited(path)
    except OSError as error:
        raise InputError(error.strerror) from None
    if content[:2] == b"\x1f\x8b":
        content = read_limited(path)
    return sac.as_miniseed(content[:]) if sac.is_sac(content[: sac.HEADER_BYTES]) else content
