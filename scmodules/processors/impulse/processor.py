"""scimpulse over a whole network."""

from collections.abc import Sequence
from dataclasses import replace

from scmodules.methods.location.earth.iasp91 import first_arrival_s
from scmodules.model import Origin, Product, Record, Sensor, StreamID
from scmodules.processors.base import Crew, Processor, Recent, Setup
from scmodules.processors.impulse.channel import Listener
from scmodules.settings.impulse import ImpulseModule, ImpulseStation
from scmodules.streams.counters import Tally
from scmodules.streams.mounting import mounting_at
from scmodules.synthetic import rehearsal


class ImpulseProcessor(Processor):
    def __init__(self, setup: Setup[ImpulseModule, ImpulseStation]) -> None:
        self._name = setup.name
        self._jobs = {job.sensor.id: job for job in setup.assignments}
        self._crew = Crew(list(self._jobs), self._hire)
        self.tallies = self._crew.tallies
        self._seen: Recent[bool] = Recent()

    def _hire(self, sensor: StreamID, tally: Tally) -> list[Listener]:
        job = self._jobs[sensor]
        return [Listener(self._name, one, job.settings, tally) for one in _channels_to_hear(job.sensor)]

    def add_records(self, sensor: StreamID, records: Sequence[Record]) -> list[Product]:
        return self._crew.ask(
            sensor, lambda listeners: [made for each in listeners for made in each.add_records(records)]
        )

    def add_origin(self, origin: Origin) -> list[Product]:
        if origin.rejected or origin.id in self._seen:
            return []
        self._seen[origin.id] = True
        return self._crew.ask_all(lambda listeners: [made for each in listeners for made in each.add_origin(origin)])

    def flush(self) -> list[Product]:
        return self._crew.ask_all(lambda listeners: [made for each in listeners for made in each.add_records((), True)])

    def warm_up(self) -> None:
        record = rehearsal()[0]
        sensor = Sensor(record.stream.sensor, (record.stream.channel,))
        for settings in {job.settings for job in self._jobs.values()}:
            Listener("", sensor, settings, Tally.unread()).add_records([record], final=True)
        first_arrival_s("P", 0.0, None)


def _channels_to_hear(sensor: Sensor) -> list[Sensor]:
    """Each pressure channel, or the vertical of a seismometer."""
    latest_ns = max((epoch.start_ns for epoch in sensor.epochs), default=0)
    codes = sensor.channels if sensor.id.is_pressure else mounting_at(sensor, latest_ns).channels[:1]
    return [
        replace(
            sensor, channels=(code,), epochs=tuple(epoch for epoch in sensor.epochs if epoch.stream.channel == code)
        )
        for code in codes
    ]
