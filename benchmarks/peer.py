"""The real scautopick, offline, on the same records as ours."""

import subprocess
import sys
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.datasets import DATA, inventory_of, seiscomp_root
from benchmarks.peer_settings import configuration
from scmodules import synthetic
from scmodules.formats.catalogues.scml import Document
from scmodules.formats.metadata.epochs import Inventory
from scmodules.formats.waveforms.archive import Archive
from scmodules.formats.waveforms.miniseed import Index, encode
from scmodules.model import Pick, Record, Sensor, Site, StreamID
from scmodules.streams.alignment import Aligner
from scmodules.streams.counters import Counters
from scmodules.times import NEVER, SECOND
from scmodules.tools import compatibility
from scmodules.tools.demo import write_stationxml


def rotated(records: Iterable[Record], inventory: Inventory) -> list[Record]:
    """As Z, N and E in counts, as its settings were tuned. It fails on small physical units."""
    by_sensor = defaultdict(list)
    for record in records:
        by_sensor[record.stream.sensor].append(record)
    found = []
    for sensor, own in by_sensor.items():
        epochs = tuple(replace(epoch, gain=None) for epoch in inventory.get(sensor, ()))
        aligner = Aligner(
            Sensor(sensor, tuple(sorted({r.stream.channel for r in own})), epochs), 10, 1, Counters.discarded()
        )
        for record in own:
            aligner.add(record)
        samples = np.concatenate([record.samples for record in own])
        scale = 1.0 if (samples == np.rint(samples)).all() else 2**22 / np.nanmax(np.abs(samples))
        for block in aligner.blocks(final=True):
            motion = np.rint(scale * np.nan_to_num(block.counts) @ block.mounting.matrix.T).astype(np.int32)
            found += synthetic.as_records(sensor, motion, block.rate_hz, block.start_ns)[: len(block.mounting.channels)]
    return found


def write_in_order(path: Path, records: Iterable[Record]) -> None:
    """Full records, in the order in which they would have been complete."""
    packed = [each for record in records for each in encode(record)]
    (index := Index()).add(b"".join(packed), 0, Counter())
    rows, rates_hz = np.concatenate(index.parts), np.array([rate_hz for _, rate_hz in index.kinds])
    ends_ns = rows["start_ns"] + rows["samples"] / rates_hz[rows["kind"]] * SECOND
    path.write_bytes(b"".join(packed[i] for i in np.argsort(ends_ns, kind="stable")))


class Peer:
    """Its files are made in `folder`. It opens no socket."""

    def __init__(
        self, folder: Path, records: list[Record], tuning: str, directions: bool, amplitudes: str = ""
    ) -> None:
        if not (root := seiscomp_root()):
            sys.exit("this needs a SeisComP: set SEISCOMP_ROOT")
        self.env = {**compatibility.environment(root), "SEISCOMP_LOCAL_CONFIG": str(folder / "local")}
        self.records, self.inventory = folder / "records.mseed", folder / "stations.xml"
        (folder / "key/global").mkdir(parents=True)
        (folder / "local").mkdir()
        (folder / "local/global.cfg").write_text('core.plugins = ""\n')
        write_in_order(self.records, records)
        sensors: list[StreamID] = sorted({record.stream.sensor for record in records})
        write_stationxml(self.inventory, [synthetic.sensor_at(sensor, Site(0, 0)) for sensor in sensors])
        for sensor in sensors:
            name = f"station_{sensor.network}_{sensor.station}"
            (folder / "key" / name).write_text("global\nscautopick\n")
            (folder / "key/global" / name).write_text(
                f'detecStream = {sensor.channel}\ndetecLocid = "{sensor.location}"\n'
            )
        (folder / "peer.cfg").write_text(configuration(tuning, directions, amplitudes))
        for command in ("fdsnxml2inv stations.xml inventory.xml", "bindings2cfg --key-dir key -o bindings.xml"):
            subprocess.run(command.split(), cwd=folder, env=self.env, check=True, capture_output=True)
        files = {"--config-file": "peer.cfg", "--inventory-db": "inventory.xml", "--config-db": "bindings.xml"}
        self.command: list[str | Path] = [root / "bin/scautopick", "--playback", "--ep", "-I", self.records]
        self.command += [word for flag, name in files.items() for word in (flag, folder / name)]

    def picks(self) -> bytes:
        return subprocess.run(self.command, env=self.env, check=True, capture_output=True).stdout


def picks_of(name: str, tuning: str, directions: bool = False) -> list[Pick]:
    """Return its picks of a labelled set. Each file plays as a station of its own, so that it starts afresh."""
    stations: dict[str, str] = {}
    records, inventory = [], inventory_of(name)
    for path in sorted((DATA / name / "waveforms").iterdir()):
        for sensor in (archive := Archive([str(path)])).sensors:
            stations[code := f"F{len(stations)}"] = sensor.station
            own = rotated(archive.read(sensor, -NEVER, NEVER), inventory)
            records += [each._replace(stream=each.stream._replace(station=code)) for each in own]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "picks.xml")
        path.write_bytes(Peer(Path(folder), records, tuning, directions).picks())
        picks = Document.from_file(str(path)).picks()
    return [replace(pick, stream=pick.stream._replace(station=stations[pick.stream.station])) for pick in picks]
