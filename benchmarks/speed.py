"""CPU time of whole processes, start-up included: ours beside the real scautopick, by turns, on the same files.

python -m benchmarks.speed [--rounds N] [--only PART]
"""

import argparse
import compileall
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np

import scmodules
from benchmarks.datasets import DATA, QUIET, SEQUENCES, SWARM, inventory_of, require_data
from benchmarks.location import busy_network, found_among
from benchmarks.peer import Peer, rotated, write_in_order
from scmodules.formats.catalogues.scml import Document
from scmodules.formats.waveforms.archive import Archive
from scmodules.formats.waveforms.miniseed import encode
from scmodules.model import Authorship, Record, Sensor, StreamID
from scmodules.synthetic import START_NS, packet
from scmodules.times import NEVER, SECOND, parse_time
from scmodules.tools.demo import write_stationxml
from scmodules.tools.precompile import precompile

BIN = Path(sys.executable).parent
ORDINARY_S = 960
LEAST_HOURS = 240
MINUTE_NS = parse_time("2019-07-04T17:02:30Z")
WORK = {"The sequences": (SEQUENCES, 0), "The quiet sets": (QUIET, 0), "Ridgecrest, ten times": ((SWARM,), 10)}
FLOOR = """
import sys, numpy
from scmodules.formats.waveforms.archive import Archive
from scmodules.methods.conditioning import filters
archive = Archive(sys.argv[1:])
for sensor in archive.sensors:
    for start in archive.slices(sensor):
        for record in archive.read(sensor, start, start + archive.slice_ns):
            filters.apply(filters.bandpass(2.0, 15.0, record.rate_hz), record.samples[:, None])
"""
Cost = tuple[float, float]
"""Seconds of CPU, and peak MB."""


def cost(command: Sequence[str | Path], output: Path, env: Mapping[str, str] | None = None) -> Cost:
    """By way of a small parent, since a child's peak memory starts at its parent's."""
    timer = "import os,sys;_,s,u=os.wait4(os.spawnv(os.P_NOWAIT,sys.argv[1],sys.argv[1:]),0);"
    timer += "print(s,u.ru_utime+u.ru_stime,u.ru_maxrss/1024,file=sys.stderr)"
    with output.open("wb") as file:
        done = subprocess.run([sys.executable, "-Sc", timer, *command], stdout=file, stderr=subprocess.PIPE, env=env)
    status, cpu_s, peak_mb = map(float, done.stderr.splitlines()[-1].split())
    if status:
        sys.exit(f"failed: {' '.join(map(str, command))}: {done.stderr.decode()[-500:]}")
    return cpu_s, peak_mb


def ours(records: Path, inventory: Path, folder: Path) -> tuple[Cost, Cost]:
    inputs = "-I", records, "--inventory-db", inventory
    picking = cost([BIN / "scphasepick", "--ep", *inputs], folder / "picks.xml")
    return picking, cost([BIN / "scpolar", "--ep", folder / "picks.xml", *inputs], folder / "more.xml")


def records_of(name: str) -> list[Record]:
    archive = Archive([str(DATA / name / "waveforms")])
    records = [record for sensor in archive.sensors for record in archive.read(sensor, -NEVER, NEVER)]
    return rotated(records, inventory_of(name))


def hours_in(records: Sequence[Record]) -> float:
    return sum(len(each.samples) / each.rate_hz for each in records if each.stream.channel[-1] == "Z") / 3600


def repeated(names: Sequence[str], times: int = 0) -> list[Record]:
    """Each set again and again, end to end: that many times, or until there are `LEAST_HOURS` in all."""
    sets = list(map(records_of, names))
    times = times or math.ceil(LEAST_HOURS / sum(map(hours_in, sets)))
    found = []
    for records in sets:
        span_ns = max(each.end_ns for each in records) - min(each.start_ns for each in records)
        span_ns = -(-span_ns // SECOND) * SECOND
        found += [each._replace(start_ns=each.start_ns + turn * span_ns) for turn in range(times) for each in records]
    return _joined(found)


def _joined(records: list[Record]) -> list[Record]:
    """So that every miniSEED record is full, as a digitizer's are."""
    runs: list[list[Record]] = []
    for each in sorted(records, key=lambda record: record[:2]):
        last = runs[-1][-1] if runs else None
        if (
            last
            and (last.stream, last.rate_hz) == (each.stream, each.rate_hz)
            and abs(each.start_ns - last.end_ns) < 10**6
        ):
            runs[-1].append(each)
        else:
            runs.append([each])
    return [run[0]._replace(samples=np.concatenate([each.samples for each in run])) for run in runs]


def ordinary(records: list[Record], repeats: int = 6, copies: int = 1) -> list[Record]:
    """The swarm's first 16 minutes, which have noise and one felt earthquake, over and over."""
    found = []
    for stream in sorted({record.stream for record in records}):
        own = [record for record in records if record.stream == stream]
        samples = np.concatenate([record.samples for record in own])[: round(ORDINARY_S * own[0].rate_hz)]
        for copy in range(copies):
            name = stream._replace(network=f"X{copy}") if copy else stream
            found.append(Record(name, own[0].start_ns, own[0].rate_hz, np.tile(samples, repeats)))
    return found


def beside_scautopick(title: str, folder: Path, rounds: int) -> None:
    records = repeated(*WORK[title])
    peer = Peer(folder, records, SWARM, directions=True, amplitudes="mb, MLv, MLc")
    trials: dict[str, Callable[[], Sequence[Cost]]] = {
        "scautopick": lambda: [cost(peer.command, folder / "peer.xml", peer.env)],
        "scphasepick plus scpolar": lambda: ours(peer.records, peer.inventory, folder),
        "floor: decode, filter once": lambda: [cost([sys.executable, "-c", FLOOR, peer.records], folder / "none")],
    }
    results = [{name: trial() for name, trial in trials.items()} for _ in range(rounds)]
    picks = (folder / "picks.xml").read_bytes().count(b"<phaseHint>P<") / (hours := hours_in(records))
    print(f"{title}, {hours:.0f} station-hours, {picks:.1f} of our P picks in each")
    for name in trials:
        parts = np.median([each[name] for each in results], axis=0)
        ratio = statistics.median(np.sum(each[name], axis=0)[0] / each["scautopick"][0][0] for each in results)
        shares = " + ".join(f"{cpu_s:.2f}" for cpu_s in parts[:, 0])
        print(f"  {name}: {shares} s, {parts[:, 1].max():.0f} MB; {ratio:.2f} times scautopick")


def run(records: Path, folder: Path) -> Cost:
    with tempfile.TemporaryDirectory(dir=folder) as out:
        return cost([BIN / "scmodules", "run", records, "--out", out, "--jobs", "1"], folder / "none")


def growth(records: list[Record], folder: Path) -> None:
    print("`scmodules run`, one process")
    few = [record for record in records if record.stream.network == "PB"]
    for title, repeats, copies in (("as it is", 9, 1), ("ten times the stations", 9, 10), ("ten times as long", 90, 1)):
        write_in_order(folder / "growth.mseed", ordinary(few, repeats, copies))
        print("  {}: {:.1f} s, {:.0f} MB".format(title, *run(folder / "growth.mseed", folder)))


def hydrophone(folder: Path) -> None:
    rng, stream = np.random.default_rng(0), StreamID("XX", "HYD", "", "GDH")
    for hours, every_s in ((2, 120), (24, 120), (24, 10)):
        shots = np.tile(3000 * packet(np.arange(1000 * every_s) / 1000, 5.0, 70, 20), 3600 // every_s)
        with (folder / "sea.mseed").open("wb") as file:
            for hour in range(hours):
                samples = (shots + rng.normal(0, 50, len(shots))).astype(np.int32)
                file.writelines(encode(Record(stream, START_NS + 3600 * hour * SECOND, 1000.0, samples)))
        for more in ([], ["--fingerprint.of=origins"])[: 1 + (every_s == 10)]:
            cpu_s, peak_mb = cost([BIN / "scimpulse", "--ep", "-I", folder / "sea.mseed", *more], folder / "none")
            print(
                f"scimpulse, {hours} h at 1000 Hz, a shot every {every_s} s", *more, f"{cpu_s:.1f} s, {peak_mb:.0f} MB"
            )


def locating(folder: Path) -> None:
    for count in (10_000, 100_000):
        inventory, true, picks = busy_network(count)
        write_stationxml(folder / "stations.xml", [Sensor(name, (), epochs) for name, epochs in inventory.items()])
        document = Document()
        document.add(picks, Authorship("scphasepick"))
        (folder / "picks.xml").write_bytes(document.to_bytes())
        inputs = "--ep", folder / "picks.xml", "--inventory-db", folder / "stations.xml"
        cpu_s, peak_mb = cost([BIN / "scazloc", *inputs], folder / "origins.xml")
        found = found_among(true, Document.from_file(str(folder / "origins.xml")).origins())
        print(f"scazloc, {len(picks)} picks: {cpu_s:.1f} s, {peak_mb:.0f} MB; {found} of {len(true)} events")


def one_minute() -> list[Record]:
    """Of the nearest station, with the swarm's first felt earthquake."""
    found = []
    for record in _joined([each for each in records_of(SWARM) if each.stream.station == "CLC"]):
        first = round((MINUTE_NS - record.start_ns) / SECOND * record.rate_hz)
        found.append(record._replace(start_ns=MINUTE_NS, samples=record.samples[first:][: round(60 * record.rate_hz)]))
    return found


def start_up(folder: Path) -> None:
    subprocess.run([BIN / "scmodules", "demo", "--out", folder], check=True, capture_output=True)
    locext: list[str | Path] = [BIN / "scazloc", "--locext", "--inventory-db", folder / "input/stations.xml"]
    write_in_order(folder / "minute.mseed", one_minute())
    inputs = "-I", folder / "minute.mseed", "--inventory-db", DATA / SWARM / "stations.xml"
    ours(inputs[1], inputs[3], folder)
    commands: dict[str, Sequence[str | Path]] = {
        "--help": [BIN / "scphasepick", "--help"],
        "--locext": locext,
        "scphasepick, one minute": [BIN / "scphasepick", "--ep", *inputs],
        "scpolar, one minute": [BIN / "scpolar", "--ep", folder / "picks.xml", *inputs],
        "scimpulse, one minute": [BIN / "scimpulse", "--ep", *inputs],
        "scazloc, one minute": [BIN / "scazloc", "--ep", folder / "more.xml", *inputs[2:]],
    }
    for name, command in commands.items():
        times_s = []
        for _ in range(7):
            began = time.perf_counter()
            subprocess.run(command, input=(folder / "catalog.xml").read_bytes(), check=True, capture_output=True)
            times_s.append(time.perf_counter() - began)
        print(f"{name}: {statistics.median(times_s):.2f} s by the clock")


def cold(folder: Path) -> None:
    inputs = "-I", DATA / SWARM / "waveforms", "--inventory-db", DATA / SWARM / "stations.xml"
    figures = cost(
        [BIN / "scphasepick", "--ep", *inputs], folder / "none", {**os.environ, "NUMBA_CACHE_DIR": str(folder)}
    )
    print("scphasepick on the swarm, the first time, when it compiles: {:.1f} s, {:.0f} MB".format(*figures))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", choices=("peer", "growth", "hydrophone", "locating", "start"))
    options = parser.parse_args()
    require_data()
    compileall.compile_dir(Path(scmodules.__file__).parent, quiet=1)  # as pip does
    precompile()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    parts: list[tuple[str, Callable[[Path], None]]] = [
        *(("peer", partial(beside_scautopick, title, rounds=options.rounds)) for title in WORK),
        ("growth", lambda folder: growth(records_of(SWARM), folder)),
        ("hydrophone", hydrophone),
        ("locating", locating),
        ("start", start_up),
        ("start", cold),
    ]
    for name, part in parts:
        if options.only in (None, name):
            with tempfile.TemporaryDirectory() as folder:
                part(Path(folder))


if __name__ == "__main__":
    main()
