"""scazloc among false picks, on stations that share no earthquake, and on causes that are no earthquake.

python -m benchmarks.association [--shipped | --reuse DIR] [--only PART ...] [--MODULE.key=value ...]
"""

import statistics
import time
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks.bench import both, locate, options_of
from benchmarks.datasets import QUIET, SEQUENCES, SWARM
from benchmarks.location import holds, holds_depth
from benchmarks.scenarios import moved
from scmodules import synthetic
from scmodules.methods.location.earth import iasp91
from scmodules.methods.location.earth.geodesy import great_circle
from scmodules.model import Origin, Pick, Sensor, Site, StreamID, current_picks
from scmodules.settings.azloc import AzLocModule
from scmodules.synthetic import START_NS
from scmodules.times import SECOND, to_ns

CENTRE = 46.0, 8.0
SEEDS = 1, 2, 3
FALSE = "false"


class Network(NamedTuple):
    """A kind of network, and what it records."""

    stations: int
    width_km: float
    deepest_km: float
    reach_km: float
    """How far its smallest event is picked."""
    events: int
    hours: float
    false_picks: float
    """For each true one."""


NETWORKS = {
    "crustal": Network(60, 200, 25, 40, 120, 6, 0.3),
    "crustal, noisy": Network(60, 200, 25, 40, 60, 3, 3),
    "crustal, busy": Network(60, 200, 25, 40, 120, 1, 1),
    "subduction": Network(20, 300, 180, 150, 120, 6, 0.3),
    "subduction, busy": Network(20, 300, 180, 150, 120, 1.5, 1),
    "nodal": Network(300, 20, 8, 5, 20, 0.5, 1),
}


def somewhere(rng: np.random.Generator, width_km: float) -> tuple[float, float]:
    """Return a random place in a square around the centre."""
    east_km, north_km = rng.uniform(-0.5, 0.5, 2) * width_km
    return moved(*CENTRE, np.degrees(np.arctan2(east_km, north_km)), np.hypot(east_km, north_km))


def sensors_of(rng: np.random.Generator, count: int, width_km: float) -> list[Sensor]:
    return [
        synthetic.sensor_at(StreamID("XX", f"S{n}", "", "HH"), Site(*somewhere(rng, width_km))) for n in range(count)
    ]


def distance_km(sensor: Sensor, latitude: float, longitude: float) -> float:
    site = sensor.epochs[0].site
    assert site
    return great_circle(site.latitude, site.longitude, latitude, longitude)[0]


def generate(rng: np.random.Generator, network: Network) -> tuple[list[Sensor], list[Origin], list[Pick]]:
    """Return picks with no direction, score or error. Each one's ID begins with that of its event."""
    sensors, span_s = sensors_of(rng, network.stations, network.width_km), 3600 * network.hours
    delays_s = rng.normal(0, min(0.1, network.width_km / 600), len(sensors))
    events: list[Origin] = []
    picks: list[Pick] = []
    for number in range(network.events):
        place, depth_km = somewhere(rng, 1.2 * network.width_km), rng.uniform(0.05, 1) * network.deepest_km
        events.append(event := Origin(str(number), START_NS + to_ns(rng.uniform(0, span_s)), *place, depth_km))
        reach_km = network.reach_km * (1 + rng.pareto(2.2))
        for sensor, delay_s in zip(sensors, delays_s):
            away_km = distance_km(sensor, *place)
            if np.hypot(away_km, depth_km) > reach_km * rng.lognormal(0, 0.3):
                continue
            for wave, share, sigma_s, delays in (("P", 0.85, 0.05, 1.0), ("S", 0.7, 0.12, 1.8)):
                travel_s = iasp91.first_arrival_s(wave, away_km, depth_km)
                late_s = delays * delay_s + rng.normal(0, np.hypot(sigma_s, 0.01 * travel_s))
                if rng.random() < share:
                    time_ns = event.time_ns + to_ns(travel_s + late_s)
                    picks.append(Pick(f"{number}/{len(picks)}", sensor.epochs[0].stream, time_ns, wave))
    for number in range(round(network.false_picks * len(picks))):
        stream, time_ns = sensors[rng.integers(len(sensors))].epochs[0].stream, to_ns(rng.uniform(0, span_s))
        picks.append(Pick(f"{FALSE}/{number}", stream, START_NS + time_ns, "PS"[rng.integers(2)]))
    return sensors, events, picks


def graded(events: Sequence[Origin], picks: Sequence[Pick], origins: Sequence[Origin]) -> Counter[str]:
    """Count the outcomes. An event is wanted if it has ten picks; an origin is its own if 60% of its picks are."""
    sizes = Counter(pick.id.partition("/")[0] for pick in picks)
    wanted = {event.id for event in events if sizes[event.id] >= 10}
    counts, found = Counter(wanted=len(wanted)), set()
    for origin in origins:
        [(name, own)] = Counter(each.pick_id.partition("/")[0] for each in origin.arrivals).most_common(1)
        is_real = name != FALSE and own >= 0.6 * len(origin.arrivals) and name not in found
        grade = "sure" if origin.is_sure else "doubtful"
        counts.update({grade: 1, f"{grade} and real": is_real, FALSE: not is_real})
        if is_real:
            found.add(name)
            true = events[int(name)]
            counts.update(real=1, found=int(name in wanted), held=int(holds(origin, true.latitude, true.longitude)))
            counts["depth held"] += holds_depth(origin, true)
    return counts


def f1_of(counts: Counter[str]) -> float:
    return 2 * counts["found"] / (counts["wanted"] + counts["found"] + counts[FALSE])


def located(sensors: Sequence[Sensor], picks: Sequence[Pick], settings: AzLocModule) -> list[Origin]:
    return locate(picks, {sensor.id: sensor.epochs for sensor in sensors}, settings)


def among_false_picks(settings: AzLocModule) -> None:
    total: Counter[str] = Counter()
    for name, network in NETWORKS.items():
        counts: Counter[str] = Counter()
        cpu_s = []
        for seed in SEEDS:
            sensors, events, picks = generate(np.random.default_rng(seed), network)
            start_s = time.process_time()
            counts += graded(events, picks, located(sensors, picks, settings))
            cpu_s.append(time.process_time() - start_s)
        total += counts
        print(f"{name}: F1 {f1_of(counts):.2f}, {counts[FALSE]} false, CPU {statistics.median(cpu_s):.1f} s a seed")
    for grade in ("sure", "doubtful"):
        print(f"{grade}: {total[f'{grade} and real']} real of {total[grade]}")
    print(f"in the ellipse {total['held'] / total['real']:.2f}, in two sigma {total['depth held'] / total['real']:.2f}")


def unrelated(rng: np.random.Generator, real: Sequence[Pick], sensors: Sequence[Sensor]) -> list[Pick]:
    """Give each sensor an hour of one real station's picks, from a time of its own."""
    by_station = defaultdict(list)
    for pick in real:
        by_station[pick.stream.station_key].append(pick)
    picks = []
    for number, sensor in enumerate(sensors):
        own = list(by_station.values())[number % len(by_station)]
        first_ns = min(pick.time_ns for pick in own)
        period_ns = max(max(pick.time_ns for pick in own) - first_ns + 60 * SECOND, 3600 * SECOND)
        shift_ns = int(rng.integers(period_ns))
        for pick in own:
            if (after_ns := (pick.time_ns - first_ns + shift_ns) % period_ns) < 3600 * SECOND:
                name, p_name = f"{number}/{pick.id}", pick.p_pick_id and f"{number}/{pick.p_pick_id}"
                stream, time_ns = sensor.epochs[0].stream, START_NS + after_ns
                picks.append(replace(pick, id=name, p_pick_id=p_name, stream=stream, time_ns=time_ns))
    return picks


def disturbance(rng: np.random.Generator, sensors: Sequence[Sensor], width_km: float, is_sound: bool) -> list[Pick]:
    """Return the P picks of a bang within the network, or of a fault within 2.5 s, at three stations in four."""
    place, height_km = somewhere(rng, width_km), rng.uniform(0, min(width_km, 8.0))
    picks = []
    for sensor in (each for each in sensors if rng.random() < 0.75):
        sound_s = np.hypot(distance_km(sensor, *place), height_km) / 0.34 + rng.normal(0, 0.05)
        time_ns = START_NS + to_ns(sound_s if is_sound else rng.uniform(0, 2.5))
        picks.append(Pick(str(sensor.id), sensor.epochs[0].stream, time_ns, "P", 0.03, frequency_hz=12.0))
    return picks


def main() -> None:
    configurations, models, parts = options_of(__doc__, ("false", "unrelated", "disturbed"))
    settings = configurations["scazloc"].module
    if "false" in parts:
        among_false_picks(settings)
    trials = (("quiet", QUIET, 60), ("busy", (SWARM, *SEQUENCES), 30))
    for title, names, count in trials if "unrelated" in parts else ():
        real = [pick for name in names for pick in current_picks(both(name, configurations, models))]
        sizes: Counter[int] = Counter()
        for rng in map(np.random.default_rng, SEEDS):
            sensors = sensors_of(rng, count, 100.0)
            origins = located(sensors, unrelated(rng, real, sensors), settings)
            sizes.update(min(origin.station_count(), 3) for origin in origins)
        print(f"{count} unrelated {title} stations, 3 hours: {sizes[2]} origins of two stations, {sizes[3]} of more")
    for is_sound, width_km in ((True, 2.0), (True, 15.0), (False, 60.0)) if "disturbed" in parts else ():
        origins = []
        for rng in map(np.random.default_rng, range(50)):
            sensors = sensors_of(rng, 20, width_km)
            origins += located(sensors, disturbance(rng, sensors, width_km, is_sound), settings)
        sure = sum(origin.is_sure for origin in origins)
        print(f"50 {'bangs' if is_sound else 'faults'} over {width_km:g} km: {len(origins)} origins, {sure} sure")


if __name__ == "__main__":
    main()
