"""What every processor is given, and what a host may ask of it."""

import logging
from collections import OrderedDict, deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import lru_cache
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

from scmodules.errors import InternalError
from scmodules.model import (
    Array,
    EventNews,
    Origin,
    Pick,
    Product,
    Record,
    RecordRequest,
    RefusedGroup,
    Sensor,
    StreamID,
)
from scmodules.streams.counters import INTERNAL_ERRORS, Counters
from scmodules.times import NEVER, SECOND

if TYPE_CHECKING:  # a model needs numba, which is slow to import
    from scmodules.methods.location.corrections import Corrections
    from scmodules.methods.location.earth.region import Region
    from scmodules.methods.trees.model import Model

log = logging.getLogger(__name__)

ModuleSettings = TypeVar("ModuleSettings")
StationSettings = TypeVar("StationSettings")


@dataclass(frozen=True)
class Assignment(Generic[StationSettings]):
    """One sensor that a module is to process, with its settings."""

    sensor: Sensor
    settings: StationSettings
    model: "Model | None" = None
    """The host puts in the shipped one, unless the operator names another."""
    amplitude_keys: Mapping[str, str] = field(default_factory=dict)
    """SeisComP's own `amplitudes.*` settings for the station."""
    corrections: "Corrections | None" = None
    region: "Region | None" = None
    """Both are scazloc's. They are the whole network's, and so the same for every sensor."""
    accelerometer: Sensor | None = None
    """One at the same station, whose records a daemon may ask for when this sensor clips."""


def raise_error(error: InternalError) -> None:
    raise error from error.cause


ErrorHandler = Callable[[InternalError], None]


@dataclass(frozen=True)
class Setup(Generic[ModuleSettings, StationSettings]):
    """All that a processor is started with."""

    name: str
    """The module's or its alias's. Public IDs start with it."""
    settings: ModuleSettings
    assignments: Sequence[Assignment[StationSettings]]
    state: Any = None
    live: bool = False
    """Other modules act on the products as they come."""
    second_look: bool = False
    """The picks and origins that it gets are its own first pass's, so it must learn nothing from them."""
    measures_given: bool = False
    """The picks that it gets are the user's, and are to be measured as its own would be."""
    on_error: ErrorHandler = raise_error
    """The host's choice of what to do with an internal error. If this returns, the processor goes on."""


class Horizon(NamedTuple):
    """How much of a sensor's records the work on one onset needs, before it and after it."""

    history_ns: int
    lookahead_ns: int


WARM_UP_NS = 90 * SECOND
"""The least history of any processor. Its filters and noise levels have settled by then."""


Watch = Callable[[Array, float, int], bool]
"""It takes a record's samples as doubles, its rate and its end, and returns whether `needed_ns` may now be sooner."""


class Processor:
    """Each call returns the products that it completes. Results depend on data time alone."""

    sensor_counters: Mapping[StreamID, Counters]
    left_out: Mapping[str, int] = {}
    """The picks that it has no use for, by their phase's name."""
    refusals: Mapping[str, int] = {}
    """Counts by cause, of what it has not sent and what belongs to no one sensor."""

    @classmethod
    def horizon(cls, job: Assignment[Any]) -> Horizon:
        """Return how much past and future it needs at that sensor. Hosts read at least that much."""
        return Horizon(WARM_UP_NS, 0)

    @classmethod
    def channels(cls, job: Assignment[Any]) -> Sequence[str]:
        """Return the codes of the sensor's channels that it reads."""
        return job.sensor.channels

    @classmethod
    def has_work(cls, job: Assignment[Any], picks: Sequence[Pick], origins: Sequence[Origin]) -> bool:
        """Return whether anything can come of that sensor's records, given its station's picks and those origins."""
        return True

    @classmethod
    def concluded(cls, setup: Setup[Any, Any], products: list[Product], known: Sequence[Product]) -> list[Product]:
        """Return a day's products with what it can tell only once all sensors' are `known`."""
        return products

    @classmethod
    def expected_ns(cls, job: Assignment[Any], origin: Origin) -> int | None:
        """Return the time at which that origin makes it look again at the sensor, if it does."""
        return None

    @classmethod
    def wanted_in_second_look(cls, picks: Sequence[Pick]) -> set[str]:
        """Return the IDs of those picks of a first pass that it must have for a second look."""
        return {pick.id for pick in picks}

    def add_records(self, sensor: StreamID, records: Sequence[Record]) -> list[Product]:
        return []

    def needed_ns(self, sensor: StreamID) -> int:
        """Return the time that its records must reach before anything urgent can come of them.

        A live host holds them till then.
        """
        return -NEVER

    def watch(self, stream: StreamID) -> Watch | None:
        """Return what a live host must then show each of that channel's records to, before it holds them."""
        return None

    def add_pick(self, pick: Pick) -> list[Product]:
        """Take a new pick, or a new version of one."""
        return []

    def add_origin(self, origin: Origin) -> list[Product]:
        return []

    def add_event_news(self, news: EventNews) -> None:
        """Take what a live host hears of scevent's events."""

    def troubles(self) -> Mapping[StreamID, Mapping[str, str]]:
        """Return what is wrong now with each sensor that is not well: each trouble's name, and a sentence on it."""
        return {}

    def add_silence(self, sensor: StreamID) -> list[Product]:
        """Take a live host's word that a sensor's records have stopped coming."""
        return []

    def take_requests(self) -> list[RecordRequest]:
        """Return the new requests for records. The host answers each with `add_archived`, sooner or later."""
        return []

    def add_archived(self, request: RecordRequest, records: Sequence[Record]) -> list[Product]:
        return []

    def take_refused(self) -> list[RefusedGroup]:
        """Return the groups of picks that have given no origin since the last call."""
        return []

    def process_pending(self) -> list[Product]:
        """Do the work that is better done in batches. A live host calls this every few seconds."""
        return []

    def flush(self) -> list[Product]:
        """Finish the work, since the data have ended."""
        return []

    def warm_up(self) -> None:
        """Import and compile now what would otherwise hold up the first event."""

    def state(self) -> Any:
        """Return what should outlast a restart, as plain data. It comes back in `Setup`."""
        return None

    def summary_lines(self) -> list[str]:
        """Return lines for the end of a run."""
        return [counters.summary() for counters in self.sensor_counters.values()]


class Authors:
    """The authors whose picks a module uses. Any other is named in the log, once.

    >>> Authors(["scauto*"]).allow("scautopick@host"), Authors(["DutyAnalyst"]).allow("Duty Analyst")
    (True, True)
    """

    def __init__(self, patterns: Sequence[str]) -> None:
        self._patterns = patterns
        self.allow = lru_cache(maxsize=1000)(self._allows)

    def _allows(self, author: str) -> bool:
        """Return whether the author is allowed.

        Blanks do not count, since SeisComP drops those that are not quoted in a .cfg file.
        """
        names = [each.replace(" ", "") for each in (author, author.partition("@")[0])]
        if not self._patterns or any(fnmatchcase(name, e.replace(" ", "")) for e in self._patterns for name in names):
            return True
        log.info("the picks of %r are not used, since authors = %s", author, ", ".join(self._patterns))
        return False


Kept = TypeVar("Kept")


class RecentByID(OrderedDict[str, Kept]):
    """By public ID, forgetting the oldest."""

    def __init__(self, capacity: int = 50_000) -> None:
        super().__init__()
        self._capacity = capacity

    def __setitem__(self, key: str, value: Kept) -> None:
        super().__setitem__(key, value)
        if len(self) > self._capacity:
            self.popitem(last=False)


MEMORY_NS = 3600 * SECOND
"""How long, in data time, a pick and an origin wait for each other."""


def drop_old(queue: deque[Kept], time_of: Callable[[Kept], int], now_ns: int) -> None:
    while queue and time_of(queue[0]) < now_ns - MEMORY_NS:
        queue.popleft()


Worker = TypeVar("Worker")


class SensorWorkers(Generic[Worker]):
    """One worker a sensor. If the host goes on after a worker's error, that worker is replaced."""

    def __init__(
        self, sensors: Sequence[StreamID], create: Callable[[StreamID, Counters], Worker], on_error: ErrorHandler
    ) -> None:
        self._on_error = on_error
        self.sensor_counters = {sensor: Counters(sensor) for sensor in sensors}
        self._create_worker = create
        self._workers = {sensor: create(sensor, counters) for sensor, counters in self.sensor_counters.items()}

    def __getitem__(self, sensor: StreamID) -> Worker:
        return self._workers[sensor]

    def run(self, sensor: StreamID, task: Callable[[Worker], list[Product]]) -> list[Product]:
        worker = self._workers.get(sensor)
        if worker is None:
            return []
        try:
            return task(worker)
        except Exception as error:
            counters = self.sensor_counters[sensor]
            counters.faults[INTERNAL_ERRORS] += 1
            self._on_error(InternalError(str(sensor), "this sensor starts afresh", error))
            self._workers[sensor] = self._create_worker(sensor, counters)
            return []

    def run_all(self, task: Callable[[Worker], list[Product]]) -> list[Product]:
        return [product for sensor in self.sensor_counters for product in self.run(sensor, task)]
