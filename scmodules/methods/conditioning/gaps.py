"""Ground motion for the methods that cannot step over a missing sample."""

import math
from functools import lru_cache

import numpy as np

from scmodules.methods.compiled import compiled
from scmodules.model import Array

MOST_MISSING = 1 / 8
"""With this share of their samples missing, the horizontals are not used."""


@lru_cache(maxsize=64)
def missing_rows(count: int) -> Array:
    """Return that many rows of three NaN. They are shared, so only read them."""
    return np.full((count, 3), np.nan)


@compiled
def zero_missing(motion: Array, judged_from: int) -> bool:
    """Replace NaN by zero, and return whether the horizontals are there from that row on. If not, zero them all."""
    missing = 0
    for i in range(len(motion)):
        for c in range(3):
            if math.isnan(motion[i, c]):
                motion[i, c] = 0.0
                if c > 0 and i >= judged_from:
                    missing += 1
    if missing == 0 or missing < MOST_MISSING * 2 * (len(motion) - judged_from):
        return True
    motion[:, 1:] = 0.0
    return False
