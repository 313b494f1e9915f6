"""The time scales at which onsets are picked.

A distant P is a local one in slow motion, and an icequake's is one sped up. So one detector and one model serve all
three: at each scale they are shown the records with time stretched. Inside the methods, seconds and hertz are those of
the scale; in picks and everywhere else they are true.
"""

from typing import NamedTuple

from scmodules.times import SECOND

LOWEST_RATE_HZ = 10.0
"""Below this many samples a second of the scale, too few of the detector's bands are left."""
AMPLE_RATE_HZ = 100.0
"""The detector's highest band ends at 40 Hz."""


class Scale(NamedTuple):
    """A factor by which time is stretched before the detector sees the records."""

    name: str
    stretch: float
    """True seconds in one second of the scale."""

    def to_ns(self, seconds: float) -> int:
        """The true length of that many seconds of the scale."""
        return round(seconds * self.stretch * SECOND)

    def suits(self, rate_hz: float) -> bool:
        """A scale faster than normal is worth its cost only if it has a band that the normal one lacks.

        >>> [scale.name for scale in (FAST, NORMAL, SLOW) if scale.suits(100.0)], SLOW.suits(5.0), NORMAL.suits(5.0)
        (['normal', 'slow'], True, False)
        """
        return rate_hz * self.stretch >= 0.999 * LOWEST_RATE_HZ * (4 if self.stretch < 1 else 1)

    def decimation(self, rate_hz: float) -> int:
        """
        >>> SLOW.decimation(100.0), SLOW.decimation(20.0), NORMAL.decimation(500.0)
        (5, 1, 1)
        """
        return max(round(rate_hz * self.stretch / AMPLE_RATE_HZ), 1) if self.stretch > 1 else 1


FAST, NORMAL, SLOW = Scale("fast", 0.2), Scale("normal", 1.0), Scale("slow", 5.0)
SCALES = {scale.name: scale for scale in (FAST, NORMAL, SLOW)}
