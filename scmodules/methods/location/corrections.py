"""Station corrections: how late each station's P and S are, and how its directions are turned on each side."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from scmodules.methods.location.earth.geodesy import wrapped
from scmodules.model import Array

SIDES = ("n", "ne", "e", "se", "s", "sw", "w", "nw")
SIDES_DEG = np.arange(len(SIDES)) * 360 / len(SIDES)
_CIRCLE_DEG = np.arange(360.0)


@dataclass(frozen=True)
class StationCorrection:
    """What is measured, less what the model predicts, at one station."""

    p_delay_s: float = 0.0
    s_delay_s: float = 0.0
    error_s: float | None = None
    """What is left of the site's error on P. It stands in for the locator's default."""
    biases_deg: tuple[float, ...] = ()
    """The bias of the back-azimuth, for a source that truly lies on each of the sides. Empty where they are not
    known."""

    def true_backazimuth_deg(self, measured_deg: float) -> float:
        """Return the direction which, with its bias, is the measured one.

        >>> StationCorrection(biases_deg=(20.0,) * 8).true_backazimuth_deg(5.5)
        345.5
        """
        misses_deg = wrapped(measured_deg - self._measured_deg)
        nearest = int(np.abs(misses_deg).argmin())
        return float(_CIRCLE_DEG[nearest] + misses_deg[nearest]) % 360

    @cached_property
    def _measured_deg(self) -> Array:
        biases_deg = np.unwrap((*self.biases_deg, self.biases_deg[0]), period=360)
        return _CIRCLE_DEG + np.interp(_CIRCLE_DEG, (*SIDES_DEG, 360.0), biases_deg)


UNCORRECTED = StationCorrection()


@dataclass(frozen=True)
class Corrections:
    """A network's corrections. They hold for one velocity model."""

    stations: Mapping[tuple[str, str], StationCorrection] = field(default_factory=dict)
    vp_vs: float | None = None
    """If given, the model's S velocities are its P velocities over this."""
    velocity_model: str = ""
    """The model that they were learnt with, if that is known."""


NO_CORRECTIONS = Corrections()
