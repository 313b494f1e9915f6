"""The declaration of scpolar."""

from scmodules.modules.base import Data, Module

SCPOLAR = Module(
    name="scpolar",
    summary="Measures the direction of P picks, finds their S, and checks each sensor's orientation.",
    package="polar",
    prefix="Polar",
    needs=Data.RECORDS | Data.PICKS,
    consumes=Data.ORIGINS,
    produces=Data.PICKS | Data.PICK_UPDATES,
    niceness=5,
)
