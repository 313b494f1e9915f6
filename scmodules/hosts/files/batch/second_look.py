"""What origins bring out of the records around them, as they would on the bus."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import Any

from scmodules.formats.waveforms.archive import Records
from scmodules.hosts.files import driver
from scmodules.model import Origin, Pick, Product, Record, StreamID, subject_of
from scmodules.modules import SCPHASEPICK
from scmodules.processors.base import Assignment, Processor, Setup
from scmodules.processors.phasepick.guided_search import ExpectedArrival, expected_arrival
from scmodules.settings.phasepick import PhasePickStation
from scmodules.times import SECOND

BEFORE_NS, AFTER_NS = 170 * SECOND, 190 * SECOND
"""Read around each predicted P: what the slow scale looks back on, and its longest wait for S."""


class RecordsNearOrigins:
    """Only those records that lie near the P of an origin."""

    def __init__(
        self, records: Records, jobs: Sequence[Assignment[PhasePickStation]], origins: Sequence[Origin]
    ) -> None:
        self._records = records
        self._times_ns = {
            job.sensor.id: sorted(each.time_ns for origin in origins if (each := expected(origin, job))) for job in jobs
        }
        self.name, self.slice_ns, self.faults = records.name, records.slice_ns, records.faults
        self.inventory = records.inventory
        self.sensors, self.channels, self.rate_hz = records.sensors, records.channels, records.rate_hz

    def holds(self, sensor: StreamID, start_ns: int, end_ns: int) -> bool:
        times_ns = self._times_ns.get(sensor, [])
        return bisect_left(times_ns, start_ns - AFTER_NS) < bisect_left(times_ns, end_ns + BEFORE_NS)

    def slices(self, sensor: StreamID) -> list[int]:
        return [
            start_ns
            for start_ns in self._records.slices(sensor)
            if self.holds(sensor, start_ns, start_ns + self.slice_ns)
        ]

    def read(self, sensor: StreamID, start_ns: int, end_ns: int) -> list[Record]:
        return self._records.read(sensor, start_ns, end_ns)


def expected(origin: Origin, job: Assignment[PhasePickStation]) -> ExpectedArrival | None:
    site = job.sensor.site_at(origin.time_ns)
    return expected_arrival(origin, site, job.settings) if job.settings.search and site else None


def second_look(
    picking: Setup[Any, PhasePickStation],
    polar: Processor | None,
    records: Records,
    picks: Sequence[Pick],
    origins: Sequence[Origin],
) -> tuple[list[Product], list[Product]]:
    """The guided picks of each module, with what belongs to them. `picks` are those of the first pass."""
    around = RecordsNearOrigins(records, picking.assignments, origins)
    guided = _guided(driver.drive(SCPHASEPICK.processor(picking), around, picks, origins), ())
    if polar is None:
        return guided, []
    paired = {pick.comment("pPick") for pick in picks}
    new = [each for each in guided if isinstance(each, Pick)]
    wanted = [
        pick
        for pick in picks
        if pick.id not in paired
        and any(
            around.holds(job.sensor.id, pick.time_ns, pick.time_ns)
            for job in picking.assignments
            if job.sensor.id.station_key == pick.stream.station_key
        )
    ]
    return guided, _guided(driver.drive(polar, around, [*wanted, *new], origins), new)


def _guided(products: Sequence[Product], known: Sequence[Pick]) -> list[Product]:
    ids = {each.id for each in (*products, *known) if isinstance(each, Pick) and each.comment("guidedBy")}
    return [each for each in products if subject_of(each) in ids]
