"""A module's `--ep` mode: files in, SCML on standard output."""

import argparse
import gc
import logging
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, TypeVar

from scmodules import __version__
from scmodules.errors import ScmodulesError, SettingError
from scmodules.formats.catalogues.catalog import Catalog
from scmodules.formats.catalogues.scml import Document
from scmodules.formats.files import write_atomically
from scmodules.formats.metadata.epochs import Inventory, epochs_of, for_streams
from scmodules.formats.waveforms.archive import Records
from scmodules.formats.waveforms.sds import open_records
from scmodules.formats.waveforms.sound import Sound, is_sound
from scmodules.hosts import selection
from scmodules.hosts.console import progress_bar, start_logging
from scmodules.hosts.error_log import ErrorLog
from scmodules.hosts.files import driver, sources
from scmodules.hosts.state_store import StateStore
from scmodules.model import Origin, Pick, StreamID
from scmodules.modules.base import Data, Module
from scmodules.processors.base import Assignment
from scmodules.settings.configuration import Configuration
from scmodules.streams.counters import counted
from scmodules.times import NEVER

log = logging.getLogger(__name__)

Given = TypeVar("Given", Pick, Origin)


def run_offline(module: Module, name: str, options: argparse.Namespace, overrides: list[str]) -> int:
    start_logging(logging.DEBUG if options.debug else logging.ERROR if options.quiet else logging.INFO)
    gc.set_threshold(2_000_000)  # the products are many, and all of them are kept
    configuration = sources.configuration_of(module, name, options, overrides)
    if module.is_prompted and not options.ep:
        raise SettingError(f"--ep needs the file with the {'picks' if Data.PICKS in module.needs else 'origins'}")
    if module.reads_records and not options.record_url:
        raise SettingError("--ep needs records: give -I DATA")
    document = Document.from_file(options.ep, module.reads_records) if options.ep else Document()
    picks = _allowed(document.picks(), configuration)
    given_origins = document.origins()
    origins = _allowed(given_origins, configuration)
    inventory = sources.load_inventory(options.inventory_db or options.database, configuration)
    errors = ErrorLog()
    if module.reads_records:
        with tempfile.TemporaryDirectory(prefix="scmodules-") as folder, progress_bar(name) as progress:
            archive, jobs = _records(module, name, options, configuration, inventory, Path(folder))
            store = StateStore(module, name, configuration.module, jobs, on_error=errors.report)
            picks = Catalog(picks, [], {}).at_stations_of(job.sensor.id for job in jobs).picks
            products = driver.drive(store.processor, archive, picks, origins, progress)
    elif inventory is None:
        raise SettingError("it needs the stations' coordinates: give --inventory-db INV")
    else:
        known = for_streams(inventory, (pick.stream for pick in picks), {}) or {}
        jobs = module.assignments(known, configuration.module)
        store = StateStore(module, name, configuration.module, jobs, on_error=errors.report)
        products = driver.deliver(store.processor, picks, origins)
    log.info("%s %s has finished", module.name, __version__)
    driver.report(store.processor)
    if getattr(options, "csv", None):
        write_atomically(options.csv, resolve_name(module.table)(products))
    given_ids = {origin.id for origin in given_origins}
    # Our origin of an ID that the file has is that same origin, which stays as it is, with its magnitudes.
    products = [each for each in products if not (isinstance(each, Origin) and each.id in given_ids)]
    if document.has_magnitudes() and any(isinstance(each, Origin) for each in products):
        log.warning("the new origins have no magnitudes, and are in no event; `scmodules run --picks` gives them both")
    document.add(products, sources.authorship_of(name, configuration))
    sys.stdout.buffer.writelines(document.chunks())
    sys.stdout.buffer.flush()
    store.save()
    # A cycle waits for the collector, which does not run at exit. Freeing a large tree would take a second.
    cycle = [document]
    cycle.append(cycle)  # type: ignore[arg-type]
    if errors.counts:
        raise ScmodulesError(f"the output is incomplete, because of internal errors: {counted(errors.counts)}")
    return 0


def _allowed(given: list[Given], configuration: Configuration[Any, Any]) -> list[Given]:
    for agency in sorted({each.agency for each in given if not configuration.allows(each.agency)}):
        log.info("the objects of the agency %r are not used, by processing.blacklist.agencies or its whitelist", agency)
    return [each for each in given if configuration.allows(each.agency)]


def _records(
    module: Module,
    name: str,
    options: argparse.Namespace,
    configuration: Configuration[Any, Any],
    inventory: Inventory | None,
    folder: Path,
) -> tuple[Records, list[Assignment[Any]]]:
    """Return the records, with those from servers copied to the folder, and the sensors to process."""
    if module.reads_sound and any(map(is_sound, options.record_url)):
        return _sound(module, options, configuration, inventory)
    if getattr(options, "sensitivity", None):
        log.warning("--sensitivity has no effect but on sound files; other records take theirs from the inventory")
    bindings = sources.load_bindings(options.config_db or options.database, name, configuration)
    bound = None if bindings is None else selection.from_bindings(bindings, configuration, inventory, name)
    span_ns = options.start_time or -NEVER, options.end_time or NEVER
    sensors = list(inventory or ()) if bound is None else [each.sensor.id for each in bound]
    paths = [
        url
        if sources.is_ours_to_read(url)
        else sources.through_seiscomp(url, configuration).download(url, sensors, span_ns, folder / str(number))
        for number, url in enumerate(options.record_url)
    ]
    archive = open_records(paths, span_ns, sensors, folder)
    inventory = for_streams(inventory, archive.sensors, archive.inventory)
    if archive.inventory and bound:
        bound = [
            replace(job, sensor=replace(job.sensor, epochs=epochs_of(inventory or {}, job.sensor.id))) for job in bound
        ]
    jobs = (
        selection.from_data(module, archive, configuration, inventory)
        if bound is None
        else selection.with_data(module, bound, archive)
    )
    if inventory is None:
        log.warning("%s", sources.NO_INVENTORY)
    return archive, jobs


def _sound(
    module: Module, options: argparse.Namespace, configuration: Configuration[Any, Any], inventory: Inventory | None
) -> tuple[Records, list[Assignment[Any]]]:
    codes = options.stream.split(".")
    if len(codes) != 4 or len(codes[3]) != 3:
        raise SettingError(f"--stream {options.stream} is not of the form NET.STA.LOC.CHA")
    sound = Sound(options.record_url, options.start_time, StreamID.from_codes(*codes))
    if options.sensitivity is not None:
        sound.calibrate(options.sensitivity)
        inventory = sound.inventory
    elif inventory is None:
        log.warning("%s: no --sensitivity, so levels are in counts, not in dB re uPa", sound.name)
    return sound, selection.from_data(module, sound, configuration, inventory)
