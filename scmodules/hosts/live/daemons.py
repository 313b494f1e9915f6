"""The two kinds of daemon: those that only listen to the bus, and those that read records too."""

import logging
import sys
import time
from typing import Any

import numpy as np
from seiscomp import client, core

from scmodules.formats.inventory import Inventory
from scmodules.hosts import selection
from scmodules.hosts.live import metadata, objects
from scmodules.hosts.live.application import Daemon, guarded
from scmodules.model import Record, StreamID
from scmodules.modules import Module
from scmodules.processors.base import Assignment
from scmodules.times import SECOND

log = logging.getLogger(__name__)

LEAD_NS = 60 * SECOND
"""Records are asked for from this long before the start, so that the first event meets a warm picker."""
FUTURE_NS = 600 * SECOND
SILENCE_S = 300
"""A sensor that has sent nothing for this long is named in the log."""


class Listener(Daemon, client.Application):
    pass


class Reader(Daemon, client.StreamApplication):
    def __init__(self, module: Module, argv: list[str]) -> None:
        super().__init__(module, argv)
        self._streams: dict[tuple[str, ...], tuple[StreamID, StreamID]] = {}
        self._heard: set[StreamID] = set()
        self._silent: set[StreamID] = set()
        self.setLoadConfigModuleEnabled(True)
        self.setRecordDatatype(core.Array.DOUBLE)

    def _jobs(self, inventory: Inventory) -> list[Assignment[Any]]:
        bindings = metadata.bindings_of(self.configModule(), self.name())
        jobs = selection.from_bindings(bindings, self._configuration, inventory, self.name())
        self._playback = self.commandline().hasOption("playback") or self._configuration.module.playback
        if not self._playback:
            now_ns = time.time_ns()
            self.setStartTime(objects.to_time(now_ns - LEAD_NS))
            if not self._module.ep_file:
                self._started_ns = now_ns
        for job in jobs:
            for channel in job.sensor.channels:
                self.addStream(*job.sensor.id._replace(channel=channel))
        return jobs

    @guarded
    def handleRecord(self, record: Any) -> None:
        codes = record.networkCode(), record.stationCode(), record.locationCode(), record.channelCode()
        if (known := self._streams.get(codes)) is None:
            stream = StreamID.from_codes(*codes)
            known = self._streams[codes] = stream, stream.sensor
        stream, sensor = known
        if self._processor is None or (tally := self._processor.tallies.get(sensor)) is None:
            return
        self._heard.add(sensor)
        data, rate_hz, start_ns = record.data(), record.samplingFrequency(), objects.to_ns(record.startTime())
        if not data:
            tally.faults["corrupt or truncated records"] += 1
        elif not self._module.takes_rate(rate_hz):
            tally.faults["records at a rate that cannot be used"] += 1
        elif start_ns > time.time_ns() + FUTURE_NS and not self._playback:
            tally.faults["records from the future"] += 1
        else:
            samples = np.array(data.numpy(), np.float64)
            self._publish(self._processor.add_records(sensor, (Record(stream, start_ns, rate_hz, samples),)))

    @guarded
    def handleTimeout(self) -> None:
        super().handleTimeout()
        if self._processor and self._ticks % SILENCE_S == 0:
            silent, self._heard = self._processor.tallies.keys() - self._heard, set()
            for sensor in sorted(silent - self._silent):
                log.warning("%s: is bound, but has sent no record for %d s", sensor, SILENCE_S)
            self._silent = silent


def run_daemon(module: Module, argv: list[str]) -> int:
    sys.argv = argv
    daemon = (Reader if module.reads_records else Listener)(module, argv)
    status = int(daemon())
    if daemon.failure:
        raise daemon.failure
    return status
