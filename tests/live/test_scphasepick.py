import re

import pytest

from scmodules.formats.catalogues.scml import Document
from scmodules.methods.location.earth.geodesy import distance_azimuths
from tests.live.waiting import free_port, wait_until

BOUND = {"*": ["scphasepick"]}
SCAUTOLOC = {"autoloc.playback": "true"}
"""It lets scautoloc take old picks."""


def stored(system):
    """Every attribute of the picks and amplitudes in the database, by way of SeisComP's own reader and writer."""
    script = """
import sys
from seiscomp import datamodel, io, system
system.PluginRegistry.Instance().addPluginName("dbsqlite3")
system.PluginRegistry.Instance().loadPlugins()
parameters = datamodel.DatabaseReader(io.DatabaseInterface.Open(sys.argv[1])).loadEventParameters()
archive = io.XMLArchive()
archive.create("-")
archive.writeObject(parameters)
archive.close()
"""
    return system.python(script, system.database.url)


def comparable(scml):
    found = re.findall(r"<(pick|amplitude) (publicID=.*?</creationInfo>.*?)</\1>", re.sub(r">\s+<", "><", scml))
    # A daemon leaves the windows open that its records end in, and closes a local amplitude's by the origin.
    kept = (body for _, body in found if "<type>ML" not in body and not re.search("provisional|interrupted", body))
    return sorted(re.sub(r"<creationTime>.*?</creationTime>", "", body) for body in kept)


def test_from_install_to_an_origin_in_the_database(system, scene):
    strict = scene.sensors[0].station
    system.set_up(
        scene,
        {**BOUND, strict: ["scphasepick:strict"]},
        {"scphasepick:strict": {"detector": "threshold", "amplitudeWindow": 4}},
    )
    system.configure("scautoloc", SCAUTOLOC)
    system.start("scautoloc", "Connection to")
    system.configure(
        "scphasepick", {"recordstream": f"file://{scene.records}", "playback": "true", "search.enable": "false"}
    )
    system.seiscomp("enable", "scphasepick")
    system.seiscomp("update-config", "scphasepick")
    system.start("scphasepick", "s of data")

    system.run("bindings2cfg", "--key-dir", system.root / "etc/key", "-o", "bindings.xml")
    offline = system.run(
        "scphasepick", "--ep", "-I", scene.records, "--inventory-db", scene.inventory, "--config-db", "bindings.xml"
    ).stdout
    (system.folder / "offline.xml").write_text(offline)
    expected = comparable(system.run("scxmlmerge", "offline.xml").stdout)
    picks = Document.from_file(str(system.folder / "offline.xml")).picks()
    assert len(picks) >= len(scene.sensors) and 3 * len(picks) < len(expected) <= 4 * len(picks)
    assert {pick.method for pick in picks if pick.stream.station == strict} == {"scphasepick/threshold"}
    wait_until(lambda: len(comparable(stored(system))) >= len(expected), "the picks")
    assert comparable(stored(system)) == expected

    def located():
        places = system.query("SELECT latitude_value, longitude_value FROM Origin")
        return any(distance_azimuths(*place, scene.origin.latitude, scene.origin.longitude)[0] < 15 for place in places)

    wait_until(located, "scautoloc's origin")
    assert "error" not in system.log("scphasepick")


def test_an_offline_run_reads_the_database_and_a_recordstream_through_the_bindings(system, scene):
    system.set_up(scene, BOUND)
    span = "--start-time", "2000-01-01", "--end-time", "2025-01-01"
    through = system.run(
        "scphasepick",
        "--ep",
        "-d",
        system.database.url,
        "-I",
        f"routing://file/{scene.records}??match=*.*.*.*",
        *span,
    )
    direct = system.run(
        "scphasepick", "--ep", "-I", scene.records, "--inventory-db", system.root / "etc/inventory/stations.xml"
    )
    assert comparable(through.stdout) == comparable(direct.stdout) != []


def test_an_unreachable_bus_ends_with_a_message(system):
    port = free_port()
    done = system.install().run("scphasepick", "-H", f"127.0.0.1:{port}/production", check=False)
    assert done.returncode != 0
    assert f"cannot join the messaging bus at 127.0.0.1:{port}" in done.stderr.splitlines()[-1]
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ({"minScore": "high"}, "minScore = 'high' in .*scphasepick.cfg, line 1"),
        ({"minscore": 1}, "nearest known is minScore"),
    ],
)
def test_a_bad_setting_fails_the_start(system, line, message):
    system.install().configure("scphasepick", line)
    done = system.run("scphasepick", "-D", check=False)
    assert done.returncode == 2 and re.search(message, done.stderr)


def test_no_binding_is_said_plainly(system, scene):
    system.set_up(scene, {"*": []})
    done = system.run("scphasepick", "-I", scene.records, check=False)
    assert done.returncode != 0 and "no station is bound to scphasepick" in done.stderr
