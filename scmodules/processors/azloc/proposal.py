"""From one P pick, find the source that best explains the picks around it, at any distance. This changes nothing."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scmodules.methods.location.readings import SEA_KM, EarthModel
from scmodules.methods.location.search import amplitudes, cells, observations, octree, rivals
from scmodules.methods.location.search.likelihood import S_RANGE_KM, explain
from scmodules.methods.location.search.observations import (
    CONDITIONS,
    KINDS,
    LONGEST_P_S,
    LONGEST_S_P_S,
    S_FAMILY,
    Group,
)
from scmodules.methods.location.search.posterior import Posterior
from scmodules.methods.location.search.residuals import DEGREES_OF_FREEDOM
from scmodules.model import Array
from scmodules.processors.azloc.hypothesis import Explanation, Hypothesis, evidence
from scmodules.processors.azloc.pick_table import PickTable
from scmodules.processors.azloc.sites import frame_of
from scmodules.settings.azloc import AzLocModule

SHARED_ODDS = 0.05
"""The odds beforehand that a P pick is the nearest of an event that other stations pick too. It is a round figure,
with which the probabilities hold: see docs/accuracy.md."""
PAIR_ODDS, LONE_ODDS = 34.0, 11.0
"""The factor on those odds where an S was picked for that P, and a further one where no other station has picked.
They were set to keep the events of Ridgecrest and Mesetas, and to join few records of unrelated earthquakes."""
FIRST_STATIONS, MOST_STATIONS, UNHEARD_STATIONS = 12, 24, 4
"""In a first search, in a later one, and the stations with no pick of late that each has besides."""
FIRST_EVIDENCE = 10
"""The default of `publish.minEvidence`. A higher one may need more stations than a first search has."""
MOST_SEARCHES = 3
"""The full searches from one P. Each later one has more stations, or other errors."""
REACH_GROWTH = 2.0
"""A later search samples this many times as many stations as lie within the range that has been found."""
FIRST_ROUNDS, FIRST_S_P_S = 7, 30.0
"""A first search only shows whether a source may be there, so it is short. Among many stations it needs no late S."""
SEARCH_SCATTER = 3.0
"""By how much the log odds of one source may differ between two searches."""
PULSE_MARGIN = 30.0
"""By how much the log odds of a far source may grow while its cells are split."""
WIDE_KM, ERROR_GROWTH = 40.0, 0.75
"""Among stations this far apart, the model's errors are as the settings say. Among nearer ones they fall with this
power of the distance, to a few milliseconds in a mine."""
ERROR_FREEDOM, ERROR_SCATTER = 6, 0.7
"""That rule counts as much as so many residuals, and holds within this much in the natural logarithm."""
LEAST_ERROR_SCALE, MOST_ERROR_SCALE = 0.02, 2.0
"""The second is for a search. With the tails, twice the settings' errors hold picks that are 0.3 s off."""
ROUGHER = 4.0, 8.0, 16.0
"""Steps of `ERROR_SCATTER`, on the usual scale."""
CRUSTAL_KM_S = 5.5
"""No P crosses a network more slowly than this or the model's top layer."""


class Cone(NamedTuple):
    """Which picks one source can share with an anchor."""

    slowest_km_s: float
    longest_s: float
    """These two limit P's way from one station to another."""
    longest_s_p_s: float


SOUND_CONE = Cone(0.3, 100.0, 30.0)


class Proposer:
    """Searches among the usable picks of one table."""

    def __init__(self, table: PickTable, earth: EarthModel, settings: AzLocModule, now_s: float = math.inf) -> None:
        """Live, `now_s` is the time of the latest picks."""
        self._table = table
        self._earth = earth
        self._settings = settings
        self._now_s = now_s
        self.tables = earth.model.tables(table.stations["height_km"])
        self.usable = np.ones(len(table.picks), bool)
        self.cone = Cone(min(earth.model.top.vp_km_s, CRUSTAL_KM_S), LONGEST_P_S, LONGEST_S_P_S)
        self._orders: dict[int, Array] = {}

    def propose(self, seed: int, earlier: Array, least_log_odds: float) -> Hypothesis | None:
        """Return None if those odds, or `publish.minEvidence`, are out of reach. `earlier` is as for a `Posterior`."""
        last: Explanation | None = self._screen(seed, least_log_odds)
        best = None
        searched = reached = 0
        while last and last.log_odds >= least_log_odds and searched < MOST_SEARCHES:
            # A stray pick as the anchor bends the source to itself, so the next search has another.
            anchor = last.anchor if best or len(last.p_members) < 3 else self._nearest_p(last, without=seed)
            working = int(last.group.stations["heard"].sum())
            out_to = max(min(round(REACH_GROWTH * self._stations_in_range(last)), working), MOST_STATIONS)
            scale = _error_scale(last)
            change = abs(math.log(scale / last.group.conditions[0]["error_scale"]))
            if best and out_to < 1.5 * reached and change < ERROR_SCATTER:
                break
            last = self.search(self.group(anchor, self.stations_around(anchor, MOST_STATIONS, out_to), scale), earlier)
            last = self._unless_near(last, earlier)
            searched += 1
            reached = out_to
            if best and last.log_odds < best.log_odds - SEARCH_SCATTER:
                break
            best = last
        return best if best and best.log_odds >= least_log_odds else None

    def _unless_near(self, found: Hypothesis, earlier: Array) -> Hypothesis:
        """Return a near source with wider errors in place of a far one, if that is likelier.

        A far source has the model's errors in full. So it also wins where a small network's picks are merely rough.
        """
        has_unexplained_s = np.count_nonzero(found.group.picks["family"] == S_FAMILY) > len(found.members) / 2
        if not has_unexplained_s or self._is_near(found):
            return found
        chosen = self.stations_around(found.anchor, MOST_STATIONS)
        for factor in ROUGHER:
            scale = min(factor * _usual_error_scale(found.group.stations), MOST_ERROR_SCALE)
            rough = self.search(self.group(found.anchor, chosen, scale), earlier)
            if self._is_near(rough) and rough.log_odds > found.log_odds + SEARCH_SCATTER:
                return rough
        return found

    def _is_near(self, found: Hypothesis) -> bool:
        return bool(found.posterior.cell[0]["range_km"] <= self._settings.max_distance_km)

    def _screen(self, seed: int, least_log_odds: float) -> Explanation | None:
        """Search in haste, among the nearest stations."""
        chosen = self.stations_around(seed, FIRST_STATIONS)
        is_dense = len(chosen) >= FIRST_STATIONS
        group = self.group(seed, chosen, cone=self.cone._replace(longest_s_p_s=FIRST_S_P_S) if is_dense else None)
        if evidence(group.picks) < min(self._settings.least_evidence, FIRST_EVIDENCE):
            return None
        give_up_below = least_log_odds - math.log(SHARED_ODDS)
        found = octree.search(self.tables, group, self._first_cells(group), give_up_below, FIRST_ROUNDS)
        if not found:
            return None
        cell, log_odds = octree.likeliest(found[0])
        return self._explain(group, cell, log_odds) if log_odds >= give_up_below else None

    def order(self, station: int) -> Array:
        """Return all the stations, the nearest to that one first."""
        if station not in self._orders:
            nearness = self._table.unit_vectors @ self._table.unit_vectors[station]
            nearness[station] = 2.0
            self._orders[station] = np.argsort(-nearness, kind="stable")
        return self._orders[station]

    def stations_around(self, anchor: int, most: int, out_to: int = 0) -> Array:
        pick = self._table.rows[anchor]
        stations = self._table.stations
        order = self.order(pick["station"])
        return observations.choose_stations(order, stations, pick["time_s"], most, out_to or most, UNHEARD_STATIONS)

    def group(self, anchor: int, chosen: Array, error_scale: float | None = None, cone: Cone | None = None) -> Group:
        table = self._table
        earth = self._earth
        cone = cone or self.cone
        picks, stations, place = observations.gather(table.rows, self.usable, table.stations, chosen, anchor, cone[:3])
        conditions = (
            place,
            earth.model_error,
            error_scale or _usual_error_scale(stations),
            self._settings.max_distance_km,
            earth.deepest_km,
            table.s_share(anchor),
            self._now_s - table.rows[anchor]["time_s"],
            1.0 if cone == SOUND_CONE else PAIR_ODDS,
            0.0 if cone == SOUND_CONE else LONE_ODDS,
            0.0,
        )
        frame = frame_of(table.sites[stations[0]["number"]][1])
        return Group(picks, stations, np.array([conditions], CONDITIONS), frame)

    def search(self, group: Group, earlier: Array) -> Hypothesis:
        """Search in full among the group's stations."""
        first = self._first_cells(group)
        found = octree.search(self.tables, group, first)
        assert found
        # Coarse cells that explain the S picks would lose to far ones that call them a pulse, so each has its search.
        log_gain = rivals.later_pulse(group.picks)
        log_odds = octree.likeliest(found[0])[1]
        if log_gain > 1 and _far_log_odds(found[0]) + log_gain > log_odds - PULSE_MARGIN:
            with_pulse = group._replace(conditions=group.conditions.copy())
            with_pulse.conditions["later_pulse"] = log_gain
            other = octree.search(self.tables, with_pulse, first, log_odds - PULSE_MARGIN)
            if other and octree.likeliest(other[0])[1] > log_odds:
                group = with_pulse
                found = other
        posterior = Posterior.of(*found, group.frame, first.depth_shares, earlier)
        return Hypothesis(**vars(self._explain(group, posterior.cell, posterior.log_odds)), posterior=posterior)

    def _first_cells(self, group: Group) -> cells.FirstCells:
        return cells.whole_earth(self.prior(group), KINDS[group.picks[group.anchor]["kind"]].rays)

    def _explain(self, group: Group, best: Array, log_odds: float) -> Explanation:
        """Weigh the best cell of a search, which has ended with those odds, by all the stations.

        A later pulse has helped to choose the cell. It does not count here, since the source does not take its picks.
        """
        scale = float(group.conditions[0]["error_scale"])
        whole = self.group(group.picks[group.anchor]["number"], self.order(group.stations[0]["number"]), scale)
        # Live, a source is placed with an eye to the picks that may yet come, but it is weighed as if none would.
        whole.conditions["now_s"] = math.inf
        cell, fits, paths = explain(self.tables, whole, best)
        log_odds += math.log(SHARED_ODDS) + cell[0]["log_likelihood"] - best[0]["log_likelihood"]
        log_odds -= 0.5 * (math.log(scale / _usual_error_scale(whole.stations)) / ERROR_SCATTER) ** 2
        found = Explanation(whole, fits, paths, float(cell[0]["origin_s"]), float(log_odds))
        p_picks = whole.picks[found.p_members]
        by_size = amplitudes.log_factor(p_picks["log_size"], paths["length_km"][p_picks["station"]])
        return replace(found, log_odds=found.log_odds + by_size)

    def prior(self, group: Group) -> cells.Prior:
        """Return what is known of sources around the anchor's station. Its figures are rounded, to be shared."""
        earth = self._earth
        top_km = round(-float(group.stations[0]["ground_km"]), 1)
        depth_km = earth.depth_km
        if earth.depth_sigma_km and top_km > SEA_KM and depth_km < top_km + 1:  # the default would be in the water
            depth_km = top_km + earth.depth_sigma_km
        core_km = min(2.0 ** round(math.log2(max(_aperture_km(group.stations), 0.3))), cells.WIDEST_CORE_KM)
        sensor_km = round(-float(group.stations[0]["height_km"]), 1)
        return cells.Prior(min(top_km, depth_km), depth_km, earth.depth_sigma_km, earth.deepest_km, core_km, sensor_km)

    def _nearest_p(self, source: Explanation, without: int) -> int:
        """Return the P that is nearest to the source, of those that fit it well."""
        places = source.p_members
        picks = source.group.picks[places]
        fits = source.fits[places]
        is_poor = (fits["residual_s"] ** 2 > 2 * fits["blurred_s2"]) | (picks["number"] == without)
        return int(picks["number"][np.lexsort((fits["travel_s"], is_poor))[0]])

    def _stations_in_range(self, source: Explanation) -> int:
        """Return how many working stations are as near to the anchor as its farthest P."""
        group = source.group
        return int(group.stations["heard"][: group.picks["station"][source.p_members].max() + 1].sum())


def _far_log_odds(found: Array) -> float:
    """Return the log odds of those of a search's cells that reach as far as a later pulse needs."""
    far = found[(found["range_km"] + found["half_range_km"] > S_RANGE_KM) & (found["log_likelihood"] > -np.inf)]
    return octree.likeliest(far)[1] if len(far) else -math.inf


def _aperture_km(stations: Array) -> float:
    """Return how far the nearest stations reach. One station alone counts as a wide network."""
    apart_km = stations["apart_km"][:FIRST_STATIONS]
    return float(apart_km[-1]) if len(apart_km) > 2 else WIDE_KM


def _usual_error_scale(stations: Array) -> float:
    return max(min(_aperture_km(stations) / WIDE_KM, 1.0) ** ERROR_GROWTH, LEAST_ERROR_SCALE)


def _error_scale(source: Explanation) -> float:
    """Return the factor on the model's errors that its residuals show, as far as they are enough to show one."""
    group = source.group
    fits = source.fits[source.members]
    scale = float(group.conditions[0]["error_scale"])
    usual = _usual_error_scale(group.stations)
    squares = fits["residual_s"] ** 2 / fits["variance_s2"]
    robust = squares * (DEGREES_OF_FREEDOM + 1) / (DEGREES_OF_FREEDOM + squares)
    variance = (scale**2 * robust.sum() + ERROR_FREEDOM * usual**2) / (max(len(fits) - 4, 0) + ERROR_FREEDOM)
    return max(math.sqrt(variance), LEAST_ERROR_SCALE)
