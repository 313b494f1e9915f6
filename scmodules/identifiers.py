"""Public IDs. They derive from a product's module, stream and data time, so a replay makes no second object."""

from scmodules.model import StreamID
from scmodules.times import format_time

_GUIDED = "-guided"
"""An arrival carries nothing of its pick but the ID, so the ID says whether an origin guided that pick."""


def public_id(module: str, stream: StreamID, time_ns: int, kind: str) -> str:
    """Return the ID of a product of that kind.

    >>> public_id("scphasepick", StreamID("CI", "CLC", "", "HHZ"), 1_500_000_000, "P")
    'scphasepick/CI.CLC..HHZ/19700101T000001.500/P'
    """
    return f"{module}/{stream}/{format_time(time_ns)[:-4].replace('-', '').replace(':', '')}/{kind}"


def pick_id(module: str, stream: StreamID, time_ns: int, wave: str, guided: bool) -> str:
    return public_id(module, stream, time_ns, wave + _GUIDED if guided else wave)


def is_guided(identifier: str) -> bool:
    """Return whether that is the ID of a pick from a second look."""
    return identifier.endswith((f"/P{_GUIDED}", f"/S{_GUIDED}"))


def is_made_by(identifier: str, module: str) -> bool:
    """Return whether that public ID or method ID is the module's."""
    return identifier.startswith(f"{module}/")
