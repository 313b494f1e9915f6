"""Turn counts into steps from one sample to the next, and leave out the gaps that something has filled.

A fill is a flat or a sloping straight line. A channel whose noise is under one count is flat for seconds too, but
shows itself by single counts now and then. Its flat stretches are kept, and it is given the noise that rounding took
away, so that the picker has a level to measure against.
"""

import math

import numpy as np

from scmodules.methods.compiled import compiled
from scmodules.methods.vectors import absolute, any_lane, floor, four, load3, load4, smaller, store3, store4, where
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
_FRESH = np.repeat([[math.nan], [0], [0], [0], [0], [0], [math.inf], [math.inf], [0], [1], [0]], 4, axis=1)
_FRESH[9] += 0, 1000, 2000, 2000
_PRIME = 2147483647.0


class FillFinder:
    """The state of three channels. Its output does not depend on how the input is cut."""

    def __init__(self, rate_hz: float) -> None:
        self._longest = max(2 * HELD_SAMPLES, round(FILL_S * rate_hz))
        self._flicker_memory = FLICKER_MEMORY_S * rate_hz
        self._state = _FRESH.copy()

    def differentiate(self, counts: Array, steps: Array) -> None:
        _differentiate(counts, steps, self._state, self._longest, self._flicker_memory)


@compiled
def _differentiate(counts: Array, steps: Array, state: Array, longest: int, flicker_memory: float) -> None:
    """The channels run side by side, each in a lane. One that has no step keeps its state."""
    last, last_step, run, roughness = load4(state, 0), load4(state, 4), load4(state, 8), load4(state, 12)
    activity, seen, quantum, flicker_age = load4(state, 16), load4(state, 20), load4(state, 24), load4(state, 28)
    quiet, seed, dither, one = load4(state, 32), load4(state, 36), load4(state, 40), four(1.0)
    for i in range(len(counts)):
        value = load3(counts, 3 * i)
        value = where(absolute(value) < 1e30, value, math.nan)
        step, last = value - last, value
        size, bend, known = absolute(step), absolute(step - last_step), step == step
        quantum = smaller(where(step == 0.0, quantum, size), quantum)
        if any_lane(quiet >= 4):
            flickers = (size > 0.0) & (step + last_step == 0.0) & (size < 1.01 * quantum) & (quiet >= 4)
            flicker_age = where(flickers, 0.0, flicker_age)
        quiet = where(known, where(last_step == 0.0, quiet, 0.0) + where(step == 0.0, one, 0.0), quiet)
        coarse = (activity < COARSE_ACTIVITY) & (flicker_age < flicker_memory) & known
        moving = known & (run < HELD_SAMPLES)
        # A line that was rounded to counts, or to single precision, bends by that much.
        rounding = where(value == floor(value), 1.0, 1e-6 * absolute(value))
        straight = (bend == 0.0) | ((bend < 0.2 * roughness) & (bend <= rounding))
        run = where(straight, where(coarse, 0.0, run + 1), 0.0)
        last_step, flicker_age = where(known, step, last_step), flicker_age + where(known, one, 0.0)
        share = where(moving, four(1 / MEMORY_SAMPLES), 0.0)
        if any_lane(moving & (seen < MEMORY_SAMPLES)):
            seen = where(moving, smaller(seen + 1, MEMORY_SAMPLES), seen)
            share = where(moving, 1 / seen, 0.0)
        activity += share * (where(step == 0.0, 0.0, one) - activity)
        roughness = where(moving, roughness + share * (smaller(bend, 4 * roughness + quantum) - roughness), roughness)
        if any_lane(coarse):
            seed = where(coarse, seed * 16807 - _PRIME * floor(seed * 16807 / _PRIME), seed)
            noise = where(coarse, DITHER * math.sqrt(12) * quantum * (seed / _PRIME - 0.5), dither)
            step, dither = step + (noise - dither), noise
        store3(steps, 3 * i, where(run >= longest, math.nan, where(moving, step, value * 0.0)))
    for row, own in enumerate(
        (last, last_step, run, roughness, activity, seen, quantum, flicker_age, quiet, seed, dither)
    ):
        store4(state, 4 * row, own)
