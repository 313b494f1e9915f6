"""Models fitted otherwise than the shipped one: without a kind of measurement, or without a whole region."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks import fit
from benchmarks.bench import Models
from benchmarks.datasets import DATA, OTHERS, SWARM, WINDOWS
from scmodules.fitting.boosting import Examples
from scmodules.fitting.corpus import TrainingSet, fit_model, training_sets_of
from scmodules.fitting.recordings import FOLDS, Recording
from scmodules.formats.stored.models import shipped_model
from scmodules.methods.onsets import p_timing
from scmodules.methods.trees.forest import Forest
from scmodules.methods.trees.model import FORESTS
from scmodules.model import Array
from scmodules.tools import train

KINDS = {"the phase spectrum": "phase spectrum", "the analyzers": "walk back", "polarization": ""}
"""Each with the way of timing P that goes with it."""
REGIONS = (WINDOWS[:2], WINDOWS[2:], (SWARM,), OTHERS)


def _labelled(names: tuple[str, ...]) -> list[Recording]:
    with tempfile.TemporaryDirectory() as folder:
        catalogs = [fit.write_catalog(name, Path(folder)) for name in names]
        return train.labelled(catalogs, [str(DATA / name / "waveforms") for name in names], fit.INVENTORY)


def without_each_kind(models: Models) -> Iterator[tuple[str, Models]]:
    folds = training_sets_of(train.folds_of(_labelled(fit.SETS))[0])
    for title, method in KINDS.items():
        words = title.removeprefix("the "), method or "no method"
        columns = {name: [any(word in each for word in words) for each in FORESTS[name][0]] for name in FORESTS}
        names = [name for name in FORESTS if any(columns[name])]
        blind: list[TrainingSet] = [{name: _blinded(fold[name], columns[name]) for name in names} for fold in folds]
        found = [dict(fit_model(blind[:k] + blind[k + 1 :], models[k], True, names)) for k in range(FOLDS)]
        for model in found if method else ():
            timer = model["P timer"]
            model["P timer"] = _timer_without(method)(
                timer.inputs, timer.classes, timer.roots, timer.links, timer.numbers
            )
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


def without_each_region() -> dict[str, Models]:
    """For each set, a model that has seen nothing of its region."""
    training_sets = training_sets_of(list(map(_labelled, REGIONS)))
    found: dict[str, Models] = {}
    for number, names in enumerate(REGIONS[:3]):
        model = fit_model(training_sets[:number] + training_sets[number + 1 :], shipped_model(), afresh=True)
        found |= dict.fromkeys(names, [model] * FOLDS)
    return found
