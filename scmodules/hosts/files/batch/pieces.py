"""A piece of a run: one stage's work on one day, at one sensor or for the whole network.

Each reads past both midnights, so that it sees what a run without a break would see, and keeps what is its day's.
"""

import hashlib
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from scmodules.errors import InternalError, ScmodulesError
from scmodules.formats.files import expand
from scmodules.formats.waveforms.archive import SplittableRecords, stamp_of
from scmodules.hosts.console import collected_log
from scmodules.hosts.files import driver
from scmodules.hosts.files.batch.given import GivenPicks, Onsets
from scmodules.hosts.files.batch.plan import Setups, chain_of
from scmodules.hosts.files.batch.release import release_digest
from scmodules.hosts.files.batch.second_look import second_look
from scmodules.hosts.files.event_names import with_events, with_types
from scmodules.model import Event, Origin, Pick, PickUpdate, Product, RefusedGroup, StreamID, subject_of
from scmodules.processors.chain import Chain
from scmodules.streams.counters import CounterValues
from scmodules.streams.timeline import Timeline
from scmodules.times import DAY, to_datetime

log = logging.getLogger(__name__)

OUT_OF_MEMORY = ", so it ran out of memory; give fewer --jobs"


@dataclass
class PieceResult:
    """The products of one piece, its counts and its log."""

    made: dict[str, list[Product]] = field(default_factory=dict)
    counts: dict[str, CounterValues] = field(default_factory=dict)
    """Both by module."""
    lines: list[tuple[int, str]] = field(default_factory=list)
    """What was logged, with its level."""
    refused: list[RefusedGroup] = field(default_factory=list)
    failure: str = ""
    """The internal error that ended it, if one did. It then has no products."""


@dataclass(frozen=True)
class Piece:
    """All that goes into one piece. It can be sent to another machine."""

    title: str
    day_ns: int
    setups: Setups
    records: SplittableRecords | None
    picks: Sequence[Pick]
    origins: Sequence[Origin]
    second_look: bool
    given: GivenPicks = field(default_factory=GivenPicks)
    """The part of the user's picks that bears on this piece."""

    def __str__(self) -> str:
        return f"{self.title}, {to_datetime(self.day_ns).date()}"

    def digest(self) -> str:
        """Return a digest of the code, the records' files, the settings, the inventory and the files that they name."""
        parts: list[Any] = [release_digest(), self.day_ns, self.second_look, self.picks, self.origins, self.given]
        if self.records is not None:
            parts.append(self.records.stamp())
        for _, setup in self.setups:
            jobs = [(job.sensor, job.settings, sorted(job.amplitude_keys.items())) for job in setup.assignments]
            models = [getattr(job.settings, "model", "") for job in setup.assignments]
            parts += setup.name, setup.settings, setup.state, jobs, [stamp_of(expand(file)) for file in models if file]
            parts += setup.assignments[0].corrections, setup.assignments[0].region
        return hashlib.sha256(repr(parts).encode()).hexdigest()


def make(piece: Piece) -> PieceResult:
    """Do the piece's work. A worker has no terminal, so its log goes back with its result."""
    with collected_log() as lines:
        if piece.records is None:
            result = _without_records(piece)
        elif piece.second_look:
            result = _second_look(piece, piece.records)
        else:
            result = _through_records(piece, piece.records)
    return replace(result, lines=lines)


def make_or_report(piece: Piece) -> PieceResult:
    """Do the piece's work, and turn an internal error into a result that says so."""
    try:
        return make(piece)
    except Exception as error:
        if isinstance(error, ScmodulesError) and not isinstance(error, InternalError):
            raise
        cause = error.cause if isinstance(error, InternalError) else error
        with collected_log() as lines:
            log.error("%s: internal error; nothing of this piece is kept", piece, exc_info=cause)
        return PieceResult(lines=lines, failure=f"{piece}: {cause!r}{OUT_OF_MEMORY * isinstance(cause, MemoryError)}")


def _without_records(piece: Piece) -> PieceResult:
    chain = chain_of(piece.setups)
    driver.deliver(chain, piece.picks, piece.origins)
    made = {}
    for name, own in chain.made().items():
        origins = [each for each in own if isinstance(each, Origin)]
        others = [each for each in own if not isinstance(each, Origin)]
        made[name] = others + with_events(
            with_types(origins, piece.given.event_types), piece.picks, piece.given.event_ids
        )
    made = _of_the_day(piece, made)
    counts = {name: CounterValues(0.0, 0, {}, {}, dict(own.refusals)) for name, own in chain.processors.items()}
    refused = (group for own in chain.processors.values() for group in own.take_refused())
    return PieceResult(made, counts, refused=[group for group in refused if 0 <= group.time_ns - piece.day_ns < DAY])


def _second_look(piece: Piece, records: SplittableRecords) -> PieceResult:
    found = second_look(piece.setups, records, piece.picks, piece.origins)
    made = _of_the_day(piece, _beside_given(piece, found, _spare_test(piece.given)))
    counts = {}
    for name, own in made.items():
        count = sum(isinstance(each, Pick) for each in own)
        counts[name] = CounterValues(0.0, 0, {"guided pick": count} if count else {}, {}, {})
    return PieceResult(made, counts)


def _through_records(piece: Piece, records: SplittableRecords) -> PieceResult:
    is_spare = _spare_test(piece.given)
    names = {pick.id for pick in piece.given.picks}
    setups = [(module, replace(setup, measures_given=bool(names))) for module, setup in piece.setups]
    chain = chain_of(setups, takes=lambda _, pick: pick.id in names or not is_spare(pick))
    day = _DayCounts(chain, piece.day_ns)
    given = [pick for pick in piece.given.picks if pick.stream.sensor in chain.sensor_counters or pick.wave == "S"]
    driver.drive(chain, records, [*piece.picks, *given], piece.origins, before=day.before_span)
    made = _of_the_day(piece, _beside_given(piece, chain.made(), is_spare))
    counts = day.finish()
    for name in counts if names or not piece.given.adds_ours else ():
        counts[name] = counts[name]._replace(picks=sum(isinstance(each, Pick) for each in made[name]))
    return PieceResult(made, counts)


def _spare_test(given: GivenPicks) -> Callable[[Pick], bool]:
    """Return what tells whether a pick of ours is not wanted beside the user's."""
    return Onsets(given.picks).cover if given.adds_ours else lambda pick: True


def _beside_given(
    piece: Piece, made: dict[str, list[Product]], is_spare: Callable[[Pick], bool]
) -> dict[str, list[Product]]:
    """Leave out our spare picks with what belongs to them, and a new direction for a pick that has one."""
    spare = {each.id for own in made.values() for each in own if isinstance(each, Pick) and is_spare(each)}
    given = {pick.id: pick for pick in piece.given.picks}

    def is_wanted(product: Product) -> bool:
        pick = given.get(subject_of(product))
        if pick:
            is_settled = isinstance(product, PickUpdate) and pick.backazimuth_deg is not None
            return not (isinstance(product, Pick) or is_settled)
        return subject_of(product) not in spare

    return {name: list(filter(is_wanted, own)) for name, own in made.items()}


class _DayCounts:
    """Takes from a chain's counters, at its one sensor, what falls between two midnights."""

    def __init__(self, chain: Chain, day_ns: int) -> None:
        [self._sensor] = chain.sensor_counters
        self._counters = {name: own.sensor_counters[self._sensor] for name, own in chain.processors.items()}
        self._day_ns = day_ns
        self._first = next(iter(self._counters))
        self._timeline = self._counters[self._first].timeline = Timeline()
        self._begun = False
        self._counts: dict[str, CounterValues] = {}

    def before_span(self, sensor: StreamID, start_ns: int) -> None:
        if start_ns >= self._day_ns and not self._begun:
            self._begun = True
            for counters in self._counters.values():
                counters.clear()
        if start_ns >= self._day_ns + DAY and not self._counts:
            self._counts = {name: counters.counts() for name, counters in self._counters.items()}

    def finish(self) -> dict[str, CounterValues]:
        self.before_span(self._sensor, self._day_ns + DAY)
        spans = self._timeline.within((self._day_ns, self._day_ns + DAY))
        return self._counts | {self._first: self._counts[self._first]._replace(spans=spans)}


def _of_the_day(piece: Piece, made: dict[str, list[Product]]) -> dict[str, list[Product]]:
    """Keep the picks and origins whose times fall in the piece's day, and what belongs to them."""
    known = [*piece.picks, *piece.given.picks, *piece.origins, *(each for own in made.values() for each in own)]
    ids = {each.id for each in known if isinstance(each, Pick | Origin) and 0 <= each.time_ns - piece.day_ns < DAY}
    ids |= {each.id for each in known if isinstance(each, Event) and each.origin_id in ids}
    return {name: [each for each in own if subject_of(each) in ids] for name, own in made.items()}
