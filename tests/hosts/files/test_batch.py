"""`scmodules run` on an SDS archive whose first event straddles midnight."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import obspy
import pytest

from scmodules import synthetic
from scmodules.formats.catalogues.scml import Document
from scmodules.formats.waveforms.miniseed import write_records
from scmodules.hosts import launch
from scmodules.times import SECOND, parse_time, to_datetime
from scmodules.tools.main import main
from tests.helpers import cut, valid_scml
from tests.live.system import free_port, wait_until

MIDNIGHT_NS = parse_time("2024-01-01")
FILES = ("catalog.xml", "catalog.quakeml", "picks.csv", "events.csv", "refused.csv")


def write_sds(root):
    files = {}
    for record in cut(synthetic.small_network(MIDNIGHT_NS - 34 * SECOND)[2], 700):
        date, (network, station, _, channel) = to_datetime(record.start_ns), record.stream
        path = root / f"{date.year}/{network}/{station}/{channel}.D/{record.stream}.D.{date:%Y.%j}"
        files.setdefault(path, []).append(record)
    for path, records in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        write_records(path, records)
    return root


@pytest.fixture(scope="module")
def sds(tmp_path_factory):
    return write_sds(tmp_path_factory.mktemp("sds"))


def words(sds, network, out, *more):
    return ["run", f"sdsarchive://{sds}", "--inventory", str(network / "stations.xml"), "--out", str(out), *more]


@pytest.fixture(scope="module")
def alone(sds, network, tmp_path_factory):
    out = tmp_path_factory.mktemp("alone")
    assert main(words(sds, network, out, "--jobs", "1")) == 0
    return out


def assert_same(one, other):
    assert [name for name in FILES if (one / name).read_bytes() != (other / name).read_bytes()] == []


def test_the_days_give_what_the_modules_give_without_a_break(alone, sds, network, tmp_path, capsys):
    for name, more in (("scphasepick", []), ("scpolar", [tmp_path / "made"]), ("scazloc", [tmp_path / "made"])):
        inputs = ["--inventory-db", network / "stations.xml", "-I", sds / "*"]
        assert launch.main(name, [name, "--ep", *map(str, more + inputs)]) == 0
        (tmp_path / "made").write_text(capsys.readouterr().out)
    whole, days = (Document.from_file(str(path)) for path in (tmp_path / "made", alone / "catalog.xml"))
    assert set(days.picks()) == set(whole.picks()) and len(days.picks()) == 32
    assert days.origins() == whole.origins() and len(days.origins()) == 2
    valid_scml((alone / "catalog.xml").read_bytes())
    first = obspy.read_events(str(alone / "catalog.quakeml"))[0]
    assert len(first.picks) == 16 and {pick.time.year for pick in first.picks} == {2023, 2024}


@pytest.mark.usefixtures("no_report")
def test_a_killed_run_on_all_cores_resumes(alone, sds, network, tmp_path, capsys):
    process = subprocess.Popen(
        [Path(sys.executable).with_name("scmodules"), *words(sds, network, tmp_path, "--jobs", "2")]
    )
    wait_until(lambda: list(tmp_path.glob("pieces/*/*.json")), "a piece")
    process.kill()
    process.wait()
    assert main(words(sds, network, tmp_path, "--jobs", "1")) == 0
    assert "pieces were kept from an earlier run" in capsys.readouterr().err
    assert_same(tmp_path, alone)
    assert main(words(sds, network, tmp_path, "--jobs", "1", "--scphasepick.deadTime=100")) == 0
    assert len(Document.from_file(str(tmp_path / "catalog.xml")).picks()) == 16


def test_an_unreadable_day_is_reported_and_tried_again(alone, network, tmp_path, capsys):
    sds, out = write_sds(tmp_path / "sds"), tmp_path / "out"
    for path in sds.glob("2024/XX/GEN2/*/*"):
        path.write_bytes(b"junk" * 500)
    assert main(words(sds, network, out, "--jobs", "1")) == 0
    assert "XX.GEN2..HH: 2024-01-01 cannot be read" in capsys.readouterr().err
    assert "2024-01-01 cannot be read" in (out / "report.html").read_text()
    stations = [pick.stream.station for pick in Document.from_file(str(out / "catalog.xml")).picks()]
    assert (len(stations), stations.count("GEN2")) == (29, 1)  # the old day's last record holds one P
    assert main(words(write_sds(sds), network, out, "--jobs", "1")) == 0
    assert_same(out, alone)


@pytest.mark.usefixtures("no_report")
def test_a_time_span(sds, network, tmp_path):
    assert main(words(sds, network, tmp_path, "--jobs", "1", "--start-time", "2024-01-01T00:00:20")) == 0
    assert [
        origin.time_ns // SECOND % 86_400 in (45, 46)
        for origin in Document.from_file(str(tmp_path / "catalog.xml")).origins()
    ] == [True]


def test_on_a_dask_cluster_that_loses_a_worker(alone, sds, network, tmp_path):
    pytest.importorskip("distributed")
    address, programs = f"tcp://127.0.0.1:{free_port()}", Path(sys.executable).parent
    quiet = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    processes = [subprocess.Popen([programs / "dask", "scheduler", "--port", address.rpartition(":")[2], *quiet])]
    try:
        for number in range(2):
            with (tmp_path / f"worker{number}").open("w") as log:
                command = programs / "dask", "worker", address, "--nthreads", "1", "--no-nanny", *quiet
                processes.append(subprocess.Popen([*command, "--local-directory", tmp_path], stderr=log))
        wait_until(lambda: all("Registered" in (tmp_path / f"worker{n}").read_text() for n in range(2)), "the workers")
        processes.append(
            subprocess.Popen([programs / "scmodules", *words(sds, network, tmp_path, "--scheduler", address)])
        )
        wait_until(lambda: list(tmp_path.glob("pieces/*/*.json")), "a piece")
        os.kill(processes[1].pid, signal.SIGKILL)
        assert not (tmp_path / "catalog.xml").exists() and processes[-1].wait(120) == 0
    finally:
        for process in processes:
            process.kill()
            process.wait()
    assert_same(tmp_path, alone)
