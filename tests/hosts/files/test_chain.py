"""The modules one after another, as the commands."""

import csv
import io
import json
import sys

import numpy as np
import pytest
import soundfile
from lxml import etree

from scmodules import synthetic
from scmodules.formats.catalogues.scml import Document
from scmodules.hosts.launch import main
from tests.helpers import valid_scml

INVENTORY = "--inventory-db", "stations.xml"


@pytest.fixture
def run(capsys, network, monkeypatch, tmp_path):
    monkeypatch.chdir(network)

    def run(module, *words, status=0):
        assert main(module, [module, *map(str, words)]) == status
        out, err = capsys.readouterr()
        (tmp_path / f"{module}.xml").write_text(out)
        return err if status else tmp_path / f"{module}.xml"

    return run


@pytest.fixture
def directed(run):
    return run("scpolar", "--ep", run("scphasepick", "--ep", "-I", "records.mseed"), "-I", "records.mseed", *INVENTORY)


def test_picks_then_directions_then_origins(run, directed):
    located = run("scazloc", "--ep", directed, *INVENTORY)
    root, document = valid_scml(located.read_bytes()), Document.from_file(str(located))
    p_picks = [pick for pick in document.picks() if pick.phase == "P"]
    assert len(p_picks) == 16 == len(document.picks()) / 2
    assert all(
        pick.backazimuth_deg and pick.polarity and pick.score and pick.author.startswith("scphasepick@")
        for pick in p_picks
    )
    for ours, true in zip(document.origins(), synthetic.small_network()[1], strict=True):
        assert (ours.latitude, ours.longitude) == pytest.approx((true.latitude, true.longitude), abs=0.003)
    for arrival in root.iterfind(".//{*}arrival"):
        assert all(
            arrival.findtext("{*}" + name)
            for name in ("timeUsed", "backazimuthUsed", "horizontalSlownessUsed", "weight")
        )


def test_running_each_again_changes_nothing(run, directed):
    before = directed.read_text()
    assert run("scpolar", "--ep", directed, "-I", "records.mseed", *INVENTORY).read_text() == before
    before = (located := run("scazloc", "--ep", directed, *INVENTORY)).read_text()
    assert run("scazloc", "--ep", located, *INVENTORY).read_text() == before


def test_the_state_file(run, directed, tmp_path):
    state = tmp_path / "deep" / "state.json"
    words = "scpolar", "--ep", directed, "-I", "records.mseed", f"--orientation.file={state}"
    run(*words)
    assert json.loads(state.read_text())["version"] == 1
    for content, message in (
        ("{", "damaged"),
        (
            '{"format": "scpolar-state", "version": 1, "state": {"sensors": {"XX.GEN1..HH": {"residuals": 3}}}}',
            "damaged",
        ),
        ('{"format": "scpolar-state", "version": 2}', "newer"),
    ):
        state.write_text(content)
        directed.write_text(run("scphasepick", "--ep", "-I", "records.mseed").read_text())
        assert message in run(*words, status=1) and state.read_text() == content


def test_locext_heeds_the_flags_and_prints_a_bare_origin(run, directed, monkeypatch):
    root = etree.parse(run("scazloc", "--ep", directed, *INVENTORY))
    root.find(".//{*}arrival/{*}weight").text = "0"
    root.findall(".//{*}arrival/{*}phase")[1].text = "PmP"
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(etree.tostring(root))))
    [origin] = etree.parse(run("scazloc", "--locext", *INVENTORY, "--fixed-depth=5", "--max-dist=30")).getroot()
    weights = [float(node.text) for node in origin.iterfind("{*}arrival/{*}weight")]
    assert etree.QName(origin).localname == "Origin" and origin.findtext("{*}depth/{*}value") == "5"
    assert len(weights) == 16 and weights[:2] == [0, 0] and weights.count(0) == 6
    assert float(origin.findtext("{*}latitude/{*}value")) == pytest.approx(46.02, abs=0.03)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("scpolar --ep -I records.mseed", "needs the file with the picks"),
        ("scazloc --ep {}", "give --inventory-db"),
        ("scazloc --ep {} --velocity.layers=0:3:5", "VS < VP"),
    ],
)
def test_mistakes(run, directed, words, message):
    assert message in run(*words.format(directed).split(), status=2)


@pytest.mark.parametrize("suffix", ["wav", "flac"])
def test_a_sound_file_with_its_sensitivity(run, tmp_path, suffix):
    times_s = np.arange(8000 * 35) / 8000
    loud = 0.1 * np.sin(2 * np.pi * 70 * times_s) * (times_s % 10 > 9)  # three seconds, each at the end of a slice
    noise = 1e-4 * np.random.default_rng(0).normal(size=(len(times_s), 2))
    soundfile.write(path := tmp_path / f"sea.{suffix}", noise + np.outer(loud, [1, 0]), 8000, "PCM_16")
    assert "--start-time" in run("scimpulse", "--ep", "-I", path, status=2)
    words = "scimpulse", "--ep", "-I", path, "--start-time", "2024-03-01T12:00:00", "--csv", tmp_path / "out.csv"
    assert b"dB re" not in run(*words).read_bytes()
    valid_scml(run(*words, "--sensitivity=-140").read_bytes())
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert [row["stream"] for row in rows] == ["XX.SOUND.01.HDH"] * 3
    assert [float(row["spl_peak_db"]) for row in rows] == pytest.approx([120] * 3, abs=0.05)
    assert [float(row["cumulative_sel_db"]) for row in rows] == pytest.approx(
        116.53 + 10 * np.log10([1, 2, 3]), abs=0.05
    )
