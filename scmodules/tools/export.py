"""`scmodules export`: a catalogue as a bulletin, or as the input of another program."""

import argparse
import logging
from collections.abc import Iterable

from scmodules.errors import InputError, SettingError
from scmodules.formats.catalogues.catalog import read_catalog
from scmodules.formats.exports import growclust, hypodd, hypoinverse, ims, nonlinloc, nordic, skhash, velest
from scmodules.formats.exports.bulletin import Bulletin, Earth
from scmodules.formats.files import make_folder, write_atomically
from scmodules.formats.metadata.epochs import Inventory, for_streams
from scmodules.formats.metadata.inventory import read_inventory
from scmodules.formats.waveforms.archive import Records
from scmodules.formats.waveforms.sds import open_records
from scmodules.hosts.console import progress_bar
from scmodules.hosts.files.sources import toolbox_configurations
from scmodules.methods.location.earth.layers import for_flat_earth
from scmodules.model import Sensor
from scmodules.processors.azloc.earth import earth_of, layers_of
from scmodules.processors.azloc.sites import Sites
from scmodules.review.differential_times import DifferentialTimer, neighbours
from scmodules.settings.azloc import AzLocModule
from scmodules.streams.counters import counted
from scmodules.times import SECOND
from scmodules.wording import listing, plural

log = logging.getLogger(__name__)

FORMATS = {
    "nlloc": nonlinloc,
    "hypodd": hypodd,
    "nordic": nordic,
    "ims": ims,
    "velest": velest,
    "hypoinverse": hypoinverse,
    "growclust": growclust,
    "skhash": skhash,
}


def main(options: argparse.Namespace) -> None:
    if options.records and options.format not in ("hypodd", "growclust"):
        raise SettingError("--records gives hypoDD's dt.cc, so it needs --format hypodd or growclust")
    settings = toolbox_configurations(options.config_file, options.overrides)["scazloc"].module
    inventory = read_inventory(options.inventory)
    chosen = FORMATS[options.format]
    bulletin = _bulletin(options.catalog, inventory, chosen.CODE_LENGTH, _earth(settings))
    records = open_records(options.records, _span_ns(bulletin), inventory) if options.records else None
    make_folder(options.out)
    files: dict[str, bytes | Iterable[bytes]] = {**chosen.files_of(bulletin), **bulletin.keys()}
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


def _earth(settings: AzLocModule) -> Earth:
    layers = for_flat_earth(layers_of(settings))
    at_sea_level = max((number for number, each in enumerate(layers) if each.top_km <= 0), default=0)
    return Earth(layers[at_sea_level:], settings.depth_km, lambda: earth_of(settings).model)


def _bulletin(source: str, inventory: Inventory, code_length: int, earth: Earth) -> Bulletin:
    catalog = read_catalog(source, reviewed=True).at_stations_of(inventory)
    if not catalog.origins:
        raise InputError(f"{source}: has picks but no origins; locate them first, with scmodules run --picks")
    known = for_streams(inventory, (pick.stream for pick in catalog.picks), {}) or {}
    bulletin = Bulletin(
        catalog, Sites(Sensor(sensor, (), epochs) for sensor, epochs in known.items()).of, code_length, earth
    )
    if not bulletin.events:
        raise InputError(f"{source}: no origin has a P or S pick at a station that the inventory places")
    return bulletin


def _span_ns(bulletin: Bulletin) -> tuple[int, int]:
    """Return a span that holds all the picks, and any record that they lie in."""
    times_ns = [phase.pick.time_ns for event in bulletin.events for phase in event.phases]
    return min(times_ns) - 3600 * SECOND, max(times_ns) + 600 * SECOND


def _differential_times(
    bulletin: Bulletin, records: Records, inventory: Inventory, options: argparse.Namespace
) -> list[hypodd.DifferentialTime]:
    events = bulletin.first_arrivals()
    pairs = neighbours([event.origin for event in events], options.neighbours, options.separation)
    timer = DifferentialTimer(events, pairs, records, for_streams(inventory, records.sensors, records.inventory) or {})
    with progress_bar("dt.cc") as progress:
        times = list(timer.times(progress))
    line = f"dt.cc: {plural(len(times), 'differential time')} for {len({each[:2] for each in times})} of "
    line += f"{plural(len(pairs), 'pair')} of events within {options.separation:g} km"
    left_out = f"; left out: {counted(+timer.counts)}" if timer.counts.total() else ""
    log.log(logging.INFO if times else logging.WARNING, "%s%s", line, left_out)
    return times
