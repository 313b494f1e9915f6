"""Ground motion for the methods that cannot step over a missing sample."""

import math
from functools import lru_cache

import numpy as np

from scmodules.methods.compiled import compiled
from scmodules.model import Array


@lru_cache(maxsize=64)
def missing_rows(count: int) -> Array:
    """Of three columns. They are shared, so only read them."""
    return np.full((count, 3), np.nan)


@compiled
def zero_missing(motion: Array, judged_from: int) -> bool:
    """In place. Return whether the horizontals are there from that row on. If not, all of them is zeroed."""
    missing = 0
    for i in range(len(motion)):
        if math.isnan(motion[i, 0] + motion[i, 1] + motion[i, 2]):
            for c in range(3):
                if math.isnan(motion[i, c]):
                    motion[i, c], missing = 0.0, missing + (c > 0 and i >= judged_from)
    if missing == 0 or 4 * missing < len(motion) - judged_from:
        return True
    for i in range(len(motion)):
        motion[i, 1] = motion[i, 2] = 0.0
    return False
