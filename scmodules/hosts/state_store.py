"""Start a processor from its stored state, and store that again."""

from collections.abc import Sequence
from typing import Any

from scmodules.formats.files import expand
from scmodules.formats.stored.state import damaged, read_state, write_state
from scmodules.modules import Module
from scmodules.processors.base import Assignment, ErrorHandler, Setup, raise_error
from scmodules.settings.base import ModuleSettings


class StateStore:
    """A processor together with the file that keeps its state, if it has any."""

    def __init__(
        self,
        module: Module,
        name: str,
        settings: ModuleSettings,
        jobs: Sequence[Assignment[Any]],
        live: bool = False,
        on_error: ErrorHandler = raise_error,
    ) -> None:
        self._module = module
        file = settings.state_file()
        if file == "" and live:
            file = f"@ROOTDIR@/var/lib/{name}/state.json"
        self._path = expand(file).absolute() if file else None
        self.stored = read_state(self._path, module.name) if self._path else None
        try:
            self.processor = module.processor(Setup(name, settings, jobs, self.stored, live, on_error=on_error))
        except (ValueError, KeyError, TypeError, AttributeError, OverflowError) as error:
            if self._path is None or self.stored is None:
                raise
            raise damaged(self._path, error) from None

    def save(self) -> None:
        if self._path and (state := self.processor.state()) != self.stored:
            write_state(self._path, self._module.name, state)
            self.stored = state
