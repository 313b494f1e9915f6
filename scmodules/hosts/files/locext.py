"""A module as SeisComP's External locator: an origin and its picks on standard input, the new origin on output."""

import argparse
import logging
import sys
import time
from dataclasses import replace

from scmodules.errors import InputError, SettingError
from scmodules.formats.catalogues.scml import Document, bare_origin
from scmodules.hosts.console import start_logging
from scmodules.hosts.files import sources
from scmodules.modules.base import Module, Relocation

PIPE_BYTES = 65_000
"""The caller reads only after we exit, so more than its pipe holds would hang it."""


def run_locext(module: Module, name: str, options: argparse.Namespace, overrides: list[str]) -> int:
    start_logging(logging.WARNING)
    document = Document.from_file("-")
    configuration = sources.configuration_of(module, name, options, overrides)
    inventory = sources.load_inventory(options.inventory_db or options.database, configuration)
    if inventory is None:
        raise SettingError("--locext needs the stations' coordinates: give --inventory-db INV")
    origins = document.origins()
    if not origins:
        raise InputError("standard input has no origin to relocate")
    if options.fixed_depth is not None and not -10 <= options.fixed_depth <= 700:
        raise SettingError(f"--fixed-depth={options.fixed_depth:g} is not between -10 and 700 km")
    from_initial = not options.ignore_initial_location
    request = Relocation(origins[0], document.picks(), options.fixed_depth, options.max_dist, from_initial)
    origin = module.relocate(name, configuration.module, inventory, request)
    now_ns = time.time_ns()
    origin = replace(origin, id=f"{origin.id}-{now_ns // 1000}")  # an analyst may commit the same solution twice
    sys.stdout.buffer.write(bare_origin(origin, sources.authorship_of(name, configuration), now_ns, PIPE_BYTES))
    return 0
