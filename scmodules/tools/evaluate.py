"""`scmodules evaluate`: any picker's picks and events against a reviewed catalogue."""

import argparse
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import astuple, fields, replace

import numpy as np

from scmodules.errors import InputError
from scmodules.formats.catalogues.catalog import Catalog, read_catalog
from scmodules.formats.catalogues.tables import to_csv
from scmodules.formats.files import make_folder, write_atomically
from scmodules.model import Sensor
from scmodules.review.evaluation import scores
from scmodules.review.evaluation.events import EventScore, score_events, uncatalogued_picks
from scmodules.review.evaluation.matching import Pair, Score, match
from scmodules.review.evaluation.scores import ScoreRow, ThresholdSweep
from scmodules.wording import plural

KEYS = {"P": "scphasepick's minScore", "S": "scpolar's s.minScore"}


def main(options: argparse.Namespace) -> None:
    made = read_catalog(options.picks, reviewed=False)
    reviewed = read_catalog(options.catalog, reviewed=True).at_stations_of(pick.stream for pick in made.picks)
    labels = reviewed.picks
    picks = scores.scored_picks(labels, made.picks, options.near)
    if not picks:
        raise InputError(f"{options.picks}: no pick is at a station, and within the time, of {options.catalog}")
    picked = {pick.stream.station_key for pick in made.picks}
    unheard = {label.stream.station_key for label in labels} - picked
    labels = [label for label in labels if label.stream.station_key in picked]
    apart = uncatalogued_picks(made, match(reviewed.picks, made.picks)) & {pick.id for pick in picks}
    picks = [pick for pick in picks if pick.id not in apart]
    pairs = match(labels, picks)
    rows = list(scores.rows_of(pairs, _measured_snr(options.data) if options.data else _stated_snr(made)))
    if not options.data:  # a missed onset has no SNR
        rows = [row._replace(score=_without_recall(row.score)) if row.by == "SNR" else row for row in rows]
    _print_table(rows)
    if apart:
        print(f"Counted apart, as of well-located events that the catalogue lacks: {plural(len(apart), 'pick')}")
    if reviewed.origins and made.origins:
        print(*_event_lines(score_events(reviewed, made, pairs)), sep="\n")
    if unheard:
        print(f"Left out, since it has no pick there at all: {', '.join(sorted(map('.'.join, unheard)))}")
    if not options.data:
        print("Recall by SNR needs the records: give --data.")
    sweeps = {}
    for phase in "PS":
        own = ([each for each in side if each.wave == phase] for side in (labels, picks))
        found = scores.sweep(next(own), next(own), made.snrs)
        if found:
            sweeps[phase] = found
            print(_advice(phase, found))
    if options.out:
        from scmodules.review.figures import charts

        make_folder(options.out)
        header = " ".join(("phase by group", *(field.name for field in fields(Score))))
        cells = ((*row[:3], *(None if x != x else round(x, 4) for x in astuple(row.score))) for row in rows)
        write_atomically(options.out / "scores.csv", to_csv(header, cells))
        charts.save(charts.evaluation_figure(pairs, rows, sweeps), options.out / "scores.png")
        print(f"Wrote scores.csv and scores.png in {options.out}.")


def _event_lines(score: EventScore) -> Iterator[str]:
    yield f"Events: {score.found} found, {score.missed} missed and {score.extra} extra."
    if score.epicentres_km:
        median_km, most_km = np.percentile(score.epicentres_km, (50, 90))
        yield f"Epicentres: off by a median {median_km:.2f} km; 90% are within {most_km:.2f} km."
    for title, errors, unit in (("Depths", score.depths_km, " km"), ("Magnitudes", score.magnitudes, "")):
        if errors:
            yield (
                f"{title}, less the catalogue's: a median {np.median(errors):+.2f}{unit}, with a standard deviation of "
                f"{np.std(errors):.2f}{unit}, over {plural(len(errors), 'event')}."
            )


def _without_recall(score: Score) -> Score:
    return replace(score, recall=math.nan, f1=math.nan, f1_tight=math.nan)


def _stated_snr(made: Catalog) -> Callable[[Pair], float | None]:
    return lambda pair: made.snrs.get(pair.pick.id) if pair.pick else None


def _measured_snr(data: Sequence[str]) -> Callable[[Pair], float | None]:
    from scmodules.formats.waveforms.sds import open_records
    from scmodules.modules import SCPHASEPICK
    from scmodules.review.excerpts import snr_at

    records = open_records(data)
    usable = [sensor for sensor in records.sensors if SCPHASEPICK.takes_rate(records.rate_hz(sensor))]
    sensors = {sensor: Sensor(sensor, records.channels(sensor)) for sensor in usable}
    at_station = {sensor.station_key: sensors[sensor] for sensor in usable if not sensor.is_pressure}

    def measure(pair: Pair) -> float | None:
        stream = (pair.pick or pair.either).stream
        sensor = sensors.get(stream.sensor) or at_station.get(stream.station_key)
        return snr_at(records, sensor, pair.either) if sensor else None

    return measure


def _print_table(rows: Sequence[ScoreRow]) -> None:
    titles = "reviewed", "picks", "precision", "recall", "F1 0.5s", "F1 0.1s", "bias s", "miss s", "2 sigma"
    print(f"{'':18}" + "".join(f"{title:>10}" for title in titles))
    for phase, by, group, score in rows:
        counts, ratios = astuple(score)[:2], astuple(score)[2:]
        cells = [*map(str, counts), *("-" if math.isnan(ratio) else f"{ratio:.3f}" for ratio in ratios)]
        print(f"{phase} {'SNR ' * (by == 'SNR') + group:16}" + "".join(f"{cell:>10}" for cell in cells))


def _advice(phase: str, found: ThresholdSweep) -> str:
    threshold = found.thresholds[found.best]
    now = found.scores[0]
    best = found.scores[found.best]
    if not best.f1 > now.f1 + 0.005:
        return f"{phase}: no higher threshold would help. To see whether a lower one would, pick again with it."
    key = f" ({KEYS[phase]})" if found.measure == "score" else ""
    return (
        f"{phase}: suggested threshold {found.measure} {threshold:g}{key}: F1 {now.f1:.3f} becomes {best.f1:.3f}, "
        f"with precision {best.precision:.3f} and recall {best.recall:.3f}."
    )
