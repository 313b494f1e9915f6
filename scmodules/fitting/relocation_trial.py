"""Try what was learnt from a catalogue's earlier events on its later ones."""

import statistics
from collections.abc import Sequence
from typing import NamedTuple

from scmodules.errors import InputError
from scmodules.fitting.station_corrections import LocatedEvent
from scmodules.methods.location.earth.geodesy import great_circle
from scmodules.model import Arrival, Origin
from scmodules.processors.azloc.relocation import relocate
from scmodules.processors.azloc.sites import Sites
from scmodules.settings.azloc import AzLocModule

LEAST_TRIED, MOST_TRIED = 5, 500


class Trial(NamedTuple):
    """One way to locate."""

    sites: Sites
    settings: AzLocModule


class TrialScore(NamedTuple):
    """Medians over so many events."""

    events: int
    miss_km: float
    """From the catalogue's epicentre."""
    rms_s: float


def halves(events: Sequence[LocatedEvent]) -> tuple[Sequence[LocatedEvent], Sequence[LocatedEvent]]:
    return events[: len(events) // 2], events[len(events) // 2 :]


def try_out(events: Sequence[LocatedEvent], trials: Sequence[Trial]) -> list[TrialScore] | None:
    """Return each trial's score on the events that all can locate, or None if those are too few."""
    results = []
    for event in events[:: len(events) // MOST_TRIED + 1]:
        try:
            results.append([_miss_and_rms(event, trial) for trial in trials])
        except InputError:  # its picks fix no source
            continue
    if len(results) < LEAST_TRIED:
        return None
    return [TrialScore(len(own), *map(statistics.median, zip(*own))) for own in zip(*results)]


def _miss_and_rms(event: LocatedEvent, trial: Trial) -> tuple[float, float]:
    sites, settings = trial
    picks = [pick for pick in event.picks if sites.of(pick)]
    blank = Origin("", 0, 0.0, 0.0, arrivals=tuple(Arrival(pick.id, pick.phase) for pick in picks))
    found = relocate("", blank, picks, sites, settings, settings.max_distance_km, from_initial=False)
    assert found.provenance
    miss_km, _ = great_circle(found.latitude, found.longitude, event.origin.latitude, event.origin.longitude)
    return miss_km, found.provenance.rms_s
