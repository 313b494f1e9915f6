"""Whether the sizes of a group's P picks fall with distance as an earthquake's do, and could be one's at all."""

import math

import numpy as np

from scmodules.methods.compiled import inlined
from scmodules.model import Array

SPREADING = 1.5
"""The power of the path by which the first seconds of P fall."""
SCATTER, CHANCE_SCATTER = 0.4, 0.8
"""In the logarithm: about that rule, by the sites and the radiation pattern; and among picks that share no source."""
WRONG_GAIN_SHARE, WRONG_GAIN_SCATTER = 0.05, 2.0
"""The share of stations whose gain is taken to be wrong, and their scatter in the decimal logarithm."""
LEAST_FACTOR = 0.02
"""A network's gains may all be wrong together, so they never count for more than this."""
LEAST_PICKS = 2
FAR_KM, LARGEST_FAR_M_S = 1500.0, 1e-4
"""From that distance on, the first seconds of P are no larger than this, which is an mb of over 7."""
LARGEST_SCATTER, TOO_LARGE_SHARE = 0.25, 0.002
"""That limit holds within this much in the logarithm, but for this share of sources, where the gains are wrong."""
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


@inlined
def log_factor_of_size(log_size: float, path_km: float) -> float:
    """Return the log of the factor on a source that would have to be larger than any, to give P that mean size."""
    largest = math.log10(LARGEST_FAR_M_S) + SPREADING * max(math.log10(FAR_KM / (path_km + 1.0)), 0.0)
    if not log_size > largest:
        return 0.0
    excess = (log_size - largest) / LARGEST_SCATTER
    return math.log(TOO_LARGE_SHARE + (1 - TOO_LARGE_SHARE) * math.exp(-0.5 * excess**2))


def _log_likelihood(values: Array, scatter: float) -> float:
    """Return that of values that scatter so much about a common one, which is not known."""
    offsets = values - values.mean() - _SIZES
    densities = (1 - WRONG_GAIN_SHARE) * np.exp(-0.5 * (offsets / scatter) ** 2) / scatter
    densities += WRONG_GAIN_SHARE * np.exp(-0.5 * (offsets / WRONG_GAIN_SCATTER) ** 2) / WRONG_GAIN_SCATTER
    return float(np.logaddexp.reduce(np.log(densities + 1e-300).sum(axis=1)))
