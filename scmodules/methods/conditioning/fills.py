"""Turn counts into steps from one sample to the next, and leave out the gaps that something has filled.

A fill is a flat or a sloping straight line. A channel whose noise is under one count is flat for seconds too, but
shows itself by single counts now and then. Its flat stretches are kept, and it is given the noise that rounding took
away, so that the picker has a level to measure against.
"""

import math

import numpy as np

from scmodules.methods.compiled import compiled
from scmodules.model import Array

FILL_S = 0.5
"""A straight line of this length is a fill, and is NaN from there on."""
HELD_SAMPLES = 8
"""After this many samples in a line, the steps say nothing of the ground. Nor does the one that ends it."""
MEMORY_SAMPLES = 300.0
COARSE_ACTIVITY = 0.35
"""The share of steps that are not zero, below which the noise is under one count."""
FLICKER_MEMORY_S = 300.0
DITHER = 0.3
"""The rms of the noise that is put back, in counts."""
_FRESH = math.nan, 0.0, 0.0, 0.0, 0.0, 0.0, math.inf, math.inf, 0.0, 1.0, 0.0


class FillFinder:
    """The state of three channels. Its output does not depend on how the input is cut."""

    def __init__(self, rate_hz: float) -> None:
        self._longest = max(2 * HELD_SAMPLES, round(FILL_S * rate_hz))
        self._flicker_memory = FLICKER_MEMORY_S * rate_hz
        self._state = np.array([_FRESH] * 3)
        self._state[:, 9] += np.arange(3) * 1000

    def differentiate(self, rows: Array) -> None:
        """In place."""
        _differentiate(rows, self._state, self._longest, self._flicker_memory)


@compiled
def _differentiate(rows: Array, state: Array, longest: int, flicker_memory: float) -> None:
    for c in range(3):
        own = state[c]
        last, last_step, run, roughness, activity, seen = own[0], own[1], own[2], own[3], own[4], own[5]
        quantum, flicker_age, quiet, seed, dither = own[6], own[7], own[8], own[9], own[10]
        for i in range(len(rows)):
            value = rows[i, c]
            if not abs(value) < 1e30 or math.isnan(last):
                last = value if abs(value) < 1e30 else np.nan
                rows[i, c], run = last * 0.0, 0.0
                continue
            step = value - last
            bend = abs(step - last_step)
            if step != 0.0:
                quantum = min(quantum, abs(step))
                if step == -last_step and abs(step) < 1.01 * quantum and quiet >= 4:
                    flicker_age = 0.0
                quiet *= last_step == 0.0
            else:
                quiet = quiet * (last_step == 0.0) + 1
            coarse = activity < COARSE_ACTIVITY and flicker_age < flicker_memory
            held = run >= HELD_SAMPLES
            # A line that was rounded to counts, or to single precision, bends by that much.
            straight = bend == 0.0 or (
                bend < 0.2 * roughness and bend <= (1.0 if value == math.floor(value) else 1e-6 * abs(value))
            )
            run = run + 1 if straight and not coarse else 0.0
            last, last_step, flicker_age = value, step, flicker_age + 1
            if not held:
                seen = min(seen + 1, MEMORY_SAMPLES)
                share = 1 / seen if seen < MEMORY_SAMPLES else 1 / MEMORY_SAMPLES
                activity += share * ((step != 0.0) - activity)
                roughness += share * (min(bend, 4 * roughness + quantum) - roughness)
            if coarse:
                seed = seed * 16807 % 2147483647
                noise = DITHER * math.sqrt(12) * quantum * (seed / 2147483647 - 0.5)
                step, dither = step + noise - dither, noise
            rows[i, c] = np.nan if run >= longest else 0.0 if held else step
        own[0], own[1], own[2], own[3], own[4], own[5] = last, last_step, run, roughness, activity, seen
        own[6], own[7], own[8], own[9], own[10] = quantum, flicker_age, quiet, seed, dither
