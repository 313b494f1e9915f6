"""`scmodules run`: the modules one after another on the user's files."""

import argparse
import logging
from pathlib import Path
from typing import Any

from scmodules.errors import InputError, SettingError
from scmodules.formats.archive import Archive
from scmodules.formats.cfg import read_module_files
from scmodules.formats.files import write_atomically
from scmodules.formats.inventory import Inventory, read_inventory
from scmodules.formats.scml import Document
from scmodules.hosts import files, selection
from scmodules.hosts.console import progress_bar
from scmodules.hosts.offline import NO_INVENTORY, with_overrides
from scmodules.model import Pick, Product
from scmodules.modules import MODULES
from scmodules.processors.base import Setup
from scmodules.settings.configuration import Configuration, Value
from scmodules.times import NEVER

log = logging.getLogger(__name__)

SHARED_KEYS = ("agencyID", "author")

Configurations = dict[str, Configuration[Any, Any]]


def main(options: argparse.Namespace) -> None:
    values = read_module_files("", options.config_file) if options.config_file else {}
    configurations = configure(with_overrides(values, options.overrides))
    inventory = read_inventory(options.inventory) if options.inventory else None
    archive = Archive(options.data, (options.start_time or -NEVER, options.end_time or NEVER))
    products = process(archive, inventory, configurations, options.out)
    print(f"{sum(isinstance(product, Pick) for product in products)} picks in {options.out / 'catalog.xml'}")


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
    configuration = configurations["scphasepick"]
    assignments = selection.from_data(archive, configuration, inventory)
    make_folder(out)
    if inventory is None:
        log.warning("%s", NO_INVENTORY)
    processor = MODULES["scphasepick"].processor(Setup("scphasepick", configuration.module, assignments))
    with progress_bar("scphasepick", always=True) as progress:
        products = files.drive(processor, archive, progress=progress)
    files.report(processor)
    document = Document()
    document.add(products, files.credit_of("scphasepick", configuration))
    write_atomically(out / "catalog.xml", document.to_bytes())
    return products


def make_folder(path: Path) -> None:
    """Before the work, not after it."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be used as a folder: {error.strerror}") from None
