"""Keep samples in single precision where that loses nothing."""

from scmodules.methods.compiled import compiled
from scmodules.model import Array


def copy_if_exact(samples: Array, single: Array) -> bool:
    """Fill `single`, and return whether it is the same. Missing samples are."""
    return _copy(samples.reshape(-1), single.reshape(-1))


@compiled
def _copy(samples: Array, single: Array) -> bool:
    changed = 0
    for i in range(len(samples)):
        single[i] = samples[i]
        changed += abs(single[i] - samples[i]) > 0
    return not changed
