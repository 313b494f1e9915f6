"""From labelled recordings to a fitted model, keeping apart the groups that are to be held out."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scmodules.fitting import p_examples, polar_examples
from scmodules.fitting.augment import vary
from scmodules.fitting.boosting import Examples, fit_forest
from scmodules.fitting.calibration import Trial, calibrated, trial_of
from scmodules.fitting.clips import Clip, clips_of
from scmodules.fitting.descent import fit_network
from scmodules.fitting.progress import Progress
from scmodules.fitting.recordings import Recording
from scmodules.fitting.window_examples import Windows, windows_of
from scmodules.hosts.files.batch.workers import local_workers, results_of
from scmodules.methods.trees.model import FORESTS, Model

PARAMETERS = p_examples.PARAMETERS | polar_examples.PARAMETERS
MOST_COPIES = 40
MOST_CLIPS = 32_000
"""The most clips, counting their varied copies. It keeps a fit to minutes."""
PARTS = 4
"""Each group is measured in so many tasks, so that the cores stay busy and the progress shows."""
LEAST_EXAMPLES = 500
"""With fewer, a forest stays as it was."""


class TrainingSet(NamedTuple):
    """The examples of each forest, the net's, and the clips of which they were made."""

    rows: Mapping[str, Examples]
    windows: Windows
    clips: Sequence[Clip]


def training_sets_of(
    groups: Sequence[Sequence[Recording]], most_copies: int = MOST_COPIES, jobs: int = 0
) -> list[TrainingSet]:
    """Make the examples of each group. No group lends noise or events to another."""
    clips = [[clip for recording in group for clip in clips_of(recording)] for group in groups]
    counts = Counter(clip.sensor.station_key for own in clips for clip in own)
    # A station with many records says little that its first few did not.
    weights = {clip.sensor.station_key: clip.weight for own in clips for clip in own}
    copies = {station: most_copies * weights[station] ** 2 / math.sqrt(count) for station, count in counts.items()}
    share = min(MOST_CLIPS / sum(counts[station] * (each + 1) for station, each in copies.items()), 1.0)
    tasks = [
        ((number, first), _training_set, (number, own, _copies_of(own, copies, share), first))
        for number, own in enumerate(clips)
        for first in range(min(PARTS, len(own)))
    ]
    progress = Progress("measuring the records and varied copies of them", len(tasks))
    done = {}
    with local_workers(jobs) as workers:
        for key, result in results_of(workers, tasks):
            done[key] = result
            progress.advance()
    return [_joined([done[key] for key in sorted(done) if key[0] == number], own) for number, own in enumerate(clips)]


def _copies_of(clips: Sequence[Clip], by_station: Mapping[tuple[str, str], float], share: float) -> list[int]:
    return [int(share * by_station[clip.sensor.station_key] + 0.5) for clip in clips]


def _joined(parts: Sequence[TrainingSet], clips: Sequence[Clip]) -> TrainingSet:
    rows = {name: [part.rows[name] for part in parts if name in part.rows] for name in FORESTS}
    joined = {name: Examples.joined(own) for name, own in rows.items() if own}
    return TrainingSet(joined, Windows.joined([part.windows for part in parts]), clips)


def _training_set(seed: int, clips: Sequence[Clip], copies: Sequence[int], first: int) -> TrainingSet:
    """Measure one of the `PARTS` of a group's clips."""
    parts = defaultdict(list)
    windows = []
    for number in range(first, len(clips), PARTS):
        clip = clips[number]
        rng = np.random.default_rng((seed, number))
        for copy in range(copies[number] + 1):
            varied = vary(clip, clips, rng) if copy else clip
            windows.append(windows_of(varied))
            for name, rows in (p_examples.examples_of(varied) | polar_examples.examples_of(varied)).items():
                examples = Examples.from_rows(rows, len(FORESTS[name][0]))
                parts[name].append(replace(examples, weights=examples.weights * clip.weight))
    return TrainingSet({name: Examples.joined(part) for name, part in parts.items()}, Windows.joined(windows), ())


class Fit(NamedTuple):
    """A model of all the groups, and one without each of those that were held out."""

    whole: Model
    held_out: list[Model]


def fit_models(groups: Sequence[TrainingSet], held_out: int, shipped: Model, afresh: bool, jobs: int = 0) -> Fit:
    """Hold out each of the first so many groups in turn.

    Each held-out model is tried on its group. A model's odds are then fitted to the trials of the groups that it has
    seen, so they rest on opinions of unseen records, and never on the group on which it is scored.
    """
    tasks = (
        (number, _fit_without, (groups, number, number < held_out, shipped, afresh))
        for number in (*range(held_out), len(groups))
    )
    progress = Progress("fitting models", held_out + 1)
    done = {}
    with local_workers(jobs) as workers:
        for number, result in results_of(workers, tasks):
            done[number] = result
            progress.advance()
    trials = {number: trial for number, (_, trial) in done.items() if trial}
    *parts, whole = (
        calibrated(done[number][0], [trials[other] for other in sorted(trials) if other != number], afresh)
        for number in sorted(done)
    )
    return Fit(whole, parts)


def _fit_without(
    groups: Sequence[TrainingSet], number: int, tried: bool, shipped: Model, afresh: bool
) -> tuple[Model, Trial | None]:
    kept = [group for other, group in enumerate(groups) if other != number]
    model = fit_forests([group.rows for group in kept], shipped, afresh)
    windows = Windows.joined([group.windows for group in kept])
    if len(windows.answers) >= LEAST_EXAMPLES:
        model = replace(model, network=fit_network(windows, None if afresh else shipped.network))
    model = replace(model, knows_first_looks=True, knows_distortions=True)
    return model, trial_of(model, groups[number].clips) if tried else None


def fit_forests(
    groups: Sequence[Mapping[str, Examples]], shipped: Model, afresh: bool, names: Sequence[str] = tuple(FORESTS)
) -> Model:
    """Fit those forests anew, or add a few small trees to the shipped ones."""
    model = dict(shipped.forests)
    for name in names:
        parts = [group[name] for group in groups if name in group]
        boosting = PARAMETERS[name]
        if sum(len(part.answers) for part in parts) >= LEAST_EXAMPLES:
            boosting = boosting if afresh else boosting.for_adapting()
            model[name] = fit_forest(
                *FORESTS[name], boosting, Examples.joined(parts), None if afresh else shipped[name]
            )
    return replace(shipped, forests=model)
