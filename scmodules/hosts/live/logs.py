"""Our log into SeisComP's, and a guard that puts tracebacks there."""

import functools
import logging
from collections.abc import Callable
from typing import Any

import seiscomp.logging

from scmodules.errors import InternalError


class SeisCompLog(logging.Handler):
    """A log handler that writes to SeisComP's log."""

    def emit(self, record: logging.LogRecord) -> None:
        # SeisComP's default level shows notices and hides info.
        name = {logging.DEBUG: "debug", logging.INFO: "notice", logging.WARNING: "warning"}.get(record.levelno, "error")
        for line in self.format(record).splitlines():
            getattr(seiscomp.logging, name)(line.encode(errors="replace").decode())


def guarded(callback: Callable[..., None]) -> Callable[..., None]:
    """Report an exception to the daemon's error log. If it escaped, it would end the daemon with no traceback."""

    @functools.wraps(callback)
    def guarded(daemon: Any, *arguments: Any, **keywords: Any) -> None:
        try:
            callback(daemon, *arguments, **keywords)
        except Exception as error:
            daemon.errors.report(InternalError(callback.__name__, "going on", error))

    return guarded
