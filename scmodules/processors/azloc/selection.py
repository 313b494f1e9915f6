"""Give each pick to the likeliest of the hypotheses that want it. This is the one owner of the picks."""

import heapq
import math
from collections.abc import Iterable
from itertools import islice

import numpy as np

from scmodules.methods.location.readings import EarthModel
from scmodules.methods.location.search.observations import P_FAMILY
from scmodules.methods.location.search.octree import log_sum
from scmodules.model import Array
from scmodules.phases import Ray
from scmodules.processors.azloc import challenge
from scmodules.processors.azloc.event import Event
from scmodules.processors.azloc.hypothesis import Hypothesis, evidence, log_odds_of
from scmodules.processors.azloc.location import Locator
from scmodules.processors.azloc.pick_table import PickTable
from scmodules.processors.azloc.proposal import Proposer
from scmodules.processors.time_index import TimeIndex
from scmodules.settings.azloc import AzLocModule
from scmodules.times import NEVER, SECOND, to_ns

LEAST_LOG_ODDS = -1.0
"""A group with lower odds is not even reported as refused."""
PLAIN_LOG_ODDS = 12.0
"""From the other P picks of a hypothesis with these odds, a search would only find it again."""
CLUSTER_MEMORY_NS = 3600 * SECOND
CLUSTER_EVENTS, CLUSTER_STATIONS = 30, 3
"""The latest so many events from that many stations show where the next is likely."""
ECHO_SHARE = 0.1
"""The share of onsets that are picked twice, or whose S is picked as P."""
RIVAL_TAIL_S = 12.0
"""Thunder or a fault goes on making picks at a station for this long."""
EVENT_SAMPLES = 40
"""So many samples of an event's epicentre are kept, to test later picks against its other phases."""


class Selection:
    """One pass through a table's P picks, in time order."""

    def __init__(
        self,
        name: str,
        settings: AzLocModule,
        earth: EarthModel,
        table: PickTable,
        events: TimeIndex[Event],
        now_s: float,
    ) -> None:
        """`events` are those that stand already. The new ones are added to them."""
        self._settings = settings
        self._earth = earth
        self._table = table
        self._events = events
        self._proposer = Proposer(table, earth, settings, now_s)
        self._locator = Locator(name, settings, earth, table, self._proposer)
        self._may_seed = (table.rows["family"] == P_FAMILY) & ~table.guided
        self._least_log_odds = min(log_odds_of(max(settings.least_probability, 0.01)), 0.0)
        self._clusters = np.empty((0, 4))
        self._clusters_of: tuple[int, int] | None = None
        for event in events.between(table.start_ns - to_ns(challenge.LONGEST_CODA_S), NEVER):
            self._take_picks(event)

    def select(self, seeds: Iterable[int]) -> tuple[list[Event], list[Event]]:
        """Return the new events; and the groups that were too unlikely to be given their picks."""
        waiting = sorted(seeds)
        proposed: list[Hypothesis] = []
        unlikely: list[Hypothesis] = []
        passed: set[int] = set()
        events = []
        while waiting or proposed:
            best = _best_around(min(proposed, key=lambda each: each.anchor), proposed) if proposed else None
            if best is None or (waiting and waiting[0] <= best.last):
                seed = heapq.heappop(waiting)
                if any(seed in each.numbers and each.log_odds > PLAIN_LOG_ODDS for each in proposed):
                    passed.add(seed)
                elif found := self._propose(seed):
                    (proposed if found.log_odds >= self._least_log_odds else unlikely).append(found)
                    passed.add(seed)
                continue
            events.append(self._accept(best))
            usable = self._proposer.usable
            beaten = [each for each in proposed if not usable[list(each.numbers)].all()]
            proposed = [each for each in proposed if each not in beaten]
            for seed in passed.intersection(number for each in beaten for number in each.numbers):
                passed.remove(seed)
                heapq.heappush(waiting, seed)
        return events, self._left_over(unlikely)

    def _propose(self, seed: int) -> Hypothesis | None:
        if not (self._proposer.usable[seed] and self._may_seed[seed]):
            return None
        least_log_odds = min(LEAST_LOG_ODDS, self._least_log_odds)
        return self._proposer.propose(seed, self._clusters_before(self._table.picks[seed].time_ns), least_log_odds)

    def _clusters_before(self, time_ns: int) -> Array:
        """Return where the recent events lie, as a `Posterior` takes them. Each is there once, whatever was sent."""
        recent = self._events.between(time_ns - CLUSTER_MEMORY_NS, time_ns)
        key = (id(recent[0]), id(recent[-1])) if recent else (0, 0)
        if key != self._clusters_of:
            wide_enough = (event for event in reversed(recent) if event.origin.station_count() >= CLUSTER_STATIONS)
            rows = [event.cluster for event in islice(wide_enough, CLUSTER_EVENTS) if event.cluster]
            self._clusters = np.array(rows[::-1]).reshape(-1, 4)
            self._clusters_of = key
        return self._clusters

    def _accept(self, hypothesis: Hypothesis) -> Event:
        time_ns = self._table.picks[hypothesis.anchor].time_ns
        recent = self._events.between(time_ns - to_ns(challenge.LONGEST_CODA_S), time_ns)
        far = [each for each in recent if not each.origin.is_local and (each.origin.probability or 0.0) > 0]
        rivals = list(challenge.rivals_of(hypothesis, self._proposer, far, time_ns))
        best = max(rivals, key=lambda rival: rival.log_odds, default=None)
        if best and best.log_odds < hypothesis.log_odds:
            best = None
        event = self._event(hypothesis, [rival.log_odds for rival in rivals], best)
        self._events.put(event.picks[0].id, event.first_ns, event)
        self._take_picks(event)
        return event

    def _event(self, hypothesis: Hypothesis, rival_log_odds: list[float], rival: challenge.Rival | None) -> Event:
        reality = math.exp(hypothesis.log_odds - log_sum(np.array([0.0, hypothesis.log_odds, *rival_log_odds])))
        origin, picks = self._locator.locate(hypothesis, reality)
        return Event(
            picks=picks,
            origin=origin,
            evidence=evidence(hypothesis.group.picks[hypothesis.members]),
            unit_vectors=hypothesis.posterior.unit_vectors[
                :: len(hypothesis.posterior.unit_vectors) // EVENT_SAMPLES
            ].copy(),
            rival=rival.name if rival else None,
            other_picks=self._after(rival.numbers) if rival else frozenset(),
            echoes={} if rival else self._echoes(hypothesis),
        )

    def _after(self, numbers: Array) -> frozenset[str]:
        """Return the IDs of those picks, of their S, and of the picks that follow each at its station."""
        rows = self._table.rows
        taken = np.isin(rows["partner"], numbers)
        for pick in rows[numbers]:
            lag_s = rows["time_s"] - pick["time_s"]
            taken |= (rows["station"] == pick["station"]) & (lag_s >= 0) & (lag_s < RIVAL_TAIL_S)
        return frozenset(self._table.picks[number].id for number in np.flatnonzero(taken & self._proposer.usable))

    def _echoes(self, hypothesis: Hypothesis) -> dict[str, float]:
        """Return the picks that are not the source's own, but lie where its P or S does."""
        group = hypothesis.group
        fits = hypothesis.fits
        distances_km = hypothesis.paths["distance_km"][group.picks["station"]]
        is_other = distances_km <= 1.5 * distances_km[hypothesis.members].max()
        is_other[hypothesis.members] = False
        picks = group.picks[is_other]
        fits = fits[is_other]
        distances_km = distances_km[is_other]
        heights_km = group.stations["height_km"][picks["station"]]
        s_travel_s = self._earth.model.times(Ray.S, distances_km, hypothesis.posterior.depth_km, heights_km)[0]
        s_lags_s = picks["time_s"] - hypothesis.origin_s - s_travel_s
        s_variances = (1.5 * self._earth.site_error_s * group.conditions[0]["error_scale"]) ** 2 + picks["variance_s2"]
        s_variances += (self._earth.model_error * s_travel_s) ** 2
        at_s = np.abs(s_lags_s) < 3 * np.sqrt(s_variances)
        at_own = (fits["ray"] >= 0) & (fits["residual_s"] ** 2 < 9 * fits["blurred_s2"])
        variances = np.where(at_own, fits["blurred_s2"], s_variances)
        return {
            self._table.picks[picks[place]["number"]].id: ECHO_SHARE / math.sqrt(math.tau * variances[place])
            for place in np.flatnonzero(at_s | at_own).tolist()
        }

    def _take_picks(self, event: Event) -> None:
        numbers = self._table.numbers
        self._proposer.usable[[numbers[name] for name in event.ids if name in numbers]] = False
        for name, rate_per_s in event.echoes.items():
            if name in numbers:
                self._table.rows["rate_per_s"][numbers[name]] += rate_per_s
                self._may_seed[numbers[name]] = False

    def _left_over(self, unlikely: list[Hypothesis]) -> list[Event]:
        """Return the likeliest of those groups that have lost no pick, and share none."""
        free = self._proposer.usable.copy()
        groups = []
        for each in sorted(unlikely, key=lambda each: -each.log_odds):
            numbers = list(each.numbers)
            if free[numbers].all() and evidence(each.group.picks[each.members]) >= self._settings.least_evidence:
                free[numbers] = False
                groups.append(self._event(each, [], None))
        return groups


def _best_around(hypothesis: Hypothesis, proposed: list[Hypothesis]) -> Hypothesis:
    """Go from a hypothesis to the best that wants any of its picks, and so on, until one has no better."""
    while True:
        best = max((each for each in proposed if not each.numbers.isdisjoint(hypothesis.numbers)), key=_log_odds)
        if best.log_odds <= hypothesis.log_odds:
            return hypothesis
        hypothesis = best


def _log_odds(hypothesis: Hypothesis) -> float:
    return hypothesis.log_odds
