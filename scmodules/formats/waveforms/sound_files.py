"""One WAV or FLAC file: its samples, even under a header that was never finished, and when they were recorded."""

import io
import logging
import re
import struct
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from scmodules.errors import InputError
from scmodules.times import SECOND, parse_time

log = logging.getLogger(__name__)

SUFFIXES = (".wav", ".flac")
MOST_CHUNKS = 100
"""Before a WAV file's samples."""
_UNKNOWN_FRAMES = 2**40
_SEPARATOR = r"[-_:.T ]?"
_TIME_IN_NAME = re.compile(
    r"(?<!\d)((?:19|20)\d\d|\d\d)[-_.]?(\d\d)[-_.]?(\d\d)" + 3 * rf"{_SEPARATOR}(\d\d)" + r"(?:\.(\d{1,6}))?(?!\d)"
)
_ZONE_IN_NAME = re.compile(r"(?:UTC|GMT)?([+-])(0\d|1[0-4])[:_]?(00|30|45)(?![\d-])|(?:UTC|GMT)([+-])(\d\d?)(?!\d)")
"""Straight after a time."""
_HARP_HEAD, _HARP_ENTRY = struct.Struct("<B10s4s4s8sB8sH18x"), struct.Struct("<6BH2I16x")


class Span(NamedTuple):
    """Samples that were recorded without a pause."""

    path: Path
    start_ns: int | None
    first_frame: int
    frames: int


class _Finished(io.FileIO):
    """A WAV file as it would read with its sizes filled in."""

    patches: dict[int, bytes]

    def readinto(self, buffer: Any) -> int:
        start = self.tell()
        count = super().readinto(buffer) or 0
        for offset, patch in self.patches.items():
            for at in range(max(offset, start), min(offset + len(patch), start + count)):
                memoryview(buffer)[at - start] = patch[at - offset]
        return count


def open_sound(path: Path) -> Any:
    """Open it as a `soundfile.SoundFile`. Raises InputError."""
    import soundfile

    try:
        patches = _missing_sizes(path)
        if patches:
            log.warning("%s: its header was never finished; it is read to its end", path)
            (file := _Finished(path)).patches = patches
            return soundfile.SoundFile(file)
        return soundfile.SoundFile(path)
    except (soundfile.SoundFileError, OSError):
        raise InputError(f"{path}: not a WAV or FLAC file that can be read") from None


def spans_of(path: Path, sound: Any) -> list[Span]:
    """Return the spans in a HARP's header, or else one with the time in the file's name, if it has one.

    Raises InputError.
    """
    frames = sound.frames if sound.frames < _UNKNOWN_FRAMES else _count_frames(path, sound)
    if not frames:
        raise InputError(f"{path}: holds no samples")
    chunks = _chunks(path)
    if b"harp" not in chunks:
        return [Span(path, time_in_name(path.name), 0, frames)]
    try:
        with path.open("rb") as file:
            file.seek(chunks[b"fmt "][0] + 12)
            [frame_bytes] = struct.unpack("<H", file.read(2))
            file.seek(chunks[b"harp"][0])
            spans = []
            for _ in range(_HARP_HEAD.unpack(file.read(_HARP_HEAD.size))[-1]):
                year, *clock, milliseconds, offset, size = _HARP_ENTRY.unpack(file.read(_HARP_ENTRY.size))
                start_ns = _time_ns(2000 + year % 100, *clock) + milliseconds * 10**6
                first = (offset - chunks[b"data"][0]) // frame_bytes
                if 0 <= first < frames:
                    spans.append(Span(path, start_ns, first, min(size // frame_bytes, frames - first)))
        if not spans:
            raise ValueError
    except (OSError, ValueError, KeyError, ZeroDivisionError, struct.error):
        raise InputError(f"{path}: its HARP header, which gives the duty cycle, cannot be read") from None
    return spans


def time_in_name(name: str) -> int | None:
    """Return it as UTC, unless an offset follows it. The last holds, since a recorder's serial number comes first.

    >>> [time_in_name(name) for name in ("a_19700101_000001.wav", "1970-01-01T00-00-01.5Z.flac", "take 2.wav")]
    [1000000000, 1500000000, None]
    >>> time_in_name("a_19700101T020001+0200.wav"), time_in_name("19700101_000001UTC-1.wav")
    (1000000000, 3601000000000)
    >>> time_in_name("671379494.240301120000.wav") == parse_time("2024-03-01T12:00")
    True
    """
    for start in reversed(range(len(name))):
        with suppress(ValueError):
            match = _TIME_IN_NAME.match(name, start)
            if match and not name[start - 1 : start].isdigit():
                year, *rest = map(int, match.groups()[:6])
                local_ns = _time_ns(year if year > 99 else 2000 + year, *rest) + int((match[7] or "").ljust(9, "0"))
                return local_ns - _zone_ns(name, match.end())
    return None


def _zone_ns(name: str, start: int) -> int:
    zone = _ZONE_IN_NAME.match(name, start)
    if not zone:
        return 0
    sign, hours, minutes = [*filter(None, zone.groups()), "0"][:3]
    log.info("%s: the offset %s in its name is taken for its time zone", name, zone[0])
    return int(f"{sign}1") * (3600 * int(hours) + 60 * int(minutes)) * SECOND


def _time_ns(*fields: int) -> int:
    """Return the time that those fields give. Raises ValueError."""
    return parse_time("{:04}-{:02}-{:02}T{:02}:{:02}:{:02}".format(*fields))


def _count_frames(path: Path, sound: Any) -> int:
    """Count the frames of a FLAC file that does not say. The last sample that can be sought is found by halving."""
    log.warning("%s: its header was never finished; it is read to its end", path)
    known = 0
    beyond = _UNKNOWN_FRAMES
    while beyond - known > 1:
        try:
            with type(sound)(path) as trial:
                middle = (known + beyond) // 2
                trial.seek(middle)
            known = middle
        except RuntimeError:
            beyond = middle
    return known


def _chunks(path: Path) -> dict[bytes, tuple[int, int]]:
    """Return where each chunk of a WAV file starts, and its stated size, up to that of the samples."""
    chunks: dict[bytes, tuple[int, int]] = {}
    with path.open("rb") as file:
        for _ in range(MOST_CHUNKS if file.read(12).startswith(b"RIFF") else 0):
            head = file.read(8)
            if len(head) < 8 or b"data" in chunks:
                break
            chunks[head[:4]] = file.tell(), (size := int.from_bytes(head[4:], "little"))
            file.seek(size + size % 2, io.SEEK_CUR)
    return chunks


def _missing_sizes(path: Path) -> dict[int, bytes]:
    """Return the sizes that a WAV header should have, by their offsets.

    A recorder that loses its power leaves them as zero, or as they were at its last flush.
    """
    chunks = _chunks(path)
    if b"data" not in chunks:
        return {}
    start, stated = chunks[b"data"]
    total = path.stat().st_size
    with path.open("rb") as file:
        file.seek(start + stated + stated % 2)
        head = file.read(8)
    is_chunk = re.fullmatch(rb"[\w ]{4}", head[:4]) and int.from_bytes(head[4:], "little") <= total - start - stated
    if len(head) < 8 or is_chunk or head.startswith((b"ID3", b"TAG")):
        return {}
    if total >= 2**32:
        raise InputError(f"{path}: longer than the limit of 4 GB that a WAV header can give; convert it to FLAC")
    return {4: struct.pack("<I", total - 8), start - 4: struct.pack("<I", total - start)}
