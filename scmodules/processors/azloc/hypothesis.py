"""A source that may have made a group of picks, and its odds."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scmodules.methods.location.search.observations import P_FAMILY, S_FAMILY, Group
from scmodules.methods.location.search.posterior import Posterior
from scmodules.model import Array

MEMBER_CHANCE = 0.5
"""A pick is a source's own if that is likelier than not."""


@dataclass(frozen=True, eq=False)
class Explanation:
    """What one trial source makes of the picks around an anchor."""

    group: Group
    """Those picks, at all the stations."""
    fits: Array
    paths: Array
    """These two have a record for each pick, and for each station."""
    origin_s: float
    log_odds: float
    """The log odds of an earthquake against chance."""

    @cached_property
    def members(self) -> Array:
        """Return the places in the group of the picks that are likelier its own than not."""
        belongs = self.fits["belonging"] > MEMBER_CHANCE
        belongs[self.group.anchor] = True
        return np.flatnonzero(belongs)

    @cached_property
    def numbers(self) -> set[int]:
        """Return those picks' numbers in the table."""
        return set(self.group.picks["number"][self.members].tolist())

    @cached_property
    def p_members(self) -> Array:
        return self.members[self.group.picks["family"][self.members] == P_FAMILY]

    @property
    def anchor(self) -> int:
        """Return the anchor's number in the table."""
        return int(self.group.picks[self.group.anchor]["number"])

    @cached_property
    def last(self) -> int:
        """Return the number of its last pick in the table."""
        return max(self.numbers)


@dataclass(frozen=True, eq=False)
class Hypothesis(Explanation):
    """A search's result: where the source may be, and what the best cell makes of the picks."""

    posterior: Posterior


def evidence(picks: Array) -> int:
    """Return the points of those rows of picks, as `publish.minEvidence` counts them."""
    with_p = picks["station"][picks["family"] == P_FAMILY].tolist()
    with_s = picks["station"][picks["family"] == S_FAMILY].tolist()
    directions = np.count_nonzero(picks["direction_variance"] < np.inf)
    return int(2 * len(picks) + 3 * len(set(with_p).intersection(with_s)) + 3 * directions)


def log_odds_of(probability: float) -> float:
    return math.log(probability / (1 - probability))
