"""The declaration of scimpulse."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from scmodules.modules.base import Data, Module

if TYPE_CHECKING:
    from scmodules.processors.base import Assignment


class _ScImpulse(Module):
    def _with_model(self, job: Assignment[Any]) -> Assignment[Any]:
        """Give the job the shipped model, if it needs one.

        A pressure sensor needs none, and one of format 1 or 2 knows nothing of sources.
        """
        if job.sensor.id.is_pressure:
            return job
        return super()._with_model(job if job.model and job.model.sources else replace(job, model=None))

    def beside_others(self, job: Assignment[Any]) -> Assignment[Any]:
        """Leave a seismometer's onsets to the picker, unless the operator has asked for impulses there too."""
        if job.sensor.id.is_pressure or "method" in job.settings.model_fields_set:
            return job
        return replace(job, settings=job.settings.model_copy(update={"method": "none"}))


SCIMPULSE = _ScImpulse(
    name="scimpulse",
    summary="Tells earthquakes from blasts, landslides and sound; gives origins Mw(spec); finds and measures impulses.",
    package="impulse",
    prefix="Impulse",
    needs=Data.RECORDS,
    consumes=Data.PICKS | Data.ORIGINS | Data.EVENTS,
    produces=Data.PICKS | Data.AMPLITUDES | Data.NOTES | Data.MAGNITUDES,
    instruments="DHLNPG",
    highest_rate_hz=2e7,
    reads_sound=True,
    table="scmodules.formats.catalogues.tables:impulses_csv",
    # An earthquake gives it much to do, and the picks must not wait for that.
    wants_settled_origins=True,
    niceness=10,
)
