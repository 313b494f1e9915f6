"""What the directions measured at a sensor, against the true ones, say of how it stands."""

import math
from typing import NamedTuple

import numpy as np

from scmodules.methods.location.earth.geodesy import wrapped
from scmodules.model import Array

LEAST_EVENTS = 6
"""With fewer, no orientation is estimated."""
WIDEST_DEG = 30.0
"""A confidence interval wider than this, either way, says nothing."""
TURNED_DEG = 20.0
"""A smaller bias is as likely the ground's doing as the sensor's."""


class Orientation(NamedTuple):
    """The bias of a sensor's back-azimuths."""

    bias_deg: float
    """Measured less true. For a mirrored sensor, measured plus true."""
    interval_deg: float
    """Half the width of the 95% confidence interval."""
    events: int
    spread_deg: float
    """The circular standard deviation of the true directions."""
    mirrored: bool

    @property
    def significant(self) -> bool:
        return self.mirrored or abs(self.bias_deg) > self.interval_deg

    @property
    def fault(self) -> str | None:
        if self.mirrored:
            return "mirrored"
        if 180 - abs(self.bias_deg) < TURNED_DEG:
            return "reversed"
        return "turned" if abs(self.bias_deg) > max(TURNED_DEG, 1.5 * self.interval_deg) else None

    def corrected(self, backazimuth_deg: float) -> float:
        return (self.bias_deg - backazimuth_deg if self.mirrored else backazimuth_deg - self.bias_deg) % 360


def estimate(true_deg: Array, measured_deg: Array, sigma_deg: Array) -> Orientation | None:
    """Return the orientation, or None until there are enough events and they agree."""
    if len(true_deg) < LEAST_EVENTS:
        return None
    weights = 1 / np.maximum(sigma_deg, 10.0) ** 2
    resultant = min(abs(np.exp(1j * np.radians(true_deg)).mean()), 1.0)
    spread_deg = min(math.degrees(math.sqrt(-2 * math.log(max(resultant, 1e-9)))), 180.0)
    turn = _centre(measured_deg - true_deg, weights)
    mirror = _centre(measured_deg + true_deg, weights)
    # With all events in one direction, a mirror looks like a turn.
    mirrored = spread_deg > 20 and mirror[1] < turn[1] / 2
    bias_deg, interval_deg = mirror if mirrored else turn
    return (
        Orientation(bias_deg, interval_deg, len(true_deg), spread_deg, mirrored) if interval_deg < WIDEST_DEG else None
    )


def _centre(angles_deg: Array, weights: Array) -> tuple[float, float]:
    """Return the circular mean with outliers weighted down, and its 95% interval by the sandwich formula."""
    centre = float(np.angle(weights @ np.exp(1j * np.radians(angles_deg))))
    for _ in range(5):
        misses = np.radians(angles_deg) - centre
        kept = weights * np.exp(np.cos(misses) - 1)
        centre += math.atan2(kept @ np.sin(misses), kept @ np.cos(misses))
    slope = kept @ (np.cos(misses) - np.sin(misses) ** 2)
    events = kept.sum() ** 2 / (kept @ kept)
    if slope <= 0 or events < 3:
        return 0.0, 180.0
    # The second term stands for Student's t, and the floor for what agreement among a few events cannot rule out.
    scatter = math.sqrt(np.square(kept * np.sin(misses)).sum() * events / (events - 1)) / slope
    interval_deg = (1.96 + 3 / (events - 1)) * math.hypot(math.degrees(scatter), 3 / math.sqrt(events))
    return wrapped(math.degrees(centre)), interval_deg
