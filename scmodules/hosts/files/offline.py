"""A module's `--ep` mode: files in, SCML on standard output."""

import argparse
import logging
import sys
import tempfile
from pathlib import Path
from typing import Any

from scmodules.errors import SettingError
from scmodules.formats.catalogues.results import scml_in_chunks
from scmodules.formats.catalogues.scml import Document
from scmodules.formats.catalogues.tables import impulses_csv
from scmodules.formats.files import is_local, write_atomically
from scmodules.formats.metadata.inventory import Inventory
from scmodules.formats.waveforms.archive import Records
from scmodules.formats.waveforms.sds import open_records
from scmodules.formats.waveforms.sound import Sound, is_sound
from scmodules.hosts import selection
from scmodules.hosts.console import progress_bar, start_logging
from scmodules.hosts.files import driver, sources
from scmodules.hosts.state_store import StateStore
from scmodules.model import Amplitude, Pick, StreamID
from scmodules.modules import SCIMPULSE, Module
from scmodules.processors.base import Assignment
from scmodules.settings.configuration import Configuration
from scmodules.times import NEVER

log = logging.getLogger(__name__)


def run_offline(module: Module, name: str, options: argparse.Namespace, overrides: list[str]) -> int:
    start_logging(logging.DEBUG if options.debug else logging.ERROR if options.quiet else logging.INFO)
    configuration = sources.configuration_of(module, name, options, overrides)
    if module.ep_file and not options.ep:
        raise SettingError(f"--ep needs the SCML file with the {module.ep_file}")
    if module.reads_records and not options.record_url:
        raise SettingError("--ep needs records: give -I DATA")
    document = Document.from_file(options.ep) if options.ep else Document()
    picks = [each for each in document.picks() if configuration.allows(each.agency)]
    origins = [each for each in document.origins() if configuration.allows(each.agency)]
    inventory = sources.load_inventory(options.inventory_db or options.database, configuration)
    if module.reads_records:
        with tempfile.TemporaryDirectory(prefix="scmodules-") as folder, progress_bar(name) as progress:
            archive, jobs = _records(module, name, options, configuration, inventory, Path(folder))
            store = StateStore(module, name, configuration.module, jobs)
            products = driver.drive(store.processor, archive, picks, origins, progress)
    elif inventory is None:
        raise SettingError("it needs the stations' coordinates: give --inventory-db INV")
    else:
        store = StateStore(module, name, configuration.module, selection.from_inventory(inventory))
        products = driver.deliver(store.processor, picks, origins)
    driver.report(store.processor)
    if getattr(options, "csv", None):
        write_atomically(options.csv, impulses_csv(products))
    authorship = sources.authorship_of(name, configuration)
    if options.ep:
        document.add(products, authorship)
        sys.stdout.buffer.write(document.to_bytes())
    else:  # with no picks or origins given, there are only picks and amplitudes to write
        unique = {each.id: each for each in products if isinstance(each, Pick | Amplitude)}
        sys.stdout.buffer.writelines(scml_in_chunks(list(unique.values()), authorship))
    sys.stdout.buffer.flush()
    store.save()
    return 0


def _records(
    module: Module,
    name: str,
    options: argparse.Namespace,
    configuration: Configuration[Any, Any],
    inventory: Inventory | None,
    folder: Path,
) -> tuple[Records, list[Assignment[Any]]]:
    """The records, with those from servers copied to the folder, and the sensors to process."""
    if module is SCIMPULSE and any(map(is_sound, options.record_url)):
        return _sound(options, configuration, inventory)
    bindings = sources.load_bindings(options.config_db or options.database, name, configuration)
    bound = None if bindings is None else selection.from_bindings(bindings, configuration, inventory, name)
    span_ns = options.start_time or -NEVER, options.end_time or NEVER
    sensors = list(inventory or ()) if bound is None else [each.sensor.id for each in bound]
    paths = [
        url
        if is_local(url)
        else sources.through_seiscomp(url, configuration).download(url, sensors, span_ns, folder / str(number))
        for number, url in enumerate(options.record_url)
    ]
    archive = open_records(paths, span_ns)
    jobs = (
        selection.from_data(module, archive, configuration, inventory)
        if bound is None
        else selection.with_data(module, bound, archive)
    )
    if inventory is None:
        log.warning("%s", sources.NO_INVENTORY)
    return archive, jobs


def _sound(
    options: argparse.Namespace, configuration: Configuration[Any, Any], inventory: Inventory | None
) -> tuple[Records, list[Assignment[Any]]]:
    codes = options.stream.split(".")
    if len(codes) != 4 or len(codes[3]) != 3:
        raise SettingError(f"--stream {options.stream} is not of the form NET.STA.LOC.CHA")
    if len(options.record_url) > 1 or options.start_time is None:
        raise SettingError("a sound file holds no time: give one file, and its first sample's time as --start-time")
    sound = Sound(options.record_url[0], options.start_time, StreamID.from_codes(*codes))
    if options.sensitivity is not None:
        if not -300 <= options.sensitivity <= 0:
            raise SettingError("--sensitivity is in dB re full scale per uPa, and so negative, as in -170")
        inventory = sound.inventory(options.sensitivity)
    elif inventory is None:
        log.warning("%s: no --sensitivity, so levels are in counts, not in dB re uPa", sound.name)
    return sound, selection.from_data(SCIMPULSE, sound, configuration, inventory)
