"""One sensor's direction residuals, and what they say of its orientation."""

import logging
from typing import Any

import numpy as np

from scmodules.methods.polarization import orientation
from scmodules.methods.polarization.orientation import Orientation
from scmodules.model import Origin, Pick, StreamID
from scmodules.processors.polar.directions import MeasuredDirection
from scmodules.settings.polar import PolarStation

log = logging.getLogger(__name__)

MOST_RESIDUALS = 200
WIDEST_GAP_DEG = 220.0
NEAREST_KM = 3.0
"""An origin with a wider gap, or nearer than this, is too uncertain in direction to learn from."""
LEAST_QUALITY = 0.1
_CAUSES = {
    "turned": "misoriented",
    "reversed": "reversed: the vertical, or both horizontals, have the wrong sign",
    "mirrored": "mirrored: one horizontal has the wrong sign, or the two are swapped",
}


def shows_direction(origin: Origin, distance_km: float) -> bool:
    """Return whether it is placed well enough to give the true direction at that distance."""
    return (origin.gap_deg or 0.0) <= WIDEST_GAP_DEG and distance_km >= max(NEAREST_KM, 3 * (origin.error_km or 0.0))


def is_reference(origin: Origin, pick_ids: tuple[str, ...], distance_km: float, settings: PolarStation) -> bool:
    """Return whether the origin is a fair yardstick for the direction that those picks carry."""
    stations = origin.station_count()
    rests_on_it = any(origin.arrival_of[name].backazimuth_used for name in pick_ids if name in origin.arrival_of)
    return (
        (stations >= settings.least_stations or (origin.manual and not stations))
        and shows_direction(origin, distance_km)
        and (not rests_on_it or 0 < settings.outvoting_stations <= stations)
    )


class OrientationEstimator:
    """Collects one sensor's back-azimuth residuals, and estimates its bias from them."""

    def __init__(self, sensor: StreamID, state: dict[str, Any] | None = None, learns: bool = True) -> None:
        self._sensor = sensor
        self._learns = learns
        self._mounting = state["mounting"] if state else ""
        self._residuals: dict[int, tuple[float, float, float]] = {}
        """The true and the measured back-azimuth and its error, by the second of the pick."""
        for second, *angles in state["residuals"] if state else ():
            true_deg, measured_deg, sigma_deg = map(float, angles)
            if not np.isfinite(angles).all():
                raise ValueError("an angle is not a number")
            self._residuals[int(second)] = true_deg, measured_deg, sigma_deg
        self._estimate = self._estimated()

    def state(self) -> dict[str, Any] | None:
        residuals = [[second, *angles] for second, angles in sorted(self._residuals.items())]
        return {"mounting": self._mounting, "residuals": residuals} if residuals else None

    def learn(self, pick: Pick, measured: MeasuredDirection, true_deg: float) -> None:
        """Learn from one event. A later origin of the same event replaces the earlier one's residual."""
        second = pick.time_ns // 10**9
        if not self._learns or measured.found.quality < LEAST_QUALITY:
            return
        if measured.mounting != self._mounting:
            if second < max(self._residuals, default=second):
                return  # from an epoch that is over
            self._mounting = measured.mounting
            self._residuals = {}
        self._residuals[second] = (
            round(true_deg, 1),
            round(measured.found.backazimuth_deg, 1),
            round(measured.sigma_deg, 1),
        )
        if len(self._residuals) > MOST_RESIDUALS:
            del self._residuals[min(self._residuals)]
        before = self._estimate
        self._estimate = self._estimated()
        if self._estimate and self._estimate.fault and (not before or before.fault != self._estimate.fault):
            log.warning("%s", self.summary_line())

    def _estimated(self) -> Orientation | None:
        return orientation.estimate(*np.array(list(self._residuals.values())).reshape(-1, 3).T)

    def correction(self, measured: MeasuredDirection) -> Orientation | None:
        known = self._estimate
        return known if known and known.significant and measured.mounting == self._mounting else None

    def summary_line(self) -> str:
        known = self._estimate
        if not known:
            return ""
        caution = ", all from one side, so the ground may be the cause" if known.spread_deg < 20 and known.fault else ""
        reading = (
            f"are mirrored about {known.bias_deg / 2 % 180:.0f}" if known.mirrored else f"read {known.bias_deg:+.0f}"
        )
        cause = _CAUSES[known.fault] if known.fault else "orientation is sound"
        return (
            f"{self._sensor}: {cause}; back-azimuths {reading} "
            f"+/- {known.interval_deg:.0f} degrees (95%, {known.events} events{caution})"
        )
