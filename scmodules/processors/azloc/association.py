"""Group picks into events, the best supported first.

Each P is tried as an event's first arrival. The picks that the coincidence rule allows beside it vote over trial
sources around its station; with an S, the origin time is known and the trials shrink to a ring. The P with the best
vote has its source fitted and takes its picks, and the rest vote again without them.
"""

import heapq
from dataclasses import dataclass, field

import numpy as np

from scmodules.methods.location import coincidence, locators, voting
from scmodules.methods.location.global_search.likelihood import Observations
from scmodules.methods.location.hypocentre import Solution, descend
from scmodules.methods.location.misfit import misfit
from scmodules.methods.location.readings import BACKAZIMUTH_SIGMA, HEIGHT, EarthModel, Readings
from scmodules.model import Array
from scmodules.processors.azloc.pick_table import MapCentre, PickTable
from scmodules.settings.azloc import AzLocModule
from scmodules.times import SECOND, to_ns

VOTERS = 60
"""The nearest picks that vote. The fit gathers the rest."""
SAME_EVENT_S = 3.0
SAME_EVENT_KM = 25.0


@dataclass(frozen=True)
class Association:
    """The picks of one local event, with the source that was fitted to them."""

    members: list[int]
    """Picks of the table, in the order of the solution's readings."""
    map: MapCentre
    solution: Solution
    evidence: int
    position_km: Array
    """From the earth's centre."""
    absorbed: list[int] = field(default_factory=list)
    """All the picks that it has taken: its members, their twins, and what it left over."""


class Associator:
    """Groups one window of picks into local events."""

    def __init__(self, table: PickTable, earth: EarthModel, settings: AzLocModule) -> None:
        """The table's picks are in time order."""
        self._table, self._settings, self._true_earth = table, settings, earth
        # Gathering is stricter than fitting, since in a swarm room costs picks.
        self._earth = earth.at_typical_sites()
        self._free = np.ones(len(table.picks), bool)
        self._prompted = table.guided
        self._reach_ns = to_ns(reach_s(earth, settings))
        self._firsts, self._lasts = (
            np.searchsorted(table.time_ns, table.time_ns + e).tolist() for e in (-self._reach_ns, self._reach_ns)
        )
        self._compiled = self._earth.for_compiled(table.columns[:, HEIGHT])
        self._votes: dict[int, tuple[int, tuple[float, Array] | None]] = {}
        """By seed: how many picks voted when it was last asked, and their answer."""
        self._points = 2 + 3 * (table.wave + np.isfinite(table.columns[:, BACKAZIMUTH_SIGMA]))
        """The most evidence that each pick can add."""

    def events(self, before_ns: int) -> list[Association]:
        """Those whose first P is before that time."""
        table = self._table
        seeds, earlier = np.flatnonzero((table.wave == 0) & ~self._prompted).tolist(), self._count_earlier()
        # One with P picks before it votes only if it is left over.
        queue = [(-vote[0], seed) for seed in seeds if earlier[seed] < 3 and (vote := self._vote(seed))]
        queue += [(0.0, seed) for seed in set(seeds) - {seed for _, seed in queue}]
        heapq.heapify(queue)
        events: list[Association] = []
        while queue:
            _, seed = heapq.heappop(queue)
            if not self._free[seed] or not (vote := self._vote(seed)):
                continue
            if queue and vote[0] < -queue[0][0] - 1e-9:  # others have taken some of its picks
                heapq.heappush(queue, (-vote[0], seed))
            elif event := self._grow(seed, vote[1], events):
                events.append(event)
        return [event for event in events if table.time_ns[event.members[0]] < before_ns]

    def _count_earlier(self) -> list[int]:
        table, counts = self._table, np.zeros(len(self._free), np.int64)
        limits = self._reach_ns // 4, float(self._earth.model.top.vp_km_s), self._settings.max_distance_km / 2
        coincidence.count_earlier(table.anchors, table.columns, table.time_ns, *limits, counts)
        return counts.tolist()

    def _neighbours(self, seed: int) -> Array:
        """The free picks that could share an event with the seed."""
        table, limits = self._table, (float(self._earth.model.top.vp_km_s), 2.0 * self._settings.max_distance_km)
        span = self._firsts[seed], self._lasts[seed]
        return coincidence.neighbours(
            table.anchors, table.columns, table.corrected_ns, self._free, seed, *span, *limits
        )

    def _vote(self, seed: int) -> tuple[float, Array] | None:
        """The best score, and its trial source with the size of its cell."""
        which = self._neighbours(seed)
        if seed not in self._votes or self._votes[seed][0] != len(which):  # picks are only ever taken
            enough = self._points[which].sum() >= self._settings.least_evidence
            self._votes[seed] = len(which), self._count_votes(seed, which) if enough else None
        return self._votes[seed][1]

    def _count_votes(self, seed: int, which: Array) -> tuple[float, Array]:
        table, top, slots = self._table, self._earth.model.top, self._table.slots[which]
        its_s = (
            i
            for i in which[slots == self._table.slots[seed] + 1].tolist()
            if table.picks[i].p_pick_id in ("", self._own_id(seed))
        )
        delays_s = [int(table.corrected_ns[i] - table.corrected_ns[seed]) / SECOND for i in its_s]
        if len(which) > VOTERS:
            readings = table.readings(seed, which)[1]
            nearest = np.argsort(
                np.hypot(readings.east_km, readings.north_km) + 3 * np.abs(readings.time_s), kind="stable"
            )
            which, slots = which[nearest[:VOTERS]], slots[nearest[:VOTERS]]
        readings, best = table.readings(seed, which[slots.argsort(kind="stable")])[1], np.empty(5)
        score = voting.vote(
            readings.matrix, *self._compiled, 1 / top.vs_km_s - 1 / top.vp_km_s, float(self._settings.max_distance_km),
            table.columns[seed, HEIGHT], np.array([each for each in delays_s if each > 0][:2], np.float64), best,
        )  # fmt: skip
        return score, best

    def _own_id(self, seed: int) -> str:
        pick = self._table.picks[seed]
        return pick.original_id or pick.id

    def _grow(self, seed: int, trial: Array, events: list[Association]) -> Association | None:
        """Fit a source and gather its picks, by turns, ever more strictly."""
        centre, readings = self._table.readings(seed, which := self._neighbours(seed))
        earth, source, blur_s = self._earth, trial[:4], trial[4] / self._earth.model.top.vp_km_s
        chosen = np.empty(0, int)
        for blur in (1.2 * blur_s, blur_s / 2, 0.0):
            before = chosen.tolist()
            chosen = voting.fitting(
                readings.matrix, *self._compiled, source, blur, float(self._settings.max_distance_km)
            )
            if not len(chosen) or chosen.tolist() != before:
                own = readings.take(chosen)
                if evidence(own, self._prompted[which[chosen]]) < self._settings.least_evidence:
                    return None
                free_depth = bool(earth.depth_sigma_km) and len(chosen) >= 8
                source = descend(own, earth, source[None], free_depth, settled_km=0.3)[0][0]
        own.backazimuth_sigma[np.abs(misfit(own, earth, source).scaled[len(chosen) : -1]) > voting.MOST_SIGMAS] = np.inf
        points = evidence(own, self._prompted[which[chosen]])
        if points < self._settings.least_evidence or not (
            solution := locators.joint(own, self._true_earth, source[:2])
        ):
            return None
        # A second pick of the same onset, or an S picked as P, must not found an event of its own.
        was_free = self._free[which]
        self._free[which[chosen]] = False
        for wave in (0, 1):
            found = misfit(readings.changed(wave=wave), earth, solution.source)
            near = (found.time_s**2 < 4 * found.variance) & (found.distance_km < 1.5 * self._settings.max_distance_km)
            self._free[which[near & (readings.wave <= wave)]] = False
        event = Association(
            which[chosen].tolist(),
            centre,
            solution,
            points,
            np.array([1.0, *solution.source[:2]]) @ self._table.anchors[seed],
            which[was_free & ~self._free[which]].tolist(),
        )
        recent = (other for other in events if abs(other.map.time_ns - centre.time_ns) < 4 * self._reach_ns)
        if other := next((other for other in recent if self._same(event, other)), None):
            other.absorbed.extend(event.absorbed)
        return None if other else event

    def _same(self, event: Association, other: Association) -> bool:
        """The event is made of what a better one at that time, and at that place or those stations, left over."""
        apart_s = (event.map.time_ns - other.map.time_ns) / SECOND + float(
            event.solution.source[3] - other.solution.source[3]
        )
        if abs(apart_s) > SAME_EVENT_S:
            return False
        if len(np.intersect1d(event.solution.readings.station, other.solution.readings.station)) > 1:
            return True
        apart_km = float(np.linalg.norm(event.position_km - other.position_km))
        return apart_km < SAME_EVENT_KM + min(
            event.solution.ellipse()[0] + other.solution.ellipse()[0], 2 * SAME_EVENT_KM
        )


def reach_s(earth: EarthModel, settings: AzLocModule) -> float:
    """The longest time between two picks of one event."""
    return settings.max_distance_km / earth.model.top.vs_km_s + 2.0


def evidence(readings: Readings | Observations, prompted: Array) -> int:
    """As `publish.minEvidence` counts it. Picks that an origin guided are no evidence for one."""
    own = readings.take(~prompted) if np.count_nonzero(prompted) else readings
    slots = set(zip(own.station.tolist(), own.wave.tolist()))
    paired = len(slots) - len({station for station, _ in slots})
    return 2 * len(own.wave) + 3 * paired + 3 * int(np.count_nonzero(np.isfinite(own.backazimuth_sigma)))
