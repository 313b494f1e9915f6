"""The waveform net, and the S that has no P pick before it."""

from dataclasses import replace

import numpy as np
import pytest

from scmodules.formats.stored.models import read_model, shipped_model, write_model
from scmodules.model import Pick
from scmodules.modules import SCPHASEPICK
from scmodules.processors.base import Assignment, Setup
from scmodules.processors.phasepick.classifier import TAKEN_FOR_S
from scmodules.synthetic import Quake
from tests.helpers import (
    chained,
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
    turned,
)


def with_p_of(size, seed=1):
    """A plain S at 44 s, whose P at 40 s is that many times the noise."""
    only_s, only_p = Quake(-30.0, 44.0, size=16.0, frequency_hz=9.0), Quake(40.0, 500.0, size=size)
    return motion([only_s], 90.0, seed=seed) + motion([only_p], 90.0, seed=seed) - motion([], 90.0, seed=seed)


def both(records):
    chain = chained(*(processor_for(sensors_of(records), module=name) for name in ("scphasepick", "scpolar")))
    return [each for each in feed(chain, records) if isinstance(each, Pick)]


def test_an_s_with_no_p_is_sent_once_on_a_horizontal():
    [s] = both(records_of(with_p_of(0.0)))
    assert (s.phase, s.method, s.stream.channel) == ("S", "scphasepick/loneS", "HHN")
    assert seconds([s], "S") == pytest.approx([44.0], abs=2 * s.uncertainty_s) and s.uncertainty_s < 0.2
    assert "no P before it" in s.explanation and s.creation_ns - s.time_ns <= 3.5e9


@pytest.mark.parametrize("settings", [{"loneS.enable": False}, {"loneS.minScore": 1}, {"minScore": 1}, {"phases": "L"}])
def test_settings_that_leave_it(settings):
    assert TAKEN_FOR_S in refused(records_of(with_p_of(0.0)), settings, phase="S")


def test_a_vertical_alone_gives_no_lone_s():
    products = pick(records_of(with_p_of(0.0))[:1])
    assert not picks_in(products, "S") and seconds(products) == pytest.approx([44.0], abs=0.1)  # it passes for a P


@pytest.mark.parametrize("size", np.geomspace(1, 30, 8))
def test_however_weak_the_p_its_s_is_sent_once_however_the_records_are_cut(size):
    records = records_of(with_p_of(size))
    picks = both(records)
    assert seconds(picks, "S") == pytest.approx([44.0], abs=0.1)
    assert seconds(picks) in ([], pytest.approx([40.0], abs=0.15))
    assert sorted(each.id for each in both(cut(records, 137))) == sorted(each.id for each in picks)


def test_an_s_brings_out_a_p_that_was_too_weak_alone():
    records = records_of(with_p_of(5.0))
    [alone] = picks_in(pick(records, {"minScore": 0.1, "scales": "normal"}))
    strict = {"minScore": alone.score + 0.01, "scales": "normal"}
    products = pick(records, strict)
    [p] = picks_in(products)
    assert (p.time_ns, p.method) == (alone.time_ns, "scphasepick/beforeS") and not picks_in(products, "S")
    assert p.score >= strict["minScore"] and p.explanation.startswith("an S follows")
    assert p.creation_ns > p.time_ns + 4e9 and [each.creation_ns for each in products] == sorted(
        e.creation_ns for e in products
    )
    assert "taken for noise" in refused(records, strict | {"loneS.enable": False})
    assert all(each.creation_ns - each.time_ns <= 3.4e9 for each in picks_in(pick(records, strict | {"maxDelay": 3.4})))


def test_a_model_that_has_no_net_picks_without_one(tmp_path):
    write_model(tmp_path / "trees.json", replace(shipped_model(), network=None), "")
    configuration, found = SCPHASEPICK.configure({}), []
    for size in (0.0, 30.0):
        records = records_of(with_p_of(size))
        job = Assignment(sensors_of(records)[0], configuration.defaults, read_model(tmp_path / "trees.json"))
        found += feed(SCPHASEPICK.processor(Setup("scphasepick", configuration.module, [job])), records)
    [p] = [each for each in found if isinstance(each, Pick)]
    assert seconds([p]) == pytest.approx([40.0], abs=0.03) and "net" not in p.explanation


@pytest.mark.parametrize(("azimuth_deg", "sign"), [(37.0, 1), (200.0, -1), (0.0, -1)])
def test_the_net_reads_the_same_however_the_sensor_is_mounted(azimuth_deg, sign):
    samples = np.diff(with_p_of(30.0), axis=0)
    first, second = (
        shipped_model().network.read(own, 100.0, 4000) for own in (samples, sign * turned(samples, azimuth_deg))
    )
    assert np.argmax(first.chances) == 0 and second.chances == pytest.approx(first.chances, abs=1e-4)
    assert second.onset("P").sample == pytest.approx(first.onset("P").sample, abs=0.01)


def test_the_excess_phase_alone_times_p():
    [p] = picks_in(pick(records_of(with_p_of(30.0)), {"timing": "excessPhase"}))
    assert seconds([p]) == pytest.approx([40.0], abs=0.05) and p.explanation.endswith("excess phase")


@pytest.mark.parametrize("size", [300, 3000, 10_000])
@pytest.mark.parametrize("frequency_hz", [3.0, 7.0])
def test_a_p_that_clips_at_once_is_picked_as_p(size, frequency_hz):
    samples = np.rint(motion([Quake(40.0, 42.5, size=size, frequency_hz=frequency_hz)])).clip(-8000, 8000)
    [p] = [each for each in pick(records_of(samples)) if isinstance(each, Pick)]
    assert (p.phase, p.scale.name) == ("P", "normal") and seconds([p]) == pytest.approx([40.0], abs=0.6)
