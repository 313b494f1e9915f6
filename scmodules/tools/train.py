"""`scmodules train`: fit the picker to a network's reviewed catalogue, and say whether that helped."""

import argparse
import logging
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from scmodules.errors import InputError, ScmodulesError
from scmodules.fitting.corpus import MOST_COPIES, fit_model, training_sets_of
from scmodules.fitting.recordings import FOLDS, Recording, fold_of, gather, gather_model_labelled
from scmodules.fitting.trial import try_model
from scmodules.formats.catalogues.catalog import read_catalog
from scmodules.formats.files import make_folder
from scmodules.formats.metadata.epochs import for_streams
from scmodules.formats.metadata.inventory import read_inventory
from scmodules.formats.stored.models import shipped_model, write_model
from scmodules.formats.waveforms.sds import open_records
from scmodules.hosts import selection
from scmodules.modules import SCPHASEPICK
from scmodules.review.evaluation.matching import Pair, Score
from scmodules.scales import NORMAL

log = logging.getLogger(__name__)

LEAST_LABELS = 50
"""P picks with records, below which nothing is fitted."""
FEW_LABELS = 300
ADAPTING_COPIES = 12


def main(options: argparse.Namespace) -> None:
    try:
        import lightgbm  # noqa: F401
    except (ImportError, OSError) as error:
        raise ScmodulesError(f'training needs LightGBM ({error}); install the extra, as in ".[fit]"') from None
    make_folder(options.out.parent)
    if options.out.is_dir() or not os.access(options.out.parent, os.W_OK):
        raise InputError(f"{options.out}: cannot be written as a file")
    recordings = labelled(options.catalog, options.data, options.inventory, options.model_picks)
    count = sum(label.phase == "P" for each in recordings if each.is_reviewed for label in each.labels)
    if count < LEAST_LABELS:
        raise InputError(
            f"too few data: {count} of the catalogue's P picks have records, and {LEAST_LABELS} are the least to learn "
            "from. Keep the shipped model, and let `scmodules evaluate` suggest a threshold"
        )
    folds, held_out = folds_of(recordings)
    log.info("measuring the records around %d P picks, and varied copies of them", count)
    training_sets = training_sets_of(folds, MOST_COPIES if options.afresh else ADAPTING_COPIES, options.jobs)
    shipped, theirs, ours = shipped_model(), [], []
    for number, fold in enumerate(folds):
        log.info("fitting without, and scoring on, part %d of %d", number + 1, len(folds))
        model = fit_model(training_sets[:number] + training_sets[number + 1 :], shipped, options.afresh)
        theirs += [try_model(model, [recording]) for recording in fold if recording.is_reviewed]
        ours += [try_model(shipped, [recording]) for recording in fold if recording.is_reviewed]
        if options.keep_folds:
            write_model(options.keep_folds / f"fold-{number}.json", model, options.credit)
    write_model(options.out, fit_model(training_sets, shipped, options.afresh), options.credit)
    print(*verdict(theirs, ours, held_out, count, options.out), sep="\n")


def labelled(
    catalogs: Sequence[str], data: Sequence[str], inventory_file: str | None, model_picks: Sequence[str] = ()
) -> list[Recording]:
    known = [read_catalog(source, reviewed=True) for source in catalogs]
    inventory, records = read_inventory(inventory_file) if inventory_file else None, open_records(data)
    inventory = for_streams(inventory, records.sensors, records.inventory)
    known = [catalog.at_stations_of(records.sensors) for catalog in known]
    jobs = selection.from_data(SCPHASEPICK, records, SCPHASEPICK.configure({}), inventory, quiet=True)
    sensors = [job.sensor for job in jobs if NORMAL.suits(records.rate_hz(job.sensor.id))]
    found = gather(known, records, sensors)
    for source in model_picks:
        catalog = read_catalog(source, reviewed=False).at_stations_of(records.sensors)
        found += gather_model_labelled(catalog, records, sensors, found)
    return found


def folds_of(recordings: Sequence[Recording]) -> tuple[list[list[Recording]], str]:
    """By station, or by time where the stations are too few. Also which of the two."""
    folds = [[each for each in recordings if fold_of(each.sensor.id) == fold] for fold in range(FOLDS)]
    if sum(map(bool, folds)) >= 3:
        return list(filter(None, folds)), "stations"
    ordered = sorted(recordings, key=lambda each: each.records[0].start_ns)
    if len(ordered) < 2:
        raise InputError("too few data: they are one stretch at one station, so nothing can be held out")
    parts = np.array_split(np.arange(len(ordered)), min(FOLDS, len(ordered)))
    return [[ordered[i] for i in part] for part in parts], "times"


def verdict(theirs: list[list[Pair]], ours: list[list[Pair]], held_out: str, count: int, out: Path) -> list[str]:
    """Both lists have the pairs of each recording."""
    lines = [f"F1 within 0.5 s / 0.1 s, on {held_out} that your model had not seen:", f"{'':16}{'yours':16}shipped"]
    for phase in "PS":
        scores = [
            Score.of([pair for own in side for pair in own if pair.either.wave == phase]) for side in (theirs, ours)
        ]
        if scores[0].labels:
            cells = "".join(f"{score.f1:.3f} / {score.f1_tight:.3f}   " for score in scores)
            lines.append(f"{phase}, {scores[0].labels:<6} picks {cells}".rstrip())
    if count < FEW_LABELS:
        lines.append(f"The data are few: these figures are rough until there are about {FEW_LABELS} P picks.")
    if _surely_better(theirs, ours):
        return [*lines, f"Yours is better. To use it, set model = {out.absolute()} for scphasepick and scpolar."]
    return [*lines, f"Yours is no better than the shipped model, beyond chance. It is in {out}; keep the shipped one."]


def _surely_better(theirs: list[list[Pair]], ours: list[list[Pair]]) -> bool:
    """In 19 of 20 resamplings of the recordings, by the mean of the two F1 scores."""
    scores = [[Score.of(own) for own in side] for side in (theirs, ours)]
    sizes = np.array([[score.labels + score.picks for score in side] for side in scores])
    hits = np.nan_to_num([[score.f1 + score.f1_tight for score in side] for side in scores]) * sizes
    draws = np.random.default_rng(0).multinomial(len(ours), np.full(len(ours), 1 / len(ours)), 1000)
    mine, shipped = (hits @ draws.T) / np.maximum(sizes @ draws.T, 1)
    return bool((mine > shipped).mean() >= 0.95)
