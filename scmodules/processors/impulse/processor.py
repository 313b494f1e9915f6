"""scimpulse over a whole network."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from scmodules.channels import ANY
from scmodules.methods.location.earth.iasp91 import first_arrival_s
from scmodules.methods.sources.bands import AFTER_S
from scmodules.methods.sources.known_blasts import KnownBlasts
from scmodules.model import EventNews, EventState, Origin, Pick, Product, Record, Sensor, Site, StreamID
from scmodules.processors.base import WARM_UP_NS, Assignment, Horizon, Processor, RecentByID, SensorWorkers, Setup
from scmodules.processors.impulse.channel import ChannelProcessor
from scmodules.processors.impulse.event_types import EventRefresher, with_event_types
from scmodules.processors.impulse.moments import MomentPool
from scmodules.processors.impulse.source_typer import SourceTyper
from scmodules.processors.impulse.spectra import SensorMoment, SpectralSizer
from scmodules.settings.impulse import ImpulseModule, ImpulseStation
from scmodules.streams.alignment import Aligner
from scmodules.streams.block_buffer import BlockBuffer
from scmodules.streams.counters import Counters
from scmodules.streams.mounting import latest_vertical
from scmodules.synthetic import sensor_at, warm_up_records
from scmodules.times import NEVER, SECOND, to_ns

BATCH_NS = 10 * SECOND
"""No other module waits for an impulse."""
BACKLOG_S = 300.0
"""How long after its P an origin or a pick may come, or an S end, and still be measured."""


class _SensorWork:
    """All that is done at one sensor. The sizer and the typer look back on one buffer of its records."""

    def __init__(
        self, setup: Setup[ImpulseModule, ImpulseStation], job: Assignment[ImpulseStation], counters: Counters
    ):
        settings = job.settings
        self.channels = [
            ChannelProcessor(setup.name, one, settings, counters) for one in channels_to_process(job.sensor)
        ]
        self._aligner = Aligner(job.sensor, settings.wait_s, settings.max_gap_s, Counters.discarded())
        self._buffer = BlockBuffer(BACKLOG_S)
        self.sizer = SpectralSizer(job.sensor, settings, self._buffer, counters) if _measures_moment(job) else None
        self.typer: SourceTyper | None = None
        if _types_sources(job) and job.model and job.model.sources:
            self.typer = SourceTyper(job.model.sources, setup.settings.type_probability, self._buffer, counters)

    def add_records(self, records: Sequence[Record], final: bool) -> tuple[list[Product], list[SensorMoment]]:
        products = [made for each in self.channels for made in each.add_records(records, final)]
        moments: list[SensorMoment] = []
        for now_ns in self._times(records, final) if self.sizer or self.typer else ():
            moments += self.sizer.due(now_ns) if self.sizer else []
            products += self.typer.due(now_ns) if self.typer else []
        return products, moments

    def _times(self, records: Sequence[Record], final: bool) -> Iterator[int]:
        """Yield how far the buffer has come after each block, since a long one pushes out what came before."""
        for record in records:
            self._aligner.add(record)
        for block in self._aligner.blocks(final):
            self._buffer.add(block)
            yield self._buffer.end_ns
        yield NEVER if final else self._buffer.end_ns


class ImpulseProcessor(Processor):
    """Hands records, picks and origins to the work at each sensor."""

    def __init__(self, setup: Setup[ImpulseModule, ImpulseStation]) -> None:
        self._setup = setup
        self._jobs = {job.sensor.id: job for job in setup.assignments}
        self._workers = SensorWorkers(list(self._jobs), self._create_worker, setup.on_error)
        self.sensor_counters = self._workers.sensor_counters
        self._seen: RecentByID[bool] = RecentByID()
        self._moments = MomentPool(setup.live)
        self._by_station = {sensor.station_key: sensor for sensor, job in self._jobs.items() if _types_sources(job)}
        self._refresher = EventRefresher() if setup.live and setup.settings.refreshes_events else None

    @classmethod
    def horizon(cls, job: Assignment[ImpulseStation]) -> Horizon:
        settings = job.settings
        lookahead_s = max(settings.max_t90_s, settings.fingerprint_s, AFTER_S if _types_sources(job) else 0.0)
        return Horizon(max(to_ns(settings.background_s), WARM_UP_NS), to_ns(lookahead_s))

    @classmethod
    def channels(cls, job: Assignment[ImpulseStation]) -> Sequence[str]:
        if _measures_moment(job) or _types_sources(job):
            return job.sensor.channels
        return [code for each in channels_to_process(job.sensor) for code in each.channels]

    @classmethod
    def has_work(cls, job: Assignment[ImpulseStation], picks: Sequence[Pick], origins: Sequence[Origin]) -> bool:
        uses_origins = "origins" in job.settings.fingerprints or _measures_moment(job)
        return job.settings.method != "none" or bool(origins and uses_origins) or bool(picks and _types_sources(job))

    @classmethod
    def concluded(
        cls, setup: Setup[ImpulseModule, ImpulseStation], products: list[Product], known: Sequence[Product]
    ) -> list[Product]:
        """Pool the hints into the events' types. The known blasts are those of the first model that has any."""
        models = (job.model.sources for job in setup.assignments if job.model and job.model.sources)
        blasts = next((each.known for each in models if each.known.blasts), KnownBlasts())
        return with_event_types(products, known, blasts, setup.settings.type_probability)

    def _create_worker(self, sensor: StreamID, counters: Counters) -> _SensorWork:
        return _SensorWork(self._setup, self._jobs[sensor], counters)

    def add_records(self, sensor: StreamID, records: Sequence[Record]) -> list[Product]:
        return self._workers.run(sensor, lambda work: self._add_records(work, records))

    def _add_records(self, work: _SensorWork, records: Sequence[Record], final: bool = False) -> list[Product]:
        products, moments = work.add_records(records, final)
        if self._refresher:
            self._refresher.add_hints(products)
        return products + self._moments.add(moments)

    def add_pick(self, pick: Pick) -> list[Product]:
        """Take a P pick whose source is to be told.

        A guided pick is too weak to tell its source. One on a sensor that is not ours is read on its station's.
        """
        if pick.is_auxiliary or pick.rejected or pick.guided_by or pick.id in self._seen:
            return []
        sensor = (
            pick.stream.sensor if pick.stream.sensor in self._jobs else self._by_station.get(pick.stream.station_key)
        )
        if sensor is None or (typer := self._workers[sensor].typer) is None:
            return []
        self._seen[pick.id] = True
        typer.add_pick(pick)
        return self.add_records(sensor, ())

    def add_event_news(self, news: EventNews) -> None:
        if self._refresher and isinstance(news, EventState):
            self._refresher.add_event(news)

    def needed_ns(self, sensor: StreamID) -> int:
        return min(channel.end_ns for channel in self._workers[sensor].channels) + BATCH_NS

    def add_origin(self, origin: Origin) -> list[Product]:
        if origin.rejected or origin.id in self._seen:
            return []
        self._seen[origin.id] = True
        if self._refresher:
            self._refresher.add_origin(origin)
        sizing = 0

        def add_to(work: _SensorWork) -> list[Product]:
            nonlocal sizing
            sizing += bool(work.sizer and work.sizer.add_origin(origin))
            return [made for each in work.channels for made in each.add_origin(origin)]

        products = self._workers.run_all(add_to)
        self._moments.expect(origin.id, sizing)
        return products + self._workers.run_all(lambda work: self._add_records(work, ()))

    def process_pending(self) -> list[Product]:
        return self._moments.overdue() + (self._refresher.commands() if self._refresher else [])

    def flush(self) -> list[Product]:
        return self._workers.run_all(lambda work: self._add_records(work, (), final=True)) + self._moments.flush()

    def warm_up(self) -> None:
        record = warm_up_records()[0]
        sensor = Sensor(record.stream.sensor, (record.stream.channel,))
        for settings in {job.settings for job in self._jobs.values()}:
            ChannelProcessor("", sensor, settings, Counters.discarded()).add_records([record], final=True)
        first_arrival_s("P", 0.0, None)
        whole = sensor_at(record.stream.sensor, Site(0.0, 0.1))
        for job in {job.settings: job for job in self._jobs.values() if not job.sensor.id.is_pressure}.values():
            work = _SensorWork(self._setup, replace(job, sensor=whole), Counters.discarded())
            if work.sizer:
                work.sizer.add_origin(Origin("", record.start_ns + 6 * SECOND, 0.0, 0.0, 8.0))
            if work.typer:
                work.typer.add_pick(Pick("", record.stream, record.start_ns + 8 * SECOND, "P"))
            work.add_records(warm_up_records(), final=True)


def _measures_moment(job: Assignment[ImpulseStation]) -> bool:
    sensor = job.sensor
    has_gains = not sensor.id.is_pressure and any(epoch.gain for epoch in sensor.epochs)
    return job.settings.measures_moment and len(sensor.channels) >= 3 and has_gains


def _types_sources(job: Assignment[ImpulseStation]) -> bool:
    return job.settings.types_sources and not job.sensor.id.is_pressure


def channels_to_process(sensor: Sensor) -> list[Sensor]:
    """Return each pressure channel, or the vertical of a seismometer."""
    codes = sensor.channels if sensor.id.is_pressure else (latest_vertical(sensor),)
    return [
        replace(
            sensor,
            channels=(code,),
            epochs=tuple(epoch for epoch in sensor.epochs if epoch.stream.channel in (code, ANY)),
        )
        for code in codes
    ]
