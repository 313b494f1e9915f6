"""One sensor's records and P picks in; directions and S picks out."""

from collections import deque
from collections.abc import Callable, Sequence
from itertools import count
from operator import attrgetter

from scmodules.formats.models import shipped_model
from scmodules.methods.geodesy import great_circle
from scmodules.methods.iasp91 import first_arrival_s
from scmodules.model import Origin, Pick, Product, Record, Request
from scmodules.processors.base import Assignment, forget
from scmodules.processors.polar import bearing, shear
from scmodules.processors.polar.case import GUIDED, Case, s_pick
from scmodules.processors.polar.compass import Compass, trusts
from scmodules.processors.polar.prompts import Prompts
from scmodules.settings.polar import PolarModule, PolarStation
from scmodules.streams.alignment import Aligner
from scmodules.streams.backlog import Backlog
from scmodules.streams.tally import Tally
from scmodules.times import NEVER, SECOND, to_ns

EARLY_SCORE = 0.85
"""What the first look must score for its S to be sent without waiting for the rest."""
SAME_ONSET_NS = to_ns(0.3)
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
        self._model = job.model or shipped_model()
        self._tally, self._compass, self._ask = tally, compass, ask
        self._aligner = Aligner(job.sensor, job.settings.wait_s, job.settings.max_gap_s, tally)
        self._backlog = Backlog(module.buffer_s)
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
        settings = self._settings
        twin = any(abs(case.pick.time_ns - pick.time_ns) < SAME_ONSET_NS for case in (*self._waiting, *self._finished))
        steps = [0.0]
        if settings.s_method != "none" and not twin:  # two authors' picks of one onset have one S
            early = settings.s_method == "scorer" and settings.s_latest_s > shear.EARLY_S + shear.AFTER_S
            steps += [shear.EARLY_S] * early + [settings.s_latest_s]
        if len(self._waiting) >= MOST_WAITING:
            self._tally.faults["picks that waited in vain for records"] += 1
            self._waiting.pop(0)
        self._waiting.append(Case(pick, updates, steps))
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
            if ask and case.steps[0] == 0 and self._module.archive and self._has_gone(case.pick.time_ns):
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
            block = self._backlog.around(prompt.p_ns, shear.BEFORE_S, prompt.latest_s + shear.AFTER_S)
            if not (block and (coda := shear.coda_of(block, prompt.p_ns, prompt.latest_s))):
                continue
            survey = shear.Survey(block, coda, self._model)
            for sighting in map(survey.sight, survey.best(self._settings.s_min_score)):
                if abs(sighting.time_ns - prompt.s_ns) <= prompt.reach_ns:
                    stream = self._sensor.id._replace(channel=block.mounting.channels[int(coda.three_component)])
                    self._s_picks.append((sighting.time_ns, ""))
                    self._out.append(s_pick(self._name, stream, sighting, "", prompt.ready_ns, "", prompt.origin_id))
                    break

    def _has_gone(self, time_ns: int) -> bool:
        return time_ns - to_ns(shear.BEFORE_S) < self._backlog.start_ns and time_ns < self._backlog.end_ns - 60 * SECOND

    def _ask_archive(self, case: Case) -> None:
        time_ns, last_s = case.pick.time_ns, case.steps[-1] + shear.AFTER_S
        request = Request(self._sensor.id, time_ns - to_ns(shear.BEFORE_S + 1), time_ns + to_ns(last_s + 1))
        if request not in self._away:
            self._ask(request)
        self._away.setdefault(request, []).append(case)

    def _step(self, case: Case, backlog: Backlog) -> None:
        made_ns = case.ready_ns
        if latest_s := case.take_step():
            self._seek_s(case, backlog, latest_s, made_ns)
        else:
            self._take_bearing(case, backlog, made_ns)
        if not case.steps:
            self._finished.append(case)
            for origin, turn in self._origins:
                self._reconcile(case, origin, turn > case.turn)

    def _take_bearing(self, case: Case, backlog: Backlog, made_ns: int) -> None:
        settings, time_ns = self._settings, case.pick.time_ns
        made_ns = max(made_ns, case.pick.made_ns + 1000)
        try:
            block = backlog.around(time_ns, bearing.BEFORE_S, bearing.AFTER_S)
            case.bearing = bearing.take_bearing(block, time_ns, settings, self._model)
            if case.bearing.found.quality < settings.min_quality:
                raise bearing.Withheld("too uncertain")
        except bearing.Withheld as reason:
            self._tally.refusals[f"direction, {reason}"] += 1
            if reason.lasting:
                self._tally.remark(f"no direction: {reason}")
            self._out += case.withheld(str(reason), made_ns)
            return
        bias = self._compass.correction(case.bearing) if settings.correct else None
        self._out.append(case.direction(self._name, case.bearing, bias, settings.surface_vs_km_s, made_ns))
        case.carriers, case.turn = (self._out[-1].id,), next(self._turns)
        self._tally.others["directions"] += 1

    def _seek_s(self, case: Case, backlog: Backlog, latest_s: float, made_ns: int) -> None:
        settings, time_ns = self._settings, case.pick.time_ns
        block = backlog.around(time_ns, shear.BEFORE_S, latest_s + shear.AFTER_S)
        coda = shear.coda_of(block, time_ns, latest_s) if block else None
        if block and coda:
            case.s_stream = self._sensor.id._replace(channel=block.mounting.channels[int(coda.three_component)])
            if settings.s_method == "published":
                if sighting := shear.by_psi(block, coda):
                    self._offer(case, sighting, made_ns)
            else:
                self._choose(case, shear.Survey(block, coda, self._model), made_ns)
        if case.has_s:
            case.steps.clear()
        elif not case.steps:
            self._tally.refusals["S, none good enough" if coda else "S, no records"] += 1

    def _choose(self, case: Case, survey: shear.Survey, made_ns: int) -> None:
        settings, last = self._settings, not case.steps
        if not last and any(other.pick.time_ns < case.pick.time_ns for other in self._waiting):
            return  # what it sees may be the earlier P's S
        least = settings.s_min_score if last else max(settings.s_min_score, EARLY_SCORE)
        for number in survey.best(min(least, settings.search_min_score) if last and settings.search else least):
            sighting = survey.sight(number)
            if sighting.score < least:
                case.near_misses.append(sighting)
            elif self._offer(case, sighting, made_ns) or not last:
                break

    def _offer(self, case: Case, sighting: shear.Sighting, made_ns: int, origin_id: str = "") -> bool:
        """Send it, unless that onset is known. Return whether the P now has its S."""
        owners = [p_id for time_ns, p_id in self._s_picks if abs(time_ns - sighting.time_ns) < SAME_ONSET_NS]
        if not owners:
            self._s_picks.append((sighting.time_ns, case.pick.id))
            made_ns = max(made_ns, case.pick.made_ns + 2000)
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
        if not -SECOND < pick.time_ns - origin.time_ns < 900 * SECOND:
            return
        if not case.bearing and (case.has_s or not case.near_misses):
            return
        if (site := self._sensor.site_at(pick.time_ns)) is None:
            self._tally.remark("no coordinates, so origins are not used")
            return
        distance_km, backazimuth_deg = great_circle(site.latitude, site.longitude, origin.latitude, origin.longitude)
        if (p_s := first_arrival_s("P", distance_km, origin.depth_km)) is None:
            return
        listed = any(name in origin.arrival_of for name in (pick.id, *case.carriers))
        if not listed and abs((pick.time_ns - origin.time_ns) / SECOND - p_s) > 0.7 + min(0.04 * p_s, 3.0):
            return
        carriers = case.carriers if after_direction else ()
        if case.bearing and trusts(origin, carriers + (pick.id,) * bool(pick.backazimuth_deg), distance_km, settings):
            self._compass.learn(pick, case.bearing, backazimuth_deg)
        if case.has_s or not case.near_misses or not self._may_guide(origin):
            return
        delay_s = (first_arrival_s("S", distance_km, origin.depth_km) or 0.0) - p_s
        expected_ns, reach_ns = pick.time_ns + to_ns(delay_s), to_ns(0.4 + 0.1 * delay_s)
        if not any(abs(time_ns - expected_ns) <= reach_ns for time_ns, _ in self._s_picks):
            for sighting in case.near_misses:
                if abs(sighting.time_ns - expected_ns) <= reach_ns:
                    self._offer(case, sighting, pick.time_ns + to_ns(settings.s_latest_s + shear.AFTER_S), origin.id)
                    break
