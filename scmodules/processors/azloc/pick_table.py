"""A span of picks, and all the stations, as the arrays that the search reads."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from scmodules.methods.location.corrections import UNCORRECTED, Corrections
from scmodules.methods.location.earth import sphere
from scmodules.methods.location.search.observations import LONGEST_S_P_S, P_FAMILY, PICK, S_FAMILY, STATION
from scmodules.model import Array, Site
from scmodules.processors.azloc.placed_pick import PlacedPick
from scmodules.processors.azloc.sites import StationKey, frame_of
from scmodules.times import SECOND

RATE_SPANS_S = 60.0, 1800.0
"""A station's rate of picks is the mean of those over the last minute, for bursts and codas, and the last half hour."""
LEAST_RATE_PER_S = 1 / 1500
"""Our picker's P picks at a quiet station come at about this rate."""
TWIN_S = 1.0
"""Picks this close are of one onset."""
NAMED_S_DENSITY = 0.6 / math.log(60)
"""scpolar finds an S after 60% of P picks, from 0.5 to 30 s later and evenly in the logarithm of that."""
S_SHARES = 0.05, 0.7
"""The limits of the chance that a station which picks P picks S too."""
SAME_SITE_M = 100.0
"""A station's sensors count as one, unless they are about this far apart in height."""


class PickTable:
    """Picks in time order. Times count from the first."""

    def __init__(
        self,
        placed: Sequence[PlacedPick],
        inventory: Iterable[tuple[StationKey, Site]],
        corrections: Corrections,
        site_error_s: float,
    ) -> None:
        self.placed = sorted(placed, key=lambda each: each.corrected_ns)
        self.picks = [each.pick for each in self.placed]
        self.start_ns = self.placed[0].corrected_ns
        self.numbers = {pick.id: number for number, pick in enumerate(self.picks)}
        places: dict[tuple[StationKey, int], int] = {}
        self.sites: list[tuple[StationKey, Site]] = []
        rows = []
        for number, each in enumerate(self.placed):
            key = each.pick.stream.station_key
            station = places.setdefault((key, round(each.site.elevation_m / SAME_SITE_M)), len(places))
            if station == len(self.sites):
                self.sites.append((key, each.site))
            time_s = (each.corrected_ns - self.start_ns) / SECOND
            rows.append((number, station, each.kind, each.family, -1, time_s, *each.measurements))
        self.rows = np.array(rows, PICK)
        self.guided = np.array([bool(pick.guided_by) for pick in self.picks])
        heard = {key for key, _ in self.sites}
        self.sites += [(key, site) for key, site in inventory if key not in heard]
        self.stations = self._station_rows(corrections, site_error_s)
        self.unit_vectors = np.column_stack((self.stations["x"], self.stations["y"], self.stations["z"]))
        self.rows["rate_per_s"] = self._rates()
        self._pair_picks()
        self._times_s = {family: self.rows["time_s"][self.rows["family"] == family] for family in (P_FAMILY, S_FAMILY)}

    def _station_rows(self, corrections: Corrections, site_error_s: float) -> Array:
        rows = []
        for number, (key, site) in enumerate(self.sites):
            unit_vector = frame_of(site)[0]
            error_s = corrections.stations.get(key, UNCORRECTED).error_s
            heights_km = site.elevation_m / 1000, (site.elevation_m + site.burial_m) / 1000
            error_s = site_error_s if error_s is None else error_s
            rows.append(
                (
                    number,
                    *unit_vector.tolist(),
                    sphere.radius_km(unit_vector),
                    *heights_km,
                    error_s,
                    np.inf,
                    0,
                    0.0,
                    0,
                    0,
                )
            )
        stations = np.array(rows, STATION)
        latest_first = self.rows[~self.guided][::-1]
        stations["heard_from_s"][latest_first["station"]] = latest_first["time_s"]
        return stations

    def _rates(self) -> Array:
        """Return how often each pick's station has made picks of its wave before. Those after may be its own coda.

        Until a station has made a few, it is taken to be like the rest of the network.
        """
        time_s = self.rows["time_s"]
        is_s = self.rows["family"] == S_FAMILY
        short_s, long_s = RATE_SPANS_S
        keys = (2 * self.rows["station"] + is_s) * (time_s[-1] + 2 * long_s) + time_s
        ordered = np.sort(keys[~self.guided])
        before = ordered.searchsorted(keys - TWIN_S)
        lately = before - ordered.searchsorted(keys - short_s)
        in_all = before - ordered.searchsorted(keys - long_s)
        known_s = time_s.clip(2 * short_s, long_s)
        in_network = time_s.searchsorted(time_s - short_s) - time_s.searchsorted(time_s - long_s)
        working = max(int(np.isfinite(self.stations["heard_from_s"]).sum()), 1)
        network_per_s = in_network / known_s / (2 * working)
        usual_per_s = (in_all + 1) / (known_s + 1 / np.maximum(network_per_s, LEAST_RATE_PER_S))
        return np.maximum(usual_per_s, (usual_per_s + lately / short_s) / 2)

    def _pair_picks(self) -> None:
        """Join each S to the P that it names. Such an S is no coincidence, since it was looked for after that P.

        An onset is picked only once. So the S is also that of any later P before it, which has none of its own.
        """
        originals = {pick.original_id: number for number, pick in enumerate(self.picks) if pick.original_id}
        time_s = self.rows["time_s"]
        partners = self.rows["partner"]
        rates = self.rows["rate_per_s"]
        for number, pick in enumerate(self.picks):
            p = self.numbers.get(pick.p_pick_id, originals.get(pick.p_pick_id)) if pick.p_pick_id else None
            if p is not None and self.placed[number].family == S_FAMILY and not pick.guided_by:
                partners[p] = number
                partners[number] = p
                rates[number] = NAMED_S_DENSITY / max(time_s[number] - time_s[p], 0.5)
        for s in np.flatnonzero((partners >= 0) & (self.rows["family"] == S_FAMILY)).tolist():
            between = self.rows[partners[s] + 1 : s]
            is_open = (between["station"] == self.rows["station"][s]) & (between["family"] == P_FAMILY)
            between["partner"][is_open & (between["partner"] < 0)] = s

    def s_share(self, number: int) -> float:
        """Return the chance of an S beside a P, from the network's picks from half an hour before that one."""
        if self.picks[number].direction_note:  # scpolar is at work, and has looked
            return S_SHARES[1]
        time_s = self.seconds(self.placed[number].corrected_ns)
        span_s = time_s - RATE_SPANS_S[1], time_s + LONGEST_S_P_S
        first_p, end_p = self._times_s[P_FAMILY].searchsorted(span_s).tolist()
        first_s, end_s = self._times_s[S_FAMILY].searchsorted(span_s).tolist()
        share = (end_s - first_s + 1) / (end_p - first_p + 1)
        return min(max(share, S_SHARES[0]), S_SHARES[1])

    def seconds(self, time_ns: int) -> float:
        return (time_ns - self.start_ns) / SECOND
