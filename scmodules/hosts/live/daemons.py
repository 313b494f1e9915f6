"""The two kinds of daemon: those that only listen to the bus, and those that read records too."""

import logging
import sys
import time
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
from seiscomp import client, core

from scmodules.formats.inventory import Inventory
from scmodules.hosts import selection
from scmodules.hosts.live import metadata, objects
from scmodules.hosts.live.application import FUTURE_NS, Daemon
from scmodules.hosts.live.logs import guarded
from scmodules.hosts.status import Status
from scmodules.model import Pick, Record, StreamID
from scmodules.modules import Module
from scmodules.processors.base import Assignment
from scmodules.streams.alignment import LATE_VERTICAL_NS
from scmodules.streams.tally import Tally
from scmodules.times import DAY, NEVER, SECOND

log = logging.getLogger(__name__)

LEAD_NS = 90 * SECOND
"""Records are asked for from this long before they matter, so that the first event meets a warm picker.
The slow scale compares an onset with the minutes before it."""


class Listener(Daemon, client.Application):
    pass


@dataclass(slots=True)
class _Feed:
    """One channel."""

    stream: StreamID
    sensor: StreamID
    tally: Tally
    floor_ns: int
    end_ns: int = -NEVER
    """Of its latest record."""


class Reader(Daemon, client.StreamApplication):
    def __init__(self, module: Module, argv: list[str]) -> None:
        super().__init__(module, argv)
        self._feeds: dict[str, _Feed | None] = {}
        self._records = 0
        self._heard: dict[StreamID, int] = {}
        self._silent: set[StreamID] = set()
        self.setLoadConfigModuleEnabled(True)
        self.setRecordDatatype(core.Array.DOUBLE)

    def _jobs(self, inventory: Inventory) -> list[Assignment[Any]]:
        bindings = metadata.bindings_of(self.configModule(), self.name())
        jobs = selection.from_bindings(bindings, self._configuration, inventory, self.name())
        self._floors_ns = {job.sensor.id: self._floor_ns(job.sensor.id) for job in jobs}
        self._station_floors_ns = {sensor.station_key: floor_ns for sensor, floor_ns in self._floors_ns.items()}
        for job in jobs:
            span = (
                () if self._playback else (objects.to_time(self._floors_ns[job.sensor.id] - LEAD_NS), objects.NO_TIME)
            )
            for channel in job.sensor.channels:
                self.recordStream().addStream(*job.sensor.id._replace(channel=channel), *span)
        if getattr(self._settings, "archive", None) == "" and not self._playback:
            self._settings = self._settings.model_copy(update={"archive": self.recordStreamURL()})
        return jobs

    def _ends_ns(self) -> dict[StreamID, int]:
        """How far each sensor's data have come. A channel that has long been dead holds nothing up."""
        ends = defaultdict(list)
        for feed in self._feeds.values():
            if feed and feed.end_ns > -NEVER:
                ends[feed.sensor].append(feed.end_ns)
        return {sensor: min(end for end in own if max(own) - end < LATE_VERTICAL_NS) for sensor, own in ends.items()}

    def _positions(self) -> dict[str, int]:
        ends_ns, known = self._ends_ns(), self._journal.positions
        return {
            str(sensor): max(ends_ns.get(sensor, -NEVER), known.get(str(sensor), self._began_ns))
            for sensor in self._floors_ns
        }

    def _is_ours_to_do(self, pick: Pick) -> bool:
        return pick.time_ns >= self._station_floors_ns.get(pick.stream.station_key, NEVER)

    def _status(self) -> Status:
        assert self._processor
        delays_s = [(time.time_ns() - end_ns) / SECOND for end_ns in self._ends_ns().values()]
        return Status.of(self._records, delays_s, self._processor.tallies.values(), self._outbox)

    def _feed_of(self, record: Any) -> _Feed | None:
        assert self._processor
        stream = StreamID.from_codes(
            record.networkCode(), record.stationCode(), record.locationCode(), record.channelCode()
        )
        if (tally := self._processor.tallies.get(stream.sensor)) is None:
            return None
        # What a pick prompts is as old as that pick, which may be an analyst's of yesterday.
        return _Feed(stream, stream.sensor, tally, -NEVER if self._module.ep_file else self._floors_ns[stream.sensor])

    @guarded
    def handleRecord(self, record: Any) -> None:
        if self._processor is None:
            return
        if (name := record.streamID()) not in self._feeds:
            self._feeds[name] = self._feed_of(record)
        if (feed := self._feeds[name]) is None:
            return
        self._records += 1
        data, rate_hz, start_ns = record.data(), record.samplingFrequency(), objects.to_ns(record.startTime())
        if not data:
            feed.tally.faults["corrupt or truncated records"] += 1
        elif not self._module.takes_rate(rate_hz):
            feed.tally.faults["records at a rate that cannot be used"] += 1
        elif start_ns > time.time_ns() + (DAY if self._playback else FUTURE_NS):
            feed.tally.faults["records from the future"] += 1
        else:
            copy = Record(feed.stream, start_ns, rate_hz, np.array(data.numpy(), np.float64))
            self._publish(self._processor.add_records(feed.sensor, (copy,)), feed.floor_ns)
            feed.end_ns = copy.end_ns

    @guarded
    def handleTimeout(self) -> None:
        super().handleTimeout()
        if self._processor and self._ticks % self._settings.status_s == 0:
            before, self._heard = self._heard, self._ends_ns()
            silent = {sensor for sensor in self._floors_ns if before.get(sensor) == self._heard.get(sensor)}
            for sensor in sorted(silent - self._silent):
                log.warning("%s: is bound, but has sent no usable record for %d s", sensor, self._settings.status_s)
            self._silent = silent


def run_daemon(module: Module, argv: list[str]) -> int:
    sys.argv = argv
    daemon = (Reader if module.reads_records else Listener)(module, argv)
    status = int(daemon())
    if daemon.failure:
        raise daemon.failure
    return status
