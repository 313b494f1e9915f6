"""The user's waveform files, indexed so that they can be read in time order whatever order they are in."""

import copy
import logging
import mmap
import zlib
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Protocol

import numpy as np

from scmodules.errors import InputError
from scmodules.formats.files import find_files
from scmodules.formats.metadata.epochs import Inventory, by_sensor, from_headers
from scmodules.formats.packed import HEAD_BYTES, is_packed, members_of
from scmodules.formats.waveforms import decoded, miniseed, sac
from scmodules.formats.waveforms.choice import chosen
from scmodules.formats.waveforms.miniseed import CORRUPT, Bytes
from scmodules.model import Array, Epoch, Record, StreamID
from scmodules.streams.batching import is_seamless
from scmodules.times import DAY, NEVER, SECOND

log = logging.getLogger(__name__)


class Records(Protocol):
    """What a host needs of files of records."""

    name: str
    slice_ns: int
    faults: dict[StreamID, Counter[str]]
    inventory: Inventory
    """What the records' own headers say of their sensors."""

    @property
    def sensors(self) -> list[StreamID]: ...

    def channels(self, sensor: StreamID) -> tuple[str, ...]: ...

    def rate_hz(self, sensor: StreamID) -> float: ...

    def slices(self, sensor: StreamID) -> list[int]: ...

    def read(self, sensor: StreamID, start_ns: int, end_ns: int) -> list[Record]: ...


class SplittableRecords(Records, Protocol):
    """Records that can be shared out among processes."""

    def days(self, sensor: StreamID) -> list[int]:
        """Return the start of each day on which it has records."""

    def part(self, sensor: StreamID, start_ns: int, end_ns: int) -> "SplittableRecords": ...

    def stamp(self) -> str:
        """Return a text that changes when the records may have."""

    def size(self) -> int:
        """Return roughly how many samples there are."""


class Archive:
    """Only the index is held in memory, except for input that is piped, packed or not miniSEED."""

    slice_ns = 300 * SECOND

    def __init__(self, sources: Sequence[str], span_ns: tuple[int, int] = (-NEVER, NEVER), name: str = "") -> None:
        """Index the files. Only the records that start within the span are taken."""
        index = self._begin(name or ", ".join(sources))
        skipped: list[str] = []
        for source in sources:
            for path in [Path("-")] if source == "-" else find_files(source):
                skipped += self._scan(path, index)
        if not self._files:
            raise InputError(
                skipped[0] if len(skipped) == 1 else f"{self.name}: no file holds records; {''.join(skipped[:1])}"
            )
        for line in skipped:
            log.warning("%s; skipped", line)
        self._sort(index, span_ns)

    @classmethod
    def from_memory(cls, name: str, traces: Iterable[tuple[Record, Epoch | None]]) -> "Archive":
        """Make an archive of one trace or more, each with what its header says of the sensor."""
        archive = cls.__new__(cls)
        index = archive._begin(name)
        archive._add_decoded(traces, index)
        archive._sort(index, (-NEVER, NEVER))
        return archive

    @classmethod
    def empty(cls, name: str) -> "Archive":
        archive = cls.__new__(cls)
        archive._begin(name)
        archive._kinds = []
        archive._index = {}
        archive.inventory = {}
        return archive

    def _begin(self, name: str) -> miniseed.Index:
        self.name = name
        self.faults: dict[StreamID, Counter[str]] = defaultdict(Counter)
        self._files: list[Path | bytes | Array] = []
        """miniSEED on disk or in memory, or the samples of one trace of another format."""
        self._epochs: list[Epoch] = []
        self._last_map: tuple[Path, int, mmap.mmap] | None = None
        return miniseed.Index()

    def _sort(self, index: miniseed.Index, span_ns: tuple[int, int]) -> None:
        table = np.concatenate(index.parts)
        numbers = index.kinds
        index.parts.clear()
        table = table.compress((span_ns[0] <= table["start_ns"]) & (table["start_ns"] < span_ns[1]))
        if not len(table):
            raise InputError(f"{self.name}: no record lies in the time span")
        self._kinds = list(numbers)
        """Each stream and rate that occurs."""
        sensors = {sensor: rank for rank, sensor in enumerate(sorted({stream.sensor for stream, _ in numbers}))}
        owner = np.array([sensors[stream.sensor] for stream, _ in numbers])[table["kind"]]
        order = np.argsort(table["start_ns"], kind="stable")
        order = order[np.argsort(owner[order].astype(np.min_scalar_type(len(sensors))), kind="stable")]
        parts = np.split(table.take(order), np.searchsorted(owner[order], np.arange(1, len(sensors))))
        self._index = {sensor: chosen(part, self._kinds) for sensor, part in zip(sensors, parts) if len(part)}
        self.inventory = by_sensor(from_headers(self._epochs))

    @property
    def sensors(self) -> list[StreamID]:
        return list(self._index)

    def _kinds_of(self, sensor: StreamID) -> list[tuple[StreamID, float]]:
        kinds = np.flatnonzero(np.bincount(self._index[sensor]["kind"])) if sensor in self._index else ()
        return [self._kinds[kind] for kind in kinds]

    def channels(self, sensor: StreamID) -> tuple[str, ...]:
        return tuple(sorted({stream.channel for stream, _ in self._kinds_of(sensor)}))

    def rate_hz(self, sensor: StreamID) -> float:
        """Return the sensor's highest sampling rate."""
        return max(rate_hz for _, rate_hz in self._kinds_of(sensor))

    def slices(self, sensor: StreamID) -> list[int]:
        """Return the starts of those multiples of `slice_ns` in which the sensor has records."""
        return (np.unique(self._index[sensor]["start_ns"] // self.slice_ns) * self.slice_ns).tolist()

    def days(self, sensor: StreamID) -> list[int]:
        rows = self._index[sensor]
        return (np.unique(np.append(rows["start_ns"], self._ends_ns(rows)) // DAY) * DAY).tolist()

    def _ends_ns(self, rows: Array) -> Array:
        rates_hz = np.array([rate_hz for _, rate_hz in self._kinds])[rows["kind"]]
        return rows["start_ns"] + np.minimum((rows["samples"] - 1) / rates_hz * SECOND, DAY).astype(np.int64)

    def part(self, sensor: StreamID, start_ns: int, end_ns: int) -> "Archive":
        """Return the records that start in the span, and any that reach into it."""
        earlier = self._rows(sensor, start_ns - DAY, start_ns)
        rows = np.concatenate((earlier[self._ends_ns(earlier) >= start_ns], self._rows(sensor, start_ns, end_ns)))
        part = copy.copy(self)
        numbers, rows["file"] = np.unique(rows["file"], return_inverse=True)
        part._index = {sensor: rows}
        part._files = [self._files[number] for number in numbers]
        part.faults = defaultdict(Counter)
        part.inventory = {}
        part._epochs = []
        part._last_map = None
        return part

    def stamp(self) -> str:
        files = [stamp_of(file) if isinstance(file, Path) else zlib.crc32(bytes(file)) for file in self._files]
        return repr((files, [zlib.crc32(rows.tobytes()) for rows in self._index.values()]))

    def size(self) -> int:
        return sum(int(rows["samples"].sum()) for rows in self._index.values())

    def _rows(self, sensor: StreamID, start_ns: int, end_ns: int) -> Array:
        table = self._index[sensor]
        starts_ns = self._index[sensor]["start_ns"]
        return table[bisect_left(starts_ns, start_ns) : bisect_left(starts_ns, end_ns)]

    def read(self, sensor: StreamID, start_ns: int, end_ns: int) -> list[Record]:
        """Return the records that start in the span, by start time."""
        if sensor not in self._index:
            return []
        rows = self._rows(sensor, start_ns, end_ns)
        records = []
        for number, own in _groups(rows, "file"):
            file = self._files[number]
            try:
                content = self._mapped(file, start_ns) if isinstance(file, Path) else file
            except (OSError, ValueError) as error:
                log.warning("%s: can no longer be read (%s); skipped", file, error)
                continue
            for kind, alike in _groups(own, "kind"):
                for run in _seamless_runs(alike, self._kinds[kind][1]):
                    records += self._decode(content, run)
        return sorted(records, key=lambda record: record.start_ns)

    def _mapped(self, path: Path, start_ns: int) -> mmap.mmap:
        """Map a file into memory.

        Where one file holds all sensors, they read the same pages in turn. So its map lasts for one slice.
        """
        if not self._last_map or self._last_map[:2] != (path, start_ns):
            self._last_map = path, start_ns, _map(path)
        return self._last_map[2]

    def _decode(self, content: Bytes | Array, run: Array) -> list[Record]:
        stream, rate_hz = self._kinds[run["kind"][0]]
        samples: Array | None
        if isinstance(content, np.ndarray):
            with np.errstate(invalid="ignore"):
                samples = content[run["offset"][0] : run["offset"][-1] + run["samples"][-1]].astype(float)
        else:
            samples = miniseed.decode(content, run)
        if samples is not None:
            return [Record(stream, int(run["start_ns"][0]), rate_hz, samples)]
        if len(run) == 1:
            self.faults[stream.sensor][CORRUPT] += 1
            return []
        return self._decode(content, run[: len(run) // 2]) + self._decode(content, run[len(run) // 2 :])

    def _scan(self, path: Path, index: miniseed.Index) -> Iterator[str]:
        """Index one file, and yield a line for each part of it that is of no use."""
        shown = "standard input" if str(path) == "-" else str(path)
        try:
            for member, content in _contents(path):
                name = f"{shown}, {member}" if member else shown
                try:
                    self._add(name, content, None if isinstance(content, bytes) else path.absolute(), index)
                except InputError as error:
                    yield f"{name}: {error}"
        except InputError as error:
            yield str(error)

    def _add(self, name: str, content: Bytes, path: Path | None, index: miniseed.Index) -> None:
        """Index one file's content. `path` is given if the file holds just that content. Raises InputError."""
        if not len(content):
            raise InputError("the file is empty")
        faults: Counter[str] = Counter()
        if not sac.is_sac(content[: sac.HEADER_BYTES]) and index.add(content, len(self._files), faults):
            self._files.append(path or content[:])
            for cause, count in faults.items():
                log.warning("%s: skipped %s (%d)", name, cause, count)
        elif faults.total() > faults[CORRUPT]:
            raise InputError("holds only log or empty records")
        elif len(content) > decoded.LARGEST_BYTES:
            raise InputError(
                f"not miniSEED, and larger than the limit of {decoded.LARGEST_BYTES // 10**6} MB for others"
            )
        else:
            self._add_decoded(decoded.read_decoded(content[:], name, path), index)

    def _add_decoded(self, traces: Iterable[tuple[Record, Epoch | None]], index: miniseed.Index) -> None:
        for record, epoch in traces:
            index.add_decoded(record, len(self._files))
            self._files.append(record.samples)
            self._epochs += [epoch] if epoch else []


def _contents(path: Path) -> Iterable[tuple[str, Bytes]]:
    """Return the name and content of each file that a path holds.

    A plain file is mapped, and any other unpacked. Raises InputError.
    """
    try:
        if path.is_file() and path.stat().st_size and not is_packed((content := _map(path))[:HEAD_BYTES]):
            return [("", content)]
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    return members_of(path)


def _groups(rows: Array, column: str) -> list[tuple[int, Array]]:
    values = rows[column].copy()
    if len(rows) and values.min() == values.max():
        return [(int(values[0]), rows)]
    return [(each, rows.compress(values == each)) for each in np.flatnonzero(np.bincount(values)).tolist()]


def _seamless_runs(rows: Array, rate_hz: float) -> Iterator[Array]:
    """Split a channel's rows where a daemon would: only a record whose lag has changed can end a run."""
    first = 0
    samples = rows["samples"].astype(np.int64)
    lags = (rows["start_ns"] - rows["start_ns"][0]) * (rate_hz / SECOND) - (np.cumsum(samples) - samples)
    changes = np.flatnonzero(np.abs(np.diff(lags)) > 1e-9) + 1
    first_lag = 0.0
    for i, lag in zip(changes.tolist(), lags[changes].tolist()):
        if not is_seamless(lag - first_lag):
            yield rows[first:i]
            first = i
            first_lag = lag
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
