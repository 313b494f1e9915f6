"""From labelled recordings to a fitted model, keeping apart the groups that are to be held out."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scmodules.fitting import p_examples, polar_examples
from scmodules.fitting.augment import Clip, clips_of, vary
from scmodules.fitting.boosting import Examples, fit_forest
from scmodules.fitting.descent import fit_network
from scmodules.fitting.recordings import Recording
from scmodules.fitting.window_examples import Windows, windows_of
from scmodules.hosts.files.batch.workers import local_workers, results_of
from scmodules.methods.trees.model import FORESTS, Model

PARAMETERS = p_examples.PARAMETERS | polar_examples.PARAMETERS
MOST_COPIES = 40
MOST_CLIPS = 25_000
"""With their varied copies. It keeps a fit to minutes."""
LEAST_EXAMPLES = 500
"""With fewer, a forest stays as it was."""


class TrainingSet(NamedTuple):
    """The examples of each forest, and the net's."""

    rows: Mapping[str, Examples]
    windows: Windows


def training_sets_of(
    groups: Sequence[Sequence[Recording]], most_copies: int = MOST_COPIES, jobs: int = 0
) -> list[TrainingSet]:
    """For each group. No group lends noise or events to another."""
    clips = [[clip for recording in group for clip in clips_of(recording)] for group in groups]
    counts = Counter(clip.sensor.station_key for own in clips for clip in own)
    # A station with many records says little that its first few did not.
    weights = {clip.sensor.station_key: clip.weight for own in clips for clip in own}
    copies = {station: most_copies * weights[station] ** 2 / math.sqrt(count) for station, count in counts.items()}
    share = min(MOST_CLIPS / sum(counts[station] * (each + 1) for station, each in copies.items()), 1.0)
    tasks = [
        (number, _training_set, (number, own, [int(share * copies[clip.sensor.station_key] + 0.5) for clip in own]))
        for number, own in enumerate(clips)
    ]
    with local_workers(jobs) as workers:
        done = dict(results_of(workers, sorted(tasks, key=lambda task: -sum(task[2][2]))))
    return [done[number] for number in range(len(groups))]


def _training_set(seed: int, clips: Sequence[Clip], copies: Sequence[int]) -> TrainingSet:
    parts, windows = defaultdict(list), []
    for number, clip in enumerate(clips):
        rng = np.random.default_rng((seed, number))
        for copy in range(copies[number] + 1):
            varied = vary(clip, clips, rng) if copy else clip
            windows.append(windows_of(varied))
            for name, rows in (p_examples.examples_of(varied) | polar_examples.examples_of(varied)).items():
                examples = Examples.from_rows(rows, len(FORESTS[name][0]))
                parts[name].append(replace(examples, weights=examples.weights * clip.weight))
    return TrainingSet({name: Examples.joined(part) for name, part in parts.items()}, Windows.joined(windows))


def fit_model(groups: Sequence[TrainingSet], shipped: Model, afresh: bool) -> Model:
    windows, network = Windows.joined([group.windows for group in groups]), shipped.network
    if len(windows.answers) >= LEAST_EXAMPLES:
        network = fit_network(windows, None if afresh else network)
    return replace(fit_forests([group.rows for group in groups], shipped, afresh), network=network)


def fit_forests(
    groups: Sequence[Mapping[str, Examples]], shipped: Model, afresh: bool, names: Sequence[str] = tuple(FORESTS)
) -> Model:
    """Fit those forests anew, or add a few small trees to the shipped ones."""
    model = dict(shipped.forests)
    for name in names:
        parts, boosting = [group[name] for group in groups if name in group], PARAMETERS[name]
        if sum(len(part.answers) for part in parts) >= LEAST_EXAMPLES:
            if not afresh:
                boosting = replace(
                    boosting, rounds=boosting.rounds // 4, leaves=min(boosting.leaves, 8), learning_rate=0.06
                )
            model[name] = fit_forest(
                *FORESTS[name], boosting, Examples.joined(parts), None if afresh else shipped[name]
            )
    return replace(shipped, forests=model)
