"""Score picks and origins against a labelled set. docs/accuracy.md defines each figure and the sets' layout."""

import statistics
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from benchmarks.datasets import Label, catalogue, labels_of, phasenet_picks
from scmodules.methods.location.earth.geodesy import great_circle, wrapped
from scmodules.model import Origin, Pick, Product, current_picks
from scmodules.review.evaluation.matching import LOOSE_S, Pair, Score, closest_pairs, match
from scmodules.times import to_ns

HIT_S = LOOSE_S + 1e-4
"""The labels are rounded, so a pick that is exactly at the limit counts."""
SAME_ORIGIN_S = 3.0
EARLY_S, LATE_S = 3.0, 5.0
"""How far a pick may be from an arrival whose label is only a predicted time."""
CODA_S = 600.0
CONFIDENT = 0.7
"""The probability from which we expect to find a pick of PhaseNet's."""
WELL_PLACED_KM = 50.0

Results = Mapping[str, Sequence[Product]]
"""The products of each set, by its name."""


def pick_pairs(results: Results, wave: str) -> list[Pair]:
    """Pair the picks of one wave with the labels. A pick counts only in a file that has a label of its wave."""
    pairs = []
    for name, products in results.items():
        labels = labels_of(name)
        wanted = [label for label in labels if label.pick.phase == wave]
        labelled_files = {(label.pick.stream.station_key, label.file) for label in wanted}
        at_station = defaultdict(list)
        for label in labels:
            at_station[label.pick.stream.station_key].append(label)
        judged = [
            pick
            for pick in _picks_of(products, wave)
            if (pick.stream.station_key, _file_of(pick, at_station[pick.stream.station_key])) in labelled_files
        ]
        pairs += match([label.pick for label in wanted], judged, HIT_S)
    return pairs


def pick_score(results: Results, wave: str) -> Score:
    return Score.of(pick_pairs(results, wave))


def _picks_of(products: Sequence[Product], wave: str) -> list[Pick]:
    return [pick for pick in current_picks(products) if pick.wave == wave and not pick.rejected]


def _file_of(pick: Pick, labels: Sequence[Label]) -> str | None:
    """Return the file of the station's nearest label."""
    nearest = min(labels, key=lambda label: abs(label.pick.time_ns - pick.time_ns), default=None)
    return nearest.file if nearest else None


class DirectionScore(NamedTuple):
    """The back-azimuths of the P picks that are hits, against the direction to the catalogue's epicentre."""

    sent: int
    within_20_deg: int
    median_error_deg: float
    share_beyond_90_deg: float
    share_within_2_sigma: float


def direction_score(results: Results) -> DirectionScore | None:
    """Return None if no hit has a direction on both sides."""
    errors_deg, covered = [], []
    for label, pick in pick_pairs(results, "P"):
        if label and pick and label.backazimuth_deg and pick.backazimuth_deg:
            error_deg = abs(wrapped(pick.backazimuth_deg.value - label.backazimuth_deg.value))
            errors_deg.append(error_deg)
            if pick.backazimuth_deg.sigma:
                covered.append(error_deg <= 2 * pick.backazimuth_deg.sigma)
    if not errors_deg:
        return None
    return DirectionScore(
        sent=len(errors_deg),
        within_20_deg=sum(error <= 20 for error in errors_deg),
        median_error_deg=round(statistics.median(errors_deg), 1),
        share_beyond_90_deg=round(statistics.fmean(error > 90 for error in errors_deg), 3),
        share_within_2_sigma=round(statistics.fmean(covered or [0]), 3),
    )


class OriginScore(NamedTuple):
    """How many origins match a catalogued event, and how far off those are."""

    origins: int
    matched: int
    median_error_km: float | None


def origin_score(name: str, origins: Sequence[Origin]) -> OriginScore:
    events = catalogue(name)
    pairs = closest_pairs([each.time_ns for each in events], [each.time_ns for each in origins], to_ns(SAME_ORIGIN_S))
    errors_km = [_apart_km(events[event], origins[origin]) for event, origin in pairs]
    return OriginScore(len(origins), len(pairs), round(statistics.median(errors_km), 2) if pairs else None)


def _apart_km(one: Origin, other: Origin) -> float:
    return great_circle(one.latitude, one.longitude, other.latitude, other.longitude)[0]


def detection_counts(name: str, products: Sequence[Product]) -> Counter[str]:
    """Count what was found, for the sets whose labels are too rough to time against, or are PhaseNet's."""
    counts: Counter[str] = Counter()
    for wave in "PS":
        picks = _picks_of(products, wave)
        if labels := [label.pick for label in labels_of(name) if label.pick.phase == wave]:
            counts[f"{wave} labels"] = len(labels)
            counts[f"{wave} found"] = _count_met(labels, picks, EARLY_S, LATE_S)
            counts[f"{wave} picks"] = len(picks)
        if phasenet_picks(name):
            peaks = [(pick, chance) for pick, chance in phasenet_picks(name) if pick.phase == wave]
            confident = [pick for pick, chance in peaks if chance >= CONFIDENT]
            counts[f"{wave} confident"] = len(confident)
            counts[f"{wave} confident found"] = _count_met(confident, picks, LOOSE_S, LOOSE_S)
            counts[f"{wave} made"] = len(picks)
            counts[f"{wave} backed"] = _count_met(picks, (pick for pick, _ in peaks), LOOSE_S, LOOSE_S)
    return counts


def _count_met(wanted: Iterable[Pick], others: Iterable[Pick], early_s: float, late_s: float) -> int:
    """Count the wanted picks that have one of the others at their station, in that span around them."""
    times_ns = defaultdict(list)
    for other in sorted(others, key=lambda pick: pick.time_ns):
        times_ns[other.stream.station_key].append(other.time_ns)
    count = 0
    for pick in wanted:
        own = times_ns[pick.stream.station_key]
        if bisect_left(own, pick.time_ns - to_ns(early_s)) < bisect_right(own, pick.time_ns + to_ns(late_s)):
            count += 1
    return count


def location_counts(name: str, products: Sequence[Product]) -> Counter[str]:
    """Grade the origins of far events, whose origin times are too loose to match by: see `grade`."""
    labels = labels_of(name)
    picks = {pick.id: pick for pick in current_picks(products)}
    by_event = defaultdict(list)
    for origin in (each for each in products if isinstance(each, Origin)):
        by_event[_event_of([picks[arrival.pick_id] for arrival in origin.arrivals], labels)].append(origin)
    counts: Counter[str] = Counter()
    for event in catalogue(name) if labels else ():
        nearest_km = min((label.distance_km or 0.0 for label in labels if label.event_id == event.id), default=0.0)
        counts += grade(by_event[event.id], event, nearest_km)
    return counts


def grade(origins: Sequence[Origin], event: Origin, nearest_km: float) -> Counter[str]:
    """Count one event's origins as located, doubled, vague (far off, with an ellipse that says so) or misplaced."""
    counts: Counter[str] = Counter()
    for origin in origins:
        miss_km = _apart_km(origin, event)
        if miss_km <= max(WELL_PLACED_KM, nearest_km / 3):
            counts["doubled" if counts["located"] else "located"] += 1
        else:
            counts["vague" if miss_km <= 2 * (origin.error_km or 0.0) else "misplaced"] += 1
    return counts


def _event_of(picks: Sequence[Pick], labels: Sequence[Label]) -> str | None:
    """Return the event in whose P or coda most of the picks lie."""
    votes = Counter(
        label.event_id
        for pick in picks
        for label in labels
        if label.pick.phase == "P"
        and label.pick.stream.station_key == pick.stream.station_key
        and -to_ns(EARLY_S) <= pick.time_ns - label.pick.time_ns <= to_ns(CODA_S)
    )
    return next((event for event, count in votes.most_common(1) if 2 * count > len(picks)), None)
