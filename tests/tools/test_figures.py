import pytest
from lxml import html

from scmodules.formats.catalogues.scml import Document
from scmodules.formats.waveforms.miniseed import write_records
from scmodules.synthetic import Quake
from scmodules.tools.main import main
from tests.helpers import SENSOR, motion, records_of, valid_scml


@pytest.fixture
def plot(network, tmp_path, capsys):
    def plot(*words, status=0):
        inputs = network / "records.mseed", "--inventory", network / "stations.xml", "--out", tmp_path / "why.svg"
        assert main(["plot", *map(str, inputs), *words]) == status
        return capsys.readouterr()[bool(status)]

    return plot


def test_a_pick_is_explained_with_all_its_panels(plot, results, tmp_path):
    pick = Document.from_file(str(results / "catalog.xml")).picks()[0]
    assert pick.explanation in plot("--pick", pick.id)
    figure = (tmp_path / "why.svg").read_text()
    assert all(title in figure for title in ("rise of energy", "Psi", "Phase spectrum", "Particle motion", "Back-az"))


@pytest.mark.parametrize(
    ("time", "more", "reason"),
    [("12:00:10", (), "does not rise enough"), ("12:00:32.3", ("--scphasepick.minScore=1",), "refused: score too low")],
)
def test_a_missing_pick_is_explained(plot, time, more, reason):
    assert reason in plot("--station", "XX.GEN1", "--time", f"2024-03-01T{time}", *more)


def test_mistakes(plot):
    assert "no records at" in plot("--station", "XX.GEN1", "--time", "2024-03-01T12:10:00", status=1)
    assert "no seismic records of XX.NONE" in plot("--station", "XX.NONE", "--time", "2024-03-01T12:00", status=1)
    assert "give the --catalog" in plot("--pick", "Pick/123", status=2)


def test_codes_stay_text_in_every_output(tmp_path):
    write_records(tmp_path / "odd.mseed", records_of(motion(), sensor=SENSOR._replace(network="=1", station="<b>&'")))
    assert main(["run", str(tmp_path / "odd.mseed"), "--out", str(tmp_path)]) == 0
    page = html.parse(str(tmp_path / "report.html"))
    assert "=1.<b>&'..HH" in page.getroot().text_content() and not page.xpath("//b")
    assert valid_scml((tmp_path / "catalog.xml").read_bytes()).find(".//{*}waveformID").get("stationCode") == "<b>&'"
    assert (tmp_path / "picks.csv").read_text().splitlines()[1].startswith("'=1,<b>&',")


def test_a_lone_s_is_explained(tmp_path, capsys):
    write_records(tmp_path / "s.mseed", records_of(motion([Quake(-30.0, 44.0, size=16.0, frequency_hz=9.0)])))
    words = "--station", "XX.ONE", "--time", "2024-03-01T12:00:44", "--out", str(tmp_path / "why.svg")
    assert main(["plot", str(tmp_path / "s.mseed"), *words]) == 0
    assert "S picked at" in (out := capsys.readouterr().out) and "the waveform net gives it" in out


def test_a_vertical_alone_gets_no_empty_panels_and_is_in_counts(tmp_path):
    write_records(tmp_path / "z.mseed", records_of(motion())[:1])
    words = "--station", "XX.ONE", "--time", "2024-03-01T12:00:20", "--out", str(tmp_path / "why.svg")
    assert main(["plot", str(tmp_path / "z.mseed"), *words]) == 0
    figure = (tmp_path / "why.svg").read_text()
    assert "Z, counts" in figure and "Phase spectrum" in figure and figure.count('<g id="axes_') == 4
    assert not any(word in figure for word in ("None", "Psi", "horizontals, weighted", "Particle motion"))
