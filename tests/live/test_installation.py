import json
import time

import numpy as np
import pytest
from lxml import etree
from obspy.core.inventory import Channel, Inventory, Network, Response, Station

from scmodules import synthetic
from scmodules.formats.metadata.inventory import read_inventory
from scmodules.modules import MODULES
from scmodules.settings.configuration import Value
from scmodules.times import SECOND
from scmodules.tools import describe
from scmodules.tools.main import main as scmodules
from tests import helpers
from tests.live.waiting import wait_until

READ_SCHEMA = """
import json, sys
import seiscomp.system
definitions = seiscomp.system.SchemaDefinitions()
definitions.load(sys.argv[1])

model = seiscomp.system.Model()
model.create(definitions)
module = model.module(sys.argv[2])
binding = module.createProfile("new") if json.loads(sys.argv[3])[1] else None

def described(owner, key):
    p = owner.findParameter(key).definition
    return [p.type, p.defaultValue, p.unit, p.range, ",".join(p.values), p.description]

own, station = json.loads(sys.argv[3])
print(json.dumps([{key: described(module, key) for key in own}, {key: described(binding, key) for key in station}]))
"""


def as_described(parameter):
    attributes = parameter.attributes()
    return [*(attributes.get(name, "") for name in ("type", "default", "unit", "range", "values")), parameter.help]


def test_scconfigs_loader_reads_every_parameter(system):
    system.install()
    for name, module in MODULES.items():
        own, station = (
            {each.key: as_described(each) for each in describe.parameters(kind)} for kind in module.settings()
        )
        expected = [own | station, station]
        assert (
            json.loads(system.python(READ_SCHEMA, system.root / "etc/descriptions", name, json.dumps(expected)))
            == expected
        )


def test_no_global_key_of_seiscomps_is_taken_for_a_slip(installation):
    keys = {
        ".".join(node.get("name") for node in (*reversed(list(leaf.iterancestors("group"))), leaf))
        for path in installation.glob("etc/descriptions/global*.xml")
        for leaf in etree.parse(path).iter("parameter")
    }
    assert len(keys) > 100 and "author" in keys
    for module in MODULES.values():
        foreign = keys.difference(*(kind.declared() for kind in module.settings()))
        module.configure(dict.fromkeys(foreign, Value("1", "a module's file")))


def test_undo_leaves_the_root_as_it_was(system):
    def listing():
        return {path for path in system.root.rglob("*") if path.is_file() and "__pycache__" not in path.parts}

    system.configure("scphasepick", {"minScore": 0.7})
    system.seiscomp("status", "scautoloc", check=False)
    before = listing()
    system.install().install()
    system.seiscomp("enable", "scphasepick")
    system.seiscomp("alias", "create", "mine", "scphasepick")
    assert scmodules(["install", "--undo", "--root", str(system.root)]) == 1
    system.seiscomp("alias", "remove", "mine")
    assert scmodules(["install", "--undo", "--root", str(system.root)]) == 0
    assert listing() - {system.root / "etc/descriptions/aliases"} == before


@pytest.mark.long
def test_an_alias_runs_in_real_time_and_obeys_the_seiscomp_command(system, generated, seedlink):
    system.install()
    system.seiscomp("alias", "create", "keenpick", "scphasepick")
    system.set_up(generated, {"*": ["scphasepick"], "GEN1": ["keenpick:deaf"]}, {"keenpick:deaf": {"minScore": 1}})
    system.configure("keenpick", {"recordstream": seedlink.url})
    system.seiscomp("enable", "keenpick")
    system.start("keenpick", "is processing 1 sensor")
    assert "is running" in system.seiscomp("status", "keenpick").stdout

    system.kill("keenpick")
    system.seiscomp("check", "keenpick")
    wait_until(lambda: system.log("keenpick").count("is processing") == 2 and seedlink.sessions, "the restart")

    # No score reaches 1, so only an origin can bring this onset out.
    start_ns = round(time.time_ns(), -9) - 20 * SECOND
    _, (origin, _), records = synthetic.small_network(start_ns)
    seedlink.publish(helpers.cut([helpers.piece(record, 0, 5000) for record in records[:3]], 100))
    system.dispatch(helpers.scml(helpers.origin_xml(origin)))
    wait_until(lambda: system.count("Pick"), "the guided pick")
    [(public_id, method, author)] = system.query(
        "SELECT publicID, methodID, creationInfo_author FROM Pick JOIN PublicObject USING (_oid)"
    )
    assert public_id.startswith("keenpick/XX.GEN1..HHZ/") and author.startswith("keenpick@")
    assert method == "scphasepick/guided"

    assert "timeout" not in system.seiscomp("stop", "keenpick").stdout
    assert "is not running" in system.seiscomp("status", "keenpick", check=False).stdout
    assert "XX.GEN1..HH: 1 pick in 50 s of data" in system.log("keenpick")


@pytest.mark.parametrize("loader", ["scdb", "scdispatch"])
def test_a_runs_catalogue_loads(system, results, loader):
    if loader == "scdb":
        system.run("scdb", "-i", results / "catalog.xml", "-d", system.database.url)
    else:
        system.start_master()
        system.dispatch((results / "catalog.xml").read_text())
    wanted = {
        "Pick": 32,
        "Amplitude": 80,
        "Origin": 2,
        "Arrival": 32,
        "Event": 2,
        "Magnitude": 6,
        "StationMagnitude": 48,
    }
    wait_until(lambda: {table: system.count(table) for table in wanted} == wanted, "the catalogue", 20)


READ_INVENTORY = """
import sys
from seiscomp import datamodel, io
from scmodules.hosts.live.metadata import inventory_of
(archive := io.XMLArchive()).open(sys.argv[1])
print(inventory_of(datamodel.Inventory.Cast(archive.readObject())))
"""


def test_a_borehole_and_a_hydrophone_read_the_same_from_stationxml_scml_and_the_bindings(system):
    response = Response.from_paz([0j], [-900 + 300j, -900 - 300j], 1.0, 100.0, "M/S", "COUNTS", 100.0)
    channels = [
        Channel(code, "", 1, 2, -900, 1000, 0, -90, response=response, sample_rate=100) for code in ("HHZ", "HDH")
    ]
    network = Network("XX", [Station("A", 1, 2, 100, channels), Station("B", 3, 4, 5)])
    Inventory([network]).write(str(system.folder / "a.xml"), "STATIONXML")
    system.run("fdsnxml2inv", "a.xml", "b.xml")
    ours, converted = (read_inventory(str(system.folder / name)) for name in ("a.xml", "b.xml"))
    assert system.python(READ_INVENTORY, "b.xml").strip() == str(converted) and ours.keys() == converted.keys()
    for sensor, [epoch] in ours.items():
        [other] = converted[sensor]
        assert other.site == epoch.site and np.allclose(other.response, epoch.response)
        assert bool(epoch.response) == sensor.is_pressure
