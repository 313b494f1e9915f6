"""The kinds of piece, each for one day: a sensor's picks, the origins, its second look at those, and its impulses.

Each reads past both midnights, so that it sees what a run without a break would see, and keeps what is its day's.
"""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from scmodules.formats.waveforms.archive import Records
from scmodules.hosts.console import collected_log
from scmodules.hosts.files import driver
from scmodules.hosts.files.batch.second_look import second_look
from scmodules.model import Amplitude, Event, Origin, Pick, Product, StreamID, subject_of
from scmodules.modules import SCAZLOC, SCIMPULSE, SCPHASEPICK, SCPOLAR
from scmodules.processors.azloc.processor import AzLocProcessor
from scmodules.processors.base import Processor, Setup
from scmodules.processors.pick_and_polarize import PickAndPolarize
from scmodules.streams.counters import CounterValues
from scmodules.times import DAY, SECOND

MARGIN_NS = 900 * SECOND
"""Of the records."""
CATALOG_MARGIN_NS = 4500 * SECOND
"""Of picks and origins: a distant P's travel time, and the time for which its later phases go on."""


@dataclass
class PieceResult:
    """The products of one piece, its counts and its log."""

    made: dict[str, list[Product]] = field(default_factory=dict)
    counts: dict[str, CounterValues] = field(default_factory=dict)
    """Both by module."""
    lines: list[tuple[int, str]] = field(default_factory=list)
    """What was logged, with its level."""


def pick_day(records: Records, day_ns: int, picking: Setup[Any, Any], polar: Setup[Any, Any] | None) -> PieceResult:
    with _logged() as outcome:
        processors = {SCPHASEPICK.name: SCPHASEPICK.processor(picking)}
        if polar:
            processors[SCPOLAR.name] = SCPOLAR.processor(polar)
        whole = PickAndPolarize(*processors.values()) if polar else processors[SCPHASEPICK.name]
        products = _through(records, day_ns, whole, processors, outcome)
        for product in _of_the_day(products, day_ns):
            own = isinstance(product, Pick | Amplitude) and product.id.startswith(f"{SCPHASEPICK.name}/")
            outcome.made.setdefault(SCPHASEPICK.name if own else SCPOLAR.name, []).append(product)
    return outcome


def look_again(
    records: Records,
    day_ns: int,
    picking: Setup[Any, Any],
    polar: Setup[Any, Any] | None,
    picks: Sequence[Pick],
    origins: Sequence[Origin],
) -> PieceResult:
    if polar:  # these origins rest on its own directions, so it must learn nothing from them
        jobs = [
            replace(job, settings=job.settings.model_copy(update={"least_stations": sys.maxsize}))
            for job in polar.assignments
        ]
        polar = replace(polar, assignments=jobs)
    with _logged() as outcome:
        made = second_look(picking, SCPOLAR.processor(polar) if polar else None, records, picks, origins)
        kept = set(map(id, _of_the_day([*made[0], *made[1]], day_ns)))
        for module, own in zip((SCPHASEPICK, SCPOLAR), made):
            outcome.made[module.name] = [each for each in own if id(each) in kept]
            count = sum(isinstance(each, Pick) for each in outcome.made[module.name])
            outcome.counts[module.name] = CounterValues(0.0, 0, {"guided pick": count} if count else {}, {}, {})
    return outcome


def locate_day(picks: Sequence[Pick], day_ns: int, setup: Setup[Any, Any]) -> PieceResult:
    with _logged() as outcome:
        processor = AzLocProcessor(setup)
        origins = [each for each in _of_the_day(driver.deliver(processor, picks), day_ns) if isinstance(each, Origin)]
        outcome.made[SCAZLOC.name] = [*origins, *events_of(origins)]
        outcome.counts[SCAZLOC.name] = CounterValues(0.0, 0, {}, {}, dict(processor.refusals))
    return outcome


def events_of(origins: Sequence[Origin]) -> list[Event]:
    return [Event(f"{each.id}/event", each.id, each.made_ns) for each in origins]


def impulses_day(records: Records, day_ns: int, setup: Setup[Any, Any], origins: Sequence[Origin]) -> PieceResult:
    with _logged() as outcome:
        processor = SCIMPULSE.processor(setup)
        products = _through(records, day_ns, processor, {SCIMPULSE.name: processor}, outcome, origins)
        outcome.made[SCIMPULSE.name] = _of_the_day(products, day_ns, origins)
    return outcome


def _through(
    records: Records,
    day_ns: int,
    whole: Processor,
    parts: dict[str, Processor],
    outcome: PieceResult,
    origins: Sequence[Origin] = (),
) -> list[Product]:
    """Drive it through one sensor's records, and count what falls within the day."""
    [sensor] = whole.sensor_counters
    by_module = {name: part.sensor_counters[sensor] for name, part in parts.items()}
    begun = False

    def before(_: StreamID, start_ns: int) -> None:
        nonlocal begun
        if start_ns >= day_ns and not begun:
            begun = True
            for counters in by_module.values():
                counters.clear()
        if start_ns >= day_ns + DAY and not outcome.counts:
            outcome.counts = {name: counters.counts() for name, counters in by_module.items()}

    products = driver.drive(whole, records, origins=origins, before=before)
    before(sensor, day_ns + DAY)
    return products


def _of_the_day(products: Sequence[Product], day_ns: int, origins: Sequence[Origin] = ()) -> list[Product]:
    """The picks and origins whose times fall in it, and what belongs to them."""
    own = {
        each.id
        for each in (*products, *origins)
        if isinstance(each, Pick | Origin) and 0 <= each.time_ns - day_ns < DAY
    }
    return [each for each in products if subject_of(each) in own]


def without_arrivals(origin: Origin) -> Origin:
    """All that the modules that read records need of it, and far smaller to send."""
    return replace(origin, arrivals=(), provenance=None)


@contextmanager
def _logged() -> Iterator[PieceResult]:
    """A worker has no terminal, so its log goes back with its result."""
    with collected_log() as lines:
        yield PieceResult(lines=lines)
