"""A locator's events against a reviewed catalogue's, and the picks of the events that the catalogue lacks."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from scmodules.formats.catalogues.catalog import Catalog
from scmodules.methods.location.earth.geodesy import great_circle
from scmodules.model import Origin
from scmodules.review.evaluation.matching import Pair, closest_pairs
from scmodules.review.evaluation.scores import MARGIN_NS
from scmodules.times import SECOND

SAME_TIME_NS, LEAST_SHARED = 3 * SECOND, 2
"""Two origins are of one event if they have so many onsets in common, or else lie within that time."""
WELL_LOCATED_STATIONS = 3


class EventScore(NamedTuple):
    """The errors are ours less the catalogue's, for each event that both have."""

    found: int
    missed: int
    extra: int
    epicentres_km: list[float]
    depths_km: list[float]
    magnitudes: list[float]


def score_events(reviewed: Catalog, made: Catalog, pairs: Sequence[Pair]) -> EventScore:
    """Score the origins against the reviewed events.

    Events outside the time of the reviewed picks are not counted as extra.
    """
    matches = _matches(reviewed.origins, made.origins, pairs)
    span_ns = range(reviewed.picks[0].time_ns - MARGIN_NS, reviewed.picks[-1].time_ns + MARGIN_NS)
    matched = {ours.id for _, ours in matches}
    sizes = [(reviewed.details.get(theirs.id), made.details.get(ours.id)) for theirs, ours in matches]
    return EventScore(
        len(matches),
        len(reviewed.origins) - len(matches),
        sum(origin.id not in matched and origin.time_ns in span_ns for origin in made.origins),
        [great_circle(a.latitude, a.longitude, b.latitude, b.longitude)[0] for a, b in matches],
        [b.depth_km - a.depth_km for a, b in matches if a.depth_km is not None and b.depth_km is not None],
        [
            b.magnitude - a.magnitude
            for a, b in sizes
            if a and b and a.magnitude is not None and b.magnitude is not None
        ],
    )


def _matches(theirs: Sequence[Origin], ours: Sequence[Origin], pairs: Sequence[Pair]) -> list[tuple[Origin, Origin]]:
    of_label, of_pick = ({name: k for k, each in enumerate(own) for name in each.arrival_of} for own in (theirs, ours))
    shared = Counter(
        (of_label[label.id], of_pick[pick.id])
        for label, pick in pairs
        if label and pick and label.id in of_label and pick.id in of_pick
    )
    free_theirs = dict(enumerate(theirs))
    free_ours = dict(enumerate(ours))
    matches = []
    for (left, right), count in shared.most_common():
        if count >= LEAST_SHARED and left in free_theirs and right in free_ours:
            matches.append((free_theirs.pop(left), free_ours.pop(right)))
    rest = list(free_theirs.values()), list(free_ours.values())
    by_time = closest_pairs([each.time_ns for each in rest[0]], [each.time_ns for each in rest[1]], SAME_TIME_NS)
    return matches + [(rest[0][left], rest[1][right]) for left, right in by_time]


def uncatalogued_picks(made: Catalog, pairs: Sequence[Pair]) -> set[str]:
    """Return the IDs of the picks in well-located events of which the reviewed catalogue has no onset."""
    groups: dict[str, set[str]] = defaultdict(set)
    for origin in made.origins:
        if origin.is_sure or origin.probability is None:
            groups[origin.id] = {each.pick_id for each in origin.arrivals if each.time_used}
    for name, event_id in () if made.origins else made.event_ids.items():
        groups[event_id].add(name)
    hits = {pick.id for label, pick in pairs if label and pick}
    station_of = {pick.id: pick.stream.station_key for pick in made.picks}
    return {
        name
        for own in groups.values()
        if hits.isdisjoint(own) and len({station_of[e] for e in own if e in station_of}) >= WELL_LOCATED_STATIONS
        for name in own
    }
