"""Which events' origins are sent, and why the others are not."""

import logging
import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from scmodules.methods.location.earth import iasp91
from scmodules.methods.location.earth.geodesy import great_circle
from scmodules.methods.location.earth.region import Region
from scmodules.model import Origin, Refusal, RefusedGroup
from scmodules.processors.azloc.event import Event
from scmodules.processors.azloc.origins import DISTANT, readings_text
from scmodules.processors.azloc.sites import Sites
from scmodules.processors.base import RecentByID
from scmodules.processors.catalogue import imported
from scmodules.processors.catalogue.standing import Verdict
from scmodules.processors.time_index import TimeIndex
from scmodules.settings.azloc import LOCAL_ERROR_KM, AzLocModule
from scmodules.times import SECOND, format_time
from scmodules.wording import plural

log = logging.getLogger(__name__)

PICKS_COMPARED = 12
SAME_EVENT_SHARE = 0.6
"""An origin is of the same event if it predicts more than this share of the picks that are compared."""
SAME_PLACE_S, SAME_PLACE_KM = 3.0, 20.0
"""Two networks' origins of one local event differ by about this much, beside our ellipse."""
MORE_STATIONS = 1.5
"""Another locator that hears our picks does no better with them, since it uses neither S nor directions. With this many
times our stations, it has picks that we lack."""
TOO_LITTLE, IMPROBABLE = Refusal("too little evidence"), Refusal("too improbable")
OUTRANKED, LEFT_TO_ANALYST = Refusal("left to a better origin"), Refusal("left to an analyst's origin")
_DISPROOFS = TOO_LITTLE, IMPROBABLE, OUTRANKED
"""These show that an origin of the same picks which was sent should not stand."""


class _Offer(NamedTuple):
    """The last origin that a pick was in."""

    basis: int
    """A hash of its picks and its method. Another search with the same ones is no news."""
    sent: bool


class Publisher:
    """Applies the operator's limits, and withholds an origin that repeats ours or another author's."""

    def __init__(self, settings: AzLocModule, sites: Sites, region: Region | None) -> None:
        self._settings = settings
        self._sites = sites
        self._region = region
        self.other_origins: TimeIndex[Origin] = TimeIndex()
        """The origins of others."""
        self._offers: RecentByID[_Offer] = RecentByID()
        self._refused_ids: RecentByID[Refusal] = RecentByID()
        self.verdicts: RecentByID[Verdict] = RecentByID()
        """These three are by pick."""
        self.count = 0
        self.refusals: Counter[str] = Counter()
        self.refused: list[RefusedGroup] = []

    def offer(self, event: Event) -> list[Origin]:
        """Return its origin, if that is to be sent."""
        origin = event.origin
        readings = readings_text(sorted(event.picks, key=lambda pick: pick.id))
        basis = hash((readings, origin.is_local, event.imported_id and origin.id))
        earlier = [self._offers[pick.id] for pick in event.picks if pick.id in self._offers]
        objection = self._objection(event)
        disproof = objection if objection and (event.rival or objection in _DISPROOFS) else ""
        verdict = Verdict(frozenset(pick.id for pick in event.picks), disproof)
        for name in event.ids:
            self.verdicts[name] = verdict
        if not disproof and any(basis == each.basis and each.sent for each in earlier):
            return []
        # An event that was sent from inside the region must not be left standing there.
        is_outside = self._region and not self._region.contains(origin.latitude, origin.longitude)
        if not objection and is_outside and not any(each.sent for each in earlier):
            objection = Refusal("outside the region")
        if objection:
            self.forget(event.ids if disproof else ())
            self._refuse(event, objection)
            return []
        for pick in event.picks:
            self._offers[pick.id] = _Offer(basis, sent=True)
        self.count += 1
        return [replace(origin, comments=(("evidence", str(event.evidence)), *origin.comments))]

    def forget(self, pick_ids: Iterable[str]) -> None:
        """Let those picks give an origin again, though it repeats one that was sent."""
        for name in pick_ids:
            self._offers.pop(name, None)

    def _refuse(self, event: Event, reason: Refusal) -> None:
        """Note a group that is not sent. One that comes again with more picks, for the same reason, counts once."""
        is_known = any(self._refused_ids.get(pick.id) == reason for pick in event.picks)
        for pick in event.picks:
            self._refused_ids[pick.id] = reason
        if is_known:
            return
        picks = sorted(event.picks, key=lambda pick: pick.time_ns)
        ids = tuple(pick.id for pick in picks)
        stations = len({pick.stream.station_key for pick in picks})
        self.refusals[reason] += 1
        self.refused.append(RefusedGroup(event.first_ns, reason, event.origin.probability or 0.0, stations, ids))
        named = ", ".join(f"{pick.stream.station} {pick.phase or 'P'}" for pick in picks[:PICKS_COMPARED])
        more = ", ..." if len(picks) > PICKS_COMPARED else ""
        log.info(
            "%s: no origin from %s (%s%s): %s",
            format_time(event.first_ns),
            plural(len(picks), "pick"),
            named,
            more,
            reason,
        )

    def _objection(self, event: Event) -> Refusal | None:
        settings = self._settings
        origin = event.origin
        assert origin.provenance and origin.probability is not None
        own = [pick for pick in event.picks if not pick.guided_by]
        stations = len({pick.stream.station_key for pick in own})
        method = origin.provenance.method.removeprefix("scazloc/")
        if event.rival:
            return event.rival
        if event.evidence < settings.least_evidence:
            return TOO_LITTLE
        if stations < settings.least_stations:
            return Refusal("too few stations")
        if stations == 1 and any(pick.score is not None and pick.score < settings.least_lone_score for pick in own):
            return Refusal("one station with weak picks")
        if origin.probability < settings.least_probability:
            return IMPROBABLE
        if settings.method not in ("joint", method):
            return Refusal(
                f"too little for {settings.method}" if origin.is_local else f"too far or deep for {settings.method}"
            )
        if method == DISTANT and not settings.distant:
            return Refusal("distant, and distant.enable is false")
        if not origin.is_local and method != DISTANT and (origin.farthest_km or 0.0) > 1.1 * settings.regional_reach_km:
            return Refusal("beyond regional.maxDistance")
        if (origin.error_km or 0.0) > self._error_limit_km(origin):
            return Refusal("ellipse too large")
        span_ns = origin.time_ns - iasp91.LONGEST_TRAVEL_NS, origin.time_ns + iasp91.LONGEST_TRAVEL_NS
        for other in self.other_origins.between(*span_ns) if settings.stand_back else ():
            if _outranks(other, origin) and self.is_same_event(other, event):
                return LEFT_TO_ANALYST if other.manual else OUTRANKED
        return None

    def _error_limit_km(self, origin: Origin) -> float:
        settings = self._settings
        if not origin.is_local:
            return settings.regional_error_limit_km
        if settings.max_error_km is not None:
            return settings.max_error_km
        return math.inf if origin.is_sure else LOCAL_ERROR_KM

    def is_same_event(self, other: Origin, event: Event) -> bool:
        """Return whether another author's origin shares the event's picks, lies at its place, or predicts its P."""
        ours = event.origin
        ids = {name for pick in event.picks for name in (pick.id, pick.original_id) if name}
        if sum(name in other.arrival_of for name in ids) >= min(2, ours.station_count()):
            return True
        if ours.is_local:
            apart_km, _ = great_circle(other.latitude, other.longitude, ours.latitude, ours.longitude)
            is_near = apart_km < SAME_PLACE_KM + (ours.error_km or 0.0)
            return is_near and abs(other.time_ns - ours.time_ns) < SAME_PLACE_S * SECOND
        p_picks = [pick for pick in event.picks if pick.wave == "P"]
        hits = []
        for pick in p_picks[:: len(p_picks) // PICKS_COMPARED + 1]:
            site = self._sites.of(pick)
            if site:
                distance_km, _ = great_circle(other.latitude, other.longitude, site.latitude, site.longitude)
                travel_s = iasp91.first_arrival_s("P", distance_km, other.depth_km)
                late_s = (pick.time_ns - other.time_ns) / SECOND - travel_s
                hits.append(abs(late_s) < imported.window_s(travel_s))
        return sum(hits) > SAME_EVENT_SHARE * len(hits)


def _outranks(other: Origin, ours: Origin) -> bool:
    """Return whether it is an analyst's or has far more stations. For a far event, a bare hypocentre will do."""
    enough = math.ceil(MORE_STATIONS * ours.station_count())
    return other.manual or other.station_count() >= enough if ours.is_local else other.is_well_supported(enough)
