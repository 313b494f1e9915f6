"""All four modules on one archive, each fed with what the others would have sent it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from scmodules.errors import InputError
from scmodules.formats.archive import Records
from scmodules.formats.inventory import Inventory
from scmodules.hosts import files, selection
from scmodules.hosts.console import progress_bar
from scmodules.hosts.keeper import Keeper
from scmodules.model import Event, Origin, Pick, PickUpdate, Product
from scmodules.modules import MODULES
from scmodules.processors.base import Assignment
from scmodules.settings.configuration import Configuration

Configurations = Mapping[str, Configuration[Any, Any]]


def current_picks(products: list[Product]) -> list[Pick]:
    """With their updates applied."""
    picks = {product.id: product for product in products if isinstance(product, Pick)}
    return list((picks | {each.id: each.applied() for each in products if isinstance(each, PickUpdate)}).values())


class Chain:
    def __init__(self, archive: Records, inventory: Inventory | None, configurations: Configurations) -> None:
        """Raises InputError if no module has anything to work on."""
        self._archive, self._configurations = archive, configurations
        self.jobs: dict[str, Sequence[Assignment[Any]]] = {}
        self.findings: dict[str, list[str]] = {}
        for name in ("scimpulse", "scphasepick", "scpolar"):
            try:
                self.jobs[name] = selection.from_data(
                    MODULES[name], archive, configurations[name], inventory, bool(self.jobs)
                )
            except InputError:
                if name == "scimpulse":  # it takes every sensor that the others do
                    raise
        # On seismometers the onsets are scphasepick's, unless the operator has asked for impulses there too.
        if "method" not in configurations["scimpulse"].values:
            self.jobs["scimpulse"] = [
                job
                if job.sensor.id.is_pressure
                else replace(job, settings=job.settings.model_copy(update={"method": "none"}))
                for job in self.jobs["scimpulse"]
            ]
        if inventory:
            self.jobs["scazloc"] = selection.from_inventory(inventory)

    def run(self) -> dict[str, list[Product]]:
        """The products of each module."""
        made = {"scphasepick": self._stage("scphasepick")}
        made["scpolar"] = self._stage("scpolar", current_picks(made["scphasepick"]))
        located = self._stage("scazloc", current_picks(made["scphasepick"] + made["scpolar"]))
        origins = [each for each in located if isinstance(each, Origin)]
        made["scazloc"] = [*origins, *(Event(f"{origin.id}/event", origin.id, origin.made_ns) for origin in origins)]
        if not origins:
            self.jobs["scimpulse"] = [job for job in self.jobs["scimpulse"] if job.settings.method != "none"]
        made["scimpulse"] = self._stage("scimpulse", origins=origins)
        return made

    def _stage(self, name: str, picks: Sequence[Pick] = (), origins: Sequence[Origin] = ()) -> list[Product]:
        if not self.jobs.get(name):
            return []
        keeper = Keeper(MODULES[name], name, self._configurations[name].module, self.jobs[name])
        if MODULES[name].reads_records:
            with progress_bar(name, always=True) as progress:
                products = files.drive(keeper.processor, self._archive, picks, origins, progress)
        else:
            products = files.deliver(keeper.processor, picks, origins)
        self.findings[name] = keeper.processor.findings()
        files.report(keeper.processor)
        keeper.save()
        return products
