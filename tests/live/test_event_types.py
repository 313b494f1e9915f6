"""scimpulse's hints, and what the real scevent makes of them."""

import pytest

from scmodules.synthetic import START_NS
from scmodules.times import SECOND
from tests import helpers
from tests.live.catalogue import events_in
from tests.live.test_chain import start_on
from tests.live.waiting import wait_until
from tests.sources import quarry_network

pytestmark = pytest.mark.long
HINTS = "id = 'scimpulse:eventTypeHint'"


def test_a_blast_is_typed_an_earthquake_is_left_alone_and_an_analyst_has_the_last_word(system, generated, seedlink):
    _, origins, records = quarry_network(START_NS)
    records = helpers.cut(records, 200)
    system.set_up(generated, {"*": ["scphasepick", "scimpulse"]})
    system.configure("scimpulse", {"method": "none", "magnitude.enable": "false", "eventType.refresh": "true"})
    system.enable_and_fix("scphasepick", "scazloc", "scimpulse", "scevent")
    assert "evtype" in (system.root / "etc/scevent.cfg").read_text()
    system.start("scevent", "Connection to")
    start_on(system, seedlink, "scphasepick", "scazloc", "scimpulse")

    played_ns = START_NS
    for count, origin in enumerate(origins, 1):  # each event is complete before any of its picks has a hint
        pause_ns = origin.time_ns + 20 * SECOND
        seedlink.publish([each for each in records if played_ns < each.end_ns <= pause_ns])
        played_ns = pause_ns
        wait_until(lambda count=count: [each.stations for each in events_in(system)] == [8] * count, "the event")
        assert events_in(system)[-1].type is None
    system.run("scsendjournal", events_in(system)[2].id, "EvType", "road cut")
    wait_until(lambda: events_in(system)[2].type == "road cut", "the analyst's type")
    before = system.count("Comment", f"{HINTS} AND text = 'explosion'")
    seedlink.publish([each for each in records if each.end_ns > played_ns])
    wait_until(lambda: system.count("Comment", f"{HINTS} AND text = 'explosion'") >= before + 4, "the last hints")
    wait_until(lambda: [each.type for each in events_in(system)[:2]] == ["explosion", "earthquake"], "the types")
    assert system.count("JournalEntry", "action = 'EvRefresh' AND sender LIKE 'scimpulse%'")

    answers = system.count("JournalEntry", "action = 'EvRefreshOK'")
    system.run("scsendjournal", events_in(system)[2].id, "EvRefresh", "")
    wait_until(lambda: system.count("JournalEntry", "action = 'EvRefreshOK'") > answers, "scevent to look again")
    assert [each.type for each in events_in(system)] == ["explosion", "earthquake", "road cut"]
