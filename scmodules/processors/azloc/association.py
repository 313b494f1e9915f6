"""Group picks into events, the best supported first.

Each P is tried as an event's first arrival. The picks that the coincidence rule allows beside it vote over trial
sources around its station; with an S, the origin time is known and the trials shrink to a ring. The P with the best
vote has its source fitted and takes its picks, and the rest vote again without them.
"""

import heapq
from dataclasses import dataclass, field

import numpy as np

from scmodules.methods.location import locators
from scmodules.methods.location.global_search.likelihood import Observations
from scmodules.methods.location.hypocentre import EarthModel, Readings, Solution, descend, misfit
from scmodules.model import Array
from scmodules.processors.azloc.pick_table import MapCentre, PickTable
from scmodules.settings.azloc import AzLocModule
from scmodules.times import SECOND, to_ns

CHANCE_S = 8.0
"""A time counts for the log of this over its sigma: roughly, against the odds of an unrelated pick being there."""
MOST_SIGMAS = 3.2
VOTERS = 60
"""The nearest picks that vote. The fit gathers the rest."""
SAME_EVENT_S = 3.0
SAME_EVENT_KM = 25.0

_RING = np.arange(36) * np.pi / 18
_RADII = 0.62 ** np.arange(9, -1, -1)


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

    def events(self, before_ns: int) -> list[Association]:
        """Those whose first P is before that time."""
        table = self._table
        seeds = np.flatnonzero((table.wave == 0) & ~self._prompted).tolist()
        queue = [(-vote[0], seed) for seed in seeds if self._is_first(seed) and (vote := self._vote(seed))]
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
        return [event for event in events if table.time_ns[event.members].min() < before_ns]

    def _window(self, seed: int, before_ns: int, after_ns: int) -> Array:
        times_ns = self._table.time_ns
        first, last = np.searchsorted(times_ns, (times_ns[seed] - before_ns, times_ns[seed] + after_ns))
        return first + np.flatnonzero(self._free[first:last])

    def _is_first(self, seed: int) -> bool:
        """Few P picks precede it closely enough to be of its event. Later ones vote only if they are left over."""
        table = self._table
        earlier = self._window(seed, self._reach_ns // 4, 0)
        earlier = earlier[table.wave[earlier] == 0]
        apart_km = np.linalg.norm(table.anchors[earlier, 0] - table.anchors[seed, 0], axis=1)
        lead_km = (table.time_ns[seed] - table.time_ns[earlier]) / SECOND * self._earth.model.top.vp_km_s
        return int(((lead_km <= apart_km) & (apart_km < self._settings.max_distance_km / 2)).sum()) < 3

    def _neighbours(self, seed: int) -> tuple[Array, MapCentre, Readings]:
        """The free picks that could share an event with the seed: |t_n - t_m| <= distance / the slowest velocity."""
        which = self._window(seed, self._reach_ns, self._reach_ns)
        centre, readings = self._table.readings(seed, which)
        apart_km, top = np.hypot(readings.east_km, readings.north_km), self._earth.model.top
        limit_s = 1.1 * apart_km / top.vp_km_s + 0.5
        possible = (readings.time_s > -limit_s) & ((readings.wave == 1) | (readings.time_s < limit_s))
        possible &= apart_km <= 2 * self._settings.max_distance_km
        return which[possible], centre, readings.take(possible)

    def _vote(self, seed: int) -> tuple[float, Array] | None:
        """The best trial source, and its score."""
        which, _, readings = self._neighbours(seed)
        if (
            2 * len(which) + 3 * (readings.wave.sum() + np.isfinite(readings.backazimuth_sigma).sum())
            < self._settings.least_evidence
        ):
            return None
        own = int(np.searchsorted(which, seed))
        height_km, earth = readings.height_km[own], self._earth
        its_s = np.flatnonzero(
            (readings.station == readings.station[own]) & (readings.wave == 1) & (readings.time_s > 0)
        )
        named = [i for i in its_s.tolist() if self._table.picks[which[i]].comment("pPick") in ("", self._own_id(seed))]
        rings = [locators.range_km(earth, readings.time_s[i], height_km) for i in named[:2]]
        trials = [_circle(*ring, _RING, 0.06) for ring in rings if ring[0] <= self._settings.max_distance_km]
        if not trials or len(which) > 2:
            trials += [
                _circle(share * self._settings.max_distance_km, earth.depth_km, _RING[::3], 0.2) for share in _RADII
            ]
        east_km, north_km, depth_km, cell_km = np.hstack(trials)[:, :, None]
        if len(which) > VOTERS:
            nearness = np.hypot(readings.east_km, readings.north_km) + 3 * np.abs(readings.time_s)
            readings = readings.take(np.argsort(nearness, kind="stable")[:VOTERS])
        origin_s = -earth.model.times(np.array(0), np.hypot(east_km, north_km), depth_km, height_km)[0]
        east, north = east_km - readings.east_km, north_km - readings.north_km
        distance_km = np.sqrt(east * east + north * north)
        travel_s, slope, _ = earth.model.times(readings.wave, distance_km, depth_km, readings.height_km)
        # A trial stands for its whole cell, which matters less the nearer a station is to the seed's.
        blur_km = (
            np.minimum(cell_km, 0.3 * np.hypot(readings.east_km, readings.north_km)) + 0.4 * cell_km * readings.wave
        )
        variance = (
            readings.time_sigma_s**2
            + earth.site_sigma_s(readings.wave, earth.site_errors_s(readings)) ** 2
            + (earth.model_error * travel_s) ** 2
            + (blur_km * slope) ** 2
        )
        gains = _gain(readings.time_s - origin_s - travel_s, variance)
        agreement = (east * np.sin(readings.backazimuth) + north * np.cos(readings.backazimuth)) / (distance_km + 1e-9)
        gains += (gains > 0) * np.isfinite(readings.backazimuth_sigma) * np.maximum(4 * agreement - 2.5, -0.5)
        gains *= distance_km <= self._settings.max_distance_km
        slots = 2 * readings.station + readings.wave
        order = np.argsort(slots, kind="stable")
        scores = np.maximum.reduceat(gains[:, order], np.flatnonzero(np.diff(slots[order], prepend=-1)), axis=1).sum(
            axis=1
        )
        best = int(scores.argmax())
        return float(scores[best]), np.array(
            [column[best, 0] for column in (east_km, north_km, depth_km, origin_s, cell_km)]
        )

    def _own_id(self, seed: int) -> str:
        pick = self._table.picks[seed]
        return pick.comment("originalPick") or pick.id

    def _grow(self, seed: int, trial: Array, events: list[Association]) -> Association | None:
        """Fit a source and gather its picks, by turns, ever more strictly."""
        which, centre, readings = self._neighbours(seed)
        earth, source, blur_s = self._earth, trial[:4], trial[4] / self._earth.model.top.vp_km_s
        chosen = np.empty(0, int)
        for blur in (1.2 * blur_s, blur_s / 2, 0.0):
            before, chosen = chosen, self._fitting(readings, source, blur)
            if evidence(readings.take(chosen), self._prompted[which[chosen]]) < self._settings.least_evidence:
                return None
            if not np.array_equal(before, chosen):
                free_depth = bool(earth.depth_sigma_km) and len(chosen) >= 8
                source = descend(readings.take(chosen), earth, source[None], free_depth, settled_km=0.3)[0][0]
        own = readings.take(chosen)
        turn = misfit(own, earth, source[None]).scaled[0, len(chosen) : -1]
        own = own._replace(backazimuth_sigma=np.where(np.abs(turn) > MOST_SIGMAS, np.inf, own.backazimuth_sigma))
        points = evidence(own, self._prompted[which[chosen]])
        if points < self._settings.least_evidence or not (
            solution := locators.joint(own, self._true_earth, source[:2])
        ):
            return None
        # A second pick of the same onset, or an S picked as P, must not found an event of its own.
        was_free = self._free[which]
        self._free[which[chosen]] = False
        for wave in (0, 1):
            found = misfit(readings._replace(wave=np.full(len(which), wave)), earth, solution.source[None])
            near = np.abs(found.time_s[0]) < 2 * found.time_sigma_s[0]
            self._free[
                which[near & (found.distance_km[0] < 1.5 * self._settings.max_distance_km) & (readings.wave <= wave)]
            ] = False
        event = Association(
            which[chosen].tolist(),
            centre,
            solution,
            points,
            np.array([1.0, *solution.source[:2]]) @ self._table.anchors[seed],
            which[was_free & ~self._free[which]].tolist(),
        )
        if other := next((other for other in events if self._same(event, other)), None):
            other.absorbed.extend(event.absorbed)
        return None if other else event

    def _fitting(self, readings: Readings, source: Array, blur_s: float) -> Array:
        """For each station and wave, the pick that suits the source best, if any does."""
        found = misfit(readings, self._earth, source[None])
        variance = found.time_sigma_s[0] ** 2 + (blur_s * (1 + 0.7 * readings.wave)) ** 2
        squares = found.time_s[0] ** 2 / variance
        near = np.flatnonzero((squares < MOST_SIGMAS**2) & (found.distance_km[0] <= self._settings.max_distance_km))
        near = near[np.argsort((squares - np.isfinite(readings.backazimuth_sigma))[near], kind="stable")]
        return np.sort(near[np.unique((2 * readings.station + readings.wave)[near], return_index=True)[1]])

    def _same(self, event: Association, other: Association) -> bool:
        """The event is made of what a better one at that time, and at that place or those stations, left over."""
        apart_s = (event.map.time_ns - other.map.time_ns) / SECOND + event.solution.source[3] - other.solution.source[3]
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
    own = readings.take(~prompted)
    paired = len(set(own.station[own.wave == 0].tolist()) & set(own.station[own.wave == 1].tolist()))
    return 2 * len(own.wave) + 3 * paired + 3 * int(np.isfinite(own.backazimuth_sigma).sum())


def _gain(residual_s: Array, variance: Array) -> Array:
    return np.maximum(0.5 * (np.log(CHANCE_S**2 / (2 * np.pi * variance)) - residual_s * residual_s / variance), 0.0)


def _circle(radius_km: float, depth_km: float, angles: Array, blur: float) -> Array:
    """Trial sources as four rows: east, north, depth, and the size of each one's cell."""
    ones = np.ones(len(angles))
    cell_km = blur * radius_km + 0.1 * abs(depth_km)
    return np.array([radius_km * np.sin(angles), radius_km * np.cos(angles), depth_km * ones, cell_km * ones])
