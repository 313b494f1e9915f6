"""Labelled records, cut from an archive by a reviewed catalogue."""

import zlib
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scmodules.formats.catalogues.catalog import Catalog
from scmodules.formats.waveforms.archive import Records
from scmodules.methods.location.earth.geodesy import great_circle
from scmodules.model import Origin, Pick, Record, Sensor, StreamID
from scmodules.times import SECOND

FOLDS = 5
BEFORE_NS, AFTER_NS = 120 * SECOND, 90 * SECOND
"""Read around each label."""
LONGEST_NS = 1200 * SECOND
MOST_SPANS = 2500
"""Of a larger catalogue, a fair sample is taken."""
LONGEST_S_P_NS = 40 * SECOND
FELT_KM = 300.0
SWARM_NS = 150 * SECOND
"""Where three catalogued events fall within twice this, more are missing from the catalogue."""


UNREAD_P = "p"
"""Where P must have been, by the origin time and an S that has no P pick."""
VP_VS = 1.73
UNSURE = "?"
"""Where another picker saw something, and doubted it. A candidate there is neither right nor wrong."""
POLARITIES = {"positive": 1, "negative": -1}
SURE_SCORE = 0.5
MODEL_WEIGHT = 0.6
"""The weight of what another picker has labelled, against 1 for what analysts have."""


class Label(NamedTuple):
    """A reviewed pick, as training needs it."""

    phase: str
    time_ns: int
    event: str = ""
    backazimuth_deg: float | None = None
    polarity: int = 0
    """+1 is up, -1 is down, and 0 is unread."""


@dataclass(frozen=True)
class Recording:
    """One sensor's records over a span of time, with the labels in it."""

    sensor: Sensor
    records: list[Record]
    labels: tuple[Label, ...]
    doubtful_ns: tuple[int, ...] = ()
    """Near these times an onset may be real though it has no label."""
    weight: float = 1.0
    is_timed: bool = True
    """Its labels are exact enough to learn timing from."""

    @property
    def is_reviewed(self) -> bool:
        """Return whether analysts made its labels, so that a model can be scored on it."""
        return self.weight == 1.0

    @property
    def span_ns(self) -> range:
        return range(self.records[0].start_ns, max(record.end_ns for record in self.records))


def fold_of(stream: StreamID) -> int:
    """Return the fold of a stream. All records of a station fall in one fold."""
    return zlib.crc32(".".join(stream.station_key).encode()) % FOLDS


def gather(catalogs: Sequence[Catalog], records: Records, sensors: Sequence[Sensor]) -> list[Recording]:
    """Return the records around the catalogues' picks, and some from the quiet before them."""
    origins = sorted((origin for catalog in catalogs for origin in catalog.origins), key=lambda origin: origin.time_ns)
    origin_of = {arrival.pick_id: origin for origin in origins for arrival in origin.arrivals}
    by_station: dict[tuple[str, str], list[Sensor]] = defaultdict(list)
    for sensor in sensors:
        by_station[sensor.id.station_key].append(sensor)
    picks: dict[tuple[str, str], list[Pick]] = defaultdict(list)
    for pick in sorted((pick for catalog in catalogs for pick in catalog.picks), key=lambda pick: pick.time_ns):
        picks[pick.stream.station_key].append(pick)
    wanted = [(key, span) for key in sorted(picks) if key in by_station for span in _spans(picks[key])]
    if len(wanted) > MOST_SPANS:
        wanted = [wanted[i] for i in sorted(np.random.default_rng(0).choice(len(wanted), MOST_SPANS, replace=False))]
    found = []
    for key, (start_ns, end_ns) in wanted:
        own = [pick for pick in picks[key] if start_ns - LONGEST_S_P_NS <= pick.time_ns < end_ns]
        named = {pick.stream.sensor for pick in own}
        for sensor in sorted(
            by_station[key], key=lambda sensor: (sensor.id not in named, sensor.id.channel[1:] != "H")
        ):
            read = records.read(sensor.id, start_ns, end_ns)
            if read:
                labels = tuple(_labels(own, sensor, origin_of))
                found.append(Recording(sensor, read, labels, _doubtful(origins, labels, sensor, start_ns, end_ns)))
                break
    return found


def gather_model_labelled(
    catalog: Catalog, records: Records, sensors: Sequence[Sensor], reviewed: Sequence[Recording]
) -> list[Recording]:
    """Return the records around another picker's picks, which are taken to be all that there is.

    What analysts have read is left out.
    """
    read = defaultdict(list)
    for recording in reviewed:
        read[recording.sensor.id.station_key].append(recording.span_ns)
    picks = defaultdict(list)
    for pick in catalog.picks:
        picks[pick.stream.station_key].append(pick)
    found = []
    for recording in gather([replace(catalog, origins=[])], records, sensors):
        key = recording.sensor.id.station_key
        span = recording.span_ns
        if not any(other.start < span.stop and span.start < other.stop for other in read[key]):
            own = [pick for pick in picks[key] if span.start - LONGEST_S_P_NS <= pick.time_ns < span.stop]
            found.append(replace(recording, labels=tuple(_model_labels(own)), weight=MODEL_WEIGHT))
    return found


def _model_labels(picks: Sequence[Pick]) -> Iterator[Label]:
    """Yield a label for each of another picker's picks. An S belongs to a P only if nothing lies between them."""
    for before, pick in zip((None, *picks), picks):
        paired = before and before.wave + pick.wave == "PS" and pick.time_ns - before.time_ns < LONGEST_S_P_NS
        score = pick.score
        phase = pick.wave if score is None or score >= SURE_SCORE else UNSURE
        yield Label(phase, pick.time_ns, before.id if before and paired else pick.id)


def _spans(picks: Sequence[Pick]) -> Iterator[tuple[int, int]]:
    """Yield the spans of time to read around the picks.

    Every fourth begins with a long lead-in, for the site's noise.
    """
    spans: list[list[int]] = []
    for pick in picks:
        if spans and pick.time_ns - BEFORE_NS <= spans[-1][1]:
            spans[-1][1] = pick.time_ns + AFTER_NS
        else:
            start_ns = pick.time_ns - (BEFORE_NS if len(spans) % 4 else 6 * BEFORE_NS)
            spans.append([max(start_ns, spans[-1][1]) if spans else start_ns, pick.time_ns + AFTER_NS])
    for start_ns, end_ns in spans:
        pieces = -(-(end_ns - start_ns) // LONGEST_NS)
        edges = [start_ns + (end_ns - start_ns) * number // pieces for number in range(pieces + 1)]
        yield from pairwise(edges)


def _labels(picks: Sequence[Pick], sensor: Sensor, origin_of: dict[str, Origin]) -> Iterator[Label]:
    """Yield a label for each of a sensor's picks. With no origin to say so, an S belongs to the P before it."""
    seen = set()
    last_p = None
    for pick in picks:
        origin = origin_of.get(pick.id)
        site = sensor.site_at(pick.time_ns)
        last_p = pick if pick.wave == "P" else last_p
        event = (
            origin.id if origin else last_p.id if last_p and pick.time_ns - last_p.time_ns < LONGEST_S_P_NS else pick.id
        )
        backazimuth_deg = None
        if origin and site:
            backazimuth_deg = great_circle(site.latitude, site.longitude, origin.latitude, origin.longitude)[1]
        if (event, pick.wave) not in seen:  # Pg after Pn, or the same onset on a second sensor
            if origin and pick.wave == "S" and (event, "P") not in seen:
                yield Label(UNREAD_P, origin.time_ns + round((pick.time_ns - origin.time_ns) / VP_VS), event)
            seen.add((event, pick.wave))
            yield Label(pick.wave, pick.time_ns, event, backazimuth_deg, POLARITIES.get(pick.polarity or "", 0))


def _doubtful(
    origins: Sequence[Origin], labels: Sequence[Label], sensor: Sensor, start_ns: int, end_ns: int
) -> tuple[int, ...]:
    first, last = (
        bisect_left(origins, time_ns, key=lambda origin: origin.time_ns)
        for time_ns in (start_ns - 2 * SWARM_NS, end_ns + SWARM_NS)
    )
    site = sensor.site_at(start_ns)
    labelled = {label.event for label in labels}
    near = [
        origin
        for origin in origins[first:last]
        if site is None or great_circle(site.latitude, site.longitude, origin.latitude, origin.longitude)[0] < FELT_KM
    ]
    return tuple(
        origin.time_ns
        for origin in near
        if origin.id not in labelled or sum(abs(other.time_ns - origin.time_ns) < SWARM_NS for other in near) >= 3
    )
