"""An S whose P was not picked. It either lifts a weak P before it into a pick, or is sent by itself.

scpolar looks for S only after a P, so it would never see this one.
"""

import math
from collections import deque
from dataclasses import replace

from scmodules.identifiers import public_id
from scmodules.methods.onsets.odds import with_odds
from scmodules.methods.onsets.proposals import Onset
from scmodules.model import Pick, Refusal
from scmodules.processors.phasepick.products import Detection
from scmodules.scales import SLOW, Scale
from scmodules.times import NEVER, SECOND, to_ns

METHOD = "scphasepick/loneS"
BEFORE_S_METHOD = "scphasepick/beforeS"
TAKEN_FOR_S = Refusal("taken for S")
SEEN_SCORE = 0.5
"""A candidate with this chance of being S counts as one."""
SURE_SCORE = 0.75
"""After a weaker one, the P goes on waiting for its S."""
LOUDER = 3.0
"""An S this much larger than the one that a P has accounted for is its true one. The first was a burst of coda."""
LONGEST_S_P_S = 31.0
"""How far scpolar looks by default."""
REGIONAL_HZ = 5.0
"""After a P of a lower frequency, the S may be as late as the slow scale looks."""
DEAD_NS = 2 * SECOND
LOOK_BACK_NS = to_ns(0.3), 15 * SECOND
"""How long before an S its weak P may lie."""
FOLLOWED_ODDS = 5.0
"""The factor by which that S raises the odds that it is P."""


class UnpairedOnsets:
    """One sensor's P picks and weak candidates that have had no S yet. Each P accounts for the next clear S."""

    def __init__(self) -> None:
        self._last_s_ns = -NEVER
        self._until_ns: deque[int] = deque(maxlen=50)
        """For each P, until when its S may come."""
        self._paired = -NEVER, 0.0
        """The same for the last P that has had one, and the peak of that S."""
        self._weak: deque[tuple[Detection, float]] = deque(maxlen=8)

    def add_p(self, time_ns: int, scale: Scale, frequency_hz: float) -> None:
        self._until_ns.append(time_ns + (SLOW if frequency_hz < REGIONAL_HZ else scale).to_ns(LONGEST_S_P_S))
        self._weak.clear()

    def add_weak_p(self, detection: Detection, score: float) -> None:
        self._weak.append((detection, score))

    def forget(self, picked: Detection) -> None:
        """An origin has brought that one out. The weak ones before it belong to no later S."""
        while self._weak and self._weak[0][0].rough_ns < picked.rough_ns + DEAD_NS:
            self._weak.popleft()

    def add_s(self, detection: Detection, score: float) -> bool:
        """Return whether it is a new S, and one that no P accounts for."""
        time_ns, snippet = detection.rough_ns, detection.candidate.snippet
        if time_ns - self._last_s_ns < DEAD_NS:
            return False
        self._last_s_ns = time_ns
        peak = snippet.horizontal_peak(0.5)
        while self._until_ns and self._until_ns[0] <= time_ns:
            self._until_ns.popleft()
        if not self._until_ns:
            until_ns, paired_peak = self._paired
            if time_ns > until_ns or peak < LOUDER * paired_peak:
                return True
            self._paired = until_ns, peak
            return False
        if score >= SURE_SCORE:
            self._paired = self._until_ns.popleft(), peak
            self._weak.clear()
        else:
            self._last_s_ns = -NEVER
        return False

    def take_weak_p(self) -> tuple[Detection, float] | None:
        """The best one before the latest S, with its score now that an S has followed."""
        before = [each for each in self._weak if LOOK_BACK_NS[0] < self._last_s_ns - each[0].rough_ns < LOOK_BACK_NS[1]]
        self._weak.clear()
        if not before:
            return None
        detection, score = max(before, key=lambda each: each[1])
        return detection, score_before_s(score)


def score_before_s(score: float) -> float:
    """
    >>> round(score_before_s(0.2), 2)
    0.56
    """
    return with_odds(score, FOLLOWED_ODDS)


def marked_before_s(pick: Pick) -> Pick:
    explanation = f"an S follows {math.log(FOLLOWED_ODDS):+.1f}; {pick.explanation}"
    return replace(pick, method=BEFORE_S_METHOD, explanation=explanation)


def lone_s_pick(name: str, detection: Detection, channel: str, score: float, onset: Onset, explanation: str) -> Pick:
    stream, time_ns = detection.stream._replace(channel=channel), detection.time_ns(onset.sample)
    return Pick(
        id=public_id(name, stream, time_ns, "S"),
        stream=stream,
        time_ns=time_ns,
        phase="S",
        uncertainty_s=round(onset.sigma_s, 3),
        method=METHOD,
        made_ns=detection.made_ns,
        score=round(float(score), 3),
        explanation=f"{explanation}; timed by {onset.method}; no P before it",
        scale=detection.scale,
    )
