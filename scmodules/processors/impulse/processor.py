"""scimpulse over a whole network."""

from collections.abc import Sequence
from dataclasses import replace

from scmodules.methods.location.earth.iasp91 import first_arrival_s
from scmodules.model import Origin, Product, Record, Sensor, StreamID
from scmodules.processors.base import WARM_UP_NS, Assignment, Horizon, Processor, RecentByID, SensorWorkers, Setup
from scmodules.processors.impulse.channel import ChannelProcessor
from scmodules.settings.impulse import ImpulseModule, ImpulseStation
from scmodules.streams.counters import Counters
from scmodules.streams.mounting import mounting_at
from scmodules.synthetic import warm_up_records
from scmodules.times import SECOND, to_ns

BATCH_NS = 10 * SECOND
"""No other module waits for an impulse."""


class ImpulseProcessor(Processor):
    """Hands records and origins to the `ChannelProcessor` of each channel."""

    def __init__(self, setup: Setup[ImpulseModule, ImpulseStation]) -> None:
        self._name = setup.name
        self._jobs = {job.sensor.id: job for job in setup.assignments}
        self._workers = SensorWorkers(list(self._jobs), self._create_worker, setup.on_error)
        self.sensor_counters = self._workers.sensor_counters
        self._seen: RecentByID[bool] = RecentByID()

    @classmethod
    def horizon(cls, job: Assignment[ImpulseStation]) -> Horizon:
        settings = job.settings
        lookahead_s = max(settings.max_t90_s, settings.fingerprint_s)
        return Horizon(max(to_ns(settings.background_s), WARM_UP_NS), to_ns(lookahead_s))

    @classmethod
    def channels(cls, sensor: Sensor) -> Sequence[str]:
        return [code for each in channels_to_process(sensor) for code in each.channels]

    @classmethod
    def has_work(cls, job: Assignment[ImpulseStation], origins: Sequence[Origin]) -> bool:
        return job.settings.method != "none" or bool(origins and "origins" in job.settings.fingerprints)

    def _create_worker(self, sensor: StreamID, counters: Counters) -> list[ChannelProcessor]:
        job = self._jobs[sensor]
        return [ChannelProcessor(self._name, one, job.settings, counters) for one in channels_to_process(job.sensor)]

    def add_records(self, sensor: StreamID, records: Sequence[Record]) -> list[Product]:
        return self._workers.run(
            sensor, lambda channels: [made for each in channels for made in each.add_records(records)]
        )

    def needed_ns(self, sensor: StreamID) -> int:
        return min(channel.end_ns for channel in self._workers[sensor]) + BATCH_NS

    def add_origin(self, origin: Origin) -> list[Product]:
        if origin.rejected or origin.id in self._seen:
            return []
        self._seen[origin.id] = True
        return self._workers.run_all(lambda channels: [made for each in channels for made in each.add_origin(origin)])

    def flush(self) -> list[Product]:
        return self._workers.run_all(
            lambda channels: [made for each in channels for made in each.add_records((), True)]
        )

    def warm_up(self) -> None:
        record = warm_up_records()[0]
        sensor = Sensor(record.stream.sensor, (record.stream.channel,))
        for settings in {job.settings for job in self._jobs.values()}:
            ChannelProcessor("", sensor, settings, Counters.discarded()).add_records([record], final=True)
        first_arrival_s("P", 0.0, None)


def channels_to_process(sensor: Sensor) -> list[Sensor]:
    """Each pressure channel, or the vertical of a seismometer."""
    latest_ns = max((epoch.start_ns for epoch in sensor.epochs), default=0)
    codes = sensor.channels if sensor.id.is_pressure else mounting_at(sensor, latest_ns).channels[:1]
    return [
        replace(
            sensor, channels=(code,), epochs=tuple(epoch for epoch in sensor.epochs if epoch.stream.channel == code)
        )
        for code in codes
    ]
