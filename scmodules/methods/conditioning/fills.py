"""Turn three channels' counts into steps, with NaN where a gap has been filled by a straight line."""

from scmodules.methods.kernels.fills import HELD_SAMPLES, differentiate, fresh_state
from scmodules.model import Array

FILL_S = 0.5
"""A straight line of this length is a fill, and is NaN from there on."""
FLICKER_MEMORY_S = 300.0
"""For this long after a single count, a flat channel is taken to be merely quiet."""
_FRESH = fresh_state()


class FillFinder:
    """The state of three channels. Its output does not depend on how the input is cut."""

    def __init__(self, rate_hz: float) -> None:
        self._longest = max(2 * HELD_SAMPLES, round(FILL_S * rate_hz))
        self._flicker_memory = FLICKER_MEMORY_S * rate_hz
        self._state = _FRESH.copy()

    def differentiate(self, counts: Array, steps: Array) -> None:
        """Fill in a step for each row of counts."""
        differentiate(counts, steps, self._state, self._longest, self._flicker_memory)
