"""scazloc over a whole network."""

import logging
import statistics
from collections import Counter, deque
from dataclasses import replace

import numpy as np

from scmodules.methods.geodesy import great_circle
from scmodules.methods.locators import LOCATORS
from scmodules.model import Origin, Pick, Product, Site
from scmodules.processors.azloc.association import Associator, Event, reach_s
from scmodules.processors.azloc.gather import Gather, Sites, earth_of
from scmodules.processors.azloc.origins import make_origin
from scmodules.processors.azloc.timeline import Timeline
from scmodules.processors.base import MEMORY_NS, Processor, Recent, Setup, is_allowed
from scmodules.settings.azloc import AzLocModule
from scmodules.streams.tally import counted
from scmodules.times import NEVER, SECOND, format_time, to_ns

log = logging.getLogger(__name__)

SLICE_NS = 600 * SECOND
LIVE_CAPACITY = 100_000
"""The picks, and the origins of others, that a daemon remembers."""


class AzLocProcessor(Processor):
    """Picks are only noted as they come. `settle` associates afresh around those that are new."""

    def __init__(self, setup: Setup[AzLocModule, None]) -> None:
        self._name, self._settings = setup.name, setup.settings
        self._sites = Sites(job.sensor for job in setup.assignments)
        self._earth = earth_of(setup.settings)
        self._reach_ns = to_ns(reach_s(self._earth, setup.settings))
        self._picks: Timeline[tuple[Pick, Site]] = Timeline()
        self._rivals: Timeline[Origin] = Timeline()
        self._replaced: Recent[bool] = Recent()
        self._sent: Recent[tuple[str, int]] = Recent()
        """For each pick in a sent origin: that origin's ID and evidence."""
        self._changed_ns: list[int] = []
        self._latest_ns: deque[int] = deque(maxlen=200)
        self._unknown: set[tuple[str, str]] = set()
        self._counts: Counter[str] = Counter()
        self.refusals: Counter[str] = Counter()
        self.tallies = {}

    def add_pick(self, pick: Pick) -> list[Product]:
        if not pick.wave or pick.id in self._replaced or not is_allowed(pick.author, self._settings.authors):
            return []
        if abs(pick.time_ns) > 2**62:
            log.warning("%s: its time cannot be right; it is not used", pick.id)
            return []
        if original := pick.comment("originalPick"):  # a companion stands in for it
            self._replaced[original] = True
            self._picks.remove(original)
        site = self._sites.of(pick)
        if site is None and pick.stream.station_key not in self._unknown:
            self._unknown.add(pick.stream.station_key)
            log.warning(
                "%s: no coordinates in the inventory at the time of its picks; they are not used",
                ".".join(pick.stream.station_key),
            )
        if site is None or pick.rejected:
            self._picks.remove(pick.id)
        else:
            self._counts["picks"] += pick.id not in self._picks
            self._picks.put(pick.id, pick.time_ns, (pick, site))
        self._changed_ns.append(pick.time_ns)
        self._latest_ns.append(pick.time_ns)
        return []

    def add_origin(self, origin: Origin) -> list[Product]:
        if origin.rejected:
            self._rivals.remove(origin.id)
        elif not origin.id.startswith(f"{self._name}/"):
            self._rivals.put(origin.id, origin.time_ns, origin)
        return []

    def settle(self) -> list[Product]:
        origins = self.flush()
        # The median, since one pick with a wrong clock must not pass for the present.
        before_ns = statistics.median_low(self._latest_ns or [-NEVER]) - MEMORY_NS
        self._picks.trim(LIVE_CAPACITY, before_ns)
        self._rivals.trim(LIVE_CAPACITY, before_ns - 24 * MEMORY_NS)
        return origins

    def flush(self) -> list[Product]:
        spans: list[list[int]] = []
        for time_ns in sorted(self._changed_ns):
            if spans and time_ns - self._reach_ns <= spans[-1][1]:
                spans[-1][1] = time_ns + 1
            else:
                spans.append([time_ns - self._reach_ns, time_ns + 1])
        self._changed_ns = []
        return [origin for start_ns, end_ns in spans for origin in self._solve(start_ns, end_ns)]

    def _solve(self, start_ns: int, end_ns: int) -> list[Origin]:
        """The events that begin in the span. It goes in slices, each with a margin of picks on either side."""
        origins: list[Origin] = []
        taken: set[str] = set()
        # The slices lie on a grid of absolute time with midnight in the middle of one, where two days' runs meet.
        for edge_ns in range(start_ns - (start_ns + SLICE_NS // 2) % SLICE_NS, end_ns, SLICE_NS):
            first_ns, last_ns = max(edge_ns, start_ns), min(edge_ns + SLICE_NS, end_ns)
            found = self._picks.between(first_ns - self._reach_ns, last_ns + self._reach_ns)
            if not found:
                continue
            gather = Gather(*zip(*found))
            try:
                events = Associator(gather, self._earth, self._settings).events(last_ns)
            except Exception:
                log.exception("internal error among the picks from %s on; going on", format_time(first_ns))
                self.refusals["internal errors"] += 1
                continue
            for event in sorted(events, key=lambda event: min(event.members)):
                picks = [gather.picks[member] for member in event.members]
                ids = {pick.id for pick in picks}
                if picks[0].time_ns >= first_ns and ids.isdisjoint(taken) and (origin := self._origin(event, picks)):
                    taken |= ids
                    origins.append(origin)
        return origins

    def _origin(self, event: Event, picks: list[Pick]) -> Origin | None:
        settings, solution = self._settings, event.solution
        if settings.method != "joint":
            if (alone := LOCATORS[settings.method](solution.readings, self._earth)) is None:
                self.refusals[f"too little for {settings.method}"] += 1
                return None
            solution = alone
        origin = make_origin(
            self._name, picks, event.map, solution, self._earth, settings.method, settings.velocity_model
        )
        earlier = [self._sent[pick.id] for pick in picks if pick.id in self._sent]
        # Nothing new, or a fragment of what was sent already.
        if any(origin.id == sent_id or event.evidence < evidence for sent_id, evidence in earlier):
            return None
        if objection := self._objection(origin, picks):
            self.refusals[objection] += 1
            return None
        for pick in picks:
            self._sent[pick.id] = origin.id, event.evidence
        self._counts["origins"] += 1
        return replace(origin, comments=(("evidence", str(event.evidence)), *origin.comments))

    def _objection(self, origin: Origin, picks: list[Pick]) -> str:
        settings, stations = self._settings, len({pick.stream.station_key for pick in picks})
        if stations < settings.least_stations:
            return "too few stations"
        if stations == 1 and min(map(_score, picks)) < settings.least_lone_score:
            return "one station with weak picks"
        if not (origin.error_km or 0.0) <= settings.max_error_km:
            return "ellipse too large"
        rivals = self._rivals.between(origin.time_ns - self._reach_ns, origin.time_ns + self._reach_ns)
        if settings.stand_back and any(_is_better(rival, origin, picks) for rival in rivals):
            return "left to a better origin"
        return ""

    def findings(self) -> list[str]:
        return [summary(self._counts["origins"], self._counts["picks"], self.refusals)]


def summary(origins: int, picks: int, refusals: Counter[str]) -> str:
    line = f"{origins} origins from {picks} picks"
    if refusals:
        return f"{line}; not sent: {counted(refusals)}"
    return line if origins else f"{line}; no group of them reaches publish.minEvidence"


def _score(pick: Pick) -> float:
    try:
        return float(np.nan_to_num(float(pick.comment("score") or 1)))
    except ValueError:
        return 1.0


def _is_better(rival: Origin, ours: Origin, picks: list[Pick]) -> bool:
    if not (rival.manual or rival.station_count() >= ours.station_count()):
        return False
    ids = {name for pick in picks for name in (pick.id, pick.comment("originalPick")) if name}
    if sum(arrival.pick_id in ids for arrival in rival.arrivals) >= min(2, ours.station_count()):
        return True
    apart_km, _ = great_circle(rival.latitude, rival.longitude, ours.latitude, ours.longitude)
    return abs(rival.time_ns - ours.time_ns) < 3 * SECOND and apart_km < 20 + (ours.error_km or 0.0)
