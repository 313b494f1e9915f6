"""Have the pieces made, stage by stage, and hand them out again day by day."""

import hashlib
import logging
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from scmodules import __version__
from scmodules.formats.catalogues.results import Made
from scmodules.formats.files import expand
from scmodules.formats.waveforms.archive import SplittableRecords, stamp_of
from scmodules.formats.waveforms.sds import UNREADABLE
from scmodules.hosts.console import no_progress, progress_bar
from scmodules.hosts.files.batch import pieces
from scmodules.hosts.files.batch.piece_cache import PieceCache, PieceKey, PiecesInMemory
from scmodules.hosts.files.batch.pieces import CATALOG_MARGIN_NS, MARGIN_NS, PieceResult
from scmodules.hosts.files.batch.plan import Plan
from scmodules.hosts.files.batch.second_look import expected
from scmodules.hosts.files.batch.workers import Workers, results_of
from scmodules.model import Origin, Pick, Product, StreamID, current_picks, subject_of
from scmodules.processors.base import Setup
from scmodules.processors.magnitudes import with_magnitudes
from scmodules.times import DAY

log = logging.getLogger(__name__)

PICKS = ("picks", "guided")
"""The kinds of piece that hold onsets."""
Task = tuple[PieceKey, Callable[..., PieceResult], tuple[Any, ...]]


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
    """One `scmodules run`: it picks, locates, takes the second look, locates again, and finds impulses."""

    def __init__(self, plan: Plan, cache: PieceCache | PiecesInMemory, shows_progress: bool = True) -> None:
        self._records, self._plan, self._cache, self._shows_progress = plan.records, plan, cache, shows_progress
        self._sensors: dict[int, list[StreamID]] = defaultdict(list)
        for sensor in sorted({*plan.jobs["scphasepick"], *plan.jobs["scimpulse"]}):
            for day_ns in plan.records.days(sensor):
                self._sensors[day_ns].append(sensor)
        # An event may start before the midnight after which its first records do.
        self._days = sorted({*self._sensors, *(day_ns - DAY for day_ns in self._sensors)})
        self._done: set[PieceKey] = set()
        self._load = lru_cache(maxsize=6 * max(map(len, self._sensors.values()), default=0) + 9)(cache.get)

    def run(self, workers: Workers) -> None:
        count = sum(map(len, self._sensors.values()))
        self._stage("picking", workers, self._picking(), count)
        self._stage("locating", workers, self._locating("provisional", ("picks",)), len(self._days))
        self._stage("looking again", workers, self._looking_again(), count)
        self._stage("relocating", workers, self._locating("origins", PICKS), len(self._days))
        self._stage("impulses", workers, self._finding_impulses(), count)

    def _stage(self, title: str, workers: Workers, tasks: Iterable[Task | None], count: int) -> None:
        """None stands for a piece that is not needed."""
        done = kept = 0

        def wanted() -> Iterator[tuple[tuple[PieceKey, str], Callable[..., PieceResult], tuple[Any, ...]]]:
            nonlocal done, kept
            for task in tasks:
                if task:
                    place, function, arguments = task
                    self._done.add(place)
                    if not self._cache.has(place, digest := _digest(arguments)):
                        yield (place, digest), function, arguments
                        continue
                    kept += 1
                done += 1
                progress(done, count)

        with progress_bar(title, always=True) if self._shows_progress else no_progress() as progress:
            progress(0, count)
            for (place, digest), outcome in results_of(workers, wanted()):
                # What could not be read today is tried again by the next run.
                whole = not any(UNREADABLE in counts.faults for counts in outcome.counts.values())
                self._cache.put(place, digest if whole else "", outcome)
                for level, text in outcome.lines if workers.executor else ():
                    log.log(level, "%s", text)
                done += 1
                progress(done, count)
        if kept:
            log.info("%s: %d of %d pieces were kept from an earlier run", title, kept, count)

    def _part(self, sensor: StreamID, day_ns: int) -> SplittableRecords:
        return self._records.part(sensor, day_ns - MARGIN_NS, day_ns + DAY + MARGIN_NS)

    def _picking(self) -> Iterator[Task | None]:
        plan = self._plan
        for day_ns, sensor in self._sensor_days():
            if sensor not in plan.jobs["scphasepick"]:
                yield None
                continue
            arguments = self._part(sensor, day_ns), day_ns, *plan.pickers(sensor)
            yield (day_ns, f"picks.{sensor}"), pieces.pick_day, arguments

    def _locating(self, name: str, kinds: tuple[str, ...]) -> Iterator[Task | None]:
        """Where the last of those kinds has no pick, the day's earlier origins stand."""
        for day_ns in self._days:
            found = [self._picks(day_ns, kind) for kind in kinds] if self._plan.jobs["scazloc"] else [[]]
            arguments = [pick for own in found for pick in own], day_ns, self._plan.setup("scazloc")
            yield ((day_ns, name), pieces.locate_day, arguments) if found[-1] else None

    def _picks(self, day_ns: int, kind: str) -> list[Pick]:
        return [pick for pick in current_picks(self._around(day_ns, kind)) if _is_near(pick, day_ns)]

    def _looking_again(self) -> Iterator[Task | None]:
        plan = self._plan
        for day_ns in self._days:
            origins = list(map(pieces.without_arrivals, self._origins(day_ns, "provisional")))
            picks = defaultdict(list)
            for pick in self._picks(day_ns, "picks") if origins else ():
                picks[pick.stream.station_key].append(pick)
            for sensor in self._sensors.get(day_ns, ()):
                job, own = plan.jobs["scphasepick"].get(sensor), picks[sensor.station_key]
                near = [each for each in origins if job and expected(each, job)]
                arguments = (self._part(sensor, day_ns), day_ns, *plan.pickers(sensor), own, near) if near else ()
                yield ((day_ns, f"guided.{sensor}"), pieces.look_again, arguments) if near else None

    def _finding_impulses(self) -> Iterator[Task | None]:
        origins_near = lru_cache(maxsize=1)(lambda day_ns: list(map(pieces.without_arrivals, self._origins(day_ns))))
        for day_ns, sensor in self._sensor_days():
            job, origins = self._plan.jobs["scimpulse"].get(sensor), origins_near(day_ns)
            if job and (job.settings.method != "none" or (origins and "origins" in job.settings.fingerprints)):
                arguments = self._part(sensor, day_ns), day_ns, self._plan.setup("scimpulse", sensor), origins
                yield (day_ns, f"impulses.{sensor}"), pieces.impulses_day, arguments
            else:
                yield None

    def _sensor_days(self) -> Iterator[tuple[int, StreamID]]:
        return ((day_ns, sensor) for day_ns in self._days for sensor in self._sensors.get(day_ns, ()))

    def _outcomes(self, day_ns: int, kind: str) -> dict[StreamID | None, PieceResult]:
        names: dict[StreamID | None, str] = {sensor: f"{kind}.{sensor}" for sensor in self._sensors.get(day_ns, ())}
        names[None] = kind if (day_ns, kind) in self._done or kind != "origins" else "provisional"
        return {sensor: self._load((day_ns, name)) for sensor, name in names.items() if (day_ns, name) in self._done}

    def _around(self, day_ns: int, kind: str) -> list[Product]:
        outcomes = (each for day in (day_ns - DAY, day_ns, day_ns + DAY) for each in self._outcomes(day, kind).values())
        return [product for outcome in outcomes for own in outcome.made.values() for product in own]

    def _origins(self, day_ns: int, kind: str = "origins") -> list[Origin]:
        return [each for each in self._around(day_ns, kind) if isinstance(each, Origin) and _is_near(each, day_ns)]

    def days(self) -> Iterator[DayResults]:
        for day_ns in self._days:
            day = DayResults(defaultdict(list), defaultdict(list), self._origins(day_ns), defaultdict(list))
            made: Any = day.made
            for kind in (*PICKS, "origins", "impulses"):
                for sensor, outcome in self._outcomes(day_ns, kind).items():
                    day.outcomes[sensor].append(outcome)
                    for name, own in outcome.made.items():
                        made[name] += own
            for own in made.values():
                own.sort(key=lambda product: (product.made_ns, product.id))
            used = {each.pick_id for origin in made.get("scazloc", ()) for each in getattr(origin, "arrivals", ())}
            beside: Any = day.beside
            for other_ns in (day_ns - DAY, day_ns + DAY) if used else ():
                for outcome in (each for kind in PICKS for each in self._outcomes(other_ns, kind).values()):
                    for name, own in outcome.made.items():
                        beside[name] += [e for e in own if subject_of(e) in used]
            if "scazloc" in made:
                amplitudes = [*made["scphasepick"], *beside.get("scphasepick", ())]
                made["scazloc"] = with_magnitudes(made["scazloc"], amplitudes, self._plan.magnitude_settings)
            yield day._replace(made=_in_order(made), beside=_in_order(beside))


def _in_order(made: Made) -> Made:
    """A module's products come after those that they add to."""
    return {name: made[name] for name in ("scphasepick", "scpolar", "scazloc", "scimpulse") if name in made}


def _is_near(each: Pick | Origin, day_ns: int) -> bool:
    return -CATALOG_MARGIN_NS <= each.time_ns - day_ns < DAY + CATALOG_MARGIN_NS


def _digest(arguments: tuple[Any, ...]) -> str:
    """Of the release, the records' files, the settings, the inventory, and the files that settings name."""
    parts: list[Any] = [__version__]
    for each in arguments:
        if isinstance(each, Setup):
            files = [getattr(job.settings, "model", "") for job in each.assignments]
            jobs = [(job.sensor, job.settings, sorted(job.amplitude_keys.items())) for job in each.assignments]
            parts += each.settings, jobs, each.state, [stamp_of(expand(file)) for file in files if file]
            parts += ((job.corrections, job.region) for job in each.assignments[:1])
        else:
            parts.append(each.stamp() if hasattr(each, "stamp") else each)
    return hashlib.sha256(repr(parts).encode()).hexdigest()
