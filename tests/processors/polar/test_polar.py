import json
from dataclasses import replace

import numpy as np
import pytest

from scmodules import synthetic
from scmodules.methods.kernels.principal_axis import principal_axis
from scmodules.methods.location.earth.geodesy import wrapped
from scmodules.methods.polarization import orientation, psi
from scmodules.model import Arrival, Origin, Pick, PickUpdate, Site
from scmodules.synthetic import START_NS, Quake
from scmodules.times import SECOND, to_ns
from tests.helpers import (
    QUAKES,
    SENSOR,
    cut,
    epochs_for,
    feed,
    motion,
    picks_in,
    piece,
    processor_for,
    records_of,
    renamed,
    seconds,
    sensors_of,
    turned,
    without,
)  # fmt: skip

RECORDS = records_of(motion())


def p_pick(time_s, **changes):
    ours = Pick(f"p/{time_s}", RECORDS[0].stream, START_NS + to_ns(time_s), "P", method="scphasepick/scorer")
    return replace(ours, **changes)


PICKS = [p_pick(quake.p_s) for quake in QUAKES]


def polar(records=RECORDS, picks=PICKS, settings=None, epochs=()):
    processor = processor_for(sensors_of(records, epochs), settings, "scpolar")
    return [product for each in picks for product in processor.add_pick(each)] + feed(processor, records)


def updates(products):
    return [each for each in products if isinstance(each, PickUpdate)]


def bearings(products):
    return [each.backazimuth_deg and each.backazimuth_deg.value for each in updates(products)]


@pytest.fixture(scope="module")
def clean():
    return polar()


def test_a_direction_and_an_s_for_each_p(clean):
    assert bearings(clean) == pytest.approx([60, 200], abs=3)
    assert seconds(clean, "S") == pytest.approx([23, 66], abs=0.05)
    first, shear = clean[:2]
    assert first.id == PICKS[0].id == shear.p_pick_id and 0 < shear.uncertainty_s < 0.2
    assert float(first.applied().comment("incidence")) == pytest.approx(30, abs=3)
    assert float(first.applied().comment("linearity")) > 0.9
    assert first.slowness_s_deg.value == pytest.approx(np.sin(np.radians(15)) / 2.2 * 111.19, rel=0.1)
    assert first.slowness_s_deg.sigma == 100 and 3 < first.applied().slowness_error_s_deg < 10
    assert len(clean) == 4  # so no amplitudes


@pytest.mark.parametrize("backazimuth_deg", [*range(0, 360, 30), 359, 1])
@pytest.mark.parametrize("size", [60.0, -60.0])
@pytest.mark.parametrize("method", ["robust", "published"])
def test_every_direction_with_either_first_motion_on_any_sensor(backazimuth_deg, size, method):
    rng = np.random.default_rng(backazimuth_deg)
    azimuth, down, gains = rng.uniform(0, 360), rng.choice([1, -1]), rng.uniform(0.1, 10, 3)
    samples = turned(motion([Quake(6.0, 12.0, backazimuth_deg, size=size)], 9.0), azimuth) * gains * [-down, 1, 1]
    epochs = epochs_for({"Z": (0, 90 * down), "1": (azimuth, 0), "2": (azimuth + 90, 0)}, gains)
    [found] = bearings(polar(renamed(records_of(samples), "Z12"), [p_pick(6.0)], {"direction.method": method}, epochs))
    assert abs(wrapped(found - backazimuth_deg)) < (4 if method == "robust" else 20)


def test_three_tilted_components():
    dip, azimuths = -35.264, (0, 120, 240)
    axes = np.array([psi.unit_vector(azimuth, -dip) for azimuth in azimuths])
    epochs = epochs_for({letter: (azimuth, dip) for letter, azimuth in zip("UVW", azimuths)})
    assert bearings(polar(renamed(records_of(motion() @ axes.T), "UVW"), epochs=epochs)) == pytest.approx(
        [60, 200], abs=3
    )


@pytest.mark.parametrize("size", [1, 100, 4096])
def test_record_length_changes_nothing(size, clean):
    assert polar(cut([piece(record, 500) for record in RECORDS], size)) == clean


@pytest.mark.parametrize("scale", [1e-12, 1e6])
def test_any_unit(scale, clean):
    products = polar(records_of(motion() * scale))
    assert bearings(products) == pytest.approx(bearings(clean), abs=0.2)
    assert seconds(products, "S") == pytest.approx(seconds(clean, "S"), abs=0.002)


def test_a_sensor_turned_between_epochs():
    samples, change_ns = motion(), START_NS + 45 * SECOND
    samples[4500:] = turned(samples[4500:], 70)
    epochs = epochs_for({"Z": (0, -90), "N": (0, 0), "E": (90, 0)}, end_ns=change_ns)
    epochs += epochs_for({"Z": (0, -90), "N": (70, 0), "E": (160, 0)}, start_ns=change_ns)
    assert bearings(polar(records_of(samples), epochs=epochs)) == pytest.approx([60, 200], abs=3)


@pytest.mark.parametrize(
    ("records", "reason", "lasting"),
    [
        (RECORDS[:1], "the sensor has no pair of horizontals", True),
        (renamed(RECORDS, "Z12"), "the orientation of its channels is unknown", True),
        (records_of(motion() * [1, 1, 0]), "HHE is dead", True),
        (records_of(motion() * [1, 1e-4, 1]), "HHN is dead", True),
        (without(cut(RECORDS, 100), 1, 90, "E"), "HHE is missing", True),
        (records_of(np.rint(motion()).clip(-800, 800)), "clipped", False),
        (records_of(motion(())), "too uncertain", False),
        ([piece(record, 0, 1000) for record in RECORDS], "no records at the pick", False),
    ],
)
def test_no_direction_is_invented(records, reason, lasting, caplog):
    found = updates(polar(records))
    assert [(each.backazimuth_deg, each.slowness_s_deg, each.direction_note) for each in found] == 2 * [
        (None, None, f"withheld: {reason}")
    ]
    assert caplog.text.count(f"XX.ONE..HH: no direction: {reason}") == lasting


@pytest.mark.parametrize(("delay_s", "frequency_hz"), [(0.2, 25), (0.3, 20), (1.0, 10), (8.0, 6), (29.0, 3)])
def test_s_minus_p_from_0_2_to_30_s(delay_s, frequency_hz):
    records = records_of(motion([Quake(12.0, 12 + delay_s, frequency_hz=frequency_hz)], 50.0))
    assert seconds(polar(records, [p_pick(12.0)]), "S") == pytest.approx([12 + delay_s], abs=0.06)


def test_overlapping_events_each_get_an_s():
    records = records_of(motion([Quake(12.0, 17.0), Quake(15.0, 20.0, 250.0, size=80.0)], 50.0))
    assert sorted(seconds(polar(records, [p_pick(12.0), p_pick(15.0)]), "S")) == pytest.approx([17, 20], abs=0.1)


def test_the_published_scan_agrees_with_the_eigenvectors_and_finds_a_clean_s():
    window = motion()[2000:2100] - motion(())[2000:2100]
    assert (
        psi.angle_deg(
            psi.scan(window).axis,
            np.sign(principal_axis(window, 0, 100)[0]) * np.array(principal_axis(window, 0, 100)[:3]),
        )
        < 10
    )
    times_s = np.arange(3000) / 100
    samples = np.random.default_rng(0).normal(size=(3000, 3))
    samples += 50 * np.outer(synthetic.packet(times_s, 12, 6, 3), psi.unit_vector(214, -38))
    samples += 50 * np.outer(synthetic.packet(times_s, 18, 4, 6), psi.unit_vector(108, -16))
    assert seconds(polar(records_of(samples), [p_pick(12.0)], {"s.method": "published"}), "S") == pytest.approx(
        [18], abs=0.6
    )


class TestOtherAuthors:
    THEIRS = p_pick(20.0, id="theirs", method="AIC", author="scautopick@host", uncertainty_s=0.1)

    def test_get_a_companion(self):
        companion, shear = polar(picks=[self.THEIRS, self.THEIRS])
        assert (companion.original_id, shear.p_pick_id) == ("theirs", "theirs")
        assert (companion.time_ns, companion.uncertainty_s) == (self.THEIRS.time_ns, 0.1) and companion.id != "theirs"
        assert companion.backazimuth_deg.value == pytest.approx(60, abs=3)
        assert not polar(picks=[companion])

    def test_are_updated_only_if_allowed(self):
        assert [each.id for each in updates(polar(picks=[self.THEIRS], settings={"foreignPicks": "update"}))] == [
            "theirs"
        ]
        assert not polar(RECORDS[:1], [self.THEIRS], {"s.method": "none"})

    @pytest.mark.parametrize(
        "change", [{"author": "stranger@host"}, {"rejected": True}, {"phase": "I"}, {"phase": "PcP"}]
    )
    def test_or_are_ignored(self, change):
        assert polar(picks=[self.THEIRS], settings={"authors": "scautopick"})
        assert not polar(picks=[replace(self.THEIRS, **change)], settings={"authors": "scautopick"})

    def test_one_onset_has_one_s(self):
        assert len(seconds(polar(picks=[PICKS[0], self.THEIRS]), "S")) == 1
        assert not seconds(polar(picks=[p_pick(23.05, phase="S", id="their S"), self.THEIRS]), "S")


class TestLatePicks:
    LONG = cut(records_of(motion(duration_s=300.0)), 500)

    def late(self, settings):
        processor = processor_for(sensors_of(self.LONG), settings, "scpolar")
        feed(processor, self.LONG, flush=False)
        return processor, processor.add_pick(PICKS[0])

    def test_from_the_buffer(self):
        assert self.late({"buffer": 400})[1] == polar(self.LONG, PICKS[:1])

    def test_from_the_archive(self):
        processor, products = self.late({"archive": "somewhere"})
        [request] = processor.take_requests()
        wanted = [each for each in self.LONG if each.end_ns > request.start_ns and each.start_ns < request.end_ns]
        assert not products and processor.add_archived(request, wanted) == polar(self.LONG, PICKS[:1])

    def test_with_no_archive(self):
        assert [each.direction_note for each in self.late({})[1]] == ["withheld: no records at the pick"]


class TestOrigins:
    SITE = Site(46.0, 8.0)
    ORIGINS = tuple(
        Origin(f"o/{i}", START_NS + (10 + 40 * i) * SECOND, 46 + 0.2 * np.cos(i), 8 + 0.3 * np.sin(i), 8.0, stations=9)
        for i in range(12)
    )

    @pytest.fixture(scope="class")
    @classmethod
    def scene(cls):
        quakes = [synthetic.quake_at(origin, cls.SITE) for origin in cls.ORIGINS]
        return quakes, motion(quakes, 500.0), [p_pick(quake.p_s) for quake in quakes]

    def run(self, samples, picks, origins=ORIGINS, settings=None, state=None):
        processor = processor_for(
            [synthetic.sensor_at(SENSOR, self.SITE)], {"s.method": "none"} | (settings or {}), "scpolar", state
        )
        products = [product for each in picks for product in processor.add_pick(each)] + feed(
            processor, records_of(samples)
        )
        return processor, products + [product for origin in origins for product in processor.add_origin(origin)]

    @pytest.mark.parametrize(
        ("spoil", "verdict"),
        [
            (lambda samples: samples, "orientation is sound"),
            (lambda samples: turned(samples, 76), "misoriented; back-azimuths read -7"),
            (lambda samples: samples * [-1, 1, 1], "reversed"),
            (lambda samples: samples * [1, 1, -1], "mirrored"),
            (lambda samples: samples[:, [0, 2, 1]], "mirrored"),
        ],
    )
    def test_a_fault_is_reported_and_corrected_after_a_restart(self, scene, spoil, verdict):
        quakes, samples, picks = scene
        teacher, raw = self.run(spoil(samples), picks)
        assert (
            f"XX.ONE..HH: {verdict}" in teacher.summary_lines()[-1]
            and "(95%, 12 events)" in teacher.summary_lines()[-1]
        )
        state = json.loads(json.dumps(teacher.state()))
        assert bearings(self.run(spoil(samples), picks, (), {}, state)[1]) == bearings(raw)
        corrected = bearings(self.run(spoil(samples), picks, (), {"orientation.correct": True}, state)[1])
        assert np.abs(wrapped(np.array(corrected) - [quake.backazimuth_deg for quake in quakes])).max() < 5

    def test_a_mended_inventory_voids_what_was_learnt(self, scene):
        quakes, samples, picks = scene
        state = self.run(turned(samples, 76), picks)[0].state()
        epochs = epochs_for({"Z": (0, -90), "N": (76, 0), "E": (166, 0)})
        processor = processor_for(sensors_of(RECORDS, epochs), {"orientation.correct": True}, "scpolar", state)
        processor.add_pick(picks[1])
        assert bearings(feed(processor, records_of(turned(samples, 76)))) == pytest.approx(
            [quakes[1].backazimuth_deg], abs=3
        )

    @pytest.mark.parametrize("change", [{"stations": 3}, {"gap_deg": 300.0}, {"error_km": 15.0}, {"rejected": True}])
    def test_poor_origins_teach_nothing(self, scene, change):
        assert not self.run(*scene[1:], [replace(origin, **change) for origin in self.ORIGINS])[0].state()["sensors"]

    @pytest.mark.parametrize(
        ("used", "outvoted_at", "learns"), [(True, 0, False), (True, 10, False), (True, 9, True), (False, 0, True)]
    )
    def test_nor_do_those_that_rest_on_the_direction(self, scene, used, outvoted_at, learns):
        origins = [
            replace(origin, arrivals=(Arrival(pick.id, "P", True, used),))
            for origin, pick in zip(self.ORIGINS, scene[2])
        ]
        processor, _ = self.run(*scene[1:], origins, {"orientation.outvotedAt": outvoted_at})
        assert bool(processor.state()["sensors"]) == learns

    def test_a_missing_s_is_found_once(self, scene):
        quakes, samples, picks = scene
        _, products = self.run(samples, picks[:2], self.ORIGINS[:1] * 2, {"s.method": "scorer", "s.minScore": 1})
        assert seconds(products, "S") == pytest.approx([quakes[0].s_s], abs=0.1)
        assert picks_in(products, "S")[0].guided_by == "o/0"


def test_the_confidence_interval_holds_the_bias_about_95_times_in_100():
    rng, hits = np.random.default_rng(0), []
    for _ in range(300):
        true_deg, bias_deg = rng.uniform(0, 360, 25), rng.uniform(-180, 180)
        noise_deg = np.where(rng.random(25) < 0.1, rng.uniform(-180, 180, 25), rng.normal(0, 18, 25))
        found = orientation.estimate(true_deg, true_deg + bias_deg + noise_deg, np.full(25, 20.0))
        hits.append(abs(wrapped(found.bias_deg - bias_deg)) <= found.interval_deg)
    assert 0.91 < np.mean(hits) < 0.99


def test_a_source_so_near_that_s_follows_at_once_gets_its_direction_from_the_fast_scale():
    quake = Quake(20.0, 20.09, backazimuth_deg=70.0, frequency_hz=25.0, size=60.0)
    records = records_of(motion([quake], 30.0, 500.0), 500.0)
    processor = processor_for(sensors_of(records), module="scpolar")
    processor.add_pick(Pick("p", records[0].stream, START_NS + to_ns(20), "P", frequency_hz=25.0))
    [p] = picks_in(feed(processor, records))
    assert p.backazimuth_deg.value == pytest.approx(70, abs=5)


def test_an_onset_that_is_picked_as_p_is_not_sent_as_s_too():
    records = records_of(motion())
    stream = records[0].stream
    first, burst = (Pick(name, stream, START_NS + to_ns(s), "P") for name, s in (("first", 20.0), ("burst", 23.013)))
    for given, expected in (([first], [23.0]), ([first, burst], [])):
        processor = processor_for(sensors_of(records), module="scpolar")
        products = [made for each in given for made in processor.add_pick(each)] + feed(processor, records)
        near = [time_s for time_s in seconds(products, "S") if abs(time_s - 23) < 0.11]
        assert near == pytest.approx(expected, abs=0.1)
