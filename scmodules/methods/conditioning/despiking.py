"""Take spikes, steps and gaps out of a record before any filter can ring on them.

All of it is done on the steps from one sample to the next. There a spike is two outliers and an offset is one, a gap
is closed by leaving its steps out, and the record's mean is gone from the first sample on.
"""

import math

import numpy as np

from scmodules.methods.compiled import compiled, inlined
from scmodules.methods.conditioning.fills import FillFinder
from scmodules.methods.conditioning.gaps import missing_rows
from scmodules.methods.vectors import absolute, any_lane, larger, load3, load8
from scmodules.model import Array

GLITCH_RATIO = 4.0
"""A glitch starts with a step this many times the largest of those just before, and stands as far above the rest."""
OUTLIER_RATIO = 2.5
MOST_OUTLIERS = 4
"""More outliers than this in the neighbourhood are a signal."""
NEIGHBOURHOOD_S = 0.15


class Despiker:
    """Counts in, despiked steps out, `delay` samples later. Missing and filled stretches come out as NaN."""

    def __init__(self, rate_hz: float) -> None:
        self.delay = max(10, round(NEIGHBOURHOOD_S * rate_hz))
        self._fills = FillFinder(rate_hz)
        self._tail = missing_rows(self.delay)

    def steps(self, counts: Array, final: bool = False) -> tuple[Array, int]:
        """Return the steps that are now settled, and the number of glitches taken out. If `final`, all are."""
        held = len(self._tail)
        steps = np.empty((held + len(counts) + self.delay * final, 3))
        steps[:held] = self._tail
        if final:
            steps[-self.delay :] = np.nan
        self._fills.differentiate(np.ascontiguousarray(counts, np.float64), steps[held:])
        glitches = _despike(steps, self.delay)
        self._tail = steps[-2 * self.delay :].copy()
        return steps[self.delay : -self.delay], glitches


@inlined
def _is_sudden(steps: Array, at: int) -> bool:
    """Any of the eight numbers from there, against the eight rows before its own. Nearly all stop here."""
    recent = absolute(load8(steps, at - 3))
    for back in range(2, 9):
        recent = larger(absolute(load8(steps, at - 3 * back)), recent)
    return any_lane(absolute(load8(steps, at)) > GLITCH_RATIO * recent)


@inlined
def _is_row_sudden(steps: Array, row: int) -> bool:
    recent = absolute(load3(steps, 3 * row - 3))
    for back in range(2, 9):
        recent = larger(absolute(load3(steps, 3 * (row - back))), recent)
    return any_lane(absolute(load3(steps, 3 * row)) > GLITCH_RATIO * recent)


@compiled
def _despike(steps: Array, reach: int) -> int:
    glitches = 0
    for first in range(reach, len(steps) - reach, 8):
        if _is_sudden(steps, 3 * first) or _is_sudden(steps, 3 * first + 8) or _is_sudden(steps, 3 * first + 16):
            for row in range(first, min(first + 8, len(steps) - reach)):
                if _is_row_sudden(steps, row):
                    glitches += _despike_row(steps, row, reach)
    return glitches


@compiled
def _despike_row(steps: Array, i: int, reach: int) -> int:
    glitches = 0
    for c in range(3):
        ceiling, recent = abs(steps[i, c]) / GLITCH_RATIO, 0.0
        for j in range(8, 0, -1):
            recent += abs(steps[i - j, c])
        if not 8 * ceiling > recent:
            continue
        largest = total = 0.0
        for j in range(i - 1, i - reach - 1, -1):
            if abs(steps[j, c]) > largest:
                largest = abs(steps[j, c])
                if largest >= ceiling:
                    break
            if not math.isnan(steps[j, c]):
                total += steps[j, c]
        if largest >= ceiling or largest == 0.0:
            continue
        outliers, peak, rest = 0, 0.0, 0.0
        for j in range(i, i + reach + 1):
            size = abs(steps[j, c])
            if size > OUTLIER_RATIO * largest:
                outliers, peak = outliers + 1, max(peak, size)
            elif size > rest:
                rest = size
        if outliers <= MOST_OUTLIERS and peak > GLITCH_RATIO * rest:
            glitches += 1
            for j in range(i, i + reach + 1):
                if abs(steps[j, c]) > OUTLIER_RATIO * largest:
                    steps[j, c] = total / reach
    return glitches
