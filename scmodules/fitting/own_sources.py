"""Teach the source classifier a network's own events, and score it on later ones than it learnt from."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scmodules.fitting.progress import Progress
from scmodules.fitting.source_examples import SourceRecord
from scmodules.fitting.source_model import SourceExample, examples_of, fit_sources
from scmodules.formats.catalogues.typed_events import TypedEvent
from scmodules.formats.waveforms.archive import Records
from scmodules.methods.fingerprints import encoding
from scmodules.methods.location.earth.geodesy import great_circle
from scmodules.methods.location.earth.iasp91 import first_arrival_s
from scmodules.methods.sources import classifier, features
from scmodules.methods.sources.bands import AFTER_S, BEFORE_S
from scmodules.methods.sources.classifier import EARTHQUAKE, EXPLOSION, SourceModel
from scmodules.methods.sources.features import Description
from scmodules.methods.sources.known_blasts import KnownBlast, KnownBlasts
from scmodules.model import Pick, Sensor
from scmodules.modules import SCPHASEPICK
from scmodules.processors.arrival_window import half_width_s
from scmodules.processors.base import Assignment, Setup
from scmodules.review.excerpts import LONGEST_RECORD_NS, excerpt
from scmodules.settings.configuration import Value
from scmodules.settings.impulse import ImpulseModule
from scmodules.streams.onset_window import onset_window
from scmodules.times import format_time, to_ns

log = logging.getLogger(__name__)

LEAST_EVENTS = 5
"""Nothing is fitted unless two kinds have this many events each."""
MOST_EVENTS = 400
"""Of each kind, the latest so many are taken."""
MOST_STATIONS = 8
FARTHEST_KM = 200.0
LATEST_P_S = 30.0
"""After the origin time, where the distance is not known."""
ORIGIN_ERROR_S = 2.0
COPIES = 3
SCORED_SHARE = 0.3
LEAST_LIKENESS = 0.9
"""Records of one quarry are at least this alike. The limit is raised until 19 in 20 earthquakes stay under it."""


class RecordedEvent(NamedTuple):
    """A typed event, with the record at each station where we pick its P."""

    event: TypedEvent
    described: dict[str, Description]
    examples: list[SourceExample]


def teachable(events: Sequence[TypedEvent]) -> list[TypedEvent]:
    """Return the events of the kinds that we know, in time order; or none, if they are too few to learn from."""
    if not any(each.kind == EARTHQUAKE for each in events) and any(each.kind for each in events):
        log.info("no event has the type earthquake, so those with no type are taken for earthquakes")
        events = [each if each.type else each._replace(type=EARTHQUAKE) for each in events]
    by_kind = [sorted(each for each in set(events) if each.kind == kind)[-MOST_EVENTS:] for kind in classifier.KINDS]
    if sum(len(own) >= LEAST_EVENTS for own in by_kind) < 2:
        return []
    return sorted((each for own in by_kind for each in own), key=lambda each: each.time_ns)


def recorded(events: Sequence[TypedEvent], records: Records, sensors: Sequence[Sensor]) -> list[RecordedEvent]:
    parts = np.array_split(np.arange(len(events)), min(5, len(events)))
    progress = Progress("describing the typed events", len(parts))
    found = []
    for part in parts:
        for event in (events[number] for number in part):
            own = _records_of(event, records, sensors)
            described = {each.station: features.describe(each.motion, each.rate_hz) for each in own}
            found += [RecordedEvent(event, described, examples_of(own, COPIES))] if own else []
        progress.advance()
    return found


def _records_of(event: TypedEvent, records: Records, sensors: Sequence[Sensor]) -> list[SourceRecord]:
    """Return those of the stations that the P reaches first."""
    found: dict[str, SourceRecord] = {}
    spans = [(span, sensor) for sensor in sensors if (span := _p_span(event, sensor))]
    for span, sensor in sorted(spans, key=lambda each: each[0].start):
        station = ".".join(sensor.id.station_key)
        if station in found or len(found) == MOST_STATIONS or not (pick := _first_p(records, sensor, span)):
            continue
        block = excerpt(records, sensor, pick.time_ns, BEFORE_S, AFTER_S)
        motion = onset_window(block, pick.time_ns)
        if block and not isinstance(motion, str):
            found[station] = SourceRecord(motion, block.rate_hz, event.kind, str(event), station, pick.time_ns)
    return list(found.values())


def _p_span(event: TypedEvent, sensor: Sensor) -> range:
    site = sensor.site_at(event.time_ns)
    if site is None or event.latitude is None or event.longitude is None:
        return range(event.time_ns, event.time_ns + to_ns(LATEST_P_S))
    distance_km, _ = great_circle(event.latitude, event.longitude, site.latitude, site.longitude)
    if distance_km > FARTHEST_KM:
        return range(0)
    travel_s = first_arrival_s("P", distance_km, 5.0)
    reach_s = half_width_s(ORIGIN_ERROR_S, travel_s)
    return range(event.time_ns + to_ns(travel_s - reach_s), event.time_ns + to_ns(travel_s + 2 * reach_s))


def _first_p(records: Records, sensor: Sensor, span: range) -> Pick | None:
    read = records.read(sensor.id, span.start - LONGEST_RECORD_NS, span.stop + to_ns(AFTER_S))
    if not read:
        return None
    configuration = SCPHASEPICK.configure({"amplitudes": Value("", "train")})
    picker = SCPHASEPICK.processor(Setup("", configuration.module, [Assignment(sensor, configuration.defaults)]))
    picks = (each for each in picker.add_records(sensor.id, read) + picker.flush() if isinstance(each, Pick))
    return min((e for e in picks if e.phase == "P" and e.time_ns in span), key=lambda e: e.time_ns, default=None)


def fitted(events: Sequence[RecordedEvent], shipped: SourceModel) -> SourceModel:
    model = fit_sources([[example for each in events for example in each.examples]], shipped)
    return replace(model, known=_known_blasts(events))


def _blast_of(recorded_event: RecordedEvent) -> KnownBlast:
    event, described, _ = recorded_event
    taken = {station: encoding.encode(own.fingerprint) for station, own in described.items() if own.fingerprint}
    return KnownBlast(event.time_ns, event.latitude, event.longitude, taken)


def _known_blasts(events: Sequence[RecordedEvent]) -> KnownBlasts:
    """Count the odds by comparing each half of the events with the blasts of the other half."""
    likeness: dict[bool, list[float]] = {True: [], False: []}
    near: dict[bool, list[bool]] = {True: [], False: []}
    blasts = [each for each in events if each.event.kind == EXPLOSION]
    others = [each for each in events if each.event.kind != EXPLOSION]
    for half in (0, 1):
        known = KnownBlasts(tuple(map(_blast_of, blasts[1 - half :: 2])))
        for event, described, _ in (*blasts[half::2], *others[half::2]):
            is_blast = event.kind == EXPLOSION
            likeness[is_blast] += [known.likeness(station, own.fingerprint) for station, own in described.items()]
            if event.latitude is not None and event.longitude is not None:
                near[is_blast].append(known.is_near(event.latitude, event.longitude))
    least = max(float(np.percentile(likeness[False] or [1.0], 95)), LEAST_LIKENESS)
    repeats = {is_blast: _share([each > least for each in own]) for is_blast, own in likeness.items()}
    at_quarry = {is_blast: _share(own) for is_blast, own in near.items()}
    near_odds = at_quarry[True] / at_quarry[False]
    elsewhere_odds = (1 - at_quarry[True]) / (1 - at_quarry[False])
    return KnownBlasts(
        tuple(map(_blast_of, blasts)),
        least_likeness=round(least, 3),
        repeat_odds=round(max(repeats[True] / repeats[False], 1.0), 2),
        near_odds=round(max(near_odds, 1.0), 2),
        elsewhere_odds=round(min(max(elsewhere_odds, 0.1), 1.0), 2),
    )


def _share(outcomes: Sequence[bool]) -> float:
    """Return Laplace's estimate, which is never 0 or 1."""
    return (sum(outcomes) + 1) / (len(outcomes) + 2)


def answer(model: SourceModel, recorded_event: RecordedEvent) -> str:
    """Return the kind that the model gives an event, with no help from its depth; or nothing."""
    event, described, _ = recorded_event
    opinions = (model.opinion(own, station).probabilities for station, own in described.items())
    stations = [each.tolist() for each in opinions if each is not None]
    if not stations:
        return ""
    odds = model.known.hour_odds(event.time_ns)
    if event.latitude is not None and event.longitude is not None:
        odds *= model.known.place_odds(event.latitude, event.longitude, 0.0)
    probabilities = classifier.with_blast_odds(classifier.pooled(stations), odds)
    kind, _ = classifier.verdict(probabilities, ImpulseModule().type_probability) or ("", 0.0)
    return kind


def report(events: Sequence[RecordedEvent], shipped: SourceModel) -> tuple[list[str], bool]:
    """Return the lines of a table, and whether the fitted model does better than the shipped one."""
    count = math.ceil(SCORED_SHARE * len(events))
    earlier, later = events[:-count], events[-count:]
    if len({each.event.kind for each in earlier}) < 2:
        return ["Event types: the earlier events are all of one kind, so the later ones cannot test the fit."], False
    lines = [
        f"Event types, on the {count} events from {format_time(later[0].event.time_ns)[:10]} on, after learning from "
        f"the {len(earlier)} before:",
        f"{'':28}{'yours':22}shipped",
        f"{'':28}{'right wrong unsure':22}right wrong unsure",
    ]
    answers = [[answer(model, each) for each in later] for model in (fitted(earlier, shipped), shipped)]
    merits = [0, 0]
    for kind in classifier.KINDS:
        cells = []
        for side, own in enumerate(answers):
            given = [said for said, each in zip(own, later) if each.event.kind == kind]
            right = given.count(kind)
            unsure = given.count("")
            wrong = len(given) - right - unsure
            merits[side] += right - 3 * wrong  # a confident wrong answer is worse than none
            cells.append(f"{right:5} {wrong:5} {unsure:6}    ")
        if given:
            lines.append(f"{f'{kind}, {len(given)}':28}{''.join(cells)}".rstrip())
    return lines, merits[0] > merits[1]
