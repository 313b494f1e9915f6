"""A module's `--ep` mode: files in, SCML on standard output."""

import argparse
import logging
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from scmodules.errors import SettingError
from scmodules.formats.archive import Archive, is_local
from scmodules.formats.bindings import read_bindings
from scmodules.formats.cfg import parse_value, read_module_files
from scmodules.formats.inventory import Inventory, read_inventory
from scmodules.formats.scml import Document
from scmodules.hosts import files, selection
from scmodules.hosts.console import progress_bar, start_logging
from scmodules.hosts.live import require_bindings
from scmodules.modules import Module
from scmodules.processors.base import Setup
from scmodules.settings.configuration import COMMAND_LINE, Binding, Configuration, Value
from scmodules.times import NEVER

log = logging.getLogger(__name__)


def run_offline(module: Module, name: str, options: argparse.Namespace, overrides: list[str]) -> int:
    start_logging(logging.DEBUG if options.debug else logging.ERROR if options.quiet else logging.INFO)
    overrides += [f'--{key}="{text}"' for key in ("agencyID", "author", "plugins") if (text := getattr(options, key))]
    configuration = module.configure(with_overrides(read_module_files(name, options.config_file), overrides))
    if not options.record_url:
        raise SettingError("--ep needs records: give -I DATA")
    document = Document.from_file(options.ep) if options.ep else Document()
    inventory = load_inventory(options.inventory_db or options.database, configuration)
    bindings = _load_bindings(options.config_db or options.database, name, configuration)
    bound = None if bindings is None else selection.from_bindings(bindings, configuration, inventory, name)

    with tempfile.TemporaryDirectory(prefix="scmodules-") as folder:
        span_ns = options.start_time or -NEVER, options.end_time or NEVER
        sources = list(options.record_url)
        for number, url in enumerate(sources):
            if not is_local(url):
                sensors = list(inventory or ()) if bound is None else [each.sensor.id for each in bound]
                sources[number] = _remote(url, configuration).download(url, sensors, span_ns, Path(folder, str(number)))
        archive = Archive(sources, span_ns)
        if bound is None:
            assignments = selection.from_data(archive, configuration, inventory)
        else:
            assignments = selection.with_data(bound, archive)
        if inventory is None:
            log.warning("%s", NO_INVENTORY)
        processor = module.processor(Setup(name, configuration.module, assignments))
        with progress_bar(name) as progress:
            products = files.drive(processor, archive, document.picks(), document.origins(), progress)
    files.report(processor)
    document.add(products, files.credit_of(name, configuration))
    sys.stdout.buffer.write(document.to_bytes())
    sys.stdout.buffer.flush()
    return 0


NO_INVENTORY = "no inventory: Z, N and E are taken as named, amplitudes are in counts, and nothing has coordinates"


def with_overrides(values: dict[str, Value], words: Sequence[str]) -> dict[str, Value]:
    """Apply `--some.key=value` arguments."""
    values = dict(values)
    for word in words:
        key, equals, text = word.removeprefix("--").partition("=")
        if not (word.startswith("--") and key and equals):
            raise SettingError(f"unknown argument {word}; settings are given as --some.key=value")
        try:
            values[key] = Value(parse_value(text, values), COMMAND_LINE)
        except ValueError as error:
            raise SettingError(f"{word}: {error}") from None
    return values


def load_inventory(source: str | None, configuration: Configuration[Any, Any]) -> Inventory | None:
    if not source:
        return None
    return read_inventory(source) if is_local(source) else _remote(source, configuration).inventory(source)


def _load_bindings(source: str | None, name: str, configuration: Configuration[Any, Any]) -> list[Binding] | None:
    if not source:
        return None
    read = read_bindings if is_local(source) else _remote(source, configuration).bindings
    return read(source, name, configuration.text("configModule", "trunk"))


def _remote(url: str, configuration: Configuration[Any, Any]) -> Any:
    require_bindings(f"{url.partition('://')[0]}:// is read through SeisComP")
    from scmodules.hosts.live import remote

    remote.load_plugins(f"{configuration.text('core.plugins')},{configuration.text('plugins')}")
    return remote
