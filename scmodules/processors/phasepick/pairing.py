"""Which S onsets the recent P picks account for. scpolar looks for S only after a P, so it would miss the others."""

from typing import NamedTuple

from scmodules.processors.phasepick.evidence import Evidence
from scmodules.scales import SLOW
from scmodules.times import NEVER, SECOND, to_ns

SURE_SCORE = 0.75
"""After a weaker S, the P goes on waiting for its own."""
LOUDER = 3.0
"""An S this much larger than the one that a P has accounted for is its true one. The first was a burst of coda."""
LONGEST_S_P_S = 31.0
"""How far scpolar looks by default."""
REGIONAL_HZ = 5.0
"""After a P of a lower frequency, the S may be as late as the slow scale looks."""
SAME_S_NS = 2 * SECOND
"""A weak P this soon after a guided one is of that same onset."""
LOOK_BACK_NS = range(to_ns(0.3) + 1, 15 * SECOND)
"""How long before an S its weak P may lie."""
MOST_WAITING = 50
MOST_WEAK = 8


class Pairing(NamedTuple):
    """One sensor's P picks and refused candidates that have had no S yet. Each P accounts for the next clear S."""

    waiting: tuple[range, ...] = ()
    """For each P, the times at which its S may come."""
    paired: range = range(0)
    """The same for the last P that has had one."""
    paired_peak: float = 0.0
    """The size of that S."""
    last_s_ns: int = -NEVER
    weak: tuple[Evidence, ...] = ()

    def with_p(self, p: Evidence) -> "Pairing":
        scale = SLOW if p.frequency_hz < REGIONAL_HZ else p.scale
        span = range(p.time_ns, p.time_ns + scale.to_ns(LONGEST_S_P_S))
        return self._replace(waiting=(*self.waiting, span)[-MOST_WAITING:], weak=())

    def with_weak_p(self, p: Evidence) -> "Pairing":
        return self._replace(weak=(*self.weak, p)[-MOST_WEAK:])

    def with_guided_p(self, time_ns: int) -> "Pairing":
        """Note a guided P. An origin has brought that one out, so the weak ones up to it belong to no later S."""
        return self._replace(weak=tuple(each for each in self.weak if each.rough_ns >= time_ns + SAME_S_NS))

    def with_s(self, s: Evidence) -> tuple["Pairing", bool]:
        """Return the new state, and whether it is a new S that no P accounts for."""
        if s.rough_ns - self.last_s_ns < SAME_S_NS:
            return self, False
        waiting = tuple(span for span in self.waiting if s.rough_ns < span.stop)
        updated = self._replace(waiting=waiting, last_s_ns=s.rough_ns)
        if waiting and s.rough_ns in waiting[0]:
            if s.score < SURE_SCORE:
                return self, False
            return Pairing(waiting[1:], waiting[0], s.horizontal_peak, s.rough_ns), False
        if s.rough_ns in self.paired and s.horizontal_peak >= LOUDER * self.paired_peak:
            return updated._replace(paired_peak=s.horizontal_peak), False
        return updated, True

    def weak_p_of(self, s: Evidence) -> Evidence | None:
        """Return the best refused candidate that can be its P."""
        before = [each for each in self.weak if s.rough_ns - each.rough_ns in LOOK_BACK_NS]
        return max(before, key=lambda each: each.score, default=None)
