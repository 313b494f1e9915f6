"""scimpulse over a whole network."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from scmodules.channels import ANY
from scmodules.methods.location.earth.iasp91 import first_arrival_s
from scmodules.model import Origin, Product, Record, Sensor, Site, StreamID
from scmodules.processors.base import WARM_UP_NS, Assignment, Horizon, Processor, RecentByID, SensorWorkers, Setup
from scmodules.processors.impulse.channel import ChannelProcessor
from scmodules.processors.impulse.moments import MomentPool
from scmodules.processors.impulse.spectra import SpectralSizer
from scmodules.settings.impulse import ImpulseModule, ImpulseStation
from scmodules.streams.counters import Counters
from scmodules.streams.mounting import mounting_at
from scmodules.synthetic import sensor_at, warm_up_records
from scmodules.times import SECOND, to_ns

BATCH_NS = 10 * SECOND
"""No other module waits for an impulse."""


class _SensorWork(NamedTuple):
    """All that is done at one sensor."""

    channels: list[ChannelProcessor]
    sizer: SpectralSizer | None


class ImpulseProcessor(Processor):
    """Hands records and origins to the `ChannelProcessor` of each channel, and to each seismometer's sizer."""

    def __init__(self, setup: Setup[ImpulseModule, ImpulseStation]) -> None:
        self._name = setup.name
        self._jobs = {job.sensor.id: job for job in setup.assignments}
        self._workers = SensorWorkers(list(self._jobs), self._create_worker, setup.on_error)
        self.sensor_counters = self._workers.sensor_counters
        self._seen: RecentByID[bool] = RecentByID()
        self._moments = MomentPool(setup.live)

    @classmethod
    def horizon(cls, job: Assignment[ImpulseStation]) -> Horizon:
        settings = job.settings
        lookahead_s = max(settings.max_t90_s, settings.fingerprint_s)
        return Horizon(max(to_ns(settings.background_s), WARM_UP_NS), to_ns(lookahead_s))

    @classmethod
    def channels(cls, job: Assignment[ImpulseStation]) -> Sequence[str]:
        if _measures_moment(job):
            return job.sensor.channels
        return [code for each in channels_to_process(job.sensor) for code in each.channels]

    @classmethod
    def has_work(cls, job: Assignment[ImpulseStation], origins: Sequence[Origin]) -> bool:
        uses_origins = "origins" in job.settings.fingerprints or _measures_moment(job)
        return job.settings.method != "none" or bool(origins and uses_origins)

    def _create_worker(self, sensor: StreamID, counters: Counters) -> _SensorWork:
        job = self._jobs[sensor]
        return _SensorWork(
            [ChannelProcessor(self._name, one, job.settings, counters) for one in channels_to_process(job.sensor)],
            SpectralSizer(job.sensor, job.settings, counters) if _measures_moment(job) else None,
        )

    def add_records(self, sensor: StreamID, records: Sequence[Record]) -> list[Product]:
        return self._workers.run(sensor, lambda work: self._add_records(work, records))

    def _add_records(self, work: _SensorWork, records: Sequence[Record], final: bool = False) -> list[Product]:
        products = [made for each in work.channels for made in each.add_records(records, final)]
        return products + self._moments.add(work.sizer.add_records(records, final) if work.sizer else ())

    def needed_ns(self, sensor: StreamID) -> int:
        return min(channel.end_ns for channel in self._workers[sensor].channels) + BATCH_NS

    def add_origin(self, origin: Origin) -> list[Product]:
        if origin.rejected or origin.id in self._seen:
            return []
        self._seen[origin.id] = True
        sizing = 0

        def add_to(work: _SensorWork) -> list[Product]:
            nonlocal sizing
            sizing += bool(work.sizer and work.sizer.add_origin(origin))
            return [made for each in work.channels for made in each.add_origin(origin)]

        products = self._workers.run_all(add_to)
        self._moments.expect(origin.id, sizing)
        return products + self._workers.run_all(lambda work: self._add_records(work, ()))

    def process_pending(self) -> list[Product]:
        return self._moments.overdue()

    def flush(self) -> list[Product]:
        return self._workers.run_all(lambda work: self._add_records(work, (), final=True)) + self._moments.flush()

    def warm_up(self) -> None:
        record = warm_up_records()[0]
        sensor = Sensor(record.stream.sensor, (record.stream.channel,))
        for settings in {job.settings for job in self._jobs.values()}:
            ChannelProcessor("", sensor, settings, Counters.discarded()).add_records([record], final=True)
        first_arrival_s("P", 0.0, None)
        if sized := next(filter(_measures_moment, self._jobs.values()), None):
            whole = sensor_at(record.stream.sensor, Site(0.0, 0.1))
            sizer = SpectralSizer(whole, sized.settings, Counters.discarded())
            sizer.add_origin(Origin("", record.start_ns + 6 * SECOND, 0.0, 0.0, 8.0))
            sizer.add_records(warm_up_records(), final=True)


def _measures_moment(job: Assignment[ImpulseStation]) -> bool:
    sensor = job.sensor
    has_gains = not sensor.id.is_pressure and any(epoch.gain for epoch in sensor.epochs)
    return job.settings.measures_moment and len(sensor.channels) >= 3 and has_gains


def channels_to_process(sensor: Sensor) -> list[Sensor]:
    """Each pressure channel, or the vertical of a seismometer."""
    latest_ns = max((epoch.start_ns for epoch in sensor.epochs), default=0)
    codes = sensor.channels if sensor.id.is_pressure else mounting_at(sensor, latest_ns).channels[:1]
    return [
        replace(
            sensor,
            channels=(code,),
            epochs=tuple(epoch for epoch in sensor.epochs if epoch.stream.channel in (code, ANY)),
        )
        for code in codes
    ]
