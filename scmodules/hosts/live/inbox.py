"""The picks and origins that come over the bus, or that came while a daemon was not listening."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from seiscomp import datamodel

from scmodules.hosts.live import objects, recall
from scmodules.hosts.live.revisions import OriginRevisions
from scmodules.hosts.live.traffic import Traffic
from scmodules.identifiers import is_made_by
from scmodules.model import Origin, Pick
from scmodules.modules.base import Data, Module
from scmodules.processors.base import RecentByID
from scmodules.times import DAY

ORIGINS_REMEMBERED = 2000
"""This many origins are kept with their arrivals, which an update does not bring."""


class Missed(NamedTuple):
    """What the database has from a span of time."""

    things: list[Any]
    """SeisComP's picks and origins, in the order in which the module needs them."""
    origin_ids: list[str]


class Inbox:
    """Turns SeisComP's picks and origins into those that one module's processor is given."""

    def __init__(
        self, module: Module, name: str, allows: Callable[[str], bool], query: Callable[[], Any], traffic: Traffic
    ) -> None:
        """`allows` is asked about each agency. `query` returns None while there is no database."""
        self._module = module
        self._name = name
        self._allows = allows
        self._query = query
        self._traffic = traffic
        self._origins: RecentByID[Origin] = RecentByID(ORIGINS_REMEMBERED)
        """The origins, as they were last heard of."""
        self._revisions = OriginRevisions() if module.wants_settled_origins else None
        self.originals: RecentByID[Any] = RecentByID()
        """The picks and origins that an update may have to build on, since it replaces all their attributes."""

    def read_pick(self, thing: Any, removed: bool) -> Pick | None:
        """Return None for a pick of an agency that is not used."""
        self._traffic.received("pick")
        found = datamodel.Pick.Cast(thing)
        pick = objects.read_pick(found)
        if not self._allows(pick.agency):
            return None
        if Data.PICK_UPDATES in self._module.produces and pick.wave == "P":
            self.originals[pick.id] = objects.copy_of(found)
        # On the bus, a creation time is the clock's and says nothing of data time.
        return replace(pick, creation_ns=0, rejected=pick.rejected or removed)

    def read_origin(self, thing: Any, removed: bool, now_s: int) -> list[Origin]:
        """Return the origin in a list, or nothing if it is not used or must wait for `take_settled`."""
        self._traffic.received("origin")
        found = datamodel.Origin.Cast(thing)
        origin = objects.read_origin(found)
        if origin is None or not self._allows(origin.agency):
            return []
        if Data.ORIGINS in self._module.produces and is_made_by(origin.id, self._name):
            self.originals[origin.id] = objects.copy_of(found)
        earlier = self._origins.get(origin.id)
        if earlier:
            origin = origin.completed_from(earlier)
        elif not (origin.arrivals or removed) and self._query():
            origin = replace(origin, arrivals=recall.arrivals_of(self._query(), origin.id))
        origin = replace(origin, rejected=origin.rejected or removed)
        self._origins[origin.id] = origin
        return self._revisions.add(origin, now_s) if self._revisions else [origin]

    def take_settled(self, now_s: int) -> list[Origin]:
        """Return the origins that have waited long enough for a revision."""
        return self._revisions.take_due(now_s) if self._revisions else []

    def missed(self, start_ns: int, is_wanted: Callable[[Pick], bool]) -> Missed | None:
        """Read back the origins and the wanted picks from that time on. Return None if there is no database."""
        query = self._query()
        if not query:
            return None
        end_ns = time.time_ns() + DAY
        origins = recall.origins_between(query, start_ns, end_ns)
        picks = [each for each in recall.picks_between(query, start_ns, end_ns) if is_wanted(objects.read_pick(each))]
        # A locator tells another agency's origin by its unknown picks. Other modules need a pick's origin first.
        things = picks + origins if Data.ORIGINS in self._module.produces else origins + picks
        return Missed(things, [each.publicID() for each in origins])
