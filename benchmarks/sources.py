"""The event types of docs/accuracy.md.

python -m benchmarks.sources [--reuse DIR] [--only PART ...]

The part `ship` is not run unless named. It fits the shipped model's source classifier again.
"""

import sys
import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import signal

from benchmarks import fit
from benchmarks.bench import options_of
from benchmarks.datasets import SWARM
from benchmarks.source_sets import EARTHQUAKES, FAR, MASS, PNW, SOCAL, labelled_records, training_examples
from scmodules.fitting.source_examples import SourceRecord
from scmodules.fitting.source_model import SourceExample, fit_sources
from scmodules.formats.stored.models import SHIPPED, shipped_model, write_model
from scmodules.methods.sources import classifier, features
from scmodules.methods.sources.bands import BEFORE_S, bands_of
from scmodules.methods.sources.classifier import EARTHQUAKE, EXPLOSION, SourceModel
from scmodules.methods.sources.features import Description
from scmodules.methods.sources.l_packet import l_packet
from scmodules.model import Array
from scmodules.settings.impulse import ImpulseModule

FOLDS = len(EARTHQUAKES)
LEAST = ImpulseModule().type_probability
SCORED = (SOCAL, PNW, MASS, *EARTHQUAKES, *FAR)
METHODS = ("T90", "NAFASS", "phase spectrum")
SAME_REGION = {SOCAL: (SOCAL, SWARM), PNW: (PNW,)}

ExampleSets = Mapping[str, Sequence[SourceExample]]
Described = Sequence[tuple[SourceRecord, Description | None]]
ModelOf = Callable[[str], SourceModel]
"""Gives the model that is to answer for an event."""


def fold_of(event: str) -> int:
    """Each of the earthquake sequences is held out whole, and the other sets by event."""
    name = event.partition("/")[0]
    return EARTHQUAKES.index(name) if name in EARTHQUAKES else zlib.crc32(event.encode()) % FOLDS


def held_out(sets: ExampleSets) -> ModelOf:
    models = [fit_sources([[e for e in own if fold_of(e.event) != k] for own in sets.values()]) for k in range(FOLDS)]
    return lambda event: models[fold_of(event)]


def describe(records: Sequence[SourceRecord]) -> Described:
    return [(each, features.describe(each.motion, each.rate_hz) if each.rate_hz else None) for each in records]


def opinions(described: Described, model_of: ModelOf) -> Iterator[tuple[SourceRecord, Array | None]]:
    for record, own in described:
        yield record, model_of(record.event).opinion(own, record.station).probabilities if own else None


def kind_of(probabilities: Array | None, least: float = LEAST) -> str:
    return "" if probabilities is None else (classifier.verdict(probabilities, least) or ("", 0.0))[0]


def event_answers(
    described: Described, model_of: ModelOf, by_first_hint: bool = False, least: float = LEAST
) -> list[tuple[str, str]]:
    """Return each event's true kind and ours: pooled as on files but with no depth, or as its first hint has it."""
    events: dict[tuple[str, str], list[Array]] = defaultdict(list)
    for record, probabilities in sorted(opinions(described, model_of), key=lambda each: each[0].time_ns):
        events[record.event, record.kind] += [] if probabilities is None else [probabilities]
    if by_first_hint:
        return [(kind, next(filter(None, map(kind_of, own)), "")) for (_, kind), own in events.items()]
    return [(kind, kind_of(classifier.pooled(own), least) if own else "") for (_, kind), own in events.items()]


def answered_and_right(answers: Sequence[tuple[str, str]]) -> str:
    given = [true == ours for true, ours in answers if ours]
    return f"{len(given) / len(answers):.0%}; {np.mean(given):.0%}"


def row_of(described: Mapping[str, Described], model_of: ModelOf, by_first_hint: bool = False) -> str:
    answers = {name: event_answers(own, model_of, by_first_hint) for name, own in described.items()}
    cells = [answered_and_right(answers[name]) for name in (SOCAL, PNW)]
    cells.append(f"{np.mean([ours == EARTHQUAKE for _, ours in answers[MASS]]):.0%}")
    for names in (EARTHQUAKES, FAR):
        ours = [ours for name in names for _, ours in answers[name]]
        cells.append(f"{sum(each not in ('', EARTHQUAKE) for each in ours)} of {len(ours)}")
    return " | ".join(cells)


def headline(described: Mapping[str, Described], sets: ExampleSets, model_of: ModelOf) -> None:
    for name, region in SAME_REGION.items():
        model = fit_sources([own for other, own in sets.items() if other not in region])
        for least in (LEAST, 0.85, 0.9, 0.95):
            answers = event_answers(described[name], lambda _, model=model: model, least=least)  # type: ignore[misc]
            in_region = event_answers(described[name], model_of, least=least)
            print(
                f"{name} at {least}, answered; right: with its region held out {answered_and_right(answers)},", end=" "
            )
            print(f"out of fold {answered_and_right(in_region)}")
    print("| | socal | pnw | mass called earthquake | sequences called otherwise | far called otherwise |")
    print(f"| pooled | {row_of(described, model_of)} |")
    print(f"| by the first hint | {row_of(described, model_of, by_first_hint=True)} |")
    for name in (SOCAL, PNW, MASS, *EARTHQUAKES):
        print(name, sorted(Counter(event_answers(described[name], model_of)).items()))
    unlike = [
        "unlike" in model_of(record.event).opinion(own, "").explanation
        for records in described.values()
        for record, own in records
        if own
    ]
    print(f"unlike any that the model knows: {sum(unlike)} of {len(unlike)} held-out records")
    for name in (SOCAL, PNW, *EARTHQUAKES[:2]):
        for kind in (EXPLOSION, EARTHQUAKE):
            own = [each for each, _ in described[name] if each.rate_hz and each.kind == kind]
            if found := [l_packet(bands_of(each.motion[:, :1], each.rate_hz)).is_significant for each in own]:
                print(f"L packet in {name}, {kind}: {np.mean(found):.0%} of {len(found)} records")


def _at_rate(record: SourceRecord, rate_hz: int) -> SourceRecord:
    motion = signal.resample_poly(record.motion, rate_hz, round(record.rate_hz))
    return record._replace(motion=motion, rate_hz=float(rate_hz))


def _with_short_lead_in(record: SourceRecord) -> SourceRecord:
    lost = round(BEFORE_S / 2 * record.rate_hz)
    return record._replace(motion=np.pad(record.motion[lost:], ((lost, 0), (0, 0)), mode="reflect"))


CHANGES: dict[str, Callable[[SourceRecord], SourceRecord]] = {
    "50 Hz": lambda record: _at_rate(record, 50),
    "40 Hz": lambda record: _at_rate(record, 40),
    "20 Hz": lambda record: _at_rate(record, 20),
    "2 s of lead-in": _with_short_lead_in,
    "a million times the gain": lambda record: record._replace(motion=1e6 * record.motion),
    "the vertical alone": lambda record: record._replace(motion=record.motion[:, :1]),
}


def changes(described: Mapping[str, Described], model_of: ModelOf) -> None:
    """Print what becomes of the records' hints when the records are changed."""
    before = [each for name in (SOCAL, PNW, MASS) for each in described[name] if each[0].rate_hz]
    hints = [kind_of(probabilities) for _, probabilities in opinions(before, model_of)]
    for title, change in CHANGES.items():
        after = opinions(describe([change(record) for record, _ in before]), model_of)
        pairs = [(old, kind_of(new)) for old, (_, new) in zip(hints, after) if old]
        kept, turned = sum(old == new for old, new in pairs), sum(new not in ("", old) for old, new in pairs)
        print(f"| {title} | {kept / len(pairs):.0%} of {len(pairs)} hints stay | {turned} turn into another |")


def parts(described: Mapping[str, Described], sets: ExampleSets) -> None:
    """Print the scores of fits that lack one paper's measurements, or all three's."""
    for methods in (*((each,) for each in METHODS), METHODS):
        kept = np.array([name.partition(":")[0] not in methods for name in features.NAMES])
        blind = {
            name: [each._replace(features=np.where(kept, each.features, 0.0)) for each in own]
            for name, own in sets.items()
        }
        own_described = {
            name: [
                (record, own and own._replace(features=np.where(kept, own.features, 0.0))) for record, own in records
            ]
            for name, records in described.items()
        }
        print(f"| without {', '.join(methods)} | {row_of(own_described, held_out(blind))} |", flush=True)


def main() -> None:
    configurations, models, chosen = options_of(__doc__, ("headline", "changes", "parts", "ship"))
    records = labelled_records(configurations, models)
    sets = training_examples(records)
    if "ship" in sys.argv:
        write_model(SHIPPED, replace(shipped_model(), sources=fit_sources(list(sets.values()))), fit.CREDIT)
    described = {name: describe(records[name]) for name in SCORED}
    if {"headline", "changes"} & set(chosen):
        model_of = held_out(sets)
        if "headline" in chosen:
            headline(described, sets, model_of)
        if "changes" in chosen:
            changes(described, model_of)
    if "parts" in chosen:
        parts(described, sets)


if __name__ == "__main__":
    main()
