"""The labelled sets that the benchmarks and the shipped models rest on."""

import csv
import os
import sys
from pathlib import Path

from scmodules.formats.metadata.epochs import Inventory
from scmodules.formats.metadata.inventory import read_inventory
from scmodules.times import parse_time

SHARED = Path(os.environ.get("SCMODULES_SHARED", Path(__file__).resolve().parents[2] / "shared"))
DATA = SHARED / "data"
WINDOWS = ("ncedc_phasenet", "ncedc_located", "china_regional")
SWARM = "ridgecrest"
OTHERS = ("stead_109c", "coal_mine_500hz", "nz_alpine_fault")
DISTANT = (
    "tele_chile",
    "tele_fiji_western_us",
    "tele_graefenberg",
    "tele_nevada",
    "tele_switzerland",
    "tele_yellowknife",
)
REGIONAL = ("regional_cadiz", "regional_germany")
SEQUENCES = ("colombia_mesetas", "spain_granada")
QUIET = ("noise_colombia_night", "noise_taiwan_luhu")
QUIET_NS = parse_time("2019-07-04T16:51:00"), parse_time("2019-07-04T17:02:00")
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
