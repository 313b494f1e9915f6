"""Which sensors a module processes, and with what settings."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from scmodules.channels import ANY
from scmodules.errors import InputError, ScmodulesError, SettingError
from scmodules.formats.files import expand
from scmodules.formats.metadata.epochs import Inventory, epochs_of
from scmodules.formats.waveforms.archive import Records
from scmodules.model import Refusal, Sensor, StreamID
from scmodules.modules.base import LOWEST_RATE_HZ, Module
from scmodules.processors.base import Assignment
from scmodules.settings.configuration import Binding, Configuration

log = logging.getLogger(__name__)

ACCELEROMETERS = ("HN", "EN", "HG", "HL", "CN", "DN", "BN", "SN")
"""The codes of those whose rate suits a local magnitude, the best first."""


class NothingSuitable(InputError):
    """The records hold no sensor that the module can process."""


class NoDetecStream(SettingError):
    """A station's bindings do not say which of its sensors to process."""


def from_bindings(
    bindings: Sequence[Binding], configuration: Configuration[Any, Any], inventory: Inventory | None, name: str
) -> list[Assignment[Any]]:
    """Return the sensors that the bindings name.

    A binding that cannot be used costs one line in the log, and no other station.
    """
    if not bindings:
        raise SettingError(f"no station is bound to {name}; add bindings, then run `seiscomp update-config`")
    assignments = []
    for binding in bindings:
        try:
            assignment = from_binding(binding, configuration, inventory or {})
        except ScmodulesError as error:
            log.error("%s: left out: %s", ".".join(binding.station), error)
            continue
        if assignment:
            _warn_if_unknown(assignment.sensor.id, inventory)
            assignments.append(assignment)
    if not assignments:
        raise SettingError(f"none of the stations bound to {name} can be processed")
    return assignments


def from_binding(
    binding: Binding, configuration: Configuration[Any, Any], inventory: Inventory
) -> Assignment[Any] | None:
    """Return the binding's sensor, or None if it disables the station. Raises ScmodulesError."""
    binding = configuration.overridden(binding)
    settings = configuration.for_station(binding)
    code = binding.text("detecStream")
    model = _model_of(settings)
    if len(code) not in (2, 3):
        raise NoDetecStream(f"detecStream is {code!r}; set it in the global binding, to HH for example")
    if not settings.enabled:
        return None
    sensor = StreamID.from_codes(*binding.station, binding.text("detecLocid").strip('"'), code[:2])
    epochs = epochs_of(inventory, sensor)
    letters = "FHO" if sensor.is_pressure else "ZNE12"
    channels = {epoch.stream.channel for epoch in epochs} - {ANY} or {sensor.channel + letter for letter in letters}
    if sensor.is_pressure and len(code) == 3:
        channels = {code}
    whole = Sensor(sensor, tuple(sorted(channels)), epochs)
    keys = configuration.amplitude_keys(binding)
    return Assignment(whole, settings, model, keys, accelerometer=_accelerometer_beside(sensor, inventory))


def _accelerometer_beside(sensor: StreamID, inventory: Inventory) -> Sensor | None:
    """Return the station's accelerometer whose epochs end last, at the seismometer's own location if there is one."""
    if sensor.is_pressure or sensor.channel[1:] == "N":
        return None
    found = [each for each in inventory if each.station_key == sensor.station_key and each.channel in ACCELEROMETERS]

    def merit(other: StreamID) -> tuple[int, bool, int]:
        last_ns = max(epoch.end_ns for epoch in inventory[other])
        return last_ns, other.location == sensor.location, -ACCELEROMETERS.index(other.channel)

    best = max(found, key=merit, default=None)
    if not best:
        return None
    return Sensor(best, tuple(sorted({epoch.stream.channel for epoch in inventory[best]})), inventory[best])


def with_data(module: Module, assignments: Sequence[Assignment[Any]], archive: Records) -> list[Assignment[Any]]:
    """Narrow bound sensors to the channels that the archive has, so that none is waited for in vain."""
    kept = []
    for each in assignments:
        channels = archive.channels(each.sensor.id)
        if each.sensor.id.is_pressure:
            channels = tuple(code for code in channels if code in each.sensor.channels)
        if not channels:
            log.warning("%s: is bound, but the data have no record of it", each.sensor.id)
        elif objection := _objection(module, each.sensor.id, archive, bound=True):
            log.warning("%s: skipped: %s", each.sensor.id, objection)
        else:
            kept.append(replace(each, sensor=replace(each.sensor, channels=channels)))
    if not kept:
        raise InputError("the data have no usable record of any bound station")
    return kept


def from_data(
    module: Module,
    archive: Records,
    configuration: Configuration[Any, Any],
    inventory: Inventory | None,
    quiet: bool = False,
) -> list[Assignment[Any]]:
    """Return every suitable sensor. `quiet` is for data that another module has remarked on already."""
    assignments = []
    skipped = []
    for sensor in archive.sensors:
        binding = Binding(sensor.station_key)
        settings = configuration.for_station(binding)
        objection = _objection(module, sensor, archive, bound=False) or (
            None if settings.enabled else Refusal("enable is false")
        )
        if objection:
            skipped.append(f"{sensor}: skipped: {objection}")
        else:
            if not quiet:
                _warn_if_unknown(sensor, inventory)
            whole = Sensor(sensor, archive.channels(sensor), epochs_of(inventory or {}, sensor))
            assignments.append(Assignment(whole, settings, _model_of(settings), configuration.amplitude_keys(binding)))
    if not assignments:
        more = f" (and {len(skipped) - 1} more)" if len(skipped) > 1 else ""
        raise NothingSuitable(f"{archive.name}: no suitable sensor; {skipped[0]}{more}")
    for line in () if quiet else skipped:
        log.info("%s", line)
    return assignments


def _objection(module: Module, sensor: StreamID, archive: Records, bound: bool) -> Refusal | None:
    rate_hz = archive.rate_hz(sensor)
    if not bound and sensor.channel[1:] not in module.instruments:
        return Refusal(f"not a sensor of ground motion{' or pressure' * ('D' in module.instruments)}")
    if not rate_hz:
        return Refusal("none of its files can be read")
    if not module.takes_rate(rate_hz):
        return Refusal(f"{rate_hz:g} Hz is outside {LOWEST_RATE_HZ:g} to {module.highest_rate_hz:g} Hz")
    return None


def _model_of(settings: Any) -> Any:
    if not getattr(settings, "model", ""):
        return None
    from scmodules.formats.stored.models import cached_model

    return cached_model(expand(settings.model).absolute())


def _warn_if_unknown(sensor: StreamID, inventory: Inventory | None) -> None:
    if inventory is not None and sensor not in inventory:
        cause = (
            "the inventory has only its station's position" if epochs_of(inventory, sensor) else "not in the inventory"
        )
        log.warning("%s: %s; components are taken as named, and amplitudes are in counts", sensor, cause)
