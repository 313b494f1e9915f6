"""`scmodules run`: the modules one after another on the user's files."""

import argparse
import logging
from pathlib import Path
from typing import Any

from scmodules.errors import InputError, SettingError
from scmodules.formats import tables
from scmodules.formats.archive import Archive
from scmodules.formats.cfg import read_module_files
from scmodules.formats.files import write_atomically
from scmodules.formats.inventory import Inventory, read_inventory
from scmodules.formats.quakeml import to_quakeml
from scmodules.formats.scml import Document
from scmodules.hosts import files, selection
from scmodules.hosts.console import progress_bar
from scmodules.hosts.keeper import Keeper
from scmodules.hosts.sources import NO_INVENTORY, credit_of, with_overrides
from scmodules.model import Event, Origin, Pick, PickUpdate, Product
from scmodules.modules import MODULES
from scmodules.settings.configuration import Configuration, Value
from scmodules.times import NEVER

log = logging.getLogger(__name__)

CHAIN = ("scphasepick", "scpolar")
SHARED_KEYS = ("agencyID", "author")

Configurations = dict[str, Configuration[Any, Any]]


def main(options: argparse.Namespace) -> None:
    values = read_module_files("", options.config_file) if options.config_file else {}
    configurations = configure(with_overrides(values, options.overrides))
    inventory = read_inventory(options.inventory) if options.inventory else None
    archive = Archive(options.data, (options.start_time or -NEVER, options.end_time or NEVER))
    products = process(archive, inventory, configurations, options.out)
    picks, events = (sum(isinstance(product, kind) for product in products) for kind in (Pick, Event))
    print(f"{picks} picks and {events} events in {options.out / 'catalog.xml'}")


def configure(values: dict[str, Value]) -> Configurations:
    """Deal out keys of the form MODULE.key."""
    shared = {key: value for key, value in values.items() if key in SHARED_KEYS or key.startswith("module.trunk.")}
    own: dict[str, dict[str, Value]] = {name: {} for name in MODULES}
    for key in values.keys() - shared.keys():
        name, _, rest = key.partition(".")
        if name not in own or not rest:
            raise SettingError(
                f"{key} in {values[key].source}: start the key with its module, as in scphasepick.minScore"
            )
        own[name][rest] = values[key]
    return {name: module.configure(shared | own[name]) for name, module in MODULES.items()}


def process(archive: Archive, inventory: Inventory | None, configurations: Configurations, out: Path) -> list[Product]:
    """Write the catalogue, and return what is in it."""
    jobs = {name: selection.from_data(archive, configurations[name], inventory, name != CHAIN[0]) for name in CHAIN}
    make_folder(out)
    if inventory is None:
        log.warning("%s", NO_INVENTORY)
    document = Document()
    products: list[Product] = []
    for name in CHAIN:
        keeper = Keeper(MODULES[name], name, configurations[name].module, jobs[name])
        with progress_bar(name, always=True) as progress:
            made = files.drive(keeper.processor, archive, current_picks(products), progress=progress)
        files.report(keeper.processor)
        keeper.save()
        document.add(made, credit_of(name, configurations[name]))
        products += made
    if inventory:
        settings = configurations["scazloc"]
        locator = Keeper(MODULES["scazloc"], "scazloc", settings.module, selection.from_inventory(inventory)).processor
        located = files.deliver(locator, current_picks(products))
        files.report(locator)
        located += [Event(f"{origin.id}/event", origin.id, origin.made_ns) for origin in located]
        document.add(located, credit_of("scazloc", settings))
        products += located
    write_atomically(out / "catalog.xml", document.to_bytes())
    picks, origins = current_picks(products), [each for each in products if isinstance(each, Origin)]
    write_atomically(out / "catalog.quakeml", to_quakeml(document))
    write_atomically(out / "picks.csv", tables.picks_csv(picks, origins))
    write_atomically(out / "events.csv", tables.events_csv(origins))
    return products


def current_picks(products: list[Product]) -> list[Pick]:
    """With their updates applied."""
    picks = {product.id: product for product in products if isinstance(product, Pick)}
    return list((picks | {each.id: each.applied() for each in products if isinstance(each, PickUpdate)}).values())


def make_folder(path: Path) -> None:
    """Before the work, not after it."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be used as a folder: {error.strerror}") from None
