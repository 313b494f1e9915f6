"""The declaration of scazloc."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from scmodules.modules.base import Data, Module, Relocation

if TYPE_CHECKING:
    from scmodules.formats.metadata.epochs import Inventory
    from scmodules.model import Origin
    from scmodules.processors.base import Assignment, Processor, Setup
    from scmodules.settings.azloc import AzLocModule
    from scmodules.settings.base import Values
    from scmodules.settings.configuration import Configuration


class _ScAzLoc(Module):
    def configure(self, values: Values) -> Configuration[Any, Any]:
        """Read `velocity.file` at once, so that all who use the settings have its layers."""
        configuration = super().configure(values)
        if configuration.module.velocity_file and configuration.module.velocity_model == "layered":
            from scmodules.modules.scazloc_files import with_file_layers

            configuration.module = with_file_layers(configuration.module)
        return configuration

    def processor(self, setup: Setup[Any, Any]) -> Processor:
        if not setup.live:
            return super().processor(setup)
        from scmodules.processors.azloc.live import LiveAzLocProcessor

        return LiveAzLocProcessor(setup)

    def assignments(self, inventory: Inventory, settings: AzLocModule) -> list[Assignment[Any]]:
        """Return every sensor, with the corrections and the region that the settings name."""
        from scmodules.modules import scazloc_files

        scazloc_files.check_inventory(inventory)
        corrections = scazloc_files.corrections_for(inventory, settings)
        region = scazloc_files.region_of(settings)
        jobs = super().assignments(inventory, settings)
        return [replace(job, corrections=corrections, region=region) for job in jobs]

    def relocate(self, name: str, settings: AzLocModule, inventory: Inventory, request: Relocation) -> Origin:
        from scmodules.modules.scazloc_files import corrections_for
        from scmodules.processors.azloc.relocation import relocate
        from scmodules.processors.azloc.sites import Sites

        if request.fixed_depth_km is not None:
            settings = settings.model_copy(update={"depth_km": request.fixed_depth_km, "depth_sigma_km": 0.0})
        sensors = (job.sensor for job in super().assignments(inventory, settings))
        sites = Sites(sensors, corrections_for(inventory, settings))
        origin, picks, _, max_distance_km, from_initial = request
        return relocate(name, origin, picks, sites, settings, max_distance_km, from_initial)


SCAZLOC = _ScAzLoc(
    name="scazloc",
    summary="Locates local, regional and distant earthquakes from picks and their directions, from one station up.",
    package="azloc",
    prefix="AzLoc",
    needs=Data.PICKS,
    consumes=Data.ORIGINS | Data.EVENTS,
    produces=Data.ORIGINS,
    relocates=True,
)
