"""One sensor's records and P picks in; directions and S picks out."""

import logging
from collections import deque
from collections.abc import Callable, Sequence
from itertools import count
from operator import attrgetter

from scmodules.methods.location.earth.geodesy import great_circle
from scmodules.methods.location.earth.iasp91 import LONGEST_TRAVEL_NS, first_arrival_s
from scmodules.model import Origin, Pick, Product, Record, RecordRequest, Refusal
from scmodules.processors.arrival_window import SAME_ONSET_NS, half_width_s
from scmodules.processors.base import Assignment, drop_old
from scmodules.processors.order import SendAfter
from scmodules.processors.polar import directions, s_search, steps
from scmodules.processors.polar.expected_arrivals import S_ORIGIN_ERROR_S, ExpectedSArrivals
from scmodules.processors.polar.orientation_estimator import OrientationEstimator, is_reference
from scmodules.processors.polar.steps import Step
from scmodules.processors.polar.task import PickTask, s_pick
from scmodules.processors.time_index import TimeIndex
from scmodules.scales import NORMAL, SLOW, Scale
from scmodules.settings.polar import PolarModule, PolarStation
from scmodules.streams.alignment import Aligner
from scmodules.streams.block_buffer import BlockBuffer
from scmodules.streams.counters import Counters
from scmodules.times import NEVER, SECOND, to_ns

log = logging.getLogger(__name__)

EARLY_SCORE = 0.85
"""What the first look must score for its S to be sent without waiting for the rest."""
SAME_ONSET_S = 0.3
"""Two picks this close, in seconds of their scale, are of one onset."""
SAME_LONE_S = 1.0
"""The same, for an S that names no P. It was timed in another way, so it may lie farther off."""
SOONEST_SLOW_S = 8.0
"""After a P of the normal scale, the slow one takes no S sooner than this."""
P_ORIGIN_ERROR_S = 0.7
"""Allowed for an origin's error, where it does not list the P that is taken for its own."""
MOST_WAITING = 2000
MOST_REMEMBERED = 300
"""Finished cases, origins and onsets."""


class SensorPolarizer:
    """scpolar's work on one sensor."""

    def __init__(
        self,
        name: str,
        module: PolarModule,
        job: Assignment[PolarStation],
        counters: Counters,
        estimator: OrientationEstimator,
        request_records: Callable[[RecordRequest], None],
    ) -> None:
        self._name = name
        self._module = module
        self._sensor = job.sensor
        self._settings = job.settings
        assert job.model
        self._model = job.model
        self._counters = counters
        self._estimator = estimator
        self._request = request_records
        self._aligner = Aligner(job.sensor, job.settings.wait_s, job.settings.max_gap_s, counters)
        self._buffer = BlockBuffer(max(module.buffer_s, steps.span_s(job.settings)))
        self._waiting: list[PickTask] = []
        self._due_ns = NEVER
        self._away: dict[RecordRequest, list[PickTask]] = {}
        self._finished: deque[PickTask] = deque(maxlen=MOST_REMEMBERED)
        self._origins: deque[tuple[Origin, int]] = deque(maxlen=MOST_REMEMBERED)
        self._s_picks: TimeIndex[tuple[int, str]] = TimeIndex()
        """The time of each known S, by anyone, and the ID of its P."""
        self._expected_arrivals = ExpectedSArrivals(job.sensor, job.settings.s_latest_s)
        self._out: list[Product] = []
        self._turns = count()

    def add_records(self, records: Sequence[Record], final: bool = False) -> list[Product]:
        for record in records:
            self._aligner.add(record)
        for block in self._aligner.blocks(final):
            self._buffer.add(block)
            drop_old(self._finished, lambda task: task.pick.time_ns, block.start_ns)
            drop_old(self._origins, lambda each: each[0].time_ns, block.start_ns)
            self._work(self._buffer.end_ns)
            self._search_expected(self._buffer.end_ns)
        if final:
            self._waiting += [task for tasks in self._away.values() for task in tasks]
            self._away.clear()
            self._work(NEVER, request_records=False)
            self._search_expected(NEVER)
        return self._take_products()

    def needed_ns(self) -> int:
        return min(self._due_ns if self._waiting else NEVER, self._expected_arrivals.next_ns)

    def add_p(self, pick: Pick, updates: bool) -> list[Product]:
        scale = pick.time_scale
        first_ns = pick.time_ns - 2 * SECOND
        last_ns = pick.time_ns + 2 * SECOND
        near = [task.pick for task in (*self._waiting, *self._finished) if first_ns < task.pick.time_ns < last_ns]
        # Two authors' picks of one onset have one S.
        twin = any(
            abs(other.time_ns - pick.time_ns) < max(each.to_ns(SAME_ONSET_S) for each in (scale, other.time_scale))
            for other in near
        )
        if len(self._waiting) >= MOST_WAITING:
            self._counters.faults["picks that waited in vain for records"] += 1
            self._waiting.pop(0)
        self._waiting.append(
            PickTask(
                pick,
                updates,
                [
                    steps.direction_step(scale, self._settings),
                    *([] if twin else steps.looks_for_s(scale, self._settings)),
                ],
            )
        )
        self._due_ns = -NEVER
        self._work(self._buffer.end_ns)
        return self._take_products()

    def add_s(self, pick: Pick) -> list[Product]:
        self._remember_s(pick.time_ns, pick.p_pick_id)
        return []

    def add_origin(self, origin: Origin) -> list[Product]:
        self._origins.append((origin, next(self._turns)))
        for task in self._finished:
            self._reconcile(task, origin, after_direction=True)
        objection = self._objection_to(origin)
        if objection:
            self._log_no_guided_pick(origin.id, objection)
        elif self._expected_arrivals.add(origin):
            self._search_expected(self._buffer.end_ns)
        return self._take_products()

    def add_archived(self, request: RecordRequest, records: Sequence[Record]) -> list[Product]:
        buffer = BlockBuffer.from_records(self._sensor, records, self._settings.wait_s, self._settings.max_gap_s)
        for task in self._away.pop(request, ()):
            while task.steps:
                self._step(task, buffer)
        return self._take_products()

    def _remember_s(self, time_ns: int, p_id: str) -> None:
        self._s_picks.put(f"{time_ns} {p_id}", time_ns, (time_ns, p_id))
        self._s_picks.trim(MOST_REMEMBERED, -NEVER)

    def _known_s(self, time_ns: int, reach_ns: int) -> list[tuple[int, str]]:
        return self._s_picks.between(time_ns - reach_ns, time_ns + reach_ns + 1)

    def _is_picked_as_p(self, time_ns: int) -> bool:
        return any(abs(task.pick.time_ns - time_ns) < SAME_ONSET_NS for task in (*self._waiting, *self._finished))

    def _take_products(self) -> list[Product]:
        products = self._out
        self._out = []
        self._counters.picks += sum(isinstance(product, Pick) and product.phase == "S" for product in products)
        return products

    def _work(self, now_ns: int, request_records: bool = True) -> None:
        """Take each step whose records have come, in the order in which they came."""
        while self._waiting and self._due_ns <= now_ns:
            task = min(self._waiting, key=attrgetter("ready_ns"))
            self._due_ns = task.ready_ns
            if self._due_ns > now_ns:
                break
            if request_records and not task.steps[0].latest_s and self._module.archive and self._has_gone(task):
                self._ask_archive(task)
            else:
                self._step(task, self._buffer)
                if task.steps:
                    continue
            self._waiting.remove(task)

    def _objection_to(self, origin: Origin) -> Refusal | None:
        """Return why the origin may guide no S pick, if it may not."""
        settings = self._settings
        if not (settings.search and settings.s_method == "scorer"):
            return Refusal("search.enable is false, or s.method is not scorer")
        if not origin.is_well_supported(settings.search_stations):
            return Refusal("it has fewer stations than search.minStations")
        if "S" in origin.guided_waves:  # so that a locator and we cannot chase each other
            return Refusal("it rests on a guided S")
        return None

    def _log_no_guided_pick(self, origin_id: str, reason: str) -> None:
        log.debug("%s: no guided S for %s: %s", self._sensor.id, origin_id, reason)

    def _search_expected(self, now_ns: int) -> None:
        """Look for the S of an event whose P nobody has picked here."""
        for expected in self._expected_arrivals.due(now_ns):
            tasks = (*self._waiting, *self._finished)
            has_p = any(abs(task.pick.time_ns - expected.p_ns) <= expected.reach_ns for task in tasks)
            if has_p or self._known_s(expected.s_ns, 2 * expected.reach_ns):
                continue
            window = s_search.SWindow.after(expected.p_ns, expected.latest_s, self._buffer)
            if not (window and NORMAL.suits(window.traces.rate_hz)):
                continue
            candidates = s_search.SCandidates(window, self._model)
            for onset in map(candidates.time_onset, candidates.best(self._settings.s_min_score)):
                if abs(onset.time_ns - expected.s_ns) <= expected.reach_ns and not self._is_picked_as_p(onset.time_ns):
                    stream = self._sensor.id._replace(channel=window.channel)
                    self._remember_s(onset.time_ns, "")
                    self._out.append(s_pick(self._name, stream, onset, "", expected.ready_ns, "", expected.origin_id))
                    break
            else:
                self._log_no_guided_pick(expected.origin_id, "no candidate in the window reaches s.minScore")

    def _has_gone(self, task: PickTask) -> bool:
        time_ns = task.pick.time_ns
        before_ns = task.steps[0].scale.to_ns(s_search.BEFORE_S)
        return time_ns - before_ns < self._buffer.start_ns and time_ns < self._buffer.end_ns - 60 * SECOND

    def _ask_archive(self, task: PickTask) -> None:
        """Ask the archive for all that a slower look may need too, as far as the records have come."""
        time_ns = task.pick.time_ns
        last = (task.steps + steps.looks_for_s(SLOW, self._settings))[-1]
        end_ns = time_ns + max(last.wait_ns, task.steps[-1].wait_ns) + SECOND
        request = RecordRequest(
            self._sensor.id, time_ns - SLOW.to_ns(s_search.BEFORE_S) - SECOND, min(end_ns, self._buffer.end_ns)
        )
        if request not in self._away:
            self._request(request)
        self._away.setdefault(request, []).append(task)

    def _step(self, task: PickTask, buffer: BlockBuffer) -> None:
        creation_ns = task.ready_ns
        step = task.steps[0]
        if step.scale.slower and not step.latest_s and buffer.rate_hz and not step.scale.suits(buffer.rate_hz):
            # Another author's pick, or one from a faster sensor, on records that are too slow for its scale.
            scale = NORMAL if NORMAL.suits(buffer.rate_hz) else SLOW
            task.go_on_with(
                [
                    steps.direction_step(scale, self._settings),
                    *(steps.looks_for_s(scale, self._settings) if task.steps[1:] else ()),
                ]
            )
        elif task.take_step().latest_s:
            self._seek_s(task, buffer, step, creation_ns)
        else:
            self._measure_direction(task, buffer, step, creation_ns)
        if not task.steps:
            self._finished.append(task)
            for origin, turn in self._origins:
                self._reconcile(task, origin, turn > task.turn)

    def _measure_direction(self, task: PickTask, buffer: BlockBuffer, step: Step, creation_ns: int) -> None:
        settings = self._settings
        time_ns = task.pick.time_ns
        scale = step.scale
        creation_ns = max(creation_ns, task.pick.creation_ns + SendAfter.ONSET_MEASUREMENT)
        try:
            block = buffer.around(time_ns, directions.BEFORE_S * scale.stretch, step.direction_s * scale.stretch)
            if block and settings.direction_method != "published":
                scale = steps.direction_scale(task.pick, scale, block.rate_hz)
            task.measured = directions.measure_direction(block, time_ns, settings, self._model, scale)
            if task.measured.found.quality < settings.min_quality:
                raise directions.DirectionWithheld("too uncertain")
        except directions.DirectionWithheld as reason:
            self._counters.refusals[f"direction, {reason}"] += 1
            if reason.lasting:
                self._counters.warn_once(f"no direction: {reason}")
            self._out += task.withheld(str(reason), creation_ns)
            return
        bias = self._estimator.correction(task.measured) if settings.correct else None
        self._out.append(task.direction(self._name, task.measured, bias, settings, creation_ns))
        task.carriers = (self._out[-1].id,)
        task.turn = next(self._turns)
        self._counters.others["direction"] += 1

    def _seek_s(self, task: PickTask, buffer: BlockBuffer, step: Step, creation_ns: int) -> None:
        settings = self._settings
        earlier = (other for other in self._waiting if other.pick.time_ns < task.pick.time_ns)
        if task.steps and any(other.steps[0].scale == step.scale for other in earlier):
            return  # what a first look sees may be the earlier P's S
        window = s_search.SWindow.after(task.pick.time_ns, step.latest_s, buffer, step.scale)
        if window:
            task.s_stream = self._sensor.id._replace(channel=window.channel)
            if settings.s_method == "published":
                onset = s_search.by_psi(window)
                if onset:
                    self._offer(task, onset, creation_ns)
            else:
                self._choose(task, window, step.scale, creation_ns)
            if not (task.has_s or task.steps or self._is_overtaken(task, creation_ns - 4 * SECOND)):
                task.go_on_with(steps.slower_looks(task.pick, window, settings))
        if task.has_s:
            task.steps.clear()
        elif not task.steps:
            self._counters.refusals["S, none good enough" if window else "S, no records"] += 1

    def _is_overtaken(self, task: PickTask, time_ns: int) -> bool:
        """Return whether another event's P has come by that time. One soon after the first may be its Pg."""
        after_ns = task.pick.time_ns + max(task.pick.time_scale.to_ns(3.0), (time_ns - task.pick.time_ns) // 8)
        return any(after_ns < other.pick.time_ns < time_ns for other in (*self._waiting, *self._finished))

    def _choose(self, task: PickTask, window: s_search.SWindow, scale: Scale, creation_ns: int) -> None:
        settings = self._settings
        last = not task.steps
        borrowed = not scale.picks_in_coda and scale != task.pick.time_scale
        candidates = s_search.SCandidates(
            window, self._model, s_search.LEAST_FOR_NETWORK if last else s_search.LEAST_FOR_NETWORK_EARLY
        )
        least = settings.s_min_score if last else max(settings.s_min_score, EARLY_SCORE)
        for number in candidates.best(min(least, settings.search_min_score) if last and settings.search else least):
            onset = candidates.time_onset(number)
            if borrowed and onset.time_ns < task.pick.time_ns + to_ns(SOONEST_SLOW_S):
                continue
            if not scale.picks_in_coda and self._is_overtaken(task, onset.time_ns + 3 * SECOND):
                continue
            if self._is_picked_as_p(onset.time_ns):
                continue
            if onset.score < least:
                task.near_misses.append(onset)
            elif self._offer(task, onset, creation_ns) or not last:
                break

    def _offer(self, task: PickTask, onset: s_search.SOnset, creation_ns: int, origin_id: str = "") -> bool:
        """Send it, unless that onset is known. Return whether the P now has its S."""
        same_ns = onset.scale.to_ns(SAME_ONSET_S)
        same_lone_ns = onset.scale.to_ns(SAME_LONE_S)
        near = self._known_s(onset.time_ns, same_lone_ns - 1)
        owners = [p_id for time_ns, p_id in near if not p_id or abs(time_ns - onset.time_ns) < same_ns]
        if not owners:
            self._remember_s(onset.time_ns, task.pick.id)
            creation_ns = max(creation_ns, task.pick.creation_ns + SendAfter.LATER_MEASUREMENT)
            origin_id = origin_id or task.pick.guided_by
            stream = task.s_stream or task.pick.stream
            method = self._settings.s_method
            self._out.append(s_pick(self._name, stream, onset, method, creation_ns, task.pick.id, origin_id))
        # An S that belongs to another P is another event's, and this P's own may be the next best.
        task.has_s = all(p_id in ("", task.pick.id) for p_id in owners)
        return task.has_s

    def _reconcile(self, task: PickTask, origin: Origin, after_direction: bool) -> None:
        """If the pick is this origin's P, learn from its direction and look again for its S.

        An origin that came before we sent the direction cannot rest on it, whatever its arrivals' flags say.
        """
        pick = task.pick
        settings = self._settings
        if not -SECOND < pick.time_ns - origin.time_ns < LONGEST_TRAVEL_NS:
            return
        if not task.measured and (task.has_s or not task.near_misses):
            return
        site = self._sensor.site_at(pick.time_ns)
        if site is None:
            self._counters.warn_once("no coordinates, so origins are not used")
            return
        distance_km, backazimuth_deg = great_circle(site.latitude, site.longitude, origin.latitude, origin.longitude)
        p_s = first_arrival_s("P", distance_km, origin.depth_km)
        listed = any(name in origin.arrival_of for name in (pick.id, *task.carriers))
        if not listed and abs((pick.time_ns - origin.time_ns) / SECOND - p_s) > half_width_s(P_ORIGIN_ERROR_S, p_s):
            return
        carriers = task.carriers if after_direction else ()
        if task.measured and is_reference(
            origin, carriers + (pick.id,) * bool(pick.backazimuth_deg), distance_km, settings
        ):
            self._estimator.learn(pick, task.measured, backazimuth_deg)
        if task.has_s or not task.near_misses or self._objection_to(origin):
            return
        s_s = first_arrival_s("S", distance_km, origin.depth_km)
        expected_ns = pick.time_ns + to_ns(s_s - p_s)
        reach_ns = to_ns(half_width_s(S_ORIGIN_ERROR_S, s_s))
        if not self._known_s(expected_ns, reach_ns):
            for onset in task.near_misses:
                if abs(onset.time_ns - expected_ns) <= reach_ns:
                    self._offer(task, onset, task.ready_ns, origin.id)
                    break
