from dataclasses import replace

import numpy as np
import pytest

from scmodules import synthetic
from scmodules.formats.stored import models
from scmodules.model import Amplitude, Arrival, Origin, Pick, Site
from scmodules.synthetic import START_NS, Quake, packet
from scmodules.times import SECOND
from tests.helpers import (
    QUAKES,
    SENSOR,
    cut,
    feed,
    motion,
    pick,
    picks_in,
    processor_for,
    records_of,
    refused,
    seconds,
    sensors_of,
)

RECORDS = records_of(motion())
TRUE_S = [quake.p_s for quake in QUAKES]


def test_a_pick_and_its_amplitudes():
    sensor = synthetic.sensor_at(SENSOR, Site(0, 0))
    first, snr, largest = pick(records_of(motion([Quake(20.0, 40.0)], 35.0)), {"amplitudes": ""}, sensor.epochs)
    assert first.id.startswith("scphasepick/XX.ONE..HHZ/20240301T1200") and first.method == "scphasepick/scorer"
    assert (first.onset, first.polarity) == ("impulsive", "positive")
    assert abs(first.time_ns - START_NS - 20 * SECOND) / SECOND <= 2 * first.uncertainty_s < 0.1
    assert 0.9 < first.score <= 1 and "timed mainly by" in first.explanation
    assert (snr.type, snr.pick_id, largest.type, largest.pick_id) == ("snr", first.id, "Amax", first.id)
    assert snr.value > 10 and first.creation_ns < snr.creation_ns < largest.creation_ns
    assert largest.unit == "m/s" and largest.period_s == pytest.approx(1 / 7, rel=0.3)
    true_peak = np.abs(np.diff(motion([Quake(20.0, 40.0)], 35.0)[:, 0])).max() / (2 * np.pi * 0.07) / synthetic.GAIN
    assert largest.value == pytest.approx(true_peak, rel=0.35)


@pytest.mark.parametrize("rate_hz", [10.0, 20.0, 100.0])
def test_a_pick_leaves_within_3_5_s(rate_hz):
    records = cut(records_of(motion([Quake(12.0, 16.0, frequency_hz=2.5)], 20.0, rate_hz), rate_hz), 1)
    processor = processor_for(sensors_of(records), {"minScore": 0.3})
    [(left_ns, found)] = [
        (record.end_ns, each) for record in records for each in picks_in(feed(processor, [record], False))
    ]
    assert left_ns == found.creation_ns <= found.time_ns + 3.5 * SECOND


@pytest.mark.parametrize("detector", ["scorer", "threshold"])
def test_a_vertical_alone(detector):
    times_s = seconds(pick(RECORDS[:1], {"detector": detector, "deadTime": 5}))
    assert times_s == pytest.approx(TRUE_S, abs=0.03)


def test_threshold_mode_needs_no_model(monkeypatch):
    monkeypatch.delattr(models, "shipped_model")
    products = pick(RECORDS, {"detector": "threshold"})
    assert seconds(products) == pytest.approx(TRUE_S, abs=0.03)
    assert "times the noise" in products[0].explanation
    assert "amplitude analyzer" in refused(RECORDS, {"detector": "threshold", "threshold.factor": 500})


def test_the_vote_wants_enough_channels():
    samples = motion()
    samples[:, 1:] = motion(())[:, 1:]
    assert len(seconds(pick(records_of(samples), {"detector": "threshold", "threshold.votes": 1, "deadTime": 5}))) == 2
    assert "channel vote" in refused(records_of(samples), {"detector": "threshold", "threshold.votes": 2})


def test_the_published_timings_can_be_chosen():
    assert seconds(pick(RECORDS, {"timing": "walkBack"})) == pytest.approx(TRUE_S, abs=0.03)
    [first, _] = picks_in(pick(RECORDS, {"timing": "phaseSpectrum"}))
    assert first.explanation.endswith("by phase spectrum")
    assert abs(first.time_ns - START_NS - 20 * SECOND) / SECOND < 2 * first.uncertainty_s


def test_dead_time_and_amplitude_window():
    products = pick(RECORDS, {"deadTime": 60, "amplitudeWindow": 0})
    assert [type(each) for each in products] == [Pick, Amplitude]


def three_packets():
    times_s = np.arange(15_000) / 500
    samples = 0.01 * np.random.default_rng(0).normal(size=(len(times_s), 3))
    samples[:, 0] += packet(times_s, 20.0, 40, 25) + packet(times_s, 20.6, 12, 12) + packet(times_s, 21.5, 3, 4)
    return records_of(samples, 500.0)


def test_s_and_l_packets_on_request():
    settings = {"phases": "P,S,L", "detector": "threshold", "threshold.votes": 1, "deadTime": 5}
    products = pick(three_packets(), settings)
    assert [*seconds(products), *seconds(products, "S"), *seconds(products, "L")] == pytest.approx(
        [20, 20.6, 21.5], abs=0.1
    )
    assert {each.pick_id for each in products if isinstance(each, Amplitude)} == {products[0].id}
    assert picks_in(products, "S")[0].p_pick_id == products[0].id
    assert pick(cut(three_packets(), 333), settings) == products
    assert [each.phase for each in pick(three_packets(), settings | {"phases": "L"})] == ["L"]


def test_one_packet_gives_no_s_or_l():
    products = pick(records_of(motion([Quake(20.0, 60.0)], 40.0)), {"phases": "P,S,L"})
    assert [each.phase for each in products if isinstance(each, Pick)] == ["P"]


class TestSecondLook:
    ORIGIN = Origin("origin/1", START_NS + 30 * SECOND, 46.0, 8.0, 8.0)
    SITE = Site(46.3, 8.0)
    WEAK = replace(synthetic.quake_at(ORIGIN, SITE), size=5.0)
    RECORDS = cut(records_of(motion([WEAK], 70.0)), 100)

    def processor(self, **settings):
        return processor_for([synthetic.sensor_at(SENSOR, self.SITE)], {"minScore": 0.999} | settings)

    @pytest.mark.parametrize("place", [0, 110, 210])
    def test_finds_the_onset_once_whenever_the_origin_comes(self, place):
        processor = self.processor()
        products = feed(processor, self.RECORDS[:place], flush=False)
        assert not products
        products += processor.add_origin(self.ORIGIN) + processor.add_origin(replace(self.ORIGIN, id="origin/2"))
        products += feed(processor, self.RECORDS[place:])
        assert seconds(products) == pytest.approx([self.WEAK.p_s], abs=0.1)
        found = products[0]
        assert (found.method, found.onset) == ("scphasepick/guided", "questionable")
        assert found.guided_by == "origin/1"

    @pytest.mark.parametrize(
        ("change", "settings", "reason"),
        [
            ({"time_ns": START_NS + 10 * SECOND}, {}, "no candidate in the window"),
            ({"rejected": True}, {}, "it is rejected"),
            ({"arrivals": (Arrival("p", "P", guided=True),), "stations": 9}, {}, "it rests on a guided P"),
            ({"arrivals": tuple(Arrival(name, "S") for name in "abc")}, {}, "it has fewer stations"),
            ({"arrivals": tuple(map(Arrival, "abcd", ("P", "pP", "P", "pP")))}, {}, "it has fewer stations"),
            ({}, {"search.enable": False}, "search.enable is false"),
            ({}, {"search.maxDistance": 20}, "it is beyond search.maxDistance"),
        ],
    )
    def test_leaves_it(self, change, settings, reason, debug_log):
        processor = self.processor(**settings)
        assert not feed(processor, self.RECORDS) + processor.add_origin(replace(self.ORIGIN, **change))
        assert f"no guided P for origin/1: {reason}" in debug_log.text

    def test_s_at_four_stations_is_support_enough(self):
        processor, arrivals = self.processor(), tuple(Arrival(name, "S") for name in "abcd")
        products = feed(processor, self.RECORDS) + processor.add_origin(replace(self.ORIGIN, arrivals=arrivals))
        assert seconds(products) == pytest.approx([self.WEAK.p_s], abs=0.1)

    def test_spares_a_station_that_has_a_pick(self, debug_log):
        processor = self.processor()
        processor.add_pick(Pick("theirs", self.RECORDS[0].stream, START_NS + round(self.WEAK.p_s * SECOND), "P"))
        assert not feed(processor, self.RECORDS) + processor.add_origin(self.ORIGIN)
        assert "no guided P for origin/1: the station has a pick" in debug_log.text
        processor = self.processor(minScore=0.08)
        assert len(seconds(feed(processor, self.RECORDS))) == 1 and not processor.add_origin(self.ORIGIN)


@pytest.mark.parametrize("delay_s", [1.5, 2.5])
def test_a_shorter_delay_is_kept(delay_s):
    found = picks_in(pick(RECORDS, {"maxDelay": delay_s, "earlyScore": 1}))
    assert seconds(found) == pytest.approx(TRUE_S, abs=0.02)
    assert all(delay_s - 1 < (each.creation_ns - each.time_ns) / 1e9 <= delay_s for each in found)
