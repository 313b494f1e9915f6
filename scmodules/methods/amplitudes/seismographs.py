"""The standard seismographs on whose records magnitudes are defined, as causal filters."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from scmodules.methods.conditioning.filters import HIGHEST, Running
from scmodules.model import Array


class Seismograph(NamedTuple):
    """Its response to displacement is gain * s**zeros / prod(s - pole), with the conjugate of each complex pole."""

    poles: tuple[complex, ...]
    zeros: int
    gain: float

    def magnification(self, frequency_hz: float) -> float:
        """
        >>> round(WWSSN_SP.magnification(1.0), 6), round(wood_anderson().magnification(100.0))
        (1.0, 2080)
        """
        return float(abs(self.response(frequency_hz)))

    def response(self, hertz: Any) -> Any:
        """Return its complex response to displacement, at one frequency or at an array of them."""
        s = 2j * math.pi * hertz
        poles = [*self.poles, *(pole.conjugate() for pole in self.poles if pole.imag)]
        return self.gain * s**self.zeros / math.prod(s - pole for pole in poles)

    def record(self, motion: Array, rate_hz: float, derivative: int) -> Array:
        """Return what it would have drawn, from displacement (0), velocity (1) or acceleration (2). Gaps stay NaN."""
        if derivative == 0:
            motion = (np.diff(motion, prepend=motion[:1]) * rate_hz).astype(motion.dtype)
            derivative = 1
        return Running(_sections(self, rate_hz, self.zeros - derivative)).run(motion, missing=np.nan)


WWSSN_SP = Seismograph((-3.725 + 6.22j, -5.612, -13.24, -21.08), 3, 532.1425714)
"""The short-period instrument of IASPEI's mb standard (Bormann and Dewey 2014), scaled to 1 at 1 Hz."""


WOOD_ANDERSON_GAIN = 2080.0


def wood_anderson(gain: float = WOOD_ANDERSON_GAIN, period_s: float = 0.8, damping: float = 0.7) -> Seismograph:
    """Return a Wood-Anderson seismograph. The defaults are those of Uhrhammer and Collins (1990)."""
    return Seismograph((2 * math.pi / period_s * complex(-damping, math.sqrt(1 - damping**2)),), 2, gain)


@lru_cache(maxsize=64)
def _sections(seismograph: Seismograph, rate_hz: float, zeros: int) -> Array:
    """Apply the bilinear transform s = k (1 - 1/z) / (1 + 1/z), with k chosen to keep each pole's frequency.

    That is how SeisComP does it. At a rate too low to hold all the poles, k is twice the rate.
    """
    warped = max(map(abs, seismograph.poles)) < 2 * math.pi * HIGHEST * rate_hz
    sections = np.zeros((len(seismograph.poles), 5))
    for section, pole in zip(sections, seismograph.poles):
        corner = abs(pole)
        k = corner / math.tan(corner / rate_hz / 2) if warped else 2 * rate_hz
        roots = [pole, pole.conjugate()] if pole.imag else [pole]
        numerator = denominator = np.ones(1, complex)
        for root in roots:
            numerator = np.convolve(numerator, (k, -k) if zeros > 0 else (1, 1))
            denominator = np.convolve(denominator, (k - root, -k - root))
            zeros -= 1
        section[: len(roots) + 1] = numerator.real / denominator[0].real
        section[3 : 3 + len(roots)] = denominator[1:].real / denominator[0].real
    sections[0, :3] *= seismograph.gain
    return sections
