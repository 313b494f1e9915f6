"""Fit the shipped model, and the models that have each seen nothing of some regions, as `scmodules train` would.

python -m benchmarks.fit [DIR]

That rebuilds the shipped model. With DIR it also leaves the held-out models there, for `--reuse`.
"""

import sys
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

from lxml import etree

from benchmarks.datasets import (
    DATA,
    GEOTHERMAL,
    LABELS_EARLY_S,
    MIXED,
    NOISE,
    ONE_VERTICAL,
    OTHERS,
    QUIET,
    SEQUENCES,
    SWARM,
    WINDOWS,
    first_motions,
    require_data,
    table,
)
from scmodules.fitting.corpus import TrainingSet, fit_models, training_sets_of
from scmodules.fitting.recordings import Recording
from scmodules.formats.catalogues.scml import Document
from scmodules.formats.stored.models import SHIPPED, shipped_model, write_model
from scmodules.formats.waveforms.archive import Archive
from scmodules.model import Authorship, Pick, Sensor, StreamID
from scmodules.times import NEVER, parse_time, to_ns
from scmodules.tools import train

REVIEWED = (*WINDOWS, SWARM, *OTHERS, GEOTHERMAL, MIXED, ONE_VERTICAL)
"""The other sets are model-labelled, or noise."""
FOLDS = (
    (*WINDOWS[:2], SEQUENCES[1], f"{MIXED}/NC", NOISE),
    (
        *(WINDOWS[2], ONE_VERTICAL, SEQUENCES[0], QUIET[0], "coal_mine_500hz", "nevada_brady"),
        *(f"{MIXED}/{network}" for network in ("NN", "HV", "AT", "CC", "TA")),
    ),
    (SWARM, "stead_109c", QUIET[1], GEOTHERMAL, *(f"{MIXED}/{network}" for network in ("CI", "AZ", "BC", "ZQ", "TM"))),
)
"""The sets, or a set's networks, that are held out together. No region is in two, and none lends its noise or events to
another fold."""
NEVER_SCORED = ("nz_alpine_fault",)
INVENTORY = str(DATA / SWARM / "stations.xml")
"""The other sets' orientations are only what the channel codes imply, so their directions would teach nothing."""
CREDIT = (
    "Fitted to records and analysts' picks of the Northern California Earthquake Data Center; the Southern California "
    "Seismic Network and the Plate Boundary Observatory; Chinese provincial networks, with the Sichuan Earthquake "
    "Agency; STEAD and the USArray Transportable Array; Victoria University of Wellington, the ZT network and GeoNet; "
    "the SEML geothermal network; and D. Chambers' coal-mine set. Also to noise of RuhrNet, and to PhaseNet's picks on "
    "records of the Servicio Geológico Colombiano, IGN, National Cheng Kung University and Lawrence Berkeley National "
    "Laboratory. The event types are also fitted to records and catalogues of the Pacific Northwest Seismic Network, "
    "and of the Exotic Seismic Events Catalog (IRIS DMC and USGS)."
)


def write_catalog(name: str, folder: Path) -> str:
    """Its picks, and for the swarm their origins."""
    picks, arrivals = [], defaultdict(list)
    for number, row in enumerate(table(name, "picks.csv")):
        time_ns = parse_time(row["time_utc_iso"]) + to_ns(LABELS_EARLY_S.get((name, row["phase"]), 0.0))
        polarity = first_motions(name).get((row["file"], parse_time(row["time_utc_iso"])))
        stream = StreamID(row["network"], row["station"], row["location"], "")
        picks.append(Pick(f"{name}/{number}", stream, time_ns, row["phase"], polarity=polarity))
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


def recordings_of(parts: Sequence[str]) -> list[Recording]:
    found = []
    for part in parts:
        name, _, network = part.partition("/")
        found += [each for each in _recordings_in(name) if network in ("", each.sensor.id.network)]
    return found


@cache
def _recordings_in(name: str) -> list[Recording]:
    data = [str(DATA / name / "waveforms")]
    if name == NOISE:
        archive = Archive(data)
        sensors = [Sensor(sensor, archive.channels(sensor)) for sensor in archive.sensors]
        return [Recording(sensor, archive.read(sensor.id, -NEVER, NEVER), ()) for sensor in sensors]
    if name not in REVIEWED:
        return train.labelled([], data, INVENTORY, [str(DATA / name / "phasenet.csv")])
    with tempfile.TemporaryDirectory() as folder:
        found = train.labelled([write_catalog(name, Path(folder))], data, INVENTORY)
    return [replace(each, is_timed=name != ONE_VERTICAL) for each in found]


def training_sets() -> list[TrainingSet]:
    require_data()
    return training_sets_of([recordings_of(names) for names in (*FOLDS, NEVER_SCORED)])


def paths_in(folder: Path) -> list[Path]:
    return [folder / f"without-{names[0]}.json" for names in FOLDS]


def fit(folder: Path | None, whole: Path | None = None) -> None:
    fitted = fit_models(training_sets(), len(FOLDS), shipped_model(), afresh=True)
    for path, model in zip(paths_in(folder) if folder else (), fitted.held_out):
        write_model(path, model, CREDIT)
    if whole:
        write_model(whole, fitted.whole, CREDIT)


if __name__ == "__main__":
    fit(Path(sys.argv[1]) if sys.argv[1:] else None, SHIPPED)
