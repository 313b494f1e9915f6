"""The parameters of the magnitudes in `scmodules run`. They have the keys and defaults of scmag's."""

import math
import re
from itertools import pairwise

from pydantic import field_validator

from scmodules.settings.base import Settings, parameter

MAGNITUDES = "magnitudes"
"""What their keys start with, in place of a module's name."""


def _pairs(text: str) -> list[tuple[float, float]]:
    """Raises ValueError. As in SeisComP, `0 -1.3;60 -2.8` will do for `0:-1.3,60:-2.8`."""
    try:
        items = (re.split(r"[:\s]+", item.strip()) for item in re.split("[,;]", text))
        pairs = [(float(distance), float(value)) for distance, value in items]
    except ValueError:
        pairs = []
    rising = all(near[0] < far[0] for near, far in pairwise(pairs))
    if len(pairs) < 2 or not rising or not all(math.isfinite(sum(pair)) for pair in pairs):
        raise ValueError("it should be two or more of distance:value, with rising distances, as in 0:-1.3,60:-2.8")
    return pairs


class MagnitudeSettings(Settings):
    """The parameters of one station's magnitudes."""

    log_a0: str = parameter(
        "magnitudes.MLv.logA0",
        "0:-1.3,60:-2.8,100:-3.0,400:-4.5,1000:-5.85",
        "The distance correction of the local magnitude, as epicentral distances in km with their log A0. It is "
        "interpolated between them, and stations beyond them or beyond 8 degrees give no MLv.",
    )

    @field_validator("log_a0")
    @classmethod
    def _is_table(cls, text: str) -> str:
        _pairs(text)
        return text

    @property
    def distance_correction(self) -> list[tuple[float, float]]:
        return _pairs(self.log_a0)
