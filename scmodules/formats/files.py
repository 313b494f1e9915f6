"""What all readers and writers share."""

import os
from pathlib import Path

from scmodules.errors import InputError

LOCAL_SCHEMES = ("file://", "sdsarchive://")


def write_atomically(path: Path, content: bytes, mode: int = 0o666) -> None:
    """So that a reader, or a crash, never finds half of a file."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with open(os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, mode), "wb") as file:
            file.write(content)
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
