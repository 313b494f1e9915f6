"""The held-out models, each without one of its parts."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks import fit
from benchmarks.bench import Models
from scmodules.fitting.boosting import Examples
from scmodules.fitting.corpus import fit_forests
from scmodules.methods.onsets import p_timing
from scmodules.methods.trees.forest import Forest
from scmodules.methods.trees.model import FORESTS, Model
from scmodules.model import Array

KINDS = {"the phase spectrum": "phase spectrum", "the analyzers": "walk back", "polarization": ""}
"""Each with the way of timing P that goes with it."""


def without_each_kind(models: Models) -> Iterator[tuple[str, Models]]:
    """The trees are fitted again without that kind of measurement. The net stays."""
    groups = fit.training_sets()
    for title, method in KINDS.items():
        words = title.removeprefix("the "), method or "no method"
        columns = {name: [any(word in each for word in words) for each in FORESTS[name][0]] for name in FORESTS}
        names = [name for name in FORESTS if any(columns[name])]
        blind = [
            {name: _blinded(group.rows[name], columns[name]) for name in names if name in group.rows}
            for group in groups
        ]
        found: dict[str, Model] = {}
        for k, sets in enumerate(fit.FOLDS):
            model = fit_forests(blind[:k] + blind[k + 1 :], models[sets[0]], True, names)
            if method:
                own = model["P timer"]
                timer = _timer_without(method)(own.inputs, own.classes, own.roots, own.links, own.numbers)
                model = replace(model, forests={**model.forests, "P timer": timer})
            found |= dict.fromkeys(sets, model)
        yield title, found


def _blinded(examples: Examples, columns: list[bool]) -> Examples:
    return replace(examples, features=np.where(columns, np.float32(0), examples.features))


def _timer_without(method: str) -> type[Forest]:
    class Timer(Forest):
        def probabilities(self, rows: Array) -> Array:
            probabilities = super().probabilities(rows)
            probabilities[p_timing.METHODS.index(method)] = 0.0  # so that it has no weight
            return probabilities

    return Timer
