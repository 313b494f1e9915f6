"""What a channel's counts measure, from the gain and its unit in the inventory."""

import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from scmodules.channels import NAMED, component_of
from scmodules.errors import InputError
from scmodules.model import Array, Epoch, Response

STEEP_DEG = 75.0
"""A channel that dips by less is no vertical, unless it is named as one."""
_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "µm": 1e-6, "nm": 1e-9}
_UNIT = re.compile(r"(\w?m)(/s(?:ec)?((?:\*\*|\^)?2|²|/s(?:ec)?)?)?")
_QUANTITIES = ("displacement", "velocity", "acceleration")
_DERIVATIVES = {"H": (1,), "P": (1,), "L": (1, 2), "N": (2,), "G": (2,)}
"""By SEED instrument code, those to which such a sensor's response is flat. Only for them is one gain enough."""
_UNITS = ("m", "m/s", "m/s**2")
LEAST_GAINS = (100.0, 5000.0, 50.0)
"""By derivative, in counts per SI unit: GNSS in centimetres, and a geophone and an accelerometer on 12 bits."""
LARGEST_GAIN = 1e14
"""The most sensitive borehole instruments have a hundredth of it."""
LARGEST_SPANS = (100.0, 10.0, 100.0)
"""By derivative, in SI units from peak to peak. The strongest shaking on record is 4 m/s and 4 g."""


class GroundUnit(NamedTuple):
    """A unit of displacement, velocity or acceleration."""

    metres: float
    derivative: int


@lru_cache(maxsize=256)
def ground_unit(text: str) -> GroundUnit | None:
    match = _UNIT.fullmatch(text.lower().replace(" ", "").replace("gal", "cm/s2"))
    return GroundUnit(_METRES[match[1]], bool(match[2]) + bool(match[3])) if match and match[1] in _METRES else None


class Calibration(NamedTuple):
    """A channel's gain in SI units, and the kind of ground motion that it records."""

    counts_per_unit: float
    """Per m, m/s or m/s**2."""
    derivative: int
    """0 for displacement, 1 for velocity, 2 for acceleration."""
    response: Response | None = None

    @property
    def is_digitizers(self) -> bool:
        """Return whether the gain is large enough to be in counts.

        A smaller one suits only records in units of the ground.
        """
        return self.counts_per_unit >= LEAST_GAINS[self.derivative]

    def check_response(self) -> None:
        """Raise Uncalibrated if there is none, for a station whose bindings ask for it."""
        if self.response is None:
            raise Uncalibrated("no response, though enableResponses is true", "give it its stages in the inventory")

    def check(self, samples: Array) -> None:
        """Raise Uncalibrated unless those samples can be what the gain is for."""
        known = samples[np.isfinite(samples)]
        if not len(known) or not (span := float(known.max() - known.min())):
            return
        if self.is_digitizers and span < 1:
            raise Uncalibrated(
                "records that span less than one count, so they seem to have had the response removed",
                "give the records as they were recorded, or an inventory with a gain of 1",
            )
        if span / self.counts_per_unit > LARGEST_SPANS[self.derivative] or (
            not self.is_digitizers and np.array_equal(known, np.rint(known))
        ):
            raise Uncalibrated(
                f"a gain of {self.counts_per_unit:g} per {_UNITS[self.derivative]}, which is too small for its records",
                "give it its true gain in the inventory",
            )


class Uncalibrated(InputError):
    """A channel's counts cannot be turned into ground motion."""

    def __init__(self, cause: str, fix: str) -> None:
        super().__init__(cause)
        self.fix = fix


def vertical_calibration(channel: str, epoch: Epoch | None) -> Calibration:
    """Return the calibration of a channel that must be vertical. Raises Uncalibrated."""
    dip_deg = dip_of(channel, epoch)
    if epoch and epoch.gain and abs(dip_deg) < STEEP_DEG and component_of(channel) != "Z":
        raise Uncalibrated("no vertical channel", "set the dips in the inventory, or bind a sensor that has a vertical")
    return calibration_of(channel, epoch)


def dip_of(channel: str, epoch: Epoch | None) -> float:
    """Return the inventory's dip, or else the one that the channel's name implies."""
    return NAMED.get(component_of(channel), (0.0, 0.0))[1] if epoch is None or epoch.dip_deg is None else epoch.dip_deg


def calibration_of(channel: str, epoch: Epoch | None) -> Calibration:
    """Return a channel's calibration. Raises Uncalibrated.

    >>> calibration_of("HNZ", Epoch(None, gain=-4.0, unit="CM/S**2"))
    Calibration(counts_per_unit=400.0, derivative=2, response=None)
    """
    if epoch is None or not epoch.gain:
        raise Uncalibrated("no gain", f"give {channel} its gain and unit in the inventory")
    if epoch.gain_fault:
        raise Uncalibrated(epoch.gain_fault, f"correct {channel}'s response in the inventory")
    unit = ground_unit(epoch.unit)
    if not unit:
        fix = f"set the unit of {channel}'s gain to M/S or M/S**2 in the inventory"
        raise Uncalibrated(f"a gain per {epoch.unit!r}, which is no unit of ground motion", fix)
    expected = _DERIVATIVES.get(channel[1:2], (0, 1, 2))
    if unit.derivative not in expected and not _is_restated(epoch.ground_response, unit.derivative, expected):
        raise Uncalibrated(
            f"a gain per {epoch.unit} on a channel whose code says {_QUANTITIES[expected[0]]}",
            f"give {channel}'s gain per unit of what the sensor measures, or correct its code",
        )
    calibration = Calibration(abs(epoch.gain) / unit.metres, unit.derivative, epoch.ground_response)
    if calibration.counts_per_unit > LARGEST_GAIN:
        raise Uncalibrated(
            f"a gain of {epoch.gain:g} per {epoch.unit}, which is too large for any sensor",
            f"correct {channel}'s gain or its unit in the inventory",
        )
    return calibration


def _is_restated(response: Response | None, derivative: int, expected: tuple[int, ...]) -> bool:
    """Return whether the response is a seismometer's, given for displacement. It then has a third zero at 0."""
    return response is not None and derivative == 0 and 1 in expected and response.zeros.count(0) >= 3
