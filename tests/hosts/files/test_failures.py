"""What each host does when a processor raises, and when two runs want one folder."""

import obspy
import pytest

import scmodules
from scmodules.formats.catalogues.scml import Document
from scmodules.hosts import launch
from scmodules.hosts.files.batch import pieces, release
from scmodules.hosts.files.batch.out_folder import locked
from scmodules.hosts.files.batch.run import BatchRun
from scmodules.processors.azloc.selection import Selection
from scmodules.processors.phasepick.picker import Picker
from scmodules.processors.polar.polarizer import SensorPolarizer
from scmodules.tools.main import main

FILES = "catalog.xml", "picks.csv", "events.csv"


def break_at_gen2(monkeypatch, worker):
    add_records = worker.add_records

    def failing(self, records, final=False):
        if any(record.stream.station == "GEN2" for record in records):
            raise MemoryError("provoked")
        return add_records(self, records, final)

    monkeypatch.setattr(worker, "add_records", failing)


def break_locator(monkeypatch):
    monkeypatch.setattr(Selection, "select", lambda *_: 1 / 0)


@pytest.fixture
def run(network, tmp_path):
    words = "run", network / "records.mseed", "--inventory", network / "stations.xml", "--out", tmp_path
    return lambda: main([*map(str, words), "--jobs", "1"])


def assert_same(one, other):
    assert [name for name in FILES if (one / name).read_bytes() != (other / name).read_bytes()] == []


@pytest.mark.causes_internal_error
@pytest.mark.parametrize("worker", [Picker, SensorPolarizer])
def test_run_finishes_the_other_pieces_and_makes_the_failed_one_again(run, results, tmp_path, capsys, worker):
    with pytest.MonkeyPatch.context() as monkeypatch:
        break_at_gen2(monkeypatch, worker)
        assert run() == 1
    log = capsys.readouterr().err
    assert "Traceback" in log and "picking at XX.GEN2..HH, 2024-03-01: MemoryError('provoked')" in log.splitlines()[-1]
    catalogue = Document.from_file(str(tmp_path / "catalog.xml"))
    assert len(catalogue.picks()) == 28 and [origin.stations for origin in catalogue.origins()] == [7, 7]
    assert "internal error: picking at XX.GEN2..HH" in (tmp_path / "report.html").read_text()
    assert not list(tmp_path.glob("pieces/*/picks.XX.GEN2*"))

    assert run() == 0
    assert "picking: 7 of 8 pieces were kept" in capsys.readouterr().err
    assert_same(tmp_path, results)


@pytest.mark.causes_internal_error
def test_so_it_does_when_the_locator_fails(run, results, tmp_path, capsys):
    with pytest.MonkeyPatch.context() as monkeypatch:
        break_locator(monkeypatch)
        assert run() == 1
    assert "locating, 2024-03-01: ZeroDivisionError" in capsys.readouterr().err.splitlines()[-1]
    assert len(Document.from_file(str(tmp_path / "catalog.xml")).picks()) == 32
    assert run() == 0
    assert_same(tmp_path, results)


@pytest.mark.causes_internal_error
def test_ep_writes_what_the_other_sensors_gave_and_fails(network, monkeypatch, capsys):
    break_at_gen2(monkeypatch, Picker)
    assert launch.main("scphasepick", ["scphasepick", "--ep", "-I", str(network / "records.mseed")]) == 1
    out, log = capsys.readouterr()
    assert out.count("<pick ") == 14 and "incomplete, because of internal errors: XX.GEN2..HH" in log.splitlines()[-1]


def test_the_python_functions_raise(network, monkeypatch):
    stream, inventory = obspy.read(network / "records.mseed"), obspy.read_inventory(network / "stations.xml")
    picks = scmodules.pick(stream, inventory)
    break_locator(monkeypatch)
    with pytest.raises(scmodules.ScmodulesError, match="locating: internal error: ZeroDivisionError"):
        scmodules.locate(picks, inventory)
    break_at_gen2(monkeypatch, Picker)
    for function in (scmodules.pick, scmodules.process):
        with pytest.raises(scmodules.ScmodulesError, match=r"XX\.GEN2\.\.HH: internal error") as raised:
            function(stream, inventory)
        assert isinstance(raised.value.__cause__, MemoryError)


@pytest.mark.usefixtures("no_report")
def test_a_second_run_into_a_folder_is_refused(run, tmp_path, capsys):
    with locked(tmp_path):
        assert run() == 1
    assert "another run is using this folder" in capsys.readouterr().err
    assert not list(tmp_path.glob("pieces/*/*.json")) and run() == 0


def test_a_piece_that_changes_during_the_run_is_not_used(run, tmp_path, monkeypatch, capsys):
    run_stage = BatchRun._run_stage

    def swap_a_piece(*arguments):
        kept = run_stage(*arguments)
        first, second, *_ = sorted(tmp_path.glob("pieces/*/picks.*"))
        first.write_bytes(second.read_bytes())
        return kept

    monkeypatch.setattr(BatchRun, "_run_stage", swap_a_piece)
    assert run() == 1 and "was changed or removed during the run" in capsys.readouterr().err


@pytest.mark.usefixtures("no_report")
def test_damaged_pieces_are_made_again_and_partial_files_go(run, results, tmp_path, capsys):
    assert run() == 0
    piece = min(tmp_path.glob("pieces/*/picks.*"))
    piece.write_bytes(piece.read_bytes().replace(b'"P"', b'"S"'))
    left = [tmp_path / ".catalog.xml.123.partial", piece.with_name(f".{piece.name}.45.partial")]
    for path in (*left, tmp_path / ".notes.partial"):
        path.write_text("half")
    assert run() == 0 and "picking: 7 of 8 pieces were kept" in capsys.readouterr().err
    assert list(tmp_path.rglob("*.partial")) == [tmp_path / ".notes.partial"]
    assert_same(tmp_path, results)


@pytest.mark.usefixtures("no_report")
def test_other_code_keeps_no_piece(run, monkeypatch, capsys):
    assert run() == 0
    monkeypatch.setattr(pieces, "release_digest", lambda: "another")
    assert run() == 0 and "were kept" not in capsys.readouterr().err


@pytest.mark.parametrize("name", ["methods/filters.py", "data/model.json"])
def test_the_releases_digest_covers_the_code_and_the_model(name, tmp_path, monkeypatch):
    monkeypatch.setattr(release, "PACKAGE", tmp_path)
    (tmp_path / name).parent.mkdir()
    digests = set()
    for text in ("1", "2"):
        (tmp_path / name).write_text(text)
        digests.add(release.release_digest.__wrapped__())
    assert len(digests) == 2


@pytest.mark.usefixtures("no_report")
def test_the_log_and_the_commands_give_the_version(run, capsys):
    assert run() == 0 and f"scmodules {scmodules.__version__}" in capsys.readouterr().err
    with pytest.raises(SystemExit):
        main(["--version"])
    assert capsys.readouterr().out == "scmodules 0.2.0\n"
