"""Score the modules on the labelled sets with score.py, out of fold by station.

python -m benchmarks.accuracy [--reuse DIR] [--MODULE.key=value ...]
"""

import argparse
import json
import logging
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from benchmarks import fit
from benchmarks.datasets import DATA, OTHERS, QUIET_NS, SHARED, SWARM, WINDOWS, inventory_of, require_data, table
from scmodules.fitting.recordings import FOLDS, fold_of
from scmodules.formats.archive import Archive
from scmodules.formats.models import Model, read_model, write_model
from scmodules.formats.scml import Document
from scmodules.hosts import files, selection
from scmodules.hosts.offline import with_overrides
from scmodules.model import Credit, Origin, Pick, Product
from scmodules.modules import MODULES
from scmodules.processors.base import Setup
from scmodules.times import SECOND, parse_time
from scmodules.tools.run import Configurations, configure

POOLS = {"windows": WINDOWS, "swarm": (SWARM,), **{name: (name,) for name in OTHERS[:2]}}


def fold_models(module: str, folder: Path) -> list[Model]:
    paths = [folder / f"{module}-{fold}.json" for fold in range(FOLDS)]
    if not all(path.exists() for path in paths):
        for path, model in zip(paths, fit.held_out_models(module)):
            write_model(path, model, fit.CREDIT)
    return [read_model(path) for path in paths]


def run_module(
    module: str,
    name: str,
    configurations: Configurations,
    models: list[Model],
    picks: list[Pick] | None = None,
    origins: list[Origin] | None = None,
) -> list[Product]:
    """One module on one set, each station with the model that never saw it."""
    archive, configuration = Archive([str(DATA / name / "waveforms")]), configurations[module]
    jobs = selection.from_data(archive, configuration, inventory_of(name) or None)
    jobs = [replace(job, model=models[fold_of(job.sensor.id)]) for job in jobs]
    return files.drive(
        MODULES[module].processor(Setup(module, configuration.module, jobs)), archive, picks or (), origins or ()
    )


def score(results: dict[str, list[Product]]) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        arguments = []
        for name, products in results.items():
            document = Document()
            document.add(products, Credit("benchmark"))
            Path(folder, name).write_bytes(document.to_bytes())
            arguments += [DATA / name, Path(folder, name)]
        return json.loads(subprocess.check_output([sys.executable, SHARED / "score.py", *arguments]))


def only_picks(products: list[Product], phase: str = "") -> list[Pick]:
    return [product for product in products if isinstance(product, Pick) and product.phase.startswith(phase)]


def quiet_rate(products: list[Product]) -> float:
    """P picks a station-hour before the swarm's first event."""
    stations = len(list((DATA / SWARM / "waveforms").iterdir()))
    count = sum(QUIET_NS[0] <= pick.time_ns < QUIET_NS[1] for pick in only_picks(products, "P"))
    return count / stations / ((QUIET_NS[1] - QUIET_NS[0]) / SECOND / 3600)


def catalogue(name: str) -> list[Origin]:
    return [
        Origin(
            row["event_id"],
            parse_time(row["time"]),
            float(row["latitude"]),
            float(row["longitude"]),
            float(row["depth_km"]),
        )
        for row in table(name, "events.csv")
    ]


def polarity_agreement(name: str, products: list[Product]) -> tuple[int, int]:
    """Of the P picks that state a polarity where the analyst did: how many agree, and how many there are."""
    stations = {row["file"]: row["station"] for row in table(name, "picks.csv")}
    stated = [pick for pick in only_picks(products, "P") if pick.polarity in ("positive", "negative")]
    agreements = [
        (pick.polarity == "positive") == (row["first_motion"] == "U")
        for row in table(name, "pick_quality.csv")
        if row["phase"] == "P" and row["first_motion"] in ("U", "D")
        for time_ns in [parse_time(row["time_utc_iso"])]
        for pick in stated
        if abs(pick.time_ns - time_ns) < SECOND / 10 and pick.stream.station == stations[row["file"]]
    ]
    return sum(agreements), len(agreements)


def row(title: str, figures: dict[str, Any]) -> str:
    keys = ("labels", "picks", "f1@0.5", "f1@0.1", "recall@0.5", "median_miss_s", "bias_s", "within_2_sigma")
    return f"{title:28}" + "  ".join(f"{key} {figures[key]}" for key in keys)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reuse", type=Path, metavar="DIR", help="keep the folds' models here between runs")
    options, overrides = parser.parse_known_args()
    require_data()
    logging.disable(logging.WARNING)
    configurations = configure(with_overrides({}, overrides))
    with tempfile.TemporaryDirectory() as folder:
        models = fold_models("scphasepick", options.reuse or Path(folder))
    results = {
        name: run_module("scphasepick", name, configurations, models) for pool in POOLS.values() for name in pool
    }
    for title, pool in POOLS.items():
        for phase, figures in score({name: results[name] for name in pool}).items():
            if phase in "PS" and figures["picks"]:
                print(row(f"{title} {phase}", figures))
    print(f"quiet picks a station-hour: {quiet_rate(results[SWARM]):.2f}")
    for name in ("ncedc_located", SWARM):
        print("{} polarity: {} of {} agree".format(name, *polarity_agreement(name, results[name])))
    guided = run_module("scphasepick", SWARM, configurations, models, origins=catalogue(SWARM))
    print(row("swarm P, given the origins", score({SWARM: guided})["P"]))


if __name__ == "__main__":
    main()
