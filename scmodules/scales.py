"""The time scales at which onsets are picked.

A distant P is a local one in slow motion, and an icequake's is one sped up. So one detector and one model serve all
three: at each scale they are shown the records with time stretched. Inside the methods, seconds and hertz are those of
the scale; in picks and everywhere else they are true.
"""

import math
from typing import NamedTuple

from scmodules.times import SECOND

AMPLE_RATE_HZ = 100.0
"""The detector's highest band ends at 40 Hz."""


class Scale(NamedTuple):
    """A factor by which time is stretched before the detector sees the records, and all that goes with it.

    The defaults are the normal scale's. Code reads these fields, and never asks which scale it has.
    """

    name: str
    stretch: float
    """True seconds in one second of the scale."""
    slower: str = ""
    """The name of the next slower scale."""
    lowest_rate_hz: float = 10.0
    """With fewer samples in a second of the scale, too few of the detector's bands are left."""
    range_km: tuple[float, float] = (0.0, 2000.0)
    """The distances at which an origin's P is sought at this scale."""
    p_network: bool = True
    """The waveform net reads its P candidates. At the other scales it did worse than the trees alone."""
    s_network: bool = True
    first_look: bool = True
    """A clear onset is picked without the usual wait."""
    picks_in_coda: bool = True
    """The scorer tells a new event from a coda. Otherwise an onset must be louder than all in the time before it."""
    batch_s: float = 0.0
    """It works on at least this many true seconds at a time."""
    handover_hz: float = 0.0
    """An onset of a lower true frequency is left to the slower scale."""
    coda_below_hz: float = 0.0
    """A P of a lower true frequency has this scale's long coda, whichever scale picked it."""
    least_dead_s: float = 0.0
    """The least true time between two picks of this scale, whatever `deadTime` is."""
    whole_after_s: float = 0.0
    """An onset needs this much data after it. In slow motion the step into a filled gap looks like a distant P."""
    artefact_reach_s: float = 0.0
    """A tone may be too short for it to know. So it heeds one that another scale has found this close."""
    memory_s: float = 900.0
    """How many true seconds late an origin may come, and still prompt a second look."""

    def to_ns(self, seconds: float) -> int:
        """Return the true length of that many seconds of the scale."""
        return round(seconds * self.stretch * SECOND)

    def dead_ns(self, dead_time_s: float) -> int:
        """Return the least time between two picks. It shrinks with a faster scale, and does not grow with a slower."""
        return round(max(min(self.stretch, 1.0) * dead_time_s, self.least_dead_s) * SECOND)

    def suits(self, rate_hz: float) -> bool:
        """Return whether records of that rate are worth working on at this scale.

        >>> [scale.name for scale in (FAST, NORMAL, SLOW) if scale.suits(100.0)], SLOW.suits(5.0), NORMAL.suits(5.0)
        (['normal', 'slow'], True, False)
        """
        return rate_hz * self.stretch >= 0.999 * self.lowest_rate_hz

    def decimation(self, rate_hz: float) -> int:
        """
        >>> SLOW.decimation(100.0), SLOW.decimation(20.0), NORMAL.decimation(500.0)
        (5, 1, 1)
        """
        return max(round(rate_hz * self.stretch / AMPLE_RATE_HZ), 1) if self.stretch > 1 else 1


FAST = Scale(
    "fast",
    0.2,
    slower="normal",
    lowest_rate_hz=40.0,  # so that it has a band that the normal scale lacks
    range_km=(0.0, 200.0),
    p_network=False,
    first_look=False,
    handover_hz=15.0,
)
NORMAL = Scale("normal", 1.0, slower="slow", handover_hz=1.2)
"""Its handover is not at 1 Hz, since one second of a slower wave is read as about 1.1 Hz."""
SLOW = Scale(
    "slow",
    5.0,
    range_km=(200.0, math.inf),
    p_network=False,
    s_network=False,
    first_look=False,
    picks_in_coda=False,
    batch_s=3.0,  # record by record it would cost as much as the normal scale
    coda_below_hz=2.0,
    least_dead_s=5.0,
    whole_after_s=0.4,
    artefact_reach_s=0.7,
    memory_s=7200.0,  # the origins of distant earthquakes are often imported
)
SCALES = {scale.name: scale for scale in (FAST, NORMAL, SLOW)}
