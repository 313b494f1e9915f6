"""Drive a processor through an archive, in slices of time, as the data would have come."""

import logging
import time
from collections import defaultdict, deque
from collections.abc import Callable, Sequence

from scmodules.formats.waveforms.archive import Records
from scmodules.model import Origin, Pick, Product, StreamID
from scmodules.processors.base import Processor
from scmodules.times import DAY

log = logging.getLogger(__name__)


Progress = Callable[[int, int], None]
"""Is told the steps done, and of how many."""


def drive(
    processor: Processor,
    archive: Records,
    picks: Sequence[Pick] = (),
    origins: Sequence[Origin] = (),
    progress: Progress | None = None,
    before: Callable[[StreamID, int], None] | None = None,
) -> list[Product]:
    """Return the products in the order in which they were complete. `before` is told of each slice to come."""
    schedule: dict[int, list[StreamID]] = defaultdict(list)
    for sensor in processor.sensor_counters:
        for start_ns in archive.slices(sensor):
            schedule[start_ns].append(sensor)
    given: list[Pick | Origin] = [*picks, *origins]
    known = deque(sorted(given, key=lambda each: each.time_ns))
    products: list[Product] = []
    done, steps = 0, sum(map(len, schedule.values()))
    horizon_ns = time.time_ns() + DAY
    for start_ns, sensors in sorted(schedule.items()):
        # A slice ahead, since the last record of a slice runs on into the next.
        while known and known[0].time_ns < start_ns + 2 * archive.slice_ns:
            each = known.popleft()
            products += processor.add_pick(each) if isinstance(each, Pick) else processor.add_origin(each)
        for sensor in sensors:
            if before:
                before(sensor, start_ns)
            records = archive.read(sensor, start_ns, start_ns + archive.slice_ns)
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
    return sorted(products, key=lambda product: (product.made_ns, product.id))


def deliver(processor: Processor, picks: Sequence[Pick], origins: Sequence[Origin] = ()) -> list[Product]:
    """For a processor that reads no records."""
    products = [product for origin in origins for product in processor.add_origin(origin)]
    products += [product for pick in picks for product in processor.add_pick(pick)]
    return products + processor.flush()


def report(processor: Processor) -> None:
    for line in processor.summary_lines():
        log.info("%s", line)
