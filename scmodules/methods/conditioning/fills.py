"""Turn counts into steps from one sample to the next, and leave out the gaps that something has filled.

A fill is a flat or a sloping straight line. A channel whose noise is under one count is flat for seconds too, but
shows itself by single counts now and then. Its flat stretches are kept, and it is given the noise that rounding took
away, so that the picker has a level to measure against.
"""

import math

import numpy as np

from scmodules.methods.compiled import Row, compiled, inlined, record_type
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
FLICKER_AFTER = 4
"""A single count that follows this many flat steps, and is undone at once, is a flicker."""

_CHANNEL = record_type(
    [
        ("last", "f8"),  # its last sample
        ("last_step", "f8"),
        ("line_length", "i8"),  # the samples for which it has run straight
        ("roughness", "f8"),  # the running mean of the change from step to step
        ("activity", "f8"),  # the running share of the steps that are not zero
        ("seen", "f8"),  # the samples in those two means
        ("quantum", "f8"),  # its smallest step
        ("flicker_age", "f8"),  # the samples since its last flicker
        ("flat_steps", "i8"),  # the length of its last run of them
        ("seed", "i8"),  # of the generator of Park and Miller (1988)
        ("dither", "f8"),  # the noise that was added to its last sample
    ]
)
_PRIME = 2**31 - 1


class FillFinder:
    """The state of three channels. Its output does not depend on how the input is cut."""

    def __init__(self, rate_hz: float) -> None:
        self._longest = max(2 * HELD_SAMPLES, round(FILL_S * rate_hz))
        self._flicker_memory = FLICKER_MEMORY_S * rate_hz
        self._channels = np.zeros(3, _CHANNEL)
        self._channels["last"] = np.nan
        self._channels["quantum"] = self._channels["flicker_age"] = np.inf
        self._channels["seed"] = 1, 1001, 2001

    def differentiate(self, counts: Array, steps: Array) -> None:
        """Fill in a step for each row of counts."""
        _differentiate(counts, steps, self._channels, self._longest, self._flicker_memory)


@compiled
def _differentiate(counts: Array, steps: Array, channels: Array, longest: int, flicker_memory: float) -> None:
    for i in range(len(counts)):
        for c in range(3):
            sample = counts[i, c] if abs(counts[i, c]) < 1e30 else math.nan  # more would overflow single precision
            steps[i, c] = _next_step(channels[c], sample, longest, flicker_memory)


@inlined
def _next_step(channel: Row, sample: float, longest: int, flicker_memory: float) -> float:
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


@inlined
def _follow_flicker(channel: Row, step: float) -> None:
    if step != 0:
        channel.quantum = min(channel.quantum, abs(step))
        if channel.flat_steps >= FLICKER_AFTER and step == -channel.last_step and abs(step) < 1.01 * channel.quantum:
            channel.flicker_age = 0.0
    if channel.last_step != 0:
        channel.flat_steps = 0
    if step == 0:
        channel.flat_steps += 1


@inlined
def _is_straight(channel: Row, sample: float, bend: float) -> bool:
    """A line that was rounded to counts, or to single precision, still bends a little."""
    rounding = 1.0 if sample == np.floor(sample) else 1e-6 * abs(sample)
    return bend <= rounding and (bend == 0 or bend < 0.2 * channel.roughness)


@inlined
def _follow_noise(channel: Row, step: float, bend: float) -> None:
    channel.seen = min(channel.seen + 1, MEMORY_SAMPLES)
    share = 1 / channel.seen
    channel.activity += share * ((1.0 if step else 0.0) - channel.activity)
    channel.roughness += share * (min(bend, 4 * channel.roughness + channel.quantum) - channel.roughness)


@inlined
def _dither_step(channel: Row) -> float:
    channel.seed = channel.seed * 16807 % _PRIME
    previous = channel.dither
    channel.dither = DITHER * math.sqrt(12) * channel.quantum * (channel.seed / _PRIME - 0.5)
    return channel.dither - previous
