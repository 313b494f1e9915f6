"""What all readers and writers share."""

import gzip
import io
import os
import sys
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

from scmodules.errors import InputError

LOCAL_SCHEMES = ("file://", "sdsarchive://")
LARGEST_BYTES = 2_000_000_000
"""Of what must be held in memory whole: XML, and records that are piped or gzipped."""
MOST_INFLATION = 200


def read_limited(source: Path, most_bytes: int = LARGEST_BYTES) -> bytes:
    """A file's content, unpacked if it is gzipped; `-` is standard input. Raises InputError."""
    too_large = InputError(f"{source}: larger than the limit of {most_bytes // 10**6} MB")
    try:
        if source.is_file() and source.stat().st_size > most_bytes:
            raise too_large
        if str(source) == "-":
            content = _read_up_to(sys.stdin.buffer, most_bytes)
        else:
            with source.open("rb") as file:
                content = _read_up_to(file, most_bytes)
        if len(content) > most_bytes:
            raise too_large
        if content.startswith(b"\x1f\x8b"):
            most_bytes = min(most_bytes, MOST_INFLATION * len(content) + 20_000_000)
            content = _read_up_to(gzip.GzipFile(fileobj=io.BytesIO(content)), most_bytes)
            if len(content) > most_bytes:
                raise InputError(
                    f"{source}: unpacks to more than {most_bytes // 10**6} MB; if that is right, gunzip it"
                )
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{source}: {getattr(error, 'strerror', None) or error}") from None
    return content


def _read_up_to(file: "BinaryIO | gzip.GzipFile", most_bytes: int) -> bytes:
    content = io.BytesIO()
    while content.tell() <= most_bytes and (chunk := file.read(2**22)):
        content.write(chunk)
    return content.getvalue()


def write_atomically(path: Path, content: bytes | Iterable[bytes], mode: int = 0o666) -> None:
    """So that a reader, or a crash, never finds half of a file."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with open(os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, mode), "wb") as file:
            file.writelines([content] if isinstance(content, bytes) else content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        if partial.exists():
            partial.unlink()
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def is_local(source: str) -> bool:
    """Other RecordStream URLs need SeisComP."""
    return "://" not in source or source.startswith(LOCAL_SCHEMES)


def expand(path: str) -> Path:
    """With SeisComP's placeholders for its folders."""
    root = os.environ.get("SEISCOMP_ROOT", ".")
    local = os.environ.get("SEISCOMP_LOCAL_CONFIG", "~/.seiscomp")
    places = {
        "ROOT": root,
        "DATA": f"{root}/share",
        "SYSTEMCONFIG": f"{root}/etc",
        "DEFAULTCONFIG": f"{root}/etc/defaults",
        "KEY": f"{root}/etc/key",
        "HOME": "~",
        "CONFIG": local,
        "LOG": f"{local}/log",
    }
    for name, folder in places.items():
        path = path.replace(f"@{name}DIR@", folder)
    return Path(path).expanduser()


def make_folder(path: Path) -> None:
    """Before the work, not after it."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be used as a folder: {error.strerror}") from None
