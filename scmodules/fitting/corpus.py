"""From labelled recordings to a fitted model, keeping the stations' folds apart."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from scmodules.fitting.augment import Clip, clips_of, vary
from scmodules.fitting.boosting import Examples, Recipe, fit_forest
from scmodules.fitting.recordings import Recording, fold_of
from scmodules.formats.models import Model

Row = tuple[np.ndarray, int, float]
"""Figures, answer and weight."""
Extractor = Callable[[Clip], Mapping[str, list[Row]]]
"""Gives a clip's examples for each forest."""


def fold_examples(
    recordings: Sequence[tuple[Recording, int]], fold: int, recipes: Mapping[str, Recipe], extract: Extractor
) -> dict[str, Examples]:
    """The examples of one fold. Each recording comes with the number of varied copies to make of it."""
    clips = [
        (clip, copies)
        for recording, copies in recordings
        if fold_of(recording.sensor.id) == fold
        for clip in clips_of(recording)
    ]
    lenders = [clip for clip, _ in clips]
    parts = defaultdict(list)
    for number, (clip, copies) in enumerate(clips):
        rng = np.random.default_rng((fold, number))
        for copy in range(copies + 1):
            for name, rows in extract(vary(clip, lenders, rng) if copy else clip).items():
                parts[name].append(Examples.from_rows(rows, len(recipes[name].inputs)))
    return {name: Examples.joined(part) for name, part in parts.items()}


def fit_model(folds: Sequence[Mapping[str, Examples]], recipes: Mapping[str, Recipe]) -> Model:
    return {
        name: fit_forest(recipe, Examples.joined([fold[name] for fold in folds if fold]))
        for name, recipe in recipes.items()
    }
