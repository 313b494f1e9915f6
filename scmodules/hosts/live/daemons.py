"""The two kinds of daemon: those that only listen to the bus, and those that read records too."""

import logging
import os
import sys
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

from seiscomp import client, core

from scmodules.errors import ScmodulesError
from scmodules.formats.metadata.epochs import Inventory
from scmodules.hosts import selection
from scmodules.hosts.live import metadata, objects
from scmodules.hosts.live.application import FUTURE_NS, Daemon
from scmodules.hosts.live.logs import guarded
from scmodules.hosts.live.remote import without_password
from scmodules.hosts.live.status import Status
from scmodules.model import Pick, StreamID
from scmodules.modules.base import Module
from scmodules.processors.base import Assignment, Watch
from scmodules.streams.alignment import LATE_VERTICAL_NS
from scmodules.streams.batching import RecordBatch
from scmodules.streams.counters import Counters
from scmodules.times import DAY, NEVER, SECOND, to_ns

log = logging.getLogger(__name__)

REPLAY_NS = 60 * SECOND
"""A channel that goes back this far over what it has sent shows that the source is starting over."""
HEALTH_S = 60
PAUSE_S = 2
"""After so long without a record, those that are held are processed."""
SILENCE_S = 15
"""A sensor has stopped when it has sent nothing for this long, and for the length of three of its records."""


class BusDaemon(Daemon, client.Application):
    """A daemon that works from picks and origins alone."""


@dataclass(slots=True)
class _HeldRecords:
    """One sensor's records that its processor has not had yet."""

    sensor: StreamID
    floor_ns: int
    batch: RecordBatch = field(default_factory=RecordBatch)
    needed_ns: int = -NEVER
    tick: int = 0
    """When the last one came."""


@dataclass(slots=True)
class _ChannelState:
    """One channel."""

    stream: StreamID
    sensor: StreamID
    counters: Counters
    held: _HeldRecords
    watch: Watch | None
    end_ns: int = -NEVER
    """How far it has got."""
    asked_ns: int = NEVER
    """From when the present connection asked for it."""
    reached_ns: int = -NEVER
    """How far that connection has brought it."""
    last_ns: int = NEVER
    length_s: int = 0
    tick: int = -SILENCE_S
    """These three describe the record that came last: its end, its whole seconds, and when it came."""

    def is_replayed(self, start_ns: int) -> bool:
        return self.asked_ns < start_ns < self.reached_ns - REPLAY_NS

    def note(self, start_ns: int, end_ns: int, tick: int) -> None:
        """Note a record. One record with a stray time moves nothing."""
        if end_ns > self.reached_ns and (abs(start_ns - self.last_ns) < REPLAY_NS or self.last_ns == NEVER):
            self.reached_ns = end_ns
            if end_ns > self.end_ns:
                self.end_ns = end_ns
        self.last_ns = end_ns
        self.length_s = (end_ns - start_ns) // SECOND
        self.tick = tick

    def is_sending(self, tick: int) -> bool:
        return tick - self.tick < max(SILENCE_S, 3 * (self.length_s + 1))


class RecordDaemon(Daemon, client.StreamApplication):
    """A daemon that reads the records of its bound stations too."""

    def __init__(self, module: Module, argv: list[str]) -> None:
        super().__init__(module, argv)
        self._channels: dict[str, _ChannelState | None] = {}
        self._held: dict[tuple[str, str], dict[StreamID, _HeldRecords]] = defaultdict(dict)
        """By station."""
        self._records = 0
        self._troubles: Mapping[StreamID, Mapping[str, str]] = {}
        self._heard: dict[StreamID, int] = {}
        self._silent: set[StreamID] = set()
        self._stopped: set[StreamID] = set()
        self._streams: dict[StreamID, Sequence[str]] = {}
        """Each sensor's channels that are asked for."""
        self._floors_ns: dict[StreamID, int] = {}
        """What a sensor's records complete before this time is not sent."""
        self._station_floors_ns: dict[tuple[str, str], int] = {}
        """The work on a station's picks before this time is done."""
        self._histories_ns: dict[StreamID, int] = {}
        self._asked_ns: dict[StreamID, int] = {}
        self._reopening = False
        self.setLoadConfigModuleEnabled(True)
        self.setRecordDatatype(core.Array.DOUBLE)

    def _jobs(self, inventory: Inventory) -> list[Assignment[Any]]:
        bindings = metadata.bindings_of(self.configModule(), self.name())
        jobs = selection.from_bindings(bindings, self._configuration, inventory, self.name())
        processor_class = self._module.processor_class
        for job in jobs:
            sensor = job.sensor.id
            horizon = processor_class.horizon(job)
            unfinished_ns = self._floor_ns(sensor, horizon.lookahead_ns)
            self._floors_ns[sensor] = self._floor_ns(sensor)
            self._station_floors_ns[sensor.station_key] = unfinished_ns
            self._histories_ns[sensor] = horizon.history_ns
            if not self._playback:
                self._asked_ns[sensor] = unfinished_ns - horizon.history_ns
        for binding in bindings:
            self._switch(binding.station, binding.switched_on)
        self._streams = {job.sensor.id: processor_class.channels(job) for job in jobs}
        self._request()
        if getattr(self._settings, "archive", None) == "" and not self._playback:
            self._settings = self._settings.model_copy(update={"archive": self.recordStreamURL()})
        return jobs

    def _inputs(self) -> object:
        """Return its bindings, and the inventory of their stations. A station's switch takes effect at once."""
        bindings = {each.station: each.values for each in metadata.bindings_of(self.configModule(), self.name())}
        inventory = metadata.inventory_of(client.Inventory.Instance().inventory())
        return bindings, {epoch for sensor, own in inventory.items() if sensor.station_key in bindings for epoch in own}

    def _request(self) -> None:
        for sensor, channels in self._streams.items():
            span = (objects.to_time(self._asked_ns[sensor]), objects.NO_TIME) if self._asked_ns else ()
            for channel in channels:
                self.recordStream().addStream(*sensor._replace(channel=channel), *span)

    def _close_replay(self) -> None:
        """Close the record stream.

        After a reconnect, SeisComP 7 asks SeedLink again from our first start time. Live data would wait behind all
        that, so the stream is closed, and opened again when its thread has ended.
        """
        log.info("the record source is repeating itself; asking again from where each station has got to")
        self._reopening = True
        self.setAutoCloseOnAcquisitionFinished(False)
        self.recordStream().close()

    @guarded
    def handleEndAcquisition(self) -> None:
        if not self._reopening or self.isExitRequested():
            return
        self.waitForRecordThread()
        self.closeStream()
        self._reopening = False
        self.setAutoCloseOnAcquisitionFinished(True)
        if not self.openStream():
            self.failure = ScmodulesError(f"cannot open {without_password(self.recordStreamURL())} again")
            self.quit()
            return
        ends_ns = self._ends_ns()
        oldest_ns = time.time_ns() - to_ns(self._settings.backlog_s)
        for sensor, asked_ns in self._asked_ns.items():
            if sensor in ends_ns:
                # A record may be held back for one that is missing before it, so a little is asked for twice.
                self._asked_ns[sensor] = ends_ns[sensor] - REPLAY_NS // 2
            else:
                self._asked_ns[sensor] = max(asked_ns, oldest_ns - self._histories_ns[sensor])
        for state in filter(None, self._channels.values()):
            state.asked_ns = self._asked_ns[state.sensor]
            state.reached_ns = -NEVER
        self._request()
        self.startRecordThread()

    def _ends_ns(self) -> dict[StreamID, int]:
        """Return how far each sensor's data have come. A channel that has long been dead holds nothing up."""
        ends = defaultdict(list)
        for state in self._channels.values():
            if state and state.end_ns > -NEVER:
                ends[state.sensor].append(state.end_ns)
        return {sensor: min(end for end in own if max(own) - end < LATE_VERTICAL_NS) for sensor, own in ends.items()}

    def _positions(self) -> dict[str, int]:
        ends_ns = self._ends_ns()
        known = self._journal.positions
        return {
            str(sensor): max(ends_ns.get(sensor, -NEVER), known.get(str(sensor), self._began_ns))
            for sensor in self._floors_ns
        }

    def _is_ours_to_do(self, pick: Pick) -> bool:
        return pick.time_ns >= self._station_floors_ns.get(pick.stream.station_key, NEVER)

    def _status(self) -> Status:
        assert self._processor
        delays_s = [(time.time_ns() - end_ns) / SECOND for end_ns in self._ends_ns().values()]
        counters = self._processor.sensor_counters.values()
        status = Status.of(self._records, delays_s, counters, self._outbox, self.errors)
        return replace(status, troubles=self._troubles, is_outdated=self._freshness.is_outdated)

    def _review_health(self) -> None:
        """Name each trouble when it begins, and when it ends."""
        assert self._processor
        before = self._troubles
        self._troubles = self._processor.troubles()
        for sensor in sorted({*before, *self._troubles}):
            old = before.get(sensor, {})
            new = self._troubles.get(sensor, {})
            for name in sorted(new.keys() - old.keys()):
                log.warning("%s: %s: %s", sensor, name, new[name])
            for name in sorted(old.keys() - new.keys()):
                log.info("%s: no longer %s", sensor, name)

    def _channel_of(self, record: Any) -> _ChannelState | None:
        assert self._processor
        stream = StreamID.from_codes(
            record.networkCode(), record.stationCode(), record.locationCode(), record.channelCode()
        )
        counters = self._processor.sensor_counters.get(stream.sensor)
        if counters is None:
            return None
        # What a pick prompts is as old as that pick, which may be an analyst's of yesterday.
        floor_ns = -NEVER if self._module.is_prompted else self._floors_ns[stream.sensor]
        held = self._held[stream.station_key].setdefault(stream.sensor, _HeldRecords(stream.sensor, floor_ns))
        asked_ns = self._asked_ns.get(stream.sensor, NEVER)
        return _ChannelState(stream, stream.sensor, counters, held, self._processor.watch(stream), asked_ns=asked_ns)

    @guarded
    def handleRecord(self, record: Any) -> None:
        if self._processor is None:
            return
        try:
            state = self._channels[record.streamID()]
        except KeyError:
            state = self._channels[record.streamID()] = self._channel_of(record)
        if state is None:
            return
        self._records += 1
        data = record.data()
        rate_hz = record.samplingFrequency()
        start_ns = objects.to_ns(record.startTime())
        if data is None:
            state.counters.faults["corrupt or truncated records"] += 1
        elif not self._module.takes_rate(rate_hz):
            state.counters.faults["records at a rate that cannot be used"] += 1
        elif start_ns > time.time_ns() + (DAY if self._playback else FUTURE_NS):
            state.counters.faults["records from the future"] += 1
        else:
            held = state.held
            samples = data.numpy()
            end_ns = start_ns + round(len(samples) * SECOND / rate_hz)
            held.batch.add(state.stream, start_ns, rate_hz, samples, end_ns)
            held.tick = self._ticks
            if state.watch and state.watch(samples, rate_hz, end_ns):
                held.needed_ns = self._processor.needed_ns(held.sensor)
            if held.batch.is_due(held.needed_ns):
                self._deliver(held)
            if state.is_replayed(start_ns) and not self._reopening:
                self._close_replay()
            state.note(start_ns, end_ns, self._ticks)

    def idle(self) -> None:
        """Do nothing.

        SeisComP calls this after each record, and its own empty one costs a trip through the bindings.
        """

    def _deliver(self, held: _HeldRecords) -> None:
        assert self._processor
        self._publish(self._processor.add_records(held.sensor, held.batch.take()), held.floor_ns)
        held.needed_ns = self._processor.needed_ns(held.sensor)

    def _held_at(self, station: tuple[str, str] | None = None) -> Iterator[_HeldRecords]:
        """Return the held records of that station's sensors, or of all."""
        stations = [self._held.get(station, {})] if station else self._held.values()
        return chain.from_iterable(map(dict.values, stations))

    def _review_held(self, station: tuple[str, str] | None = None, everything: bool = False) -> None:
        """Process the held records that a pick or an origin has made urgent, and those of a sensor that has paused."""
        if self._processor is None:
            return
        for held in self._held_at(station):
            if self._module.is_prompted:
                held.needed_ns = self._processor.needed_ns(held.sensor)
            if held.batch and (everything or held.tick < self._ticks - PAUSE_S or held.batch.is_due(held.needed_ns)):
                self._deliver(held)

    def _stopped_sensors(self) -> set[StreamID]:
        paused = {held.sensor for held in self._held_at() if held.tick <= self._ticks - SILENCE_S}
        if not paused:
            return paused
        return paused - {state.sensor for state in self._channels.values() if state and state.is_sending(self._ticks)}

    @guarded
    def handleTimeout(self) -> None:
        super().handleTimeout()
        self._review_held()
        if self._processor:
            stopped = self._stopped_sensors()
            for sensor in sorted(stopped - self._stopped):
                self._publish(self._processor.add_silence(sensor))
            self._stopped = stopped
        if self._processor and self._ticks % min(HEALTH_S, self._settings.status_s) == 0:
            self._review_health()
        if self._processor and self._ticks % self._settings.status_s == 0:
            before = self._heard
            self._heard = self._ends_ns()
            silent = {sensor for sensor in self._floors_ns if before.get(sensor) == self._heard.get(sensor)}
            silent = {sensor for sensor in silent if sensor.station_key not in self._switched_off}
            for sensor in sorted(silent - self._silent):
                log.warning("%s: is bound, but has sent no usable record for %d s", sensor, self._settings.status_s)
            self._silent = silent


def _give_way(niceness: int) -> None:
    """Run behind other processes, and ask Linux not to switch to one of our threads the moment it wakes.

    SeisComP's record thread would otherwise interrupt ours once for each record, which adds a fifth to a record's cost.
    The price is a longer wait for a core when all are busy.
    """
    os.nice(niceness)
    with suppress(AttributeError, OSError):
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))


def run_daemon(module: Module, argv: list[str]) -> int:
    sys.argv = argv
    if module.niceness:
        _give_way(module.niceness)
    daemon = (RecordDaemon if module.reads_records else BusDaemon)(module, argv)
    status = int(daemon())
    if daemon.failure:
        raise daemon.failure
    return status
