"""What a host must know to run a module. The module's code is imported late, to keep `--help` quick."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Flag, auto
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from scmodules.formats.metadata.epochs import Inventory
    from scmodules.model import Origin, Pick
    from scmodules.processors.base import Assignment, Processor, Setup
    from scmodules.settings.base import Settings, Values
    from scmodules.settings.configuration import Configuration

LOWEST_RATE_HZ = 5.0


class Data(Flag):
    """The kinds of data that pass between modules."""

    RECORDS = auto()
    PICKS = auto()
    PICK_UPDATES = auto()
    AMPLITUDES = auto()
    ORIGINS = auto()
    NOTES = auto()
    MAGNITUDES = auto()
    EVENTS = auto()


class Relocation(NamedTuple):
    """What SeisComP asks of an external locator."""

    origin: Origin
    picks: Sequence[Pick]
    fixed_depth_km: float | None
    max_distance_km: float | None
    from_initial: bool


@dataclass(frozen=True)
class Module:
    """One SeisComP module."""

    name: str
    summary: str
    package: str
    """The name of its file in `settings` and of its package in `processors`."""
    prefix: str
    """What the names of its classes there start with."""
    needs: Data
    """It can do nothing without these. One that needs no records has no bindings, and takes the whole inventory."""
    consumes: Data
    """What else it uses, if there is any."""
    produces: Data
    instruments: str = "HLNPG"
    """The SEED instrument codes that it takes unasked. These are seismometers, accelerometers and geophones."""
    highest_rate_hz: float = 20_000.0
    reads_sound: bool = False
    """Its records may be sound files."""
    table: str = ""
    """The function that makes a table of its products for `--csv`, as `module:function`."""
    relocates: bool = False
    """It can serve as SeisComP's External locator, by `relocate`."""
    wants_settled_origins: bool = False
    """Its daemon is spared the origins that a later one soon replaces."""
    niceness: int = 0
    """How far its daemon gives way to other processes."""

    @property
    def reads_records(self) -> bool:
        return Data.RECORDS in self.needs

    @property
    def is_prompted(self) -> bool:
        """Return whether its work starts from others' picks or origins, and not from records."""
        return bool(self.needs & (Data.PICKS | Data.ORIGINS))

    @property
    def group(self) -> str:
        """Return its primary message group."""
        return "PICK" if Data.PICKS in self.produces else "LOCATION"

    @property
    def subscriptions(self) -> tuple[str, ...]:
        groups = {Data.PICKS: "PICK", Data.ORIGINS: "LOCATION"}
        return tuple(group for data, group in groups.items() if data in self.needs | self.consumes)

    def takes_rate(self, rate_hz: float) -> bool:
        return LOWEST_RATE_HZ * 0.999 <= rate_hz <= self.highest_rate_hz

    def settings(self) -> tuple[type[Settings], type[Settings]]:
        """Return the classes of its own parameters and of its stations'."""
        path = f"scmodules.settings.{self.package}:{self.prefix}"
        station = path + "Station" if self.reads_records else "scmodules.settings.base:Settings"
        return resolve_name(path + "Module"), resolve_name(station)

    def profiles(self) -> dict[str, dict[str, str]]:
        """Return its ready binding profiles."""
        return getattr(resolve_name(f"scmodules.settings.{self.package}"), "PROFILES", {})

    def configure(self, values: Values) -> Configuration[Any, Any]:
        from scmodules.settings.configuration import Configuration

        return Configuration(*self.settings(), values)

    @property
    def processor_class(self) -> type[Processor]:
        return resolve_name(f"scmodules.processors.{self.package}.processor:{self.prefix}Processor")

    def processor(self, setup: Setup[Any, Any]) -> Processor:
        create: Any = self.processor_class
        return create(replace(setup, assignments=list(map(self._with_model, setup.assignments))))

    def _with_model(self, job: Assignment[Any]) -> Assignment[Any]:
        """Put in the shipped model only now, so that it need not travel to a cluster's workers."""
        if job.model or not (self.reads_records and job.settings.uses_model):
            return job
        from scmodules.formats.stored.models import shipped_model

        return replace(job, model=shipped_model())

    def assignments(self, inventory: Inventory, settings: Any) -> list[Assignment[Any]]:
        """Return every sensor of the inventory, for a module that reads no records."""
        from scmodules.model import Sensor
        from scmodules.processors.base import Assignment

        return [Assignment(Sensor(sensor, (), epochs), None) for sensor, epochs in inventory.items()]

    def beside_others(self, job: Assignment[Any]) -> Assignment[Any]:
        """Return a sensor's assignment as it should be when all the modules work on that sensor, in `scmodules run`."""
        return job

    def relocate(self, name: str, settings: Any, inventory: Inventory, request: Relocation) -> Origin:
        raise NotImplementedError(f"{self.name} is no locator")


@dataclass(frozen=True)
class Stage:
    """One step of `scmodules run`. It has a piece for each sensor and day if it reads records, else for each day."""

    name: str
    """What its pieces are stored under."""
    title: str
    modules: tuple[Module, ...]
    """Each gets the picks of those before it, as on the bus."""
    picks_from: tuple[str, ...] = ()
    origins_from: str = ""
    """These two name earlier stages."""
    second_look: bool = False
    """It reads only the records near the origins' arrivals, and keeps only what the origins guide it to."""
    replaces: str = ""
    """An earlier stage, whose products stand only on the days when this one has no new picks."""

    @property
    def by_sensor(self) -> bool:
        return self.modules[0].reads_records
