"""scimpulse on 10,000 pulses in noise: the real airgun shapes, and generated ones.

python -m benchmarks.impulses [--pypam PYTHON]

A pulse's SNR is its rms over T90 in the band, over the noise's rms in the band. With --pypam, the levels of the same
shapes are compared with those of the lifewatch-pypam package, as installed for that interpreter.
"""

import argparse
import json
import subprocess
from collections.abc import Sequence

import numpy as np

from benchmarks.datasets import DATA, require_data
from scmodules.formats.waveforms.archive import Archive
from scmodules.methods.impulses import exposure, streaming
from scmodules.model import Amplitude, Array, Epoch, Pick, Record, Sensor, StreamID
from scmodules.modules import SCIMPULSE
from scmodules.processors.base import Assignment, Setup
from scmodules.settings.impulse import ImpulseModule, ImpulseStation
from scmodules.synthetic import packet
from scmodules.times import NEVER, SECOND, to_ns

RATE_HZ = 2000.0
BAND_HZ = (40.0, 100.0)
STREAM = StreamID("XX", "HYD", "", "CDH")

PYPAM = """
import json, sys, numpy as np
from pypam._event import Event
pulses = [np.array(pulse) * 1e6 for pulse in json.load(sys.stdin)]
found = [Event(pulse, 2000, 0, len(pulse)).analyze(impulsive=True) for pulse in pulses]
print(json.dumps([[float(each[name]) for name in ("sel", "rms90", "peak", "tau")] for each in found]))
"""


def generated_shapes() -> list[Array]:
    times_s = np.arange(2000) / RATE_HZ
    chirp = np.sin(2 * np.pi * (45 + 60 * times_s[:800]) * times_s[:800]) * np.hanning(800)
    in_its_coda = np.random.default_rng(0).normal(size=2000) * np.exp(-times_s / 0.15)
    return [
        packet(times_s, 0, 70, 30),
        packet(times_s, 0, 55, 10),
        chirp,
        streaming.band_limited(in_its_coda, RATE_HZ, (30, 300)),
    ]


def airgun_shapes() -> list[Array]:
    archive = Archive([str(DATA / "airgun_templates/waveforms")])
    return [archive.read(sensor, -NEVER, NEVER)[0].samples for sensor in archive.sensors]


def trial(shapes: Sequence[Array], snrs_db: Array, seed: int = 0) -> tuple[Array, int]:
    """For each pulse the error of its SEL in dB, NaN if it was missed; and the number of impulses invented."""
    rng = np.random.default_rng(seed)
    sensor = Sensor(STREAM.sensor, (STREAM.channel,), (Epoch(STREAM, gain=1.0, unit="Pa"),))
    processor = SCIMPULSE.processor(
        Setup("scimpulse", ImpulseModule(), [Assignment(sensor, ImpulseStation(fingerprints=()))])
    )
    noise_rms = streaming.band_limited(rng.normal(size=400_000), RATE_HZ, BAND_HZ).std()
    whole = [exposure.measure(shape, RATE_HZ) for shape in shapes]
    in_band = [exposure.measure(streaming.band_limited(shape, RATE_HZ, BAND_HZ), RATE_HZ) for shape in shapes]
    products, spans_ns, true_db, elapsed = [], [], [], 0
    for number, snr_db in enumerate(snrs_db):
        shape, full, banded = (each[number % len(shapes)] for each in (shapes, whole, in_band))
        assert (
            isinstance(shape, np.ndarray)
            and isinstance(full, exposure.Exposure)
            and isinstance(banded, exposure.Exposure)
        )
        size, pause = noise_rms * 10 ** (snr_db / 20) / banded.rms, round(rng.uniform(2, 8) * RATE_HZ)
        samples = rng.normal(size=pause + len(shape))
        samples[pause:] += size * shape
        products += processor.add_records(sensor.id, [Record(STREAM, to_ns(elapsed / RATE_HZ), RATE_HZ, samples)])
        elapsed += len(samples)
        spans_ns.append((to_ns((elapsed - len(shape)) / RATE_HZ) - SECOND // 2, to_ns(elapsed / RATE_HZ)))
        true_db.append(exposure.decibels(size * full.energy**0.5, exposure.WATER_PA))
    products += processor.add_records(
        sensor.id, [Record(STREAM, to_ns(elapsed / RATE_HZ), RATE_HZ, rng.normal(size=9999))]
    )
    products += processor.flush()
    times_ns = {each.id: each.time_ns for each in products if isinstance(each, Pick)}
    starts_ns, errors_db, invented = np.array(spans_ns)[:, 0], np.full(len(snrs_db), np.nan), 0
    for each in products:
        if isinstance(each, Amplitude) and each.type == "SEL":
            number = int(np.searchsorted(starts_ns, times_ns[each.pick_id])) - 1
            if number < 0 or times_ns[each.pick_id] > spans_ns[number][1] or np.isfinite(errors_db[number]):
                invented += 1
            else:
                errors_db[number] = each.value - true_db[number]
    return errors_db, invented


def beside_pypam(python: str, shapes: list[Array]) -> None:
    pulses = [np.pad(shape / np.abs(shape).max(), 400).tolist() for shape in shapes]
    levels = json.loads(
        subprocess.run(
            [python, "-c", PYPAM], input=json.dumps(pulses), capture_output=True, text=True, check=True
        ).stdout
    )
    differences = []
    for pulse, theirs in zip(pulses, levels):
        ours = exposure.measure(np.array(pulse), RATE_HZ)
        assert ours
        # pypam's SEL is of the whole pulse, and ours of the 90% within T90.
        mine = [
            exposure.decibels(value, exposure.WATER_PA) for value in ((ours.energy / 0.9) ** 0.5, ours.rms, ours.peak)
        ]
        differences.append(np.subtract([*mine, ours.t90_s], theirs))
    print(
        "largest difference from pypam: SEL {:.3f} dB, SPL {:.3f} dB, peak {:.3f} dB, T90 {:.4f} s".format(
            *np.abs(differences).max(axis=0)
        )
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pypam", metavar="PYTHON")
    options = parser.parse_args()
    require_data()
    shapes = airgun_shapes() + generated_shapes()
    if options.pypam:
        beside_pypam(options.pypam, shapes)
    snrs_db = np.random.default_rng(1).uniform(12, 42, 10_000)
    errors_db, invented = trial(shapes, snrs_db)
    print(f"of {len(snrs_db)} pulses at 12 to 42 dB: {np.isnan(errors_db).sum()} missed, {invented} invented")
    print(f"SEL within 0.5 dB, from 20 dB up: {np.mean(np.abs(errors_db[snrs_db >= 20]) <= 0.5):.4f}")
    for snr_db in (2, 4, 6, 8, 10, 12):
        print(f"missed at {snr_db} dB: {np.isnan(trial(shapes, np.full(600, snr_db), snr_db)[0]).mean():.3f}")


if __name__ == "__main__":
    main()
