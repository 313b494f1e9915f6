from dataclasses import replace

import numpy as np
import pytest

from scmodules.methods.location.earth.iasp91 import first_arrival_s
from scmodules.model import Origin, Site
from scmodules.streams import health
from scmodules.times import SECOND, to_ns

SITE = Site(46.0, 8.0)
TRAVEL_NS = to_ns(first_arrival_s("P", 0.0, 10.0))


def watch_of(events, apart_s, late_s):
    """With a pick at each of `late_s`, in turn, after each event's predicted P."""
    watch = health.PickWatch()
    for number in range(events):
        origin = Origin(str(number), number * apart_s * SECOND, 46.0, 8.0, 10.0)
        watch.add_origin(replace(origin, stations=6, farthest_km=50.0), SITE)
        watch.add_pick(origin.time_ns + TRAVEL_NS + to_ns(late_s[number % len(late_s)]))
    return watch


@pytest.mark.parametrize("pieces", [1, 7, 100])
def test_flatness_does_not_depend_on_how_records_are_cut(pieces):
    flat_s, last = 0.0, np.nan
    for piece in np.array_split(np.append(np.arange(300), np.full(7000, 5)), pieces):
        flat_s, last = health.flat_seconds(flat_s, last, piece, 100.0), piece[-1]
    assert flat_s == pytest.approx(70) and list(health.PickWatch().troubles(flat_s)) == [health.FLAT]


@pytest.mark.parametrize(
    ("late_s", "said"),
    [
        ([1.5, 1.6, 1.4], "its P picks are 1.5 s late"),
        ([-4.0], "its P picks are 4.0 s early"),
        ([0.6], None),
        ([0.0, 3.0, 0.1], None),
    ],
)
def test_a_clock_is_off_if_most_events_agree_on_more_than_the_ground_explains(late_s, said):
    assert watch_of(9, 100, late_s).troubles(0.0).get(health.CLOCK_OFF) == said


def test_a_few_events_condemn_no_clock():
    assert not watch_of(4, 100, [4.0]).troubles(0.0)


def test_many_picks_are_a_trouble_only_if_no_event_explains_them():
    watch = watch_of(90, 20, [0.0])
    assert not watch.troubles(0.0)
    for number in range(90):
        watch.add_pick((20 * number + 13) * SECOND)
    assert list(watch.troubles(0.0)) == [health.TRIGGERING]
    assert not watch.troubles(0.0, now_ns=4000 * SECOND)
