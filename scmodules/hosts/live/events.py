"""scevent's objects as news for a processor, and our commands as its journal entries."""

from collections.abc import Iterator
from typing import Any

from seiscomp import datamodel

from scmodules.hosts.live.objects import each, optional, to_time
from scmodules.hosts.live.recall import drained
from scmodules.model import AnalystCommand, EventAction, EventCommand, EventNews, EventState, OriginReference
from scmodules.processors.base import RecentByID

GROUP = "EVENT"
CLASSES = ("Event", "OriginReference", "JournalEntry")


class EventReader:
    """Tells an analyst's journal entries from those of scevent and our own."""

    def __init__(self, author: str) -> None:
        self._author = author
        self._makers: RecentByID[str] = RecentByID()
        """By event, the author of the scevent that made it."""

    def read(self, parent_id: str, thing: Any, removed: bool) -> EventNews | None:
        event = datamodel.Event.Cast(thing)
        if event:
            self._makers[event.publicID()] = optional(lambda: event.creationInfo().author()) or ""
            kind = optional(event.type)
            name = "" if kind is None else datamodel.EEventTypeNames.name(kind)
            return EventState(event.publicID(), event.preferredOriginID(), name, removed)
        reference = datamodel.OriginReference.Cast(thing)
        if reference:
            return OriginReference(parent_id, reference.originID(), removed)
        entry = datamodel.JournalEntry.Cast(thing)
        is_by_program = entry.sender() in (self._author, self._makers.get(entry.objectID()))
        changes_nothing = entry.action().endswith(("OK", "Failed")) or entry.action() == EventAction.REFRESH
        return None if is_by_program or changes_nothing else AnalystCommand(entry.objectID())

    def recalled(self, query: Any, origin_ids: list[str]) -> Iterator[EventNews]:
        """Yield what the database has of those origins' events."""
        done: set[str] = set()
        for origin_id in origin_ids:
            # The query's result has no owner until it is cast, and would be freed with the first cast that is dropped.
            event = None if origin_id in done else datamodel.Event.Cast(query.getEvent(origin_id))
            if not event:
                continue
            if not event.originReferenceCount():
                query.loadOriginReferences(event)
            references = list(each(event, "originReference"))
            done.update(reference.originID() for reference in references)
            entries = drained(query.getJournal(event.publicID()), datamodel.JournalEntry)
            yield from filter(None, (self.read(event.publicID(), one, False) for one in (event, *references, *entries)))


def journal_notifier(command: EventCommand, author: str, stamp_ns: int) -> Any:
    entry = datamodel.JournalEntry()
    entry.setCreated(to_time(stamp_ns))
    entry.setObjectID(command.id)
    entry.setSender(author)
    entry.setAction(command.action.value)
    entry.setParameters(command.parameters)
    return datamodel.Notifier("Journaling", datamodel.OP_ADD, entry)
