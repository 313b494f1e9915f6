"""What users stored with a release opens whole. Each folder here was written by the release that it is named after.

`expected.json` has what that release read back. Never write these files again: add a folder for a new release.
"""

import json
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from scmodules.formats.metadata.cfg import read_module_files
from scmodules.formats.stored.models import read_model
from scmodules.hosts.live.journal import Journal
from scmodules.hosts.state_store import StateStore
from scmodules.methods.fingerprints import encoding
from scmodules.model import Amplitude, Note, Origin, Pick, PickUpdate, Sensor
from scmodules.modules import MODULES, SCPOLAR
from scmodules.processors.base import Assignment
from scmodules.settings.configuration import Value
from scmodules.times import SECOND
from scmodules.tools import install
from tests.helpers import SENSOR


@pytest.fixture(params=["fa0e8aa"])
def release(request, tmp_path):
    return shutil.copytree(Path(__file__).with_name(request.param), tmp_path / "release")


@pytest.fixture
def expected(release):
    return json.loads((release / "expected.json").read_text())


def test_a_model_gives_the_same_probabilities(release, expected):
    model = read_model(release / "model.json")
    for name, probabilities in expected["model"].items():
        features = np.sin(np.arange(len(model[name].inputs), dtype=float))
        assert model[name].probabilities(features[None])[0] == pytest.approx(probabilities)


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
        Pick("s", stream, 103 * SECOND, "S", comments=(("pPick", "p"),)),
        Amplitude("p/snr", "p", stream, "snr", 5.0, p.time_ns, (0, 2)),
        PickUpdate(p, None, None, (), 0),
        Note("o", True, ((f"fingerprint/{stream}", ""),), 0),
        Origin("o", p.time_ns, 0, 0),
    )
    assert journal.positions == {str(SENSOR): 200 * SECOND}
    assert not any(map(journal.is_new, sent)) and journal.is_new(Pick("q", stream, 150 * SECOND, "P"))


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
        own = read[key] if isinstance(read[key], tuple) else (read[key],)
        assert own == tuple(map(parsed, value.text.split(","))), key
