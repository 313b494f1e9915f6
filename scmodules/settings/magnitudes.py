"""The parameters of the magnitudes in `scmodules run`. They have the keys and defaults of scmag's."""

import math
import re
from itertools import pairwise
from typing import Any, Literal

from pydantic import field_validator

from scmodules.methods.amplitudes.magnitudes import Formula, LogA0, Parametric
from scmodules.settings.base import Settings, parameter

MAGNITUDES = "magnitudes"
"""What their keys start with, in place of a module's name."""
_USUAL_TABLE = "0:-1.3,60:-2.8,100:-3.0,400:-4.5,1000:-5.85"
_USUAL = Parametric()


def _pairs(text: str) -> tuple[tuple[float, float], ...]:
    """Parse a table of distances and values.

    Raises ValueError. As in SeisComP, `0 -1.3;60 -2.8` will do for `0:-1.3,60:-2.8`.
    """
    try:
        items = (re.split(r"[:\s]+", item.strip()) for item in re.split("[,;]", text))
        pairs = [(float(distance), float(value)) for distance, value in items]
    except ValueError:
        pairs = []
    rising = all(near[0] < far[0] for near, far in pairwise(pairs))
    if len(pairs) < 2 or not rising or not all(math.isfinite(sum(pair)) for pair in pairs):
        raise ValueError("it should be two or more of distance:value, with rising distances, as in 0:-1.3,60:-2.8")
    if pairs[-1][1] > pairs[0][1]:
        raise ValueError("log A0 must fall with distance, as in 0:-1.3,60:-2.8; printed tables list its negative")
    return tuple(pairs)


def _coefficient(name: str, meaning: str, within: tuple[float, float] = (-100, 100)) -> Any:
    return parameter(f"magnitudes.MLc.parametric.{name}", getattr(_USUAL, name), meaning, within=within)


def _offset(kind: str) -> Any:
    return parameter(f"magnitudes.{kind}.offset", 0.0, f"What is added to a station's {kind}.", within=(-10, 10))


class MagnitudeSettings(Settings):
    """The parameters of one station's magnitudes."""

    preferred: Literal["MLv", "MLc", "ML", "Mw(spec)"] = parameter(
        "magnitudes.preferred",
        "MLv",
        "The type that a local or regional event gets, unless another has twice as many stations.",
    )
    log_a0: str = parameter(
        "magnitudes.MLv.logA0",
        _USUAL_TABLE,
        "The distance correction of MLv, as epicentral distances in km with their log A0. It is interpolated between "
        "them, and stations beyond them or beyond 8 degrees give no MLv.",
    )
    mlv_offset: float = _offset("MLv")
    ml_log_a0: str = parameter("magnitudes.ML.logA0", _USUAL_TABLE, "The same for ML.")
    ml_offset: float = _offset("ML")
    distance_mode: Literal["hypocentral", "epicentral"] = parameter(
        "magnitudes.MLc.distMode", "hypocentral", "Which distance r, in km, MLc is corrected for."
    )
    calibration: Literal["parametric", "A0"] = parameter(
        "magnitudes.MLc.calibrationType",
        "parametric",
        "parametric is MLc = log A + c7 exp(c8 r) + c6 h + c3 log(r / c5) + c2 (r + c4) + c1 + c0. A0 is a table.",
    )
    mlc_log_a0: str = parameter("magnitudes.MLc.A0.logA0", _USUAL_TABLE, "That table.")
    c0: float = _coefficient("c0", "The station's own term.")
    c1: float = _coefficient("c1", "The constant.")
    c2: float = _coefficient("c2", "The attenuation in each km.", (-1, 1))
    c3: float = _coefficient("c3", "The geometrical spreading.")
    c4: float = _coefficient("c4", "What is added to r for the attenuation.", (-1000, 1000))
    c5: float = _coefficient("c5", "What r is divided by for the spreading.", (0.001, 1000))
    c6: float = _coefficient("c6", "The factor on h, the source's depth below H.")
    c7: float = _coefficient("c7", "The size of the term for short distances.")
    c8: float = _coefficient("c8", "Its decay in each km.", (-100, 0.1))
    h_km: float = parameter("magnitudes.MLc.parametric.H", _USUAL.h_km, "Where h starts.", "km", (-10, 1000))
    mlc_offset: float = _offset("MLc")

    @field_validator("log_a0", "ml_log_a0", "mlc_log_a0")
    @classmethod
    def _is_table(cls, text: str) -> str:
        _pairs(text)
        return text

    def formulas(self) -> dict[str, tuple[Formula, float]]:
        """Return the formula and the offset of each type that has settings."""
        is_hypocentral = self.distance_mode == "hypocentral"
        custom: Formula = LogA0(_pairs(self.mlc_log_a0), is_hypocentral)
        if self.calibration == "parametric":
            coefficients = (getattr(self, f"c{number}") for number in range(9))
            custom = Parametric._make((*coefficients, self.h_km, is_hypocentral))
        return {
            "MLv": (LogA0(_pairs(self.log_a0)), self.mlv_offset),
            "ML": (LogA0(_pairs(self.ml_log_a0)), self.ml_offset),
            "MLc": (custom, self.mlc_offset),
        }
