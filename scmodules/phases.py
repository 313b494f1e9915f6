"""The seismic phases that the modules know, by the names that analysts and other programs give them."""

from collections import Counter
from collections.abc import Iterable
from enum import Enum
from typing import NamedTuple


class RayPath(Enum):
    """Which way a phase has come, as far as its name says."""

    FIRST = "whichever direct ray arrives first"
    BRANCH = "one direct ray, through the crust or along the Moho"
    CORE = "through or round the core"
    OTHER = "any other"


class Phase(NamedTuple):
    """What a phase's name says of it."""

    wave: str
    """P or S, or empty for a phase that is not in the table."""
    path: RayPath

    @property
    def is_direct(self) -> bool:
        return self.path in (RayPath.FIRST, RayPath.BRANCH)


_ROWS = (
    (Phase("P", RayPath.FIRST), "P p P1"),
    (Phase("S", RayPath.FIRST), "S s S1"),
    (Phase("P", RayPath.BRANCH), "Pg Pn Pb PG PN PB P*"),
    (Phase("S", RayPath.BRANCH), "Sg Sn Sb SG SN SB S*"),
    (Phase("P", RayPath.CORE), "Pdiff Pdif PKP PKPdf PKIKP PKiKP"),
    (Phase("S", RayPath.CORE), "Sdiff"),
)
PHASES = {name: phase for phase, names in _ROWS for name in names.split()}
IMPULSE = "IMP"
"""The phase hint of an impulse, which is no seismic phase."""
UNKNOWN = Phase("", RayPath.OTHER)
_DIRECT_WAVES = {name: phase.wave for name, phase in PHASES.items() if phase.is_direct}


def phase_named(name: str) -> Phase:
    return PHASES.get(name, UNKNOWN)


def wave_of(name: str) -> str:
    """Return P or S for a direct body wave, and an empty string for any other phase.

    >>> wave_of("Pn"), wave_of("s"), wave_of("PKP"), wave_of("pP")
    ('P', 'S', '', '')
    """
    return _DIRECT_WAVES.get(name, "")


def least_stations(names: Iterable[str]) -> int:
    """Return the fewest stations that can have given arrivals of those names.

    A station has one arrival of each name. It may have Pg beside Pn, but then has no plain P as well.

    >>> least_stations(["P", "pP", "P", "pP"]), least_stations(["S", "S"]), least_stations(["P", "Pg", "Pn", "PKP"])
    (2, 2, 3)
    """
    most: dict[Phase, int] = {}
    for name, count in Counter(names).items():
        phase = phase_named(name)
        most[phase] = max(most.get(phase, 0), count)
    by_wave: Counter[str] = Counter()
    for phase, count in most.items():
        by_wave[phase.wave] += count
    return max(by_wave.values(), default=0)
