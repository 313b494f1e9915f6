"""What is remembered of a run, of any length, for its last lines and its report."""

import heapq
import logging
from collections import Counter, deque
from collections.abc import Iterable, Mapping, Sequence

from scmodules.model import Amplitude, Origin, Pick, Product, StreamID, current_picks
from scmodules.processors.azloc.processor import summary
from scmodules.streams.counters import Counters, CounterValues
from scmodules.wording import listing, plural

MOST_EVENTS = 1000
MOST_SECTIONS = 8
MOST_IMPULSES = 300
MOST_REMARKS = 500


class RunSummary:
    """A run's totals, and a bounded sample of its events, impulses and warnings."""

    def __init__(self) -> None:
        self.totals: Counter[str] = Counter()
        self.origins: deque[Origin] = deque(maxlen=MOST_EVENTS)
        self.sections: list[tuple[Origin, list[Pick]]] = []
        """The events with the most picks."""
        self.unlocated: list[Pick] = []
        """The first picks that belong to no event."""
        self.impulses: deque[tuple[Pick, list[Amplitude]]] = deque(maxlen=MOST_IMPULSES)
        self.sensor_counters: dict[tuple[str, StreamID], Counters] = {}
        """By module and sensor."""
        self.remarks: dict[str, None] = {}
        self._not_located: Counter[str] = Counter()

    def add_products(self, products: Sequence[Product], beside: Sequence[Product]) -> None:
        origins = [each for each in products if isinstance(each, Origin)]
        picks = {pick.id: pick for pick in current_picks([*products, *beside])}
        self.origins += origins
        sections = [(origin, [picks[each.pick_id] for each in origin.arrivals]) for origin in origins]
        self.sections = heapq.nlargest(MOST_SECTIONS, self.sections + sections, key=lambda each: len(each[1]))
        used = {pick.id for _, own in sections for pick in own}
        unlocated = [pick for pick in picks.values() if pick.wave and pick.id not in used]
        self.unlocated = sorted(self.unlocated + unlocated, key=lambda pick: pick.time_ns)[: 4 * MOST_SECTIONS]
        levels: dict[str, list[Amplitude]] = {pick.id: [] for pick in picks.values() if pick.phase == "IMP"}
        for each in products:
            if isinstance(each, Amplitude) and each.pick_id in levels:
                levels[each.pick_id].append(each)
        self.impulses += [(picks[name], own) for name, own in levels.items()]
        self.totals.update(
            events=len(origins),
            picks=sum(isinstance(each, Pick) for each in products) - len(levels),
            impulses=len(levels),
        )

    def add_counts(self, sensor: StreamID | None, counts: Mapping[str, CounterValues]) -> None:
        for name, own in counts.items():
            if sensor:
                self.sensor_counters.setdefault((name, sensor), Counters(sensor)).add(own)
            else:
                self._not_located.update(own.refusals)

    def add_remarks(self, lines: Iterable[tuple[int, str]]) -> None:
        for level, text in lines:
            if (level >= logging.WARNING or "skipped" in text) and len(self.remarks) < MOST_REMARKS:
                self.remarks[text] = None

    def totals_of(self, *nouns: str) -> str:
        return listing([plural(self.totals[f"{noun}s"], noun) for noun in nouns])

    def summary_lines(self) -> list[tuple[str, str]]:
        """Module and line."""
        lines = [(name, counters.summary()) for (name, _), counters in self.sensor_counters.items()]
        lines.sort(key=lambda line: (("scphasepick", "scpolar", "scimpulse").index(line[0]), line[1]))
        return [*lines, ("scazloc", summary(self.totals["events"], self.totals["picks"], self._not_located))]
