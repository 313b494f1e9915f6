"""What origins bring out of the records around them, as they would on the bus."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from scmodules.formats.waveforms.archive import Records
from scmodules.hosts.files import driver
from scmodules.hosts.files.batch.plan import Setups, chain_of, horizon_of
from scmodules.model import Origin, Pick, Product, Record, StreamID, subject_of
from scmodules.modules.base import Module
from scmodules.processors.base import Assignment, Horizon
from scmodules.times import SECOND

LATEST_PICK_NS = 15 * SECOND
"""How long after its predicted time a guided pick can lie: the widest `search.window`, and its share of the path."""


class RecordsNear:
    """Only those records that the work on some arrivals needs."""

    def __init__(self, records: Records, arrivals_ns: dict[StreamID, list[int]], horizon: Horizon) -> None:
        self._records = records
        self._arrivals_ns = arrivals_ns
        self._horizon = horizon
        self.name = records.name
        self.slice_ns = records.slice_ns
        self.faults = records.faults
        self.inventory = records.inventory
        self.sensors = records.sensors
        self.channels = records.channels
        self.rate_hz = records.rate_hz

    def holds(self, sensor: StreamID, start_ns: int, end_ns: int) -> bool:
        times_ns = self._arrivals_ns.get(sensor, [])
        first = bisect_left(times_ns, start_ns - self._horizon.lookahead_ns - LATEST_PICK_NS)
        return first < bisect_left(times_ns, end_ns + self._horizon.history_ns)

    def slices(self, sensor: StreamID) -> list[int]:
        return [
            start_ns
            for start_ns in self._records.slices(sensor)
            if self.holds(sensor, start_ns, start_ns + self.slice_ns)
        ]

    def read(self, sensor: StreamID, start_ns: int, end_ns: int) -> list[Record]:
        return self._records.read(sensor, start_ns, end_ns)


def second_look(
    setups: Setups, records: Records, picks: Sequence[Pick], origins: Sequence[Origin]
) -> dict[str, list[Product]]:
    """Return each module's guided picks, with what belongs to them. `picks` are those of the first pass."""
    first, setup = setups[0]
    arrivals_ns = {job.sensor.id: _arrivals_ns(first, job, origins) for job in setup.assignments}
    near = RecordsNear(records, arrivals_ns, horizon_of(setups))
    picks = [
        pick
        for pick in picks
        if any(
            near.holds(sensor, pick.time_ns, pick.time_ns)
            for sensor in arrivals_ns
            if sensor.station_key == pick.stream.station_key
        )
    ]
    wanted = {module.name: module.processor_class.wanted_in_second_look(picks) for module, _ in setups}
    chain = chain_of(
        [(module, replace(own, second_look=True)) for module, own in setups],
        takes=lambda name, pick: bool(pick.guided_by) or pick.id in wanted[name],
    )
    products = driver.drive(chain, near, picks, origins)
    guided = {each.id for each in products if isinstance(each, Pick) and each.guided_by}
    return {name: [each for each in own if subject_of(each) in guided] for name, own in chain.made().items()}


def _arrivals_ns(module: Module, job: Assignment[Any], origins: Sequence[Origin]) -> list[int]:
    times_ns = (module.processor_class.expected_ns(job, origin) for origin in origins)
    return sorted(time_ns for time_ns in times_ns if time_ns is not None)
