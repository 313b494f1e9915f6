"""Picks and settings in the terms of the location methods."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from scmodules.methods import plane
from scmodules.methods.hypocentre import Earth, Readings
from scmodules.methods.velocity import IASP91, HalfSpace, Layer, Layered, VelocityModel
from scmodules.model import Pick, Sensor, Site
from scmodules.settings.azloc import AzLocModule, parse_layers
from scmodules.times import SECOND

UNSTATED_SIGMAS_S = {"P": 0.1, "S": 0.2}
UNSTATED_SIGMA_DEG = 20.0


def earth_of(settings: AzLocModule) -> Earth:
    deepest_km = max(settings.depth_km + 5 * settings.depth_sigma_km, 40.0)
    model: VelocityModel
    if settings.velocity_model == "halfspace":
        model = HalfSpace(settings.vp_km_s, settings.vp_km_s / settings.vp_vs)
    else:
        layers = (
            IASP91 if settings.velocity_model == "iasp91" else [Layer(*each) for each in parse_layers(settings.layers)]
        )
        model = Layered(layers, 3 * settings.max_distance_km, deepest_km)
    return Earth(
        model, settings.model_error, settings.site_error_s, settings.depth_km, settings.depth_sigma_km, deepest_km
    )


class Sites:
    """Where each sensor stood."""

    def __init__(self, sensors: Iterable[Sensor]) -> None:
        self._sensors: dict[tuple[str, str], list[Sensor]] = defaultdict(list)
        for sensor in sensors:
            self._sensors[sensor.id.station_key].append(sensor)

    def of(self, pick: Pick) -> Site | None:
        """That of the pick's own sensor, or else of any at its station."""
        sensors = sorted(self._sensors.get(pick.stream.station_key, ()), key=lambda each: each.id != pick.stream.sensor)
        return next((site for sensor in sensors if (site := sensor.site_at(pick.time_ns))), None)


@dataclass(frozen=True)
class Map:
    """The place and time from which readings are counted."""

    site: Site
    time_ns: int


class Gather:
    """Picks with their sites, as columns. All sensors of a station count as that one station."""

    def __init__(self, picks: Sequence[Pick], sites: Sequence[Site]) -> None:
        self.picks, self.sites = picks, sites
        numbers: dict[tuple[str, str], int] = {}
        anchors = {site: plane.anchor(site.latitude, site.longitude) for site in set(sites)}
        self.anchors = np.array([anchors[site] for site in sites])
        self.station = np.array([numbers.setdefault(pick.stream.station_key, len(numbers)) for pick in picks])
        self.wave = np.array([int(pick.wave == "S") for pick in picks])
        self.time_ns = np.array([pick.time_ns for pick in picks])
        self._columns = np.array([(site.elevation_m / 1000, *_stated(pick)) for pick, site in zip(picks, sites)])

    def readings(self, centre: int, which: np.ndarray) -> tuple[Map, Readings]:
        """Those picks, on the map around one of them."""
        east_km, north_km, turn = plane.project(self.anchors[centre], self.anchors[which])
        height_km, sigma_s, backazimuth, backazimuth_sigma = self._columns[which].T
        time_s = (self.time_ns[which] - self.time_ns[centre]) / SECOND
        return Map(self.sites[centre], self.picks[centre].time_ns), Readings(
            self.station[which], east_km, north_km, height_km, self.wave[which], time_s, sigma_s, backazimuth + turn,
            backazimuth_sigma,
        )  # fmt: skip


def _stated(pick: Pick) -> tuple[float, float, float]:
    """The time's sigma, and the back-azimuth and its sigma in radians."""
    sigma_s = max(pick.uncertainty_s or UNSTATED_SIGMAS_S.get(pick.wave, 1.0), 1e-4)
    if pick.backazimuth_deg is None or pick.wave != "P":
        return sigma_s, 0.0, math.inf
    value, sigma = pick.backazimuth_deg
    return sigma_s, math.radians(value), math.radians(max(sigma or UNSTATED_SIGMA_DEG, 0.01))
