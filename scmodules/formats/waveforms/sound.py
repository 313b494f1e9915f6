"""WAV and FLAC files, read like an archive. Each of their channels is a hydrophone."""

import logging
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scmodules.errors import InputError, SettingError
from scmodules.formats.files import find_files, is_local
from scmodules.formats.metadata.epochs import Inventory
from scmodules.formats.packed import read_limited
from scmodules.formats.table import read_table
from scmodules.formats.table_row import Row
from scmodules.formats.table_titles import Column
from scmodules.formats.waveforms.sound_files import SUFFIXES, Span, open_sound, spans_of
from scmodules.model import Epoch, Record, StreamID
from scmodules.times import SECOND

log = logging.getLogger(__name__)

FULL_SCALE = 2**23
"""Samples are given as those of a 24-bit digitizer, so that clipping is seen as it is there."""
SENSITIVITY_COLUMNS = {
    "frequency": Column("f|freq|frequency", "", units={"hz": 1.0, "khz": 1000.0}),
    "sensitivity": Column(r"sens\w*", r"(level|db)\w*"),
}


def is_sound(source: str) -> bool:
    """Return whether the source is a sound file, or a folder or glob that has one. An SDS archive is not searched."""
    if not is_local(source) or source.startswith("sdsarchive://") or source == "-":
        return False
    path = Path(source.removeprefix("file://"))
    names = path.rglob("*") if path.is_dir() else [path] if path.suffix.lower() in SUFFIXES else find_files(source)
    return any(each.suffix.lower() in SUFFIXES for each in names)


class _Timed(NamedTuple):
    """A span at its true time."""

    start_ns: int
    end_ns: int
    rate_hz: int
    span: Span


class Sound:
    """The records of one or more sound files."""

    slice_ns = 10 * SECOND

    def __init__(self, sources: Sequence[str], start_ns: int | None, stream: StreamID) -> None:
        """`start_ns` moves all of them so that they start then. Several channels get the locations 01, 02 and so on."""
        self.name = ", ".join(sources)
        self.faults: dict[StreamID, Counter[str]] = defaultdict(Counter)
        self.inventory: Inventory = {}
        self._open = lru_cache(maxsize=2)(open_sound)
        found = []
        count = 0
        faults = []
        for path in (path for source in sources for path in find_files(source)):
            try:
                if path.suffix.lower() not in SUFFIXES:
                    raise InputError(f"{path}: not a sound file, as the others are")
                sound = self._open(path)
                if count and sound.channels != count:
                    raise InputError(f"{path}: has another number of channels than the first sound file")
                found += [(span, sound.samplerate) for span in spans_of(path, sound)]
                count = sound.channels
            except InputError as error:
                faults.append(str(error))
        if not found:
            raise InputError(faults[0])
        for fault in faults:
            log.warning("%s; skipped", fault)
        self._timed = _in_time(found, start_ns)
        self._streams = [stream._replace(location=f"{n + 1:02}") for n in range(count)] if count > 1 else [stream]
        self.sensors = [each.sensor for each in self._streams]

    def calibrate(self, sensitivity: str) -> None:
        """Set the whole chain's sensitivity in dB re full scale per uPa: a number, or a table by frequency."""
        try:
            points = [(1.0, float(sensitivity))]
        except ValueError:
            points = _read_sensitivities(sensitivity)
        if not all(-300 <= db <= 0 for _, db in points):
            raise SettingError("--sensitivity is in dB re full scale per uPa, and so negative, as in -170")
        best_db = max(db for _, db in points)
        response = tuple((hz, 10 ** ((db - best_db) / 20)) for hz, db in points) if len(points) > 1 else ()
        gain = FULL_SCALE * 1e6 * 10 ** (best_db / 20)
        self.inventory = {e.sensor: (Epoch(e, gain=gain, unit="Pa", response=response),) for e in self._streams}

    def channels(self, sensor: StreamID) -> tuple[str, ...]:
        return (self._streams[0].channel,) if sensor in self.sensors else ()

    def rate_hz(self, sensor: StreamID) -> float:
        return float(max(each.rate_hz for each in self._timed))

    def slices(self, sensor: StreamID) -> list[int]:
        step = self.slice_ns
        return sorted({at for each in self._timed for at in range(each.start_ns // step * step, each.end_ns, step)})

    def read(self, sensor: StreamID, start_ns: int, end_ns: int) -> list[Record]:
        column = self.sensors.index(sensor)
        records = []
        first_span = max(bisect_right(self._timed, start_ns, key=lambda each: each.start_ns) - 1, 0)
        for each in self._timed[first_span : bisect_left(self._timed, end_ns, key=lambda each: each.start_ns)]:
            rate = each.rate_hz
            span = each.span
            first, last = (min(max((ns - each.start_ns) * rate // SECOND, 0), span.frames) for ns in (start_ns, end_ns))
            if first == last:
                continue
            try:
                sound = self._open(span.path)
                sound.seek(span.first_frame + first)
                samples = sound.read(last - first, dtype="float64", always_2d=True)[:, column]
            except (RuntimeError, InputError):
                self.faults[sensor]["slices that cannot be decoded"] += 1
                self._open.cache_clear()
                continue
            time_ns = each.start_ns + round(first * SECOND / rate)
            records.append(
                Record(self._streams[column], time_ns, float(rate), np.ascontiguousarray(samples) * FULL_SCALE)
            )
        return records


def _in_time(found: list[tuple[Span, int]], start_ns: int | None) -> list[_Timed]:
    """Put the files in order of time.

    A name gives whole seconds, so a file that overlaps the one before by less than that follows on from it.
    """
    untimed = [span.path for span, _ in found if span.start_ns is None]
    if untimed and (len(found) > 1 or start_ns is None):
        raise SettingError(
            f"{untimed[0]}: a sound file holds no time; put it in the name, as in 20240131_120000.wav, "
            "or give this file alone, with its first sample's time as --start-time"
        )
    found.sort(key=lambda each: each[0].start_ns or 0)
    shift_ns = 0 if start_ns is None else start_ns - (found[0][0].start_ns or 0)
    if shift_ns and not untimed:
        log.info("--start-time moves the sound files by %+g s from their own times", shift_ns / SECOND)
    timed: list[_Timed] = []
    for span, rate_hz in found:
        own_ns = (span.start_ns or 0) + shift_ns
        if timed and 0 < timed[-1].end_ns - own_ns < SECOND:
            own_ns = timed[-1].end_ns
        timed.append(_Timed(own_ns, own_ns + round(span.frames * SECOND / rate_hz), rate_hz, span))
    return timed


def _read_sensitivities(source: str) -> list[tuple[float, float]]:
    def point(row: Row) -> tuple[float, float]:
        hertz = row.number("frequency") or 0.0
        db = row.number("sensitivity")
        if hertz <= 0 or db is None:
            raise ValueError("it needs a frequency above 0 and a sensitivity")
        return hertz, db

    content = read_limited(Path(source), 10**6)
    for titled in (content, b"".join((b"frequency", _delimiter(content), b"sensitivity\n", content))):
        points = read_table(source, titled, SENSITIVITY_COLUMNS, [SENSITIVITY_COLUMNS], point)
        if points:
            return sorted(dict(points).items())
    raise InputError(f"{source}: not a table with the columns frequency and sensitivity")


def _delimiter(content: bytes) -> bytes:
    """Return the delimiter of a table with no titles."""
    return next((each for each in (b";", b"\t", b",") if each in content), b" ")
