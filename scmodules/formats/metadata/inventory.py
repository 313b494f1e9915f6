"""An inventory from a file, a folder, a glob or a web service, in any of the formats that stations come in."""

import codecs
import logging
from pathlib import Path

from scmodules.errors import InputError
from scmodules.formats import fdsn, xml
from scmodules.formats.files import find_files
from scmodules.formats.metadata import seed_inventory, station_table, xml_inventory
from scmodules.formats.metadata.epochs import Inventory, by_sensor, from_headers
from scmodules.formats.packed import members_of
from scmodules.formats.waveforms import sac
from scmodules.model import Epoch
from scmodules.times import NEVER

log = logging.getLogger(__name__)

UNKNOWN = (
    "neither StationXML, SCML, dataless SEED, RESP, FDSN text nor SAC, nor a table with the columns station, latitude "
    "and longitude"
)


def read_inventory(source: str, span_ns: tuple[int, int] = (-NEVER, NEVER), level: str = "response") -> Inventory:
    """Read an inventory. Among several files, one that cannot be used is named and skipped. Raises InputError.

    A web service is asked for that span of time, and that level of detail.
    """
    if fdsn.is_service(source):
        return by_sensor(_epochs_in(source, fdsn.Service(source).stations(span_ns, level)))
    epochs: list[Epoch] = []
    headers: list[Epoch] = []
    faults = []
    for path in [Path("-")] if source == "-" else find_files(source):
        try:
            for member, content in members_of(path):
                name = f"{path}, {member}" if member else str(path)
                try:
                    (headers if sac.is_sac(content) else epochs).extend(_epochs_in(name, content))
                except InputError as error:
                    faults.append(str(error))
        except InputError as error:
            faults.append(str(error))
    if not (epochs or headers):
        raise InputError(faults[0] if faults else f"{source}: the inventory has no channels or stations")
    for fault in faults:
        log.warning("%s; skipped", fault)
    return by_sensor([*epochs, *from_headers(headers)])


def _epochs_in(name: str, content: bytes) -> list[Epoch]:
    if not content.strip():
        raise InputError(f"{name}: the file is empty")
    if xml.is_xml(content):
        found = xml_inventory.epochs_in(name, xml.parse_xml(name, content))
    else:
        found = station_table.epochs_in(name, content)
    try:
        if sac.is_sac(content):
            found = list(filter(None, [sac.epoch_of(*sac.read_sac(content))]))
        elif found is None:
            found = seed_inventory.epochs_in(content.removeprefix(codecs.BOM_UTF8))
        if found is None:
            raise InputError(UNKNOWN)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return found
