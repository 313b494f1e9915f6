"""scphasepick over a whole network."""

import logging
from collections import defaultdict, deque
from collections.abc import Sequence

import numpy as np

from scmodules.methods.amplitudes.types import AMPLITUDE_TYPES
from scmodules.methods.conditioning import filters
from scmodules.methods.location.earth.iasp91 import first_arrival_s
from scmodules.methods.onsets.detector.rise_watch import RiseWatch
from scmodules.model import Array, Epoch, Origin, Pick, Product, Record, RecordRequest, Sensor, StreamID
from scmodules.processors.base import WARM_UP_NS, Assignment, Horizon, Processor, SensorWorkers, Setup, Watch
from scmodules.processors.phasepick.guided_search import ExpectedArrival, expected_arrival
from scmodules.processors.phasepick.picker import Outcome, Picker
from scmodules.processors.phasepick.scanner import KEEP_S
from scmodules.scales import SCALES
from scmodules.settings.amplitudes import amplitude_rules
from scmodules.settings.phasepick import PhasePickModule, PhasePickStation
from scmodules.streams.counters import Counters
from scmodules.streams.mounting import latest_vertical
from scmodules.synthetic import GAIN, warm_up_records
from scmodules.times import NEVER, to_ns

log = logging.getLogger(__name__)

PICKS_REMEMBERED = 500
"""This many are kept for each station."""


class PhasePickProcessor(Processor):
    """Hands records and origins to the `Picker` of each sensor."""

    def __init__(self, setup: Setup[PhasePickModule, PhasePickStation]) -> None:
        self._jobs = {job.sensor.id: job for job in setup.assignments}
        self._measures_given = setup.measures_given
        self._picked_ns: dict[tuple[str, str], deque[int]] = defaultdict(lambda: deque(maxlen=PICKS_REMEMBERED))
        self._workers = SensorWorkers(
            list(self._jobs),
            lambda sensor, counters: Picker(
                setup.name, self._jobs[sensor], counters, self._picked_ns[sensor.station_key], setup.live
            ),
            setup.on_error,
        )
        self._rises_ns: dict[StreamID, int] = {}
        """For each sensor that is watched, the end of the last record in which its vertical rose steeply."""
        self.sensor_counters = self._workers.sensor_counters
        listed = {kind for job in setup.assignments for kind in job.settings.amplitudes}
        others = sorted(listed - AMPLITUDE_TYPES.keys())
        if others:
            ours = ", ".join(AMPLITUDE_TYPES)
            log.warning("amplitudes: only %s are measured here; %s must come from scamp", ours, ", ".join(others))
        self._with_accelerometer = {job.accelerometer.id: name for name, job in self._jobs.items() if job.accelerometer}

    @classmethod
    def horizon(cls, job: Assignment[PhasePickStation]) -> Horizon:
        """Return what the slowest scale looks back on, and the end of a pick's last amplitude."""
        settings = job.settings
        stretch = max((SCALES[name].stretch for name in settings.scales), default=1.0)
        rules, _ = amplitude_rules(settings.amplitudes, job.amplitude_keys)
        windows_s = [stretch * settings.amplitude_window_s, *(rule.signal_end_s for rule in rules)]
        return Horizon(max(to_ns(stretch * KEEP_S), WARM_UP_NS), to_ns(max(windows_s) + stretch * settings.max_delay_s))

    @classmethod
    def expected_ns(cls, job: Assignment[PhasePickStation], origin: Origin) -> int | None:
        site = job.sensor.site_at(origin.time_ns)
        expected = expected_arrival(origin, site, job.settings) if site else None
        return expected.time_ns if isinstance(expected, ExpectedArrival) else None

    def keep_outcomes(self, sensor: StreamID) -> list[Outcome]:
        """Return a list to which each of the sensor's candidates is added from now on."""
        outcomes: list[Outcome] = []
        self._workers[sensor].outcomes = outcomes
        return outcomes

    def add_records(self, sensor: StreamID, records: Sequence[Record]) -> list[Product]:
        return self._workers.run(sensor, lambda picker: picker.add_records(records))

    def needed_ns(self, sensor: StreamID) -> int:
        return self._workers[sensor].needed_ns(self._rises_ns.get(sensor, NEVER))

    def watch(self, stream: StreamID) -> Watch | None:
        """Watch the vertical for steep rises. They decide when the picker runs, never what it picks."""
        sensor = stream.sensor
        if stream.channel != latest_vertical(self._jobs[sensor].sensor):
            return None
        self._rises_ns[sensor] = -NEVER
        watch = RiseWatch()

        def note_rise(counts: Array, rate_hz: float, end_ns: int) -> bool:
            rises = watch.rises_in(counts, rate_hz)
            if rises:
                self._rises_ns[sensor] = end_ns
            return rises

        return note_rise

    def add_pick(self, pick: Pick) -> list[Product]:
        """Take another author's pick. Another author's P spares its station the second look."""
        if pick.stream.station_key in self._picked_ns and pick.wave == "P" and not pick.rejected:
            self._picked_ns[pick.stream.station_key].append(pick.time_ns)
            if self._measures_given and pick.stream.sensor in self._jobs:
                return self._workers.run(pick.stream.sensor, lambda picker: picker.add_given(pick))
        return []

    def add_origin(self, origin: Origin) -> list[Product]:
        return self._workers.run_all(lambda picker: picker.add_origin(origin))

    def troubles(self) -> dict[StreamID, dict[str, str]]:
        return {sensor: found for sensor in self._jobs if (found := self._workers[sensor].troubles())}

    def take_requests(self) -> list[RecordRequest]:
        return [each for sensor in self._with_accelerometer.values() for each in self._workers[sensor].take_requests()]

    def add_archived(self, request: RecordRequest, records: Sequence[Record]) -> list[Product]:
        sensor = self._with_accelerometer[request.sensor]
        return self._workers.run(sensor, lambda picker: picker.add_archived(request, records))

    def add_silence(self, sensor: StreamID) -> list[Product]:
        return self._workers.run(sensor, Picker.add_silence)

    def flush(self) -> list[Product]:
        return self._workers.run_all(lambda picker: picker.add_records((), final=True))

    def warm_up(self) -> None:
        records = warm_up_records()
        epochs = tuple(Epoch(record.stream, gain=GAIN, unit="M/S") for record in records)
        sensor = Sensor(records[0].stream.sensor, tuple(record.stream.channel for record in records), epochs)
        for settings, model in {job.settings: job.model for job in self._jobs.values()}.items():
            Picker("", Assignment(sensor, settings, model), Counters(sensor.id), deque()).add_records(
                records, final=True
            )
            if settings.search:
                first_arrival_s("P", 0.0, 10.0)
        RiseWatch().rises_in(np.zeros(1), records[0].rate_hz)
        filters.apply_across_gaps(filters.highpass(1.0, 100.0), np.zeros(1))  # as an amplitude in microseism is
