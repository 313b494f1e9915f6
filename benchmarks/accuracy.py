"""Score the modules on the labelled sets with score.py, out of fold by station.

python -m benchmarks.accuracy [--reuse DIR] [--MODULE.key=value ...]
"""

import argparse
import json
import logging
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import fit
from benchmarks.datasets import DATA, OTHERS, QUIET_NS, SHARED, SWARM, WINDOWS, inventory_of, require_data, table
from scmodules.fitting.recordings import FOLDS, fold_of
from scmodules.formats.archive import Archive
from scmodules.formats.models import Model, read_model
from scmodules.formats.scml import Document
from scmodules.hosts import files, selection
from scmodules.hosts.batch.plan import Configurations
from scmodules.hosts.sources import toolbox_configurations
from scmodules.methods.geodesy import KM_PER_DEG
from scmodules.methods.iasp91 import first_arrival_s
from scmodules.model import Credit, Origin, Pick, Product, current_picks
from scmodules.modules import MODULES, SCPOLAR
from scmodules.processors.base import Processor, Setup
from scmodules.settings.configuration import Value
from scmodules.times import SECOND, parse_time

Models = Sequence[Model]
POOLS = {"windows": WINDOWS, "swarm": (SWARM,), **{name: (name,) for name in OTHERS[:2]}}


def fold_models(folder: Path) -> Models:
    paths = [folder / f"fold-{fold}.json" for fold in range(FOLDS)]
    if not all(path.exists() for path in paths) and fit.train(folder / "all.json", ["--keep-folds", str(folder)]):
        sys.exit("the fit failed")
    return [read_model(path) for path in paths]


@cache
def archive_of(name: str) -> Archive:
    return Archive([str(DATA / name / "waveforms")])


def processor_for(
    module: str, name: str, configurations: Configurations, models: Models, state: Any = None
) -> Processor:
    """Each station gets the model that never saw it."""
    configuration = configurations[module]
    jobs = selection.from_data(MODULES[module], archive_of(name), configuration, inventory_of(name) or None)
    jobs = [replace(job, model=models[fold_of(job.sensor.id)]) for job in jobs]
    return MODULES[module].processor(Setup(module, configuration.module, jobs, state))


def run_module(
    module: str,
    name: str,
    configurations: Configurations,
    models: Models,
    picks: Sequence[Pick] = (),
    origins: Sequence[Origin] = (),
) -> list[Product]:
    return files.drive(processor_for(module, name, configurations, models), archive_of(name), picks, origins)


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
            manual=True,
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


def prepare(description: str) -> tuple[Configurations, Models]:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--reuse", type=Path, metavar="DIR", help="keep the folds' models here between runs")
    options, overrides = parser.parse_known_args()
    require_data()
    logging.disable(logging.WARNING)
    configurations = toolbox_configurations(None, overrides)
    with tempfile.TemporaryDirectory() as folder:
        return configurations, fold_models(options.reuse or Path(folder))


def main() -> None:
    configurations, models = prepare(__doc__)
    bench = partial(run_module, configurations=configurations, models=models)
    p_picks = {name: bench("scphasepick", name) for pool in POOLS.values() for name in pool}
    results = {name: made + bench("scpolar", name, picks=only_picks(made)) for name, made in p_picks.items()}
    for title, pool in POOLS.items():
        figures = score({name: results[name] for name in pool})
        print(row(f"{title} P", figures["P"]), row(f"{title} S", figures["S"]), sep="\n")
        print(f"{title} back-azimuth: {figures['backazimuth']}")
    print(f"quiet picks a station-hour: {quiet_rate(results[SWARM]):.2f}")
    for name in ("ncedc_located", SWARM):
        print("{} polarity: {} of {} agree".format(name, *polarity_agreement(name, results[name])))
    print(slowness_line(results[SWARM]))

    events, picks = catalogue(SWARM), only_picks(p_picks[SWARM])
    print(row("swarm P, given the origins", score({SWARM: bench("scphasepick", SWARM, origins=events)})["P"]))
    print(
        row(
            "swarm S, given the origins",
            score({SWARM: [*picks, *bench("scpolar", SWARM, picks=picks, origins=events)]})["S"],
        )
    )
    orientation(configurations, models, picks, events)


def slowness_line(products: list[Product]) -> str:
    """Against iasp91, for the P picks that match a label."""
    depths_km = {event.id: event.depth_km for event in catalogue(SWARM)}
    measured = [pick for pick in current_picks(products) if pick.slowness_s_deg]
    misses = []
    for label in table(SWARM, "picks.csv"):
        time_ns = parse_time(label["time_utc_iso"])
        for pick in measured if label["phase"] == "P" else ():
            if (
                pick.slowness_s_deg
                and pick.stream.station == label["station"]
                and abs(pick.time_ns - time_ns) < SECOND / 2
            ):
                near, far = (
                    first_arrival_s("P", float(label["distance_km"]) + km, depths_km[label["event_id"]]) or 0.0
                    for km in (0, 1)
                )
                misses.append((pick.slowness_s_deg.value - (far - near) * KM_PER_DEG, pick.slowness_s_deg.sigma))
    miss, sigma = np.array(misses).T
    return (
        f"swarm slowness: median miss {np.median(np.abs(miss)):.1f} s/deg, bias {np.median(miss):+.1f}, "
        f"within 2 sigma {np.mean(np.abs(miss) <= 2 * sigma):.3f}"
    )


def orientation(configurations: Configurations, models: Models, picks: list[Pick], events: list[Origin]) -> None:
    """Learn from the first half of the events, and correct the second."""
    half_ns = events[len(events) // 2].time_ns
    teacher = processor_for("scpolar", SWARM, configurations, models)
    files.drive(
        teacher, archive_of(SWARM), [pick for pick in picks if pick.time_ns < half_ns], events[: len(events) // 2]
    )
    print(*(line for line in teacher.findings() if "back-azimuths" in line), sep="\n")
    later = [pick for pick in picks if pick.time_ns >= half_ns]
    for correct in ("false", "true"):
        values = {**configurations["scpolar"].values, "orientation.correct": Value(correct, "the benchmark")}
        pupil = processor_for("scpolar", SWARM, {"scpolar": SCPOLAR.configure(values)}, models, teacher.state())
        figures = score({SWARM: [*later, *files.drive(pupil, archive_of(SWARM), later)]})["backazimuth"]
        print(f"second half, orientation.correct = {correct}: {figures}")


if __name__ == "__main__":
    main()
