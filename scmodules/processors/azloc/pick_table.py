"""Picks and settings in the terms of the location methods."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from scmodules.methods.location.coincidence import on_map
from scmodules.methods.location.earth.velocity import IASP91, HalfSpace, Layer, Layered, VelocityModel
from scmodules.methods.location.global_search.likelihood import Observations
from scmodules.methods.location.readings import (
    BACKAZIMUTH,
    BACKAZIMUTH_SIGMA,
    HEIGHT,
    ROWS,
    STATION,
    TIME_SIGMA,
    WAVE,
    EarthModel,
    Readings,
)
from scmodules.model import Array, Pick, Site
from scmodules.processors.azloc.placed_pick import DELAY, FREQUENCY, GUIDED, SLOWNESS, SLOWNESS_SIGMA, PlacedPick
from scmodules.settings.azloc import AzLocModule
from scmodules.times import SECOND

RATE_SPANS_S = 60.0, 250.0
TWIN_S = 1.0
"""Picks this close are of one onset."""
LEAST_RATES_PER_S = 1 / 900, 1 / 300
"""Of unrelated P and S. A picker looks for S after each P, so it finds false ones more readily."""


def earth_of(settings: AzLocModule, vp_vs: float | None = None) -> EarthModel:
    """With `vp_vs`, the S velocities are the P velocities over it."""
    deepest_km = settings.deepest_km
    layers = tuple(Layer(top_km, vp, vp / vp_vs if vp_vs else vs) for top_km, vp, vs in layers_of(settings))
    model: VelocityModel
    if settings.velocity_model == "halfspace":
        model = HalfSpace(layers[0].vp_km_s, layers[0].vs_km_s)
    else:
        model = _layered(layers, 3 * settings.max_distance_km, deepest_km)
    return EarthModel(
        model, settings.model_error, settings.site_error_s, settings.depth_km, settings.depth_sigma_km, deepest_km
    )


def layers_of(settings: AzLocModule) -> Sequence[Layer]:
    if settings.velocity_model == "halfspace":
        vp_km_s, vp_vs = settings.half_space
        return [Layer(0.0, vp_km_s, vp_km_s / vp_vs)]
    return IASP91 if settings.velocity_model == "iasp91" else [Layer(*each) for each in settings.layer_table]


_layered = lru_cache(maxsize=4)(Layered)


@dataclass(frozen=True)
class MapCentre:
    """The place and time from which readings are counted."""

    site: Site
    time_ns: int


class PickTable:
    """Picks with their sites, as columns. All sensors of a station count as that one station."""

    def __init__(self, placed: Sequence[PlacedPick]) -> None:
        picks, self.sites, stations, anchors, self._frames, figures = zip(*placed)
        self.picks: Sequence[Pick] = picks
        self.station_keys = list(dict.fromkeys(stations))
        numbers = {key: number for number, key in enumerate(self.station_keys)}
        self.station = np.array([numbers[key] for key in stations])
        self.anchors, self._figures = np.array(anchors), np.array(figures)
        self.columns = self._figures[:, :ROWS].copy()
        """The rows of `Readings` that need no map."""
        self.columns[:, STATION] = self.station
        self.wave, self.guided = self.columns[:, WAVE].astype(int), self._figures[:, GUIDED] > 0
        self.slots = 2 * self.station + self.wave
        """One number for each station and wave."""
        self.time_ns = np.array([pick.time_ns for pick in self.picks])
        self.corrected_ns = self.time_ns - np.rint(self._figures[:, DELAY] * SECOND).astype(np.int64)
        """Less their stations' delays."""

    @cached_property
    def _numbers(self) -> dict[str, int]:
        """By ID. A companion answers to its original's too."""
        originals = {name: number for number, pick in enumerate(self.picks) if (name := pick.original_id)}
        return originals | {pick.id: number for number, pick in enumerate(self.picks)}

    def numbers_of(self, ids: Iterable[str]) -> list[int]:
        """Of those picks that are here."""
        return [number for number in map(self._numbers.get, ids) if number is not None]

    @cached_property
    def p_of(self) -> Array:
        """For an S that names its P, that P's number. Else -1."""
        return np.array([self._numbers.get(pick.p_pick_id, -1) for pick in self.picks])

    @cached_property
    def polarized(self) -> Array:
        """scpolar has worked on it, and so has looked for its S."""
        return np.array([bool(pick.direction_note) for pick in self.picks])

    @cached_property
    def station_firsts(self) -> Array:
        """One pick of each station."""
        return np.unique(self.station, return_index=True)[1]

    @cached_property
    def observations(self) -> Observations:
        time_s, column = (self.time_ns - self.time_ns[0]) / SECOND, self._figures.T.copy()
        return Observations(
            self.station, np.array(self._frames), column[HEIGHT], self.wave, time_s, column[TIME_SIGMA],
            column[BACKAZIMUTH], column[BACKAZIMUTH_SIGMA], column[SLOWNESS], column[SLOWNESS_SIGMA], column[FREQUENCY],
            self._rates(time_s),
        )  # fmt: skip

    def _rates(self, time_s: Array) -> Array:
        """How often each pick's station has made picks of its wave just before. Those after may be its own coda."""
        keys = (2 * self.station + self.wave) * (np.ptp(time_s) + 4 * RATE_SPANS_S[-1]) + time_s - time_s.min()
        ordered = np.sort(keys)
        before = np.searchsorted(ordered, keys - TWIN_S)
        rates = [(before - np.searchsorted(ordered, keys - span_s)) / span_s for span_s in RATE_SPANS_S]
        return np.mean(rates, axis=0) + np.take(LEAST_RATES_PER_S, self.wave)

    def readings(self, centre: int, which: np.ndarray) -> tuple[MapCentre, Readings]:
        """Those picks, on the map around one of them, and less their stations' delays."""
        on_map(self.anchors, self.columns, self.corrected_ns, centre, which, matrix := np.empty((ROWS, len(which))))
        return MapCentre(self.sites[centre], int(self.corrected_ns[centre])), Readings(matrix)
