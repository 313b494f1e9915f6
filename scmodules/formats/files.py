"""What all readers and writers share."""

import glob
import logging
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from scmodules.errors import InputError

log = logging.getLogger(__name__)

LOCAL_SCHEMES = ("file://", "sdsarchive://")
_BLANK_NETWORK = re.compile(r"\.\w+\.[\w-]*\.\w{1,3}(\.|$)")
"""A file that is named .STA.LOC.CHA is not meant to be hidden."""


def write_atomically(path: Path, content: bytes | Iterable[bytes], mode: int = 0o666) -> None:
    """Write by way of a temporary file, so that a reader, or a crash, never finds half of a file."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with open(os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, mode), "wb") as file:
            file.writelines([content] if isinstance(content, bytes) else content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        with suppress(OSError):
            partial.unlink(missing_ok=True)


def remove_partial_files(folder: Path) -> None:
    """Remove what `write_atomically` left in the folder when its process was killed. Nobody may be writing there."""
    for path in folder.glob(".*.partial"):
        if re.fullmatch(r"\..+\.\d+\.partial", path.name):
            with suppress(OSError):
                path.unlink()


def is_local(source: str) -> bool:
    """Return whether the source can be read without SeisComP. Other RecordStream URLs need SeisComP."""
    return "://" not in source or source.startswith(LOCAL_SCHEMES)


def expand(path: str) -> Path:
    """Return the path with SeisComP's placeholders for its folders filled in."""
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
    """Make the folder, so that a bad path fails before the work and not after it."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be used as a folder: {error.strerror}") from None


def find_files(source: str) -> list[Path]:
    """Return a file, all files below a folder, or the matches of a glob. Raises InputError."""
    for scheme in LOCAL_SCHEMES:
        source = source.removeprefix(scheme)
    path = Path(source).expanduser()
    matches = [path] if source and path.exists() else sorted(map(Path, glob.glob(str(path), recursive=True)))
    if not source or not matches:
        raise InputError(f"{source}: no such file or folder")
    files = [file for match in matches for file in (files_below(match) if match.is_dir() else [match])]
    if not files:
        raise InputError(f"{source}: the folder is empty")
    return list({os.path.realpath(file): file for file in files}.values())


def files_below(folder: Path, above: frozenset[str] = frozenset()) -> Iterator[Path]:
    """Yield the files in order, following links but no loop of them. What is passed over is named in the log."""
    real = os.path.realpath(folder)
    if real in above:
        return
    try:
        with os.scandir(folder) as listing:
            entries = sorted(listing, key=lambda entry: entry.name)
    except OSError as error:
        log.warning("%s: %s; skipped", folder, error.strerror)
        return
    for entry in entries:
        is_link = entry.is_symlink()
        if os.path.isdir(entry) if is_link else entry.is_dir():
            yield from files_below(Path(entry), above | {real})
        elif not (os.path.isfile(entry) if is_link else entry.is_file()):
            log.warning("%s: %s; skipped", entry.path, "a broken link" if is_link else "not a plain file")
        elif entry.name.startswith(".") and not _BLANK_NETWORK.match(entry.name):
            log.info("%s: a hidden file; skipped", entry.path)
        else:
            yield Path(entry)
