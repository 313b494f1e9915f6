"""Whether the sizes of a group's P picks fall with distance, as an earthquake's do."""

import math

import numpy as np

from scmodules.model import Array

SPREADING = 1.5
"""The power of the path by which the first seconds of P fall."""
SCATTER, CHANCE_SCATTER = 0.4, 0.8
"""In the logarithm: about that rule, by the sites and the radiation pattern; and among picks that share no source."""
WRONG_GAIN_SHARE, WRONG_GAIN_SCATTER = 0.05, 2.0
LEAST_FACTOR = 0.02
"""A network's gains may all be wrong together, so they never count for more than this."""
LEAST_PICKS = 2
_SIZES = np.linspace(-1.5, 1.5, 13)[:, None]


def log_factor(log_sizes: Array, paths_km: Array) -> float:
    """Return the log of the factor on a source's odds. It is never above 0, since noise too is of like sizes.

    A size that is not known is NaN.

    >>> paths_km = np.array([5.0, 20.0, 50.0, 100.0])
    >>> log_factor(-np.log10(paths_km**1.5), paths_km), log_factor(np.log10(paths_km), paths_km) < -3
    (0.0, True)
    """
    is_known = np.isfinite(log_sizes)
    if np.count_nonzero(is_known) < LEAST_PICKS:
        return 0.0
    log_sizes = log_sizes[is_known]
    at_source = log_sizes + SPREADING * np.log10(paths_km[is_known] + 1.0)
    gain = _log_likelihood(at_source, SCATTER) - _log_likelihood(log_sizes, CHANCE_SCATTER)
    return max(min(gain, 0.0), math.log(LEAST_FACTOR))


def _log_likelihood(values: Array, scatter: float) -> float:
    """Return that of values that scatter so much about a common one, which is not known."""
    offsets = values - values.mean() - _SIZES
    densities = (1 - WRONG_GAIN_SHARE) * np.exp(-0.5 * (offsets / scatter) ** 2) / scatter
    densities += WRONG_GAIN_SHARE * np.exp(-0.5 * (offsets / WRONG_GAIN_SCATTER) ** 2) / WRONG_GAIN_SCATTER
    return float(np.logaddexp.reduce(np.log(densities + 1e-300).sum(axis=1)))
