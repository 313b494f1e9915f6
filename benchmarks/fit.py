"""Rebuild the shipped model: write the labelled sets as catalogues, and give them to `scmodules train`.

python -m benchmarks.fit [--keep-folds DIR]

The comparison that it prints flatters the shipped model, which has seen these very records.
"""

import sys
import tempfile
from collections import defaultdict
from pathlib import Path

from lxml import etree

from benchmarks.datasets import DATA, LABELS_EARLY_S, OTHERS, SWARM, WINDOWS, require_data, table
from scmodules.formats.catalogues.scml import Document
from scmodules.formats.stored.models import SHIPPED
from scmodules.model import Authorship, Pick, StreamID
from scmodules.times import parse_time, to_ns
from scmodules.tools.main import main as scmodules

SETS = (*WINDOWS, SWARM, *OTHERS)
INVENTORY = str(DATA / SWARM / "stations.xml")
"""The other sets' orientations are only what the channel codes imply, so their directions would teach nothing."""
CREDIT = (
    "Fitted to records and analysts' picks of the Northern California Earthquake Data Center; the Southern California "
    "Seismic Network and the Plate Boundary Observatory; Chinese provincial networks; STEAD and the USArray "
    "Transportable Array; Victoria University of Wellington, the ZT network and GeoNet; and D. Chambers' coal-mine set."
)


def write_catalog(name: str, folder: Path) -> str:
    """Its picks, and for the swarm their origins."""
    picks, arrivals = [], defaultdict(list)
    for number, row in enumerate(table(name, "picks.csv")):
        time_ns = parse_time(row["time_utc_iso"]) + to_ns(LABELS_EARLY_S.get(row["label_kind"], 0.0))
        stream = StreamID(row["network"], row["station"], row["location"], "")
        picks.append(Pick(f"{name}/{number}", stream, time_ns, row["phase"]))
        arrivals[row["event_id"]].append(picks[-1])
    document = Document()
    document.add(picks, Authorship(name))
    root = etree.fromstring(document.to_bytes())
    for row in table(name, "events.csv") if name == SWARM else ():
        origin = etree.SubElement(root[0], "origin", publicID=row["event_id"])
        for key in ("time", "latitude", "longitude"):
            etree.SubElement(etree.SubElement(origin, key), "value").text = row[key]
        for pick in arrivals[row["event_id"]]:
            arrival = etree.SubElement(origin, "arrival")
            etree.SubElement(arrival, "pickID").text, etree.SubElement(arrival, "phase").text = pick.id, pick.phase
    (folder / f"{name}.xml").write_bytes(etree.tostring(root))
    return str(folder / f"{name}.xml")


def train(out: Path, more: list[str]) -> int:
    require_data()
    with tempfile.TemporaryDirectory() as folder:
        words = [str(DATA / name / "waveforms") for name in SETS]
        words += [f"--catalog={write_catalog(name, Path(folder))}" for name in SETS]
        return scmodules(
            ["train", *words, "--inventory", INVENTORY, "--afresh", "--credit", CREDIT, "--out", str(out), *more]
        )


if __name__ == "__main__":
    sys.exit(train(SHIPPED, sys.argv[1:]))
