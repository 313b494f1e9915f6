"""The modules, and the stages in which `scmodules run` uses them. Hosts know only what is declared here."""

from scmodules.modules.base import Module, Stage
from scmodules.modules.scazloc import SCAZLOC
from scmodules.modules.scimpulse import SCIMPULSE
from scmodules.modules.scphasepick import SCPHASEPICK
from scmodules.modules.scpolar import SCPOLAR

MODULES: dict[str, Module] = {module.name: module for module in (SCPHASEPICK, SCPOLAR, SCAZLOC, SCIMPULSE)}
"""A module comes after those whose products it adds to."""

PICKING = Stage("picks", "picking", (SCPHASEPICK, SCPOLAR))
STAGES = (
    PICKING,
    Stage("provisional", "locating", (SCAZLOC,), picks_from=("picks",)),
    Stage("guided", "looking again", PICKING.modules, ("picks",), origins_from="provisional", second_look=True),
    Stage("origins", "relocating", (SCAZLOC,), picks_from=("picks", "guided"), replaces="provisional"),
    Stage("impulses", "impulses", (SCIMPULSE,), ("picks",), origins_from="origins"),
)
