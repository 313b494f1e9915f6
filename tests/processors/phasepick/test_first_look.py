"""A clear onset leaves within 1.2 s, with its polarity and the probability of that."""

from dataclasses import replace

import numpy as np
import pytest

from scmodules.formats.stored.models import shipped_model
from scmodules.model import Pick, PickUpdate
from scmodules.modules import SCPHASEPICK
from scmodules.processors.base import Assignment, Setup
from scmodules.synthetic import START_NS, Quake
from scmodules.times import SECOND, to_ns
from tests.helpers import chained, cut, feed, motion, pick, picks_in, processor_for, records_of, seconds, sensors_of


def records_with(size, seed=1, frequency_hz=7.0):
    return records_of(motion([Quake(40.0, 44.0, size=size, frequency_hz=frequency_hz)], 60.0, seed=seed))


def delay_s(product, onset):
    return (product.creation_ns - onset.time_ns) / SECOND


@pytest.mark.parametrize("seed", range(4))
def test_a_clear_p_and_its_direction_need_no_more_than_that_much_data(seed):
    records = cut(records_with(60.0, seed), 10)
    chain = chained(*(processor_for(sensors_of(records), module=name) for name in ("scphasepick", "scpolar")))
    so_far = [each for each in records if each.end_ns <= START_NS + to_ns(41.2)]
    early = feed(chain, so_far, flush=False)
    [p], [direction] = picks_in(early), [each for each in early if isinstance(each, PickUpdate)]
    assert seconds([p]) == pytest.approx([40.0], abs=0.03)
    assert direction.backazimuth_deg.value == pytest.approx(60, abs=10)
    assert [each.phase for each in feed(chain, records[len(so_far) :]) if isinstance(each, Pick)] == ["S"]


def test_a_weak_p_waits():
    [p] = picks_in(pick(records_with(5.0), {"minScore": 0.2, "scales": "normal"}))
    assert 2.5 < delay_s(p, p) <= 3.5


def test_the_operator_can_make_all_wait_and_the_time_is_the_same():
    [early], [late] = (picks_in(pick(records_with(60.0), {"earlyScore": score})) for score in (0.9, 1))
    assert delay_s(early, early) <= 1.2 and delay_s(late, late) > 2.5
    assert abs(early.time_ns - late.time_ns) <= to_ns(0.01)


@pytest.mark.parametrize("size", [7, 33, 250])
def test_which_look_picks_does_not_depend_on_the_cutting(size):
    quakes = [Quake(15.0 + 9 * k, 17.5 + 9 * k, size=4.0 * 1.6**k) for k in range(9)]
    records = records_of(motion(quakes, 110.0))
    whole = picks_in(pick(records))
    assert {delay_s(each, each) <= 1.2 for each in whole} == {True, False}
    assert picks_in(pick(cut(records, size))) == whole


def test_a_model_that_was_not_fitted_for_it_takes_no_first_look():
    records = records_with(60.0)
    configuration = SCPHASEPICK.configure({})
    job = Assignment(sensors_of(records)[0], configuration.defaults, replace(shipped_model(), knows_first_looks=False))
    [p] = picks_in(feed(SCPHASEPICK.processor(Setup("scphasepick", configuration.module, [job])), records))
    assert delay_s(p, p) > 2.5


def test_polarities_are_wrong_no_more_often_than_they_say():
    rng = np.random.default_rng(0)
    stated = []
    for seed in range(120):
        size = rng.choice([-1, 1]) * np.exp(rng.uniform(1.2, 4.5))
        for each in picks_in(pick(records_with(size, seed, rng.uniform(4, 14)), {"scales": "normal"})):
            assert (each.polarity == "undecidable") == (each.polarity_probability is None)
            if each.polarity_probability:
                stated.append((each.polarity_probability, (each.polarity == "positive") != (size > 0)))
    chances, wrong = np.array(stated).T
    assert (chances >= 0.9).sum() > 60 and wrong[chances >= 0.9].mean() <= 0.03
    assert wrong.sum() <= 2 * (1 - chances).sum()


def test_a_reversed_sensor_gives_the_reversed_polarity_as_surely():
    records = records_with(15.0)
    [up], [down] = (
        picks_in(pick([each._replace(samples=sign * each.samples) for each in records])) for sign in (1, -1)
    )
    assert (up.polarity, down.polarity) == ("positive", "negative")
    assert up.polarity_probability == down.polarity_probability


@pytest.mark.parametrize("lead_s", [0.12, 0.2, 0.3])
def test_a_small_first_pulse_is_picked_and_not_the_strong_swing(lead_s):
    quakes = Quake(40.0, 500.0, size=12.0, frequency_hz=9.0), Quake(40.0 + lead_s, 44.0, size=-150.0)
    [p] = picks_in(pick(records_of(motion(quakes, 60.0))))
    assert seconds([p]) == pytest.approx([40.0], abs=0.04) and p.polarity == "positive"


@pytest.mark.parametrize("incidence_deg", [50.0, 65.0])
def test_a_strong_p_from_beside_the_station_is_not_sent_as_s(incidence_deg):
    records = records_of(motion([Quake(40.0, 41.2, incidence_deg=incidence_deg, size=3000.0)], 60.0))
    products = pick(records)
    assert seconds(products) == pytest.approx([40.0], abs=0.03) and not picks_in(products, "S")
