"""What the live benchmarks share: a throwaway SeisComP on loopback, with a generated network bound to the modules."""

import math
import os
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from benchmarks.datasets import seiscomp_root
from scmodules import synthetic
from scmodules.model import Sensor, Site, StreamID
from scmodules.tools.demo import write_stationxml
from tests.live.databases import MariaDB, PostgreSQL
from tests.live.scene import Scene
from tests.live.system import System

CENTRE = Site(46.0, 8.0)
BINDINGS = ("scphasepick", "scpolar", "scimpulse:seismometer")
SERVERS = {"sqlite": None, "mariadb": MariaDB, "postgresql": PostgreSQL}


def network(count: int, radius_km: float) -> list[Sensor]:
    """Spread evenly over a disc."""
    sensors = []
    for number in range(count):
        reach_deg, angle = radius_km / 111 * math.sqrt((number + 0.5) / count), 2.4 * number
        site = Site(
            CENTRE.latitude + reach_deg * math.cos(angle), CENTRE.longitude + 1.44 * reach_deg * math.sin(angle)
        )
        sensors.append(synthetic.sensor_at(StreamID("XX", f"S{number:04}", "", "HH"), site))
    return sensors


@contextmanager
def staged(sensors: Sequence[Sensor], bindings: Sequence[str] = BINDINGS, database: str = "sqlite") -> Iterator[Any]:
    if not (root := seiscomp_root()):
        sys.exit("this needs a SeisComP: set SEISCOMP_ROOT")
    with tempfile.TemporaryDirectory() as name, ExitStack() as servers:
        folder = Path(name)
        server = SERVERS[database]
        write_stationxml(folder / "stations.xml", sensors)
        system = System(root, folder, servers.enter_context(server(root)).create() if server else None)
        try:
            scene = Scene(None, folder / "stations.xml", [sensor.id for sensor in sensors], None)
            system.set_up(scene, {"*": bindings})
            system.eavesdrop()
            yield system
        finally:
            system.close()


def usage(pid: int) -> tuple[float, float]:
    """A process's seconds of CPU so far, and its resident MB now."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    ticks = int(fields[11]) + int(fields[12])
    return ticks / os.sysconf("SC_CLK_TCK"), int(fields[21]) * os.sysconf("SC_PAGE_SIZE") / 2**20


def own_mb(pid: int) -> float:
    """Its resident memory, with each page that it shares divided among those that do."""
    lines = Path(f"/proc/{pid}/smaps_rollup").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("Pss:")) / 1024
