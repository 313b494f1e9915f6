"""Drive a processor through an archive, in slices of time, as the data would have come."""

import logging
import time
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

from scmodules.formats.waveforms.archive import Records
from scmodules.model import Origin, Pick, Product, StreamID
from scmodules.processors.base import Processor
from scmodules.times import DAY, SECOND

log = logging.getLogger(__name__)


Progress = Callable[[int, int], None]
"""Is told the steps done, and of how many."""

JOINED_SLICES = 3
SENSOR_SAMPLES, NETWORK_SAMPLES = 250_000, 20_000_000
"""The most that one channel may have in those slices, and one channel of each sensor together."""
PICKS_AHEAD = 120
"""The most that a station may have in them. scpolar remembers only so many."""


class _Span(NamedTuple):
    sensor: StreamID
    start_ns: int
    end_ns: int


def drive(
    processor: Processor,
    archive: Records,
    picks: Sequence[Pick] = (),
    origins: Sequence[Origin] = (),
    progress: Progress | None = None,
    before: Callable[[StreamID, int], None] | None = None,
) -> list[Product]:
    """Return the products in the order in which they were complete. `before` is told of each span to come."""
    schedule = _schedule(archive, list(processor.sensor_counters), _slices_at_once(archive, processor, picks, origins))
    given: list[Pick | Origin] = [*picks, *origins]
    known = deque(sorted(given, key=lambda each: each.time_ns))
    products: list[Product] = []
    done = 0
    steps = sum(map(len, schedule.values()))
    horizon_ns = time.time_ns() + DAY
    for _, spans in sorted(schedule.items()):
        # A slice ahead, since the last record of a slice runs on into the next.
        ahead_ns = max(end_ns for _, _, end_ns in spans) + archive.slice_ns
        while known and known[0].time_ns < ahead_ns:
            each = known.popleft()
            products += processor.add_pick(each) if isinstance(each, Pick) else processor.add_origin(each)
        for sensor, start_ns, end_ns in spans:
            if before:
                before(sensor, start_ns)
            records = archive.read(sensor, start_ns, end_ns)
            processor.sensor_counters[sensor].faults.update(archive.faults.pop(sensor, ()))
            if start_ns > horizon_ns:
                processor.sensor_counters[sensor].faults["records from the future"] += len(records)
            elif records:
                products += processor.add_records(sensor, records)
            done += 1
            if progress:
                progress(done, steps)
    for each in known:
        products += processor.add_pick(each) if isinstance(each, Pick) else processor.add_origin(each)
    products += processor.flush()
    return sorted(products, key=lambda product: (product.creation_ns, product.id))


def _slices_at_once(archive: Records, processor: Processor, picks: Sequence[Pick], origins: Sequence[Origin]) -> int:
    """Return how many slices to read at a time.

    Long spans cost less, since each step of the work is repeated while the processor's cache still holds it.
    """
    span_ns = JOINED_SLICES * archive.slice_ns
    samples = [archive.rate_hz(sensor) * span_ns / SECOND for sensor in processor.sensor_counters]
    picked = Counter((pick.stream.station_key, pick.time_ns // span_ns) for pick in picks)
    fits = max(samples, default=0) <= SENSOR_SAMPLES and sum(samples) <= NETWORK_SAMPLES
    return JOINED_SLICES if fits and not origins and max(picked.values(), default=0) <= PICKS_AHEAD else 1


def _schedule(archive: Records, sensors: Sequence[StreamID], joined: int) -> dict[int, list[_Span]]:
    """Return the runs of slices that have records, for each turn."""
    schedule: dict[int, list[_Span]] = defaultdict(list)
    for sensor in sensors:
        for start_ns in archive.slices(sensor):
            spans = schedule[start_ns // (joined * archive.slice_ns)]
            end_ns = start_ns + archive.slice_ns
            if spans and (spans[-1].sensor, spans[-1].end_ns) == (sensor, start_ns):
                start_ns = spans.pop().start_ns
            spans.append(_Span(sensor, start_ns, end_ns))
    return schedule


def deliver(processor: Processor, picks: Sequence[Pick], origins: Sequence[Origin] = ()) -> list[Product]:
    """Give the picks and origins to a processor that reads no records."""
    products = [product for origin in origins for product in processor.add_origin(origin)]
    products += [product for pick in picks for product in processor.add_pick(pick)]
    return products + processor.flush()


def report(processor: Processor) -> None:
    for line in processor.summary_lines():
        log.info("%s", line)
