"""What users stored with a release opens whole. Each folder here was written by the release that it is named after.

`expected.json` has what that release read back. Never write these files again: add a folder for a new release.
"""

import json
import shutil
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from scmodules.formats.catalogues.scml import Document
from scmodules.formats.metadata.cfg import read_module_files
from scmodules.formats.stored.corrections import read_corrections
from scmodules.formats.stored.models import read_model, write_model
from scmodules.hosts.live.journal import Journal
from scmodules.hosts.state_store import StateStore
from scmodules.methods.fingerprints import encoding
from scmodules.methods.location.corrections import Corrections, StationCorrection
from scmodules.model import Amplitude, AmplitudeBound, Note, Origin, Pick, PickUpdate, Sensor
from scmodules.modules import MODULES, SCPOLAR
from scmodules.processors.base import Assignment
from scmodules.scales import SLOW
from scmodules.settings.configuration import Value
from scmodules.times import SECOND
from scmodules.tools import install
from tests.helpers import SENSOR


@pytest.fixture(params=["fa0e8aa", "991bcbe"])
def release(request, tmp_path):
    return shutil.copytree(Path(__file__).with_name(request.param), tmp_path / "release")


LATEST = Path(__file__).with_name("991bcbe")
"""It also has what the first release did not write."""


@pytest.fixture
def expected(release):
    return json.loads((release / "expected.json").read_text())


def test_a_model_gives_the_same_probabilities(release, expected):
    model = read_model(release / "model.json")
    for name, probabilities in expected["model"].items():
        features = np.sin(np.arange(len(model[name].inputs), dtype=float))
        assert model[name].probabilities(features[None])[0] == pytest.approx(probabilities)


def test_a_model_of_format_2_has_the_same_net():
    times_s = np.arange(1200) / 100
    motion = np.sin(np.outer(times_s, [31, 37, 43])) * np.where(times_s < 6, 1, 20)[:, None]
    logits = read_model(LATEST / "model.json").network.read(motion, 100.0, 600).logits("P")
    assert logits[::10] == pytest.approx(json.loads((LATEST / "expected.json").read_text())["net"], abs=0.01)


def test_an_older_model_keeps_its_factors_through_a_new_file_and_takes_no_first_look(release, tmp_path):
    write_model(tmp_path / "again.json", read_model(release / "model.json"), "")
    model = read_model(tmp_path / "again.json")
    assert (model.odds.read_by_network, model.odds.unresolved, model.odds.before_s) == (0.55, 0.65, 5.0)
    assert model.odds.clips_at_once == (10.0 if model.network else 1.0)
    assert not (model.knows_first_looks or model.knows_distortions or model.sources or "polarity" in model.forests)


def test_corrections_are_the_same():
    stations = {
        ("XX", "ONE"): StationCorrection(0.12, -0.31, 0.08, (10, -5, 0, 20, 170, -90, 3.5, 1)),
        ("", "TWO"): StationCorrection(-0.05, 0.4),
    }
    assert read_corrections(LATEST / "corrections.csv") == Corrections(stations, 1.76, "halfspace 5.8:1.73")


def test_the_comments_on_stored_picks_are_understood():
    p, s, companion = Document.from_file(str(LATEST / "picks.xml")).picks()
    assert (p.score, p.scale, p.frequency_hz, p.guided_by) == (0.412, SLOW, 1.25, "origin/1")
    assert (p.raw_backazimuth_deg, p.slowness_error_s_deg, p.comments) == (231.4, 4.5, (("incidence", "20.0"),))
    assert (s.p_pick_id, companion.original_id, companion.raw_backazimuth_deg) == ("theirs", "theirs", None)


def test_scpolars_state_gives_the_same_orientation(release, expected):
    configuration = SCPOLAR.configure({"orientation.file": Value(str(release / "state.json"), "a test")})
    job = Assignment(Sensor(SENSOR, ("HHE", "HHN", "HHZ")), configuration.defaults)
    processor = StateStore(SCPOLAR, "scpolar", configuration.module, [job]).processor
    assert processor.summary_lines()[-1] == expected["orientation"]
    assert processor.state() == json.loads((release / "state.json").read_text())["state"]


def test_a_journal_holds_back_each_kind_of_product_that_was_sent(release, monkeypatch):
    monkeypatch.setattr("time.time_ns", lambda: 2**62)  # later than it was written, whatever this clock says
    journal, stream = Journal(release / "journal.db"), SENSOR._replace(channel="HHZ")
    p = Pick("p", stream, 100 * SECOND, "P")
    sent = (
        p,
        Pick("s", stream, 103 * SECOND, "S", p_pick_id="p"),
        Amplitude("p/snr", "p", stream, "snr", 5.0, p.time_ns, (0, 2)),
        PickUpdate(p, None, None, (), 0),
        Note("o", True, ((f"fingerprint/{stream}", ""),), 0),
        Origin("o", p.time_ns, 0, 0),
    )
    assert journal.positions == {str(SENSOR): 200 * SECOND}
    assert not any(map(journal.is_new, sent)) and journal.is_new(Pick("q", stream, 150 * SECOND, "P"))


def test_a_journal_knows_the_companions_and_the_versions_of_amplitudes_that_were_sent(tmp_path, monkeypatch):
    monkeypatch.setattr("time.time_ns", lambda: 2**62)
    journal, stream = Journal(Path(shutil.copy(LATEST / "journal.db", tmp_path))), SENSOR._replace(channel="HHZ")
    local = Amplitude("p/MLv", "p", stream, "MLv", 1.25, 0, (0, 2), "mm", bound=AmplitudeBound.CLIPPED)
    mb = Amplitude("p/mb", "p", stream, "mb", 35.0, 0, (0, 2), "nm")
    assert not any(map(journal.is_new, (local, mb, Pick("c", stream, 120 * SECOND, "P", original_id="theirs"))))
    assert journal.is_new(replace(local, bound=None)) and journal.is_new(replace(mb, value=36.0))


def test_a_fingerprint_gives_the_same_curve(release, expected):
    fingerprint = encoding.decode((release / "fingerprint.txt").read_text())
    assert fingerprint.reconstruction()[::10] == pytest.approx(expected["fingerprint"], abs=0.01)


def test_an_installed_launcher_runs_and_an_upgrade_knows_the_files_for_ours(release):
    root = release / "root"
    done = subprocess.run([sys.executable, root / "bin/scazloc", "--version"], capture_output=True, text=True)
    assert done.stdout.startswith("scazloc "), done.stderr
    install.install(root)
    assert all((root / name).read_bytes() == content for name, content in install.files_to_install().items())


@pytest.mark.parametrize("name", MODULES)
def test_every_key_keeps_its_value(release, name):
    def parsed(item):
        with suppress(ValueError):
            return float(item)
        return {"true": 1.0, "false": 0.0}.get(item, item)

    values = read_module_files(name, str(release / f"{name}.cfg"))
    configuration = MODULES[name].configure(values)
    read = configuration.module.model_dump(by_alias=True) | configuration.defaults.model_dump(by_alias=True)
    assert len(values) > 20
    for key, value in values.items():
        if isinstance(read[key], tuple):
            assert read[key] == tuple(map(parsed, value.text.split(","))), key
        else:
            assert read[key] == parsed(value.text), key


@pytest.mark.parametrize("folder", ["etc/defaults", "etc"])
@pytest.mark.parametrize("name", MODULES)
def test_the_former_defaults_file_or_a_copy_of_it_still_gives_the_defaults(name, folder, tmp_path, caplog):
    (tmp_path / folder).mkdir(parents=True)
    shutil.copy(LATEST / f"root/etc/defaults/{name}.cfg", tmp_path / folder)
    configuration = MODULES[name].configure(read_module_files(name, None, tmp_path))
    for read, kind in zip((configuration.module, configuration.defaults), MODULES[name].settings()):
        defaults = kind().model_dump()
        differing = {key: value for key, value in read.model_dump().items() if value != defaults[key]}
        assert differing.pop("amplitudes", ("MLv", "mb")) == ("MLv", "mb")  # it lists the types that it had
        assert all(value == 0 and defaults[key] is None for key, value in differing.items())  # there, 0 is auto
    assert not caplog.text


def test_a_velocity_still_chooses_its_model_over_a_former_defaults_file(release):
    (release / "root/etc/scazloc.cfg").write_text("velocity.vp = 5.5\n")
    settings = MODULES["scazloc"].configure(read_module_files("scazloc", None, release / "root")).module
    assert settings.velocity_text == "halfspace 5.5:1.73"
