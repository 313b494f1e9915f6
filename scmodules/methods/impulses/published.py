"""Korotchenko's search for impulses, as published.

Its thresholds are shares of a block's largest peak, which hides a weak impulse beside a strong one.
"""

import numpy as np

from scmodules.methods.impulses.streaming import START_SHARE, Span, band_limited, runs
from scmodules.methods.onsets.phase_spectrum.instantaneous import analytic
from scmodules.model import Array

END_SHARE = 0.1
"""An impulse ends where it falls below this share of its peak."""
GLITCH_CLIP = 1e-4
"""The share of a block's samples that are clipped as possible glitches."""


def in_block(
    samples: Array, rate_hz: float, band_hz: tuple[float, float], smoothing: int, least_ratio: float
) -> list[Span]:
    """Find impulses as published: from 20% of the envelope's range above its background, until it is back at 10%.

    The paper takes every block to hold impulses. We also want the peak `least_ratio` times the background.
    """
    from scipy.ndimage import median_filter

    centred = samples - np.median(samples)
    limit = np.quantile(np.abs(centred), 1 - GLITCH_CLIP)
    envelope = median_filter(
        np.abs(analytic(band_limited(centred.clip(-limit, limit), rate_hz, band_hz))), smoothing | 1
    )
    background = float(np.median(envelope))
    height = envelope - background
    if envelope.max() <= least_ratio * background:
        return []
    start_level = max(START_SHARE * height.max(), (least_ratio - 1) * background)
    return [
        (start + int((height[start:end] >= start_level).argmax()), end)
        for start, end in runs(height > start_level * END_SHARE / START_SHARE)
        if height[start:end].max() >= start_level
    ]
