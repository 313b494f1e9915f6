"""The records that the live tests play: three minutes of Ridgecrest, or a generated network where that is absent."""

from dataclasses import dataclass
from pathlib import Path

from benchmarks.datasets import DATA
from scmodules import synthetic
from scmodules.formats.waveforms.archive import Archive
from scmodules.formats.waveforms.miniseed import write_records
from scmodules.model import Origin
from scmodules.times import SECOND, parse_time
from scmodules.tools.demo import write_stationxml
from tests.helpers import cut

RIDGECREST_M4 = Origin("ci38443095", parse_time("2019-07-04T17:02:55.34"), 35.7082, -117.5037, 10.6)


@dataclass(frozen=True)
class Scene:
    records: Path
    inventory: Path
    sensors: list
    origin: Origin

    @classmethod
    def make(cls, folder, generated=False):
        if (DATA / "ridgecrest").is_dir() and not generated:
            archive, origin = Archive([str(DATA / "ridgecrest/waveforms")]), RIDGECREST_M4
            span = origin.time_ns - 60 * SECOND, origin.time_ns + 120 * SECOND
            records = [record for sensor in archive.sensors for record in archive.read(sensor, *span)]
            records = cut([record._replace(samples=record.samples.astype("int32")) for record in records], 200)
            inventory = DATA / "ridgecrest/stations.xml"
        else:
            sensors, (origin, _), records = synthetic.small_network()
            records, inventory = cut(records, 200), folder / "stations.xml"
            write_stationxml(inventory, sensors)
        write_records(folder / "records.mseed", sorted(records, key=lambda record: record.end_ns))
        return cls(folder / "records.mseed", inventory, sorted({record.stream.sensor for record in records}), origin)
