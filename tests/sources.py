"""Generated records of what is no earthquake. They are made in another way than the classifier's own examples."""

from dataclasses import replace

import numpy as np
from scipy import signal

from scmodules import synthetic
from scmodules.synthetic import NOISE_COUNTS, dispersed_train
from scmodules.times import to_ns


def _rumble(low_hz, high_hz, count, seed):
    sections = signal.butter(3, (low_hz, high_hz), "band", fs=100.0, output="sos")
    rows = signal.sosfilt(sections, np.random.default_rng((seed, 9)).normal(size=(count, 3)), axis=0)
    return rows / rows.std()


def _start(p_s, duration_s, seed):
    quiet = synthetic.ground_motion([], duration_s, seed=seed)
    return quiet, np.maximum(np.arange(len(quiet))[:, None] / 100 - p_s, 0.0)


def with_surface_wave(samples, onset_s, lowest_hz=1.1, size=60.0):
    train = dispersed_train(np.arange(len(samples)) / 100, onset_s, 4.0, lowest_hz)
    return samples + NOISE_COUNTS * size * np.outer(train, (1.0, 0.4, 0.6))


def earthquake(quake, duration_s=90.0, seed=1):
    """With the scattered S waves that a real one has on all three components."""
    _, lags_s = _start(quake.s_s, duration_s, seed)
    coda = _rumble(3, 18, len(lags_s), seed) * (1 - np.exp(-10 * lags_s)) * np.exp(-lags_s / 2.5) * (0.6, 1.0, 1.0)
    return synthetic.ground_motion([quake], duration_s, seed=seed) + NOISE_COUNTS * quake.size * coda


def blast(p_s=40.0, s_s=43.0, duration_s=90.0, seed=1):
    """An upward P that rings on, hardly any S, and a slow surface wave."""
    quiet, lags_s = _start(p_s, duration_s, seed)
    first = 60 * np.sin(2 * np.pi * 7 * lags_s) * np.exp(-4 * lags_s) * (1.0, 0.3, 0.3)
    ringing = (
        30 * _rumble(4, 16, len(quiet), seed) * (1 - np.exp(-8 * lags_s)) * np.exp(-lags_s / 1.8) * (1.0, 0.6, 0.6)
    )
    late_s = np.maximum(lags_s - (s_s - p_s), 0.0)
    coda = 10 * _rumble(1, 5, len(quiet), seed) * (1 - np.exp(-late_s)) * np.exp(-late_s / 6)
    return with_surface_wave(quiet + NOISE_COUNTS * (first + ringing + coda), p_s + 1.7 * (s_s - p_s), size=25.0)


def landslide(p_s=40.0, duration_s=90.0, seed=1):
    """It swells for a quarter of a minute, and has no phases."""
    quiet, lags_s = _start(p_s, duration_s, seed)
    return quiet + NOISE_COUNTS * 30 * _rumble(1, 5, len(quiet), seed) * (lags_s / 15) ** 0.8 * np.exp(1 - lags_s / 15)


def boom(p_s=40.0, duration_s=90.0, seed=1):
    """The two fronts of an N wave, and the ground's ringing."""
    quiet, lags_s = _start(p_s, duration_s, seed)
    fronts = sum(
        -np.sin(2 * np.pi * 16 * np.maximum(lags_s - at, 0)) * np.exp(-30 * np.abs(lags_s - at)) for at in (0, 0.2)
    )
    ringing = 0.1 * _rumble(10, 24, len(quiet), seed) * (lags_s > 0) * np.exp(-lags_s / 0.7)
    return quiet + NOISE_COUNTS * 200 * (fronts * (1.0, 0.3, 0.2) + ringing)


def quarry_network(start_ns, kinds=("explosion", "earthquake", "explosion")):
    """The generated network's records of an event each minute from 30 s on. The blasts are at the surface."""
    sensors, (place, _), _ = synthetic.small_network(start_ns)
    duration_s, records = 60.0 * len(kinds) + 30, []
    origins = [
        replace(place, id=f"{kind}/{k}", time_ns=start_ns + to_ns(30 + 60 * k), depth_km=8.0 * (kind == "earthquake"))
        for k, kind in enumerate(kinds)
    ]
    for seed, sensor in enumerate(sensors):
        samples = quiet = synthetic.ground_motion([], duration_s, seed=seed)
        for kind, origin in zip(kinds, origins):
            quake = synthetic.quake_at(origin, sensor.epochs[0].site, start_ns)
            if kind == "earthquake":
                samples = samples + earthquake(quake, duration_s, seed) - quiet
            else:
                samples = samples + blast(quake.p_s, quake.s_s, duration_s, seed) - quiet
        records += synthetic.as_records(sensor.id, np.rint(samples).astype(np.int32), start_ns=start_ns)
    return sensors, origins, records
