"""A module as a SeisComP daemon."""

import functools
import logging
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import seiscomp.logging
from seiscomp import client, core, datamodel

from scmodules import __version__
from scmodules.errors import ScmodulesError, SettingError
from scmodules.hosts import selection
from scmodules.hosts.console import start_logging
from scmodules.hosts.live import metadata, objects
from scmodules.hosts.live.remote import without_password
from scmodules.hosts.outbox import Outbox
from scmodules.model import Amplitude, Credit, Product, Record, StreamID
from scmodules.modules import Module
from scmodules.processors.base import Processor, Setup
from scmodules.times import SECOND

log = logging.getLogger(__name__)

CONNECTION_TRIES = 5
LEAD_NS = 60 * SECOND
"""Records are asked for from this long before the start, so that the first event meets a warm picker."""
FUTURE_NS = 600 * SECOND
SILENCE_S = 300
"""A sensor that has sent nothing for this long is named in the log."""


class _SeisCompLog(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # SeisComP's default level shows notices and hides info.
        name = {logging.DEBUG: "debug", logging.INFO: "notice", logging.WARNING: "warning"}.get(record.levelno, "error")
        for line in self.format(record).splitlines():
            getattr(seiscomp.logging, name)(line.encode(errors="replace").decode())


def _guarded(callback: Callable[..., None]) -> Callable[..., None]:
    """An exception that escapes a callback would end the daemon, and lose its traceback."""

    @functools.wraps(callback)
    def guarded(*arguments: Any) -> None:
        try:
            callback(*arguments)
        except Exception:
            log.exception("internal error in %s; going on", callback.__name__)

    return guarded


class Daemon(client.StreamApplication):
    def __init__(self, module: Module, argv: list[str]) -> None:
        super().__init__(len(argv), argv)
        self.failure: ScmodulesError | None = None
        self._module = module
        self._processor: Processor | None = None
        self._outbox = Outbox(self._send)
        self._streams: dict[tuple[str, ...], tuple[StreamID, StreamID]] = {}
        self._heard: set[StreamID] = set()
        self._silent: set[StreamID] = set()
        self._ticks = self._started_ns = 0
        self._validated = False
        self.setLoadInventoryEnabled(True)
        self.setLoadConfigModuleEnabled(True)
        self.setRecordDatatype(core.Array.DOUBLE)
        self.setConnectionRetries(CONNECTION_TRIES)
        self.setPrimaryMessagingGroup(module.group)
        for group in module.subscriptions:
            self.addMessagingSubscription(group)

    def createCommandLineDescription(self) -> None:
        super().createCommandLineDescription()
        self.commandline().addGroup("Mode")
        self.commandline().addOption("Mode", "test", "Connect, but send nothing.")
        self.commandline().addOption("Mode", "playback", "Take records of any age.")

    def validateParameters(self) -> bool:
        """This runs before the fork, so `seiscomp start` sees a bad setting fail."""
        if not super().validateParameters():
            return False
        options = self.commandline()
        start_logging(logging.DEBUG if options.hasOption("debug") else logging.INFO, _SeisCompLog())
        try:
            self._configuration = self._module.configure(metadata.values_of(self.configuration()))
        except SettingError as error:
            self.failure = error
            return False
        self._test = options.hasOption("test")
        self._playback = options.hasOption("playback") or self._configuration.module.playback
        if not self.isInventoryDatabaseEnabled() and not self.isConfigDatabaseEnabled():
            self.setDatabaseEnabled(False, False)
        self._validated = True
        return True

    def init(self) -> bool:
        if not super().init():
            if self._validated and not self.isExitRequested() and not self.connection():
                url = without_password(self.messagingURL())
                self.failure = ScmodulesError(f"cannot join the messaging bus at {url}; is scmaster running there?")
            return False
        try:
            self._begin()
        except Exception as error:
            log.error("%s", error, exc_info=not isinstance(error, ScmodulesError))
            self.failure = ScmodulesError(str(error))
            return False
        return True

    def _begin(self) -> None:
        inventory = metadata.inventory_of(client.Inventory.Instance().inventory())
        bindings = metadata.bindings_of(self.configModule(), self.name())
        jobs = selection.from_bindings(bindings, self._configuration, inventory, self.name())
        self._credit = Credit(self.author(), self.agencyID())
        self._groups: dict[type, str] = {Amplitude: self._configuration.module.amplitude_group}
        self._processor = self._module.processor(Setup(self.name(), self._configuration.module, jobs))
        self._processor.warm_up()
        if not self._playback:
            self._started_ns = time.time_ns()
            self.setStartTime(objects.to_time(self._started_ns - LEAD_NS))
        for job in jobs:
            for channel in job.sensor.channels:
                self.addStream(*job.sensor.id._replace(channel=channel))
        self.enableTimer(1)
        log.info("%s %s is processing %d sensors", self._module.name, __version__, len(jobs))

    @_guarded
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
        elif not selection.LEAST_RATE_HZ * 0.999 <= rate_hz <= selection.MOST_RATE_HZ:
            tally.faults["records at a rate that cannot be used"] += 1
        elif start_ns > time.time_ns() + FUTURE_NS and not self._playback:
            tally.faults["records from the future"] += 1
        else:
            samples = np.array(data.numpy(), np.float64)
            self._publish(self._processor.add_records(sensor, (Record(stream, start_ns, rate_hz, samples),)))

    @_guarded
    def addObject(self, parent_id: str, thing: Any) -> None:
        if self._processor is None:
            return
        if pick := datamodel.Pick.Cast(thing):
            self._publish(self._processor.add_pick(objects.read_pick(pick)))
        elif (found := datamodel.Origin.Cast(thing)) and (origin := objects.read_origin(found)):
            self._publish(self._processor.add_origin(origin))

    @_guarded
    def handleTimeout(self) -> None:
        self._outbox.deliver()
        self._ticks += 1
        if self._processor and self._ticks % SILENCE_S == 0:
            silent, self._heard = self._processor.tallies.keys() - self._heard, set()
            for sensor in sorted(silent - self._silent):
                log.warning("%s: is bound, but has sent no record for %d s", sensor, SILENCE_S)
            self._silent = silent

    def done(self) -> None:
        self._finish()
        super().done()

    @_guarded
    def _finish(self) -> None:
        if self._processor is None:
            return
        self._publish(self._processor.flush())
        self._outbox.deliver()
        for tally in self._processor.tallies.values():
            log.info("%s", tally.summary())
        if self._outbox:
            log.error("%d products could not be sent", len(self._outbox))

    def _publish(self, products: list[Product]) -> None:
        if products:
            # What was complete before the start is the last run's to send.
            self._outbox.add(product for product in products if self._playback or product.made_ns >= self._started_ns)
            self._outbox.deliver()

    def _send(self, product: Product) -> bool:
        if self._test:
            log.info("test mode, not sent: %s", product.id)
            return True
        message = datamodel.NotifierMessage()
        for notifier in objects.notifiers(product, self._credit, time.time_ns()):
            message.attach(notifier)
        connection = self.connection()
        if connection.send(self._groups.get(type(product), self.primaryMessagingGroup()), message):
            return True
        if connection.isConnected():
            log.error("%s was refused by the bus, and is dropped: %s", product.id, connection.lastErrorMessage())
            return True
        return False


def run_daemon(module: Module, argv: list[str]) -> int:
    sys.argv = argv
    daemon = Daemon(module, argv)
    status = int(daemon())
    if daemon.failure:
        raise daemon.failure
    return status
