"""The seismic phases that the modules know, by the names that analysts and other programs give them."""

from collections import Counter
from collections.abc import Iterable
from enum import Enum, IntEnum
from typing import NamedTuple


class Ray(IntEnum):
    """The rays whose travel times the locator has. P and S are whichever of their branches arrives first."""

    P = 0
    S = 1
    Pg = 2
    Sg = 3
    Pb = 4
    Sb = 5
    Pn = 6
    Sn = 7
    Lg = 8
    PKIKP = 9
    PKP = 10
    pP = 11
    sP = 12
    SOUND = 13

    @property
    def wave(self) -> str:
        """Return the wave as which it arrives, P or S."""
        return "S" if self in (Ray.S, Ray.Sg, Ray.Sb, Ray.Sn, Ray.Lg) else "P"


class RayPath(Enum):
    """Which way a phase has come, as far as its name says."""

    FIRST = "whichever direct ray arrives first"
    BRANCH = "one direct ray, through the crust or along the Moho"
    GUIDED = "trapped in the crust"
    CORE = "through or round the core"
    DEPTH = "reflected from the surface above the source"
    OTHER = "any other"


class Phase(NamedTuple):
    """What a phase's name says of it."""

    wave: str
    """P or S, or empty for a phase that is not in the table."""
    path: RayPath
    rays: tuple[Ray, ...] = ()
    """The rays that a pick of this name may be, the likeliest first."""

    @property
    def is_direct(self) -> bool:
        return self.path in (RayPath.FIRST, RayPath.BRANCH)


_ROWS = {
    "P p P1 IP EP iP eP": Phase("P", RayPath.FIRST, (Ray.P, Ray.Pb, Ray.Pg, Ray.PKIKP, Ray.PKP)),
    "S s S1 IS ES iS eS": Phase("S", RayPath.FIRST, (Ray.S, Ray.Sb, Ray.Lg, Ray.Sg)),
    "Pg PG": Phase("P", RayPath.BRANCH, (Ray.Pg, Ray.Pb)),
    "Sg SG": Phase("S", RayPath.BRANCH, (Ray.Sg, Ray.Sb, Ray.Lg)),
    "Pb PB P*": Phase("P", RayPath.BRANCH, (Ray.Pb,)),
    "Sb SB S*": Phase("S", RayPath.BRANCH, (Ray.Sb,)),
    "Pn PN": Phase("P", RayPath.BRANCH, (Ray.Pn,)),
    "Sn SN": Phase("S", RayPath.BRANCH, (Ray.Sn,)),
    "Lg LG": Phase("S", RayPath.GUIDED, (Ray.Lg, Ray.Sg, Ray.Sb)),
    "Pdiff Pdif": Phase("P", RayPath.CORE, (Ray.P,)),
    "Sdiff Sdif": Phase("S", RayPath.CORE, (Ray.S,)),
    "PKP": Phase("P", RayPath.CORE, (Ray.PKIKP, Ray.PKP)),
    "PKPdf PKIKP PKiKP": Phase("P", RayPath.CORE, (Ray.PKIKP,)),
    "PKPbc": Phase("P", RayPath.CORE, (Ray.PKP,)),
    "pP": Phase("P", RayPath.DEPTH, (Ray.pP,)),
    "sP": Phase("P", RayPath.DEPTH, (Ray.sP,)),
}
PHASES = {name: phase for names, phase in _ROWS.items() for name in names.split()}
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
    most: dict[tuple[str, RayPath], int] = {}
    for name, count in Counter(names).items():
        wave, path, _ = phase_named(name)
        most[wave, path] = max(most.get((wave, path), 0), count)
    counts: Counter[str] = Counter()
    for (wave, path), count in most.items():
        counts[wave if path in (RayPath.FIRST, RayPath.BRANCH, RayPath.CORE) else path.name] += count
    return max(counts.values(), default=0)
