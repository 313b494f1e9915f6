"""Which reading of a local amplitude belongs to an origin. The same rule holds live and on files."""

from dataclasses import replace

from scmodules.methods.amplitudes.magnitudes import Path, rupture_s
from scmodules.methods.amplitudes.types import AMPLITUDE_TYPES
from scmodules.model import Amplitude, AmplitudeBound
from scmodules.times import SECOND

LG_KM_S, SLOWEST_KM_S = 3.3, 2.3
"""The largest waves of a local or regional event come between these velocities, in the crust of any continent."""
S_PEAK_S, RINGING_S = 1.0, 10.0
"""After the first of those they need this long to peak. After the second a site may ring for this long."""
CLIPPED_SHORTFALL = 1.0
"""A clipped record may understate the magnitude by this much."""


def s_passed_s(path: Path) -> float:
    """Return how long after the origin time a small event's S has reached its peak."""
    return path.length_km / LG_KM_S + S_PEAK_S


def own_reading(amplitude: Amplitude, origin_ns: int, path: Path) -> Amplitude:
    """Return the last reading whose peak can be the event's. It is a bound unless its window held the event's S."""
    kind = AMPLITUDE_TYPES[amplitude.type]
    if not kind.is_local:
        return amplitude

    def peak_s(reading: Amplitude) -> float:
        return (reading.time_ns - origin_ns) / SECOND

    def duration_s(reading: Amplitude) -> float:
        magnitude = kind.formula.magnitude(reading.value, None, path) or 0.0
        return rupture_s(magnitude + CLIPPED_SHORTFALL * (reading.bound == AmplitudeBound.CLIPPED))

    reading = amplitude
    while reading.earlier and peak_s(reading) > path.length_km / SLOWEST_KM_S + RINGING_S + duration_s(reading):
        reading = reading.earlier
    bound = reading.bound
    if bound in (None, AmplitudeBound.INTERRUPTED):
        is_whole = peak_s(reading) + reading.window_s[1] >= s_passed_s(path) + duration_s(reading)
        bound = None if is_whole else AmplitudeBound.INTERRUPTED
    return replace(reading, bound=bound, earlier=None, creation_ns=amplitude.creation_ns)
