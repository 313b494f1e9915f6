"""What `scmodules doctor` looks for. Each check yields problems, and each problem names its fix."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from scmodules.channels import ANY
from scmodules.errors import ScmodulesError
from scmodules.formats.metadata.cfg_edits import Edit
from scmodules.formats.metadata.epochs import Inventory
from scmodules.formats.metadata.keys import Keys
from scmodules.hosts import selection
from scmodules.methods.amplitudes.types import AmplitudeType
from scmodules.model import Sensor
from scmodules.modules import Module
from scmodules.processors.phasepick.components import Components
from scmodules.settings.amplitudes import amplitude_rules
from scmodules.settings.configuration import Binding, Configuration, listed
from scmodules.streams.mounting import mounting_at
from scmodules.streams.units import Uncalibrated

WHOLE_COUNTS = np.arange(2.0)
"""The least that a digitizer records."""
OTHER_PICKERS = ("scautopick", "scdlpicker")
OTHER_LOCATORS = ("scautoloc", "scanloc", "screloc")


class Problem(NamedTuple):
    """Something that is wrong in an installation, and its fix."""

    what: str
    fix: str
    where: str = ""
    """A station or sensor. Problems that differ only in this are told as one."""
    edits: tuple[Edit, ...] = ()
    """What `--fix` does."""
    optional: bool = False
    """Things work as they are."""


@dataclass(frozen=True)
class ModuleInstance:
    """A module or an alias of one, which is enabled or has bindings."""

    name: str
    module: Module
    configuration: Configuration[Any, Any]

    @property
    def group(self) -> str:
        return self.configuration.text("connection.primaryGroup", self.module.group)

    @property
    def heard(self) -> list[str]:
        return listed(self.configuration.values, "connection.subscriptions", ",".join(self.module.subscriptions))

    @property
    def sends_auxiliary_picks(self) -> bool:
        settings = self.configuration.defaults
        if self.module.name == "scphasepick":
            return set(settings.phases) != {"P"} or (settings.lone_s and settings.uses_model)
        return self.module.reads_records


def check_bindings(instance: ModuleInstance, keys: Keys, inventory: Inventory) -> Iterator[Problem]:
    name = instance.name
    bound = {station: own for station, own in keys.stations.items() if name in own}
    if not bound:
        yield Problem(f"{name} is enabled, but no station is bound to it", "add bindings in scconfig")
    for station, own in bound.items():
        where = ".".join(station)
        binding = Binding(station, own.get("global", {}) | own[name])
        try:
            job = selection.from_binding(binding, instance.configuration, inventory)
        except selection.NoDetecStream:
            yield Problem("no usable detecStream", "set it in the station's global binding, to HH for example", where)
            continue
        except ScmodulesError as error:
            yield Problem(f"{name}: {error}", "correct it in scconfig", where)
            continue
        if job:
            rules, unheeded = amplitude_rules(getattr(job.settings, "amplitudes", ()), job.amplitude_keys)
            yield from _check_sensor(instance, job.sensor, inventory, rules)
            for each in unheeded:
                fix = "take that key out, or see that scamp runs and has the type in its amplitudes"
                yield Problem(f"{name} does not heed {each.binding}; {each.consequence}", fix, where, optional=True)


def _check_sensor(
    instance: ModuleInstance, whole: Sensor, inventory: Inventory, rules: Sequence[AmplitudeType]
) -> Iterator[Problem]:
    sensor = whole.id
    now_ns = time.time_ns()
    where = str(whole.id)
    current = whole.epochs_at(now_ns)
    if not current.keys() - {ANY}:
        others = sorted(str(each) for each in inventory if each[:2] == sensor[:2] and each.channel != ANY)
        if sensor in inventory:
            yield Problem(
                "all its epochs in the inventory are closed", "import a current inventory, or unbind it", where
            )
        elif others:
            yield Problem(
                "not in the inventory", f"set detecLocid and detecStream to name {' or '.join(others)}", where
            )
        else:
            yield Problem("not in the inventory", "import the station's inventory, or unbind it", where)
        return
    mounting = mounting_at(whole, now_ns)
    yield from _check_gains(whole, rules, now_ns)
    if not all(epoch.gain for epoch in current.values()):
        yield Problem("a channel has no gain", "add it to the inventory; amplitudes are in counts until then", where)
    for contradiction in dict.fromkeys(filter(None, (each.contradiction for each in current.values()))):
        yield Problem(contradiction, "correct its coordinates in the inventory", where)
    if sensor.is_pressure:
        return
    if mounting.doubts:
        for doubt in mounting.doubts:
            yield Problem(f"{doubt}, so it gets no direction", "correct the inventory", where)
    elif not mounting.upright:
        yield Problem("no channel is known to be vertical", "set the channels' dips in the inventory", where)
    elif instance.module.name == "scpolar" and len(mounting.channels) < 3:
        yield Problem("no horizontals, so scpolar gives no direction", "bind a three-component sensor, if any", where)
    elif instance.module.name == "scpolar" and not mounting.oriented:
        yield Problem("the horizontals' azimuths are missing or parallel", "set them in the inventory", where)


def _check_gains(sensor: Sensor, rules: Sequence[AmplitudeType], now_ns: int) -> Iterator[Problem]:
    lost: dict[tuple[str, str], list[str]] = defaultdict(list)
    for rule in rules:
        try:
            for calibration in Components(sensor).calibrations(rule, now_ns).values():
                calibration.check(WHOLE_COUNTS)
                if rule.uses_response:
                    calibration.check_response()
        except Uncalibrated as error:
            fix = next((fix for cause, fix in lost if cause == str(error)), error.fix)
            lost[str(error), fix].append(rule.name)
    for (cause, fix), names in lost.items():
        ignored = ", and scautoloc ignores its picks" if "mb" in names else ""
        yield Problem(f"it has {cause}, so it gets no {' or '.join(names)}{ignored}", fix, str(sensor.id))


def check_pickers(instances: list[ModuleInstance], keys: Keys, others: dict[str, str]) -> Iterator[Problem]:
    """Yield the clashes between pickers. `others` has the group of each other P picker that is enabled."""
    groups = others | {each.name: each.group for each in instances if each.module.name == "scphasepick"}
    polars = {each.name for each in instances if each.module.name == "scpolar"}
    for station, bound in keys.stations.items():
        by_group = defaultdict(list)
        for name in sorted(groups.keys() & bound.keys()):
            by_group[groups[name]].append(name)
        for group, names in by_group.items():
            if len(names) > 1 and not others.keys() >= set(names):
                fix = "unbind all but one, or give one a message group of its own; scautoloc does not merge them"
                yield Problem(f"{' and '.join(names)} each send P picks to {group}", fix, ".".join(station))
        twice = sorted(polars & bound.keys())
        if len(twice) > 1:
            yield Problem(f"{' and '.join(twice)} each send S picks", "unbind all but one", ".".join(station))
