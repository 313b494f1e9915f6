import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from scmodules import synthetic
from scmodules.formats.waveforms.miniseed import write_records
from scmodules.hosts.launch import main
from tests.helpers import SENSOR, motion, origin_xml, records_of, scml, valid_scml

BINDINGS = """<seiscomp version="0.12"><Config>
<parameterSet publicID="global"><parameter><name>detecStream</name><value>HH</value></parameter></parameterSet>
<parameterSet publicID="plain"><baseID>global</baseID>
  <parameter><name>detector</name><value>threshold</value></parameter></parameterSet>
<parameterSet publicID="broken"><baseID>global</baseID>
  <parameter><name>deadTime</name><value>soon</value></parameter></parameterSet>
<module name="trunk" enabled="true">{}</module></Config></seiscomp>"""
STATION = """<station networkCode="XX" stationCode="{}" enabled="{}">
<setup name="{}" enabled="true"><parameterSetID>{}</parameterSetID></setup></station>"""


@pytest.fixture
def scphasepick(capsys, network, monkeypatch):
    monkeypatch.chdir(network)

    def run(*words):
        status = main("scphasepick", ["scphasepick", *map(str, words)])
        return status, *capsys.readouterr()

    return run


def texts(out, path):
    return [node.text for node in valid_scml(out.encode()).iterfind(".//{*}" + path.replace("/", "/{*}"))]


def test_the_installed_command_prints_valid_scml_and_nothing_else(network):
    command = [Path(sys.executable).with_name("scphasepick"), "--ep", "--playback", "-I", "records.mseed"]
    done = subprocess.run([*command, "--inventory-db", "stations.xml"], cwd=network, capture_output=True, text=True)
    assert done.returncode == 0 and texts(done.stdout, "pick/phaseHint") == ["P"] * 16
    assert set(texts(done.stdout, "amplitude/unit")) == {"m/s", "mm", "nm"}
    assert "XX.GEN1..HH: 2 picks in 120 s of data" in done.stderr


def test_standard_input_without_an_inventory(scphasepick, network, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO((network / "records.mseed").read_bytes())))
    _, out, err = scphasepick("--ep", "-I", "-", "--agencyID", "A B", "--author=me")
    assert out == scphasepick("--ep", "-I", "records.mseed", "--agencyID", "A B", "--author=me")[1]
    assert set(texts(out, "amplitude/unit")) == {"counts"} and err.count("no inventory") == 1
    assert set(texts(out, "agencyID")) == {"A B"} and set(texts(out, "author")) == {"me"}


def test_origins_pass_through_and_prompt_a_second_look(scphasepick, tmp_path):
    (tmp_path / "in.xml").write_text(scml(origin_xml(synthetic.small_network()[1][0])))
    _, out, _ = scphasepick(
        "--ep", tmp_path / "in.xml", "-I", "records.mseed", "--inventory-db", "stations.xml", "--minScore=1"
    )
    assert texts(out, "pick/methodID") == ["scphasepick/guided"] * 8 and len(texts(out, "origin")) == 1


def test_running_on_its_own_output_doubles_nothing(scphasepick, tmp_path):
    _, first, _ = scphasepick("--ep", "-I", "records.mseed")
    (tmp_path / "first.xml").write_text(first)
    assert scphasepick("--ep", tmp_path / "first.xml", "-I", "records.mseed")[1] == first


def test_a_config_file_and_a_time_span(scphasepick, tmp_path):
    (tmp_path / "my.cfg").write_text("detector = threshold\n")
    _, out, _ = scphasepick(
        "--ep", "-I", ".", "--config-file", tmp_path / "my.cfg", "--end-time", "2024-03-01T12:01:00"
    )
    assert texts(out, "pick/methodID") == ["scphasepick/threshold"] * 8


def test_bindings_choose_the_stations_and_a_bad_one_stops_no_other(scphasepick, tmp_path):
    stations = [
        ("GEN1", "true", "scphasepick", "plain"),
        ("GEN2", "false", "scphasepick", "plain"),
        ("GEN3", "true", "scautopick", "plain"),
        ("GEN4", "true", "scphasepick", "broken"),
        ("GONE", "true", "scphasepick", "plain"),
    ]
    (tmp_path / "b.xml").write_text(BINDINGS.format("".join(STATION.format(*station) for station in stations)))
    _, out, err = scphasepick(
        "--ep", "-I", "records.mseed", "--config-db", tmp_path / "b.xml", "--inventory-db", "stations.xml"
    )
    assert texts(out, "pick/methodID") == ["scphasepick/threshold"] * 2 and "XX.GEN1" in out
    assert "XX.GEN4: left out: deadTime = 'soon'" in err
    assert "XX.GONE..HH: not in the inventory" in err and "XX.GONE..HH: is bound, but the data have no record" in err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--ep -I {}/missing", "missing: no such file"),
        ("--ep -I {}/empty", "empty: the file is empty"),
        ("--ep -I {}/folder", "folder: the folder is empty"),
        ("--ep -I {}/noise", "noise: not miniSEED, SAC or"),
        ("--ep -I stations.xml", "stations.xml: not miniSEED, SAC or"),
        ("--ep -I {}/weather", "weather: no suitable sensor; XX.ONE..LK: skipped: not a sensor of ground motion"),
        ("--ep", "give -I DATA"),
        ("--ep missing.xml -I records.mseed", "missing.xml: No such file"),
        ("--ep -I records.mseed --inventory-db records.mseed", "records.mseed: neither StationXML"),
        ("--ep -I records.mseed --config-db stations.xml", "stations.xml: not an SCML configuration"),
        ("--ep -I records.mseed --config-file missing.cfg", "missing.cfg: No such file"),
        ("--ep -I records.mseed --minScore=lots", "minScore = 'lots' in the command line"),
        ("--ep -I records.mseed --score=1", "the nearest known is minScore"),
        ("--ep -I records.mseed --minScore 1", "settings are given as --some.key=value"),
        ("--ep -I records.mseed --start-time noon", "'noon' is not a time"),
    ],
)
def test_bad_input_gets_one_line_and_a_failure(scphasepick, tmp_path, words, message):
    (tmp_path / "empty").touch()
    (tmp_path / "folder").mkdir()
    (tmp_path / "noise").write_bytes(np.random.default_rng(0).bytes(50_000))
    write_records(tmp_path / "weather", records_of(motion(), 1.0, SENSOR._replace(channel="LK")))
    status, out, err = scphasepick(*[word.format(tmp_path) for word in words.split()])
    assert status != 0 and not out
    assert err.count("\n") == 1 and err.startswith("scphasepick: error: ") and message in err


def test_the_daemon_without_seiscomp_says_what_to_do():
    done = subprocess.run([Path(sys.executable).with_name("scphasepick")], env={}, capture_output=True, text=True)
    assert done.returncode == 1 and done.stderr.count("\n") == 1 and "seiscomp exec" in done.stderr
