"""The L packet of Aleksandrov and Stasenko (2025): the late, slow, low-frequency surface wave (Rg) of a shallow source.

The slope of the phase spectrum in a band is the time at which that band's energy arrives. The body waves own the high
bands. An L packet shows as a break in the slope: the low bands arrive well after S, in one compact wave train.
"""

from typing import NamedTuple

import numpy as np

from scmodules.methods.sources.bands import STEP_S, Bands, smoothed
from scmodules.model import Array

LOW_HZ, HIGH_HZ = (0.8, 3.0), (4.5, 16.0)
LEAST_SNR = 12.0
"""The least SNR of the packet's peak power. Noise alone reaches 5 or 6 in a window of this length."""
DELAY_RATIOS = 1.25, 6.0
"""The ratios of its delay after P over that of S. Rg travels at 0.9 to 0.35 of the S velocity."""
LEAST_DELAY_S = 0.7
"""After S. It is a period of the low bands."""
LEAST_CONTRAST = 2.0
"""The least ratio of its peak power over that of the low bands as S passes."""
EDGE_SHARE = 0.25
"""The packet lasts while its power is above this share of its peak, which is half the amplitude."""
LONGEST_S = 8.0


class LPacket(NamedTuple):
    """The strongest packet of the low bands. Times count from P."""

    onset_s: float
    peak_s: float
    duration_s: float
    s_peak_s: float
    """When the high bands are strongest, leaving P aside."""
    snr: float
    contrast: float

    @property
    def is_significant(self) -> bool:
        is_late = DELAY_RATIOS[0] < self.peak_s / self.s_peak_s < DELAY_RATIOS[1]
        is_apart = self.peak_s - self.s_peak_s > LEAST_DELAY_S and self.contrast > LEAST_CONTRAST
        return is_late and is_apart and self.snr > LEAST_SNR and self.duration_s < LONGEST_S

    @property
    def sigma_s(self) -> float:
        """Return the error of its time. A slow wave train has no sharp start. Its time is known to about its rise."""
        return max(self.peak_s - self.onset_s, 2 * STEP_S) / 2


def l_packet(bands: Bands) -> LPacket:
    low, low_noise = bands.between(*LOW_HZ).summed()
    low = smoothed(low, 0.8)
    peak = int(low.argmax())
    s_peak = s_peak_of(bands.between(*HIGH_HZ).summed()[0])
    quiet = np.flatnonzero(low < EDGE_SHARE * low[peak])
    start = int(quiet[quiet < peak].max(initial=-1)) + 1
    end = int(quiet[quiet > peak].min(initial=len(low)))
    return LPacket(
        onset_s=start * STEP_S,
        peak_s=(peak + 0.5) * STEP_S,
        duration_s=(end - start) * STEP_S,
        s_peak_s=(s_peak + 0.5) * STEP_S,
        snr=float(low[peak] / low_noise),
        contrast=float(low[peak] / low[: s_peak + 1].max()),
    )


def s_peak_of(power: Array) -> int:
    """Return the step at which the most energy has lately come. Weighing by the time since P keeps P from winning."""
    times_s = (np.arange(len(power)) + 0.5) * STEP_S
    return int((smoothed(power, 0.8) * np.minimum(times_s, 6.0)).argmax())
