"""scpolar over a whole network."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from scmodules.identifiers import is_made_by
from scmodules.methods.location.earth.iasp91 import first_arrival_s
from scmodules.model import Origin, Pick, Product, Record, RecordRequest, Sensor, StreamID
from scmodules.processors.base import (
    WARM_UP_NS,
    Assignment,
    Authors,
    Horizon,
    Processor,
    RecentByID,
    SensorWorkers,
    Setup,
)
from scmodules.processors.polar import steps
from scmodules.processors.polar.orientation_estimator import OrientationEstimator
from scmodules.processors.polar.polarizer import SensorPolarizer
from scmodules.processors.polar.task import COMPANION
from scmodules.scales import NORMAL, SLOW
from scmodules.settings.polar import PolarModule, PolarStation
from scmodules.streams.counters import Counters
from scmodules.synthetic import warm_up_records
from scmodules.times import SECOND


class PolarProcessor(Processor):
    """Hands records, picks and origins to the `SensorPolarizer` of each sensor."""

    def __init__(self, setup: Setup[PolarModule, PolarStation]) -> None:
        self._setup = setup
        self._authors = Authors(setup.settings.authors)
        self._jobs = {job.sensor.id: job for job in setup.assignments}
        self._stored = dict(setup.state["sensors"]) if setup.state else {}
        self._estimators = {
            sensor: OrientationEstimator(sensor, self._stored.get(str(sensor)), learns=not setup.second_look)
            for sensor in self._jobs
        }
        self._workers = SensorWorkers(list(self._jobs), self._create_worker, setup.on_error)
        self.sensor_counters = self._workers.sensor_counters
        self._stations: dict[tuple[str, str], list[StreamID]] = defaultdict(list)
        for sensor in self._jobs:
            self._stations[sensor.station_key].append(sensor)
        self._seen: RecentByID[bool] = RecentByID()
        self._requests: list[RecordRequest] = []

    @classmethod
    def horizon(cls, job: Assignment[PolarStation]) -> Horizon:
        """Return the end of the longest look for S."""
        looks = [*steps.looks_for_s(NORMAL, job.settings), *steps.looks_for_s(SLOW, job.settings)]
        return Horizon(WARM_UP_NS, max(step.wait_ns for step in (steps.Step(SLOW), *looks)))

    @classmethod
    def wanted_in_second_look(cls, picks: Sequence[Pick]) -> set[str]:
        """Leave out the P picks that have their S."""
        return {pick.id for pick in picks} - {pick.p_pick_id for pick in picks}

    def _create_worker(self, sensor: StreamID, counters: Counters) -> SensorPolarizer:
        setup = self._setup
        return SensorPolarizer(
            setup.name, setup.settings, self._jobs[sensor], counters, self._estimators[sensor], self._ask_later
        )

    def _ask_later(self, request: RecordRequest) -> None:
        self._requests.append(request)

    def add_records(self, sensor: StreamID, records: Sequence[Record]) -> list[Product]:
        return self._workers.run(sensor, lambda polarizer: polarizer.add_records(records))

    def needed_ns(self, sensor: StreamID) -> int:
        return self._workers[sensor].needed_ns()

    def add_pick(self, pick: Pick) -> list[Product]:
        sensors = self._stations.get(pick.stream.station_key)
        if not sensors or pick.rejected or pick.method == COMPANION or pick.id in self._seen:
            return []
        self._seen[pick.id] = True
        # An analyst may have picked on a sensor of the station that we do not read.
        sensor = pick.stream.sensor if pick.stream.sensor in sensors else sensors[0]
        if pick.wave == "S":
            return self._workers.run(sensor, lambda polarizer: polarizer.add_s(pick))
        if pick.wave != "P" or not self._authors.allow(pick.author):
            return []
        updates = is_made_by(pick.method, "scphasepick") or self._setup.settings.foreign_picks == "update"
        updates = updates or self._setup.measures_given
        return self._workers.run(sensor, lambda polarizer: polarizer.add_p(pick, updates))

    def add_origin(self, origin: Origin) -> list[Product]:
        return [] if origin.rejected else self._workers.run_all(lambda polarizer: polarizer.add_origin(origin))

    def take_requests(self) -> list[RecordRequest]:
        requests = self._requests
        self._requests = []
        return requests

    def add_archived(self, request: RecordRequest, records: Sequence[Record]) -> list[Product]:
        return self._workers.run(request.sensor, lambda polarizer: polarizer.add_archived(request, records))

    def flush(self) -> list[Product]:
        return self._workers.run_all(lambda polarizer: polarizer.add_records((), final=True))

    def state(self) -> Any:
        """Return the orientations. What was stored of sensors that are not bound today is kept."""
        states = {str(sensor): estimator.state() for sensor, estimator in self._estimators.items()}
        return {"sensors": self._stored | {name: state for name, state in states.items() if state}}

    def summary_lines(self) -> list[str]:
        return super().summary_lines() + [
            line for estimator in self._estimators.values() if (line := estimator.summary_line())
        ]

    def warm_up(self) -> None:
        records = warm_up_records()
        sensor = Sensor(records[0].stream.sensor, tuple(record.stream.channel for record in records))
        job = Assignment(sensor, PolarStation(), next(iter(self._jobs.values())).model)
        polarizer = SensorPolarizer(
            "", self._setup.settings, job, Counters.discarded(), OrientationEstimator(sensor.id), self._ask_later
        )
        for time_s in (8, 30):  # one with an S, and one with none
            polarizer.add_p(Pick(f"{time_s}", records[0].stream, records[0].start_ns + time_s * SECOND, "P"), True)
        polarizer.add_records(records, final=True)
        first_arrival_s("P", 0.0, None)
