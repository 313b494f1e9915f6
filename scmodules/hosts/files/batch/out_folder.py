"""The folder of a run, which only one run at a time may use."""

import fcntl
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from scmodules.errors import InputError
from scmodules.formats.files import make_folder, remove_partial_files

log = logging.getLogger(__name__)

PIECES = "pieces"


@contextmanager
def locked(out: Path) -> Iterator[None]:
    """Hold the folder, and clear what a killed run has left half written. The lock ends with the process."""
    make_folder(out / PIECES)
    try:
        lock = (out / PIECES / "lock").open("ab")
    except OSError as error:
        raise InputError(f"{out}: cannot be written: {error.strerror}") from None
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{out}: another run is using this folder; wait for it, or give another --out") from None
        except OSError as error:
            log.warning("%s: cannot be locked (%s), so start no other run in it", out, error.strerror)
        for folder in (out, *(out / PIECES).glob("*/")):
            remove_partial_files(folder)
        yield
