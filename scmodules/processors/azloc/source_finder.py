"""From one P pick, find the group that it belongs to and their source, at any distance.

The picks of the nearest stations are searched first, and then, while the group reaches the edge of those, a sample of
stations from ever farther around.
"""

import math
from dataclasses import replace

import numpy as np

from scmodules.methods.location.earth import iasp91, sphere
from scmodules.methods.location.global_search import silence
from scmodules.methods.location.global_search.cells import CRUSTAL_KM, Cells
from scmodules.methods.location.global_search.likelihood import LocalVolume, TrialFit, evaluate
from scmodules.methods.location.global_search.posterior import Posterior, quantile
from scmodules.methods.location.global_search.source_search import FinalCells, search
from scmodules.methods.location.global_search.trials import MEMBER_GAIN
from scmodules.model import Array
from scmodules.processors.azloc.pick_table import PickTable
from scmodules.processors.azloc.sites import Stations
from scmodules.processors.azloc.source import LONGEST_S_P_S, Source
from scmodules.times import NEVER, SECOND, to_ns

LOG_EVENT_RATE = math.log(1 / 600)
"""Of events a second. It sets how much coincidence it takes to accept one."""
INSTANT_SHARE = 0.02
"""Faults that strike every station at once, against events."""
LEAST_STATIONS = 3
NEIGHBOURS = 8
MOST_PICKS = 64
"""In one search."""
MOST_SEARCHES = 5
SAME_EVENT_SHARE = 0.6
"""Of a source's picks, those that another must have to be the same event."""
PICK_DELAY_S = 20.0
"""Live, a station is silent only once its P is this long overdue."""
CLASSES_KM = (30, 100, 300, 1000, 3000, 12_000)
"""The silence of stations is weighed once for each class of distance between these."""
RANGE_STEP = 1.15
"""A source's range may end where the next station that fits is this much farther away."""
FEW_PICKS = 16
"""With more, the times alone tell the classes apart."""


class SourceFinder:
    """Searches for sources among one window of picks."""

    def __init__(self, table: PickTable, stations: Stations, volume: LocalVolume, now_ns: int) -> None:
        """The table's picks are in time order."""
        self._table, self._stations, self._volume, self._now_ns = table, stations, volume, now_ns
        self._seen = table.observations
        self._ups = self._seen.frames[:, 0]
        self._in_inventory = np.array([stations.numbers.get(key, -1) for key in table.station_keys])[table.station]
        """The number of each pick's station among the `stations`, or -1."""
        self._slowest_km_s = min(volume.earth.model.top.vp_km_s, 5.5)
        self.free = np.ones(len(table.picks), bool)
        """The picks that no event has taken."""
        self.reserved = np.zeros(len(table.picks), bool)
        """Those of local events that S supports. A source must be plain without them before it may have them."""

    def _in_reach(self, anchor: int, which: Array) -> tuple[Array, Array]:
        """Whether each of those picks is near enough in time to that P, and how far from it it is."""
        seen = self._seen
        apart_km, lag_s = (
            sphere.distances_km(self._ups[which], self._ups[anchor]),
            seen.time_s[which] - seen.time_s[anchor],
        )
        limit_s = np.minimum(apart_km, CRUSTAL_KM[1]) / self._slowest_km_s + 2.0
        if len(far := np.flatnonzero(apart_km > CRUSTAL_KM[1])):
            limit_s[far] = np.maximum(limit_s[far], iasp91.times(0, apart_km[far], 0.0)[0] + 10.0)
        is_p = seen.wave[which] == 0
        inside = np.where(is_p, np.abs(lag_s) < limit_s, (lag_s > -limit_s) & (lag_s < 1.8 * limit_s + LONGEST_S_P_S))
        return inside & (~is_p | (seen.station[which] != seen.station[anchor]) | (which == anchor)), apart_km

    def _cone(self, anchor: int) -> tuple[Array, Array]:
        """The free picks that one source could share with that P, and their distances from it: the nearest first."""
        seen, which = self._seen, np.flatnonzero(self.free & ~self.reserved)
        (inside, apart_km), is_p = self._in_reach(anchor, which), seen.wave[which] == 0
        # An S that names its P goes where that P goes.
        p_of = self._table.p_of[which]
        inside &= (p_of < 0) | _among(p_of, which[inside & is_p], len(self.free))
        inside &= (apart_km < 2 * self._volume.local_km) | _among(
            seen.station[which], seen.station[which[inside & is_p]], len(self.free)
        )
        order = np.flatnonzero(inside)[np.lexsort((seen.station[which[inside]], apart_km[inside]))]
        return which[order], apart_km[order]

    def has_neighbouring_picks(self, seed: int) -> bool:
        """Whether enough of the nearest stations that pick at all have a P that could go with this one."""
        seen, firsts = self._seen, self._table.station_firsts
        nearest = seen.station[firsts[np.argsort(-(self._ups[firsts] @ self._ups[seed]))[: NEIGHBOURS + 1]]]
        which = np.flatnonzero(
            self.free & ~self.reserved & (seen.wave == 0) & _among(seen.station, nearest, len(self.free))
        )
        return len(set(seen.station[which[self._in_reach(seed, which)[0]]].tolist())) >= LEAST_STATIONS

    def find(
        self,
        seed: int,
        least_log_odds: float = -math.inf,
        keep_seed: bool = False,
        least_stations: int = LEAST_STATIONS,
    ) -> Source | None:
        """None if too few stations have a P near it in time, or if those odds are out of reach."""
        best: Source | None = None
        anchor, reach_km, tried = seed, 0.0, set()
        for _ in range(MOST_SEARCHES):
            candidates, apart_km = self._cone(anchor)
            chosen = self._choose(candidates, apart_km, reach_km)
            p_stations = len(set(self._seen.station[chosen[self._seen.wave[chosen] == 0]].tolist()))
            if p_stations < least_stations or (key := (anchor, chosen.tobytes())) in tried:
                break
            tried.add(key)
            if not (found := self._search(anchor, chosen, candidates, least_log_odds if best is None else -math.inf)):
                break
            source, members = found
            if best is not None and keep_seed and seed not in members and not _supersedes(source, best):
                break
            if best is not None and source.log_odds < best.log_odds + 1 and len(source.picks) <= len(best.picks):
                break
            best, own_p = source, members[source.seen.wave == 0]
            if len(own_p) < LEAST_STATIONS:
                break
            explained = _among(own_p, chosen, len(self.free)).sum() / p_stations
            if len(chosen) < len(candidates) and explained > 0.3:
                reach_km = max(reach_km, 3 * float(sphere.distances_km(self._ups[members], self._ups[anchor]).max()))
            # A stray pick as the anchor bends the source to itself, and leaves much unexplained.
            if explained < 0.8 or abs(source.fit.residual_s[0, source.anchor]) > 2 * _sigma_s(source, source.anchor):
                others = np.sort(own_p[own_p != anchor])
                anchor = int(others[len(others) // 2])
        return best

    def _choose(self, candidates: Array, apart_km: Array, reach_km: float) -> Array:
        """The picks of the nearest stations, or of an even sample of those within reach, in the order for a search."""
        within = max(int(np.searchsorted(apart_km, reach_km)), MOST_PICKS)
        stations = self._seen.station[candidates]
        ranks = np.append(0, (stations[1:] != stations[:-1]).cumsum())
        kept = ranks <= ranks[:within][-1]
        if within > MOST_PICKS:
            share = MOST_PICKS / within
            kept &= np.floor(ranks * share) > np.floor((ranks - 1) * share)
        return self._by_slot(candidates[kept])

    def _by_slot(self, which: Array) -> Array:
        return which[np.lexsort((which, self._table.slots[which]))]

    def _members(self, which: Array, gain: Array) -> Array:
        """For each station and wave, the place of the pick that gains most, if it is likelier the source's than not."""
        good = (gain > MEMBER_GAIN).nonzero()[0]
        good = good[(-gain[good]).argsort(kind="stable")[::-1]]
        best = dict(zip(self._table.slots[which[good]].tolist(), good.tolist()))
        return np.array([best[slot] for slot in sorted(best)], int)

    def _search(
        self, anchor: int, chosen: Array, candidates: Array, least_log_odds: float
    ) -> tuple[Source, Array] | None:
        seen, place = self._seen.take(chosen), int(np.flatnonzero(chosen == anchor)[0])
        if (leaves := search(seen, place, self._volume, least_log_odds - LOG_EVENT_RATE)) is None:
            return None
        evidence = _log_sum(leaves.cells.log_prior + leaves.log_likelihood)
        everything = self._by_slot(candidates)
        posterior = Posterior.of(self._with_silence(leaves, anchor, chosen, everything))
        fit = self._evaluate(everything, anchor, posterior.best)
        fitting = self._members(everything, fit.gain[0])
        if not (self._seen.wave[everything[fitting]] == 0).any():
            return None
        own, quiet = self._within_range(anchor, everything, fitting, fit, posterior)
        members = everything[own]
        evidence -= fit.gain[0, fitting[_among(everything[fitting], chosen, len(self.free))]].sum()
        log_odds = evidence + fit.gain[0, own[~self._table.guided[members]]].sum() + quiet + LOG_EVENT_RATE
        instant_log_odds, simultaneous = self._instant(anchor, everything)
        if instant := instant_log_odds > log_odds:
            log_odds, members = instant_log_odds, simultaneous
        members = self._by_slot(np.union1d(members, [anchor]))
        picks, place = [self._table.picks[i] for i in members.tolist()], int(np.flatnonzero(members == anchor)[0])
        fit = self._evaluate(members, anchor, posterior.best)
        return Source(picks, self._seen.take(members), place, posterior, fit, log_odds, instant), members

    def _within_range(
        self, anchor: int, everything: Array, fitting: Array, fit: TrialFit, posterior: Posterior
    ) -> tuple[Array, float]:
        """Of the picks that fit, those out to where silent stations outweigh them; and what that silence costs."""
        distances_km, is_p = fit.prediction.distance_km[0, fitting], self._seen.wave[everything[fitting]] == 0
        edges_km = np.unique(distances_km[is_p])
        last = np.flatnonzero(np.append(edges_km[1:] > RANGE_STEP * edges_km[:-1], True))[-4:]
        anchor_km = fit.prediction.distance_km[0, everything == anchor][0]
        trials = []
        for edge_km in np.unique(np.maximum(edges_km[last], anchor_km)):
            inside = distances_km <= np.where(is_p, 1.0001, RANGE_STEP) * edge_km
            own_p = everything[fitting[inside & is_p]]
            quiet = self._silence(anchor, posterior.up, posterior.depth_km, fit.origin_s[0], own_p, own_p)
            trials.append((fit.gain[0, fitting[inside]].sum() + quiet, fitting[inside], quiet))
        return max(trials, key=lambda trial: trial[0])[1:]

    def _evaluate(self, which: Array, anchor: int, cells: Cells) -> TrialFit:
        return evaluate(self._seen.take(which), int(np.flatnonzero(which == anchor)[0]), cells, self._volume)

    def _with_silence(self, leaves: FinalCells, anchor: int, chosen: Array, everything: Array) -> FinalCells:
        """With each cell's prior weighed by the stations, and the S picks, that its source would leave silent."""
        cells, (classes, likeliest) = leaves.cells, leaves.by_path_length(np.array(CLASSES_KM, float), 12.0)
        if len(likeliest) < 2 or leaves.temper * FEW_PICKS < 10:
            return leaves
        bests, unsearched = cells.take(likeliest), everything[~_among(everything, chosen, len(self.free))]
        fit, ups = self._evaluate(chosen, anchor, bests), sphere.along(leaves.centre, *bests.centre[:, :2].T)
        weights = np.full(len(CLASSES_KM) + 1, -np.inf)
        for trial, name in enumerate(classes[likeliest].tolist()):
            own = chosen[self._members(chosen, fit.gain[trial])]
            own_p, own_s = own[self._seen.wave[own] == 0], own[self._seen.wave[own] == 1]
            where = ups[trial], bests.centre[trial, 2], fit.origin_s[trial]
            weights[name] = self._silence(anchor, *where, own_p, np.concatenate((own_p, unsearched)))
            if CLASSES_KM[min(name, len(CLASSES_KM) - 1)] <= CRUSTAL_KM[1]:
                weights[name] += self._lack_of_s(own_p, own_s, CLASSES_KM[name])
        weights = np.fmax(weights - weights.max(), -8.0)
        return replace(leaves, cells=cells._replace(log_prior=cells.log_prior + weights[classes]))

    def _lack_of_s(self, p_picks: Array, s_picks: Array, farthest_km: float) -> float:
        """The log chance that only those S were found where scpolar has had time to look, at any rate of success."""
        table = self._table
        looked = table.polarized[p_picks] & (table.time_ns[p_picks] < self._now_ns - to_ns(40 + farthest_km / 7))
        found = int(_among(table.station[p_picks[looked]], table.station[s_picks], len(self.free)).sum())
        count = int(looked.sum())
        return -math.log((count + 1) * math.comb(count, found))

    def _silence(
        self, anchor: int, up: Array, depth_km: float, origin_s: float, picked: Array, excused: Array
    ) -> float:
        """`picked` and `excused` are picks. The stations of the latter do not count as silent."""
        stations, table = self._stations, self._table
        silent, distances_km = np.ones(len(stations.ups), bool), sphere.distances_km(stations.ups, up)
        numbers = self._in_inventory[excused]
        silent[numbers[numbers >= 0]] = False
        if self._now_ns < NEVER:
            now_s = self._seen.time_s[anchor] + (self._now_ns - table.picks[anchor].time_ns) / SECOND
            silent &= origin_s + iasp91.times(0, distances_km, depth_km)[0] + PICK_DELAY_S < now_s
        picked_km = np.hypot(sphere.distances_km(self._ups[picked], up), depth_km)
        return silence.log_chance(picked_km, np.hypot(distances_km[silent], depth_km), stations.heard[silent])

    def _instant(self, anchor: int, everything: Array) -> tuple[float, Array]:
        """The log odds that the picks near the anchor's time are of one instant, and those picks."""
        which = everything[self._seen.wave[everything] == 0]
        seen = self._seen.take(which)
        variance, lag_s = seen.time_sigma_s**2 + 0.01**2, seen.time_s - self._seen.time_s[anchor]
        lag_s -= quantile(lag_s[lag_s * lag_s <= 9 * (variance + self._seen.time_sigma_s[anchor] ** 2)], 0.5)
        gain = np.log1p(
            np.exp(-np.minimum(lag_s * lag_s / variance, 99) / 2) / np.sqrt(math.tau * variance) / seen.rate_per_s
        )
        own = self._members(which, gain)
        if len(own) < LEAST_STATIONS:
            return -math.inf, own
        # Over a small enough array any wave is simultaneous.
        crossing_s = sphere.distances_km(self._ups[which[own]], self._ups[anchor]).max() / 6.0
        if crossing_s < 8 * np.median(seen.time_sigma_s[own]):
            return -math.inf, own
        log_odds = gain[own].sum() + 0.5 * math.log(math.tau / (1 / variance[own]).sum())
        log_odds += self._silence(anchor, -self._ups[anchor], 0.0, -1e6, which[own], which[own])
        return log_odds + LOG_EVENT_RATE + math.log(INSTANT_SHARE), which[own]


def reach_ns(stations: Stations) -> int:
    """The longest time between two picks of one source."""
    return to_ns(min(stations.width_km / 8, 800.0) + LONGEST_S_P_S)


def _among(numbers: Array, others: Array, limit: int) -> Array:
    """`np.isin`, at a tenth of its cost, for numbers below that limit."""
    (marked := np.zeros(limit, bool))[others] = True
    return marked[numbers]


def _supersedes(source: Source, other: Source) -> bool:
    """It has most of the other's picks, and more. So it is the same event, less a stray pick that bent the other."""
    return len(source.picks) > len(other.picks) and len(source.ids & other.ids) > SAME_EVENT_SHARE * len(other.picks)


def _sigma_s(source: Source, member: int) -> float:
    return math.sqrt(source.fit.prediction.variance[0, member])


def _log_sum(logs: Array) -> float:
    return float(logs.max() + np.log(np.exp(logs - logs.max()).sum()))
