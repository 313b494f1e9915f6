"""scphasepick and scpolar on onsets that are far slower, or far faster, than a local earthquake's."""

from dataclasses import replace

import numpy as np
import pytest

from scmodules import synthetic
from scmodules.methods.conditioning.decimation import Decimator
from scmodules.methods.location.earth.geodesy import wrapped
from scmodules.model import Amplitude, Origin, Pick, Site, current_picks
from scmodules.synthetic import START_NS, Quake
from scmodules.times import SECOND, to_ns
from tests.helpers import (
    QUAKES,
    SENSOR,
    chained,
    cut,
    feed,
    motion,
    pick,
    picks_in,
    piece,
    processor_for,
    records_of,
    refused,
    seconds,
    sensors_of,
)

DISTANT = Quake(100.0, 9999.0, backazimuth_deg=310.0, size=60.0, frequency_hz=3.0, stretch=5.0)
REGIONAL = Quake(60.0, 205.0, size=60.0, frequency_hz=4.0, stretch=5.0)
ICEQUAKE = Quake(8.0, 8.15, size=30.0, frequency_hz=14.0, stretch=0.2)


def both(records, picking=None, polar=None):
    sensors = sensors_of(records)
    chain = chained(processor_for(sensors, picking), processor_for(sensors, polar, "scpolar"))
    return current_picks(feed(chain, records))


def is_honest(found, time_s, limit_s):
    miss_s = abs((found.time_ns - START_NS) / SECOND - time_s)
    return miss_s < limit_s and miss_s < 3 * found.uncertainty_s


@pytest.mark.parametrize("rate_hz", [5.0, 10.0, 20.0, 40.0, 100.0, 200.0])
def test_a_distant_p_is_picked_once_with_its_direction(rate_hz):
    [p] = both(records_of(motion([DISTANT], 280.0, rate_hz), rate_hz))
    assert p.scale.name == "slow" and 0.3 < p.frequency_hz < 1.0
    assert is_honest(p, 100.0, 0.5) and p.creation_ns - p.time_ns <= 17.5 * SECOND
    assert abs(wrapped(p.backazimuth_deg.value - 310)) < 15 and p.slowness_s_deg


def test_its_amplitudes_are_in_true_seconds():
    amplitudes = {each.type: each for each in pick(records_of(motion([DISTANT], 200.0))) if isinstance(each, Amplitude)}
    assert amplitudes["snr"].window_s == (0.0, 10.0) and sum(amplitudes["Amax"].window_s) == pytest.approx(50.0)
    assert amplitudes["Amax"].period_s == pytest.approx(1 / 0.6, rel=0.35)


def test_the_slow_scale_leaves_local_picks_as_they_were():
    records = records_of(motion([replace(quake, p_s=quake.p_s + 40, s_s=quake.s_s + 40) for quake in QUAKES], 150.0))
    assert len(picks_in(pick(records))) == 2 and pick(records) == pick(records, {"scales": "normal"})


@pytest.mark.parametrize("frequency_hz", [3.0, 5.0, 7.0, 10.0, 16.0, 25.0])
@pytest.mark.parametrize("seed", [2, 3])
def test_one_onset_gives_one_pick_whichever_scales_see_it(frequency_hz, seed):
    quake = replace(REGIONAL, s_s=100.0, frequency_hz=frequency_hz)
    records = records_of(motion([quake], 200.0, 200.0, seed), 200.0)
    assert seconds(pick(records, {"scales": "fast, normal, slow"})) == pytest.approx([60.0], abs=0.3)


def test_a_local_earthquake_in_a_distant_coda_is_picked():
    made = pick(records_of(motion([DISTANT, Quake(125.0, 128.0, frequency_hz=10.0)], 200.0)))
    assert seconds(made) == pytest.approx([100.0, 125.0], abs=0.3)
    assert [each.scale.name for each in picks_in(made)] == ["slow", "normal"]


def test_a_local_earthquake_does_not_hide_a_later_distant_one():
    assert seconds(pick(records_of(motion([QUAKES[0], DISTANT], 200.0)))) == pytest.approx([20.0, 100.0], abs=0.3)


@pytest.mark.parametrize("size", [37, 100, 1234])
def test_slow_picks_do_not_depend_on_the_cutting(size):
    records = records_of(motion([DISTANT, Quake(112.0, 115.0, frequency_hz=10.0)], 170.0))
    whole = pick(records)
    assert [each.scale.name for each in sorted(picks_in(whole), key=lambda each: each.time_ns)] == ["slow", "normal"]
    assert sorted(map(repr, pick(cut(records, size)))) == sorted(map(repr, whole))


def test_slow_picks_do_not_depend_on_where_the_records_start():
    records = records_of(motion([replace(DISTANT, p_s=250.0)], 280.0))
    assert seconds(pick([piece(record, 703) for record in records])) == seconds(pick(records)) != []


def test_a_spike_and_a_step_make_no_slow_pick():
    samples = motion([], 300.0)
    samples[10_000] += 1e6
    samples[20_000:] += 1e5
    assert "spikes and steps mended" in refused(records_of(samples))


@pytest.mark.parametrize("factor", [2, 5, 8])
def test_decimation_keeps_a_slow_wave_in_its_place_and_stops_an_alias(factor):
    times = np.arange(4000.0)
    counts = np.column_stack([np.sin(2 * np.pi * cycles / factor * times) for cycles in (0.02, 0.98, 0.0)])
    decimator = Decimator(factor, 1)
    steps = np.concatenate([decimator.run(part) for part in np.array_split(np.diff(counts, axis=0, prepend=0), 37)])
    kept = np.sin(2 * np.pi * 0.02 / factor * (times[1::factor] - decimator.lag))
    assert steps[10:, 0] == pytest.approx(np.diff(kept)[9:], abs=0.001) and np.abs(steps[10:, 1]).max() < 1e-4


@pytest.mark.parametrize("rate_hz", [5.0, 20.0, 100.0])
def test_s_is_found_145_s_after_p(rate_hz):
    p, s = both(records_of(motion([REGIONAL], 260.0, rate_hz), rate_hz))
    assert (s.phase, s.scale.name, s.p_pick_id) == ("S", "slow", p.id) and is_honest(s, 205.0, 1.0)


def test_a_sharp_regional_p_gets_its_late_s_at_the_slow_scale():
    quake = replace(REGIONAL, s_s=105.0, frequency_hz=16.0, size=300.0)
    records = records_of(motion([quake], 240.0))
    p, s = both(records)
    assert (p.scale.name, s.scale.name) == ("normal", "slow") and is_honest(s, 105.0, 0.5)
    assert [each.phase for each in both(records, polar={"s.maxDelay": 20})] == ["P"]


def test_another_authors_pick_on_slow_records_gets_its_direction():
    records = records_of(motion([DISTANT], 150.0, 5.0), 5.0)
    processor = processor_for(sensors_of(records), {}, "scpolar")
    processor.add_pick(Pick("theirs", records[0].stream, START_NS + 100 * SECOND, "P"))
    [companion] = picks_in(feed(processor, records))
    assert abs(wrapped(companion.backazimuth_deg.value - 310)) < 15


def test_the_fast_scale_picks_an_icequake_and_leaves_an_earthquake_to_the_normal_one():
    records = records_of(motion([ICEQUAKE, Quake(20.0, 23.0)], 60.0, 1000.0), 1000.0)
    picks = sorted(both(records, {"scales": "fast, normal"}), key=lambda each: each.time_ns)
    assert [each.phase + each.scale.name for each in picks] == ["Pfast", "Sfast", "Pnormal", "Snormal"]
    assert is_honest(picks[0], 8.0, 0.005) and is_honest(picks[1], 8.15, 0.01)
    assert picks[0].creation_ns - picks[0].time_ns <= 0.7 * SECOND


def test_scales_that_the_rate_does_not_allow_are_named(caplog):
    assert refused(records_of(motion()), {"scales": "fast"}) == {
        "nothing is picked: 100 Hz is too low a rate for scales = fast"
    }
    assert "100 Hz is too low a rate for scales = fast" in caplog.text


@pytest.mark.parametrize(
    ("latitude", "longitude", "depth_km"), [(38.0, 142.0, 30.0), (-21.0, -179.0, 600.0), (39.0, 15.0, 300.0)]
)
@pytest.mark.parametrize("late", [False, True])
def test_an_imported_origin_brings_out_a_weak_far_p(latitude, longitude, depth_km, late):
    sensor = synthetic.sensor_at(SENSOR, Site(46.0, 8.0))
    origin = Origin("imported", START_NS, latitude, longitude, depth_km)
    origin = replace(origin, time_ns=START_NS + to_ns(100 - synthetic.quake_at(origin, sensor.epochs[0].site).p_s))
    records = records_of(motion([DISTANT], 2000.0 if late else 150.0, 20.0), 20.0)

    def guided(origin, **settings):
        processor = processor_for([sensor], {"minScore": 1, **settings})
        made = feed(processor, records, flush=False) if late else []
        return picks_in(made + processor.add_origin(origin) + feed(processor, [] if late else records))

    [p] = guided(origin)
    assert p.guided_by == "imported" and is_honest(p, 100.0, 0.3)
    assert not guided(replace(origin, farthest_km=80.0)) and not guided(origin, **{"search.maxDistance": 500})
