"""Generated earthquakes with known answers, for the demo, the tests and warming up."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scmodules.channels import NAMED
from scmodules.methods.location.earth.geodesy import distance_azimuths
from scmodules.methods.location.earth.iasp91 import first_arrival_s
from scmodules.model import Array, Epoch, Estimate, Origin, Pick, Record, Sensor, Site, StreamID
from scmodules.times import SECOND, parse_time

VP_KM_S, VS_KM_S = 5.8, 3.36
NEAR_KM = 500.0
GAIN = 1e9
ECHO_DECAY_PER_S, ECHO_S = 12.0, 3.0
"""After that long, an echo is under a millionth of a millionth of its peak."""
NOISE_COUNTS = 50.0
START_NS = parse_time("2024-03-01T12:00:00")


@dataclass(frozen=True)
class Quake:
    """One earthquake as one station sees it. Times count from the record's first sample."""

    p_s: float
    s_s: float
    backazimuth_deg: float = 60.0
    incidence_deg: float = 30.0
    size: float = 40.0
    """The first swing of P, in times the noise rms. Negative for a dilatation."""
    frequency_hz: float = 7.0
    stretch: float = 1.0
    """By this much all of it is slowed down, as distance does. The frequency is that before it is."""


def packet(times_s: Array, onset_s: float, frequency_hz: float, decay_per_s: float) -> Array:
    """Return t exp(-a t) sin(w t), the pulse of Aleksandrov and Stasenko (2025), with an envelope that peaks at 1."""
    lag_s = np.maximum(times_s - onset_s, 0.0)
    return lag_s * decay_per_s * np.exp(1 - decay_per_s * lag_s) * np.sin(2 * np.pi * frequency_hz * lag_s)


def dispersed_train(times_s: Array, onset_s: float, duration_s: float, lowest_hz: float) -> Array:
    """Return a surface wave of amplitude 1, whose frequency doubles as it passes, since its short waves are slower."""
    shares = np.clip((times_s - onset_s) / duration_s, 0.0, 1.0)
    envelope = np.sqrt(np.abs(np.sin(np.pi * shares**0.7)))
    return envelope * np.sin(2 * np.pi * lowest_hz * duration_s * (shares + shares**2 / 2))


def ground_motion(quakes: Sequence[Quake], duration_s: float, rate_hz: float = 100.0, seed: int = 0) -> Array:
    """Return samples by Z, N and E, in counts: noise, microseism, and each quake's P and S with their codas."""
    times_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    rng = np.random.default_rng(seed)
    motion = rng.normal(size=(len(times_s), 3)) + 8 * np.sin(1.1 * times_s[:, None] + rng.uniform(0, 6, 3))
    for number, quake in enumerate(quakes):
        away = math.radians(quake.backazimuth_deg + 180)
        incidence = math.radians(quake.incidence_deg)
        ray = np.array(
            [math.cos(incidence), math.sin(incidence) * math.cos(away), math.sin(incidence) * math.sin(away)]
        )
        across = np.array([0.0, -math.sin(away), math.cos(away)])
        scatter = np.random.default_rng((seed, number))
        for onset_s, axis, size, frequency_hz in (
            (quake.p_s, ray, quake.size, quake.frequency_hz),
            (quake.s_s, 0.9 * across + 0.4 * np.cross(ray, across), 3 * quake.size, 0.6 * quake.frequency_hz),
        ):
            span = slice(*np.searchsorted(times_s, (onset_s, onset_s + 25 * quake.stretch)))
            motion[span] += size * _wave_train((times_s[span] - onset_s) / quake.stretch, axis, frequency_hz, scatter)
    return NOISE_COUNTS * motion


def _wave_train(lag_s: Array, axis: Array, frequency_hz: float, rng: np.random.Generator) -> Array:
    """Return a sharp direct wave along the axis, then ever weaker echoes that stray from it."""
    direct = np.exp(-0.8 * frequency_hz * lag_s) * np.sin(2 * np.pi * frequency_hz * lag_s)
    train = np.outer(1.2 * direct, axis)
    for delay_s in np.arange(0.1, 12.0, 0.06):
        span = slice(*lag_s.searchsorted((delay_s, delay_s + ECHO_S)))
        onset_s = delay_s + rng.uniform(0, 0.06)
        echo = packet(lag_s[span], onset_s, frequency_hz * math.exp(rng.normal(0, 0.35)), ECHO_DECAY_PER_S)
        direction = axis * rng.normal() + 0.35 * rng.normal(size=3)
        train[span] += echo[:, None] * (0.25 * math.exp(-delay_s / 1.8) * direction)
    return train


def as_records(sensor: StreamID, motion: Array, rate_hz: float = 100.0, start_ns: int = START_NS) -> list[Record]:
    """Return one record for each of Z, N and E."""
    return [
        Record(sensor._replace(channel=sensor.channel + letter), start_ns, rate_hz, trace.copy())
        for letter, trace in zip("ZNE", motion.T)
    ]


def warm_up_records() -> list[Record]:
    """Return the records of a local earthquake, and a distant one that the slow scale picks."""
    quakes = Quake(8.0, 11.0), Quake(50.0, 500.0, size=4000.0, frequency_hz=4.0, stretch=5.0)
    return as_records(StreamID("XX", "WARM", "", "HH"), ground_motion(quakes, 66.0))


def warm_up_picks() -> tuple[list[Sensor], list[Pick]]:
    """Return the picks of a local earthquake, a regional and a distant one, at five stations."""
    sensors = [
        sensor_at(StreamID("XX", f"WARM{k}", "", "HH"), Site(0.2 * math.sin(k), 0.2 * math.cos(k))) for k in range(5)
    ]
    picks: list[Pick] = []
    for degrees, waves in ((0.0, "PS"), (2.0, "PS"), (40.0, "P")):
        origin = Origin("", START_NS, degrees, degrees, 8.0)
        for epoch in (sensor.epochs[0] for sensor in sensors):
            quake = quake_at(origin, epoch.site or Site(0, 0))
            backazimuth = Estimate(quake.backazimuth_deg, 10.0)
            for wave, time_s in zip(waves, (quake.p_s, quake.s_s)):
                picks.append(
                    Pick(
                        str(len(picks)),
                        epoch.stream,
                        START_NS + round(time_s * SECOND),
                        wave,
                        backazimuth_deg=backazimuth,
                    )
                )
    return sensors, picks


def sensor_at(sensor: StreamID, site: Site) -> Sensor:
    epochs = tuple(
        Epoch(
            sensor._replace(channel=sensor.channel + letter),
            site=site,
            azimuth_deg=azimuth,
            dip_deg=dip,
            gain=GAIN,
            unit="m/s",
        )
        for letter, (azimuth, dip) in NAMED.items()
    )
    return Sensor(sensor, tuple(epoch.stream.channel for epoch in epochs), epochs)


def quake_at(origin: Origin, site: Site, start_ns: int = START_NS, size_at_10_km: float = 150.0) -> Quake:
    """Return the earthquake as a site sees it: by straight rays through a half-space, or from afar by iasp91."""
    distance_km, _, backazimuth_deg = distance_azimuths(
        origin.latitude, origin.longitude, site.latitude, site.longitude
    )
    depth_km = (origin.depth_km or 0.0) + site.elevation_m / 1000
    path_km = math.hypot(distance_km, depth_km)
    origin_s = (origin.time_ns - start_ns) / SECOND
    if path_km > NEAR_KM:
        p_s, s_s = (origin_s + first_arrival_s(wave, distance_km, origin.depth_km) for wave in "PS")
        return Quake(p_s, s_s, backazimuth_deg, 25.0, size_at_10_km / 2, 4.0 if path_km > 2000 else 10.0, 5.0)
    incidence_deg = min(math.degrees(math.atan2(distance_km, depth_km)), 40.0)  # rays steepen near the surface
    size = size_at_10_km * 10 / path_km
    return Quake(origin_s + path_km / VP_KM_S, origin_s + path_km / VS_KM_S, backazimuth_deg, incidence_deg, size)


def small_network(start_ns: int = START_NS, distant: bool = False) -> tuple[list[Sensor], list[Origin], list[Record]]:
    """Return eight stations within 40 km, and two earthquakes in two minutes.

    With `distant`, a P from Japan follows.
    """
    origins = [
        Origin("generated/1", start_ns + 30 * SECOND, 46.02, 8.03, 8.0),
        Origin("generated/2", start_ns + 80 * SECOND, 45.93, 7.92, 8.0),
    ]
    if distant:
        origins.append(Origin("generated/3", start_ns - 560 * SECOND, 38.3, 142.4, 25.0))
    sensors = []
    records = []
    for number in range(8):
        angle = math.radians(45 * number + 10)
        reach_deg = 0.12 + 0.09 * (number % 3)
        site = Site(round(46 + reach_deg * math.cos(angle), 4), round(8 + 1.44 * reach_deg * math.sin(angle), 4))
        sensors.append(sensor_at(StreamID("XX", f"GEN{number + 1}", "", "HH"), site))
        motion = ground_motion(
            [quake_at(origin, site, start_ns) for origin in origins], 240.0 if distant else 120.0, seed=number
        )
        records += as_records(sensors[-1].id, np.rint(motion).astype(np.int32), start_ns=start_ns)
    return sensors, origins, records
