"""The part of `scmodules corrections` that learns the layered velocity model."""

from collections.abc import Sequence
from pathlib import Path

from scmodules.fitting.relocation_trial import Trial, halves, try_out
from scmodules.fitting.station_corrections import LocatedEvent, learn
from scmodules.fitting.velocity_model import LEAST_EVENTS, LEAST_PICKS, learn_layers
from scmodules.formats.catalogues.tables import to_csv
from scmodules.formats.files import write_atomically
from scmodules.formats.stored.corrections import write_corrections
from scmodules.model import Sensor
from scmodules.processors.azloc.sites import Sites
from scmodules.settings.azloc import AzLocModule
from scmodules.wording import plural

SAME_MISS = 1.1
"""The catalogue's epicentres have their own model's errors, so a miss that is this much larger is no worse."""


def learn_velocities(
    events: Sequence[LocatedEvent], sensors: Sequence[Sensor], settings: AzLocModule, out: Path
) -> list[str]:
    """Write the model and its own delays beside `out`, and return what to tell the user."""
    learnt = _learnt(events, sensors, settings)
    if not learnt:
        return [f"No velocity model is learnt: that needs {LEAST_EVENTS} local events of {LEAST_PICKS} picks."]
    model, delays = (out.with_name(f"{out.stem}.{kind}.csv").absolute() for kind in ("velocity", "layered"))
    write_atomically(model, to_csv("top_km vp_km_s vs_km_s", learnt.settings.layer_table))
    write_corrections(delays, learnt.sites.corrections)
    lines = [f"A velocity model of {plural(len(learnt.settings.layer_table), 'layer')} is learnt with its own delays."]
    use = f"To use it, set velocity.file = {model} and corrections = {delays} for scazloc."
    earlier, later = halves(events)
    trial = _learnt(earlier, sensors, settings)
    with_delays = Trial(Sites(sensors, learn(earlier, Sites(sensors), settings)), settings)
    scores = trial and try_out(later, [with_delays, trial])
    if not scores:
        return [*lines, "There are too few events to tell whether it helps.", use]
    alone, layered = scores
    helps = layered.rms_s < alone.rms_s and layered.miss_km < SAME_MISS * alone.miss_km
    return [
        *lines,
        f"On those later events it gives {layered.miss_km:.2f} km and an rms of {layered.rms_s:.3f} s, against "
        f"{alone.miss_km:.2f} km and {alone.rms_s:.3f} s with delays alone.",
        use if helps else f"It does not help. It is in {model}; leave it unused.",
    ]


def _learnt(events: Sequence[LocatedEvent], sensors: Sequence[Sensor], settings: AzLocModule) -> Trial | None:
    found = learn_layers(events, Sites(sensors), settings)
    if not found:
        return None
    layers, moved = found
    texts = tuple(":".join(f"{value:g}" for value in layer) for layer in layers)
    layered = settings.model_copy(update={"velocity_model": "layered", "layers": texts})
    return Trial(Sites(sensors, learn(moved, Sites(sensors), layered, with_vp_vs=False)), layered)
