"""Fit the source classifier, afresh or further."""

import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from scmodules.fitting import source_examples
from scmodules.fitting.boosting import BoostingParameters, Examples, fit_forest
from scmodules.fitting.source_examples import SourceRecord
from scmodules.methods.sources import features
from scmodules.methods.sources.classifier import KINDS, SourceModel
from scmodules.model import Array

BOOSTING = BoostingParameters(250, 6, 0.1, least_leaf=60, input_share=0.2, random_splits=True, damping=30.0)
ADAPTING = BoostingParameters(120, 4, 0.1, least_leaf=20, input_share=0.3, random_splits=True, damping=10.0)
SHARES = np.array([0.45, 0.32, 0.16, 0.07])
"""The share of the weight for each of `KINDS`. They were chosen with the scores of docs/accuracy.md in view."""
EVENT_POWER = -0.6
"""Each of an event's n examples weighs n to this power, since its stations repeat each other."""
RANGE_PERCENTILES = 0.05, 99.95
RATE_CLASSES_HZ = (35.0, 80.0)


class SourceExample(NamedTuple):
    """One record's features, or those of a varied copy."""

    features: Array
    kind: str
    event: str
    layout: tuple[int, int]
    """The class of its sampling rate, and its number of components."""
    weight: float = 1.0


def examples_of(records: Sequence[SourceRecord], copies: int, weight: float = 1.0) -> list[SourceExample]:
    """Return each record as it is, and then that many varied copies of it."""
    rng = np.random.default_rng(zlib.crc32("".join(each.event for each in records[:3]).encode()))
    return [
        _example(source_examples.varied(record, records, rng) if copy else record, weight)
        for record in records
        for copy in range(copies + 1)
    ]


def generated(earthquakes: Sequence[SourceRecord], sounds: int) -> Iterator[tuple[str, list[SourceExample]]]:
    """Yield, by name, the kinds of record of which the labelled sets have too few, made of real earthquakes'."""
    rng = np.random.default_rng(0)

    def other() -> SourceRecord:
        return earthquakes[int(rng.integers(len(earthquakes)))]

    made = {
        "generated blasts": [source_examples.as_blast(each, rng) for each in 2 * [*earthquakes]],
        "generated earthquakes": [
            source_examples.as_other_earthquake(each, other(), rng) for each in 2 * [*earthquakes]
        ],
        "generated sound": [source_examples.sound(other(), number, rng) for number in range(sounds)],
    }
    for name, records in made.items():
        yield name, [_example(source_examples.varied(each, earthquakes, rng), 1.0) for each in records]


def _example(record: SourceRecord, weight: float) -> SourceExample:
    layout = int(np.digitize(record.rate_hz, RATE_CLASSES_HZ)), record.motion.shape[1]
    described = features.describe(record.motion, record.rate_hz)
    return SourceExample(described.features, record.kind, record.event, layout, weight)


def fit_sources(sets: Sequence[Sequence[SourceExample]], start: SourceModel | None = None) -> SourceModel:
    """Fit the classifier of sources.

    With `start`, a few trees are added to it. A kind that the examples lack keeps the probability that it had.
    """
    examples = [each for own in sets for each in own]
    rows = np.array([each.features for each in examples])
    answers = np.array([KINDS.index(each.kind) for each in examples])
    weights = _balanced(
        np.concatenate([_weights_in(own) for own in sets if own]), answers, [e.layout for e in examples]
    )
    lows, highs = np.nan_to_num(np.nanpercentile(np.ma.fix_invalid(rows).filled(np.nan), RANGE_PERCENTILES, axis=0))
    if start is None:
        return SourceModel(fit_forest(features.NAMES, KINDS, BOOSTING, Examples(rows, answers, weights)), lows, highs)
    learnt = np.isin(np.arange(len(KINDS)), answers)
    forest = fit_forest(features.NAMES, KINDS, ADAPTING, Examples(rows, answers, weights), start.forest, learnt)
    return SourceModel(forest, np.minimum(lows, start.lows), np.maximum(highs, start.highs))


def _weights_in(examples: Sequence[SourceExample]) -> Array:
    """Return the weight of each example. A large set says less than its size, since its records share a region."""
    counts = Counter((each.event, each.kind) for each in examples)
    weights = np.array([counts[each.event, each.kind] ** EVENT_POWER for each in examples])
    kinds = np.array([each.kind for each in examples])
    for kind in set(kinds):
        weights[kinds == kind] *= weights[kinds == kind].sum() ** -0.7
    return weights * [each.weight for each in examples]


def _balanced(weights: Array, answers: Array, layouts: Sequence[tuple[int, int]]) -> Array:
    """Give each kind the same share at every sampling rate and number of components, so that those tell nothing."""
    balanced = weights.copy()
    for layout in set(layouts):
        inside = np.array([each == layout for each in layouts])
        for answer in set(answers[inside]):
            own = inside & (answers == answer)
            balanced[own] *= SHARES[answer] * weights[inside].sum() / weights[own].sum()
    return balanced / balanced.mean()
