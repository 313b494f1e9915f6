"""Our log into SeisComP's, and a guard that puts tracebacks there."""

import functools
import logging
from collections.abc import Callable
from typing import Any

import seiscomp.logging

log = logging.getLogger(__name__)


class SeisCompLog(logging.Handler):
    """A log handler that writes to SeisComP's log."""

    def emit(self, record: logging.LogRecord) -> None:
        # SeisComP's default level shows notices and hides info.
        name = {logging.DEBUG: "debug", logging.INFO: "notice", logging.WARNING: "warning"}.get(record.levelno, "error")
        for line in self.format(record).splitlines():
            getattr(seiscomp.logging, name)(line.encode(errors="replace").decode())


def guarded(callback: Callable[..., None]) -> Callable[..., None]:
    """An exception that escapes a callback would end the daemon, and lose its traceback."""

    @functools.wraps(callback)
    def guarded(*arguments: Any, **keywords: Any) -> None:
        try:
            callback(*arguments, **keywords)
        except Exception:
            log.exception("internal error in %s; going on", callback.__name__)

    return guarded
