"""scazloc on two sequences: from our own picks, the region held out, and from the catalogue's beside LOCSAT.

python -m benchmarks.location [--shipped | --reuse DIR] [--only PART ...] [--MODULE.key=value ...]
"""

import json
import math
import statistics
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks import fit
from benchmarks.bench import both, locate, only_picks, options_of, run_module, with_second_look
from benchmarks.datasets import QUIET_NS, SEQUENCES, SWARM, catalogue, inventory_of, seiscomp_root, table
from benchmarks.scoring import origin_score
from scmodules import synthetic
from scmodules.fitting.station_corrections import learn
from scmodules.formats.catalogues.catalog import read_catalog
from scmodules.formats.metadata.epochs import Inventory
from scmodules.formats.stored.corrections import write_corrections
from scmodules.methods.location.earth.geodesy import distance_azimuths, great_circle
from scmodules.methods.location.locators import LOCATORS
from scmodules.model import Arrival, Estimate, Origin, Pick, Sensor, Site, StreamID, current_picks
from scmodules.processors.azloc.relocation import relocate
from scmodules.processors.azloc.sites import Sites
from scmodules.settings.azloc import AzLocModule
from scmodules.times import SECOND, parse_time, to_ns
from scmodules.tools import compatibility
from scmodules.tools.corrections import located_events, with_directions

THREE = ("CLC", "B921", "TOW2")
NETWORKS = {SWARM: ((), THREE, THREE[:1]), SEQUENCES[0]: ((), ("URMC", "CLEJA", "PRA"), ("URMC",), ("CLEJA",))}
"""All stations, three near ones, and one."""


def holds(origin: Origin, latitude: float, longitude: float) -> bool:
    """Whether the point is inside the origin's 90% ellipse."""
    assert origin.provenance and origin.error_km
    miss_km, azimuth_deg, _ = distance_azimuths(origin.latitude, origin.longitude, latitude, longitude)
    angle = math.radians(azimuth_deg - origin.provenance.error_azimuth_deg)
    return (
        miss_km * math.hypot(math.cos(angle) / origin.error_km, math.sin(angle) / origin.provenance.minor_error_km) <= 1
    )


def holds_depth(origin: Origin, true: Origin) -> bool:
    """Return whether the true depth is within two of the origin's sigmas."""
    assert origin.provenance
    return abs((origin.depth_km or 0.0) - (true.depth_km or 0.0)) <= 2 * (origin.provenance.depth_sigma_km or 0.0)


def from_records(title: str, name: str, picks: list[Pick], settings: AzLocModule, after_ns: int = 0) -> None:
    events = [event for event in catalogue(name) if event.time_ns >= after_ns]

    def is_astray(origin: Origin) -> bool:
        return all(great_circle(origin.latitude, origin.longitude, e.latitude, e.longitude)[0] > 15 for e in events)

    origins = locate([pick for pick in picks if pick.time_ns >= after_ns], inventory_of(name), settings)
    nearest = [min(events, key=lambda event: abs(event.time_ns - origin.time_ns)) for origin in origins]
    pairs = [
        (origin, event) for origin, event in zip(origins, nearest) if abs(event.time_ns - origin.time_ns) < 3 * SECOND
    ]
    inside = [holds(origin, event.latitude, event.longitude) for origin, event in pairs]
    depths_held = [holds_depth(origin, event) for origin, event in pairs]
    several = [origin for origin in origins if origin.station_count() > 1]
    print(
        f"{name}, {title}: {len(events)} events, {origin_score(name, origins)}",
        f"inside the ellipse {statistics.mean(inside or [math.nan]):.2f}",
        f"second origins {len(pairs) - len({event.id for _, event in pairs})}",
        f"depth within two sigma {statistics.mean(depths_held or [math.nan]):.2f}",
        f"of several stations and over 15 km from every catalogued epicentre {sum(map(is_astray, several))}",
        f"in the quiet time {sum(QUIET_NS[0] <= origin.time_ns < QUIET_NS[1] for origin in origins)}",
        sep=", ",
        flush=True,
    )


def at(stations: Sequence[str], picks: list[Pick]) -> list[Pick]:
    return [pick for pick in picks if not stations or pick.stream.station in stations]


def corrected(picks: list[Pick], settings: AzLocModule) -> None:
    """Learn from the analysts' picks of the swarm's first half, with our directions. Locate the second from ours."""
    events = catalogue(SWARM)
    half_ns, inventory = events[len(events) // 2].time_ns - SECOND, inventory_of(SWARM)
    with tempfile.TemporaryDirectory() as folder:
        reviewed = read_catalog(fit.write_catalog(SWARM, Path(folder)), reviewed=True).at_stations_of(inventory)
        earlier = [each for each in located_events(with_directions(reviewed, picks)) if each.origin.time_ns < half_ns]
        sites = Sites(Sensor(sensor, (), epochs) for sensor, epochs in inventory.items())
        write_corrections(path := Path(folder, "corrections.csv"), learn(earlier, sites, settings))
        for stations in NETWORKS[SWARM]:
            for title, file in (("without", ""), ("with", str(path))):
                own = settings.model_copy(update={"corrections": file})
                title = f"{' '.join(stations) or 'all'}, second half, {title} corrections"
                from_records(title, SWARM, at(stations, picks), own, half_ns)


def catalogue_picks() -> dict[str, list[Pick]]:
    """By event, at the three stations."""
    sensors = {sensor.station: sensor for sensor in inventory_of(SWARM)}
    picks = defaultdict(list)
    for number, row in enumerate(table(SWARM, "picks.csv")):
        if row["station"] in THREE:
            stream = sensors[row["station"]]._replace(channel=sensors[row["station"]].channel + "Z")
            picks[row["event_id"]].append(Pick(str(number), stream, parse_time(row["time_utc_iso"]), row["phase"]))
    return {event: own for event, own in picks.items() if sum(pick.phase == "P" for pick in own) == 3 and len(own) > 3}


def beside_locsat(directed: dict[str, Pick], settings: AzLocModule) -> None:
    sites = Sites(Sensor(sensor, (), epochs) for sensor, epochs in inventory_of(SWARM).items())
    events, groups = {event.id: event for event in catalogue(SWARM)}, catalogue_picks()
    places: dict[str, list[tuple[float, float] | None]] = {}
    for title, version in (("scazloc, times alone", {}), ("scazloc, with directions", directed)):
        places[title] = []
        for picks in groups.values():
            blank = Origin("", 0, 0.0, 0.0, arrivals=tuple(Arrival(pick.id, pick.phase) for pick in picks))
            origin = relocate(
                "", blank, [version.get(pick.id, pick) for pick in picks], sites, settings, from_initial=False
            )
            places[title].append((origin.latitude, origin.longitude))
    if root := seiscomp_root():
        job = [[(*pick.stream, pick.phase, pick.time_ns) for pick in picks] for picks in groups.values()]
        command = [sys.executable, "-m", "benchmarks.locsat"]
        done = subprocess.run(
            command,
            input=json.dumps(job),
            env=compatibility.environment(root),
            text=True,
            capture_output=True,
            check=True,
        )
        places |= json.loads(done.stdout)
    for title, found in places.items():
        truths = (events[event] for event in groups)
        misses_km = [
            distance_azimuths(*place, true.latitude, true.longitude)[0] for place, true in zip(found, truths) if place
        ]
        print(
            f"{title}: median error {statistics.median(misses_km):.2f} km over {len(misses_km)} of {len(groups)} events"
        )


def busy_network(count: int) -> tuple[Inventory, list[Origin], list[Pick]]:
    """200 stations over 450 km, an event every 15 s seen by its 1 to 12 nearest, and a false pick for every ten."""
    rng = np.random.default_rng(0)
    sensors = [
        synthetic.sensor_at(StreamID("XX", f"S{number}", "", "HH"), Site(*rng.uniform((44, 5), (48, 11)).tolist()))
        for number in range(200)
    ]
    sites = [sensor.epochs[0].site or Site(0, 0) for sensor in sensors]
    places = np.array([(site.latitude, 0.7 * site.longitude) for site in sites])
    origins: list[Origin] = []
    picks: list[Pick] = []
    while len(picks) < count:
        time_ns = synthetic.START_NS + to_ns(15 * (len(origins) + rng.random()))
        origin = Origin("", time_ns, rng.uniform(44, 48), rng.uniform(5, 11), rng.uniform(3, 13))
        origins.append(origin)
        for number in np.argsort(np.hypot(*(places - (origin.latitude, 0.7 * origin.longitude)).T))[
            : rng.integers(1, 13)
        ]:
            quake, stream = synthetic.quake_at(origin, sites[number], time_ns), sensors[number].epochs[0].stream
            bearing = Estimate(quake.backazimuth_deg + rng.normal(0, 15), 15.0) if rng.random() < 0.5 else None
            picks.append(
                Pick(
                    str(len(picks)),
                    stream,
                    time_ns + to_ns(quake.p_s + rng.normal(0, 0.04)),
                    "P",
                    0.04,
                    backazimuth_deg=bearing,
                )
            )
            if rng.random() < 0.7:
                picks.append(Pick(str(len(picks)), stream, time_ns + to_ns(quake.s_s + rng.normal(0, 0.08)), "S", 0.08))
            if rng.random() < 0.17:
                picks.append(
                    Pick(
                        str(len(picks)),
                        sensors[rng.integers(200)].epochs[0].stream,
                        time_ns + to_ns(rng.uniform(0, 15)),
                        "P",
                        0.04,
                    )
                )
    return {sensor.id: sensor.epochs for sensor in sensors}, origins, picks


def found_among(true: Sequence[Origin], origins: Sequence[Origin]) -> int:
    """How many have an origin within 3 s and 30 km."""
    times_ns = np.array([each.time_ns for each in true])
    return len(
        {
            i
            for origin in origins
            for i in np.flatnonzero(np.abs(times_ns - origin.time_ns) < 3 * SECOND).tolist()
            if distance_azimuths(origin.latitude, origin.longitude, true[i].latitude, true[i].longitude)[0] < 30
        }
    )


def main() -> None:
    configurations, models, parts = options_of(__doc__, ("records", "locsat"))
    settings = configurations["scazloc"].module
    for name, networks in NETWORKS.items() if "records" in parts else ():
        picks = current_picks(made := both(name, configurations, models))
        for stations in networks:
            from_records(" ".join(stations) or "all", name, at(stations, picks), settings)
        whole = current_picks(with_second_look(made, configurations, models, name))
        from_records("all, with the second look", name, whole, settings)
        if name == SWARM:
            corrected(picks, settings)
            for method in sorted(LOCATORS):
                own = settings.model_copy(update={"method": method})
                from_records(f"three stations, {method}", name, at(THREE, picks), own)
    if "locsat" in parts:
        p_picks = [pick for picks in catalogue_picks().values() for pick in picks if pick.phase == "P"]
        companions = only_picks(run_module("scpolar", SWARM, configurations, models, p_picks), "P")
        directed = {pick.original_id: replace(pick, id=pick.original_id) for pick in companions}
        beside_locsat(directed, settings)


if __name__ == "__main__":
    main()
