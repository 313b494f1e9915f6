"""Which module takes which sensor in `scmodules run`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from scmodules.errors import InputError
from scmodules.formats.files import expand
from scmodules.formats.metadata.epochs import Inventory, for_streams
from scmodules.formats.stored.state import read_state
from scmodules.formats.waveforms.archive import SplittableRecords
from scmodules.hosts import selection
from scmodules.hosts.state_store import StateStore
from scmodules.model import StreamID
from scmodules.modules import MODULES, SCPOLAR
from scmodules.processors.base import Assignment, Setup
from scmodules.settings.configuration import Binding, Configuration
from scmodules.settings.magnitudes import MAGNITUDES, MagnitudeSettings

Configurations = Mapping[str, Configuration[Any, Any]]


class Plan:
    """Each module's sensors and settings for one run."""

    def __init__(self, records: SplittableRecords, inventory: Inventory | None, configurations: Configurations) -> None:
        """Raises InputError if no module has anything to work on."""
        self.records, self.configurations = records, configurations
        self.inventory = inventory = for_streams(inventory, records.sensors, records.inventory)
        self.jobs: dict[str, dict[StreamID, Assignment[Any]]] = {name: {} for name in MODULES}
        for name in ("scimpulse", "scphasepick", "scpolar"):
            try:
                jobs = selection.from_data(MODULES[name], records, configurations[name], inventory, name != "scimpulse")
            except selection.NothingSuitable:
                if name == "scimpulse" and configurations[name].defaults.enabled:  # it takes all that the others do
                    raise
                continue
            self.jobs[name] = {job.sensor.id: job for job in jobs}
        if not any(self.jobs.values()):
            raise InputError(f"{records.name}: no module is enabled for any sensor")
        # On seismometers the onsets are scphasepick's, unless the operator has asked for impulses there too.
        for sensor, job in self.jobs["scimpulse"].items():
            if not (sensor.is_pressure or "method" in job.settings.model_fields_set):
                self.jobs["scimpulse"][sensor] = replace(
                    job, settings=job.settings.model_copy(update={"method": "none"})
                )
        if inventory:
            jobs = selection.from_inventory(inventory, configurations["scazloc"].module)
            self.jobs["scazloc"] = {job.sensor.id: job for job in jobs}
        for sensor in self.jobs["scphasepick"]:  # so that a bad setting is told before the work
            self.magnitude_settings(sensor)
        self._state = None
        if file := configurations["scpolar"].module.state_file():
            StateStore(SCPOLAR, "scpolar", configurations["scpolar"].module, list(self.jobs["scpolar"].values()))
            self._state = read_state(expand(file), "scpolar")

    def setup(self, name: str, sensor: StreamID | None = None) -> Setup[Any, Any]:
        """For one sensor, or for all."""
        jobs = [self.jobs[name][sensor]] if sensor else list(self.jobs[name].values())
        return Setup(name, self.configurations[name].module, jobs, self._state if name == "scpolar" else None)

    def magnitude_settings(self, stream: StreamID) -> MagnitudeSettings:
        return self.configurations[MAGNITUDES].for_station(Binding(stream.station_key))

    def pickers(self, sensor: StreamID) -> tuple[Setup[Any, Any], Setup[Any, Any] | None]:
        """scphasepick's, and scpolar's if it takes the sensor too."""
        return self.setup("scphasepick", sensor), self.setup("scpolar", sensor) if sensor in self.jobs[
            "scpolar"
        ] else None
