"""Run the modules with a given model on labelled recordings."""

from collections.abc import Sequence
from typing import Any

from scmodules.fitting.recordings import UNREAD_P, Recording
from scmodules.hosts.files.batch.plan import chain_of
from scmodules.methods.trees.model import Model
from scmodules.model import Pick
from scmodules.modules import PICKING
from scmodules.processors.base import Assignment, Setup
from scmodules.review.evaluation.matching import Pair, match


def try_model(model: Model, recordings: Sequence[Recording]) -> list[Pair]:
    """With the default settings. An S is not held against it where the analysts read none."""
    settings: list[tuple[Any, Any]] = [(module, module.configure({})) for module in PICKING.modules]
    pairs = []
    for recording in recordings:
        sensor, records = recording.sensor, recording.records
        chain = chain_of(
            [
                (module, Setup(module.name, own.module, [Assignment(sensor, own.defaults, model)]))
                for module, own in settings
            ]
        )
        products = chain.add_records(sensor.id, records) + chain.flush()
        span = recording.span_ns
        read = [each for each in recording.labels if each.time_ns in span and each.phase != UNREAD_P]
        labels = [Pick("", sensor.id, each.time_ns, each.phase) for each in read]
        phases = {label.phase for label in labels} or {"P"}
        pairs += match(labels, [each for each in products if isinstance(each, Pick) and each.phase in phases])
    return pairs
