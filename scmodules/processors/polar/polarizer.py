"""One sensor's records and P picks in; directions and S picks out."""

from collections import deque
from collections.abc import Callable, Sequence
from itertools import count
from operator import attrgetter

from scmodules.methods.location.earth.geodesy import great_circle
from scmodules.methods.location.earth.iasp91 import LONGEST_TRAVEL_NS, first_arrival_s
from scmodules.model import Origin, Pick, Product, Record, Request
from scmodules.processors.base import Assignment, forget
from scmodules.processors.order import SendAfter
from scmodules.processors.polar import directions, s_search, steps
from scmodules.processors.polar.expected_arrivals import Prompts
from scmodules.processors.polar.orientation_estimator import Compass, trusts
from scmodules.processors.polar.steps import Step
from scmodules.processors.polar.task import GUIDED, Case, s_pick
from scmodules.scales import NORMAL, SLOW, Scale, scale_of
from scmodules.settings.polar import PolarModule, PolarStation
from scmodules.streams.alignment import Aligner
from scmodules.streams.block_buffer import Backlog
from scmodules.streams.counters import Tally
from scmodules.times import NEVER, SECOND, to_ns

EARLY_SCORE = 0.85
"""What the first look must score for its S to be sent without waiting for the rest."""
SAME_ONSET_S = 0.3
SOONEST_SLOW_S = 8.0
"""After a P of the normal scale, the slow one takes no S sooner than this."""
MOST_WAITING = 2000
MOST_REMEMBERED = 300
"""Finished cases, origins and onsets."""


class Observer:
    def __init__(
        self,
        name: str,
        module: PolarModule,
        job: Assignment[PolarStation],
        tally: Tally,
        compass: Compass,
        ask: Callable[[Request], None],
    ) -> None:
        self._name, self._module = name, module
        self._sensor, self._settings = job.sensor, job.settings
        assert job.model
        self._model = job.model
        self._tally, self._compass, self._ask = tally, compass, ask
        self._aligner = Aligner(job.sensor, job.settings.wait_s, job.settings.max_gap_s, tally)
        self._backlog = Backlog(max(module.buffer_s, steps.span_s(job.settings)))
        self._waiting: list[Case] = []
        self._due_ns = NEVER
        self._away: dict[Request, list[Case]] = {}
        self._finished: deque[Case] = deque(maxlen=MOST_REMEMBERED)
        self._origins: deque[tuple[Origin, int]] = deque(maxlen=MOST_REMEMBERED)
        self._s_picks: deque[tuple[int, str]] = deque(maxlen=MOST_REMEMBERED)
        """The time of each known S, by anyone, and the ID of its P."""
        self._prompts = Prompts(job.sensor, job.settings.s_latest_s)
        self._out: list[Product] = []
        self._turns = count()

    def add_records(self, records: Sequence[Record], final: bool = False) -> list[Product]:
        for record in records:
            self._aligner.add(record)
        for block in self._aligner.blocks(final):
            self._backlog.add(block)
            forget(self._finished, lambda case: case.pick.time_ns, block.start_ns)
            forget(self._origins, lambda each: each[0].time_ns, block.start_ns)
            self._work(self._backlog.end_ns)
            self._follow_prompts(self._backlog.end_ns)
        if final:
            self._waiting += [case for cases in self._away.values() for case in cases]
            self._away.clear()
            self._work(NEVER, ask=False)
            self._follow_prompts(NEVER)
        return self._take_products()

    def add_p(self, pick: Pick, updates: bool) -> list[Product]:
        scale = scale_of(pick)
        near = (
            case.pick
            for case in (*self._waiting, *self._finished)
            if abs(case.pick.time_ns - pick.time_ns) < 2 * SECOND
        )
        # Two authors' picks of one onset have one S.
        twin = any(
            abs(other.time_ns - pick.time_ns) < max(each.to_ns(SAME_ONSET_S) for each in (scale, scale_of(other)))
            for other in near
        )
        if len(self._waiting) >= MOST_WAITING:
            self._tally.faults["picks that waited in vain for records"] += 1
            self._waiting.pop(0)
        self._waiting.append(
            Case(pick, updates, [Step(scale), *([] if twin else steps.looks_for_s(scale, self._settings))])
        )
        self._due_ns = -NEVER
        self._work(self._backlog.end_ns)
        return self._take_products()

    def add_s(self, pick: Pick) -> list[Product]:
        self._s_picks.append((pick.time_ns, pick.comment("pPick")))
        return []

    def add_origin(self, origin: Origin) -> list[Product]:
        self._origins.append((origin, next(self._turns)))
        for case in self._finished:
            self._reconcile(case, origin, after_direction=True)
        if self._may_guide(origin) and self._prompts.add(origin):
            self._follow_prompts(self._backlog.end_ns)
        return self._take_products()

    def add_archived(self, request: Request, records: Sequence[Record]) -> list[Product]:
        backlog = Backlog.from_records(self._sensor, records, self._settings.wait_s, self._settings.max_gap_s)
        for case in self._away.pop(request, ()):
            while case.steps:
                self._step(case, backlog)
        return self._take_products()

    def _take_products(self) -> list[Product]:
        products, self._out = self._out, []
        self._tally.picks += sum(isinstance(product, Pick) and product.phase == "S" for product in products)
        return products

    def _work(self, now_ns: int, ask: bool = True) -> None:
        """Take each step whose records have come, in the order in which they came."""
        while self._waiting and self._due_ns <= now_ns:
            case = min(self._waiting, key=attrgetter("ready_ns"))
            self._due_ns = case.ready_ns
            if self._due_ns > now_ns:
                break
            if ask and not case.steps[0].latest_s and self._module.archive and self._has_gone(case):
                self._ask_archive(case)
            else:
                self._step(case, self._backlog)
                if case.steps:
                    continue
            self._waiting.remove(case)

    def _may_guide(self, origin: Origin) -> bool:
        """One that rests on a guided S prompts no more of them, which ends any loop with a locator."""
        settings = self._settings
        wanted = settings.search and settings.s_method == "scorer" and origin.rests_on(settings.search_stations)
        return wanted and GUIDED not in origin.pick_kinds

    def _follow_prompts(self, now_ns: int) -> None:
        """Look for the S of an event whose P nobody has picked here."""
        for prompt in self._prompts.due(now_ns):
            cases = (*self._waiting, *self._finished)
            if any(abs(case.pick.time_ns - prompt.p_ns) <= prompt.reach_ns for case in cases) or any(
                abs(time_ns - prompt.s_ns) <= 2 * prompt.reach_ns for time_ns, _ in self._s_picks
            ):
                continue
            window = s_search.Window.after(prompt.p_ns, prompt.latest_s, self._backlog)
            if not (window and NORMAL.suits(window.traces.rate_hz)):
                continue
            survey = s_search.Survey(window, self._model)
            for sighting in map(survey.sight, survey.best(self._settings.s_min_score)):
                if abs(sighting.time_ns - prompt.s_ns) <= prompt.reach_ns:
                    stream = self._sensor.id._replace(channel=window.channel)
                    self._s_picks.append((sighting.time_ns, ""))
                    self._out.append(s_pick(self._name, stream, sighting, "", prompt.ready_ns, "", prompt.origin_id))
                    break

    def _has_gone(self, case: Case) -> bool:
        time_ns, before_ns = case.pick.time_ns, case.steps[0].scale.to_ns(s_search.BEFORE_S)
        return time_ns - before_ns < self._backlog.start_ns and time_ns < self._backlog.end_ns - 60 * SECOND

    def _ask_archive(self, case: Case) -> None:
        """For all that a slower look may need too, as far as the records have come."""
        time_ns, last = case.pick.time_ns, (case.steps + steps.looks_for_s(SLOW, self._settings))[-1]
        end_ns = time_ns + max(last.wait_ns, case.steps[-1].wait_ns) + SECOND
        request = Request(
            self._sensor.id, time_ns - SLOW.to_ns(s_search.BEFORE_S) - SECOND, min(end_ns, self._backlog.end_ns)
        )
        if request not in self._away:
            self._ask(request)
        self._away.setdefault(request, []).append(case)

    def _step(self, case: Case, backlog: Backlog) -> None:
        made_ns, step = case.ready_ns, case.steps[0]
        if step.scale != SLOW and not step.latest_s and backlog.rate_hz and not step.scale.suits(backlog.rate_hz):
            # Another author's pick, or one from a faster sensor, on records that are too slow for its scale.
            scale = NORMAL if NORMAL.suits(backlog.rate_hz) else SLOW
            case.go_on_with([Step(scale), *(steps.looks_for_s(scale, self._settings) if case.steps[1:] else ())])
        elif case.take_step().latest_s:
            self._seek_s(case, backlog, step, made_ns)
        else:
            self._take_bearing(case, backlog, step.scale, made_ns)
        if not case.steps:
            self._finished.append(case)
            for origin, turn in self._origins:
                self._reconcile(case, origin, turn > case.turn)

    def _take_bearing(self, case: Case, backlog: Backlog, scale: Scale, made_ns: int) -> None:
        settings, time_ns = self._settings, case.pick.time_ns
        made_ns = max(made_ns, case.pick.made_ns + SendAfter.ONSET_MEASUREMENT)
        try:
            block = backlog.around(time_ns, directions.BEFORE_S * scale.stretch, directions.AFTER_S * scale.stretch)
            case.bearing = directions.take_bearing(block, time_ns, settings, self._model, scale)
            if case.bearing.found.quality < settings.min_quality:
                raise directions.Withheld("too uncertain")
        except directions.Withheld as reason:
            self._tally.refusals[f"direction, {reason}"] += 1
            if reason.lasting:
                self._tally.remark(f"no direction: {reason}")
            self._out += case.withheld(str(reason), made_ns)
            return
        bias = self._compass.correction(case.bearing) if settings.correct else None
        self._out.append(case.direction(self._name, case.bearing, bias, settings.surface_vs_km_s, made_ns))
        case.carriers, case.turn = (self._out[-1].id,), next(self._turns)
        self._tally.others["directions"] += 1

    def _seek_s(self, case: Case, backlog: Backlog, step: Step, made_ns: int) -> None:
        settings = self._settings
        if window := s_search.Window.after(case.pick.time_ns, step.latest_s, backlog, step.scale):
            case.s_stream = self._sensor.id._replace(channel=window.channel)
            if settings.s_method == "published":
                if sighting := s_search.by_psi(window):
                    self._offer(case, sighting, made_ns)
            else:
                self._choose(case, s_search.Survey(window, self._model), step.scale, made_ns)
            if not (case.has_s or case.steps or self._is_overtaken(case, made_ns - 4 * SECOND)):
                case.go_on_with(steps.slower_looks(case.pick, window, settings))
        if case.has_s:
            case.steps.clear()
        elif not case.steps:
            self._tally.refusals["S, none good enough" if window else "S, no records"] += 1

    def _is_overtaken(self, case: Case, time_ns: int) -> bool:
        """Whether another event's P has come by that time. One soon after the first may be its Pg."""
        after_ns = case.pick.time_ns + max(scale_of(case.pick).to_ns(3.0), (time_ns - case.pick.time_ns) // 8)
        return any(after_ns < other.pick.time_ns < time_ns for other in (*self._waiting, *self._finished))

    def _choose(self, case: Case, survey: s_search.Survey, scale: Scale, made_ns: int) -> None:
        settings, last, borrowed = self._settings, not case.steps, scale == SLOW != scale_of(case.pick)
        earlier = (other for other in self._waiting if other.pick.time_ns < case.pick.time_ns)
        if not last and any(other.steps[0].scale == scale for other in earlier):
            return  # what it sees may be the earlier P's S
        least = settings.s_min_score if last else max(settings.s_min_score, EARLY_SCORE)
        for number in survey.best(min(least, settings.search_min_score) if last and settings.search else least):
            sighting = survey.sight(number)
            if borrowed and sighting.time_ns < case.pick.time_ns + to_ns(SOONEST_SLOW_S):
                continue
            if scale == SLOW and self._is_overtaken(case, sighting.time_ns + 3 * SECOND):
                continue
            if sighting.score < least:
                case.near_misses.append(sighting)
            elif self._offer(case, sighting, made_ns) or not last:
                break

    def _offer(self, case: Case, sighting: s_search.Sighting, made_ns: int, origin_id: str = "") -> bool:
        """Send it, unless that onset is known. Return whether the P now has its S."""
        same_ns = sighting.scale.to_ns(SAME_ONSET_S)
        owners = [p_id for time_ns, p_id in self._s_picks if abs(time_ns - sighting.time_ns) < same_ns]
        if not owners:
            self._s_picks.append((sighting.time_ns, case.pick.id))
            made_ns = max(made_ns, case.pick.made_ns + SendAfter.LATER_MEASUREMENT)
            origin_id = origin_id or case.pick.comment("guidedBy")
            stream, method = case.s_stream or case.pick.stream, self._settings.s_method
            self._out.append(s_pick(self._name, stream, sighting, method, made_ns, case.pick.id, origin_id))
        # An S that belongs to another P is another event's, and this P's own may be the next best.
        case.has_s = all(p_id in ("", case.pick.id) for p_id in owners)
        return case.has_s

    def _reconcile(self, case: Case, origin: Origin, after_direction: bool) -> None:
        """If the pick is this origin's P, learn from its direction and look again for its S.

        An origin that came before we sent the direction cannot rest on it, whatever its arrivals' flags say.
        """
        pick, settings = case.pick, self._settings
        if not -SECOND < pick.time_ns - origin.time_ns < LONGEST_TRAVEL_NS:
            return
        if not case.bearing and (case.has_s or not case.near_misses):
            return
        if (site := self._sensor.site_at(pick.time_ns)) is None:
            self._tally.remark("no coordinates, so origins are not used")
            return
        distance_km, backazimuth_deg = great_circle(site.latitude, site.longitude, origin.latitude, origin.longitude)
        p_s = first_arrival_s("P", distance_km, origin.depth_km)
        listed = any(name in origin.arrival_of for name in (pick.id, *case.carriers))
        if not listed and abs((pick.time_ns - origin.time_ns) / SECOND - p_s) > 0.7 + min(0.04 * p_s, 3.0):
            return
        carriers = case.carriers if after_direction else ()
        if case.bearing and trusts(origin, carriers + (pick.id,) * bool(pick.backazimuth_deg), distance_km, settings):
            self._compass.learn(pick, case.bearing, backazimuth_deg)
        if case.has_s or not case.near_misses or not self._may_guide(origin):
            return
        delay_s = first_arrival_s("S", distance_km, origin.depth_km) - p_s
        expected_ns, reach_ns = pick.time_ns + to_ns(delay_s), to_ns(0.4 + 0.1 * delay_s)
        if not any(abs(time_ns - expected_ns) <= reach_ns for time_ns, _ in self._s_picks):
            for sighting in case.near_misses:
                if abs(sighting.time_ns - expected_ns) <= reach_ns:
                    self._offer(case, sighting, case.ready_ns, origin.id)
                    break
