import shutil

import pytest

from scmodules.tools import compatibility, install
from scmodules.tools.main import main


@pytest.fixture
def root(tmp_path, network, monkeypatch):
    """The files of a sound installation. The doctor runs none of SeisComP's programs but its Python."""
    monkeypatch.setattr(compatibility, "objection", lambda root: None)
    monkeypatch.setenv("SEISCOMP_LOCAL_CONFIG", str(tmp_path / "local"))
    install.install(tmp_path)
    write(tmp_path, {"bin/seiscomp": "", "etc/inventory/x": "", "etc/key/global/profile_HH": "detecStream = HH"})
    write(tmp_path, {f"etc/init/{name}.auto": "" for name in ("scphasepick", "scpolar", "scautoloc", "scautopick")})
    write(tmp_path, {STATION: BOUND, "etc/scmaster.cfg": GROUPS})
    shutil.copy(network / "stations.xml", tmp_path / "etc/inventory")
    return tmp_path


STATION, BOUND = "etc/key/station_XX_GEN1", "global:HH\nscphasepick\nscpolar  # a remark\n"


GROUPS = "queues.production.groups = PICK, AMPLITUDE, MAGNITUDE, LOCATION, EVENT, AUXPICK"
TYPING = {STATION: BOUND + "scimpulse:seismometer", "etc/init/scimpulse.auto": "", "etc/init/scevent.auto": ""}
HINTED = "eventType.pickCommentIDs = scimpulse:eventTypeHint\n"
TYPED = HINTED + "plugins = evtype\neventType.setEventType = true\neventType.cacheSize = 1\n"
KEPT = TYPED + "eventType.overwriteEventType = false\n"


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
        ({"etc/scphasepick.cfg": "amplitudes = MLv"}, "uses none of its picks", "add mb"),
        ({"etc/scautoloc.cfg": "autoloc.amplTypeAbs = snr\nautoloc.xxl.enable = true"}, "XXL", "take autoloc.ampl"),
        ({"etc/scmaster.cfg": ""}, "raise scautoloc's threshold", "add AUXPICK"),
        ({"etc/scautoloc.cfg": "connection.subscriptions = PICK, AUXPICK"}, "threshold", "take AUXPICK out"),
        ({"etc/global.cfg": "module.trunk.XX.GEN1.detecStream = BH"}, "XX.GEN1..BH: not in", "name XX.GEN1..HH"),
        ({"local/scautoloc.cfg": "autoloc.authors = scautopick@x"}, "ignores scphasepick", "autoloc.authors"),
        ({"etc/init/scazloc.auto": "", "etc/init/scevent.auto": ""}, "makes no event", "minimumDefiningPhases = 2"),
        ({**TYPING, "etc/scimpulse.cfg": "eventType.refresh = true"}, "takes no event type", "plugins = evtype"),
        ({**TYPING, "etc/scevent.cfg": KEPT}, "does not notice the hints", "eventType.refresh = true"),
        ({**TYPING, "etc/scevent.cfg": TYPED}, "taken back as not existing", "overwriteEventType = false"),
        (
            {**TYPING, "etc/scevent.cfg": KEPT + "eventType.overwriteManual = true"},
            "an analyst's event type",
            "false",
        ),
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
    [
        (">90.0</Azimuth>", ">0</Azimuth>", "missing or parallel"),
        (">1000000000.0<", ">0<", "no gain, so it gets no MLv or MLc or mb"),
        (">m/s<", ">V<", "set the unit of HHZ's gain"),
    ],
)
def test_the_inventory(root, capsys, old, new, problem):
    path = root / "etc/inventory/stations.xml"
    path.write_text(path.read_text().replace(old, new))
    assert main(["doctor", "--root", str(root)]) == 1 and problem in capsys.readouterr().out


FIRST_GUIDE = {
    **{f"etc/init/{name}.auto": "" for name in ("scazloc", "scevent", "scmag")},
    "etc/scmaster.cfg": "# the password\r\nsecret = 1",
    "etc/scautoloc.cfg": "autoloc.amplTypeAbs = snr\nautoloc.maxRMS = 2\n",
    "etc/scevent.cfg": "eventAssociation.minimumDefiningPhases = 2\neventAssociation.maximumTimeSpan = 3\n",
    "local/scevent.cfg": "eventAssociation.minimumMatchingArrivals = 2  # for scazloc\neventIDPattern = ev%Y%05d\n",
}


def contents(root):
    return {path: path.read_bytes() for path in root.rglob("*") if path.is_file()}


def test_fix_shows_its_changes_keeps_backups_and_then_has_nothing_to_do(root, capsys):
    write(root, FIRST_GUIDE)
    (root / "etc/scmaster.cfg").chmod(0o600)
    before = contents(root)
    assert main(["doctor", "--root", str(root)]) == 1 and contents(root) == before
    assert "Advice: take autoloc.amplTypeAbs = snr out" in capsys.readouterr().out

    assert main(["doctor", "--root", str(root), "--fix"]) == 0
    shown, after = capsys.readouterr().out.splitlines(), contents(root)
    assert {"-autoloc.amplTypeAbs = snr", "+eventAssociation.enableFallbackMagnitude = true"} <= set(shown)
    assert after[root / "etc/scautoloc.cfg"] == b"autoloc.maxRMS = 2\n"
    assert after[root / "local/scevent.cfg"] == (
        b'eventAssociation.minimumMatchingArrivals = 1  # for scazloc\neventIDPattern = "ev%Y%08d"\n'
    )
    assert after[root / "etc/scmaster.cfg"].startswith(b"# the password\r\nsecret = 1\r\nqueues.production.groups = AM")
    assert (root / "etc/scmaster.cfg").stat().st_mode & 0o777 == 0o600
    backups = {path.with_name(path.name.rsplit(".", 2)[0]): after[path] for path in after.keys() - before.keys()}
    assert backups == {path: content for path, content in before.items() if after[path] != content}

    assert main(["doctor", "--root", str(root), "--fix"]) == 0
    assert capsys.readouterr().out == "No problems found.\n" and contents(root) == after


@pytest.mark.parametrize(
    "text",
    [
        "eventAssociation {\n  maximumTimeSpan = 60\n}\n",
        "eventAssociation.maximumTimeSpan = \\\n 60\n",
        "eventAssociation.maximumTimeSpan = 3\neventAssociation.maximumTimeSpan = 60",
        "eventAssociation.maximumTimeSpan = 20\ninclude more.cfg\n",
    ],
)
def test_fix_has_the_last_word_however_a_key_was_set(root, text):
    write(root, {**FIRST_GUIDE, "etc/scevent.cfg": text, "etc/more.cfg": "eventAssociation.maximumTimeSpan = 60"})
    assert main(["doctor", "--root", str(root), "--fix"]) == 0
    assert (root / "etc/scevent.cfg").read_text().startswith(text)


def test_a_binding_that_is_not_heeded_is_named_but_no_problem(root, capsys):
    write(root, {"etc/key/scphasepick/station_XX_GEN1": "amplitudes.MLv.preFilter = RMHP(10)"})
    assert main(["doctor", "--root", str(root)]) == 0
    assert (
        "XX.GEN1: scphasepick does not heed amplitudes.MLv.preFilter = RMHP(10); no MLv is sent"
        in capsys.readouterr().out
    )


def test_a_gain_that_makes_no_sense_and_a_response_that_is_asked_for_in_vain_are_problems(root, capsys):
    text = (root / "etc/inventory/stations.xml").read_text()
    write(root, {"etc/inventory/stations.xml": text.replace(">1000000000.0<", ">1.0<", 3)})
    write(root, {"etc/key/scphasepick/station_XX_GEN2": "amplitudes.enableResponses = true"})
    write(root, {"etc/key/station_XX_GEN2": "global:HH\nscphasepick"})
    assert main(["doctor", "--root", str(root)]) == 1
    told = capsys.readouterr().out
    assert "XX.GEN1..HH: it has a gain of 1 per m/s, which is too small" in told
    assert "XX.GEN2..HH: it has no response, though enableResponses is true" in told


def test_contradictions_in_the_inventory_and_idle_settings_are_reported(root, capsys):
    text = (root / "etc/inventory/stations.xml").read_text()
    write(root, {"etc/inventory/stations.xml": text.replace(">-90.0</Dip>", ">0.0</Dip>", 1)})
    write(root, {"etc/scphasepick.cfg": "threshold.votes = 1"})
    assert main(["doctor", "--root", str(root)]) == 1
    out = capsys.readouterr().out
    assert "XX.GEN1..HH: the inventory gives HHZ a dip of 0" in out and "threshold.votes has no effect" in out
