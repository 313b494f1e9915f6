"""Turn counts into steps from one sample to the next, and leave out the gaps that something has filled.

A fill is a flat or a sloping straight line. A channel whose noise is under one count is flat for seconds too, but
shows itself by single counts now and then. Its flat stretches are kept, and it is given the noise that rounding took
away, so that the picker has a level to measure against.
"""

import math
from dataclasses import astuple, dataclass

import numpy as np

from scmodules.methods.compiled import kernel
from scmodules.methods.kernels.vectors import (
    absolute,
    any_lane,
    floor,
    four,
    load3,
    load4,
    smaller,
    store3,
    store4,
    where,
)
from scmodules.model import Array

HELD_SAMPLES = 8
"""After this many samples in a line, the steps say nothing of the ground. Nor does the one that ends it."""
MEMORY_SAMPLES = 300.0
COARSE_ACTIVITY = 0.35
"""The share of steps that are not zero, below which the noise is under one count."""
DITHER = 0.3
"""The rms of the noise that is put back, in counts."""
FLICKER_AFTER = 4
"""A single count that follows this many flat steps, and is undone at once, is a flicker."""

LARGEST_SAMPLE = 1e30
"""A larger one counts as missing, since it would overflow single precision."""
_PRIME = 2147483647.0


@dataclass
class _Channel:
    """The state of one channel. In a state array, these fields are the rows and each channel has a column."""

    last: float = math.nan
    last_step: float = 0
    line_length: float = 0
    """The samples for which it has run straight."""
    roughness: float = 0
    """The running mean of the change from step to step."""
    activity: float = 0
    """The running share of the steps that are not zero."""
    seen: float = 0
    """The number of samples in those two means."""
    quantum: float = math.inf
    """Its smallest step."""
    flicker_age: float = math.inf
    flat_steps: float = 0
    """The length of its last run of flat steps."""
    seed: float = 1
    """The state of the random generator of Park and Miller (1988)."""
    dither: float = 0
    """The noise that was added to its last sample."""


def fresh_state() -> Array:
    """Return the state of three channels that have had no sample. A fourth column fills the vectors."""
    return np.array([astuple(_Channel(seed=seed)) for seed in (1, 1001, 2001, 2001)], np.float64).T.copy()


def reference(counts: Array, steps: Array, state: Array, longest: int, flicker_memory: float) -> None:
    """Fill in a step for each count. A line is NaN from `longest` samples on."""
    for column in range(3):
        channel = _Channel(*state[:, column].tolist())
        for row, sample in enumerate(counts[:, column].tolist()):
            known = sample if abs(sample) < LARGEST_SAMPLE else math.nan
            steps[row, column] = _next_step(channel, known, longest, flicker_memory)
        state[:, column] = astuple(channel)


def _next_step(channel: _Channel, sample: float, longest: int, flicker_memory: float) -> float:
    step = sample - channel.last
    channel.last = sample
    if math.isnan(step):
        channel.line_length = 0
        return math.nan if math.isnan(sample) else 0.0
    _follow_flicker(channel, step)
    is_coarse = channel.activity < COARSE_ACTIVITY and channel.flicker_age < flicker_memory
    is_moving = channel.line_length < HELD_SAMPLES
    bend = abs(step - channel.last_step)
    if not is_coarse and _is_straight(channel, sample, bend):
        channel.line_length += 1
    else:
        channel.line_length = 0
    channel.last_step = step
    channel.flicker_age += 1
    if is_moving:
        _follow_noise(channel, step, bend)
    if is_coarse:
        step += _dither_step(channel)
    if channel.line_length >= longest:
        return math.nan
    return step if is_moving else 0.0


def _follow_flicker(channel: _Channel, step: float) -> None:
    if step != 0:
        channel.quantum = min(channel.quantum, abs(step))
        if channel.flat_steps >= FLICKER_AFTER and step == -channel.last_step and abs(step) < 1.01 * channel.quantum:
            channel.flicker_age = 0.0
    if channel.last_step != 0:
        channel.flat_steps = 0
    if step == 0:
        channel.flat_steps += 1


def _is_straight(channel: _Channel, sample: float, bend: float) -> bool:
    """A line that was rounded to counts, or to single precision, still bends a little."""
    rounding = 1.0 if sample == np.floor(sample) else 1e-6 * abs(sample)
    return bend <= rounding and (bend == 0 or bend < 0.2 * channel.roughness)


def _follow_noise(channel: _Channel, step: float, bend: float) -> None:
    channel.seen = min(channel.seen + 1, MEMORY_SAMPLES)
    share = 1 / channel.seen
    channel.activity += share * ((1.0 if step else 0.0) - channel.activity)
    channel.roughness += share * (min(bend, 4 * channel.roughness + channel.quantum) - channel.roughness)


def _dither_step(channel: _Channel) -> float:
    channel.seed = channel.seed * 16807 % _PRIME
    previous = channel.dither
    channel.dither = DITHER * math.sqrt(12) * channel.quantum * (channel.seed / _PRIME - 0.5)
    return channel.dither - previous


@kernel(reference)
def differentiate(counts: Array, steps: Array, state: Array, longest: int, flicker_memory: float) -> None:
    """Run the three channels in the lanes of a vector. One that has no step keeps its state."""
    last, last_step, run, roughness = load4(state, 0), load4(state, 4), load4(state, 8), load4(state, 12)
    activity, seen, quantum, flicker_age = load4(state, 16), load4(state, 20), load4(state, 24), load4(state, 28)
    flat_steps, seed, dither = load4(state, 32), load4(state, 36), load4(state, 40)
    one = four(1.0)
    for i in range(len(counts)):
        value = load3(counts, 3 * i)
        value = where(absolute(value) < LARGEST_SAMPLE, value, math.nan)
        step = value - last
        last = value
        size = absolute(step)
        bend = absolute(step - last_step)
        known = step == step
        quantum = smaller(where(step == 0.0, quantum, size), quantum)
        if any_lane(flat_steps >= FLICKER_AFTER):
            flickers = (
                (size > 0.0) & (step + last_step == 0.0) & (size < 1.01 * quantum) & (flat_steps >= FLICKER_AFTER)
            )
            flicker_age = where(flickers, 0.0, flicker_age)
        flat_steps = where(known, where(last_step == 0.0, flat_steps, 0.0) + where(step == 0.0, one, 0.0), flat_steps)
        coarse = (activity < COARSE_ACTIVITY) & (flicker_age < flicker_memory) & known
        moving = known & (run < HELD_SAMPLES)
        # A line that was rounded to counts, or to single precision, bends by that much.
        rounding = where(value == floor(value), 1.0, 1e-6 * absolute(value))
        straight = (bend == 0.0) | ((bend < 0.2 * roughness) & (bend <= rounding))
        run = where(straight, where(coarse, 0.0, run + 1), 0.0)
        last_step = where(known, step, last_step)
        flicker_age = flicker_age + where(known, one, 0.0)
        share = where(moving, four(1 / MEMORY_SAMPLES), 0.0)
        if any_lane(moving & (seen < MEMORY_SAMPLES)):
            seen = where(moving, smaller(seen + 1, MEMORY_SAMPLES), seen)
            share = where(moving, 1 / seen, 0.0)
        activity += share * (where(step == 0.0, 0.0, one) - activity)
        roughness = where(moving, roughness + share * (smaller(bend, 4 * roughness + quantum) - roughness), roughness)
        if any_lane(coarse):
            seed = where(coarse, seed * 16807 - _PRIME * floor(seed * 16807 / _PRIME), seed)
            noise = where(coarse, DITHER * math.sqrt(12) * quantum * (seed / _PRIME - 0.5), dither)
            step = step + (noise - dither)
            dither = noise
        store3(steps, 3 * i, where(run >= longest, math.nan, where(moving, step, value * 0.0)))
    for row, own in enumerate(
        (last, last_step, run, roughness, activity, seen, quantum, flicker_age, flat_steps, seed, dither)
    ):
        store4(state, 4 * row, own)
