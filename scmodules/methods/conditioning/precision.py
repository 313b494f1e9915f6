"""Keep samples in as few bits as lose nothing."""

from typing import NamedTuple

import numpy as np

from scmodules.methods.compiled import compiled
from scmodules.model import Array

_MOST_SHORT = 2**15 - 1
_NO_OFFSETS = np.empty(0)


class PackedCounts(NamedTuple):
    """Rows of samples, each less its column's offset if there are any."""

    rows: Array
    offsets: Array

    @classmethod
    def of(cls, counts: Array) -> "PackedCounts":
        """Pack the counts.

        Most records of most stations fit in 16 bits, and nearly all the rest in single precision.
        """
        if len(counts) and _copy_short(counts, short := np.empty(counts.shape, np.int16)):
            return cls(short, counts[0].copy())
        return cls(counts.astype(np.float32) if fits_single(counts) else counts, _NO_OFFSETS)

    def unpack(self, start: int, end: int) -> Array:
        """Return those rows, as doubles."""
        rows = self.rows[start:end].astype(np.float64)
        _add(rows, self.offsets)
        return rows


def fits_single(samples: Array) -> bool:
    """Return whether single precision holds the samples exactly. Missing ones fit."""
    return _fits_single(samples.ravel())


@compiled
def _copy_short(counts: Array, short: Array) -> bool:
    """Copy the counts less their first row, and return whether they all fit."""
    for i in range(len(counts)):
        for column in range(counts.shape[1]):
            step = counts[i, column] - counts[0, column]
            if not abs(step) <= _MOST_SHORT or int(step) + counts[0, column] != counts[i, column]:
                return False
            short[i, column] = int(step)
    return True


@compiled
def _add(rows: Array, offsets: Array) -> None:
    for i in range(len(rows)):
        for column in range(len(offsets)):
            rows[i, column] += offsets[column]


@compiled
def _fits_single(samples: Array) -> bool:
    changed = 0
    for i in range(len(samples)):
        changed += abs(np.float32(samples[i]) - samples[i]) > 0
    return not changed
