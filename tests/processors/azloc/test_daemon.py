"""What scazloc does only as a daemon: revise, take back, and give picks to other agencies' origins."""

from dataclasses import replace

import pytest

from scmodules import synthetic
from scmodules.model import (
    AnalystCommand,
    Arrival,
    EventAction,
    EventCommand,
    EventState,
    Origin,
    OriginReference,
    StatusChange,
)
from scmodules.synthetic import START_NS
from scmodules.times import SECOND
from tests.helpers import processor_for
from tests.processors.azloc.test_azloc import EXACT, picks_of, source

SENSORS, (_, _, JAPAN), _ = synthetic.small_network(distant=True)
LOCAL = source(4, 3)


class Daemon:
    def __init__(self, **settings):
        self.processor = processor_for(SENSORS, EXACT | settings, "scazloc", live=True)

    def rounds(self, picks=(), origins=(), news=(), count=8):
        for pick in picks:
            self.processor.add_pick(pick)
        for origin in origins:
            self.processor.add_origin(origin)
        for each in news:
            self.processor.add_event_news(each)
        return [product for _ in range(count) for product in self.processor.process_pending()]


def event_of(name, *origins, kind=""):
    return [EventState(name, origins[0].id, kind), *(OriginReference(name, each.id) for each in origins)]


def rejections(products):
    return [each.id for each in products if isinstance(each, StatusChange) and each.rejected]


def test_picks_that_come_one_by_one_give_few_origins_and_the_last_has_them_all():
    daemon, picks = Daemon(), sorted(picks_of(LOCAL, SENSORS), key=lambda pick: pick.time_ns)
    sent = [each for pick in picks for each in daemon.rounds([pick], count=1)] + daemon.rounds()
    assert all(isinstance(each, Origin) for each in sent)
    assert len(sent) <= 5, "one each time that the stations double, and the last"
    assert len(sent[-1].arrivals) == 16


def test_an_origin_whose_picks_are_rejected_is_rejected_and_stands_again_with_them():
    daemon, picks = Daemon(), picks_of(LOCAL, SENSORS)
    [origin] = daemon.rounds(picks)
    assert rejections(daemon.rounds([replace(pick, rejected=True) for pick in picks])) == [origin.id]
    assert daemon.rounds(picks) == [StatusChange(origin.id, False, origin.time_ns)]


@pytest.mark.parametrize("touch", ["confirm", "command"])
def test_what_an_analyst_has_touched_is_not_taken_back(touch):
    daemon, picks = Daemon(), picks_of(LOCAL, SENSORS)
    [origin] = daemon.rounds(picks)
    daemon.rounds(news=event_of("e", origin))
    if touch == "confirm":
        daemon.rounds(origins=[replace(origin, confirmed=True)])
    else:
        daemon.rounds(news=[AnalystCommand("e")])
    assert not daemon.rounds([replace(pick, rejected=True) for pick in picks])


@pytest.mark.parametrize(("stations", "gives_way"), [(2, False), (8, True)])
def test_our_origin_gives_way_only_to_one_of_far_more_stations(stations, gives_way):
    daemon, picks = Daemon(), picks_of(LOCAL, SENSORS[:2])
    [origin] = daemon.rounds(picks)
    theirs = replace(LOCAL, stations=stations, arrivals=tuple(Arrival(pick.id, "P") for pick in picks[::2]))
    assert rejections(daemon.rounds(origins=[theirs])) == [origin.id] * gives_way


@pytest.mark.parametrize("import_first", [True, False])
def test_a_far_imported_origin_gets_our_picks_and_our_event(import_first):
    daemon, picks = Daemon(), picks_of(JAPAN, SENSORS, "P")
    first, then = ({"origins": [JAPAN]}, {"picks": picks})[:: 1 if import_first else -1]
    *own, adopted = (each for each in daemon.rounds(**first) + daemon.rounds(**then) if isinstance(each, Origin))
    assert (adopted.latitude, adopted.longitude, adopted.time_ns) == (JAPAN.latitude, JAPAN.longitude, JAPAN.time_ns)
    assert adopted.is_sure and set(adopted.arrival_of) == {pick.id for pick in picks}
    commands = daemon.rounds(news=[*event_of("ours", adopted, *own), *event_of("theirs", JAPAN)])
    assert commands == [EventCommand("ours", EventAction.MERGE, "theirs"), EventCommand("ours", EventAction.REFRESH)]


def test_an_imported_origin_takes_no_picks_that_it_does_not_explain():
    later = replace(JAPAN, time_ns=JAPAN.time_ns + 40 * SECOND)
    sent = Daemon().rounds(picks_of(JAPAN, SENSORS, "P"), [later])
    assert sent and all(each.latitude != later.latitude for each in sent)


@pytest.mark.parametrize(("late_s", "is_merged"), [(3.5, True), (12.0, False)])
def test_another_agencys_local_event_is_merged_with_ours(late_s, is_merged):
    daemon, theirs = Daemon(), replace(source(9, 3), id="theirs", time_ns=START_NS + round(late_s * SECOND))
    [ours] = daemon.rounds(picks_of(LOCAL, SENSORS))
    commands = daemon.rounds(origins=[theirs], news=[*event_of("first", ours), *event_of("second", theirs)])
    assert commands[:1] == [EventCommand("first", EventAction.MERGE, "second")] * is_merged


@pytest.mark.parametrize("keeps", [True, False])
def test_an_event_that_holds_two_earthquakes_is_split_once(keeps):
    daemon = Daemon(**{"publish.keepEvents": keeps})
    first, second = daemon.rounds(picks_of(LOCAL, SENSORS) + picks_of(source(-12, -9, time_s=2.0), SENSORS))
    assert daemon.rounds(news=event_of("e", first, second)) == [EventCommand("e", EventAction.SPLIT, second.id)] * keeps
    assert not daemon.rounds(news=event_of("e", first, second))


def test_a_doubtful_event_has_the_operators_type_until_it_is_sure():
    daemon = Daemon(**{"publish.doubtfulType": "other"})
    [doubtful] = daemon.rounds(picks_of(LOCAL, SENSORS[:1]))
    assert daemon.rounds(news=event_of("e", doubtful)) == [EventCommand("e", EventAction.SET_TYPE, "other")]
    [sure] = daemon.rounds(picks_of(LOCAL, SENSORS[1:]))
    assert not daemon.rounds(news=event_of("e", sure, kind="quarry blast"))
    assert daemon.rounds(news=event_of("e", sure, kind="other")) == [EventCommand("e", EventAction.SET_TYPE, "")]
