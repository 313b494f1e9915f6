"""What all commands share on a terminal: the log, the progress bar, and errors in one line."""

import argparse
import atexit
import gc
import logging
import os
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NoReturn

from scmodules.errors import InternalError, ScmodulesError, SettingError
from scmodules.times import parse_time


class Parser(argparse.ArgumentParser):
    """An argument parser whose errors are ours, and so are printed as one line."""

    def error(self, message: str) -> NoReturn:
        raise SettingError(f"{message} (see {self.prog} --help)")


def moment(text: str) -> int:
    try:
        return parse_time(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


class _Stderr(logging.Handler):
    """Says each warning once. It looks up `sys.stderr` each time, since a progress bar swaps it to keep its place."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        text = self.format(record)
        if record.levelno < logging.WARNING:
            print(text, file=sys.stderr)
        elif text not in self._said:
            self._said.add(text)
            print(f"{record.levelname.lower()}: {text}", file=sys.stderr)


def start_logging(level: int = logging.INFO, handler: logging.Handler | None = None) -> None:
    log = logging.getLogger("scmodules")
    log.handlers[:] = [handler or _Stderr()]
    log.setLevel(level)


@contextmanager
def collected_log() -> Iterator[list[tuple[int, str]]]:
    """Yield the level and text of each line that this thread logs meanwhile."""
    lines = []
    thread = threading.get_ident()
    log = logging.getLogger("scmodules")

    class Collector(logging.Handler):
        """Adds this thread's lines to the list."""

        def emit(self, record: logging.LogRecord) -> None:
            if record.thread == thread:
                lines.append((record.levelno, self.format(record)))

    collector = Collector(logging.INFO)
    log.addHandler(collector)
    try:
        yield lines
    finally:
        log.removeHandler(collector)


def run_command(name: str, command: Callable[[], int]) -> int:
    """Return the exit status: 2 for a bad option or setting, 1 for any other failure."""
    # The arrays here are small. Threads would only burn CPU, and do not survive a daemon's fork.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Start-up makes a million objects that live for ever. Combing them for garbage, and again at exit, is a waste.
    gc.set_threshold(200_000, 20, 100)
    atexit.register(gc.freeze)
    try:
        return command()
    except ScmodulesError as error:
        if isinstance(error, InternalError):
            traceback.print_exception(error.cause)
        print(f"{name}: error: {error}", file=sys.stderr)
        return 2 if isinstance(error, SettingError) else 1
    except MemoryError:
        print(f"{name}: error: out of memory; give it less at a time, or fewer --jobs", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141


@contextmanager
def no_progress() -> Iterator[Callable[[int, int], None]]:
    yield lambda done, steps: None


@contextmanager
def progress_bar(title: str, always: bool = False) -> Iterator[Callable[[int, int], None]]:
    """Show a progress bar on standard error. Unless `always`, do so only where that is a terminal."""
    if not (always or sys.stderr.isatty()):
        with no_progress() as progress:
            yield progress
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), redirect_stdout=False) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, steps: bar.update(task, completed=done, total=steps)
