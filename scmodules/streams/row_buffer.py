"""The recent rows of a series that grows without end."""

import numpy as np
from numpy.typing import DTypeLike

from scmodules.methods.conditioning.precision import fits_single
from scmodules.model import Array


class RowBuffer:
    """Rows are numbered from the start of the series. At least `keep` rows before the newest extension stay."""

    def __init__(self, keep: int, columns: int, dtype: DTypeLike) -> None:
        self.keep = keep
        self._rows = np.empty((0, columns), dtype)
        self.first = 0
        self.end = 0

    def extend(self, count: int) -> Array:
        """Add rows, and return them to be filled."""
        used = self.end - self.first
        if not len(self._rows):
            self._rows = np.empty((self.keep + count, self._rows.shape[1]), self._rows.dtype)
        elif used + count > len(self._rows):
            kept = self._rows[max(used - self.keep, 0) : used]
            size = self.keep + self.keep // 8 + count
            if not size <= len(self._rows) <= 2 * size:
                self._rows = np.empty((size, self._rows.shape[1]), self._rows.dtype)
            self._rows[: len(kept)] = kept
            used = len(kept)
            self.first = self.end - used
        self.end += count
        return self._rows[used : used + count]

    def append(self, rows: Array) -> None:
        """Add doubles without loss. A buffer of singles that cannot hold them becomes one of doubles."""
        if self._rows.dtype != rows.dtype and not fits_single(rows):
            with np.errstate(invalid="ignore"):  # of the room that is not yet filled
                self._rows = self._rows.astype(rows.dtype)
        self.extend(len(rows))[:] = rows

    def shrink(self) -> None:
        """Give back the room that a long extension took. Only `keep` rows stay."""
        if len(self._rows) > 2 * self.keep:
            first = max(self.end - self.keep, self.first)
            self._rows = self.window(first, self.end).copy()
            self.first = first

    def window(self, start: int, end: int) -> Array:
        """Return rows `start` to `end`, NaN where there are none. It may be a view: read it, and let it go."""
        if self.first <= start and end <= self.end:
            return self._rows[start - self.first : end - self.first]
        window = np.full((end - start, self._rows.shape[1]), np.nan, self._rows.dtype)
        first = max(start, self.first)
        last = min(end, self.end)
        if first < last:
            window[first - start : last - start] = self._rows[first - self.first : last - self.first]
        return window
