"""The ground motion over a fixed span around a P pick, however much more the records hold."""

import numpy as np

from scmodules.methods.sources.bands import AFTER_S, BEFORE_S
from scmodules.model import Array, Refusal
from scmodules.streams.alignment import Block
from scmodules.streams.block_buffer import traces_of

LEAST_BEFORE_S, LEAST_AFTER_S = 2.0, 21.0
"""What is missing beyond these is made up by mirroring."""
LOWEST_RATE_HZ = 19.9
MOST_MISSING = 0.02
"""A channel that lacks a larger share of the window is not whole."""


def onset_window(block: Block | None, time_ns: int) -> Array | Refusal:
    """Return the filtered vertical, with the horizontals if both are alive. The block is no longer than the span."""
    if block is None:
        return Refusal("no records at the pick")
    if block.rate_hz < LOWEST_RATE_HZ:
        return Refusal("fewer than 20 samples a second")
    traces = traces_of(block)
    onset = traces.sample_at(time_ns)
    motion = traces.motion.window(0, traces.motion.end).astype(np.float64)
    before, after = (round(span_s * block.rate_hz) for span_s in (BEFORE_S, AFTER_S))
    motion = motion[max(onset - before, 0) : onset + after]
    onset = min(onset, before)
    is_whole = np.isnan(motion).mean(axis=0) <= MOST_MISSING
    motion = np.nan_to_num(motion)
    is_alive = is_whole & (np.abs(motion).max(axis=0, initial=0) > 0)
    if onset < LEAST_BEFORE_S * block.rate_hz or len(motion) - onset < LEAST_AFTER_S * block.rate_hz or not is_alive[0]:
        return Refusal("a gap, or too short a record")
    motion = motion if is_alive.all() else motion[:, :1]
    motion = np.pad(motion, ((before - onset, after + onset - len(motion)), (0, 0)), mode="reflect")
    return motion / np.abs(motion).max()
