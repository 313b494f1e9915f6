"""`scmodules run`: the modules one after another on the user's files."""

import argparse
import logging
from pathlib import Path

from scmodules.errors import InputError, SettingError
from scmodules.formats import tables
from scmodules.formats.archive import Archive
from scmodules.formats.cfg import read_module_files
from scmodules.formats.files import write_atomically
from scmodules.formats.inventory import Inventory, read_inventory
from scmodules.formats.quakeml import to_quakeml
from scmodules.formats.scml import Document
from scmodules.hosts.chain import Chain, Configurations, current_picks
from scmodules.hosts.sources import NO_INVENTORY, credit_of, with_overrides
from scmodules.model import Event, Origin, Pick, Product
from scmodules.modules import MODULES
from scmodules.settings.configuration import Value
from scmodules.times import NEVER

log = logging.getLogger(__name__)

SHARED_KEYS = ("agencyID", "author")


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
    chain = Chain(archive, inventory, configurations)
    make_folder(out)
    if inventory is None:
        log.warning("%s", NO_INVENTORY)
    made = chain.run()
    document, products = Document(), [product for own in made.values() for product in own]
    for name, own in made.items():
        document.add(own, credit_of(name, configurations[name]))
    picks, origins = current_picks(products), [each for each in products if isinstance(each, Origin)]
    write_atomically(out / "catalog.xml", document.to_bytes())
    write_atomically(out / "catalog.quakeml", to_quakeml(document))
    write_atomically(out / "picks.csv", tables.picks_csv(picks, origins))
    write_atomically(out / "events.csv", tables.events_csv(origins))
    write_atomically(out / "impulses.csv", tables.impulses_csv(made.get("scimpulse", [])))
    return products


def make_folder(path: Path) -> None:
    """Before the work, not after it."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be used as a folder: {error.strerror}") from None
