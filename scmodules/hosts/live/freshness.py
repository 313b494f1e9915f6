"""Notice when `seiscomp update-config` changes what a running daemon was started with."""

import logging
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from scmodules.hosts.outdated import ADVICE

log = logging.getLogger(__name__)

GROUPS = ("CONFIG", "INVENTORY")
SETTLING_TICKS = 2
"""An update comes as many messages."""


class Freshness:
    """SeisComP applies the changes to its own copy, and that is compared with what the daemon read from it."""

    def __init__(self, name: str, marker: Path | None, inputs: Callable[[], object]) -> None:
        """`inputs` gives all that the daemon takes from the inventory and the bindings."""
        self._name = name
        self._marker = marker
        self._inputs = inputs
        self._at_start = inputs()
        self._due_tick: int | None = None
        self.is_outdated = False
        self._mark()

    def note_change(self, tick: int) -> None:
        self._due_tick = tick + SETTLING_TICKS

    def check(self, tick: int) -> None:
        if self._due_tick is None or tick < self._due_tick:
            return
        self._due_tick = None
        was_outdated = self.is_outdated
        self.is_outdated = self._inputs() != self._at_start
        if self.is_outdated and not was_outdated:
            log.warning("%s is out of date: %s; run `seiscomp reload %s`", self._name, ADVICE, self._name)
        self._mark()

    def close(self) -> None:
        self.is_outdated = False
        self._mark()

    def _mark(self) -> None:
        with suppress(OSError):  # the log has it too
            if self._marker and self.is_outdated:
                self._marker.touch()
            elif self._marker:
                self._marker.unlink(missing_ok=True)
