import pytest

from scmodules.formats.scml import Document
from scmodules.times import SECOND, parse_time
from scmodules.tools.main import main
from tests.helpers import valid_scml


def p_picks(folder):
    valid_scml((folder / "catalog.xml").read_bytes())
    return [pick for pick in Document.from_file(str(folder / "catalog.xml")).picks() if pick.phase == "P"]


def test_demo(tmp_path, capsys):
    assert main(["demo", "--out", str(tmp_path / "new folder")]) == 0
    [real, *generated] = p_picks(tmp_path / "new folder")
    assert str(real.stream) == "BW.RJOB..EHZ" and len(generated) == 16
    assert abs(real.time_ns - parse_time("2009-08-24T00:20:07.7")) < 0.05 * SECOND
    assert "BW.RJOB..EHZ" in capsys.readouterr().out


def test_run_with_a_setting(network, tmp_path, capsys):
    words = ["run", network, "--inventory", network / "stations.xml", "--out", tmp_path, "--scphasepick.deadTime=100"]
    assert main([str(word) for word in words]) == 0
    assert len(p_picks(tmp_path)) == 8 and "100%" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run missing --out out", "missing: no such file"),
        ("run records.mseed --out stations.xml", "stations.xml: cannot be used as a folder"),
        ("run records.mseed --out out --minScore=1", "start the key with its module"),
        ("run records.mseed", "required: --out"),
        ("install", "give --root"),
        ("install --root .", "not a SeisComP installation"),
    ],
)
def test_mistakes(network, monkeypatch, capsys, words, message):
    monkeypatch.chdir(network)
    assert main(words.split()) != 0
    err = capsys.readouterr().err
    assert message in err and err.count("\n") == 1 and not (network / "out").exists()
