"""The published detector: four analyzers, the channel vote and the walk back to the noise level.

The amplitude analyzer triggers at |A| >= K b, with b the noise level, and hands the threshold crossings to the
analyzers of regularity, symmetry and frequency. The paper names those three without formulas; ours are the
scatter of the intervals between crossings, the balance of their signs, and their rate.
"""

import math
from typing import NamedTuple

import numpy as np

from scmodules.methods.compiled import compiled
from scmodules.model import Array, Refusal

LEAST_CROSSINGS = 4
MOST_IRREGULARITY = 1.5
MOST_ASYMMETRY = 0.5
BAND_HZ = (0.5, 60.0)


class Crossings(NamedTuple):
    """What the four analyzers find on one channel."""

    peak_ratio: float
    """The largest |A| / b."""
    lobes: int
    """The number of half-cycles that reach the threshold."""
    first: int
    """The first sample at the threshold, or -1."""
    irregularity: float
    """The standard deviation of the intervals between crossings, over their mean."""
    asymmetry: float
    """|positive - negative| / all."""
    frequency_hz: float

    def objection(self) -> Refusal | None:
        """Return the analyzer that takes it for noise, if one does."""
        return _OBJECTIONS[objector(self)]


_OBJECTIONS = None, *map(Refusal, ("amplitude", "regularity", "symmetry", "frequency"))


@compiled
def objector(found: Crossings) -> int:
    """Return the number, from 1, of the first analyzer that takes it for noise; or 0."""
    if not found.lobes:
        return 1
    if found.lobes < LEAST_CROSSINGS or found.irregularity > MOST_IRREGULARITY:
        return 2
    if found.asymmetry > MOST_ASYMMETRY:
        return 3
    return 0 if BAND_HZ[0] <= found.frequency_hz <= BAND_HZ[1] else 4


def vote(channels: list[Crossings], needed: int) -> bool:
    """Return whether enough channels see a signal. A sensor with fewer channels than are needed must be unanimous."""
    return sum(not channel.objection() for channel in channels) >= min(needed, len(channels))


@compiled
def analyze(samples: Array, rate_hz: float, start: int, end: int, noise: float, factor: float) -> Crossings:
    """Run the four analyzers on `samples[start:end]`, with the threshold at `factor` times the `noise` level."""
    peak = 0.0
    lobes = balance = side = 0
    crossings = np.empty(len(samples), np.int64)
    for i in range(max(start, 0), min(end, len(samples))):
        peak = max(peak, abs(samples[i]))
        if samples[i] * side < 0:
            side = 0
        if side == 0 and abs(samples[i]) >= factor * noise:
            side = 1 if samples[i] > 0 else -1
            balance += side
            crossings[lobes] = i
            lobes += 1
    if lobes < 2:
        return Crossings(peak / noise, lobes, crossings[0] if lobes else -1, math.nan, float(lobes), math.nan)
    intervals = crossings[1:lobes] - crossings[: lobes - 1]
    mean = intervals.mean()
    return Crossings(
        peak / noise, lobes, crossings[0], intervals.std() / mean, abs(balance) / lobes, rate_hz / 2 / mean
    )


@compiled
def walk_back(samples: Array, crossing: int, noise: float) -> float:
    """Go back from a threshold crossing, down its own half-cycle, to where it leaves the noise level."""
    sign = 1.0 if samples[crossing] > 0.0 else -1.0
    i = crossing
    while i > 0 and sign * samples[i] > noise:
        i -= 1
    if i == crossing or sign * samples[i] > noise:
        return float(i)
    return i + (noise - sign * samples[i]) / (sign * (samples[i + 1] - samples[i]))
