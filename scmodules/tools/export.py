"""`scmodules export`: a catalogue as the input of NonLinLoc, hypoDD or SEISAN."""

import argparse
import logging
from collections.abc import Iterable

from scmodules.errors import InputError, SettingError
from scmodules.formats.catalogues.catalog import read_catalog
from scmodules.formats.exports import hypodd, nonlinloc, nordic
from scmodules.formats.exports.bulletin import Bulletin
from scmodules.formats.files import make_folder, write_atomically
from scmodules.formats.metadata.epochs import Inventory, for_streams
from scmodules.formats.metadata.inventory import read_inventory
from scmodules.formats.waveforms.archive import Records
from scmodules.formats.waveforms.sds import open_records
from scmodules.hosts.console import progress_bar
from scmodules.hosts.files.sources import toolbox_configurations
from scmodules.methods.location.earth.layers import for_flat_earth
from scmodules.model import Sensor
from scmodules.processors.azloc.earth import layers_of
from scmodules.processors.azloc.sites import Sites
from scmodules.review.differential_times import DifferentialTimer, neighbours
from scmodules.streams.counters import counted
from scmodules.times import NEVER
from scmodules.wording import listing, plural

log = logging.getLogger(__name__)

FORMATS = {"nlloc": nonlinloc, "hypodd": hypodd, "nordic": nordic}


def main(options: argparse.Namespace) -> None:
    if options.records and options.format != "hypodd":
        raise SettingError("--records gives hypoDD's dt.cc, so it needs --format hypodd")
    settings = toolbox_configurations(options.config_file, options.overrides)["scazloc"].module
    inventory, chosen = read_inventory(options.inventory), FORMATS[options.format]
    bulletin = _bulletin(options.catalog, inventory, chosen.CODE_LENGTH)
    records = open_records(options.records, (-NEVER, NEVER)) if options.records else None
    make_folder(options.out)
    more = (for_flat_earth(layers_of(settings)), settings.depth_km) if chosen is nordic else ()
    files: dict[str, bytes | Iterable[bytes]] = {**chosen.files_of(bulletin, *more), **bulletin.keys()}
    if records:
        files["dt.cc"] = hypodd.dt_cc(_differential_times(bulletin, records, inventory, options))
    for name, content in files.items():
        write_atomically(options.out / name, content)
    for note, count in (+bulletin.notes).items():
        log.info("%s: %d", note, count)
    log.info("the format cannot hold %s", chosen.CANNOT_HOLD)
    print(
        f"{plural(len(bulletin.events), 'event')} and {plural(len(bulletin.stations), 'station')} "
        f"in {options.out}: {listing(list(files))}"
    )


def _bulletin(source: str, inventory: Inventory, code_length: int) -> Bulletin:
    catalog = read_catalog(source, reviewed=True).at_stations_of(inventory)
    if not catalog.origins:
        raise InputError(f"{source}: has picks but no origins; locate them first, with scazloc --ep")
    known = for_streams(inventory, (pick.stream for pick in catalog.picks), {}) or {}
    bulletin = Bulletin(catalog, Sites(Sensor(sensor, (), epochs) for sensor, epochs in known.items()).of, code_length)
    if not bulletin.events:
        raise InputError(f"{source}: no origin has a P or S pick at a station that the inventory places")
    return bulletin


def _differential_times(
    bulletin: Bulletin, records: Records, inventory: Inventory, options: argparse.Namespace
) -> list[hypodd.DifferentialTime]:
    events = hypodd.first_arrivals(bulletin)
    pairs = neighbours([event.origin for event in events], options.neighbours, options.separation)
    timer = DifferentialTimer(events, pairs, records, for_streams(inventory, records.sensors, records.inventory) or {})
    with progress_bar("dt.cc") as progress:
        times = list(timer.times(progress))
    line = f"dt.cc: {plural(len(times), 'differential time')} for {len({each[:2] for each in times})} of "
    line += f"{plural(len(pairs), 'pair')} of events within {options.separation:g} km"
    left_out = f"; left out: {counted(+timer.counts)}" if timer.counts.total() else ""
    log.log(logging.INFO if times else logging.WARNING, "%s%s", line, left_out)
    return times
