from dataclasses import replace

import numpy as np
import pytest

from benchmarks.datasets import DATA
from benchmarks.impulses import airgun_shapes, generated_shapes, trial
from scmodules.methods.fingerprints import encoding
from scmodules.methods.impulses import exposure
from scmodules.model import Amplitude, Epoch, Note, Origin, Record, Site, StreamID
from scmodules.modules import SCIMPULSE
from scmodules.synthetic import START_NS, packet
from scmodules.times import SECOND
from tests.helpers import (
    cut,
    feed,
    motion,
    needs_data,
    picks_in,
    processor_for,
    records_of,
    seconds,
    sensors_of,
    without,
)

HYDROPHONE = StreamID("XX", "HYD", "", "GDH")
RATE_HZ = 1000.0
TIMES_S = np.arange(40_000) / RATE_HZ
NOISE = 1e-3 * np.random.default_rng(0).normal(size=len(TIMES_S))


def burst(start_s, length_s, frequency_hz=70.0):
    return np.sin(2 * np.pi * frequency_hz * (TIMES_S - start_s)) * (
        (start_s <= TIMES_S) & (start_s + length_s > TIMES_S)
    )


def run(samples, settings=None, stream=HYDROPHONE, unit="Pa", gain=1.0, size=None, origins=()):
    records = [Record(stream, START_NS, RATE_HZ, (samples + NOISE) * gain)]
    epochs = [Epoch(stream, site=Site(0, 0), gain=gain, unit=unit)] if unit else []
    processor = processor_for(sensors_of(records, epochs), settings, "scimpulse")
    products = feed(processor, cut(records, size) if size else records)
    return products + [product for origin in origins for product in processor.add_origin(origin)]


def levels(products):
    return {each.type: (each.value, each.unit) for each in products if isinstance(each, Amplitude)}


@pytest.mark.parametrize("method", ["streaming", "published"])
def test_a_second_of_a_sine_of_one_pascal(method):
    products = run(burst(20, 1.0) + 5.0, {"method": method}, gain=3e5)
    found = levels(products)
    assert seconds(products, "IMP") == pytest.approx([20], abs=0.02)
    assert found["SPLpeak"] == (pytest.approx(120, abs=0.05), "dB re 1 uPa")
    assert found["SPL"] == (pytest.approx(116.99, abs=0.03), "dB re 1 uPa")
    assert found["SEL"] == (pytest.approx(116.99 - 0.458, abs=0.02), "dB re 1 uPa^2 s")
    assert found["SPL"][0] == pytest.approx(found["SEL"][0] - 10 * np.log10(found["T90"][0]), abs=1e-9)
    for amplitude in products[1:]:
        assert amplitude.pick_id == products[0].id
        assert ((amplitude.time_ns - START_NS) / SECOND, *amplitude.window_s) == pytest.approx(
            (20.05, 0, 0.9), abs=0.005
        )


def test_air_ground_motion_and_no_calibration():
    air = levels(run(burst(20, 1.0), stream=HYDROPHONE._replace(channel="GDF"), unit="hPa"))
    assert air["SPL"] == (pytest.approx(116.99 + 40 - 26.02, abs=0.1), "dB re 20 uPa")
    ground = levels(run(burst(20, 1.0), stream=HYDROPHONE._replace(channel="GHZ"), unit="m/s", gain=1e9))
    assert set(ground) == {"ImpEnergy", "ImpRMS", "ImpPeak", "ImpT90"}
    assert ground["ImpRMS"] == (pytest.approx(0.5**0.5, rel=0.02), "m/s")
    raw = levels(run(burst(20, 1.0), unit=None, gain=100))
    assert set(raw) == set(ground) and raw["ImpPeak"] == (pytest.approx(100, rel=0.01), "counts")


@needs_data
@pytest.mark.parametrize(
    ("file", "t90_us", "within_us"), [("madsen_digitized_signal.csv", 81, 7), ("madsen_digitized_signal_2.csv", 9, 1)]
)
def test_madsens_pulses(file, t90_us, within_us):
    times_us, pressure = np.loadtxt(DATA / "madsen_pulses" / file, delimiter=",").T
    even = np.interp(np.arange(times_us[0], times_us[-1], 0.1), times_us, pressure)
    assert 1e6 * exposure.measure(even, 1e7).t90_s == pytest.approx(t90_us, abs=within_us)


@pytest.mark.parametrize("shapes", [generated_shapes, pytest.param(airgun_shapes, marks=needs_data)])
def test_pulses_over_30_db_are_all_found_and_measured(shapes):
    snrs_db = np.random.default_rng(3).uniform(12, 42, 120)
    errors_db, invented = trial(shapes(), snrs_db, seed=3)
    assert not invented and np.isfinite(errors_db).all() and np.mean(np.abs(errors_db[snrs_db > 20]) < 0.5) > 0.95


def test_a_weak_impulse_beside_a_strong_one_is_hidden_only_from_the_published_method():
    samples = packet(TIMES_S, 20, 70, 25) + 0.02 * packet(TIMES_S, 21, 70, 25) + 0.02 * packet(TIMES_S, 19, 70, 25)
    products = run(samples)
    sels = [each.value for each in products if getattr(each, "type", "") == "SEL"]
    assert seconds(products, "IMP") == pytest.approx([19, 20, 21], abs=0.02)
    assert np.subtract(sels, sels[1]) == pytest.approx([-34, 0, -34], abs=0.3)
    assert seconds(run(samples, {"method": "published"}), "IMP") == pytest.approx([20], abs=0.02)


def test_an_impulse_on_the_tail_of_another():
    samples = packet(TIMES_S, 20, 70, 20) + 0.01 * burst(20, 2.5, 55) + 0.3 * packet(TIMES_S, 21.5, 70, 25)
    assert seconds(run(samples), "IMP") == pytest.approx([20, 21.5], abs=0.03)


def test_a_dispersed_packet_is_one_or_three_and_each_part_gets_its_velocity():
    samples = 0.1 * packet(TIMES_S, 20, 45, 20) + packet(TIMES_S, 20.45, 80, 35) + 0.1 * packet(TIMES_S, 20.85, 60, 15)
    assert len(seconds(run(samples), "IMP")) == 1
    shot = Origin("shot", START_NS + 19 * SECOND, 0.0, 2.175 / 111.3195, 0.0)
    products = run(
        samples, {"split": 10, "fingerprint.of": ""}, origins=[shot, replace(shot, id="old", time_ns=START_NS)]
    )
    assert seconds(products, "IMP") == pytest.approx([20, 20.45, 20.85], abs=0.02)
    assert [each.comment("part") for each in picks_in(products, "IMP")] == ["1 of 3", "2 of 3", "3 of 3"]
    notes = [each.comments[0] for each in products if isinstance(each, Note)]
    assert [name for name, _ in notes] == ["velocity/shot"] * 3
    assert [float(text.split()[0]) for _, text in notes] == pytest.approx([2.175, 1.5, 2.175 / 1.85], rel=0.02)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"limits.minT90": 0.5}, [20]),
        ({"limits.maxT90": 0.5}, [10]),
        ({"limits.minSEL": 112}, [20]),
        ({"limits.maxSEL": 112}, [10]),
    ],
)
def test_limits(settings, expected):
    assert seconds(run(burst(10, 0.1) + burst(20, 1.0), settings), "IMP") == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("method", ["streaming", "published"])
@pytest.mark.parametrize("size", [7, 512, 4096])
def test_record_length_changes_nothing(method, size):
    samples = sum(packet(TIMES_S, time_s, 70, 25) for time_s in (0.7, 9, 10, 22.4, 29.9, 39.5))
    products = run(samples, {"method": method}, size=size)
    assert products == run(samples, {"method": method}) and len(seconds(products, "IMP")) == 6


def test_clipping_is_flagged():
    records = [
        Record(HYDROPHONE, START_NS, RATE_HZ, np.rint(1e5 * (3 * packet(TIMES_S, 20, 50, 25) + NOISE)).clip(-1e5, 1e5))
    ]
    products = feed(processor_for(sensors_of(records), {}, "scimpulse"), records)
    assert len(products) == 5 and all("clipped" in dict(each.comments) for each in products)


def test_spikes_steps_and_gaps_are_no_impulses():
    samples = packet(TIMES_S, 35, 70, 25) + NOISE + 3.0 * (TIMES_S > 10) + 0.2 * np.sin(TIMES_S)
    samples[5000] += 5
    samples[15_000:15_200] = np.nan
    records = without(without(cut([Record(HYDROPHONE, START_NS, RATE_HZ, samples)], 100), 18, 18.5, "H"), 21, 24, "H")
    assert seconds(feed(processor_for(sensors_of(records), {}, "scimpulse"), records), "IMP") == pytest.approx(
        [35], abs=0.02
    )


@pytest.mark.parametrize("profile", [{}, SCIMPULSE.profiles()["seismometer"]])
def test_a_seismometer_at_100_hz(profile):
    products = feed(
        processor_for(sensors_of(records := records_of(motion())), profile | {"minGap": 4}, "scimpulse"), records
    )
    assert len(found := seconds(products, "IMP")) == 2 and found == pytest.approx([20, 62.37], abs=0.15)
    assert {each.stream.channel for each in products} == {"HHZ"}


def test_the_infrasound_profile():
    times_s = np.arange(12_000) / 20
    samples = (
        0.01 * np.random.default_rng(0).normal(size=len(times_s))
        + np.sin(1.2 * times_s) / 50
        + packet(times_s, 400, 2, 1)
    )
    records = [Record(HYDROPHONE._replace(channel="BDF"), START_NS, 20.0, samples)]
    products = feed(processor_for(sensors_of(records), SCIMPULSE.profiles()["infrasound"], "scimpulse"), records)
    assert seconds(products, "IMP") == pytest.approx([400], abs=0.3)


def test_a_band_above_the_rate_is_said_once(caplog):
    assert not run(burst(20, 1.0), {"band": "600,900"}, size=500)
    assert caplog.text.count("band lies above") == 1


def test_an_origin_gets_one_fingerprint_a_stream():
    origin = Origin("quake", START_NS + 9 * SECOND, 0.0, 0.05, 1.0)
    [note] = run(
        packet(TIMES_S, 10, 70, 2),
        {"method": "none"},
        origins=[origin, origin, replace(origin, id="far", latitude=5.0)],
    )
    [(name, text)] = note.comments
    curve = encoding.decode(text).envelope.curve(200)
    assert (note.id, note.on_origin, name) == ("quake", True, "fingerprint/XX.HYD..GDH")
    assert curve.argmax() / 10 == pytest.approx(2.5, abs=0.3)


@pytest.mark.parametrize("method", ["streaming", "published"])
def test_a_long_impulse_is_measured_alike_however_little_of_the_past_is_kept(method):
    times_s = np.arange(90_000) / RATE_HZ
    samples = 1e-3 * np.random.default_rng(1).normal(size=len(times_s)) + 0.05 * np.sin(440 * times_s) * (
        np.abs(times_s - 70.5) < 1.4
    )
    records, settings = [Record(HYDROPHONE, START_NS, RATE_HZ, samples)], {"method": method, "background": 12}
    whole, in_pieces = (
        feed(processor_for(sensors_of(records), settings | {"limits.maxT90": 3}, "scimpulse"), given)
        for given in (records, cut(records, 300))
    )
    assert whole == in_pieces and levels(whole)["ImpT90"][0] == pytest.approx(0.9 * 2.8, abs=0.05)


@pytest.mark.parametrize("tones_hz", [[300.0], [200.0, 300.0, 400.0]])
def test_the_edges_of_a_recorders_tones_are_no_impulses_and_a_shot_over_a_hum_is_one(tones_hz):
    tones = sum(
        (np.floor(TIMES_S - 20.001) == number) * np.cos(2 * np.pi * hz * TIMES_S) for number, hz in enumerate(tones_hz)
    )
    shot, hum = packet(TIMES_S, 35.0, 70.0, 30.0), 0.5 * np.sin(2 * np.pi * 300 * TIMES_S)
    for samples in (tones + shot, hum + shot):
        assert seconds(run(samples), "IMP") == pytest.approx([35.0], abs=0.05)
