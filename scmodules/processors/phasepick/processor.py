"""scphasepick over a whole network."""

import logging
from collections import defaultdict, deque
from collections.abc import Sequence

from scmodules.methods.location.earth.iasp91 import first_arrival_s
from scmodules.model import Epoch, Origin, Pick, Product, Record, Sensor, StreamID
from scmodules.processors.base import Assignment, Processor, SensorWorkers, Setup
from scmodules.processors.phasepick.picker import Picker
from scmodules.settings.amplitudes import DEFAULT_RULES
from scmodules.settings.phasepick import PhasePickModule, PhasePickStation
from scmodules.streams.counters import Counters
from scmodules.synthetic import warm_up_records

log = logging.getLogger(__name__)

PICKS_REMEMBERED = 500
"""For each station."""


class PhasePickProcessor(Processor):
    """Hands records and origins to the `Picker` of each sensor."""

    def __init__(self, setup: Setup[PhasePickModule, PhasePickStation]) -> None:
        self._jobs = {job.sensor.id: job for job in setup.assignments}
        self._picked_ns: dict[tuple[str, str], deque[int]] = defaultdict(lambda: deque(maxlen=PICKS_REMEMBERED))
        self._workers = SensorWorkers(
            list(self._jobs),
            lambda sensor, counters: Picker(
                setup.name, self._jobs[sensor], counters, self._picked_ns[sensor.station_key], setup.live
            ),
        )
        self.sensor_counters = self._workers.sensor_counters
        listed = {kind for job in setup.assignments for kind in job.settings.amplitudes}
        if others := sorted(listed - DEFAULT_RULES.keys()):
            log.warning("amplitudes: only MLv and mb are measured here; %s must come from scamp", ", ".join(others))

    def add_records(self, sensor: StreamID, records: Sequence[Record]) -> list[Product]:
        return self._workers.run(sensor, lambda picker: picker.add_records(records))

    def needed_ns(self, sensor: StreamID) -> int:
        return self._workers[sensor].needed_ns()

    def add_pick(self, pick: Pick) -> list[Product]:
        """Another author's P spares its station the second look."""
        if pick.stream.station_key in self._picked_ns and pick.wave == "P" and not pick.rejected:
            self._picked_ns[pick.stream.station_key].append(pick.time_ns)
        return []

    def add_origin(self, origin: Origin) -> list[Product]:
        return [] if origin.rejected else self._workers.run_all(lambda picker: picker.add_origin(origin))

    def add_silence(self, sensor: StreamID) -> list[Product]:
        return self._workers.run(sensor, Picker.add_silence)

    def flush(self) -> list[Product]:
        return self._workers.run_all(lambda picker: picker.add_records((), final=True))

    def warm_up(self) -> None:
        records = warm_up_records()
        epochs = tuple(Epoch(record.stream, gain=1.0, unit="M/S") for record in records)
        sensor = Sensor(records[0].stream.sensor, tuple(record.stream.channel for record in records), epochs)
        for settings, model in {job.settings: job.model for job in self._jobs.values()}.items():
            Picker("", Assignment(sensor, settings, model), Counters(sensor.id), deque()).add_records(
                records, final=True
            )
            if settings.search:
                first_arrival_s("P", 0.0, 10.0)
