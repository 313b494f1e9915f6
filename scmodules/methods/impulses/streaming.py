"""Our search for impulses in an envelope. It works from the running background and from each impulse's own peak."""

import math
from itertools import pairwise

import numpy as np

from scmodules.model import Array

START_SHARE = 0.2
"""An impulse starts where it passes this share of its peak."""

Span = tuple[int, int]


def band_limited(samples: Array, rate_hz: float, band_hz: tuple[float, float]) -> Array:
    """Apply the gain of a fourth-order Butterworth band-pass, with no phase and so no delay."""
    size = 2 ** math.ceil(math.log2(1.2 * len(samples) + 16))
    frequency_hz = np.fft.rfftfreq(size, 1 / rate_hz) + 1e-9
    low_hz, high_hz = band_hz
    gain = 1 / np.sqrt(1 + ((frequency_hz - low_hz * high_hz / frequency_hz) / (high_hz - low_hz)) ** 8)
    trend = np.linspace(samples[0], samples[-1], len(samples))
    return np.fft.irfft(np.fft.rfft(samples - trend, size) * gain, size)[: len(samples)]


def runs(flags: Array, joined: int = 0) -> list[Span]:
    """Return the stretches of true flags, with those no more than `joined` apart taken as one."""
    places = np.flatnonzero(flags)
    breaks = np.flatnonzero(np.diff(places) > joined + 1)
    if not len(places):
        return []
    return list(zip(places[np.append(0, breaks + 1)].tolist(), (places[np.append(breaks, -1)] + 1).tolist()))


def background_power(power: Array) -> float:
    """Return the mean of a smoothed power where there is no impulse, even if impulses fill most of the time."""
    power = power[power > 0]
    if not len(power):
        return np.inf
    quiet = np.partition(power, len(power) // 16)[len(power) // 16]
    return float(power[power <= 7 * quiet].mean())


def separate(power: Array, threshold: float, ratio: float, gap: int, smoothing: int) -> list[Span]:
    """Cut one loud stretch of smoothed power where an impulse has died away and another rises out of its tail.

    Died away is: over the last `gap` values, the mean is 14 dB below its peak. Rises is: to `ratio` times that mean.
    """
    sums = np.concatenate(([0.0], np.cumsum(power)))
    reach = gap + smoothing
    before = (sums[gap : -smoothing - 1] - sums[: -reach - 1]) / gap if len(power) > reach else np.empty(0)
    cuts = [0]
    for place in (reach + np.flatnonzero(power[reach:] > np.maximum(ratio * before, threshold))).tolist():
        if (
            place - reach > cuts[-1]
            and before[place - reach] < 0.04 * (peak := power[cuts[-1] : place - reach].max())
            and peak > threshold
        ):
            lull = slice(place - 2 * smoothing, place)
            cuts.append(max(lull.start + int(power[lull].argmin()), cuts[-1] + 1))
    return list(pairwise([*cuts, len(power)]))


def parts(power: Array, threshold: float, dip_db: float) -> list[Span]:
    """Cut a packet wherever its power dips that far below the peaks on both sides."""
    from scipy.signal import find_peaks

    level_db = 10 * np.log10(np.maximum(power, 1e-3 * threshold))
    padded = np.pad(level_db, 1, constant_values=level_db.min() - dip_db)
    peaks = find_peaks(padded, height=10 * np.log10(threshold), prominence=dip_db)[0] - 1
    cuts = [int(one + power[one:other].argmin()) for one, other in pairwise(peaks)]
    return list(pairwise([0, *cuts, len(power)]))


def onset(envelope: Array, noise_rms: float) -> tuple[int, int]:
    """Return where an envelope first stands at 20% of its peak, clear of the noise; and where first at twice that."""
    peak = float(envelope.max())
    level = min(max(START_SHARE * peak, 4 * noise_rms), 0.7 * peak)
    return int((envelope >= level).argmax()), int((envelope >= min(2 * level, peak)).argmax())


def is_glitch(samples: Array) -> bool:
    """Return whether it is a spike or a step: nearly all its change is in one or two steps."""
    squares = np.sort(np.diff(samples) ** 2)
    ordinary = 2.2 * squares[len(squares) // 2]  # the mean, if they are noise
    return len(squares) > 8 and bool(
        squares[-2:].sum() > 4 * max(squares[:-2].sum() - ordinary * len(squares), 4 * squares[-3])
    )
