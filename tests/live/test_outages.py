"""The daemons in real time, while things around them fail."""

import json
import re
import time
import urllib.request
from collections import Counter
from dataclasses import replace

import pytest

from scmodules import synthetic
from scmodules.formats.catalogues.scml import Document
from scmodules.formats.waveforms.miniseed import write_records
from scmodules.model import Authorship, Pick, StreamID
from scmodules.times import NEVER, SECOND
from scmodules.tools.main import main as scmodules
from tests import helpers
from tests.live.databases import on_each_database
from tests.live.system import OURS
from tests.live.waiting import free_port, wait_until

STATIONS = 4


class Show:
    """Two events, 30 and 80 s into records that start now, and what an undisturbed run makes of them."""

    def __init__(self, system, generated, seedlink, modules, bound=None, settings=None):
        self.system, self._seedlink = system, seedlink
        bindings = [name + ":seismometer" * (name == "scimpulse") for name in modules if name != "scazloc"]
        system.set_up(replace(generated, sensors=generated.sensors[:STATIONS]), bound or {"*": bindings})
        for name in modules:
            system.configure(name, {"recordstream": seedlink.url, **(settings or {})})
        system.start_ours(*modules)
        self.start_ns = round(time.time_ns(), -9)
        _, self.origins, records = synthetic.small_network(self.start_ns)
        self._records = helpers.cut(records[: 3 * STATIONS], 100)
        write_records(system.folder / "all.mseed", self._records)
        words = "run", system.folder / "all.mseed", "--inventory", generated.inventory, "--out", system.folder / "out"
        assert scmodules([str(word) for word in words]) == 0
        self.expected = [pick.id for pick in Document.from_file(str(system.folder / "out/catalog.xml")).picks()]
        assert len(self.expected) == 4 * STATIONS

    def play(self, start_s, end_s):
        span = range(self.start_ns + start_s * SECOND, self.start_ns + end_s * SECOND)
        self._seedlink.publish([record for record in self._records if record.start_ns in span])

    def onsets(self):
        return [name for name in self.system.ids("Pick") if name.startswith(("scphasepick/", "scpolar/"))]

    def wait_for(self, events, located=True):
        system = self.system
        wait_until(lambda: len(self.onsets()) >= 2 * STATIONS * events, "the picks")
        wait_until(lambda: system.count("Amplitude", "type = 'Amax'") >= STATIONS * events, "the amplitudes")
        if located:
            wait_until(lambda: system.count("Origin", f"quality_usedPhaseCount = {2 * STATIONS}") >= events, "origins")


def refused_by_the_database(system):
    return re.findall(r".*(?:UNIQUE|Duplicate|duplicate|exists already|already exists).*", system.log("scmaster"))


@pytest.mark.long
@on_each_database
def test_scmaster_is_gone_for_a_minute(system, generated, seedlink):
    show = Show(system, generated, seedlink, OURS[:3], settings={"status.interval": 5})
    show.play(0, 60)
    show.wait_for(1)
    time.sleep(3)  # scmaster acknowledges when it is idle; what it has not, SeisComP's own client sends again
    system.kill("scmaster")
    gone = time.monotonic()
    show.play(60, 120)
    wait_until(lambda: re.search(r" \d\d waiting", system.log("scphasepick")), "the outbox to fill")
    time.sleep(60 - (time.monotonic() - gone))
    system.start_master()
    show.wait_for(2)
    assert sorted(show.onsets()) == sorted(show.expected) and not refused_by_the_database(system)
    wait_until(lambda: system.count("Amplitude", "type = 'mb'") == 2 * STATIONS, "the last amplitudes")
    stored = system.query("SELECT publicID FROM PublicObject WHERE publicID LIKE 'scphasepick/%' ORDER BY _oid")
    for number in range(1, STATIONS + 1):
        own = [name for (name,) in stored if f"GEN{number}" in name]
        suffixes = "", "/snr", "/MLv", "/MLc", "/Amax", "/mb"
        picks = [name for name in own if name.endswith("/P")]
        assert len(picks) == 2 and picks == sorted(picks) and len(own) == 2 * len(suffixes)
        for pick in picks:  # the second may pass the first one's amplitudes
            assert [name for name in own if name.startswith(pick)] == [pick + suffix for suffix in suffixes]


@on_each_database
def test_modules_that_are_killed_take_up_where_they_stopped(system, generated, seedlink):
    show = Show(system, generated, seedlink, OURS)
    system.eavesdrop()
    show.play(0, 75)
    show.wait_for(1)
    wait_until(lambda: system.count("Amplitude", "type = 'ImpT90'") >= STATIONS, "the impulses")
    wait_until(lambda: system.count("Comment", "id LIKE 'fingerprint/%'") >= STATIONS, "the fingerprints")
    system.kill(*OURS)
    show.play(75, 120)
    system.start_ours("scphasepick", "scimpulse")
    wait_until(lambda: system.count("Amplitude", "type = 'Amax'") == 2 * STATIONS, "the second event's P")
    system.start_ours("scpolar", "scazloc")  # they have heard none of those
    show.wait_for(2)
    wait_until(lambda: system.count("Amplitude", "type = 'ImpT90'") >= 2 * STATIONS, "the impulses")
    system.seiscomp("stop", *OURS)
    heard = [name for _, _, name in system.heard()]
    assert sorted(show.onsets()) == sorted(show.expected) and len(heard) == len(set(heard))
    assert system.count("Pick", "backazimuth_used") == 2 * STATIONS and not refused_by_the_database(system)
    assert all("resuming from" in system.log(name) and "[error]" not in system.log(name) for name in OURS)
    assert json.loads((system.root / "var/lib/scpolar/state.json").read_text())["version"] == 1


@pytest.mark.long
def test_a_lost_source_and_a_stop_cost_nothing_and_the_metrics_show_the_work(system, generated, seedlink):
    port = free_port()
    show = Show(
        system,
        generated,
        seedlink,
        ["scphasepick"],
        settings={"metrics.port": port, "status.interval": 2, "earlyScore": 1},
    )
    system.eavesdrop()
    show.play(0, 60)
    wait_until(
        lambda: f"status: {180 * STATIONS} records from {STATIONS} of" in system.log("scphasepick"), "the status"
    )
    seedlink.hang_up()
    wait_until(lambda: seedlink.sessions, "the source to be asked again")
    show.play(60, 84)  # to just after the first station's P, too soon for it to be judged

    def metrics():
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        lines = direct.open(f"http://127.0.0.1:{port}/metrics", timeout=20).read().decode().splitlines()
        return {name: float(value) for name, _, value in (line.rpartition(" ") for line in lines if line[0] != "#")}

    wait_until(lambda: metrics()["scmodules_records_total"] >= 3 * 84 * STATIONS, "the records")
    found = metrics()
    assert (found["scmodules_picks_total"], found["scmodules_outbox_depth"]) == (STATIONS, 0)
    assert found['scmodules_delay_seconds{sensor="worst"}'] == pytest.approx(
        (time.time_ns() - show.start_ns) / 1e9 - 84, abs=5
    )
    assert "timeout" not in system.seiscomp("stop", "scphasepick").stdout
    wait_until(lambda: system.count("Pick") > STATIONS, "the pick that the stop brings out")
    show.play(84, 120)
    system.start_ours("scphasepick")
    wait_until(lambda: system.count("Amplitude", "type = 'mb' AND unit = 'nm'") == 2 * STATIONS, "the rest")
    system.seiscomp("stop", "scphasepick")
    heard = [name for _, _, name in system.heard()]
    assert system.count("Pick") == 2 * STATIONS and len(set(heard)) == len(heard) == 12 * STATIONS


@pytest.mark.long
def test_a_reconnect_is_not_answered_with_all_since_the_start(system, generated, seedlink):
    """SeisComP 7 itself asks again from the first start time."""
    show = Show(system, generated, seedlink, ["scphasepick", "scpolar"])
    system.eavesdrop()
    show.play(0, 75)
    show.wait_for(1, located=False)
    seedlink.hang_up()

    def fresh():
        return [own for own in seedlink.requests if min(own.values()) > show.start_ns + 40 * SECOND]

    wait_until(lambda: len(fresh()) == 2, "both modules to ask from where they had got to")
    show.play(75, 120)
    show.wait_for(2, located=False)
    system.seiscomp("stop", "scphasepick", "scpolar")
    heard = [name for _, _, name in system.heard()]
    assert sorted(show.onsets()) == sorted(show.expected) and len(heard) == len(set(heard))
    assert len(seedlink.requests) == 6 and "[error]" not in system.log("scphasepick") + system.log("scpolar")


@pytest.mark.long
def test_a_station_is_switched_off_and_on_as_scqcv_does_it(system, generated, seedlink):
    def switch(station, state):
        seen = system.log("scphasepick").count(f"{station}: is switched {state}")
        system.python(SWITCH, station, state)
        wait_until(lambda: system.log("scphasepick").count(f"{station}: is switched {state}") > seen, "the switch")

    def picked():
        return Counter(name.split(".")[1] for name in system.ids("Pick"))

    show = Show(system, generated, seedlink, ["scphasepick", "scpolar"], settings={"connection.subscriptions": "PICK"})
    switch("GEN1", "off")
    system.seiscomp("stop", "scphasepick")
    system.start_ours("scphasepick")  # so GEN1 is off at the start
    switch("GEN2", "off")
    show.play(0, 75)
    wait_until(lambda: picked() == {"GEN3": 2, "GEN4": 2} and system.count("Amplitude", "type = 'mb'") == 2, "picks")
    switch("GEN1", "on")
    show.play(75, 120)
    wait_until(lambda: picked() == {"GEN1": 2, "GEN3": 4, "GEN4": 4}, "the second event")
    system.seiscomp("stop", "scphasepick", "scpolar")
    assert "GEN2" not in picked() and not system.count("Amplitude", "waveformID_stationCode = 'GEN2'")
    assert system.count("Amplitude", "waveformID_stationCode = 'GEN1' AND type = 'MLv'") == 1


SWITCH = """
import sys
from seiscomp import client, datamodel
class Switch(client.Application):
    def run(self):
        module = self.configModule()
        for station in map(module.configStation, range(module.configStationCount())):
            if station.stationCode() == sys.argv[1]:
                datamodel.Notifier.Enable()
                station.setEnabled(sys.argv[2] == "on")
                station.update()
                return self.connection().send("CONFIG", datamodel.Notifier.GetMessage())
switch = Switch(1, ["switch"])
switch.setLoadConfigModuleEnabled(True)
sys.exit(switch())
"""


@pytest.mark.causes_internal_error
@pytest.mark.long
def test_a_failing_station_and_a_flood_of_odd_objects_harm_no_other(system, generated, seedlink, tmp_path):
    (tmp_path / "fault").mkdir()
    (tmp_path / "fault/sitecustomize.py").write_text(FAULT)
    system.env["PYTHONPATH"] += f":{tmp_path / 'fault'}"
    show = Show(system, generated, seedlink, OURS, settings={"status.interval": 2})
    far = replace(show.origins[0], latitude=-30.0)
    streams = [StreamID("XX", "GEN2", "", ""), StreamID("", "", "", ""), StreamID("YY", "<&>", "", "HHZ")]
    picks = [
        Pick(
            f"odd/{n}", streams[n % 3], (NEVER // 2, show.start_ns - n * 60 * SECOND)[n > 9], ("", "S", "X")[n % 5 % 3]
        )
        for n in range(1000)
    ]
    document = Document()
    document.add(picks, Authorship(""))
    lacking = "<arrival><pickID>gone</pickID><phase></phase></arrival>"
    origins = "".join(helpers.origin_xml(replace(far, id=f"far/{n}"), lacking) for n in range(1000))
    body = re.sub("<depth>.*?</depth>", "", origins) + "</EventParameters>"
    system.dispatch(document.to_bytes().decode().replace("</EventParameters>", body))
    show.play(0, 120)
    show.wait_for(2)
    assert sorted(show.onsets()) == sorted(show.expected) and all(map(system.is_running, OURS))
    wait_until(lambda: "internal errors (1)" in system.log("scphasepick"), "the count")
    assert re.search("GEN1..HH: internal error 1.*Traceback.*ZeroDivisionError", system.log("scphasepick"), re.DOTALL)
    assert not [name for name in OURS[1:] if "Traceback" in system.log(name)]


FAULT = """
import sys
if sys.orig_argv[1].endswith("scphasepick"):
    from scmodules.streams.alignment import Aligner
    add, seen = Aligner.add, []
    def faulty(self, record):
        seen.append(record.stream.station)
        return 1 / 0 if seen[-1] == "GEN1" and seen.count("GEN1") == 10 else add(self, record)
    Aligner.add = faulty
"""
"""Makes one station's tenth record raise."""


@pytest.mark.long
def test_two_aliases_share_the_stations(system, generated, seedlink):
    system.install()
    for name in ("pickwest", "pickeast"):
        system.seiscomp("alias", "create", name, "scphasepick")
    bound = {"*": ["pickwest"], "GEN1": ["pickeast"], "GEN2": ["pickeast"]}
    show = Show(system, generated, seedlink, ["pickwest", "pickeast"], bound)
    show.play(0, 120)
    wait_until(lambda: system.count("Pick") == 2 * STATIONS, "the picks")
    owners = {"GEN1": "pickeast", "GEN2": "pickeast", "GEN3": "pickwest", "GEN4": "pickwest"}
    expected = [name.replace("scphasepick", owners[name[15:19]]) for name in show.expected if name.endswith("P")]
    assert sorted(system.ids("Pick")) == sorted(expected)
