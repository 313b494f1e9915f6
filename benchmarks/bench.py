"""Run the modules on the labelled sets, each with a model that never saw its region."""

import argparse
import logging
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from benchmarks import fit
from benchmarks.datasets import DATA, QUIET_NS, SWARM, inventory_of, require_data
from scmodules.formats.metadata.epochs import Inventory
from scmodules.formats.stored.models import read_model, shipped_model
from scmodules.formats.waveforms.archive import Archive
from scmodules.hosts import selection
from scmodules.hosts.files import driver
from scmodules.hosts.files.batch.plan import Configurations, Setups, chain_of
from scmodules.hosts.files.batch.run import without_arrivals
from scmodules.hosts.files.batch.second_look import second_look
from scmodules.hosts.files.sources import toolbox_configurations
from scmodules.methods.trees.model import Model
from scmodules.model import Origin, Pick, Product, current_picks
from scmodules.modules import MODULES, PICKING, SCAZLOC
from scmodules.processors.base import Processor, Setup
from scmodules.settings.azloc import AzLocModule
from scmodules.settings.configuration import Value
from scmodules.times import SECOND

Models = Mapping[str, Model]
"""By set, or by set and network. One that is not there gets the shipped model."""


def fold_models(folder: Path) -> Models:
    if not all(path.exists() for path in fit.paths_in(folder)):
        fit.fit(folder)
    return {name: model for names, model in zip(fit.FOLDS, map(read_model, fit.paths_in(folder))) for name in names}


def model_for(name: str, network: str, models: Models) -> Model:
    return models.get(f"{name}/{network}") or models.get(name) or shipped_model()


@cache
def archive_of(name: str) -> Archive:
    return Archive([str(DATA / name / "waveforms")])


def processor_for(
    module: str, name: str, configurations: Configurations, models: Models, state: Any = None
) -> Processor:
    return MODULES[module].processor(setup_for(module, name, configurations, models, state))


def setup_for(
    module: str, name: str, configurations: Configurations, models: Models, state: Any = None
) -> Setup[Any, Any]:
    configuration = configurations[module]
    jobs = selection.from_data(MODULES[module], archive_of(name), configuration, inventory_of(name) or None)
    jobs = [replace(job, model=model_for(name, job.sensor.id.network, models)) for job in jobs]
    return Setup(module, configuration.module, jobs, state)


def run_module(
    module: str,
    name: str,
    configurations: Configurations,
    models: Models,
    picks: Sequence[Pick] = (),
    origins: Sequence[Origin] = (),
) -> list[Product]:
    return driver.drive(processor_for(module, name, configurations, models), archive_of(name), picks, origins)


def only_picks(products: Sequence[Product], phase: str = "") -> list[Pick]:
    return [product for product in products if isinstance(product, Pick) and product.phase.startswith(phase)]


def quiet_rate(products: Sequence[Product]) -> float:
    """P picks a station-hour before the swarm's first event."""
    stations = len(list((DATA / SWARM / "waveforms").iterdir()))
    count = sum(QUIET_NS[0] <= pick.time_ns < QUIET_NS[1] for pick in only_picks(products, "P"))
    return count / stations / ((QUIET_NS[1] - QUIET_NS[0]) / SECOND / 3600)


def picking_setups(name: str, configurations: Configurations, models: Models) -> Setups:
    return [(module, setup_for(module.name, name, configurations, models)) for module in PICKING.modules]


def both(name: str, configurations: Configurations, models: Models) -> list[Product]:
    return driver.drive(chain_of(picking_setups(name, configurations, models)), archive_of(name))


def locate(picks: Sequence[Pick], inventory: Inventory, settings: AzLocModule) -> list[Origin]:
    made = driver.deliver(
        SCAZLOC.processor(Setup("scazloc", settings, SCAZLOC.assignments(inventory, settings))), picks
    )
    return [each for each in made if isinstance(each, Origin)]


def with_second_look(
    first: list[Product], configurations: Configurations, models: Models, name: str = SWARM
) -> list[Product]:
    """A set's picks as `scmodules run` leaves them: with those that scazloc's origins bring out."""
    picks = current_picks(first)
    origins = locate(picks, inventory_of(name), configurations["scazloc"].module)
    setups = picking_setups(name, configurations, models)
    guided = second_look(setups, archive_of(name), picks, list(map(without_arrivals, origins)))
    return [*first, *(each for own in guided.values() for each in own)]


def changed(configurations: Configurations, module: str, **texts: str) -> Configurations:
    """Two underscores in a key stand for a dot."""
    values = {key.replace("__", "."): Value(text, "the benchmark") for key, text in texts.items()}
    return {**configurations, module: MODULES[module].configure({**configurations[module].values, **values})}


def options_of(description: str, parts: Sequence[str]) -> tuple[Configurations, Models, Sequence[str]]:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--reuse", type=Path, metavar="DIR", help="keep the folds' models here between runs")
    parser.add_argument("--shipped", action="store_true", help="pick with the shipped model, which has seen the sets")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    options, overrides = parser.parse_known_args()
    require_data()
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        models = {} if options.shipped else fold_models(options.reuse or Path(folder))
        return toolbox_configurations(None, overrides), models, options.only
