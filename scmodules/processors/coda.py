"""What counts as the coda of an event at one sensor: the time after its P while the vertical stays loud."""

from scmodules.methods.conditioning.filter_bank import BANDS
from scmodules.model import Array
from scmodules.scales import Scale

CODA_S = 30.0
"""In seconds of the event's scale. It is as far as the scorer looks back."""
LOG_ENERGY = 1.0
"""The natural logarithm of the energy over that before P. Steady noise seldom varies so much in two bands at once."""
LEAST_BANDS = 2


def may_last(lag_ns: int, scale: Scale) -> bool:
    """Return whether an event of that scale can still have a coda so long after its P."""
    return 0 <= lag_ns < scale.to_ns(CODA_S)


def persists(before_p: Array, now: Array) -> bool:
    """Return whether the vertical is still louder than before P. Both have the log energy of each band."""
    louder = (now - before_p)[:BANDS] > LOG_ENERGY
    return bool(louder.sum() >= LEAST_BANDS)
