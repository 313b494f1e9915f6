"""The modules follow changes of the inventory, the bus and their origins, and show what they do."""

import json
import re

import numpy as np
import pytest
from lxml import etree

from scmodules import synthetic
from scmodules.synthetic import START_NS
from scmodules.times import SECOND
from tests import helpers
from tests.live.test_chain import start_on
from tests.live.test_outages import STATIONS, Show
from tests.live.waiting import wait_until

pytestmark = pytest.mark.long
CONFIRM = """
from seiscomp import client, datamodel
class Analyst(client.Application):
    def run(self):
        rows = self.query().getObjects(None, datamodel.Origin.TypeInfo())
        origins = [datamodel.Origin.Cast(row) for row in rows]
        rows.close()
        message = datamodel.NotifierMessage()
        for origin in origins:
            origin.setEvaluationStatus(datamodel.CONFIRMED)
            message.attach(datamodel.Notifier("EventParameters", datamodel.OP_UPDATE, origin))
        return self.connection().send("LOCATION", message) and bool(origins)
raise SystemExit(Analyst(1, ["analyst"])())
"""


def test_a_new_gain_is_noticed_and_takes_effect_on_reload_with_no_pick_lost_or_doubled(system, generated, seedlink):
    show = Show(system, generated, seedlink, ["scphasepick"])
    system.seiscomp("enable", "scphasepick")
    system.eavesdrop()
    show.play(0, 70)
    wait_until(lambda: system.count("Amplitude", "type = 'Amax'") == STATIONS, "the first event")
    inventory = system.root / "etc/inventory/stations.xml"
    inventory.write_text(re.sub(r"<gain>[^<]*</gain>", "<gain>1e10</gain>", inventory.read_text()))
    system.seiscomp("update-config", "inventory")
    wait_until(lambda: "scphasepick is out of date" in system.log("scphasepick"), "the warning")
    assert "seiscomp reload" in system.doctor().stdout

    show.play(70, 84)
    system.seiscomp("reload", "scphasepick")
    show.play(84, 120)
    wait_until(lambda: system.count("Amplitude", "type = 'mb' AND unit = 'nm'") == 2 * STATIONS, "the second event")
    assert "seiscomp reload" not in system.doctor().stdout
    picks = [name for _, kind, name in system.heard() if kind == "Pick"]
    assert sorted(picks) == sorted(name for name in show.expected if name.startswith("scphasepick/"))

    stored = system.query(
        "SELECT publicID, amplitude_value FROM Amplitude JOIN PublicObject USING (_oid) WHERE type = 'mb'"
    )
    root = etree.fromstring(system.run(
        "scphasepick", "--ep", "-I", "all.mseed", "--inventory-db", generated.inventory
    ).stdout.encode())  # fmt: skip
    with_old_gain = {node.get("publicID"): node.findtext("{*}amplitude/{*}value") for node in root.iter("{*}amplitude")}
    name, value = max(stored)
    assert value == pytest.approx(float(with_old_gain[name]) / 10, rel=0.02)


def test_a_group_that_the_bus_gains_is_heard_and_used_without_a_restart(system, generated, seedlink):
    show = Show(system, generated, seedlink, names := ["scphasepick", "scpolar", "scazloc"])
    show.play(0, 60)
    show.wait_for(1)
    assert "has no group AUXPICK" in system.log("scpolar")
    system.enable_and_fix(*names, "scautoloc")
    wait_until(lambda: all("the bus is back" in system.log(name) for name in names), "the reconnect")
    show.play(60, 120)
    show.wait_for(2)
    assert system.log("scpolar").count("has no group AUXPICK") == 1


def test_a_confirmed_origin_keeps_its_arrivals_and_so_teaches_no_orientation(system, generated, seedlink):
    show = Show(system, generated, seedlink, ["scphasepick", "scpolar", "scazloc"])
    show.play(0, 120)
    show.wait_for(2)
    system.seiscomp("stop", "scazloc")
    system.python(CONFIRM)
    wait_until(lambda: system.count("Origin", "evaluationStatus = 'confirmed'"), "the confirmation")
    system.wait_until_still(2)
    system.seiscomp("stop", "scpolar")
    state = json.loads((system.root / "var/lib/scpolar/state.json").read_text())
    assert "residuals" not in json.dumps(state)


def test_scsohlog_shows_the_traffic_and_the_log_names_a_flat_station(system, generated, seedlink):
    system.set_up(generated, {"*": ["scphasepick"]})
    system.configure("global", {"soh.interval": 2})
    system.configure("scphasepick", {"status.interval": 2})
    system.spawn("scsohlog", "-o", system.folder / "server.xml", "-i", 2)
    start_on(system, seedlink, "scphasepick", "scazloc")
    records = helpers.cut(synthetic.small_network()[2], 200)
    dies_ns = START_NS + 50 * SECOND
    seedlink.publish(
        each._replace(samples=np.zeros_like(each.samples))
        if each.stream.station == "GEN2" and each.start_ns > dies_ns
        else each
        for each in records
    )
    wait_until(lambda: "XX.GEN2..HH: flat" in system.log("scphasepick"), "the flat station's name")
    assert system.log("scphasepick").count(": flat") == 1

    def traffic():
        text = (system.folder / "server.xml").read_bytes()
        objects = etree.fromstring(text).iter("object") if text.endswith(b"</server>") else ()
        return {(each.getparent().getparent().get("name"), each.getparent().tag, each.get("name")) for each in objects}

    wanted = {
        ("scphasepick", "input", "record"), ("scphasepick", "output", "pick"), ("scphasepick", "output", "amplitude"),
        ("scazloc", "input", "pick"), ("scazloc", "output", "origin"),
    }  # fmt: skip
    wait_until(lambda: wanted <= traffic(), "the traffic")
