"""The declaration of scphasepick."""

from scmodules.modules.base import Data, Module

SCPHASEPICK = Module(
    name="scphasepick",
    summary="Picks the P onsets of local, regional and distant earthquakes, and measures their amplitudes.",
    package="phasepick",
    prefix="PhasePick",
    needs=Data.RECORDS,
    consumes=Data.PICKS | Data.ORIGINS,
    produces=Data.PICKS | Data.AMPLITUDES,
)
