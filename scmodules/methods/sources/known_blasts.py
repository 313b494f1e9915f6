"""What a network's reviewed catalogue says of its quarries: where they are, when they fire, and how that looks."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scmodules.methods.fingerprints import encoding, fingerprint
from scmodules.methods.fingerprints.fingerprint import Fingerprint
from scmodules.methods.location.earth.geodesy import great_circle
from scmodules.model import Array
from scmodules.times import DAY

SAME_PLACE_KM, FARTHEST_KM = 3.0, 10.0
"""An epicentre is at a quarry within the first, or within its own error up to the second."""
UNUSUAL_HOUR_SHARE = 0.15
"""The share of future blasts that is expected at any hour of the day, however regular the known ones are."""
FEW_BLASTS = 5.0
"""The hours of the known blasts are blended with so many that are spread evenly over the day."""


class KnownBlast(NamedTuple):
    """One reviewed blast."""

    time_ns: int
    latitude: float | None
    longitude: float | None
    fingerprints: Mapping[str, str]
    """By station, as NET.STA."""


@dataclass(frozen=True)
class KnownBlasts:
    """Each factor is on the odds of an explosion, and was counted on the catalogue's blasts and earthquakes."""

    blasts: tuple[KnownBlast, ...] = field(default=(), repr=False)
    least_likeness: float = 1.0
    repeat_odds: float = 1.0
    near_odds: float = 1.0
    elsewhere_odds: float = 1.0

    @cached_property
    def _shapes(self) -> dict[str, Array]:
        by_station = defaultdict(list)
        for blast in self.blasts:
            for station, text in blast.fingerprints.items():
                by_station[station].append(encoding.decode(text))
        return {station: fingerprint.shapes(own) for station, own in by_station.items()}

    def likeness(self, station: str, taken: Fingerprint | None) -> float:
        """Return how like a record is to the most alike of the known blasts at that station."""
        if taken is None or station not in self._shapes:
            return 0.0
        return float(fingerprint.likeness(fingerprint.shapes([taken]), self._shapes[station]).max())

    def is_repeat(self, station: str, taken: Fingerprint | None) -> bool:
        return self.likeness(station, taken) > self.least_likeness

    def is_near(self, latitude: float, longitude: float, error_km: float = 0.0) -> bool:
        reach_km = min(max(error_km, SAME_PLACE_KM), FARTHEST_KM)
        placed = ((each.latitude, each.longitude) for each in self.blasts)
        return any(
            great_circle(latitude, longitude, north, east)[0] <= reach_km
            for north, east in placed
            if north is not None and east is not None
        )

    def place_odds(self, latitude: float, longitude: float, error_km: float) -> float:
        return self.near_odds if self.is_near(latitude, longitude, error_km) else self.elsewhere_odds

    @cached_property
    def _hour_odds(self) -> Array:
        """Return the odds of a blast in each hour.

        Earthquakes keep no hours, so the odds are the blasts' share of an hour over a twenty-fourth.
        """
        counts = np.bincount([_hour(each.time_ns) for each in self.blasts], minlength=24).astype(float)
        spread = 0.5 * counts + 0.25 * (np.roll(counts, 1) + np.roll(counts, -1))  # which also covers summer time
        by_hour = 24 * (spread + FEW_BLASTS / 24) / (counts.sum() + FEW_BLASTS)
        return UNUSUAL_HOUR_SHARE + (1 - UNUSUAL_HOUR_SHARE) * by_hour

    def hour_odds(self, time_ns: int) -> float:
        return float(self._hour_odds[_hour(time_ns)]) if self.blasts else 1.0


def _hour(time_ns: int) -> int:
    return 24 * (time_ns % DAY) // DAY
