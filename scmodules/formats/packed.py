"""Read a file whole, packed or not, within a limit of size."""

import bz2
import gzip
import io
import lzma
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from scmodules.errors import InputError

LARGEST_BYTES = 2_000_000_000
"""The limit on the size of what must be held in memory whole: XML, and records that are piped or packed."""
MOST_INFLATION, LEAST_ALLOWED_BYTES = 200, 20_000_000
"""A packed file may unpack to that many times its size, and that much more."""
UNCHECKED_BYTES = 64_000_000
"""What unpacks to more is measured first, without being kept."""
MOST_MEMBERS = 100_000
HEAD_BYTES = 512
"""Enough to tell how a file is packed."""

_PACKERS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\0": lzma.open}
_ZIP, _TAR = b"PK\x03\x04", b"ustar"
_UNSUPPORTED = {b"\x1f\x9d": "compress", b"\x28\xb5\x2f\xfd": "zstd", b"7z\xbc\xaf": "7-Zip", b"Rar!\x1a": "RAR"}


def is_packed(head: bytes) -> bool:
    return head.startswith((*_PACKERS, *_UNSUPPORTED, _ZIP)) or head[257:262] == _TAR


def read_limited(source: Path, most_bytes: int = LARGEST_BYTES) -> bytes:
    """Return a file's content, unpacked if it is gzip, bzip2 or xz; `-` is standard input. Raises InputError."""
    too_large = InputError(f"{source}: larger than the limit of {most_bytes // 10**6} MB")
    with _naming(source):
        if source.is_file() and source.stat().st_size > most_bytes:
            raise too_large
        if str(source) == "-":
            content = _read_up_to(sys.stdin.buffer, most_bytes)
        else:
            with source.open("rb") as file:
                content = _read_up_to(file, most_bytes)
        if len(content) > most_bytes:
            raise too_large
        return _unpacked(source, content, most_bytes)


def members_of(source: Path) -> Iterator[tuple[str, bytes]]:
    """Yield the name and content of each file in a zip or tar archive. Any other file is one member with no name."""
    content = read_limited(source)
    with _naming(source):
        members: list[tuple[str, int, Callable[[], Any]]]
        if content.startswith(_ZIP):
            zipped = zipfile.ZipFile(io.BytesIO(content))
            members = [(e.filename, e.file_size, partial(zipped.open, e)) for e in zipped.infolist() if not e.is_dir()]
        elif content[257:262] == _TAR:
            tar = tarfile.open(fileobj=io.BytesIO(content), mode="r:")  # noqa: SIM115
            members = [(each.name, each.size, partial(tar.extractfile, each)) for each in tar if each.isfile()]
        else:
            yield "", content
            return
        left = _allowance(content, LARGEST_BYTES)
        if sum(size for _, size, _ in members) > left or len(members) > MOST_MEMBERS:
            raise _too_much(source, left)
        for name, size, open_member in members:
            left -= len(unpacked := _unpacked(source, open_member().read(size), left))
            yield name, unpacked


def _unpacked(source: Path, content: bytes, most_bytes: int) -> bytes:
    for magic, program in _UNSUPPORTED.items():
        if content.startswith(magic):
            raise InputError(f"{source}: packed by {program}, which is not read; unpack it")
    unpack = next((each for magic, each in _PACKERS.items() if content.startswith(magic)), None)
    if not unpack:
        return content
    most_bytes = _allowance(content, most_bytes)
    stream = unpack(io.BytesIO(content))
    start = _read_up_to(stream, min(UNCHECKED_BYTES, most_bytes))
    size = len(start)
    while size <= most_bytes and (chunk := stream.read(2**22)):
        size += len(chunk)
    if size > most_bytes:
        raise _too_much(source, most_bytes)
    return start if size == len(start) else unpack(io.BytesIO(content)).read()


def _allowance(content: bytes, most_bytes: int) -> int:
    return min(most_bytes, MOST_INFLATION * len(content) + LEAST_ALLOWED_BYTES)


def _too_much(source: Path, most_bytes: int) -> InputError:
    return InputError(f"{source}: unpacks to more than {most_bytes // 10**6} MB; if that is right, unpack it")


def _read_up_to(file: Any, most_bytes: int) -> bytes:
    content = io.BytesIO()
    while content.tell() <= most_bytes and (chunk := file.read(2**22)):
        content.write(chunk)
    return content.getvalue()


@contextmanager
def _naming(source: Path) -> Iterator[None]:
    try:
        yield
    except (
        OSError, EOFError, ValueError, RuntimeError, OverflowError, zlib.error, lzma.LZMAError, zipfile.BadZipFile,
        tarfile.TarError,
    ) as error:  # fmt: skip
        raise InputError(f"{source}: {getattr(error, 'strerror', None) or error}") from None
