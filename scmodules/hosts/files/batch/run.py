"""Have the pieces made, stage by stage, and hand them out again day by day."""

import gc
import logging
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from scmodules.formats.catalogues.results import Made
from scmodules.formats.waveforms.sds import UNREADABLE
from scmodules.hosts.console import no_progress, progress_bar
from scmodules.hosts.files.batch import pieces
from scmodules.hosts.files.batch.given import GIVEN, GivenPicks
from scmodules.hosts.files.batch.piece_cache import PieceCache, PieceKey, PiecesInMemory
from scmodules.hosts.files.batch.pieces import Piece, PieceResult
from scmodules.hosts.files.batch.plan import Plan, horizon_of
from scmodules.hosts.files.batch.workers import Workers, results_of
from scmodules.model import Origin, Pick, Product, StreamID, current_picks, subject_of
from scmodules.modules import MODULES, PICKING, STAGES
from scmodules.modules.base import Data, Stage
from scmodules.processors.magnitudes.network import MagnitudeSensor, Sizer
from scmodules.times import DAY, SECOND

log = logging.getLogger(__name__)

LEAST_MARGIN_NS = 900 * SECOND
"""The records that a piece reads past each midnight, unless its modules need more. What came of the first of them, such
as a pick's dead time and coda, has then run out."""
CATALOG_MARGIN_NS = 4500 * SECOND
"""The same for picks and origins: a distant P's travel time, and the time for which its later phases go on."""


class DayResults(NamedTuple):
    """All that the pieces made for one day."""

    made: Made
    beside: Made
    """The other days' picks that its origins use, with what belongs to them."""
    origins: list[Origin]
    """Its own, and those within the margin."""
    outcomes: dict[StreamID | None, list[PieceResult]]
    """By sensor."""


class BatchRun:
    """One `scmodules run`, through each of the stages."""

    def __init__(
        self, plan: Plan, cache: PieceCache | PiecesInMemory, given: GivenPicks | None = None, is_command: bool = True
    ) -> None:
        """A command shows its progress, and goes on after a piece has failed. Any other caller gets the error."""
        self._plan = plan
        self._cache = cache
        self._is_command = is_command
        self._given = given or GivenPicks()
        self._given_by_day = self._given.by_day()
        self._stages = {stage.name: stage for stage in STAGES}
        replaced = {stage.replaces for stage in STAGES}
        self._final_stages = [stage.name for stage in STAGES if stage.name not in replaced]
        self._sensors: dict[int, list[StreamID]] = defaultdict(list)
        for sensor in sorted(
            {each for stage in STAGES if stage.by_sensor for each in plan.jobs[stage.modules[0].name]}
        ):
            for day_ns in plan.records.days(sensor):
                self._sensors[day_ns].append(sensor)
        # An event may start before the midnight after which its first records do.
        self._days = sorted({day_ns - back for day_ns in (*self._sensors, *self._given_by_day) for back in (0, DAY)})
        self._digests: dict[PieceKey, str] = {}
        """What each finished piece is stored under."""
        self.failures: dict[PieceKey, str] = {}
        self._load = lru_cache(maxsize=6 * max(map(len, self._sensors.values()), default=0) + 9)(cache.get)

    def run(self, workers: Workers) -> None:
        for stage in self._stages.values():
            count = sum(map(len, self._sensors.values())) if stage.by_sensor else len(self._days)
            with progress_bar(stage.title, always=True) if self._is_command else no_progress() as progress:
                kept = self._run_stage(stage, workers, count, progress)
            if kept:
                log.info("%s: %d of %d pieces were kept from an earlier run", stage.title, kept, count)

    def _run_stage(self, stage: Stage, workers: Workers, count: int, progress: Callable[[int, int], None]) -> int:
        """Make the stage's pieces, and return how many were there already."""
        make = pieces.make_or_report if self._is_command else pieces.make
        done = kept = 0

        def tasks() -> Iterator[tuple[tuple[PieceKey, str], Callable[[Piece], PieceResult], tuple[Piece]]]:
            nonlocal done, kept
            for key, piece in self._pieces_of(stage):
                if piece:
                    digest = piece.digest()
                    if not self._cache.has(key, digest):
                        yield (key, digest), make, (piece,)
                        continue
                    self._digests[key] = digest
                    kept += 1
                done += 1
                progress(done, count)

        progress(0, count)
        for (key, digest), outcome in results_of(workers, tasks()):
            self._keep(key, digest, outcome)
            self._free_cycles()
            for level, text in outcome.lines if workers.executor else ():
                log.log(level, "%s", text)
            done += 1
            progress(done, count)
        return kept

    def _free_cycles(self) -> None:
        """Collect garbage.

        A finished piece's processors are cycles with large arrays, which a command's collector seldom visits.
        """
        if self._is_command:
            gc.collect(1)

    def _keep(self, key: PieceKey, digest: str, outcome: PieceResult) -> None:
        if outcome.failure:
            self.failures[key] = outcome.failure
            return
        if any(UNREADABLE in counts.faults for counts in outcome.counts.values()):
            digest += " with unreadable files"  # no run asks for this, so the next one tries them again
        self._cache.put(key, digest, outcome)
        self._digests[key] = digest

    def _pieces_of(self, stage: Stage) -> Iterator[tuple[PieceKey, Piece | None]]:
        """Yield each of the stage's pieces, or None for one that has nothing to do."""
        for day_ns in self._days:
            picks = [self._picks(day_ns, name) for name in stage.picks_from]
            origins = self._origins(day_ns, [stage.origins_from]) if stage.origins_from else []
            if stage.by_sensor:
                yield from self._sensor_pieces(stage, day_ns, [pick for own in picks for pick in own], origins)
                continue
            setups = self._plan.setups(stage.modules)
            has_news = bool(picks[-1] if picks else origins)
            every = [pick for own in picks for pick in own]
            piece = Piece(stage.title, day_ns, setups, None, every, origins, False, self._given.events_of(every))
            yield PieceKey(day_ns, stage.name, None), piece if setups and has_news else None

    def _sensor_pieces(
        self, stage: Stage, day_ns: int, picks: list[Pick], origins: list[Origin]
    ) -> Iterator[tuple[PieceKey, Piece | None]]:
        origins = list(map(without_arrivals, origins))
        at_station = defaultdict(list)
        for pick in picks:
            at_station[pick.stream.station_key].append(pick)
        given = defaultdict(list)
        for each in (each for days in (-DAY, 0, DAY) for each in self._given_by_day.get(day_ns + days, ())):
            if isinstance(each, Pick) and _is_near(each, day_ns):
                given[each.stream.station_key].append(each)
        for sensor in self._sensors.get(day_ns, ()):
            piece = self._sensor_piece(stage, day_ns, sensor, at_station[sensor.station_key], origins)
            if piece and stage.modules == PICKING.modules:
                own = GivenPicks(given[sensor.station_key], self._given.adds_ours)
                has_work = own.adds_ours or (own.picks and not stage.second_look)
                piece = replace(piece, given=own) if has_work else None
            yield PieceKey(day_ns, stage.name, sensor), piece

    def _sensor_piece(
        self, stage: Stage, day_ns: int, sensor: StreamID, picks: list[Pick], origins: list[Origin]
    ) -> Piece | None:
        setups = self._plan.setups(stage.modules, sensor)
        if not setups or any(PieceKey(day_ns, name, sensor) in self.failures for name in stage.picks_from):
            return None
        first = stage.modules[0].processor_class
        job = self._plan.jobs[stage.modules[0].name][sensor]
        if stage.second_look:
            origins = [origin for origin in origins if first.expected_ns(job, origin) is not None]
        if not (origins if stage.second_look else first.has_work(job, picks, origins)):
            return None
        margin_ns = max(sum(horizon_of(setups)), LEAST_MARGIN_NS)
        records = self._plan.records.part(sensor, day_ns - margin_ns, day_ns + DAY + margin_ns)
        return Piece(f"{stage.title} at {sensor}", day_ns, setups, records, picks, origins, stage.second_look)

    def _outcomes(self, day_ns: int, name: str) -> dict[StreamID | None, PieceResult]:
        """Return that stage's results of the day, by sensor."""
        stage = self._stages[name]
        sensors: Iterable[StreamID | None] = self._sensors.get(day_ns, ()) if stage.by_sensor else [None]
        keys = [key for sensor in sensors if (key := PieceKey(day_ns, name, sensor)) in self._digests]
        if stage.replaces and not keys:
            return self._outcomes(day_ns, stage.replaces)
        return {key.sensor: self._load(key, self._digests[key]) for key in keys}

    def _products(self, days_ns: Iterable[int], names: Iterable[str]) -> Iterator[tuple[str, list[Product]]]:
        """Yield what each module made in those stages on those days."""
        for name in names:
            for day_ns in days_ns:
                if name == PICKING.name and day_ns in self._given_by_day:
                    yield GIVEN, self._given_by_day[day_ns]
                for outcome in self._outcomes(day_ns, name).values():
                    yield from outcome.made.items()

    def _around(self, day_ns: int, names: Iterable[str]) -> list[Product]:
        return [each for _, own in self._products((day_ns - DAY, day_ns, day_ns + DAY), names) for each in own]

    def _picks(self, day_ns: int, name: str) -> list[Pick]:
        return [pick for pick in current_picks(self._around(day_ns, [name])) if _is_near(pick, day_ns)]

    def _origins(self, day_ns: int, names: Iterable[str]) -> list[Origin]:
        return [each for each in self._around(day_ns, names) if isinstance(each, Origin) and _is_near(each, day_ns)]

    def days(self) -> Iterator[DayResults]:
        final = [self._stages[name] for name in self._final_stages]
        setups = [each for module in MODULES.values() for each in self._plan.setups([module])]
        locating = [stage for stage in final if any(Data.ORIGINS in module.produces for module in stage.modules)]
        for day_ns in self._days:
            outcomes: dict[StreamID | None, list[PieceResult]] = defaultdict(list)
            for stage in final:
                for sensor, outcome in self._outcomes(day_ns, stage.name).items():
                    outcomes[sensor].append(outcome)
            made = _by_module(self._products([day_ns], self._final_stages))
            beside = self._picks_beside(day_ns, made)
            origins = self._origins(day_ns, [stage.name for stage in locating])
            known = [each for part in (made, beside) for own in part.values() for each in own]
            sizer = self._sizer(day_ns, known)
            made, beside = (sizer.sized(part, origins) for part in (made, beside))
            for module, setup in setups:
                made = {name: module.processor_class.concluded(setup, own, known) for name, own in made.items()}
            yield DayResults(made, beside, origins, outcomes)
            self._free_cycles()

    def _sizer(self, day_ns: int, products: list[Product]) -> Sizer:
        causes = {
            sensor: counts.uncalibrated
            for name in self._final_stages
            for sensor, outcome in self._outcomes(day_ns, name).items()
            for counts in outcome.counts.values()
            if counts.uncalibrated
        }

        def sensor_of(stream: StreamID, time_ns: int) -> MagnitudeSensor:
            settings = self._plan.magnitude_settings(stream)
            elevation_km = self._plan.elevation_km(stream, time_ns)
            return MagnitudeSensor(settings, elevation_km, causes.get(stream.sensor, ""))

        return Sizer(products, sensor_of)

    def _picks_beside(self, day_ns: int, made: Made) -> Made:
        """Return the other days' picks that the day's origins use, with what belongs to them."""
        origins = [each for own in made.values() for each in own if isinstance(each, Origin)]
        used = {arrival.pick_id for origin in origins for arrival in origin.arrivals}
        others = self._products((day_ns - DAY, day_ns + DAY), self._final_stages) if used else ()
        return _by_module((name, [each for each in own if subject_of(each) in used]) for name, own in others)


def without_arrivals(origin: Origin) -> Origin:
    """Return all that the modules that read records need of it, which is far smaller to send."""
    return replace(origin, arrivals=(), provenance=None)


def _by_module(parts: Iterable[tuple[str, list[Product]]]) -> dict[str, list[Product]]:
    """Gather products in the modules' order, so that each comes after those that it adds to."""
    made: dict[str, list[Product]] = {name: [] for name in (GIVEN, *MODULES)}
    for name, own in parts:
        made[name] += own
    return {
        name: sorted(own, key=lambda product: (product.creation_ns, product.id)) for name, own in made.items() if own
    }


def _is_near(each: Pick | Origin, day_ns: int) -> bool:
    return -CATALOG_MARGIN_NS <= each.time_ns - day_ns < DAY + CATALOG_MARGIN_NS
