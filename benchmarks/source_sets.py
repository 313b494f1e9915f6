"""The records whose kind of source is known, each at our own P pick."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from benchmarks.bench import Models, archive_of, changed, only_picks, run_module
from benchmarks.datasets import (
    DISTANT,
    GEOTHERMAL,
    MIXED,
    REGIONAL,
    SEQUENCES,
    SWARM,
    WINDOWS,
    inventory_of,
    labels_of,
    phasenet_picks,
    table,
)
from scmodules.fitting.source_examples import SourceRecord
from scmodules.fitting.source_model import SourceExample, examples_of, generated
from scmodules.hosts.files.batch.plan import Configurations
from scmodules.methods.sources.bands import AFTER_S, BEFORE_S
from scmodules.methods.sources.classifier import EARTHQUAKE
from scmodules.model import Pick, Sensor
from scmodules.review.evaluation.matching import match
from scmodules.review.excerpts import excerpt
from scmodules.streams.onset_window import onset_window
from scmodules.times import SECOND, parse_time

SOCAL, PNW, MASS = "blasts_socal", "blasts_pnw", "mass_movements"
EARTHQUAKES = (SWARM, *SEQUENCES, "nevada_brady")
"""These are scored. The rest only teach."""
TEMPLATES = (*WINDOWS, MIXED, "stead_109c", "nz_alpine_fault")
"""Blasts and other earthquakes are generated from these."""
FAR = (*DISTANT, *REGIONAL)
SETS = (SOCAL, PNW, MASS, *EARTHQUAKES, *TEMPLATES, GEOTHERMAL, *FAR)
KINDS = {"earthquake": "earthquake", "quarry blast": "explosion", "explosion": "explosion"}
SOUNDS = 500
GENERATED_WEIGHTS = {"generated blasts": 0.7, "generated earthquakes": 1.8}
LATEST_S = {SOCAL: 12.0, PNW: 30.0, MASS: 60.0}
"""After the catalogue's time, by when the first P must have come."""


def typed_picks(name: str, picks: Sequence[Pick]) -> Iterator[tuple[Pick, str, str]]:
    """Yield each P pick that is an event's first at its station, with that event's ID and kind."""
    if name in LATEST_S:
        events = {row["event_id"]: row for row in table(name, "events.csv")}
        for row in table(name, "windows.csv"):
            station = row["file"].split(".")[2]
            start_ns = parse_time(events[row["event_id"]]["time"])
            span = range(start_ns, start_ns + round(LATEST_S[name] * SECOND))
            own = [pick for pick in picks if pick.stream.station == station and pick.time_ns in span]
            if own:
                yield min(own, key=lambda e: e.time_ns), row["event_id"], KINDS.get(row["source_type"], "landslide")
    elif labels := {id(each.pick): each for each in labels_of(name) if each.pick.phase == "P"}:
        for label, pick in match([each.pick for each in labels.values()], picks, 5.0 if name in FAR else 0.5):
            if label and pick:
                yield pick, labels[id(label)].event_id or labels[id(label)].file, "earthquake"
    else:
        yield from _backed_by_phasenet(name, picks)


def _backed_by_phasenet(name: str, picks: Sequence[Pick]) -> Iterator[tuple[Pick, str, str]]:
    """These sets have no analysts' picks. Picks within 6 s of an event's first are taken for that event's."""
    theirs = [pick for pick, chance in phasenet_picks(name) if pick.phase == "P" and chance >= 0.5]
    first_ns = 0
    for pick in sorted((pick for label, pick in match(theirs, picks) if label and pick), key=lambda e: e.time_ns):
        first_ns = first_ns if pick.time_ns - first_ns < 6 * SECOND else pick.time_ns
        yield pick, str(first_ns), "earthquake"


def labelled_records(configurations: Configurations, models: Models) -> dict[str, list[SourceRecord]]:
    picking = changed(configurations, "scphasepick", amplitudes="")
    return {name: records_of(name, only_picks(run_module("scphasepick", name, picking, models), "P")) for name in SETS}


def training_examples(records: Mapping[str, Sequence[SourceRecord]]) -> dict[str, list[SourceExample]]:
    """Return them by set. The earthquakes that were recorded beside the blasts say most about the difference."""
    usable = {name: [each for each in own if each.rate_hz] for name, own in records.items()}
    usable["far"] = [each for name in FAR for each in usable.pop(name)]
    examples = {}
    for name, own in usable.items():
        quakes = [each for each in own if each.kind == EARTHQUAKE]
        others = [each for each in own if each.kind != EARTHQUAKE]
        is_paired = name in (SOCAL, PNW)
        examples[name] = examples_of(quakes, 6 if is_paired else 1, 5.0 if is_paired else 1.0) + examples_of(others, 10)
    templates = [each for name in TEMPLATES for each in usable[name]]
    for name, own_examples in generated(templates, SOUNDS):
        examples[name] = [each._replace(weight=GENERATED_WEIGHTS.get(name, 1.0)) for each in own_examples]
    return examples


def records_of(name: str, picks: Sequence[Pick]) -> list[SourceRecord]:
    """Return a record for each typed pick. One that cannot be described has no samples."""
    archive, inventory = archive_of(name), inventory_of(name)
    records = []
    for pick, event, kind in typed_picks(name, picks):
        own = pick.stream.sensor
        block = excerpt(
            archive, Sensor(own, archive.channels(own), inventory.get(own, ())), pick.time_ns, BEFORE_S, AFTER_S
        )
        motion = onset_window(block, pick.time_ns)
        samples, rate_hz = (motion, block.rate_hz) if block and not isinstance(motion, str) else (np.empty((0, 1)), 0.0)
        records.append(SourceRecord(samples, rate_hz, kind, f"{name}/{event}", pick.stream.station, pick.time_ns))
    return records
