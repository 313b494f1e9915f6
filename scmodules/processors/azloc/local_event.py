"""An event of the local association, on its way through the comparison with its rivals."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scmodules.methods.location import locators
from scmodules.methods.location.earth import plane, sphere
from scmodules.model import Array, Pick
from scmodules.processors.azloc.association import Association
from scmodules.processors.azloc.pick_table import PickTable
from scmodules.processors.azloc.sites import frame_of
from scmodules.processors.azloc.source import Source

LOWEST_LOCAL_HZ = 1.5
NEAR_S_P_S = 5.0


@dataclass(frozen=True, eq=False)
class LocalEvent:
    """An association, with what the search of the whole Earth says of it."""

    event: Association
    picks: list[Pick]
    """In the order of its readings."""
    ups: Array
    """The places of those picks."""
    absorbed: frozenset[str]
    """The IDs of all the picks that it has taken."""
    certain: bool = False
    """It is so plainly local that no rival was sought."""
    source: Source | None = None
    """What the search of the whole Earth made of it."""
    ambiguous: bool = False
    """That search has found other places that may hold the source."""

    @classmethod
    def of(cls, event: Association, table: PickTable) -> "LocalEvent":
        ups = np.array([frame_of(table.sites[member])[0] for member in event.members])
        absorbed = frozenset(table.picks[i].id for i in (*event.members, *event.absorbed))
        return cls(event, [table.picks[member] for member in event.members], ups, absorbed)

    @property
    def first_ns(self) -> int:
        return min(pick.time_ns for pick in self.picks)

    @property
    def up(self) -> Array:
        """Its epicentre."""
        site = self.event.map.site
        return sphere.frame(*plane.unproject(site.latitude, site.longitude, *self.event.solution.source[:2])[:2])[0]

    @cached_property
    def s_p_s(self) -> list[float]:
        """At each station that has both, the nearest first."""
        readings = self.event.solution.readings
        return [readings.time_s[s] - readings.time_s[p] for p, s in locators.pairs_of(readings)]

    @property
    def is_near(self) -> bool:
        return bool(self.s_p_s and self.s_p_s[0] <= NEAR_S_P_S)

    @property
    def is_slow(self) -> bool:
        """Every P has the low frequency of a distant event's."""
        return all((pick.frequency_hz or np.inf) < LOWEST_LOCAL_HZ for pick in self.picks if pick.wave == "P")
