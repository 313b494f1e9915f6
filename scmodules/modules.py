"""The modules, and what a host must know to run one. Their code is imported late, to keep `--help` quick."""

from __future__ import annotations

from dataclasses import dataclass
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from scmodules.processors.base import Processor, Setup
    from scmodules.settings.base import Settings, StationSettings
    from scmodules.settings.configuration import Configuration, Values


@dataclass(frozen=True)
class Module:
    name: str
    summary: str
    package: str
    """The name of its file in `settings` and of its package in `processors`."""
    prefix: str
    """What the names of its classes there start with."""
    group: str
    subscriptions: tuple[str, ...]

    def settings(self) -> tuple[type[Settings], type[StationSettings]]:
        path = f"scmodules.settings.{self.package}:{self.prefix}"
        return resolve_name(path + "Module"), resolve_name(path + "Station")

    def configure(self, values: Values) -> Configuration[Any, Any]:
        from scmodules.settings.configuration import Configuration

        return Configuration(*self.settings(), values)

    def processor(self, setup: Setup[Any, Any]) -> Processor:
        return resolve_name(f"scmodules.processors.{self.package}.processor:{self.prefix}Processor")(setup)


SCPHASEPICK = Module(
    "scphasepick",
    "Picks P onsets and times them by AIC and the phase spectrum.",
    "phasepick",
    "PhasePick",
    "PICK",
    ("PICK", "LOCATION"),
)

MODULES = {module.name: module for module in (SCPHASEPICK,)}
