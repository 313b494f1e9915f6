"""The inventory, the velocity model, the station corrections and the region that scazloc starts with."""

import logging
from dataclasses import replace

from scmodules.errors import InputError
from scmodules.formats.files import expand
from scmodules.formats.metadata.epochs import Inventory, station_aliases
from scmodules.formats.metadata.polygons import read_polygons
from scmodules.formats.metadata.velocity_models import read_velocity_model
from scmodules.formats.stored.corrections import read_corrections
from scmodules.methods.location.corrections import NO_CORRECTIONS, Corrections
from scmodules.methods.location.earth.region import Region
from scmodules.settings.azloc import AzLocModule, parse_region

log = logging.getLogger(__name__)


def check_inventory(inventory: Inventory) -> None:
    """Refuse an empty inventory, and name what cannot be right in any other."""
    if not inventory:
        raise InputError("the inventory is empty")
    for sensor, epochs in inventory.items():
        for contradiction in dict.fromkeys(each.contradiction for each in epochs if each.contradiction):
            log.warning("%s: %s", sensor, contradiction)


def with_file_layers(settings: AzLocModule) -> AzLocModule:
    try:
        layers = read_velocity_model(expand(settings.velocity_file), settings.half_space[1])
    except InputError as error:
        raise InputError(f"velocity.file: {error}") from None
    if settings.layers:
        log.warning("velocity.layers has no effect, since velocity.file is set")
    return settings.model_copy(update={"layers": tuple("{:.9g}:{:.9g}:{:.9g}".format(*layer) for layer in layers)})


def region_of(settings: AzLocModule) -> Region | None:
    try:
        return (parse_region(settings.region) or read_polygons(expand(settings.region))) if settings.region else None
    except InputError as error:
        raise InputError(f"publish.region: {error}") from None


def corrections_for(inventory: Inventory, settings: AzLocModule) -> Corrections:
    """Return the corrections of the operator's file, under the inventory's station codes."""
    if not settings.corrections:
        return NO_CORRECTIONS
    path = expand(settings.corrections)
    found = read_corrections(path)
    known = {each.station_key for each in inventory}
    if found.velocity_model not in ("", settings.velocity_text):
        log.warning(
            "%s: learnt with the velocity model %s, not %s; learn them again",
            *(path, found.velocity_model, settings.velocity_text),
        )
    aliases = station_aliases(found.stations, known)
    unknown = found.stations.keys() - aliases.keys() - known
    if unknown:
        names = ", ".join(sorted(".".join(filter(None, key)) for key in unknown))
        log.warning("%s: not used, since the inventory has no such station, or several: %s", path, names)
    return replace(found, stations={aliases.get(key, key): own for key, own in found.stations.items()})
