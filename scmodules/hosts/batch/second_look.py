"""What origins bring out of the records around them, as they would on the bus."""

from bisect import bisect_left
from collections.abc import Sequence

from scmodules.formats.archive import Records
from scmodules.hosts import files
from scmodules.model import Origin, Pick, Product, Record, StreamID, subject_of
from scmodules.processors.base import Assignment, Processor
from scmodules.processors.phasepick.search import expect
from scmodules.settings.phasepick import PhasePickStation
from scmodules.times import SECOND

BEFORE_NS, AFTER_NS = 120 * SECOND, 150 * SECOND
"""Read around each origin time."""


class Around:
    """Only those records that lie near an origin."""

    def __init__(self, records: Records, origins: Sequence[Origin]) -> None:
        self._records, self._times_ns = records, sorted(origin.time_ns for origin in origins)
        self.name, self.slice_ns, self.faults = records.name, records.slice_ns, records.faults
        self.sensors, self.channels, self.rate_hz = records.sensors, records.channels, records.rate_hz

    def holds(self, start_ns: int, end_ns: int) -> bool:
        return bisect_left(self._times_ns, start_ns - AFTER_NS) < bisect_left(self._times_ns, end_ns + BEFORE_NS)

    def slices(self, sensor: StreamID) -> list[int]:
        return [start_ns for start_ns in self._records.slices(sensor) if self.holds(start_ns, start_ns + self.slice_ns)]

    def read(self, sensor: StreamID, start_ns: int, end_ns: int) -> list[Record]:
        return self._records.read(sensor, start_ns, end_ns)


def may_guide(origin: Origin, job: Assignment[PhasePickStation]) -> bool:
    site = job.sensor.site_at(origin.time_ns)
    return bool(job.settings.search and site and expect(origin, site, job.settings))


def second_look(
    picker: Processor, polar: Processor | None, records: Records, picks: Sequence[Pick], origins: Sequence[Origin]
) -> tuple[list[Product], list[Product]]:
    """The guided picks of each module, with what belongs to them. `picks` are those of the first pass."""
    around = Around(records, origins)
    guided = _guided(files.drive(picker, around, picks, origins), ())
    if polar is None:
        return guided, []
    paired = {pick.comment("pPick") for pick in picks}
    new = [each for each in guided if isinstance(each, Pick)]
    wanted = [pick for pick in picks if pick.id not in paired and around.holds(pick.time_ns, pick.time_ns)]
    return guided, _guided(files.drive(polar, around, [*wanted, *new], origins), new)


def _guided(products: Sequence[Product], known: Sequence[Pick]) -> list[Product]:
    ids = {each.id for each in (*products, *known) if isinstance(each, Pick) and each.comment("guidedBy")}
    return [each for each in products if subject_of(each) in ids]
