"""Picks and settings in the terms of the location methods."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from scmodules.methods.location.coincidence import on_map
from scmodules.methods.location.corrections import NO_CORRECTIONS, UNCORRECTED, Corrections, StationCorrection
from scmodules.methods.location.earth import plane, sphere
from scmodules.methods.location.earth.geodesy import KM_PER_DEG
from scmodules.methods.location.earth.velocity import IASP91, HalfSpace, Layer, Layered, VelocityModel
from scmodules.methods.location.global_search.likelihood import Observations
from scmodules.methods.location.readings import (
    BACKAZIMUTH,
    BACKAZIMUTH_SIGMA,
    GROUND,
    HEIGHT,
    ROWS,
    SITE_ERROR,
    STATION,
    TIME_SIGMA,
    WAVE,
    EarthModel,
    Readings,
)
from scmodules.model import UNSTATED_SIGMAS_S, Array, Pick, Sensor, Site, StreamID
from scmodules.scales import frequency_of
from scmodules.settings.azloc import AzLocModule, parse_layers
from scmodules.times import NEVER, SECOND

UNSTATED_SIGMA_DEG = 20.0
UNSTATED_SIGMA_S_DEG = 5.0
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
        return [Layer(0.0, settings.vp_km_s, settings.vp_km_s / settings.vp_vs)]
    return IASP91 if settings.velocity_model == "iasp91" else [Layer(*each) for each in parse_layers(settings.layers)]


_layered = lru_cache(maxsize=4)(Layered)


class Stations(NamedTuple):
    """Every station that the inventory places at one time."""

    numbers: dict[tuple[str, str], int]
    ups: Array
    width_km: float
    heard: Array
    """It has picked of late, and so is known to be working."""

    def numbers_of(self, picks: Iterable[Pick]) -> list[int]:
        return [self.numbers[key] for pick in picks if (key := pick.stream.station_key) in self.numbers]


@lru_cache(maxsize=20_000)
def frame_of(site: Site) -> Array:
    return sphere.frame(site.latitude, site.longitude)


@lru_cache(maxsize=20_000)
def _anchor_of(site: Site) -> Array:
    return plane.anchor(site.latitude, site.longitude)


class Sites:
    """Where each sensor stood, and the corrections for the ground there."""

    def __init__(self, sensors: Iterable[Sensor], corrections: Corrections = NO_CORRECTIONS) -> None:
        self.corrections = corrections
        self._sensors: dict[tuple[str, str], list[Sensor]] = defaultdict(list)
        for sensor in sensors:
            self._sensors[sensor.id.station_key].append(sensor)
        self._latest: dict[StreamID, tuple[int, int, Site | None]] = {}
        """By stream: the site that was last asked for, and from when to when no epoch changes."""
        self._of_hour = lru_cache(maxsize=4)(self._placed)

    def stations(self, picks: Iterable[Pick], time_ns: int) -> Stations:
        """Those that made the picks count as heard."""
        placed = self._of_hour(time_ns - time_ns % (3600 * SECOND))
        heard = np.zeros(len(placed.ups), bool)
        heard[placed.numbers_of(picks)] = True
        return placed._replace(heard=heard)

    def _placed(self, hour_ns: int) -> Stations:
        sites = {
            key: site
            for key, sensors in self._sensors.items()
            for sensor in sensors
            if (site := sensor.site_at(hour_ns) or sensor.site_at(hour_ns + 3600 * SECOND))
        }
        ups = np.array([frame_of(site)[0] for site in sites.values()]).reshape(-1, 3)
        width_km = 2 * float(sphere.distances_km(ups, ups[0]).max()) if len(ups) else 0.0
        return Stations({key: number for number, key in enumerate(sites)}, ups, width_km, np.empty(0, bool))

    def of(self, pick: Pick) -> Site | None:
        """That of the pick's own sensor, or else of any at its station."""
        start_ns, end_ns, site = self._latest.get(pick.stream, (0, 0, None))
        if not start_ns <= pick.time_ns < end_ns:
            sensors = sorted(
                self._sensors.get(pick.stream.station_key, ()), key=lambda each: each.id != pick.stream.sensor
            )
            site = next((site for sensor in sensors if (site := sensor.site_at(pick.time_ns))), None)
            edges = [edge for sensor in sensors for epoch in sensor.epochs for edge in (epoch.start_ns, epoch.end_ns)]
            start_ns = max((edge for edge in edges if edge <= pick.time_ns), default=-NEVER)
            self._latest[pick.stream] = (
                start_ns,
                min((edge for edge in edges if edge > pick.time_ns), default=NEVER),
                site,
            )
        return site


@dataclass(frozen=True)
class MapCentre:
    """The place and time from which readings are counted."""

    site: Site
    time_ns: int


class PickTable:
    """Picks with their sites, as columns. All sensors of a station count as that one station."""

    def __init__(self, picks: Sequence[Pick], sites: Sequence[Site], corrections: Corrections) -> None:
        self.picks, self.sites = picks, sites
        own = [corrections.stations.get(pick.stream.station_key, UNCORRECTED) for pick in picks]
        numbers: dict[tuple[str, str], int] = {}
        self.anchors = np.array([_anchor_of(site) for site in sites])
        self.station = np.array([numbers.setdefault(pick.stream.station_key, len(numbers)) for pick in picks])
        self.wave = np.array([int(pick.wave == "S") for pick in picks])
        self.time_ns = np.array([pick.time_ns for pick in picks])
        self.columns = np.zeros((len(picks), ROWS))
        """The rows of `Readings` that need no map."""
        self.columns[:, STATION], self.columns[:, WAVE] = self.station, self.wave
        self.columns[:, [HEIGHT, GROUND, SITE_ERROR, TIME_SIGMA, BACKAZIMUTH, BACKAZIMUTH_SIGMA]] = [
            (*_heights_km(site), math.nan if each.error_s is None else each.error_s, *_stated(pick, each))
            for pick, site, each in zip(picks, sites, own)
        ]
        delays_s = np.array([each.s_delay_s if wave else each.p_delay_s for wave, each in zip(self.wave.tolist(), own)])
        self.corrected_ns = self.time_ns - np.rint(delays_s * SECOND).astype(np.int64)
        """Less their stations' delays."""
        self.guided = np.array([bool(pick.comment("guidedBy")) for pick in picks])

    @cached_property
    def _numbers(self) -> dict[str, int]:
        """By ID. A companion answers to its original's too."""
        originals = {name: number for number, pick in enumerate(self.picks) if (name := pick.comment("originalPick"))}
        return originals | {pick.id: number for number, pick in enumerate(self.picks)}

    def numbers_of(self, ids: Iterable[str]) -> list[int]:
        """Of those picks that are here."""
        return [self._numbers[name] for name in ids if name in self._numbers]

    @cached_property
    def p_of(self) -> Array:
        """For an S that names its P, that P's number. Else -1."""
        return np.array([self._numbers.get(pick.comment("pPick"), -1) for pick in self.picks])

    @cached_property
    def polarized(self) -> Array:
        """scpolar has worked on it, and so has looked for its S."""
        return np.array([bool(pick.comment("direction")) for pick in self.picks])

    @cached_property
    def station_firsts(self) -> Array:
        """One pick of each station."""
        return np.unique(self.station, return_index=True)[1]

    @cached_property
    def observations(self) -> Observations:
        height_km, sigma_s, backazimuth, backazimuth_sigma = self.columns.T[
            [HEIGHT, TIME_SIGMA, BACKAZIMUTH, BACKAZIMUTH_SIGMA]
        ]
        slowness, slowness_sigma = np.array([_slowness(pick) for pick in self.picks]).T / KM_PER_DEG
        time_s = (self.time_ns - self.time_ns[0]) / SECOND
        return Observations(
            self.station, np.array([frame_of(site) for site in self.sites]), height_km,
            self.wave, time_s, sigma_s, backazimuth, backazimuth_sigma, slowness, slowness_sigma,
            np.array([(pick.wave == "P" and frequency_of(pick)) or np.nan for pick in self.picks]), self._rates(time_s),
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


def _heights_km(site: Site) -> tuple[float, float]:
    """Of the sensor, and of the ground over it."""
    return site.elevation_m / 1000, site.elevation_m / 1000 + site.burial_m / 1000


def _slowness(pick: Pick) -> tuple[float, float]:
    if pick.slowness_s_deg is None or pick.wave != "P":
        return 0.0, math.inf
    sigma = pick.comment_number("slownessError") or pick.slowness_s_deg.sigma
    return pick.slowness_s_deg.value, max(sigma or UNSTATED_SIGMA_S_DEG, 0.1)


def measured_backazimuth_deg(pick: Pick) -> float | None:
    """As it was before scpolar corrected it, if it did. A station's biases include its orientation."""
    if pick.backazimuth_deg is None or pick.wave != "P":
        return None
    before = re.search(r"; measured (\d+\.\d+)$", pick.comment("direction"))
    return float(before[1]) if before else pick.backazimuth_deg.value


def _stated(pick: Pick, correction: StationCorrection) -> tuple[float, float, float]:
    """The time's sigma, and the back-azimuth and its sigma in radians."""
    sigma_s = max(pick.uncertainty_s or UNSTATED_SIGMAS_S.get(pick.wave, 1.0), 1e-4)
    if pick.backazimuth_deg is None or pick.wave != "P":
        return sigma_s, 0.0, math.inf
    value, sigma = pick.backazimuth_deg
    if correction.biases_deg:
        value = correction.true_backazimuth_deg(measured_backazimuth_deg(pick) or 0.0)
    return sigma_s, math.radians(value), math.radians(max(sigma or UNSTATED_SIGMA_DEG, 0.01))
