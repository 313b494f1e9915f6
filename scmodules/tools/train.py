"""`scmodules train`: fit the picker and the event types to a reviewed catalogue, and say whether that helped."""

import argparse
import logging
import os
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scmodules.errors import InputError, ScmodulesError
from scmodules.fitting import own_sources
from scmodules.fitting.corpus import MOST_COPIES, fit_models, training_sets_of
from scmodules.fitting.progress import Progress
from scmodules.fitting.recordings import FOLDS, Recording, fold_of, gather, gather_model_labelled
from scmodules.fitting.trial import Tried, try_model, with_models_s
from scmodules.fitting.verdict import verdict
from scmodules.formats.catalogues.catalog import read_catalog
from scmodules.formats.catalogues.typed_events import TypedEvent, read_typed_events
from scmodules.formats.files import make_folder
from scmodules.formats.metadata.epochs import for_streams
from scmodules.formats.metadata.inventory import read_inventory
from scmodules.formats.stored.models import shipped_model, write_model
from scmodules.formats.waveforms.archive import Records
from scmodules.formats.waveforms.sds import open_records
from scmodules.hosts import selection
from scmodules.methods.trees.model import Model
from scmodules.model import Sensor
from scmodules.modules import SCPHASEPICK
from scmodules.scales import NORMAL
from scmodules.wording import plural

log = logging.getLogger(__name__)

LEAST_LABELS = 50
"""P picks with records, below which nothing is fitted."""
ADAPTING_COPIES = 12


def main(options: argparse.Namespace) -> None:
    try:
        import lightgbm  # noqa: F401
    except (ImportError, OSError) as error:
        raise ScmodulesError(f'training needs LightGBM ({error}); install the extra, as in ".[fit]"') from None
    make_folder(options.out.parent)
    if options.out.is_dir() or not os.access(options.out.parent, os.W_OK):
        raise InputError(f"{options.out}: cannot be written as a file")
    typed = {source: read_typed_events(source) for source in options.catalog}
    events = own_sources.teachable([event for own in typed.values() for event in own.events])
    with_picks = [source for source, own in typed.items() if own.has_picks]
    recordings = labelled(with_picks, options.data, options.inventory, options.model_picks) if with_picks else []
    count = sum(label.phase == "P" for each in recordings if each.is_reviewed for label in each.labels)
    if count < LEAST_LABELS and not events:
        raise InputError(
            f"too few data: {count} of the catalogue's P picks have records, and {LEAST_LABELS} are the least to learn "
            f"from; or {own_sources.LEAST_EVENTS} events of each of two types. Keep the shipped model, and let "
            "`scmodules evaluate` suggest a threshold"
        )
    model = shipped_model()
    lines = [f"The picker is the shipped one, since only {count} P picks have records."]
    if count >= LEAST_LABELS:
        model, lines = _fit_picker(options, recordings, count)
    if events:
        model, more = _fit_sources(options, events, model)
        lines += more
    write_model(options.out, model, options.credit)
    print(*lines, sep="\n")


def _fit_sources(options: argparse.Namespace, events: Sequence[TypedEvent], model: Model) -> tuple[Model, list[str]]:
    shipped = shipped_model().sources
    assert shipped
    recorded = own_sources.recorded(events, *_records_and_sensors(options.data, options.inventory))
    if not own_sources.teachable([each.event for each in recorded]):
        return model, [
            f"Event types are the shipped model's: only {len(recorded)} typed events have a P in the records."
        ]
    lines, is_better = own_sources.report(recorded, shipped)
    sources = own_sources.fitted(recorded, shipped)
    kept = plural(len(sources.known.blasts), "known blast")
    if is_better:
        lines.append(
            f"Yours is better, and keeps {kept}. To use it, set model = {options.out.absolute()} for scimpulse."
        )
    else:
        lines.append(f"Yours keeps {kept}, but is not shown to be better. Leave scimpulse with the shipped model.")
    return replace(model, sources=sources), lines


def _fit_picker(options: argparse.Namespace, recordings: Sequence[Recording], count: int) -> tuple[Model, list[str]]:
    folds, held_out = folds_of(recordings)
    log.info("learning from %d P picks", count)
    shipped = shipped_model()
    ours = _tried("running the shipped model", [shipped] * len(folds), folds)
    completed = [
        [with_models_s(each, tried.s_picks) for each, tried in zip(fold, own)] for fold, own in zip(folds, ours)
    ]
    training_sets = training_sets_of(completed, MOST_COPIES if options.afresh else ADAPTING_COPIES, options.jobs)
    fitted = fit_models(training_sets, len(folds), shipped, options.afresh, options.jobs)
    for number, model in enumerate(fitted.held_out if options.keep_folds else ()):
        write_model(options.keep_folds / f"fold-{number}.json", model, options.credit)
    theirs = _tried("scoring on what was held out", fitted.held_out, folds)
    return fitted.whole, verdict(_reviewed(theirs, folds), _reviewed(ours, folds), held_out, options.out)


def _tried(title: str, models: Sequence[Model], folds: Sequence[Sequence[Recording]]) -> list[list[Tried]]:
    progress = Progress(title, len(folds))
    tried = []
    for model, fold in zip(models, folds):
        tried.append([try_model(model, recording) for recording in fold])
        progress.advance()
    return tried


def _reviewed(tried: Sequence[Sequence[Tried]], folds: Sequence[Sequence[Recording]]) -> list[Tried]:
    return [each for own, fold in zip(tried, folds) for each, recording in zip(own, fold) if recording.is_reviewed]


def _records_and_sensors(data: Sequence[str], inventory_file: str | None) -> tuple[Records, list[Sensor]]:
    inventory = read_inventory(inventory_file) if inventory_file else None
    records = open_records(data)
    inventory = for_streams(inventory, records.sensors, records.inventory)
    jobs = selection.from_data(SCPHASEPICK, records, SCPHASEPICK.configure({}), inventory, quiet=True)
    return records, [job.sensor for job in jobs if NORMAL.suits(records.rate_hz(job.sensor.id))]


def labelled(
    catalogs: Sequence[str], data: Sequence[str], inventory_file: str | None, model_picks: Sequence[str] = ()
) -> list[Recording]:
    known = [read_catalog(source, reviewed=True) for source in catalogs]
    records, sensors = _records_and_sensors(data, inventory_file)
    known = [catalog.at_stations_of(records.sensors) for catalog in known]
    found = gather(known, records, sensors)
    for source in model_picks:
        catalog = read_catalog(source, reviewed=False).at_stations_of(records.sensors)
        found += gather_model_labelled(catalog, records, sensors, found)
    return found


def folds_of(recordings: Sequence[Recording]) -> tuple[list[list[Recording]], str]:
    """Split the recordings by station, or by time where the stations are too few.

    Also return which of the two it is.
    """
    folds = [[each for each in recordings if fold_of(each.sensor.id) == fold] for fold in range(FOLDS)]
    if sum(map(bool, folds)) >= 3:
        return list(filter(None, folds)), "stations"
    ordered = sorted(recordings, key=lambda each: each.records[0].start_ns)
    if len(ordered) < 2:
        raise InputError("too few data: they are one stretch at one station, so nothing can be held out")
    parts = np.array_split(np.arange(len(ordered)), min(FOLDS, len(ordered)))
    return [[ordered[i] for i in part] for part in parts], "times"
