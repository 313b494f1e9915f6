import json
import time

import pytest

from scmodules import synthetic
from scmodules.modules import MODULES
from scmodules.settings import describe
from scmodules.times import SECOND
from scmodules.tools.main import main as scmodules
from tests import helpers
from tests.live.system import SCEVENT, wait_until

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


def test_scconfigs_loader_reads_every_parameter(system):
    system.install()
    for name, module in MODULES.items():
        own, station = ({each.key: list(each[1:]) for each in describe.parameters(kind)} for kind in module.settings())
        expected = [own | station, station]
        assert (
            json.loads(system.python(READ_SCHEMA, system.root / "etc/descriptions", name, json.dumps(expected)))
            == expected
        )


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


def test_an_alias_runs_in_real_time_and_obeys_the_seiscomp_command(system, generated, seedlink):
    system.install()
    system.seiscomp("alias", "create", "keenpick", "scphasepick")
    system.set_up(generated, {"*": ["scphasepick"], "GEN1": ["keenpick:deaf"]}, {"keenpick:deaf": {"minScore": 1}})
    system.configure("keenpick", {"recordstream": seedlink.url})
    system.seiscomp("enable", "keenpick")
    system.start("keenpick", "is processing 1 sensors")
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


def test_the_operators_guide_from_top_to_bottom(system, generated, seedlink, monkeypatch, capsys):
    """The steps and settings of docs/operating.md."""

    def doctor():
        capsys.readouterr()
        status, out = scmodules(["doctor", "--root", str(system.root)]), capsys.readouterr().out
        assert bool(status) != (out == "No problems found.\n")
        return out

    def play(start_s, end_s):
        seedlink.publish([each for each in records if start_s <= (each.start_ns - start_ns) / SECOND < end_s])

    monkeypatch.setenv("SEISCOMP_LOCAL_CONFIG", system.env["SEISCOMP_LOCAL_CONFIG"])
    ours = "scphasepick", "scpolar", "scazloc"
    system.configure("global", {"recordstream": seedlink.url})
    system.set_up(generated, {"*": ["scautopick", "scphasepick", "scpolar"]})
    system.seiscomp("enable", "scautopick", "scautoloc", "scevent", *ours)
    assert "scautopick and scphasepick each send P picks to PICK" in doctor()

    # Beside scautopick, without touching the catalogue.
    trial = system.spawn("scphasepick", "--test")
    wait_until(lambda: "is processing" in system.log("scphasepick"), "the trial")
    start_ns = round(time.time_ns(), -9) - 20 * SECOND
    records = helpers.cut(synthetic.small_network(start_ns)[2], 100)
    play(0, 60)
    wait_until(lambda: system.log("scphasepick").count("/Amax") == 8, "the trial's picks")
    trial.terminate()
    trial.wait(10)
    assert system.count("Pick") == 0

    # Live.
    system.bind(generated.sensors, {"*": ["scphasepick", "scpolar"]})
    assert "autoloc.amplTypeAbs = snr" in doctor() and "minimumDefiningPhases = 2" in doctor()
    system.configure("scautoloc", {"autoloc.amplTypeAbs": "snr"})
    system.configure("scevent", SCEVENT)
    assert doctor() == "No problems found.\n"
    system.seiscomp("update-config", "trunk")
    system.start("scevent", "Connection to")
    system.start_ours(*ours)
    play(60, 120)
    wait_until(lambda: system.count("Event"), "an event")

    # Tune, upgrade, remove.
    system.configure("scphasepick", {"minScore": 0.7})
    system.install().seiscomp("restart", "scphasepick")
    wait_until(lambda: "resuming from" in system.log("scphasepick"), "the restart")
    system.seiscomp("stop", *ours)
    assert scmodules(["install", "--undo", "--root", str(system.root)]) == 0
    assert "scphasepick" not in system.seiscomp("status", check=False).stdout


@pytest.mark.parametrize("loader", ["scdb", "scdispatch"])
def test_a_runs_catalogue_loads(system, results, loader):
    if loader == "scdb":
        system.run("scdb", "-i", results / "catalog.xml", "-d", f"sqlite3://{system.database}")
    else:
        system.start_master()
        system.dispatch((results / "catalog.xml").read_text())
    wanted = {"Pick": 32, "Amplitude": 32, "Origin": 2, "Arrival": 32, "Event": 2}
    wait_until(lambda: {table: system.count(table) for table in wanted} == wanted, "the catalogue", 20)
