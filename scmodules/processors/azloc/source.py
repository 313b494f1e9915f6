"""A group of picks with the source that explains them, wherever in the Earth it is."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scmodules.methods.location.earth import iasp91, sphere
from scmodules.methods.location.global_search.cells import DISTANT_KM
from scmodules.methods.location.global_search.likelihood import Observations, TrialFit
from scmodules.methods.location.global_search.posterior import Posterior
from scmodules.model import Array, Pick
from scmodules.times import SECOND, to_ns

LONGEST_S_P_S = 250.0
DISTANT_SHARE = 0.3
"""A source that is this likely to be distant is treated as distant."""


@dataclass(frozen=True, eq=False)
class Source:
    """The result of one search of the whole Earth."""

    picks: list[Pick]
    seen: Observations
    """Of those picks, in their order."""
    anchor: int
    posterior: Posterior
    fit: TrialFit
    """Of the posterior's best point."""
    log_odds: float
    """Against the picks' being unrelated. Guided picks add nothing."""
    instant: bool
    """One instant at every station explains them better than any source."""

    @cached_property
    def ids(self) -> frozenset[str]:
        return frozenset(pick.id for pick in self.picks)

    @cached_property
    def first_ns(self) -> int:
        return min(pick.time_ns for pick in self.picks)

    @property
    def time_ns(self) -> int:
        """The origin time."""
        return self.picks[self.anchor].time_ns + to_ns(self.fit.origin_s[0] - self.seen.time_s[self.anchor])

    @property
    def distances_km(self) -> Array:
        return self.fit.prediction.distance_km[0]

    @cached_property
    def guided(self) -> Array:
        return np.array([bool(pick.guided_by) for pick in self.picks])

    @property
    def p_stations(self) -> int:
        """With a P that no origin guided."""
        return int(((self.seen.wave == 0) & ~self.guided).sum())

    @property
    def pairs(self) -> int:
        """The stations that have both P and S."""
        return len(self.picks) - len(set(self.seen.station.tolist()))

    @cached_property
    def nearest_km(self) -> Array:
        """For each of the posterior's samples, the distance to the nearest station."""
        return sphere.RADIUS_KM * np.arccos(np.clip((self.posterior.ups @ self.seen.frames[:, 0].T).max(axis=1), -1, 1))

    @property
    def is_distant(self) -> bool:
        return bool((self.nearest_km > DISTANT_KM).mean() >= DISTANT_SHARE)

    def local_share(self, local_km: float, deepest_km: float) -> float:
        return float(((self.nearest_km <= local_km) & (self.posterior.depths_km <= deepest_km)).mean())

    @cached_property
    def ellipse(self) -> tuple[float, float, float]:
        return self.posterior.ellipse(float(self.distances_km.min()))

    def may_gain(self, picks: Sequence[Pick], ups: Array) -> bool:
        """Whether any of those picks, at those places, could change it."""
        times_ns, is_s = np.array([pick.time_ns for pick in picks]), np.array([pick.wave == "S" for pick in picks])
        lags_s = self.lags_s(times_ns, ups)[0]
        room_s = 10.0 + 0.2 * np.abs(times_ns - self.first_ns) / SECOND
        takes_s = is_s & (lags_s > 0) & (lags_s < LONGEST_S_P_S) & (self.nearest_km.min() < DISTANT_KM)
        return bool(np.where(is_s, takes_s, np.abs(lags_s) < room_s).any())

    def lags_s(self, times_ns: Array, ups: Array) -> tuple[Array, Array]:
        """How long after its P those times are at those places, and how far away the places are."""
        distances_km = sphere.distances_km(ups, self.posterior.up)
        path = int(self.posterior.best.path[0]) % len(iasp91.PHASES)
        return (times_ns - self.time_ns) / SECOND - iasp91.times(path, distances_km, self.posterior.depth_km)[
            0
        ], distances_km
