"""Which of a sensor's gaps are faults. Records that were cut around events have gaps by design."""

from collections.abc import Mapping
from itertools import pairwise

from scmodules.model import StreamID
from scmodules.streams.timeline import Span, Spans, gaps, joined, seconds_in
from scmodules.times import NEVER, SECOND

LEAST_CONTINUOUS_SHARE = 0.25
"""Records are taken as continuous if some sensor has data for this share of the time from their start to their end."""
SHARED_EDGE_SHARE = 0.6
"""Where this share of the sensors start or end together, the others should have too."""
EDGE_REACH_NS = 10 * SECOND
"""A sensor's last record may end this much before another's."""


class Coverage:
    """The spans with data of all the sensors, against the span that was asked for."""

    def __init__(self, spans: Mapping[StreamID, Spans], asked: Span = (-NEVER, NEVER)) -> None:
        self._spans = spans
        self.recorded = joined(span for own in spans.values() for span in own)
        """When any sensor has data."""
        self.extent = (self.recorded[0][0], self.recorded[-1][1]) if self.recorded else (0, 0)
        self.span = (
            self.extent[0] if asked[0] == -NEVER else asked[0],
            self.extent[1] if asked[1] == NEVER else asked[1],
        )
        """What was asked for; or where nothing was, as far as the records go."""
        self.is_continuous = seconds_in(self.recorded) >= LEAST_CONTINUOUS_SHARE * seconds_in([self.extent])
        self._edges_are_owed = [asked[side] != (-NEVER, NEVER)[side] or self._is_shared(side) for side in (0, 1)]

    def _is_shared(self, side: int) -> bool:
        edges = [own[-side][side] for own in self._spans.values() if own]
        together = sum(abs(edge - self.extent[side]) <= EDGE_REACH_NS for edge in edges)
        return together >= max(SHARED_EDGE_SHARE * len(edges), 2)

    def missing(self, sensor: StreamID) -> Spans:
        """Return the gaps that should not be there."""
        own = self._spans.get(sensor, [])
        if not own:
            return [self.span]
        if not self.is_continuous:
            return [(a[1], b[0]) for a, b in pairwise(own) if b[0] - a[1] < min(a[1] - a[0], b[1] - b[0]) / 2]
        first = own[0][0]
        last = own[-1][1]
        start = self.span[0] if self._edges_are_owed[0] and first - self.span[0] > EDGE_REACH_NS else first
        end = self.span[1] if self._edges_are_owed[1] and self.span[1] - last > EDGE_REACH_NS else last
        return gaps(own, (start, end))

    def missing_everywhere(self) -> Spans:
        """Return the gaps that all sensors have."""
        return gaps(self.recorded, self.span) if self.is_continuous else []
