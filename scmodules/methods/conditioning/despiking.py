"""Take spikes, steps and gaps out of a record before any filter can ring on them.

All of it is done on the steps from one sample to the next. There a spike is two outliers and an offset is one, a gap
is closed by leaving its steps out, and the record's mean is gone from the first sample on.
"""

import math

import numpy as np

from scmodules.methods.compiled import compiled
from scmodules.methods.conditioning.fills import FillFinder
from scmodules.methods.conditioning.gaps import missing_rows
from scmodules.model import Array

GLITCH_RATIO = 4.0
"""A glitch starts with a step this many times the largest of those just before, and stands as far above the rest."""
OUTLIER_RATIO = 2.5
"""An outlier is this many times the largest step of the neighbourhood before it."""
MOST_OUTLIERS = 4
"""More outliers than this in the neighbourhood are a signal."""
NEIGHBOURHOOD_S = 0.15
"""Despiking delays every pick by this much."""
RECENT_STEPS = 8
"""A quick test against this many steps before it clears nearly every step."""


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


@compiled
def _despike(steps: Array, reach: int) -> int:
    """Replace the glitches that start more than `reach` rows from either end, and return their number."""
    is_sudden = _sudden_steps(steps.ravel()).reshape(steps.shape)
    glitches = 0
    for row in range(reach, len(steps) - reach):
        for channel in range(3):
            if is_sudden[row, channel] and _remove_glitch(steps[:, channel], row, reach):
                glitches += 1
                is_sudden[row : row + reach + RECENT_STEPS + 1, channel] = True  # it may have hidden another
    return glitches


@compiled
def _sudden_steps(steps: Array) -> Array:
    """Mark those that are far larger than the recent steps of their channel. The three channels are interleaved."""
    is_sudden = np.zeros(len(steps), np.bool_)
    for i in range(len(steps) - 3 * RECENT_STEPS):
        recent = 0.0
        for back in range(RECENT_STEPS):
            recent = max(recent, abs(steps[i + 3 * back]))
        is_sudden[i + 3 * RECENT_STEPS] = abs(steps[i + 3 * RECENT_STEPS]) > GLITCH_RATIO * recent
    return is_sudden


@compiled
def _remove_glitch(steps: Array, at: int, reach: int) -> bool:
    """Return whether a glitch starts at that step of a channel. If so, replace its outliers by the mean step before."""
    if math.isnan(steps[at - RECENT_STEPS : at + 1].sum()):
        return False
    before = steps[at - reach : at]
    largest = np.nanmax(np.abs(before))
    if largest == 0 or abs(steps[at]) <= GLITCH_RATIO * largest:
        return False
    after = steps[at : at + reach + 1]
    outliers = 0
    peak = rest = 0.0
    for size in np.abs(after):
        if size > OUTLIER_RATIO * largest:
            outliers += 1
            peak = max(peak, size)
        elif size > rest:
            rest = size
    if outliers > MOST_OUTLIERS or peak <= GLITCH_RATIO * rest:
        return False
    usual = np.nansum(before) / reach
    for i in range(len(after)):
        if abs(after[i]) > OUTLIER_RATIO * largest:
            after[i] = usual
    return True
