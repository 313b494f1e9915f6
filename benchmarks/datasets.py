"""The labelled sets that the benchmarks and the shipped models rest on."""

import csv
import os
import sys
from functools import cache
from pathlib import Path
from typing import NamedTuple

from scmodules.formats.metadata.epochs import Inventory
from scmodules.formats.metadata.inventory import read_inventory
from scmodules.model import Estimate, Origin, Pick, StreamID
from scmodules.times import parse_time

DATA = Path(os.environ.get("SCMODULES_SHARED", Path(__file__).resolve().parents[2] / "shared")) / "data"
"""One folder a set. docs/accuracy.md gives their sources and layout."""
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
GEOTHERMAL, MIXED, ONE_VERTICAL, NOISE = "sumatra_geothermal", "stead_mixed", "sichuan_axi", "noise_ruhr"
LABELS_EARLY_S = {
    ("nz_alpine_fault", "P"): 0.12,
    ("nz_alpine_fault", "S"): 0.12,
    (GEOTHERMAL, "S"): 0.08,
    (ONE_VERTICAL, "P"): 0.1,
    (ONE_VERTICAL, "S"): 0.23,
}
"""By how much the sets' own notes say that their labels are early. They are moved for the fit, and never to score."""


def require_data() -> None:
    """Exit with one line unless the sets of the pools are there."""
    names = *WINDOWS, SWARM, *OTHERS, *DISTANT, *REGIONAL, *SEQUENCES, *QUIET, GEOTHERMAL, MIXED, ONE_VERTICAL, NOISE
    if absent := [name for name in names if not (DATA / name / "waveforms").is_dir()]:
        sys.exit(f"{DATA}: has no {', '.join(absent)}; docs/accuracy.md gives their sources and layout")


def seiscomp_root() -> Path | None:
    root = Path(os.environ.get("SEISCOMP_ROOT") or Path.home() / "seiscomp")
    return root if (root / "bin" / "scautopick").exists() else None


def table(name: str, file: str) -> list[dict[str, str]]:
    """Return the rows of one of a set's tables, or none if it has no such table."""
    path = DATA / name / file
    if not path.exists():
        return []
    with path.open(encoding="utf-8") as rows:
        return list(csv.DictReader(rows))


class Label(NamedTuple):
    """One row of a set's picks.csv. The pick's back-azimuth is the direction to the catalogue's epicentre."""

    pick: Pick
    file: str
    event_id: str
    distance_km: float | None


@cache
def labels_of(name: str) -> list[Label]:
    return [
        Label(_pick_of(row), row["file"], row["event_id"], float(row["distance_km"]) if row["distance_km"] else None)
        for row in table(name, "picks.csv")
    ]


@cache
def first_motions(name: str) -> dict[tuple[str, int], str]:
    """Return the analysts' polarities of P, by file and time."""
    words = {"U": "positive", "D": "negative"}
    return {
        (row["file"], parse_time(row["time_utc_iso"])): words[row["first_motion"]]
        for row in table(name, "pick_quality.csv")
        if row["phase"] == "P" and row["first_motion"] in words
    }


@cache
def phasenet_picks(name: str) -> list[tuple[Pick, float]]:
    """Return the set's model-labelled picks, each with its probability."""
    return [(_pick_of(row), float(row["probability"])) for row in table(name, "phasenet.csv")]


def _pick_of(row: dict[str, str]) -> Pick:
    stream = StreamID(row["network"], row["station"], "", "")
    direction = Estimate(float(row["back_azimuth_deg"])) if row.get("back_azimuth_deg") else None
    return Pick("", stream, parse_time(row["time_utc_iso"]), row["phase"], backazimuth_deg=direction)


def catalogue(name: str) -> list[Origin]:
    """Return the set's events that have a time and a place."""
    return [
        Origin(
            row["event_id"],
            parse_time(row["time"]),
            float(row["latitude"]),
            float(row["longitude"]),
            float(row["depth_km"]) if row["depth_km"] else None,
            manual=True,
        )
        for row in table(name, "events.csv")
        if row["time"] and row["latitude"]
    ]


def inventory_of(name: str) -> Inventory:
    path = DATA / name / "stations.xml"
    return read_inventory(str(path)) if path.exists() else {}
