"""Events: ours on files, and scevent's on the bus."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from scmodules.model.picks import Comments
from scmodules.times import NEVER


@dataclass(frozen=True, slots=True)
class Event:
    """Offline, where there is no scevent to make one."""

    id: str
    origin_id: str
    creation_ns: int
    comments: Comments = ()
    magnitude_id: str = ""
    type: str = ""
    type_probability: float | None = None


class EventAction(str, Enum):
    """The commands of scevent that we give."""

    MERGE = "EvMerge"
    GRAB = "EvGrabOrg"
    SPLIT = "EvSplitOrg"
    SET_TYPE = "EvType"
    REFRESH = "EvRefresh"


@dataclass(frozen=True, slots=True)
class EventCommand:
    """An entry for scevent's journal, on the event of that ID."""

    id: str
    action: EventAction
    parameters: str = ""
    creation_ns: int = NEVER


class EventState(NamedTuple):
    """One of scevent's events, as it was last heard of."""

    id: str
    preferred_origin_id: str = ""
    type: str = ""
    removed: bool = False


class OriginReference(NamedTuple):
    """scevent has put an origin in an event, or taken it out."""

    event_id: str
    origin_id: str
    removed: bool = False


class AnalystCommand(NamedTuple):
    """Somebody has told scevent to change an event."""

    event_id: str


EventNews = EventState | OriginReference | AnalystCommand
