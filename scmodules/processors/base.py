"""What every processor is given, and what a host may ask of it."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

from scmodules.formats.models import Model
from scmodules.model import Origin, Pick, Product, Record, Sensor, StreamID
from scmodules.streams.tally import Tally

log = logging.getLogger(__name__)

ModuleSettings = TypeVar("ModuleSettings")
StationSettings = TypeVar("StationSettings")


@dataclass(frozen=True)
class Assignment(Generic[StationSettings]):
    sensor: Sensor
    settings: StationSettings
    model: Model | None = None
    """In place of the shipped one."""


@dataclass(frozen=True)
class Setup(Generic[ModuleSettings, StationSettings]):
    name: str
    """The module's or its alias's. Public IDs start with it."""
    settings: ModuleSettings
    assignments: Sequence[Assignment[StationSettings]]


class Processor(Protocol):
    """Each call returns the products that it completes. Results depend on data time alone."""

    tallies: Mapping[StreamID, Tally]

    def add_records(self, sensor: StreamID, records: Sequence[Record]) -> list[Product]: ...

    def add_pick(self, pick: Pick) -> list[Product]: ...

    def add_origin(self, origin: Origin) -> list[Product]: ...

    def flush(self) -> list[Product]:
        """The data have ended."""

    def warm_up(self) -> None:
        """Import and compile now what would otherwise hold up the first event."""


Worker = TypeVar("Worker")


class Crew(Generic[Worker]):
    """One worker a sensor. A worker that raises is logged and replaced, and the others never know."""

    def __init__(self, sensors: Sequence[StreamID], hire: Callable[[StreamID, Tally], Worker]) -> None:
        self.tallies = {sensor: Tally(sensor) for sensor in sensors}
        self._hire = hire
        self._workers = {sensor: hire(sensor, tally) for sensor, tally in self.tallies.items()}

    def ask(self, sensor: StreamID, task: Callable[[Worker], list[Product]]) -> list[Product]:
        worker = self._workers.get(sensor)
        if worker is None:
            return []
        try:
            return task(worker)
        except Exception:
            tally = self.tallies[sensor]
            tally.faults["internal errors"] += 1
            if (count := tally.faults["internal errors"]).bit_count() == 1:  # ever more rarely
                log.exception("%s: internal error %d; this sensor starts afresh", sensor, count)
            self._workers[sensor] = self._hire(sensor, tally)
            return []

    def ask_all(self, task: Callable[[Worker], list[Product]]) -> list[Product]:
        return [product for sensor in self.tallies for product in self.ask(sensor, task)]
