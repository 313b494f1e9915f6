"""The figures on polarity, slowness and the sensors' orientation."""

from itertools import combinations, product

import numpy as np

from benchmarks.bench import Models, archive_of, changed, processor_for
from benchmarks.datasets import SWARM, catalogue, inventory_of, table
from benchmarks.scoring import direction_score
from scmodules.hosts.files import driver
from scmodules.hosts.files.batch.plan import Configurations
from scmodules.methods.location.earth.geodesy import KM_PER_DEG, great_circle, wrapped
from scmodules.methods.location.earth.iasp91 import first_arrival_s
from scmodules.model import Origin, Pick, Product, current_picks
from scmodules.times import SECOND, parse_time


def orientation_line(name: str, products: list[Product]) -> str:
    """A sensor that is turned misses by one angle every time. A method that fails misses by any."""
    misses = [
        (label["station"], pick.backazimuth_deg.value - float(label["back_azimuth_deg"]))
        for label in table(name, "picks.csv")
        for pick in current_picks(products)
        if pick.backazimuth_deg
        and (pick.stream.station, pick.phase) == (label["station"], label["phase"])
        and abs(pick.time_ns - parse_time(label["time_utc_iso"])) < SECOND / 2
    ]
    within, between = (
        np.median([abs(wrapped(a[1] - b[1])) for a, b in combinations(misses, 2) if (a[0] == b[0]) == same])
        for same in (True, False)
    )
    return f"{name}: two directions' misses differ by {within:.0f} degrees at one sensor, {between:.0f} at two"


def sequence_line(name: str, products: list[Product]) -> str:
    """For a set that has origins and no picks: each P within 2 s of the time that an origin predicts."""
    sites, misses = {key.station_key: epochs[0].site for key, epochs in inventory_of(name).items()}, []
    for pick, event in product(current_picks(products), catalogue(name)):
        if (
            pick.backazimuth_deg
            and (site := sites[pick.stream.station_key])
            and 0 < pick.time_ns - event.time_ns < 40e9
        ):
            distance_km, true_deg = great_circle(site.latitude, site.longitude, event.latitude, event.longitude)
            if abs((pick.time_ns - event.time_ns) / SECOND - first_arrival_s("P", distance_km, event.depth_km)) < 2:
                misses.append((abs(wrapped(pick.backazimuth_deg.value - true_deg)), pick.backazimuth_deg.sigma))
    miss, sigma = np.array(misses).T
    return (
        f"{name}: {len(miss)} directions, {(miss <= 20).sum()} within 20 degrees, median error {np.median(miss):.1f}, "
        f"beyond 90 {np.mean(miss > 90):.2f}, within 2 sigma {np.mean(miss <= 2 * sigma):.2f}"
    )


def slowness_line(products: list[Product]) -> str:
    """Against iasp91, for the P picks that match a label."""
    depths_km = {event.id: event.depth_km for event in catalogue(SWARM)}
    measured = [pick for pick in current_picks(products) if pick.slowness_s_deg]
    misses = []
    for label in table(SWARM, "picks.csv"):
        time_ns = parse_time(label["time_utc_iso"])
        for pick in measured if label["phase"] == "P" else ():
            if (
                pick.slowness_s_deg
                and pick.stream.station == label["station"]
                and abs(pick.time_ns - time_ns) < SECOND / 2
            ):
                near, far = (
                    first_arrival_s("P", float(label["distance_km"]) + km, depths_km[label["event_id"]]) or 0.0
                    for km in (0, 1)
                )
                sigma = pick.slowness_error_s_deg
                misses.append((pick.slowness_s_deg.value - (far - near) * KM_PER_DEG, sigma))
    miss, sigma = np.array(misses).T
    return (
        f"swarm slowness: median miss {np.median(np.abs(miss)):.1f} s/deg, bias {np.median(miss):+.1f}, "
        f"within 2 sigma {np.mean(np.abs(miss) <= 2 * sigma):.3f}"
    )


def orientation(configurations: Configurations, models: Models, picks: list[Pick], events: list[Origin]) -> None:
    """Learn from the first half of the events, and correct the second."""
    half_ns = events[len(events) // 2].time_ns
    teacher = processor_for("scpolar", SWARM, configurations, models)
    driver.drive(
        teacher, archive_of(SWARM), [pick for pick in picks if pick.time_ns < half_ns], events[: len(events) // 2]
    )
    print(*(line for line in teacher.summary_lines() if "back-azimuths" in line), sep="\n")
    later = [pick for pick in picks if pick.time_ns >= half_ns]
    for correct in ("false", "true"):
        pupil = processor_for(
            "scpolar", SWARM, changed(configurations, "scpolar", orientation__correct=correct), models, teacher.state()
        )
        figures = direction_score({SWARM: [*later, *driver.drive(pupil, archive_of(SWARM), later)]})
        print(f"second half, orientation.correct = {correct}: {figures}")
