"""Which scale picks an onset that several see, and what counts as the coda of another scale's event.

The faster scale decides first, and its pick is sent at once. So it leaves alone what is plainly too slow for it, and
the slower scale then yields to any pick that has been made.
"""

from collections import deque
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from scmodules.methods.conditioning.filter_bank import BANDS, FRAME_S
from scmodules.methods.conditioning.levels import log_levels
from scmodules.methods.onsets.detector.context import PAST_S
from scmodules.methods.onsets.detector.distant_score import ONSET_FRAMES
from scmodules.model import Refusal
from scmodules.scales import FAST, NORMAL, SLOW, Scale
from scmodules.streams.traces import Traces
from scmodules.times import NEVER

HANDOVER_HZ = {FAST: (NORMAL, 15.0), NORMAL: (SLOW, 1.0)}
"""An onset whose dominant frequency is lower is left to that slower scale."""
DISTANT_HZ = 2.0
"""A pick of a lower frequency has a distant earthquake's long coda, whichever scale made it."""
NEW_EVENT_RATIO = 2.0
"""In a slower event's coda, a new event shows by this many times the frequency of that one's P."""
CODA_LOG_ENERGY = 1.0
"""An event goes on while the energy is this much, as a natural logarithm, above what it was before its P."""
SAME_ONSET_S = 0.7
"""How far apart, in seconds of the slower scale, two scales may time one onset."""

_BEFORE = np.array([-44, -4])


class PickedOnset(NamedTuple):
    """What the rules between scales need to know of a pick."""

    time_ns: int
    scale: Scale
    frequency_hz: float
    dominant: bool = False
    """It is a plain P, and far louder than anything in the minutes before."""


class ScalePrecedence:
    """One sensor's recent P picks."""

    def __init__(self, dead_time_s: float) -> None:
        self._dead_time_s = dead_time_s
        self._picks: deque[PickedOnset] = deque(maxlen=200)
        self._last_ns: dict[Scale, int] = {}

    def add(self, pick: PickedOnset) -> None:
        self._picks.append(pick)
        self._last_ns[pick.scale] = pick.time_ns

    def last_ns(self, scale: Scale) -> int:
        return self._last_ns.get(scale, -NEVER)

    def objection(self, new: PickedOnset, traces: Traces, running: Collection[Scale]) -> Refusal | None:
        """`traces` are those of the new pick's scale."""
        slower, lowest_hz = HANDOVER_HZ.get(new.scale, (None, 0.0))
        if slower and slower in running and new.frequency_hz < lowest_hz:
            return Refusal(f"left to the {slower.name} scale")
        reach_ns = SLOW.to_ns(max(PAST_S, self._dead_time_s))
        for old in reversed(self._picks):
            if abs(new.time_ns - old.time_ns) > reach_ns:
                break
            if found := self._clash(new, old, traces, running):
                return found
        return None

    def _clash(self, new: PickedOnset, old: PickedOnset, traces: Traces, running: Collection[Scale]) -> Refusal | None:
        lag_ns = new.time_ns - old.time_ns
        faster, slower = (new.scale, old.scale) if new.scale.stretch <= old.scale.stretch else (old.scale, new.scale)
        if abs(lag_ns) < (NORMAL if faster == SLOW else faster).to_ns(self._dead_time_s):
            return Refusal("within the dead time")
        if faster == slower == SLOW and abs(lag_ns) < SLOW.to_ns(1.0):
            return Refusal("within the dead time")
        if faster != slower and -slower.to_ns(ONSET_FRAMES * FRAME_S) < lag_ns < slower.to_ns(SAME_ONSET_S):
            return Refusal(f"picked at the {old.scale.name} scale")
        event = SLOW if old.frequency_hz < DISTANT_HZ and SLOW in running else old.scale
        if lag_ns < 0 or new.dominant:
            return None
        if event.stretch > new.scale.stretch:
            in_coda = lag_ns < event.to_ns(PAST_S) and new.frequency_hz < max(
                NEW_EVENT_RATIO * old.frequency_hz, DISTANT_HZ * (event == SLOW)
            )
        else:
            reach_ns = (new.scale if new.scale == SLOW else old.scale).to_ns(PAST_S)
            in_coda = (faster != slower or slower == SLOW) and lag_ns < reach_ns and _coda_persists(traces, old, new)
        return Refusal("in the coda of an earlier pick") if in_coda else None


def _coda_persists(traces: Traces, old: PickedOnset, new: PickedOnset) -> bool:
    """Whether the vertical is still louder before the new onset than it was before the old."""
    frames = (traces.frame_of(traces.sample_at(each.time_ns)) for each in (old, new))
    then, now = (log_levels(traces.energy.window(at + _BEFORE[0], at), -_BEFORE[0], _BEFORE)[0] for at in frames)
    return bool(((now - then)[:BANDS] > CODA_LOG_ENERGY).sum() >= 2)
