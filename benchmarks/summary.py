"""The summary of a catalogue that the regression check stores, and how far two of them may differ.

The tolerances allow for another processor or NumPy, whose rounding can take a candidate across a threshold.
"""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from scmodules.methods.location.earth.geodesy import great_circle
from scmodules.review.evaluation.matching import closest_pairs
from scmodules.times import SECOND, parse_time

COUNT_SHARE = 0.01
"""A count may move by this share of itself, so one under 100 may not move at all."""
SCORE_TOLERANCE = 0.005
ELLIPSE_SHARE = 0.1
"""An origin may move by this share of its ellipse's long semi-axis, in epicentre and in depth."""
ORIGIN_TIME_TOLERANCE_S = 0.2
MAGNITUDE_TOLERANCE = 0.05
SAME_ORIGIN_NS = 30 * SECOND
"""An origin that moves farther in time is shown as one lost and one new."""


class OriginRow(NamedTuple):
    """One event of a catalogue."""

    time: str
    latitude: float
    longitude: float
    depth_km: float
    major_km: float
    phases: int
    magnitude: float | None

    @classmethod
    def from_events_csv(cls, row: Mapping[str, str]) -> "OriginRow":
        return cls(
            time=row["time"],
            latitude=round(float(row["latitude"]), 4),
            longitude=round(float(row["longitude"]), 4),
            depth_km=round(float(row["depth_km"]), 2),
            major_km=round(float(row["major_km"]), 2),
            phases=int(row["phases"]),
            magnitude=float(row["magnitude"]) if row["magnitude"] else None,
        )


class Summary(NamedTuple):
    """A catalogue's counts, scores and origins."""

    counts: dict[str, int]
    scores: dict[str, float]
    origins: list[OriginRow]

    @classmethod
    def read(cls, path: Path) -> "Summary":
        content = json.loads(path.read_text(encoding="utf-8"))
        return cls(content["counts"], content["scores"], [OriginRow(*row) for row in content["origins"]])

    def write(self, path: Path) -> None:
        """Write one figure or origin a line, so that a diff of the file shows what moved."""
        counts = json.dumps(self.counts, indent=1)
        scores = json.dumps(self.scores, indent=1)
        origins = ",".join(f"\n {json.dumps(row)}" for row in self.origins)
        path.parent.mkdir(exist_ok=True)
        path.write_text(f'{{"counts": {counts},\n"scores": {scores},\n"origins": [{origins}\n]}}\n', encoding="utf-8")


class Difference(NamedTuple):
    """One thing that has moved."""

    text: str
    tolerated: bool

    def __str__(self) -> str:
        return f"{self.text} (within the tolerance)" if self.tolerated else self.text


def differences(stored: Summary, found: Summary) -> list[Difference]:
    moved = []
    for key in sorted({*stored.counts, *found.counts}):
        count_before, count = stored.counts.get(key, 0), found.counts.get(key, 0)
        if count != count_before:
            tolerated = abs(count - count_before) <= COUNT_SHARE * count_before
            moved.append(Difference(f"{key}: {count_before} -> {count}", tolerated))
    for key in sorted({*stored.scores, *found.scores}):
        before, score = stored.scores.get(key), found.scores.get(key)
        if score != before:
            tolerated = before is not None and score is not None and abs(score - before) <= SCORE_TOLERANCE
            moved.append(Difference(f"{key}: {before} -> {score}", tolerated))
    return [*moved, *_origin_differences(stored.origins, found.origins)]


def _origin_differences(stored: list[OriginRow], found: list[OriginRow]) -> Iterator[Difference]:
    stored_ns = [parse_time(row.time) for row in stored]
    found_ns = [parse_time(row.time) for row in found]
    partners = dict(closest_pairs(stored_ns, found_ns, SAME_ORIGIN_NS))
    for number, before in enumerate(stored):
        if number not in partners:
            yield Difference(f"origin {before.time}: lost", tolerated=False)
        elif (now := found[partners[number]]) != before:
            changes = (f"{name} {old} -> {new}" for name, old, new in zip(before._fields, before, now) if old != new)
            yield Difference(f"origin {before.time}: {', '.join(changes)}", _is_close(before, now))
    for number in sorted(set(range(len(found))).difference(partners.values())):
        yield Difference(f"origin {found[number].time}: new", tolerated=False)


def _is_close(before: OriginRow, now: OriginRow) -> bool:
    moved_km, _ = great_circle(before.latitude, before.longitude, now.latitude, now.longitude)
    changes_km = moved_km, abs(now.depth_km - before.depth_km), abs(now.major_km - before.major_km)
    if max(changes_km) > ELLIPSE_SHARE * before.major_km:
        return False
    if abs(parse_time(now.time) - parse_time(before.time)) > ORIGIN_TIME_TOLERANCE_S * SECOND:
        return False
    if before.magnitude is None or now.magnitude is None:
        return before.magnitude == now.magnitude
    return abs(now.magnitude - before.magnitude) <= MAGNITUDE_TOLERANCE
