"""Which origins are sent, and why the others are not."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from scmodules.methods.location.earth import iasp91
from scmodules.methods.location.earth.geodesy import great_circle
from scmodules.methods.location.earth.region import Region
from scmodules.model import Origin, Pick, Refusal
from scmodules.processors.azloc.origin_id import readings_text
from scmodules.processors.azloc.sites import Sites
from scmodules.processors.base import RecentByID
from scmodules.processors.time_index import TimeIndex
from scmodules.settings.azloc import AzLocModule
from scmodules.times import SECOND

PICKS_COMPARED = 12


class _Claim(NamedTuple):
    """The origin that a pick belongs to."""

    basis: int
    """A hash of its picks and its kind of solution. Another search with the same ones is no news."""
    evidence: int
    sent: bool


class Publisher:
    """Applies the operator's limits, and withholds an origin that repeats ours or another author's."""

    def __init__(self, settings: AzLocModule, sites: Sites, reach_ns: int, region: Region | None) -> None:
        self._settings, self._sites, self._reach_ns, self._region = settings, sites, reach_ns, region
        self.other_origins: TimeIndex[Origin] = TimeIndex()
        """The origins of others."""
        self.local: TimeIndex[Origin] = TimeIndex()
        """Our own local ones."""
        self._claims: RecentByID[_Claim] = RecentByID()
        """By pick."""
        self._offered: set[str] = set()
        self.count = 0
        self.refusals: Counter[str] = Counter()

    def begin_round(self) -> None:
        """Within one round, no pick is in two origins."""
        self._offered = set()

    def offer(self, origin: Origin, picks: Sequence[Pick], evidence: int, local: bool) -> list[Origin]:
        """It, if it is to be sent."""
        ids = {pick.id for pick in picks}
        earlier = [self._claims[name] for name in ids if name in self._claims]
        readings = readings_text(sorted(picks, key=lambda pick: pick.id))
        basis = hash((readings, round(origin.depth_km or 0.0, 2) if local else None))
        # Nothing new, or a fragment of what was sent already.
        if not ids.isdisjoint(self._offered) or any(basis == e.basis or evidence < e.evidence for e in earlier):
            return []
        if objection := self._objection(origin, picks, evidence, local):
            self.refusals[objection] += 1
            return []
        self._offered |= ids
        # An event that was sent from inside the region must not be left standing there.
        inside = self._region is None or self._region.contains(origin.latitude, origin.longitude)
        claim = _Claim(basis, evidence, inside or any(each.sent for each in earlier))
        for name in ids:
            self._claims[name] = claim
        if local:
            self.local.put(origin.id, origin.time_ns, origin)
        if not claim.sent:
            self.refusals["outside the region"] += 1
            return []
        self.count += 1
        return [replace(origin, comments=(("evidence", str(evidence)), *origin.comments))]

    def _objection(self, origin: Origin, picks: Sequence[Pick], evidence: int, local: bool) -> Refusal | None:
        settings, stations = self._settings, len({pick.stream.station_key for pick in picks})
        if evidence < settings.least_evidence:
            return Refusal("too little evidence")
        if stations < settings.least_stations:
            return Refusal("too few stations")
        if stations == 1 and any(pick.score is not None and pick.score < settings.least_lone_score for pick in picks):
            return Refusal("one station with weak picks")
        if not (origin.error_km or 0.0) <= (settings.max_error_km if local else settings.regional_error_limit_km):
            return Refusal("ellipse too large")
        reach_ns = self._reach_ns if local else iasp91.LONGEST_TRAVEL_NS
        span_ns = origin.time_ns - reach_ns, origin.time_ns + reach_ns
        other_origins = self.other_origins.between(*span_ns) if settings.stand_back else []
        if any(_is_better(other, origin, picks) for other in other_origins):
            return Refusal("left to a better origin")
        if local:
            return None
        # A far source's place and time are too loose to compare, so the other origin is tried on our picks.
        if any(
            other.is_well_supported(origin.station_count()) and self._predicts(other, picks) for other in other_origins
        ):
            return Refusal("left to a better origin")
        ids = {pick.id for pick in picks}
        own = (each for each in self.local.between(*span_ns) if ids.isdisjoint(each.arrival_of))
        if any(_coincide(each, origin) or (each.station_count() >= 3 and self._predicts(each, picks)) for each in own):
            return Refusal("the far stations of a local event")
        return None

    def _predicts(self, origin: Origin, picks: Sequence[Pick]) -> bool:
        """Whether most of the P picks are where that origin puts its own."""
        p_picks = [pick for pick in picks if pick.wave == "P"]
        hits = []
        for pick in p_picks[:: len(p_picks) // PICKS_COMPARED + 1]:
            if site := self._sites.of(pick):
                distance_km, _ = great_circle(origin.latitude, origin.longitude, site.latitude, site.longitude)
                travel_s = iasp91.first_arrival_s("P", distance_km, origin.depth_km)
                late_s = (pick.time_ns - origin.time_ns) / SECOND - travel_s
                hits.append(abs(late_s) < min(1.5 + 0.04 * travel_s, 10.0))
        return bool(hits) and sum(hits) > 0.6 * len(hits)


def _coincide(local: Origin, far: Origin) -> bool:
    apart_km, _ = great_circle(local.latitude, local.longitude, far.latitude, far.longitude)
    reach_km = 20 + (local.error_km or 0.0) + min(far.error_km or 0.0, 100.0)
    return apart_km < reach_km and abs(local.time_ns - far.time_ns) < 5 * SECOND


def _is_better(other: Origin, ours: Origin, picks: Sequence[Pick]) -> bool:
    if not (other.manual or other.station_count() >= ours.station_count()):
        return False
    ids = {name for pick in picks for name in (pick.id, pick.original_id) if name}
    if sum(name in other.arrival_of for name in ids) >= min(2, ours.station_count()):
        return True
    apart_km, _ = great_circle(other.latitude, other.longitude, ours.latitude, ours.longitude)
    return abs(other.time_ns - ours.time_ns) < 3 * SECOND and apart_km < 20 + (ours.error_km or 0.0)
