"""Generated picks of one earthquake at any distance on a random network, and how scazloc's origins for them score.

The times are TauP's own, not the table's, with errors of picking, of each site and of the model.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from geographiclib.geodesic import Geodesic
from obspy.taup import TauPyModel
from obspy.taup.seismic_phase import SeismicPhase

from benchmarks.scoring import grade
from scmodules import synthetic
from scmodules.methods.location.earth.geodesy import KM_PER_DEG, distance_azimuths
from scmodules.model import Estimate, Origin, Pick, Sensor, Site, StreamID
from scmodules.times import to_ns

DEPTHS_KM = (3.0, 8.0, 15.0, 30.0, 70.0, 150.0, 350.0, 650.0)
FIRST_P, FIRST_S = ("p", "P", "Pdiff"), ("s", "S")
CORE_P = ("PKIKP", "PKiKP")
LATER = ("pP", "sP", "PcP", "PP", "ScP", "S", "ScS", "SKS", "PKKP", "PKP", "SKP", "PKIKPPKIKP")


@cache
def _phase(name: str, depth_km: float) -> Any:
    return SeismicPhase(name, _model(depth_km))


@cache
def _model(depth_km: float) -> Any:
    return TauPyModel("iasp91").model.depth_correct(depth_km)


def travel_s(names: Sequence[str], distance_km: float, depth_km: float) -> float | None:
    """Of the earliest of those phases."""
    rays = (ray for name in names for ray in _phase(name, depth_km).calc_time(distance_km / KM_PER_DEG, 10.0))
    return min((float(ray.time) for ray in rays), default=None)


def moved(latitude: float, longitude: float, azimuth_deg: float, distance_km: float) -> tuple[float, float]:
    end = Geodesic.WGS84.Direct(latitude, longitude, azimuth_deg, 1000 * distance_km)
    return end["lat2"], end["lon2"]


def network(rng: np.random.Generator, centre: tuple[float, float], width_km: float, count: int) -> list[Sensor]:
    places = (moved(*centre, rng.uniform(0, 360), width_km / 2 * math.sqrt(rng.random())) for _ in range(count))
    return [
        synthetic.sensor_at(StreamID("XX", f"S{number}", "", "HH"), Site(*place)) for number, place in enumerate(places)
    ]


def picks_of(
    rng: np.random.Generator, source: Origin, sensors: Sequence[Sensor], directions: bool = False, s: bool = False,
    later: Sequence[str] = (),
) -> list[Pick]:  # fmt: skip
    """S is picked up to 150 s after P. Later phases are picked as P."""
    picks, depth_km, speed = [], source.depth_km or 0.0, rng.normal(1, 0.01)
    for sensor in sensors:
        epoch = sensor.epochs[0]
        assert epoch.site
        km, _, back_deg = distance_azimuths(
            source.latitude, source.longitude, epoch.site.latitude, epoch.site.longitude
        )
        p_s = travel_s(CORE_P if km > 115 * KM_PER_DEG else FIRST_P, km, depth_km)
        s_s = travel_s(FIRST_S, km, depth_km) if s and km < 2000 else None
        assert p_s is not None
        onsets = {"P": p_s, "S": s_s if s_s and s_s - p_s < 150 else None}
        onsets |= {name: travel_s([name], km, depth_km) for name in later if name != "S" or not onsets["S"]}
        site_s, sigma_s = rng.normal(0, 0.1), 0.04 if km < 200 else 0.15
        for name, time_s in onsets.items():
            if time_s is None:
                continue
            is_s = name == "S" and s_s is not None and s_s - p_s < 150
            path_s = rng.normal(0, min(0.005 * time_s, 0.15)) + (speed - 1) * min(time_s, 150.0)
            time_s += (1 + is_s) * (site_s + rng.normal(0, sigma_s)) + path_s
            bearing = Estimate((back_deg + rng.normal(0, 15)) % 360, 15.0) if directions and name == "P" else None
            picks.append(
                Pick(
                    f"{source.id}/{sensor.id}/{name}", epoch.stream, source.time_ns + to_ns(time_s), "PS"[is_s],
                    (1 + is_s) * sigma_s, backazimuth_deg=bearing,
                )
            )  # fmt: skip
    return picks


@dataclass(frozen=True)
class Scenario:
    sensors: list[Sensor]
    source: Origin
    picks: list[Pick]
    description: str

    @classmethod
    def random(cls, seed: int, later: bool = False) -> "Scenario":
        """A network 20 to 2,000 km wide, and a source from beneath it to 160 degrees away."""
        rng = np.random.default_rng(seed)
        centre = rng.uniform(-70, 70), rng.uniform(-180, 180)
        width_km, count = 20 * 100 ** rng.random(), round(5 * 8 ** rng.random())
        away_km = (
            width_km / 2 * rng.random(), width_km / 2 * (4000 / width_km) ** rng.random(),
            rng.uniform(20, 160) * KM_PER_DEG,
        )[rng.integers(3)]  # fmt: skip
        place, depth_km = moved(*centre, rng.uniform(0, 360), away_km), float(rng.choice(DEPTHS_KM))
        source, sensors = Origin("true", synthetic.START_NS, *place, depth_km), network(rng, centre, width_km, count)
        directions, s = map(bool, rng.random(2) < 0.5)
        far = later and math.hypot(away_km, depth_km) > 1000 + width_km / 2
        picks = picks_of(rng, source, sensors, directions, s, LATER if far else ())
        text = f"{count} stations over {width_km:.0f} km; {away_km:.0f} km away, {depth_km:.0f} km deep"
        return cls(sensors, source, picks, text + ", directions" * directions + ", S" * s)

    def grades(self, origins: Sequence[Origin]) -> Counter[str]:
        """Grade each origin as located, vague or misplaced, and each after the first as doubled too."""
        true = self.source.latitude, self.source.longitude
        sites = [site for sensor in self.sensors if (site := sensor.epochs[0].site)]
        nearest_km = min(distance_azimuths(*true, site.latitude, site.longitude)[0] for site in sites)
        grades: Counter[str] = Counter(["none"] * (not origins) + ["doubled"] * (len(origins) - 1))
        for origin in origins:
            grades += grade([origin], self.source, nearest_km)
        return grades
