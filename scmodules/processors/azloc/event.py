"""A hypothesis that has been given its picks."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scmodules.methods.location.earth import sphere
from scmodules.model import Array, Origin, Pick, Refusal

CLUSTER_SIGMAS_KM = 3.0, 15.0
"""In a cluster, an event stands for its own error, but for no less than the first. One over the second is left out."""


@dataclass(frozen=True, eq=False)
class Event:
    """An earthquake, or something else that has made several picks."""

    picks: list[Pick]
    origin: Origin
    """The best that the picks give, with its probability. It is sent only if nothing objects."""
    evidence: int
    unit_vectors: Array
    """Some samples of its epicentre, as unit vectors."""
    rival: Refusal | None
    """What it is, if it is likelier something else than a new earthquake."""
    other_picks: frozenset[str]
    """The IDs of the picks that a rival has taken besides."""
    echoes: Mapping[str, float]
    """By ID, the picks that may be second ones of its onsets, with the rate at which it makes such picks."""
    imported_id: str = ""
    """The origin of another agency's whose hypocentre it has. Its picks are then not searched again."""

    @cached_property
    def ids(self) -> frozenset[str]:
        return self.other_picks.union(pick.id for pick in self.picks)

    @cached_property
    def first_ns(self) -> int:
        return min(pick.time_ns for pick in self.picks)

    @cached_property
    def cluster(self) -> tuple[float, ...] | None:
        """Return its unit vector and its error in km, if it is known well enough to show where the next is likely."""
        least_km, most_km = CLUSTER_SIGMAS_KM
        sigma_km = (self.origin.error_km or 0.0) / 2
        if not self.origin.is_sure or sigma_km >= most_km:
            return None
        unit_vector = sphere.frame(self.origin.latitude, self.origin.longitude)[0]
        return *unit_vector.tolist(), max(sigma_km, least_km)

    @cached_property
    def log_hz(self) -> float:
        """Return the mean logarithm of its P picks' frequencies, or NaN."""
        known = [pick.frequency_hz for pick in self.picks if pick.frequency_hz]
        return float(np.log(known).mean()) if known else np.nan
