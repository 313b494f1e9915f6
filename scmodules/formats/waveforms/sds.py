"""An SDS archive, YEAR/NET/STA/CHA.D/NET.STA.LOC.CHA.D.YEAR.DAY, whose files are opened only when they are wanted."""

import atexit
import copy
import logging
import re
import shutil
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import product
from pathlib import Path

from scmodules.errors import InputError
from scmodules.formats import fdsn
from scmodules.formats.files import expand, files_below
from scmodules.formats.metadata.epochs import Inventory
from scmodules.formats.metadata.inventory import read_inventory
from scmodules.formats.waveforms import miniseed
from scmodules.formats.waveforms.archive import Archive, SplittableRecords, stamp_of
from scmodules.model import Record, StreamID
from scmodules.times import DAY, NEVER, SECOND, parse_time, to_datetime

log = logging.getLogger(__name__)

UNREADABLE = "seconds in files that cannot be read"
SPILL_NS = 600 * SECOND
"""How far a day's files may reach into the days beside it."""
_SCHEME, _DEFAULT_ROOT = "sdsarchive://", "@ROOTDIR@/var/lib/archive"
_READ_WHOLE = "to read files by their contents, give the archive as a quoted glob, such as 'ROOT/*'"
_YEAR = re.compile(r"[12]\d{3}")
_NAME = re.compile(r"([^.]*)\.([^.]*)\.([^.]*)\.([^.]{3})(?:\.(\w))?\.([12]\d{3})\.(\d{1,3})(?:\.[a-zA-Z]\w*)*")
"""The name of a day file, with or without the type's letter, and with any suffixes such as .mseed.gz."""


def open_records(
    sources: Sequence[str],
    span_ns: tuple[int, int] = (-NEVER, NEVER),
    sensors: Iterable[StreamID] = (),
    downloads: Path | None = None,
) -> SplittableRecords:
    """Open the sources of records.

    A folder that holds nothing but the years of an SDS archive is read as one; anything else is indexed whole.

    A web service is asked for those sensors, or else for all that it lists. Its records go to that folder, if any.
    """
    name = ", ".join(sources)
    sources = [path for source in sources for path in _local_copies(source, span_ns, sensors, downloads)]
    named = all(source.startswith(_SCHEME) for source in sources)
    paths = [path for source in sources for path in _roots_of(source)]
    roots = [Path(path).expanduser().absolute() for path in paths]
    if named and (missing := [root for root in roots if not root.exists()]):
        raise InputError(f"{missing[0]}: no such file or folder")
    if any(map(_has_day_files, roots)) and (named or (len(roots) == 1 and _has_only_years(roots[0]))):
        return Sds(roots, span_ns)
    return Archive(paths, span_ns, name)


def _local_copies(source: str, span_ns: tuple[int, int], sensors: Iterable[StreamID], folder: Path | None) -> list[str]:
    if not fdsn.is_service(source):
        return [source]
    if folder is None:
        folder = Path(tempfile.mkdtemp(prefix="scmodules-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    wanted = list(sensors) or read_inventory(source, span_ns, level="channel")
    return [str(path) for path in fdsn.Service(source).download(wanted, span_ns, folder)]


def _roots_of(source: str) -> list[str]:
    """Return the roots of an SDS archive.

    As in SeisComP, the URL may list several roots, and with none it means the installation's own archive.
    """
    if not source.startswith(_SCHEME):
        return [source]
    return [str(expand(root.strip())) for root in (source.removeprefix(_SCHEME) or _DEFAULT_ROOT).split(",")]


def _has_day_files(root: Path) -> bool:
    return any(_NAME.fullmatch(path.name) for path in root.glob("[12][0-9][0-9][0-9]/*/*/*/*"))


def _standard_name(stream: StreamID, day_ns: int) -> str:
    date = to_datetime(day_ns)
    return f"{date.year}/{stream.network}/{stream.station}/{stream.channel}.D/{stream}.D.{date:%Y.%j}"


def _has_only_years(root: Path) -> bool:
    return all(path.name.isdigit() or path.name.startswith(".") for path in root.iterdir())


class Sds:
    """The records of one or more SDS roots within a span of time."""

    slice_ns = Archive.slice_ns

    def __init__(self, roots: Sequence[Path], span_ns: tuple[int, int]) -> None:
        self.name = ", ".join(map(str, roots))
        self._roots = roots
        self._span_ns = span_ns
        self.faults: dict[StreamID, Counter[str]] = defaultdict(Counter)
        self._channels: dict[StreamID, set[str]] = defaultdict(set)
        self._days: dict[StreamID, set[int]] = defaultdict(set)
        self._open: dict[StreamID, dict[int, Archive | None]] = defaultdict(dict)
        self._odd_paths: dict[StreamID, dict[int, list[Path]]] = defaultdict(lambda: defaultdict(list))
        """By sensor and day, the files that are not where the standard puts them."""
        self.inventory: Inventory = {}
        for root in roots:
            for entry in sorted(root.iterdir()):
                if not (entry.is_dir() and _YEAR.fullmatch(entry.name)):
                    if entry.name.startswith("."):
                        log.info("%s: hidden; skipped", entry)
                    else:
                        self._add_strays(files_below(entry) if entry.is_dir() else [entry])
                elif self._touches(parse_time(f"{entry.name}-01-01"), 366 * DAY):
                    self._add_strays([path for path in files_below(entry) if not self._add_day_file(root, path)])
        self._odd_paths = {sensor: dict(own) for sensor, own in self._odd_paths.items()}
        if not any(map(self.days, self._days)):
            raise InputError(f"{self.name}: no record lies in the time span")

    def _add_day_file(self, root: Path, path: Path) -> bool:
        """Add a file if its name gives its stream and day, and return whether it does."""
        match = _NAME.fullmatch(path.name)
        if not match:
            return False
        stream = StreamID.from_codes(*(code.upper() if match[4].islower() else code for code in match.groups()[:4]))
        day_ns = parse_time(f"{match[6]}-01-01") + (int(match[7]) - 1) * DAY
        if match[5] in ("L", "E", "T", "C", "O"):
            log.warning("%s: the day files of type %s hold no waveforms; skipped", stream, match[5])
        elif self._touches(day_ns, DAY):
            self._note(stream, day_ns, None if path == root / _standard_name(stream, day_ns) else path)
        return True

    def _add_strays(self, paths: Iterable[Path]) -> None:
        """Open the files with other names, to see what they hold."""
        for path in paths:
            try:
                archive = Archive([str(path)])
            except InputError as error:
                log.warning("%s; skipped", error)
                continue
            self.inventory |= archive.inventory
            for sensor in archive.sensors:
                for code, day_ns in product(archive.channels(sensor), archive.days(sensor)):
                    self._note(sensor._replace(channel=code), day_ns, path)

    def _note(self, stream: StreamID, day_ns: int, odd_path: Path | None) -> None:
        self._channels[stream.sensor].add(stream.channel)
        self._days[stream.sensor].add(day_ns)
        if odd_path and odd_path not in self._odd_paths[stream.sensor][day_ns]:
            self._odd_paths[stream.sensor][day_ns].append(odd_path)

    def _touches(self, start_ns: int, length_ns: int) -> bool:
        return start_ns - SPILL_NS < self._span_ns[1] and self._span_ns[0] < start_ns + length_ns + SPILL_NS

    @property
    def sensors(self) -> list[StreamID]:
        return sorted(filter(self.days, self._days))

    def channels(self, sensor: StreamID) -> tuple[str, ...]:
        return tuple(sorted(self._channels.get(sensor, ())))

    def days(self, sensor: StreamID) -> list[int]:
        return sorted(day for day in self._days[sensor] if self._span_ns[0] - DAY < day < self._span_ns[1])

    def rate_hz(self, sensor: StreamID) -> float:
        """Return the sampling rate of the first record that can be read."""
        for path in (path for day_ns in self.days(sensor) for path in self._paths(sensor, day_ns)):
            try:
                with path.open("rb") as file:
                    index = miniseed.Index()
                    if index.add(file.read(2**16), 0, Counter()):
                        return next(iter(index.kinds))[1]
                archive = Archive([str(path)])
                if sensor in archive.sensors:  # packed, or in another format
                    return archive.rate_hz(sensor)
            except (OSError, InputError):
                continue
        return 0.0

    def slices(self, sensor: StreamID) -> list[int]:
        starts = {
            start for day in self._days[sensor] for start in range(day - SPILL_NS, day + DAY + SPILL_NS, self.slice_ns)
        }
        return sorted(start for start in starts if self._span_ns[0] - self.slice_ns < start < self._span_ns[1])

    def read(self, sensor: StreamID, start_ns: int, end_ns: int) -> list[Record]:
        start_ns = max(start_ns, self._span_ns[0])
        end_ns = min(end_ns, self._span_ns[1])
        wanted = sorted(day for day in self._days[sensor] if start_ns - DAY - SPILL_NS < day < end_ns + SPILL_NS)
        known = self._open[sensor]
        self._open[sensor] = {day: known[day] if day in known else self._index(sensor, day) for day in wanted}
        records = []
        if self._open[sensor].get(start_ns // DAY * DAY, True) is None:
            self.faults[sensor][UNREADABLE] += (end_ns - start_ns) // SECOND
        for archive in filter(None, self._open[sensor].values()):
            records += archive.read(sensor, start_ns, end_ns) if sensor in archive.sensors else []
            self.faults[sensor].update(archive.faults.pop(sensor, ()))
        return sorted(records, key=lambda record: record.start_ns)

    def _index(self, sensor: StreamID, day_ns: int) -> Archive | None:
        try:
            archive = Archive(list(map(str, self._paths(sensor, day_ns))))
        except InputError as error:
            log.warning("%s: %s cannot be read, and is skipped: %s", sensor, to_datetime(day_ns).date(), error)
            return None
        odd_paths = self._odd_paths.get(sensor, {}).get(day_ns, ())
        if all(_NAME.fullmatch(path.name) for path in odd_paths):
            for other in (each for each in archive.sensors if each != sensor):
                log.warning("%s: its day files hold records of %s, which are skipped; %s", sensor, other, _READ_WHOLE)
        return archive

    def _paths(self, sensor: StreamID, day_ns: int) -> list[Path]:
        names = [_standard_name(sensor._replace(channel=code), day_ns) for code in self.channels(sensor)]
        standard = [root / name for name in names for root in self._roots if (root / name).is_file()]
        return standard + self._odd_paths.get(sensor, {}).get(day_ns, [])

    def part(self, sensor: StreamID, start_ns: int, end_ns: int) -> "Sds":
        part = copy.copy(self)
        part._span_ns = max(start_ns, self._span_ns[0]), min(end_ns, self._span_ns[1])
        part._channels = {sensor: self._channels[sensor]}
        part._days = {sensor: {day for day in self._days[sensor] if part._touches(day, DAY)}}
        part._odd_paths = {sensor: self._odd_paths.get(sensor, {})}
        part.faults = defaultdict(Counter)
        part._open = defaultdict(dict)
        return part

    def _stamps(self) -> list[tuple[str, int, int]]:
        return [
            stamp_of(path) for one, days in self._days.items() for day in sorted(days) for path in self._paths(one, day)
        ]

    def stamp(self) -> str:
        return repr((self._span_ns, self._stamps()))

    def size(self) -> int:
        return sum(len(days) * len(self._channels[sensor]) for sensor, days in self._days.items()) * 100 * 86_400
