"""What networks do to data. "Same" means the same picks as from clean data."""

import gc
import logging
import sys
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.datasets import DATA, inventory_of
from scmodules.formats.catalogues.facts import comments_of
from scmodules.formats.waveforms.archive import Archive
from scmodules.hosts.error_log import ErrorLog
from scmodules.model import Amplitude, Record, StreamID
from scmodules.synthetic import START_NS, Quake
from scmodules.times import NEVER, SECOND, parse_time
from tests.helpers import (
    QUAKES,
    SENSOR,
    cut,
    epochs_for,
    feed,
    motion,
    needs_data,
    pick,
    picks_in,
    piece,
    processor_for,
    records_of,
    refused,
    renamed,
    seconds,
    sensors_of,
    turned,
    without,
)

MOTION = motion()
RECORDS = records_of(MOTION)
TRUE_S = [quake.p_s for quake in QUAKES]


@pytest.fixture(scope="module")
def clean():
    return pick(RECORDS)


def run(records, epochs=(), settings=None):
    processor = processor_for(sensors_of(records, epochs), settings)
    return feed(processor, records), processor.sensor_counters[SENSOR]


def assert_same(products, clean, within_s=0.002):
    assert seconds(products) == pytest.approx(seconds(clean), abs=within_s)
    assert [each.polarity for each in picks_in(products)] == [each.polarity for each in picks_in(clean)]


def test_clean_data_give_the_true_onsets(clean):
    assert seconds(clean) == pytest.approx(TRUE_S, abs=0.02)
    assert [each.polarity for each in picks_in(clean)] == ["positive", "negative"]


@pytest.mark.parametrize("size", [1, 100, 4096])
def test_record_length_changes_nothing(size, clean):
    assert pick(cut(RECORDS, size)) == clean


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.sets(st.integers(1, len(MOTION) - 1), max_size=60), min_size=3, max_size=3), st.integers(1, 20))
def test_any_cutting_and_batching_gives_the_same_products(clean, cuts, batch):
    records = [
        piece(record, start, end)
        for record, places in zip(RECORDS, cuts)
        for start, end in zip([0, *sorted(places)], [*sorted(places), None])
    ]
    records.sort(key=lambda record: record.start_ns)
    processor, products = processor_for(sensors_of(records)), []
    for first in range(0, len(records), batch):
        products += processor.add_records(SENSOR, records[first : first + batch])
    assert products + processor.flush() == clean


@pytest.mark.parametrize("start", [1, 333, 712])
def test_a_later_start_of_the_file(start, clean):
    assert_same(pick([piece(record, start) for record in RECORDS]), clean)


def test_swapped_and_resent_records(clean):
    records = cut(RECORDS, 100)
    records[57:63] = records[57:63][::-1]
    records[186:186] = records[150:186]
    products, counters = run(records)
    assert products == clean
    assert counters.faults == {"records repeated or too late": 36}


def test_a_record_beyond_the_reorder_limit_is_a_counted_drop():
    records = cut(RECORDS, 200)
    records.append(records.pop(60))
    products, counters = run(records)
    assert seconds(products) == pytest.approx(TRUE_S, abs=0.02)
    assert counters.faults["records repeated or too late"] == 1


def test_an_overlap_with_different_samples_gives_one_pick(clean):
    records = cut(RECORDS, 500)
    records.insert(15, piece(RECORDS[0]._replace(samples=motion(seed=5)[:, 0] * 3), 1900, 2500))
    assert_same(pick(records), clean)


@pytest.mark.parametrize(
    ("gap_s", "fault"), [(0.1, "gaps bridged"), (1.0, "gaps bridged"), (12.0, "restarts after a gap")]
)
def test_a_gap_makes_no_pick(gap_s, fault):
    products, counters = run(without(cut(RECORDS, 10), 42.0, 42.0 + gap_s))
    assert seconds(products) == pytest.approx(TRUE_S, abs=0.02)
    assert counters.faults[fault] == 1


def test_a_gap_that_hides_an_onset_makes_no_pick_at_its_edge():
    assert seconds(pick(without(cut(RECORDS, 10), 19.6, 20.3))) == pytest.approx(TRUE_S[1:], abs=0.02)


@pytest.mark.parametrize("gap_s", [0.5, 2.0])
def test_a_gap_every_15_s(gap_s):
    records = cut(RECORDS, 50)
    for start_s in range(11, 90, 15):
        records = without(records, start_s, start_s + gap_s)
    assert seconds(pick(records)) == pytest.approx(TRUE_S, abs=0.02)


@pytest.mark.parametrize("late_s", [120, None])
def test_a_late_or_dead_horizontal_leaves_p_on_time(late_s):
    records = cut(RECORDS, 50)
    processor = processor_for(sensors_of(records))
    arrivals = [(each.end_ns + (late_s or 0) * SECOND * each.stream.channel.endswith("E"), each) for each in records]
    delays_s = []
    for now_ns, record in sorted(arrivals, key=lambda arrival: arrival[0]):
        if late_s or not record.stream.channel.endswith("E"):
            delays_s += [(now_ns - each.time_ns) / SECOND for each in picks_in(processor.add_records(SENSOR, [record]))]
    assert len(delays_s) == 2 and max(delays_s) <= 3.5


@pytest.mark.parametrize("alive", ["Z", "NE", "ZNE"])
def test_memory_does_not_grow_with_time(alive):
    processor = processor_for(sensors_of(RECORDS))
    quiet = [each for each in cut(records_of(motion((), 300.0)), 500) if each.stream.channel[-1] in alive]
    sizes = []
    tracemalloc.start()
    for lap in range(6):
        feed(
            processor,
            [r._replace(start_ns=r.start_ns + lap * 300 * SECOND, samples=r.samples.copy()) for r in quiet],
            False,
        )
        gc.collect()
        sys._clear_type_cache()  # it keeps up to 4,096 of the names that compiled code has looked up
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[-1] - sizes[1] < 100_000


def test_components_of_unequal_length_and_offset_by_part_of_a_sample(clean):
    z, n, e = RECORDS
    records = [
        z,
        piece(n, 150, 8500)._replace(start_ns=n.start_ns + 1_504_000_000),
        e._replace(start_ns=e.start_ns - 3_000_000),
    ]
    assert_same(pick(cut(records, 300)), clean)


@pytest.mark.parametrize("after_s", [0.8, 2.0, 3.0])
def test_an_event_in_the_last_seconds_is_reported_once(after_s):
    products = pick([piece(record, 0, round((20 + after_s) * 100)) for record in RECORDS])
    assert seconds(products) == pytest.approx([20.0], abs=0.02)
    assert [each.type for each in products if isinstance(each, Amplitude)] == ["snr", "Amax"]


def test_an_event_across_midnight():
    start_ns = parse_time("2024-02-29T23:59:39.5")
    records = records_of(MOTION, start_ns=start_ns)
    assert seconds(pick(cut(records, 2050)), start_ns=start_ns) == pytest.approx(TRUE_S, abs=0.02)


def test_jitter_and_a_rate_that_is_not_quite_round():
    rng, steady = np.random.default_rng(0), records_of(motion(rate_hz=250.0), 250.0)
    records = [
        each._replace(start_ns=each.start_ns + int(rng.uniform(-1.5e6, 1.5e6)), rate_hz=rng.choice([250.0, 249.99998]))
        for each in cut(steady, 400)
    ]
    products, counters = run(records)
    assert seconds(products) == pytest.approx(seconds(pick(steady)), abs=0.003) and len(seconds(products)) == 2
    assert not counters.faults


def test_a_clock_that_drifts_is_followed():
    slow = [each._replace(start_ns=START_NS + round((each.start_ns - START_NS) * 1.001)) for each in cut(RECORDS, 100)]
    products, counters = run(slow)
    assert seconds(products) == pytest.approx([1.001 * time_s for time_s in TRUE_S], abs=0.02)
    assert not counters.faults


def test_a_change_of_rate_is_a_clean_restart():
    before = [piece(record, 0, 4500) for record in RECORDS]
    after = [piece(record, 9000) for record in records_of(motion(rate_hz=200.0), 200.0)]
    products, counters = run(cut(before + after, 300))
    assert seconds(products) == pytest.approx(TRUE_S, abs=0.02)
    assert counters.faults == {"restarts at a change of rate": 1}


@pytest.mark.parametrize("rate_hz", [20.0, 40.0, 100.0, 250.0, 1000.0])
def test_one_onset_at_any_rate_is_not_early(rate_hz):
    misses_s = []
    for seed in range(5):
        quake = Quake(20.0 + 0.013 * seed, 24.0, frequency_hz=4.0)
        [time_s] = seconds(pick(records_of(motion([quake], 35.0, rate_hz, seed), rate_hz)))
        misses_s.append(time_s - quake.p_s)
    assert -0.015 <= np.median(misses_s) <= 0.015 + 1 / rate_hz


def spoil(samples, kind, size):
    samples = samples.copy()
    if kind == "spike":
        samples[4500] += size
    elif kind == "vertical spike":
        samples[4500:4502, 0] -= size
    elif kind == "step":
        samples[4500:] += size
    elif kind == "box":
        samples[4500:4530] += size
    elif kind == "flat":
        samples[4500:5300] = size
    elif kind == "zero fill":
        samples += size
        samples[4500:4540] = 0
    else:
        samples[4500:4600] = float(kind)
    return samples


@pytest.mark.parametrize("size", [500.0, 5e3, 1e9])
@pytest.mark.parametrize("kind", ["spike", "vertical spike", "step", "box", "flat", "zero fill", "nan", "inf"])
@pytest.mark.parametrize("detector", ["scorer", "threshold"])
def test_a_glitch_makes_no_pick_and_hides_none(kind, size, detector):
    products = pick(records_of(spoil(MOTION, kind, size)), {"detector": detector})
    assert seconds(products) == pytest.approx(TRUE_S, abs=0.04)


@pytest.mark.parametrize("seed", range(6))
def test_a_gap_filled_with_zeros_in_the_microseism_is_no_distant_p(seed):
    samples = np.rint(motion((), 120.0, 50.0, seed))
    start = 4000 + int(np.abs(samples[4000:4300, 0] - 300).argmin())  # too small a step to be despiked
    samples[start : start + 400] = 0
    assert refused(records_of(samples, 50.0)) & {"at the edge of a gap", "spikes and steps mended"}


def clipped(products):
    return [each for each in products if isinstance(each, Amplitude) and "clipped" in dict(comments_of(each))]


def test_a_clipped_record_is_picked_and_its_amplitude_flagged(clean):
    products = pick(records_of(np.rint(MOTION).clip(-900, 900)))
    assert seconds(products) == pytest.approx(TRUE_S, abs=0.03)
    assert len(clipped(products)) == 2 and not clipped(clean)


@needs_data
def test_real_clipped_records():
    archive, inventory = Archive([str(DATA / "clipped_hawaii/waveforms")]), inventory_of("clipped_hawaii")
    origin_ns = parse_time((DATA / "clipped_hawaii/events.csv").read_text().splitlines()[1].split(",")[1])
    for sensor in archive.sensors:
        products = pick(archive.read(sensor, -NEVER, NEVER), {"amplitudeWindow": 30}, inventory[sensor])
        [first] = [each for each in picks_in(products) if 0 < each.time_ns - origin_ns < 14 * SECOND][:1]
        assert first.id in [each.pick_id for each in clipped(products)]


@pytest.mark.parametrize("scale", [1e-15, 1e-9, 1e6])
def test_any_unit(scale, clean):
    products = pick(records_of((MOTION + 1e5) * scale))
    assert_same(products, clean)
    assert not clipped(products)


def test_numbered_turned_reversed_and_unequal_channels_by_the_inventory(clean):
    gains = np.array([2.0, 300.0, -0.01])
    records = renamed(records_of(turned(MOTION, 125.0) * gains * [-1, 1, 1]), "Z12")
    products = pick(records, epochs=epochs_for({"Z": (0, 90), "1": (125, 0), "2": (215, 0)}, gains))
    assert_same(products, clean)
    assert [each.value for each in products[1:3]] == pytest.approx([each.value for each in clean[1:3]], rel=1e-4)


def test_the_epoch_of_the_datas_time_holds(clean):
    change_ns = START_NS + 45 * SECOND
    samples = MOTION.copy()
    samples[4500:, 0] *= -1
    epochs = [
        *epochs_for({"Z": (0, -90), "N": (0, 0), "E": (90, 0)}, end_ns=change_ns),
        *epochs_for({"Z": (0, 90), "N": (0, 0), "E": (90, 0)}, start_ns=change_ns, end_ns=change_ns + 99 * SECOND),
        *epochs_for({"Z": (0, -90), "N": (0, 0), "E": (90, 0)}, start_ns=change_ns + 99 * SECOND),
    ]
    assert_same(pick(cut(records_of(samples), 700), epochs=epochs), clean)


def test_an_unknown_vertical_gives_no_polarity(caplog):
    products = pick(renamed(RECORDS, "312"))
    assert [each.polarity for each in picks_in(products)] == ["undecidable"] * 2
    assert caplog.text.count("no channel is known to be vertical") == 1


def test_blank_locations_are_one_and_sensors_are_separate():
    assert (
        StreamID.from_codes("XX", "ONE", "--", "HHZ")
        == StreamID.from_codes("XX", "ONE", "  ", "HHZ")
        == RECORDS[0].stream
    )
    products = pick(RECORDS + records_of(MOTION, sensor=SENSOR._replace(location="10", channel="HN")))
    assert sorted(str(each.stream) for each in picks_in(products)) == 2 * ["XX.ONE..HHZ"] + 2 * ["XX.ONE.10.HNZ"]


@pytest.mark.parametrize("quakes", [[Quake(20.0, 20.3)], [Quake(20.0, 24.0, size=15.0), Quake(20.35, 24.35)]])
def test_a_close_s_or_a_two_lobed_onset_gives_one_p(quakes):
    assert seconds(pick(records_of(motion(quakes, 40.0)))) == pytest.approx([20.0], abs=0.03)


@pytest.mark.parametrize(("place", "count"), [(0, 3), (30, 1), (30, 60), (270, 1)])
def test_records_stamped_years_ahead(place, count):
    records = cut(records_of(motion((), 30.0)), 100)[:count]
    strays = [each._replace(start_ns=each.start_ns + 10**17) for each in records]
    records = cut(RECORDS, 100)
    products, counters = run(records[:place] + strays + records[place:])
    assert seconds(products) == pytest.approx(TRUE_S, abs=0.02)
    assert counters.faults["records with a stray time"] == 1 or count > 1


@pytest.mark.causes_internal_error
def test_one_failing_sensor_stops_no_other(caplog, clean):
    other = SENSOR._replace(station="BAD")
    records = cut(RECORDS + records_of(MOTION, sensor=other), 1000)
    records[4] = Record(records[4].stream, records[4].start_ns, 100.0, np.array(["not", "numbers"] * 500))
    assert records[4].stream.sensor == other
    with caplog.at_level(logging.ERROR):
        products = feed(processor_for(sensors_of(records), on_error=ErrorLog().report), records)
    assert [each for each in products if each.stream.sensor == SENSOR] == clean
    assert seconds([each for each in products if each.stream.sensor == other])[-1] == pytest.approx(TRUE_S[1], abs=0.02)
    assert "XX.BAD..HH: internal error 1" in caplog.text and "Traceback" in caplog.text


def test_no_picks_are_explained():
    assert "0 picks in 60 s of data; nothing to measure" in run(records_of(np.zeros((6000, 3))))[1].summary()
    assert "0 picks in 600 s of data; refused: taken for noise" in run(records_of(motion((), 600.0)))[1].summary()
    [sensor] = sensors_of(RECORDS)
    processor = processor_for([replace(sensor, channels=("HHZ", "HHN", "HHE"))])
    feed(processor, RECORDS[1:])
    assert "no usable data" in processor.sensor_counters[SENSOR].summary()


@pytest.mark.parametrize("hours", [0.3, 25, 400])
def test_a_replay_is_never_picked_again_whatever_came_since(hours):
    first = cut(RECORDS, 500)
    later = [each._replace(start_ns=each.start_ns + round(hours * 3600) * SECOND) for each in first]
    latest = [each._replace(start_ns=each.start_ns + 90 * SECOND) for each in later]
    times_s = seconds(pick([*first, *later, *first, *later, *latest]))
    assert times_s == seconds(pick([*first, *later, *latest])) and len(times_s) == 6
