"""Which scale picks an onset that several see, and what counts as the coda of another scale's event.

The faster scale decides first, and its pick is sent at once. So it leaves alone what is plainly too slow for it, and
the slower scale then yields to any pick that has been made.
"""

from collections.abc import Collection, Sequence
from operator import attrgetter
from typing import NamedTuple

from scmodules.methods.conditioning.filter_bank import FRAME_S
from scmodules.methods.onsets.detector.distant_score import ONSET_FRAMES
from scmodules.model import Refusal
from scmodules.processors import coda
from scmodules.processors.phasepick.evidence import Evidence
from scmodules.scales import Scale

NEW_EVENT_RATIO = 2.0
"""In a slower event's coda, a new event shows by this many times the frequency of that one's P."""
SAME_ONSET_S = 0.7
"""How far apart, in seconds of the slower scale, two scales may time one onset."""


class PickedOnset(NamedTuple):
    """What is remembered of a pick."""

    time_ns: int
    scale: Scale
    frequency_hz: float


def objection(
    new: Evidence, picks: Sequence[PickedOnset], running: Collection[Scale], dead_time_s: float
) -> Refusal | None:
    """Return why another scale or an earlier pick has this onset, if one has."""
    if new.frequency_hz < new.scale.handover_hz and any(each.name == new.scale.slower for each in running):
        return Refusal(f"left to the {new.scale.slower} scale")
    for old in reversed(picks):
        lag_ns = new.time_ns - old.time_ns
        faster, slower = sorted((new.scale, old.scale), key=attrgetter("stretch"))
        if abs(lag_ns) < faster.dead_ns(dead_time_s):
            return Refusal("within the dead time")
        if faster != slower and -slower.to_ns(ONSET_FRAMES * FRAME_S) < lag_ns < slower.to_ns(SAME_ONSET_S):
            return Refusal(f"picked at the {old.scale.name} scale")
        if not new.dominant and _is_coda_of(old, new, running):
            return Refusal("in the coda of an earlier pick")
    return None


def _is_coda_of(old: PickedOnset, new: Evidence, running: Collection[Scale]) -> bool:
    lag_ns = new.time_ns - old.time_ns
    event_scale = next((each for each in running if old.frequency_hz < each.coda_below_hz), old.scale)
    if event_scale.stretch > new.scale.stretch:  # its coda is longer than this scale remembers
        new_event_hz = max(NEW_EVENT_RATIO * old.frequency_hz, event_scale.coda_below_hz)
        return coda.may_last(lag_ns, event_scale) and new.frequency_hz < new_event_hz
    if new.scale.picks_in_coda and new.scale == old.scale:  # the scorer has weighed that already
        return False
    if not coda.may_last(lag_ns, old.scale if new.scale.picks_in_coda else new.scale):
        return False
    return coda.persists(new.level_before(old.time_ns), new.level_before(new.time_ns))
