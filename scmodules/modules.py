"""The modules, and what a host must know to run one. Their code is imported late, to keep `--help` quick."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from scmodules.processors.base import Assignment, Processor, Setup
    from scmodules.settings.base import Settings
    from scmodules.settings.configuration import Configuration, Values

LOWEST_RATE_HZ = 5.0


@dataclass(frozen=True)
class Module:
    """One of the four SeisComP modules."""

    name: str
    summary: str
    package: str
    """The name of its file in `settings` and of its package in `processors`."""
    prefix: str
    """What the names of its classes there start with."""
    group: str
    subscriptions: tuple[str, ...]
    ep_file: str = ""
    """What the file after --ep must bring; empty if there need be none."""
    updates_picks: bool = False
    reads_records: bool = True
    """If not, it has no bindings either, and works with every station of the inventory."""
    instruments: str = "HLNPG"
    """The SEED instrument codes that it takes unasked. These are seismometers, accelerometers and geophones."""
    highest_rate_hz: float = 20_000.0

    def settings(self) -> tuple[type[Settings], type[Settings]]:
        path = f"scmodules.settings.{self.package}:{self.prefix}"
        return resolve_name(path + "Module"), resolve_name(
            path + "Station" if self.reads_records else "scmodules.settings.base:Settings"
        )

    def profiles(self) -> dict[str, dict[str, str]]:
        """Ready binding profiles."""
        return getattr(resolve_name(f"scmodules.settings.{self.package}"), "PROFILES", {})

    def takes_rate(self, rate_hz: float) -> bool:
        return LOWEST_RATE_HZ * 0.999 <= rate_hz <= self.highest_rate_hz

    def configure(self, values: Values) -> Configuration[Any, Any]:
        from scmodules.settings.configuration import Configuration

        return Configuration(*self.settings(), values)

    def with_model(self, job: Assignment[Any]) -> Assignment[Any]:
        """The shipped model is put in only now, so that it need not travel to a cluster's workers."""
        if job.model or not (self.reads_records and job.settings.uses_model):
            return job
        from scmodules.formats.stored.models import shipped_model

        return replace(job, model=shipped_model())

    def processor(self, setup: Setup[Any, Any]) -> Processor:
        setup = replace(setup, assignments=list(map(self.with_model, setup.assignments)))
        return resolve_name(f"scmodules.processors.{self.package}.processor:{self.prefix}Processor")(setup)


SCPHASEPICK = Module(
    "scphasepick",
    "Picks P onsets and times them by AIC and the phase spectrum.",
    "phasepick",
    "PhasePick",
    "PICK",
    ("PICK", "LOCATION"),
)

SCPOLAR = Module(
    "scpolar",
    "Measures the direction of P picks, finds their S, and checks each sensor's orientation.",
    "polar",
    "Polar",
    "PICK",
    ("PICK", "LOCATION"),
    ep_file="picks",
    updates_picks=True,
)

SCAZLOC = Module(
    "scazloc",
    "Locates the small events that only one, two or three stations see.",
    "azloc",
    "AzLoc",
    "LOCATION",
    ("PICK", "LOCATION"),
    ep_file="picks",
    reads_records=False,
)

SCIMPULSE = Module(
    "scimpulse",
    "Finds, measures and fingerprints impulses on hydrophones, infrasound sensors and seismometers.",
    "impulse",
    "Impulse",
    "PICK",
    ("LOCATION",),
    instruments="DHLNPG",
    highest_rate_hz=2e7,
)

MODULES = {module.name: module for module in (SCPHASEPICK, SCPOLAR, SCAZLOC, SCIMPULSE)}
