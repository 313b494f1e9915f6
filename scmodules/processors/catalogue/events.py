"""Keep scevent's events as the locator sees them: one for each earthquake, and the doubtful ones marked.

scevent joins origins that share picks or lie within a few seconds. So it splits an earthquake that another agency has
timed differently, and joins two that we can tell apart. Its journal commands put that right.
"""

from dataclasses import dataclass, field
from itertools import count

from scmodules.model import (
    AnalystCommand,
    EventAction,
    EventCommand,
    EventNews,
    EventState,
    OriginReference,
)
from scmodules.processors.base import RecentByID
from scmodules.processors.catalogue.standing import Lineage, StandingOrigins

_ARRIVALS = count()


@dataclass(eq=False)
class _Event:
    """One of scevent's events."""

    state: EventState
    origin_ids: set[str] = field(default_factory=set)
    lineage: Lineage | None = None
    """Our earthquake whose event it is."""
    is_reviewed: bool = False
    asked_type: str | None = None
    """The type that we last asked for."""
    number: int = field(default_factory=lambda: next(_ARRIVALS))

    @property
    def id(self) -> str:
        return self.state.id


class EventKeeper:
    """Follows scevent's events. Each command is given once, so an analyst who undoes it has the last word."""

    def __init__(self, doubtful_type: str) -> None:
        self._doubtful_type = doubtful_type
        self._events: RecentByID[_Event] = RecentByID()
        self._event_of: RecentByID[_Event] = RecentByID()
        """By origin."""
        self._confirmed: RecentByID[bool] = RecentByID()
        self._changed: dict[_Event, None] = {}
        self._links: RecentByID[Lineage] = RecentByID()
        """By ID, the other agencies' origins that are of one of our earthquakes, and not yet in its event."""
        self._given: RecentByID[bool] = RecentByID()

    def add(self, news: EventNews) -> None:
        event_id = news.id if isinstance(news, EventState) else news.event_id
        if event_id not in self._events:
            self._events[event_id] = _Event(EventState(event_id))
        event = self._events[event_id]
        self._changed[event] = None
        if isinstance(news, EventState):
            event.state = news
        elif isinstance(news, AnalystCommand):
            event.is_reviewed = True
        elif isinstance(news, OriginReference) and news.removed:
            event.origin_ids.discard(news.origin_id)
            if self._event_of.get(news.origin_id) is event:
                del self._event_of[news.origin_id]
        else:
            event.origin_ids.add(news.origin_id)
            self._event_of[news.origin_id] = event

    def confirm(self, origin_id: str) -> None:
        """Note that an analyst has made or confirmed that origin."""
        self._confirmed[origin_id] = True

    def is_reviewed(self, origin_id: str) -> bool:
        """Return whether an analyst has touched that origin or its event."""
        event = self._event_of.get(origin_id)
        return origin_id in self._confirmed or bool(event and event.is_reviewed)

    def link(self, origin_id: str, lineage: Lineage) -> None:
        """Note that another agency's origin is of that earthquake."""
        if f"link {origin_id}" not in self._given:
            self._links[origin_id] = lineage

    def commands(self, standing: StandingOrigins) -> list[EventCommand]:
        changed = self._changed
        self._changed = {}
        commands = []
        for event in (each for each in changed if not each.state.removed):
            lineages = dict.fromkeys(filter(None, map(standing.lineage_with, sorted(event.origin_ids))))
            # The earthquake that scevent prefers keeps the event, unless another has it already.
            for lineage in sorted(lineages, key=lambda each: event.state.preferred_origin_id not in each.standing):
                commands += self._place(lineage)
            commands += self._mark(event, standing)
        for origin_id, lineage in list(self._links.items()):
            commands += self._merge(origin_id, lineage)
        return commands

    def _home_of(self, lineage: Lineage) -> _Event | None:
        events = map(self._event_of.get, lineage.origin_ids)
        return next((each for each in events if each and each.lineage is lineage and not each.state.removed), None)

    def _place(self, lineage: Lineage) -> list[EventCommand]:
        """Return the command that puts an earthquake's latest origin in that earthquake's own event."""
        origin_id = lineage.latest.id
        event = self._event_of.get(origin_id)
        home = self._home_of(lineage)
        if event is None or event is home or not lineage.is_alive:
            return []
        if home is None and not (event.lineage and event.lineage.is_alive):
            event.lineage = lineage
            return []
        if event.is_reviewed or (home and home.is_reviewed):
            return []
        if home is None:
            return self._once(origin_id, EventCommand(event.id, EventAction.SPLIT, origin_id))
        if len(event.origin_ids) > 1:
            return self._once(origin_id, EventCommand(home.id, EventAction.GRAB, origin_id))
        return self._once(origin_id, *_merging(home, event))

    def _merge(self, origin_id: str, lineage: Lineage) -> list[EventCommand]:
        """Merge the events of one earthquake. The older event stays, since its ID may have been published."""
        theirs = self._event_of.get(origin_id)
        ours = self._home_of(lineage)
        if not (theirs and ours):
            return []
        del self._links[origin_id]
        is_anothers = theirs.lineage is not None and theirs.lineage is not lineage and theirs.lineage.is_alive
        older, newer = sorted((theirs, ours), key=lambda each: (not each.is_reviewed, each.number))
        if theirs is ours or is_anothers or newer.is_reviewed:
            return self._once(f"link {origin_id}")
        older.lineage = lineage
        return self._once(f"link {origin_id}", *_merging(older, newer))

    def _mark(self, event: _Event, standing: StandingOrigins) -> list[EventCommand]:
        """Return the command that gives a doubtful event the operator's type for those, or takes it off again."""
        state = event.state
        if not (self._doubtful_type and state.preferred_origin_id) or event.is_reviewed:
            return []
        lineage = standing.lineage_with(state.preferred_origin_id)
        origin = lineage.standing.get(state.preferred_origin_id) if lineage else None
        if lineage and origin is None:  # it is rejected, and scevent sets the type
            event.asked_type = None
            return []
        is_doubtful = origin is not None and not origin.is_sure and origin.id not in self._confirmed
        wanted = self._doubtful_type if is_doubtful else ""
        if state.type not in ("", self._doubtful_type) or wanted in (state.type, event.asked_type):
            return []
        event.asked_type = wanted
        return [EventCommand(event.id, EventAction.SET_TYPE, wanted)]

    def _once(self, key: str, *commands: EventCommand) -> list[EventCommand]:
        if key in self._given:
            return []
        self._given[key] = True
        return list(commands)


def _merging(target: _Event, source: _Event) -> tuple[EventCommand, EventCommand]:
    """Return the commands that merge two events.

    By default scevent does not choose the preferred origin anew after a merge.
    """
    return EventCommand(target.id, EventAction.MERGE, source.id), EventCommand(target.id, EventAction.REFRESH)
