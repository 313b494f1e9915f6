"""What scevent makes of origins that scazloc revises, takes back, or finds in another agency's."""

import time
from dataclasses import replace
from itertools import pairwise

import pytest

from scmodules.formats.catalogues.scml import Document
from scmodules.model import Authorship
from scmodules.synthetic import START_NS
from scmodules.times import SECOND
from tests.live.catalogue import events_in, imported
from tests.live.waiting import wait_until
from tests.processors.azloc.test_azloc import picks_of, source
from tests.processors.azloc.test_daemon import SENSORS


def start(system, generated):
    system.set_up(generated, {"*": []})
    system.enable_and_fix("scazloc", "scevent")
    system.start("scevent", "Connection to")
    system.start_ours("scazloc")


def send(system, picks, operation="add"):
    (document := Document()).add(picks, Authorship("picker", "TEST"))
    system.dispatch(document.to_bytes().decode(), operation)


def test_an_event_ends_as_not_existing_with_its_picks_unless_an_analyst_has_touched_it(system, generated):
    start(system, generated)
    now_s = round(time.time() - START_NS / SECOND)
    picks = [pick for ago_s in (100, 40) for pick in picks_of(source(4, 3, time_s=now_s - ago_s), SENSORS)]
    send(system, picks)
    wait_until(lambda: [each.stations for each in events_in(system)] == [8, 8], "both events")
    system.run("scsendjournal", events_in(system)[1].id, "EvTypeCertainty", "known")
    wait_until(lambda: system.count("JournalEntry") >= 2, "scevent's answer")
    system.seiscomp("stop", "scazloc")
    system.start_ours("scazloc")  # it must learn all that again from the database
    send(system, [replace(pick, rejected=True) for pick in picks], "update")
    wait_until(lambda: events_in(system)[0].type == "not existing", "the first to be taken back")
    system.seiscomp("stop", "scazloc")
    assert events_in(system)[1].type is None
    assert system.count("Origin", "evaluationStatus = 'rejected'") == len(events_in(system)[0].origin_ids)


@pytest.mark.long
def test_each_earthquake_is_one_event_where_scevent_alone_would_split_one_and_join_two(system, generated):
    start(system, generated)
    alone, first, second = source(4, 3), source(4, 3, time_s=60.0), source(-12, -9, time_s=62.0)
    send(system, [pick for origin in (alone, first, second) for pick in picks_of(origin, SENSORS)])
    wait_until(lambda: [each.stations for each in events_in(system)] == [8, 8, 8], "three events")
    before = [each.id for each in events_in(system)]
    system.dispatch(imported(replace(alone, id="theirs", time_ns=START_NS + round(3.5 * SECOND))))
    wait_until(lambda: "theirs" in events_in(system)[0].origin_ids, "the merge")
    wait_until(
        lambda: [(each.id, each.author) for each in events_in(system)] == [(n, "scazloc") for n in before], "ours"
    )
    assert len({name for each in events_in(system) for name in each.pick_ids}) == 48


@pytest.mark.long
def test_the_locator_rests_between_origins_and_sends_few(system, generated):
    system.set_up(generated, {"*": []})
    system.start_ours("scazloc")
    system.eavesdrop()
    picks = picks_of(source(4, 3), SENSORS)
    for first in range(0, len(picks), 2):
        send(system, picks[first : first + 2])
        time.sleep(0.5)
    wait_until(lambda: system.count("Origin", "quality_usedPhaseCount = 16"), "the whole origin")
    times_ns = [time_ns for time_ns, kind, _ in system.heard() if kind == "Origin"]
    assert 2 <= len(times_ns) <= 4
    assert all(after - before > 1.5 * SECOND for before, after in pairwise(times_ns))
