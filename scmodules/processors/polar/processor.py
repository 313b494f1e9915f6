"""scpolar over a whole network."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from scmodules.methods.location.earth.iasp91 import first_arrival_s
from scmodules.model import Origin, Pick, Product, Record, Request, Sensor, StreamID
from scmodules.processors.base import Assignment, Crew, Processor, Recent, Setup, is_allowed
from scmodules.processors.polar.orientation_estimator import Compass
from scmodules.processors.polar.polarizer import Observer
from scmodules.processors.polar.task import COMPANION
from scmodules.settings.polar import PolarModule, PolarStation
from scmodules.streams.counters import Tally
from scmodules.synthetic import rehearsal
from scmodules.times import SECOND


class PolarProcessor(Processor):
    def __init__(self, setup: Setup[PolarModule, PolarStation]) -> None:
        self._setup = setup
        self._jobs = {job.sensor.id: job for job in setup.assignments}
        self._stored = dict(setup.state["sensors"]) if setup.state else {}
        self._compasses = {sensor: Compass(sensor, self._stored.get(str(sensor))) for sensor in self._jobs}
        self._crew = Crew(list(self._jobs), self._hire)
        self.tallies = self._crew.tallies
        self._stations: dict[tuple[str, str], list[StreamID]] = defaultdict(list)
        for sensor in self._jobs:
            self._stations[sensor.station_key].append(sensor)
        self._seen: Recent[bool] = Recent()
        self._requests: list[Request] = []

    def _hire(self, sensor: StreamID, tally: Tally) -> Observer:
        setup = self._setup
        return Observer(setup.name, setup.settings, self._jobs[sensor], tally, self._compasses[sensor], self._ask_later)

    def _ask_later(self, request: Request) -> None:
        self._requests.append(request)

    def add_records(self, sensor: StreamID, records: Sequence[Record]) -> list[Product]:
        return self._crew.ask(sensor, lambda observer: observer.add_records(records))

    def add_pick(self, pick: Pick) -> list[Product]:
        sensors = self._stations.get(pick.stream.station_key)
        if not sensors or pick.rejected or pick.method == COMPANION or pick.id in self._seen:
            return []
        self._seen[pick.id] = True
        # An analyst may have picked on a sensor of the station that we do not read.
        sensor = pick.stream.sensor if pick.stream.sensor in sensors else sensors[0]
        if pick.wave == "S":
            return self._crew.ask(sensor, lambda observer: observer.add_s(pick))
        if pick.wave != "P" or not is_allowed(pick.author, self._setup.settings.authors):
            return []
        updates = pick.method.startswith("scphasepick/") or self._setup.settings.foreign_picks == "update"
        return self._crew.ask(sensor, lambda observer: observer.add_p(pick, updates))

    def add_origin(self, origin: Origin) -> list[Product]:
        return [] if origin.rejected else self._crew.ask_all(lambda observer: observer.add_origin(origin))

    def take_requests(self) -> list[Request]:
        requests, self._requests = self._requests, []
        return requests

    def add_archived(self, request: Request, records: Sequence[Record]) -> list[Product]:
        return self._crew.ask(request.sensor, lambda observer: observer.add_archived(request, records))

    def flush(self) -> list[Product]:
        return self._crew.ask_all(lambda observer: observer.add_records((), final=True))

    def state(self) -> Any:
        """What was stored of sensors that are not bound today is kept."""
        states = {str(sensor): compass.state() for sensor, compass in self._compasses.items()}
        return {"sensors": self._stored | {name: state for name, state in states.items() if state}}

    def findings(self) -> list[str]:
        return super().findings() + [line for compass in self._compasses.values() if (line := compass.finding())]

    def warm_up(self) -> None:
        records = rehearsal()
        sensor = Sensor(records[0].stream.sensor, tuple(record.stream.channel for record in records))
        job = Assignment(sensor, PolarStation(), next(iter(self._jobs.values())).model)
        observer = Observer("", self._setup.settings, job, Tally.unread(), Compass(sensor.id), self._ask_later)
        observer.add_p(Pick("", records[0].stream, records[0].start_ns + 8 * SECOND, "P"), True)
        observer.add_records(records, final=True)
        first_arrival_s("P", 0.0, None)
