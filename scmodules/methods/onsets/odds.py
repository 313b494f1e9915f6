"""The fitted weights that turn the trees' and the net's opinion of a candidate into the probability that it is P."""

import math
from typing import NamedTuple


class Signs(NamedTuple):
    """What is known of a candidate beside that opinion. Each has its factor in `Odds`."""

    read_by_network: bool = False
    first_look: bool = False
    """It is scored on less than a second of data."""
    clips_at_once: bool = False
    unresolved: bool = False
    """Most of it lies above the recorded band, as a footstep does."""


class Odds(NamedTuple):
    """Factors on the odds of P. They are part of a model, and are fitted to records that the rest has not seen."""

    read_by_network: float = 1.0
    first_look: float = 1.0
    clips_at_once: float = 1.0
    unresolved: float = 1.0
    sharpness: float = 1.0
    """The power to which the odds are raised first, where the net has a share in them."""
    before_s: float = 1.0
    """The factor for the best refused candidate before an S that no P accounts for."""
    distant: tuple[float, ...] = (0.0, 1.0, 0.0, 0.0, 0.0)
    """The weights of `DistantFeatures.inputs`."""

    def score(self, chance: float, signs: Signs) -> float:
        """Return the probability of P.

        >>> Odds(unresolved=3.0).score(0.5, Signs(unresolved=True))
        0.75
        """
        power = self.sharpness if signs.read_by_network else 1.0
        factor = math.prod(getattr(self, name) for name, holds in zip(Signs._fields, signs) if holds)
        for_p = factor * chance**power
        return for_p / (for_p + (1 - chance) ** power)


def with_odds(score: float, factor: float) -> float:
    """Return the probability with its odds multiplied by that factor.

    >>> with_odds(0.5, 3.0)
    0.75
    """
    return factor * score / (factor * score + 1 - score)
