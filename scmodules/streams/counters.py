"""What became of one sensor's data."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from scmodules.model import StreamID
from scmodules.streams.timeline import Timeline
from scmodules.wording import listing, plural

log = logging.getLogger(__name__)

INTERNAL_ERRORS = "internal errors"
_KEYS = {
    "score too low": "minScore",
    "amplitude analyzer": "threshold.factor",
    "channel vote": "threshold.votes",
    "direction, too uncertain": "direction.minQuality",
    "S, none good enough": "s.minScore and s.maxDelay",
    "T90 outside its limits": "limits.minT90 and limits.maxT90",
    "SEL outside its limits": "limits.minSEL and limits.maxSEL",
    "too little evidence": "publish.minEvidence",
    "too few stations": "publish.minStations",
    "one station with weak picks": "publish.minLoneScore",
    "too improbable": "publish.minProbability",
    "ellipse too large": "publish.maxError",
    "outside the region": "publish.region",
    "left to a better origin": "publish.standBack",
    "left to an analyst's origin": "publish.standBack",
}
"""The setting behind each refusal."""


class CounterValues(NamedTuple):
    """A copy of a sensor's `Counters`, as plain data."""

    seconds: float
    picks: int
    others: dict[str, int]
    faults: dict[str, int]
    refusals: dict[str, int]
    uncalibrated: str = ""
    spans: Mapping[str, Sequence[Sequence[int]]] = {}
    """The spans of its `Timeline`."""


class Counters:
    """Counts by cause, and remarks that are worth one line each and no more."""

    def __init__(self, sensor: StreamID) -> None:
        self.sensor = sensor
        self.seconds = 0.0
        self.picks = 0
        self.others: Counter[str] = Counter()
        """Its other products, each named in the singular."""
        self.faults: Counter[str] = Counter()
        self.refusals: Counter[str] = Counter()
        self.remarks: list[str] = []
        self.timeline: Timeline | None = None
        """It is kept only where a host puts one in, since it grows with each gap."""
        self.uncalibrated = ""
        """Why it gives no amplitudes, in words that follow "it has"."""

    @classmethod
    def discarded(cls) -> "Counters":
        """Return counters for data that are counted elsewhere."""
        return cls(StreamID("", "", "", ""))

    def warn_once(self, text: str) -> None:
        if text not in self.remarks:
            self.remarks.append(text)
            if any(self.sensor):
                log.warning("%s: %s", self.sensor, text)

    def counts(self) -> CounterValues:
        counters = dict(self.others), dict(self.faults), dict(self.refusals)
        return CounterValues(self.seconds, self.picks, *counters, self.uncalibrated)

    def add(self, counts: CounterValues) -> None:
        self.seconds += counts.seconds
        self.picks += counts.picks
        if counts.spans:
            self.timeline = self.timeline or Timeline()
            self.timeline.add_spans(counts.spans)
        self.others.update(counts.others)
        self.faults.update(counts.faults)
        self.refusals.update(counts.refusals)

    def clear(self) -> None:
        """Clear the counts, and keep the remarks."""
        self.seconds = 0.0
        self.picks = 0
        for counter in (self.others, self.faults, self.refusals):
            counter.clear()

    def summary(self) -> str:
        if self.seconds:
            made = [plural(self.picks, "pick")]
            made += [plural(count, name) for name, count in self.others.items()]
            parts = [f"{listing(made)} in {self.seconds:.0f} s of data"]
        else:
            parts = ["no usable data"]
        if self.refusals:
            parts.append(f"refused: {counted(self.refusals)}{keys_behind(self.refusals) * (not self.picks)}")
        elif self.seconds and not (self.picks or self.others):
            parts.append("nothing to measure")
        if self.faults:
            parts.append(f"faults: {counted(self.faults)}")
        return f"{self.sensor}: {'; '.join(parts)}"


def counted(counts: Counter[str]) -> str:
    return ", ".join(f"{cause} ({count})" for cause, count in counts.most_common())


def keys_behind(refusals: Counter[str]) -> str:
    """Return the settings behind those refusals, for the end of a line that reports no result."""
    keys = [_KEYS[cause] for cause in refusals if cause in _KEYS]
    return f"; see {', '.join(keys)}" if keys else ""
