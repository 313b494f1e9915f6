"""A locator sends a new origin for every few picks. Those, or results for each at each station, can flood the bus."""

from collections.abc import Iterable
from typing import NamedTuple

from scmodules.model import Origin, Product
from scmodules.processors.base import RecentByID

REST_S = 2, 15
SETTLED_S = REST_S[1] + 5
LONGEST_S = 60
ARRIVALS_PER_S = 40
"""scmaster passes on no pick while it stores an origin, which takes some tenths of a second for 1,000 arrivals."""


def rest_s(sent: Iterable[Product]) -> int:
    """Return how long our own locator waits for more picks, after a round that gave those origins."""
    largest = max((len(each.arrivals) for each in sent if isinstance(each, Origin)), default=0)
    return min(max(largest // ARRIVALS_PER_S, REST_S[0]), REST_S[1])


class _Held(NamedTuple):
    origin: Origin
    due_s: int
    latest_s: int
    """When it is due, even if revisions keep coming."""


class OriginRevisions:
    """An event's first origin passes at once, as does an analyst's. A later one waits to see if another replaces it.

    Origins are of one event if they share a pick.
    """

    def __init__(self) -> None:
        self._located: RecentByID[bool] = RecentByID()
        """The picks that origins have had."""
        self._passed: RecentByID[bool] = RecentByID()
        self._held: list[_Held] = []

    def add(self, origin: Origin, now_s: int) -> list[Origin]:
        """Return the origin in a list, or nothing if it must wait."""
        self._held = [each for each in self._held if each.origin.id != origin.id]
        picks = origin.arrival_of.keys()
        at_once = origin.manual or origin.rejected or origin.id in self._passed
        at_once = at_once or not any(pick in self._located for pick in picks)
        for pick in picks:
            self._located[pick] = True
        if at_once:
            self._passed[origin.id] = True
            return [origin]
        replaced = [each for each in self._held if not picks.isdisjoint(each.origin.arrival_of)]
        latest_s = min((each.latest_s for each in replaced), default=now_s + LONGEST_S)
        self._held = [each for each in self._held if picks.isdisjoint(each.origin.arrival_of)]
        self._held.append(_Held(origin, min(now_s + SETTLED_S, latest_s), latest_s))
        return []

    def take_due(self, now_s: int) -> list[Origin]:
        due = [each.origin for each in self._held if each.due_s <= now_s]
        self._held = [each for each in self._held if each.due_s > now_s]
        for origin in due:
            self._passed[origin.id] = True
        return due
