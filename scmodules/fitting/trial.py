"""Run the modules with a given model on labelled recordings."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from scmodules.fitting.recordings import LONGEST_S_P_NS, SURE_SCORE, UNREAD_P, Label, Recording
from scmodules.hosts.files.batch.plan import chain_of
from scmodules.methods.trees.model import Model
from scmodules.model import Pick
from scmodules.modules import PICKING
from scmodules.processors.base import Assignment, Setup
from scmodules.review.evaluation.matching import Pair, match
from scmodules.times import NEVER


class Tried(NamedTuple):
    """A model's picks on one recording."""

    pairs: list[Pair]
    """Its picks, paired with the analysts'. An S is not held against it where they read none."""
    s_picks: list[Pick]


def try_model(model: Model, recording: Recording) -> Tried:
    """Run it with the default settings."""
    sensor = recording.sensor
    settings: list[tuple[Any, Any]] = [(module, module.configure({})) for module in PICKING.modules]
    setups = [
        (module, Setup(module.name, own.module, [Assignment(sensor, own.defaults, model)])) for module, own in settings
    ]
    chain = chain_of(setups)
    picks = [each for each in chain.add_records(sensor.id, recording.records) + chain.flush() if isinstance(each, Pick)]
    span = recording.span_ns
    read = [each for each in recording.labels if each.time_ns in span and each.phase != UNREAD_P]
    labels = [Pick("", sensor.id, each.time_ns, each.phase) for each in read]
    phases = {label.phase for label in labels} or {"P"}
    pairs = match(labels, [pick for pick in picks if pick.phase in phases])
    return Tried(pairs, [pick for pick in picks if pick.phase == "S"])


def with_models_s(recording: Recording, s_picks: Sequence[Pick]) -> Recording:
    """Give each P that has no S the first sure one that a model has picked before the next P.

    Those labels are the model's, and are never scored. They keep a fit to P picks alone from forgetting S.
    """
    with_s = {label.event for label in recording.labels if label.phase == "S"}
    p_labels = [label for label in recording.labels if label.phase == "P"]
    ends_ns = [label.time_ns for label in p_labels[1:]] + [NEVER]
    added = []
    for p, next_ns in zip(p_labels, ends_ns):
        span = range(p.time_ns, min(next_ns, p.time_ns + LONGEST_S_P_NS))
        sure_ns = [pick.time_ns for pick in s_picks if pick.time_ns in span and (pick.score or 0.0) >= SURE_SCORE]
        if sure_ns and p.event not in with_s:
            added.append(Label("S", min(sure_ns), p.event))
    return replace(recording, labels=tuple(sorted((*recording.labels, *added), key=lambda label: label.time_ns)))
