"""The fit of Aleksandrov and Stasenko (2025), doi:10.30730/gtrz.2025.0.doa-355, as published.

With F(w) = integral of s(t) exp(+iwt) dt, a delay t0 adds w t0 to the phase, so the phase's slope is a time. Wave
packets that own different bands make the phase a broken line, whose slopes from low to high frequency are the times of
L, S and P. The phase must be unwrapped, and wanders wherever noise outweighs the signal.
"""

import math
from itertools import pairwise

import numpy as np

from scmodules.methods.onsets.phase_spectrum.pieces import PADDING, Piece, best_edges, prefix_sums
from scmodules.model import Array


def unwrapped(samples: Array, rate_hz: float) -> tuple[Array, Array]:
    """Return the frequencies above zero, and the phase at each."""
    size = PADDING * len(samples)
    return np.fft.rfftfreq(size, 1 / rate_hz)[1:], np.unwrap(-np.angle(np.fft.rfft(samples, size)))[1:]


def fit_published(samples: Array, rate_hz: float, pieces: int = 3) -> list[Piece]:
    """Fit straight pieces to the unwrapped phase, trying every break. Pieces run from low to high frequency."""
    frequency_hz, phase = unwrapped(samples, rate_hz)
    x = 2 * np.pi * (frequency_hz - frequency_hz.mean())
    # The misfit is blind to a line common to all pieces, and the prefix sums are more exact without it.
    trend = float(x @ phase / (x @ x))
    y = phase - phase.mean() - trend * x
    sums = prefix_sums(np.ones_like(x), x, y, x * x, x * y, y * y)

    def moments(start: Array | int, end: Array | int) -> tuple[Array, Array, Array]:
        n, sx, sy, sxx, sxy, syy = (row[end] - row[start] for row in sums)
        return sxx - sx * sx / n, sxy - sx * sy / n, syy - sy * sy / n

    def misfit(start: Array | int, end: Array | int) -> Array:
        xx, xy, yy = moments(start, end)
        return yy - xy * xy / xx

    found = []
    for start, end in pairwise(best_edges(misfit, len(x), pieces, shortest=PADDING)):
        xx, xy, _ = moments(start, end)
        # Padding adds points but no information, so it must not shrink the error.
        sigma_s = math.sqrt(max(float(misfit(start, end)), 0.0) / (end - start - 2) * PADDING / xx)
        found.append(Piece(trend + float(xy / xx), sigma_s, frequency_hz[start], frequency_hz[end - 1]))
    return found
