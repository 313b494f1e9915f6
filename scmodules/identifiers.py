"""Public IDs. They derive from a product's module, stream and data time, so a replay makes no second object."""

import re
from string import ascii_lowercase

from scmodules.model import StreamID
from scmodules.times import SECOND, format_time, parse_time

EVENT_STEP_NS = SECOND // 8
_GUIDED = "-guided"
"""An arrival carries nothing of its pick but the ID, so the ID says whether an origin guided that pick."""


def public_id(module: str, stream: StreamID, time_ns: int, kind: str) -> str:
    """Return the ID of a product of that kind.

    >>> public_id("scphasepick", StreamID("CI", "CLC", "", "HHZ"), 1_500_000_000, "P")
    'scphasepick/CI.CLC..HHZ/19700101T000001.500/P'
    """
    return f"{module}/{stream}/{_time_text(time_ns)}/{kind}"


def _time_text(time_ns: int) -> str:
    return format_time(time_ns)[:-4].replace("-", "").replace(":", "")


def has_moved(identifier: str, time_ns: int) -> bool:
    """Return whether the ID is one of ours, and was made for a time more than a millisecond from that one."""
    found = re.search(r"/(\d{8}T\d{6}\.\d{3})/", identifier)
    return bool(found and found[1] not in (_time_text(time_ns + step * 1_000_000) for step in (-1, 0, 1)))


def event_id(time_ns: int) -> str:
    """Return the year, and six letters that count its steps of `EVENT_STEP_NS`, as scevent's IDs do.

    >>> event_id(0), event_id(27 * EVENT_STEP_NS)
    ('1970aaaaaa', '1970aaaabb')
    """
    year = format_time(time_ns)[:4]
    steps = max(time_ns - parse_time(f"{year}-01-01"), 0) // EVENT_STEP_NS
    return year + "".join(ascii_lowercase[steps // 26**power % 26] for power in reversed(range(6)))


def pick_id(module: str, stream: StreamID, time_ns: int, wave: str, guided: bool) -> str:
    return public_id(module, stream, time_ns, wave + _GUIDED if guided else wave)


def is_guided(identifier: str) -> bool:
    """Return whether that is the ID of a pick from a second look."""
    return identifier.endswith((f"/P{_GUIDED}", f"/S{_GUIDED}"))


def is_made_by(identifier: str, module: str) -> bool:
    """Return whether that public ID or method ID is the module's."""
    return identifier.startswith(f"{module}/")
