"""What a channel's counts measure, from the gain and its unit in the inventory."""

import re
from typing import NamedTuple

from scmodules.channels import NAMED, component_of
from scmodules.errors import InputError
from scmodules.model import Epoch

STEEP_DEG = 75.0
_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "µm": 1e-6, "nm": 1e-9}
_UNIT = re.compile(r"(\w?m)(/s(?:ec)?((?:\*\*|\^)?2|²|/s(?:ec)?)?)?")
_QUANTITIES = ("displacement", "velocity", "acceleration")
_DERIVATIVES = {"H": (1,), "P": (1,), "L": (1, 2), "N": (2,), "G": (2,)}
"""By SEED instrument code, those to which such a sensor's response is flat. Only for them is one gain enough."""


class GroundUnit(NamedTuple):
    """A unit of displacement, velocity or acceleration."""

    metres: float
    derivative: int


def ground_unit(text: str) -> GroundUnit | None:
    match = _UNIT.fullmatch(text.lower().replace(" ", "").replace("gal", "cm/s2"))
    return GroundUnit(_METRES[match[1]], bool(match[2]) + bool(match[3])) if match and match[1] in _METRES else None


class Calibration(NamedTuple):
    """A channel's gain in SI units, and the kind of ground motion that it records."""

    counts_per_unit: float
    """Per m, m/s or m/s**2."""
    derivative: int
    """0 for displacement, 1 for velocity, 2 for acceleration."""


class Uncalibrated(InputError):
    """A channel's counts cannot be turned into vertical ground motion."""

    def __init__(self, cause: str, fix: str) -> None:
        super().__init__(cause)
        self.fix = fix


def vertical_calibration(channel: str, epoch: Epoch | None) -> Calibration:
    """Raises Uncalibrated.

    >>> vertical_calibration("HNZ", Epoch(None, gain=-4.0, unit="CM/S**2"))
    Calibration(counts_per_unit=400.0, derivative=2)
    """
    if epoch is None or not epoch.gain:
        raise Uncalibrated("no gain", f"give {channel} its gain and unit in the inventory")
    dip_deg = NAMED.get(component_of(channel), (0.0, 0.0))[1] if epoch.dip_deg is None else epoch.dip_deg
    if abs(dip_deg) < STEEP_DEG and component_of(channel) != "Z":
        raise Uncalibrated("no vertical channel", "set the dips in the inventory, or bind a sensor that has a vertical")
    if not (unit := ground_unit(epoch.unit)):
        fix = f"set the unit of {channel}'s gain to M/S or M/S**2 in the inventory"
        raise Uncalibrated(f"a gain per {epoch.unit!r}, which is no unit of ground motion", fix)
    if unit.derivative not in (expected := _DERIVATIVES.get(channel[1:2], (0, 1, 2))):
        raise Uncalibrated(
            f"a gain per {epoch.unit} on a channel whose code says {_QUANTITIES[expected[0]]}",
            f"give {channel}'s gain per unit of what the sensor measures, or correct its code",
        )
    return Calibration(abs(epoch.gain) / unit.metres, unit.derivative)
