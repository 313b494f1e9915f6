"""Weigh a hypothesis against the causes that are no new earthquake."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from scmodules.methods.location.earth import sphere
from scmodules.methods.location.earth.geodesy import great_circle
from scmodules.methods.location.search import cells, octree, rivals
from scmodules.methods.location.search.likelihood import explain
from scmodules.methods.location.search.observations import P_FAMILY
from scmodules.model import Array, Refusal
from scmodules.processors.azloc.event import Event
from scmodules.processors.azloc.hypothesis import MEMBER_CHANCE, Hypothesis
from scmodules.processors.azloc.proposal import SHARED_ODDS, SOUND_CONE, Proposer
from scmodules.times import SECOND

FAULT, SOUND = Refusal("a fault at several stations at once"), Refusal("sound")
LATER_PHASE = Refusal("a later phase or the coda of an earlier event")
FAULT_ODDS, SOUND_ODDS = 0.5 * SHARED_ODDS, 0.02 * SHARED_ODDS
"""Beforehand. We take them to be twice and fifty times as rare as an earthquake."""
LATER_PHASE_ODDS, DOUBTFUL_PHASE_ODDS = 200 * SHARED_ODDS, 0.1 * SHARED_ODDS
"""A far event gives several later phases within minutes, and another far event comes once in hours."""
SOUND_STATIONS, LEAST_SOUND_STATIONS = 20, 4
"""Sound is sought among the nearest so many stations, and only if at least the second number have picked."""
LONGEST_CODA_S = 2700.0
"""After a distant P, until P'P' has passed."""
MANTLE_CODA_S = 780.0
"""Until SKS and ScS have passed, which cross a network just as P does. After that, the same place is an aftershock."""
CODA_KM_S, CODA_TAIL_S = 2.8, 60.0
"""A regional event's coda ends that long after waves of that speed."""
DEEP_KM = 70.0
"""A deeper source makes no crustal coda."""
CORE_ECHO_KM = 400.0
"""An event that is picked this far away may be large enough for PcP and ScP."""
FREQUENCY_RISE = 0.35
"""In the natural logarithm. A later phase is hardly ever of a higher frequency than its P."""


class Rival(NamedTuple):
    """Another cause of a hypothesis's picks."""

    name: Refusal
    log_odds: float
    numbers: Array
    """Its picks, by their numbers in the table."""


def rivals_of(hypothesis: Hypothesis, proposer: Proposer, far_events: Sequence[Event], time_ns: int) -> Iterator[Rival]:
    """Yield each rival that could have made the anchor, whose time is `time_ns`."""
    group = hypothesis.group
    if np.count_nonzero(np.abs(group.picks["time_s"]) < rivals.FAULT_SPANS_S[-1]) > 2:
        log_odds, places = rivals.fault(group)
        yield Rival(FAULT, log_odds + math.log(FAULT_ODDS), group.picks["number"][places])
    sound = _sound(hypothesis, proposer)
    if sound:
        yield sound
    for earlier in far_events:
        if _may_follow(hypothesis, earlier, time_ns):
            yield _later_phase(hypothesis, earlier)


def _sound(hypothesis: Hypothesis, proposer: Proposer) -> Rival | None:
    stations = hypothesis.group.stations[:SOUND_STATIONS]
    stations = stations[stations["apart_km"] < SOUND_CONE.slowest_km_s * SOUND_CONE.longest_s]
    if len(stations) < LEAST_SOUND_STATIONS:
        return None
    group = proposer.group(hypothesis.anchor, stations["number"].copy(), cone=SOUND_CONE)
    if np.count_nonzero(group.picks["family"] == P_FAMILY) < LEAST_SOUND_STATIONS:
        return None
    first = cells.air(round(-float(stations[0]["height_km"]), 1))
    found = octree.search(proposer.tables, group, first, give_up_below=0.0)
    if not found:
        return None
    cell, log_odds = octree.likeliest(found[0])
    _, fits, _ = explain(proposer.tables, group, cell)
    numbers = group.picks["number"][fits["belonging"] > MEMBER_CHANCE]
    return Rival(SOUND, log_odds + math.log(SOUND_ODDS), numbers)


def _may_follow(hypothesis: Hypothesis, earlier: Event, time_ns: int) -> bool:
    """Return whether the anchor lies in the earlier event's coda, and is not plainly the P of an aftershock."""
    origin = earlier.origin
    distance_km, _ = great_circle(origin.latitude, origin.longitude, *sphere.place_of(hypothesis.group.frame[0]))
    if time_ns < earlier.first_ns or distance_km > 1.5 * math.hypot(origin.farthest_km or 0.0, origin.depth_km or 0.0):
        return False
    age_s = (time_ns - earlier.first_ns) / SECOND
    in_coda = age_s < MANTLE_CODA_S
    if distance_km < cells.DISTANT_KM and (origin.depth_km or 0.0) < DEEP_KM:
        in_coda = (time_ns - origin.time_ns) / SECOND < distance_km / CODA_KM_S + CODA_TAIL_S
        if distance_km < CORE_ECHO_KM:
            return in_coda
    apart_km, _ = great_circle(origin.latitude, origin.longitude, *sphere.place_of(hypothesis.posterior.unit_vector))
    is_same_place = apart_km < (origin.error_km or 0.0) + 0.1 * distance_km < 0.6 * distance_km
    return in_coda or (age_s < LONGEST_CODA_S and not is_same_place)


def _later_phase(hypothesis: Hypothesis, earlier: Event) -> Rival:
    group = hypothesis.group
    places = hypothesis.p_members
    log_odds = rivals.later_phase(group, places, hypothesis.fits["variance_s2"][places], earlier.unit_vectors)
    log_hz = group.picks["log_hz"][places]
    if np.isfinite(log_hz).any() and math.isfinite(earlier.log_hz):
        log_odds -= 0.5 * (max(np.nanmean(log_hz) - earlier.log_hz, 0.0) / FREQUENCY_RISE) ** 2
    # A doubtful far event may be a near one, and must not pass for the cause of its aftershocks.
    odds = LATER_PHASE_ODDS if earlier.origin.is_sure else DOUBTFUL_PHASE_ODDS
    return Rival(LATER_PHASE, log_odds + math.log(odds), group.picks["number"][places])
