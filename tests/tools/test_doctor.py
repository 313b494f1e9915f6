import shutil

import pytest

from scmodules.tools import compatibility, install
from scmodules.tools.main import main


@pytest.fixture
def root(tmp_path, network, monkeypatch):
    """The files of a sound installation. The doctor runs none of SeisComP's programs but its Python."""
    monkeypatch.setattr(compatibility, "objection", lambda root: "")
    monkeypatch.setenv("SEISCOMP_LOCAL_CONFIG", str(tmp_path / "local"))
    install.install(tmp_path)
    write(tmp_path, {"bin/seiscomp": "", "etc/inventory/x": "", "etc/key/global/profile_HH": "detecStream = HH"})
    write(tmp_path, {f"etc/init/{name}.auto": "" for name in ("scphasepick", "scpolar", "scautoloc", "scautopick")})
    write(tmp_path, {STATION: BOUND, "etc/scautoloc.cfg": "autoloc.amplTypeAbs = snr"})
    shutil.copy(network / "stations.xml", tmp_path / "etc/inventory")
    return tmp_path


STATION, BOUND = "etc/key/station_XX_GEN1", "global:HH\nscphasepick\nscpolar  # a remark\n"


def write(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)


def test_a_sound_installation(root, capsys):
    assert main(["doctor", "--root", str(root)]) == 0 and capsys.readouterr().out == "No problems found.\n"


@pytest.mark.parametrize(
    ("files", "problem", "fix"),
    [
        ({"etc/key/station_XX_GONE": BOUND}, "XX.GONE..HH: not in the inventory", "import"),
        ({"etc/key/global/profile_HH": "detecStream = BH"}, "XX.GEN1..BH: not in", "name XX.GEN1..HH"),
        ({STATION: "scphasepick\nscpolar"}, "no usable detecStream", "global binding"),
        ({STATION: "global:HH\nscpolar\nscphasepick:lost"}, "profile_lost", "create that binding"),
        ({"etc/key/scphasepick/station_XX_GEN1": "minScore = 7"}, "XX.GEN1: scphasepick: minScore = '7'", "correct"),
        ({"etc/scpolar.cfg": "model = lost.json"}, "lost.json: No such file", "correct"),
        ({STATION: BOUND + "scautopick"}, "scautopick and scphasepick each send P", "unbind"),
        ({"etc/scpolar.cfg": "connection.primaryGroup = MINE"}, "group MINE", "queues.production.groups"),
        ({"etc/scpolar.cfg": "connection.subscriptions = LOCATION"}, "does not hear", "add PICK"),
        ({"etc/scautoloc.cfg": ""}, "uses none of its picks", "amplTypeAbs = snr"),
        ({"local/scautoloc.cfg": "autoloc.authors = scautopick@x"}, "ignores scphasepick", "autoloc.authors"),
        ({"etc/init/scazloc.auto": "", "etc/init/scevent.auto": ""}, "makes no event", "minimumDefiningPhases = 2"),
        ({STATION: BOUND + "scimpulse:seismometer"}, "does not start", "seiscomp enable scimpulse"),
    ],
)
def test_each_problem_has_its_fix(root, capsys, files, problem, fix):
    write(root, files)
    assert main(["doctor", "--root", str(root)]) == 1
    what, how, *_ = capsys.readouterr().out.splitlines()
    assert problem in what and how.startswith("    Fix: ") and fix in how


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [(">90.0</Azimuth>", ">0</Azimuth>", "missing or parallel"), (">1000000000.0<", ">0<", "no gain")],
)
def test_the_inventory(root, capsys, old, new, problem):
    path = root / "etc/inventory/stations.xml"
    path.write_text(path.read_text().replace(old, new))
    assert main(["doctor", "--root", str(root)]) == 1 and problem in capsys.readouterr().out
