"""The hint of each P pick's source, and the type of an event."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from scmodules.formats.catalogues.facts import comments_of
from scmodules.methods.sources import classifier
from scmodules.methods.sources.known_blasts import KnownBlast, KnownBlasts
from scmodules.model import (
    Arrival,
    Event,
    EventAction,
    EventState,
    Note,
    Origin,
    Pick,
    Provenance,
    SourceHint,
)
from scmodules.processors.impulse.event_types import WAITING_ROUNDS, EventRefresher, with_event_types
from scmodules.synthetic import START_NS, Quake
from scmodules.times import DAY, to_ns
from tests.helpers import SENSOR, cut, feed, motion, pick, picks_in, processor_for, records_of, sensors_of, without
from tests.sources import blast, boom, landslide, with_surface_wave

QUAKE = motion([Quake(40.0, 44.0)])
RECORDS = {"earthquake": QUAKE, "explosion": blast(), "landslide": landslide(), "atmospheric event": boom()}


def hint_of(records, settings=None, time_s=40.0):
    processor = processor_for(sensors_of(records), {"method": "none", **(settings or {})}, "scimpulse")
    given = Pick("p", SENSOR._replace(channel="HHZ"), START_NS + to_ns(time_s), "P")
    products = processor.add_pick(given) + processor.add_pick(given) + feed(processor, records)
    [note] = products or [None]
    return note and dict(comments_of(note))


@pytest.mark.parametrize("kind", RECORDS)
@pytest.mark.parametrize(
    "change",
    [
        records_of,
        lambda samples: cut(records_of(samples), 73),
        lambda samples: records_of(samples * 1e-9),
        lambda samples: records_of(samples)[:1],
        lambda samples: records_of(samples[3700:], start_ns=START_NS + to_ns(37.0)),
        lambda samples: records_of(signal.resample_poly(samples, 1, 2), 50.0),
        lambda samples: records_of(signal.resample_poly(samples, 5, 2), 250.0),
    ],
    ids=["as it is", "cut", "in m/s", "vertical", "3 s of lead-in", "50 Hz", "250 Hz"],
)
def test_the_hint_is_of_the_source_and_not_of_the_recording(kind, change):
    comments = hint_of(change(RECORDS[kind]))
    assert comments.get("scimpulse:eventTypeHint") == kind, comments
    assert f"{kind} " in comments["eventTypeExplanation"] and "evidence: " in comments["eventTypeExplanation"]


def test_it_abstains_when_unsure_or_in_noise_or_on_what_it_has_never_seen():
    times_s = np.arange(9000)[:, None] / 100
    sweep = motion([]) + 1e5 * (times_s > 40) * signal.chirp(times_s - 40, 2, 24, 30)
    for samples, settings, words in (
        (blast(), {"eventType.minProbability": 1}, "explosion 0."),
        (motion([]), {}, "does not stand out of the noise"),
        (sweep, {}, "unlike any record"),
    ):
        comments = hint_of(records_of(samples), settings)
        assert "scimpulse:eventTypeHint" not in comments and words in comments["eventTypeExplanation"]


def test_a_gap_or_the_setting_gives_no_note():
    assert hint_of(without(cut(records_of(QUAKE), 100), 50, 55)) is None
    assert hint_of(records_of(QUAKE[:5000])) is None
    assert hint_of(records_of(QUAKE), {"eventType.enable": False}) is None


BLASTLIKE, UNSURE = (0.1, 0.88, 0.01, 0.01), (0.45, 0.53, 0.01, 0.01)
NOON = START_NS


def event_type(hints, depth_km=0.0, blasts=KnownBlasts(), time_ns=NOON, latitude=46.0):  # noqa: B008
    picks = [Pick(str(k), SENSOR._replace(station=str(k)), time_ns, "P") for k in range(len(hints))]
    notes = [Note(each.id, False, (), 0, SourceHint(own, "", "")) for each, own in zip(picks, hints)]
    how = Provenance("", "", 3, 0.1, 1.0, 0.0, 0.1, 1.0, 1.0, 1.0)
    origin = Origin("o", time_ns, latitude, 8.0, depth_km, tuple(Arrival(e.id, "P") for e in picks), provenance=how)
    origin, event = with_event_types([origin, Event("e", "o", 0)], [*picks, *notes], blasts, 0.75)
    assert (origin.event_type, origin.event_type_probability) == (event.type, event.type_probability)
    return event.type


def test_stations_are_pooled_and_a_depth_counts_against_a_blast():
    assert event_type([BLASTLIKE] * 3) == "explosion"
    assert event_type([BLASTLIKE] * 3, depth_km=15.0) == ""
    assert event_type([BLASTLIKE, (0.88, 0.1, 0.01, 0.01)]) == event_type([(), ()]) == event_type([UNSURE] * 5) == ""


def test_a_known_quarry_at_its_hour_decides_an_unsure_event():
    known = tuple(KnownBlast(NOON - day * DAY, 46.0, 8.0, {}) for day in range(1, 20))
    blasts = KnownBlasts(known, near_odds=10.0, elsewhere_odds=0.2)
    assert event_type([UNSURE], blasts=blasts) == "explosion"
    assert event_type([UNSURE], blasts=blasts, time_ns=NOON + DAY // 2, latitude=46.5) == "earthquake"
    assert np.mean([blasts.hour_odds(NOON + hour * DAY // 24) for hour in range(24)]) == pytest.approx(1.0)


def test_pooled_probabilities_sum_to_one_whatever_the_order():
    rng = np.random.default_rng(0)
    for count in range(1, 30):
        stations = rng.dirichlet([0.3] * 4, count)
        assert classifier.pooled(stations).sum() == pytest.approx(1)
        assert classifier.pooled(stations[::-1]) == pytest.approx(classifier.pooled(stations))


def test_scevent_is_asked_once_for_new_hints_and_never_of_a_typed_or_an_analysts_event():
    refresher = EventRefresher()
    origin = Origin("o", 0, 0.0, 0.0, arrivals=(Arrival("p", "P"),))
    for each in (origin, replace(origin, id="manual", manual=True)):
        refresher.add_origin(each)
    for state in (EventState("untyped", "o"), EventState("typed", "o", "ice quake"), EventState("reviewed", "manual")):
        refresher.add_event(state)

    def commands():
        return [(each.id, each.action) for _ in range(2 * WAITING_ROUNDS) for each in refresher.commands()]

    assert commands() == []
    refresher.add_hints([Note("p", False, (), 0, SourceHint(BLASTLIKE, "explosion", ""))])
    assert commands() == [("untyped", EventAction.REFRESH)]
    refresher.add_event(EventState("untyped", "o"))
    assert commands() == []


@pytest.mark.parametrize(("late_s", "lowest_hz"), [(5.5, 1.2), (7.0, 0.9), (9.0, 1.4), (12.0, 1.0)])
def test_the_l_packet_is_picked_at_the_start_of_a_dispersed_wave(late_s, lowest_hz):
    records = records_of(with_surface_wave(motion([Quake(40.0, 43.0, frequency_hz=10.0)]), 40 + late_s, lowest_hz))
    [found] = picks_in(pick(records, {"phases": "P,L"}), "L")
    assert abs(found.time_ns - START_NS - to_ns(40 + late_s)) < to_ns(min(2 * found.uncertainty_s, 0.6))
    assert picks_in(pick(cut(records, 91), {"phases": "P,L"}), "L") == [found]
    assert not picks_in(pick(records), "L")


def test_an_earthquake_has_no_l_packet():
    products = pick(records_of(QUAKE), {"phases": "P,L"})
    assert picks_in(products) and not picks_in(products, "L")
