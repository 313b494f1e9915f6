"""Which module takes which sensor in `scmodules run`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from scmodules.errors import InputError
from scmodules.formats.catalogues.catalog import Catalog
from scmodules.formats.metadata.epochs import Inventory, epochs_of, for_streams
from scmodules.formats.waveforms.archive import SplittableRecords
from scmodules.hosts import selection
from scmodules.hosts.files.batch.given import GivenPicks
from scmodules.hosts.state_store import StateStore
from scmodules.model import Pick, Sensor, StreamID
from scmodules.modules import MODULES, PICKING
from scmodules.modules.base import Data, Module
from scmodules.processors.base import Assignment, Horizon, Setup
from scmodules.processors.chain import Chain
from scmodules.settings.configuration import Binding, Configuration
from scmodules.settings.magnitudes import MAGNITUDES, MagnitudeSettings

Configurations = Mapping[str, Configuration[Any, Any]]
Setups = Sequence[tuple[Module, Setup[Any, Any]]]
"""The modules of a chain, in order, each with what it is started with."""


def chain_of(setups: Setups, takes: Callable[[str, Pick], bool] | None = None) -> Chain:
    return Chain({module.name: module.processor(setup) for module, setup in setups}, takes)


def horizon_of(setups: Setups) -> Horizon:
    """Return the most past and the most future that any of those modules needs at any of its sensors."""
    horizons = [module.processor_class.horizon(job) for module, setup in setups for job in setup.assignments]
    return Horizon(max(each.history_ns for each in horizons), max(each.lookahead_ns for each in horizons))


class Plan:
    """Each module's sensors and settings for one run."""

    def __init__(
        self,
        records: SplittableRecords,
        inventory: Inventory | None,
        configurations: Configurations,
        picked: Iterable[StreamID] = (),
    ) -> None:
        """`picked` are the streams of the user's own picks. Raises InputError if no module can use the records."""
        self.records = records
        self.configurations = configurations
        self.inventory = for_streams(inventory, [*records.sensors, *picked], records.inventory)
        self.jobs: dict[str, dict[StreamID, Assignment[Any]]] = {name: {} for name in MODULES}
        self._unasked: set[tuple[str, StreamID]] = set()
        if records.sensors:
            self._assign_records([module for module in MODULES.values() if module.reads_records])
        self._states = {}
        self._magnitude_settings: dict[tuple[str, str], MagnitudeSettings] = {}
        for name, module in MODULES.items():
            settings = configurations[name].module
            if self.inventory and not module.reads_records:
                self.jobs[name] = {job.sensor.id: job for job in module.assignments(self.inventory, settings)}
            if settings.state_file():
                self._states[name] = StateStore(module, name, settings, list(self.jobs[name].values())).stored
            for sensor in self.jobs[name] if Data.AMPLITUDES in module.produces else ():
                self.magnitude_settings(sensor)  # so that a bad setting is told before the work

    def _assign_records(self, modules: list[Module]) -> None:
        """Give out the sensors. Only the module that takes the most kinds of sensor says which it cannot use."""
        widest = max(modules, key=lambda module: (len(module.instruments), module.highest_rate_hz))
        for module in sorted(modules, key=lambda module: module is not widest):
            configuration = self.configurations[module.name]
            try:
                jobs = selection.from_data(module, self.records, configuration, self.inventory, module is not widest)
            except selection.NothingSuitable:
                if module is widest and configuration.defaults.enabled:
                    raise
                continue
            self.jobs[module.name] = {job.sensor.id: module.beside_others(job) for job in jobs}
            self._unasked |= {(module.name, e.sensor.id) for e in jobs if self.jobs[module.name][e.sensor.id] is not e}
        if not any(self.jobs.values()):
            raise InputError(f"{self.records.name}: no module is enabled for any sensor")

    def is_asked_for(self, name: str, sensor: StreamID) -> bool:
        """Return False for a module that does only its side jobs at that sensor."""
        return (name, sensor) not in self._unasked

    def sensors(self, name: str) -> list[Sensor]:
        return [job.sensor for job in self.jobs[name].values()]

    def setups(self, modules: Iterable[Module], sensor: StreamID | None = None) -> Setups:
        """Return the setups of a chain, for one sensor or for all. There are none if its first module has no work."""
        setups = []
        for module in modules:
            own = self.jobs[module.name]
            jobs = list(own.values()) if sensor is None else [own[sensor]] if sensor in own else []
            if jobs:
                settings = self.configurations[module.name].module
                setups.append((module, Setup(module.name, settings, jobs, self._states.get(module.name))))
            elif not setups:
                break
        return setups

    def magnitude_settings(self, stream: StreamID) -> MagnitudeSettings:
        key = stream.station_key
        if key not in self._magnitude_settings:
            self._magnitude_settings[key] = self.configurations[MAGNITUDES].for_station(Binding(key))
        return self._magnitude_settings[key]

    def elevation_km(self, stream: StreamID, time_ns: int) -> float:
        """Return the height of the ground at a sensor, as scmag takes it."""
        site = Sensor(stream.sensor, (), epochs_of(self.inventory or {}, stream.sensor)).site_at(time_ns)
        return (site.elevation_m + site.burial_m) / 1000 if site else 0.0


def plan_with_picks(
    records: SplittableRecords,
    inventory: Inventory | None,
    configurations: Configurations,
    catalog: Catalog,
    adds_ours: bool,
) -> tuple[Plan, GivenPicks]:
    """Return the plan of a run that starts from a catalogue's picks, and those picks as it takes them."""
    catalog = catalog.at_stations_of(records.sensors).at_stations_of(inventory or ())
    recorded = {sensor.station_key for sensor in records.sensors}
    picked = {pick.stream for pick in catalog.picks if pick.stream.station_key not in recorded}
    plan = Plan(records, inventory, configurations, sorted(picked))
    return plan, GivenPicks.of(catalog, plan.sensors(PICKING.modules[0].name), adds_ours)
