"""The amplitude types that are measured for magnitudes, by SeisComP's definitions. A new type is one entry here."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import fmean, geometric_mean

from scmodules.methods.amplitudes import peaks
from scmodules.methods.amplitudes.magnitudes import DEEPEST_HORIZONTAL_KM, BodyWave, Formula, LogA0, Parametric
from scmodules.methods.amplitudes.seismographs import WWSSN_SP, Seismograph, wood_anderson
from scmodules.methods.conditioning.butterworth import Butterworth
from scmodules.model import Array

Combiner = Callable[[Sequence[float]], float]
COMBINERS: dict[str, Combiner] = {"average": fmean, "max": max, "min": min, "geometric_mean": geometric_mean}
PER_METRE = {"mm": 1e3, "nm": 1e9}


@dataclass(frozen=True)
class AmplitudeType:
    """How one type is measured, and what magnitude it gives. A station's bindings may change any of it.

    Times are seconds after the P pick.
    """

    name: str
    seismograph: Seismograph
    band_hz: tuple[float, float]
    """Where its signals lie. A sensor that is not flat there is corrected by its whole response."""
    peak: Callable[[Array, float], peaks.AmplitudePeak]
    unit: str
    formula: Formula
    saturates_at: float
    """From about this magnitude on, the scale falls short of Mw."""
    signal_end_s: float
    is_local: bool = True
    """It is read on S, off the seismograph's record. Any other is read on P, as the ground's displacement."""
    on_horizontals: bool = False
    combiner: Combiner = fmean
    factor: float = 1.0
    pre_filter: tuple[Butterworth, ...] = ()
    deepest_km: float = math.inf
    ends_by_distance: bool = True
    """Once the distance is known, the window ends after 30 s and a second for each 3 km, if that is sooner."""
    signal_begin_s: float = -5.0
    noise_begin_s: float = -35.0
    noise_end_s: float = -5.0
    uses_response: bool | None = None
    """None is wherever the sensor is not flat."""
    lowest_hz: float | None = None
    """The lowest frequency of that correction. None leaves it to the sensor."""
    filters_noise: bool = True
    """A high-pass may be added, where the low frequencies hold noise alone."""
    least_snr: float = 0.0
    shortest_period_s: float = 0.0
    longest_period_s: float = 0.0
    """0 is no limit."""
    saturation_counts: float = math.inf
    is_as_bound: bool = True
    """False if the station's bindings ask for something that is not done."""

    def end_s(self, distance_km: float) -> float:
        return min(30 + distance_km / 3, self.signal_end_s) if self.ends_by_distance else self.signal_end_s


_LOCAL = AmplitudeType("", wood_anderson(), (0.7, 8.0), peaks.largest_peak, "mm", LogA0(), 6.0, 150.0)
_HORIZONTAL = replace(_LOCAL, on_horizontals=True, deepest_km=DEEPEST_HORIZONTAL_KM)
AMPLITUDE_TYPES = {
    kind.name: kind
    for kind in (
        replace(_LOCAL, name="MLv", factor=2.0),  # doubled, to stand in for the horizontals
        # SeisComP's manual gives MLc the filter BW(3,0.5,12), but scamp applies none unless a binding names it.
        replace(_HORIZONTAL, name="MLc", combiner=max, formula=Parametric()),
        replace(_HORIZONTAL, name="ML"),
        AmplitudeType(
            "mb", WWSSN_SP, (0.5, 2.5), peaks.steepest_peak, "nm", BodyWave(), 6.0, 30.0,
            is_local=False, ends_by_distance=False, filters_noise=False,
        ),
    )
}  # fmt: skip
