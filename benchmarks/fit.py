"""Fit the shipped model, and the models that have each seen nothing of some regions, as `scmodules train` would.

python -m benchmarks.fit [DIR]

That rebuilds the shipped model. With DIR it also leaves the held-out models there, for `--reuse`.
"""

import sys
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from lxml import etree

from benchmarks.datasets import DATA, LABELS_EARLY_S, OTHERS, QUIET, SEQUENCES, SWARM, WINDOWS, require_data, table
from scmodules.fitting.corpus import TrainingSet, fit_model, training_sets_of
from scmodules.fitting.recordings import Recording
from scmodules.formats.catalogues.scml import Document
from scmodules.formats.stored.models import SHIPPED, shipped_model, write_model
from scmodules.hosts.files.batch.workers import local_workers, results_of
from scmodules.model import Authorship, Pick, StreamID
from scmodules.times import parse_time, to_ns
from scmodules.tools import train

REVIEWED = (*WINDOWS, SWARM, *OTHERS)
"""The other sets are model-labelled."""
FOLDS = (
    (*WINDOWS[:2], SEQUENCES[1]),
    (WINDOWS[2], SEQUENCES[0], QUIET[0], "coal_mine_500hz", "nevada_brady"),
    (SWARM, "stead_109c", QUIET[1]),
)
"""The sets that are held out together. No region is in two, and none lends its noise or events to another fold."""
NEVER_SCORED = ("nz_alpine_fault",)
INVENTORY = str(DATA / SWARM / "stations.xml")
"""The other sets' orientations are only what the channel codes imply, so their directions would teach nothing."""
CREDIT = (
    "Fitted to records and analysts' picks of the Northern California Earthquake Data Center; the Southern California "
    "Seismic Network and the Plate Boundary Observatory; Chinese provincial networks; STEAD and the USArray "
    "Transportable Array; Victoria University of Wellington, the ZT network and GeoNet; and D. Chambers' coal-mine "
    "set. Also to PhaseNet's picks on records of the Servicio Geológico Colombiano, IGN, National Cheng Kung "
    "University and Lawrence Berkeley National Laboratory."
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
        for key in ("time", "latitude", "longitude", "depth"):
            etree.SubElement(etree.SubElement(origin, key), "value").text = row.get(key) or row["depth_km"]
        for pick in arrivals[row["event_id"]]:
            arrival = etree.SubElement(origin, "arrival")
            etree.SubElement(arrival, "pickID").text, etree.SubElement(arrival, "phase").text = pick.id, pick.phase
    (folder / f"{name}.xml").write_bytes(etree.tostring(root))
    return str(folder / f"{name}.xml")


def recordings_of(names: Sequence[str]) -> list[Recording]:
    with tempfile.TemporaryDirectory() as folder:
        return train.labelled(
            [write_catalog(name, Path(folder)) for name in names if name in REVIEWED],
            [str(DATA / name / "waveforms") for name in names],
            INVENTORY,
            [str(DATA / name / "phasenet.csv") for name in names if name not in REVIEWED],
        )


def training_sets() -> list[TrainingSet]:
    require_data()
    return training_sets_of([recordings_of(names) for names in (*FOLDS, NEVER_SCORED)])


def paths_in(folder: Path) -> list[Path]:
    return [folder / f"without-{names[0]}.json" for names in FOLDS]


def _fit(groups: Sequence[TrainingSet], path: Path) -> None:
    write_model(path, fit_model(groups, shipped_model(), afresh=True), CREDIT)


def fit(folder: Path | None, whole: Path | None = None) -> None:
    groups = training_sets()
    jobs = [(groups, whole)] if whole else []
    jobs += [(groups[:k] + groups[k + 1 :], path) for k, path in enumerate(paths_in(folder) if folder else ())]
    with local_workers(0) as workers:
        list(results_of(workers, [(number, _fit, job) for number, job in enumerate(jobs)]))


if __name__ == "__main__":
    fit(Path(sys.argv[1]) if sys.argv[1:] else None, SHIPPED)
