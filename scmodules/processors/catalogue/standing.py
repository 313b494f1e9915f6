"""The origins that we have sent and that still stand: when one is revised, and when it is taken back."""

import logging
import math
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from scmodules.methods.location.earth.geodesy import great_circle
from scmodules.model import Origin, Product, StatusChange
from scmodules.processors.base import RecentByID

log = logging.getLogger(__name__)

GROWTH = 2.0
"""An origin is news if it has this many times the stations of the last."""
SEARCH_STATIONS = 4
"""Or if it is the first with so many, from which the second look starts by default."""
MOVED_SHARE = 0.5
"""Or if it has moved by this share of the last one's ellipse."""
QUIET_ROUNDS, LONGEST_ROUNDS = 4, 15
"""Any other waits until so many rounds have brought no better, but no longer than that. A round is 2 s or more."""
DOUBT_ROUNDS = 3
"""An origin is rejected only after so many. By then its successor has a magnitude, without which scevent would keep the
rejected one; and a doubt that the next picks dispel has passed."""


class Verdict(NamedTuple):
    """What the locator now makes of a pick."""

    pick_ids: frozenset[str]
    """The picks of the group that owns it."""
    objection: str = ""
    """Why that group's origins are wrong, if they are. A mere limit of the operator's does not say so."""


@dataclass(eq=False)
class Lineage:
    """Our origins of one earthquake."""

    latest: Origin
    standing: dict[str, Origin] = field(default_factory=dict)
    """The origins that were sent and are not rejected, by ID."""
    origin_ids: list[str] = field(default_factory=list)
    """The IDs of all origins that were sent."""
    held: Origin | None = None
    held_rounds: int = 0
    quiet_rounds: int = 0

    @property
    def is_alive(self) -> bool:
        return self.latest.id in self.standing


class StandingOrigins:
    """Sends an origin when it says something new, and rejects one whose picks no longer bear it out."""

    def __init__(self, verdict_on: Callable[[str], Verdict | None], is_reviewed: Callable[[str], bool]) -> None:
        """`verdict_on` takes a pick's ID. `is_reviewed` tells by its ID if an analyst has touched an origin's event."""
        self._verdict_on = verdict_on
        self._is_reviewed = is_reviewed
        self._by_pick: RecentByID[Lineage] = RecentByID()
        self._by_origin: RecentByID[Lineage] = RecentByID()
        self._origins_with: RecentByID[set[str]] = RecentByID()
        """By pick."""
        self._rejected: RecentByID[bool] = RecentByID()
        self._holding: dict[Lineage, None] = {}
        self._doubted: dict[str, int] = {}
        """By origin, the rounds for which it has been."""

    def lineage_of(self, pick_ids: Iterable[str]) -> Lineage | None:
        """Return the one whose latest origin has most of its picks among those."""
        names = set(pick_ids)
        lineages = dict.fromkeys(self._by_pick[name] for name in sorted(names) if name in self._by_pick)
        shared = {each: len(names & each.latest.arrival_of.keys()) for each in lineages}
        best = max(shared, key=shared.__getitem__, default=None)
        return best if best and 2 * shared[best] > len(best.latest.arrivals) else None

    def lineage_with(self, origin_id: str) -> Lineage | None:
        return self._by_origin.get(origin_id)

    def recall(self, origin: Origin) -> None:
        """Note one that an earlier run sent, or that somebody has changed."""
        lineage = self._by_origin.get(origin.id)
        if origin.rejected:
            self._rejected[origin.id] = True
            if lineage:
                lineage.standing.pop(origin.id, None)
        elif lineage is None:
            self._note(origin, self.lineage_of(origin.arrival_of))

    def offer(self, origin: Origin) -> list[Product]:
        """Return the origin if it is to go at once."""
        lineage = self.lineage_of(origin.arrival_of)
        if lineage and origin.id in lineage.standing:
            lineage.held = None
            return []
        if lineage is None or not lineage.is_alive or _is_news(origin, lineage.latest):
            return self._send(origin, lineage)
        if lineage.held is None:
            lineage.held_rounds = 0
        lineage.held = origin
        lineage.quiet_rounds = 0
        self._holding[lineage] = None
        return []

    def question(self, pick_ids: Iterable[str]) -> None:
        """Note that those picks have been given out anew, so that their origins may have become wrong."""
        for name in pick_ids:
            for origin_id in self._origins_with.get(name, ()):
                self._doubted.setdefault(origin_id, 0)

    def end_round(self, final: bool = False) -> list[Product]:
        """Return the origins that have waited long enough, and the rejections."""
        products: list[Product] = []
        for lineage in list(self._holding):
            lineage.held_rounds += 1
            lineage.quiet_rounds += 1
            if final or lineage.quiet_rounds > QUIET_ROUNDS or lineage.held_rounds > LONGEST_ROUNDS:
                held = lineage.held
                lineage.held = None
                del self._holding[lineage]
                if held and not self._fault_of(held):
                    products += self._send(held, lineage)
        for origin_id in list(self._doubted):
            products += self._review(origin_id, final)
        return products

    def _review(self, origin_id: str, final: bool) -> list[Product]:
        lineage = self._by_origin.get(origin_id)
        origin = lineage.standing.get(origin_id) if lineage else None
        fault = self._fault_of(origin) if origin and not self._is_reviewed(origin_id) else ""
        self._doubted[origin_id] += 1
        if fault and self._doubted[origin_id] <= DOUBT_ROUNDS and not final:
            return []
        del self._doubted[origin_id]
        if not (fault and lineage and origin):
            return []
        log.info("%s is rejected: %s", origin_id, fault)
        del lineage.standing[origin_id]
        self._rejected[origin_id] = True
        return [StatusChange(origin_id, True, origin.time_ns)]

    def _fault_of(self, origin: Origin) -> str:
        """Return why an origin should not stand, or nothing.

        One whose picks are all in its successor may: scevent prefers the successor, and analysts can see the history.
        """
        verdicts = Counter(map(self._verdict_on, origin.arrival_of))
        owners = [each for each, _ in verdicts.most_common() if each]
        if not owners:
            return "its picks no longer make an event"
        if owners[0].objection:
            return owners[0].objection
        if any(not each.objection for each in owners[1:]):
            return "some of its picks are another event's"
        lineage = self.lineage_of(owners[0].pick_ids)
        is_succeeded = lineage is not None and lineage.is_alive and lineage.latest.id != origin.id
        is_succeeded = is_succeeded and origin.id in self._by_origin
        return "a later origin does without some of its picks" if len(verdicts) > 1 and is_succeeded else ""

    def _send(self, origin: Origin, lineage: Lineage | None) -> list[Product]:
        self._note(origin, lineage)
        self.question(origin.arrival_of)
        if self._rejected.pop(origin.id, False):
            return [StatusChange(origin.id, False, origin.time_ns)]
        return [origin]

    def _note(self, origin: Origin, lineage: Lineage | None) -> None:
        lineage = lineage or Lineage(origin)
        lineage.latest = origin
        lineage.held = None
        lineage.standing[origin.id] = origin
        lineage.origin_ids.append(origin.id)
        self._holding.pop(lineage, None)
        self._by_origin[origin.id] = lineage
        for name in origin.arrival_of:
            self._by_pick[name] = lineage
            self._origins_with[name] = self._origins_with.get(name, set()) | {origin.id}


def _is_news(origin: Origin, last: Origin) -> bool:
    stations = origin.station_count()
    before = last.station_count()
    has_grown = stations >= GROWTH * before or before < SEARCH_STATIONS <= stations
    moved_km, _ = great_circle(origin.latitude, origin.longitude, last.latitude, last.longitude)
    has_moved = moved_km > MOVED_SHARE * (last.error_km or math.inf) or origin.is_local != last.is_local
    return has_grown or has_moved or origin.is_sure != last.is_sure
