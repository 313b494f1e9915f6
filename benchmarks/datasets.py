"""The labelled sets that the benchmarks and the shipped models rest on."""

import csv
import os
import sys
from collections import defaultdict
from pathlib import Path

from scmodules.fitting.recordings import Label, Recording
from scmodules.formats.archive import Archive
from scmodules.formats.inventory import Inventory, read_inventory
from scmodules.model import Sensor
from scmodules.times import NEVER, parse_time, to_ns

SHARED = Path(os.environ.get("SCMODULES_SHARED", Path(__file__).resolve().parents[2] / "shared"))
DATA = SHARED / "data"
WINDOWS = ("ncedc_phasenet", "ncedc_located", "china_regional")
SWARM = "ridgecrest"
OTHERS = ("stead_109c", "coal_mine_500hz", "nz_alpine_fault")
QUIET_NS = parse_time("2019-07-04T16:51:00"), parse_time("2019-07-04T17:02:00")
MAIN_SHOCK_NS = parse_time("2019-07-04T17:33:49")
LABELS_EARLY_S = {"analyst_offset_0.12s_early": 0.12}


def require_data() -> None:
    if not DATA.is_dir():
        sys.exit(f"{DATA}: no such folder; set SCMODULES_SHARED to the folder that holds data/ and score.py")


def seiscomp_root() -> Path | None:
    root = Path(os.environ.get("SEISCOMP_ROOT") or Path.home() / "seiscomp")
    return root if (root / "bin" / "scautopick").exists() else None


def table(name: str, file: str) -> list[dict[str, str]]:
    with (DATA / name / file).open(encoding="utf-8") as rows:
        return list(csv.DictReader(rows))


def inventory_of(name: str) -> Inventory:
    path = DATA / name / "stations.xml"
    return read_inventory(str(path)) if path.exists() else {}


def recordings(name: str) -> list[Recording]:
    """One for each file of the set."""
    labels = defaultdict(list)
    for row in table(name, "picks.csv"):
        time_ns = parse_time(row["time_utc_iso"]) + to_ns(LABELS_EARLY_S.get(row["label_kind"], 0.0))
        # The other sets' orientations are only what the channel codes imply, so their directions prove nothing.
        backazimuth_deg = float(row["back_azimuth_deg"]) if name == SWARM else None
        labels[row["file"]].append(Label(row["phase"], time_ns, row["event_id"], backazimuth_deg))
    inventory = inventory_of(name)
    found = []
    for file, known in labels.items():
        archive = Archive([str(DATA / name / file)])
        sensor = archive.sensors[0]
        found.append(
            Recording(
                Sensor(sensor, archive.channels(sensor), inventory.get(sensor, ())),
                archive.read(sensor, -NEVER, NEVER),
                tuple(sorted(known, key=lambda label: label.time_ns)),
                complete_until_ns=MAIN_SHOCK_NS if name == SWARM else NEVER,
            )
        )
    return found
