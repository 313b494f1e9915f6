"""A module as a SeisComP daemon."""

import functools
import logging
import time
from collections.abc import Callable
from typing import Any

import seiscomp.logging
from seiscomp import client, datamodel

from scmodules import __version__
from scmodules.errors import ScmodulesError, SettingError
from scmodules.formats.inventory import Inventory
from scmodules.hosts import selection
from scmodules.hosts.console import start_logging
from scmodules.hosts.keeper import Keeper
from scmodules.hosts.live import metadata, objects
from scmodules.hosts.live.fetcher import Fetcher
from scmodules.hosts.live.remote import without_password
from scmodules.hosts.outbox import Outbox
from scmodules.model import Amplitude, Credit, Note, Product
from scmodules.modules import Module
from scmodules.processors.base import Assignment, Processor, Recent
from scmodules.times import NEVER

_Application: Any = object
"""Stands for the SeisComP class that `Daemon` is mixed with, whose methods it calls."""

log = logging.getLogger(__name__)

CONNECTION_TRIES = 5
SETTLE_S = 2
SAVE_S = 30


class _SeisCompLog(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # SeisComP's default level shows notices and hides info.
        name = {logging.DEBUG: "debug", logging.INFO: "notice", logging.WARNING: "warning"}.get(record.levelno, "error")
        for line in self.format(record).splitlines():
            getattr(seiscomp.logging, name)(line.encode(errors="replace").decode())


def guarded(callback: Callable[..., None]) -> Callable[..., None]:
    """An exception that escapes a callback would end the daemon, and lose its traceback."""

    @functools.wraps(callback)
    def guarded(*arguments: Any) -> None:
        try:
            callback(*arguments)
        except Exception:
            log.exception("internal error in %s; going on", callback.__name__)

    return guarded


class Daemon(_Application):
    """What all modules do, to be mixed with SeisComP's Application or StreamApplication."""

    def __init__(self, module: Module, argv: list[str]) -> None:
        super().__init__(len(argv), argv)
        self.failure: ScmodulesError | None = None
        self._module = module
        self._processor: Processor | None = None
        self._outbox = Outbox(self._send)
        self._originals: Recent[Any] = Recent()
        self._ticks = 0
        self._started_ns = -NEVER
        self._validated = False
        self.setLoadInventoryEnabled(True)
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
        if not (self.isInventoryDatabaseEnabled() or (self._module.reads_records and self.isConfigDatabaseEnabled())):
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
        jobs = self._jobs(inventory)
        self._credit = Credit(self.author(), self.agencyID())
        settings = self._configuration.module
        self._amplitude_group = getattr(settings, "amplitude_group", "")
        self._keeper = Keeper(self._module, self.name(), settings, jobs, live=True)
        self._fetcher = Fetcher(settings.archive_url(), self._configuration.text("plugins"))
        self._processor = self._keeper.processor
        self._processor.warm_up()
        self.enableTimer(1)
        log.info("%s %s is processing %d sensors", self._module.name, __version__, len(jobs))

    def _jobs(self, inventory: Inventory) -> list[Assignment[Any]]:
        return selection.from_inventory(inventory)

    @guarded
    def addObject(self, parent_id: str, thing: Any) -> None:
        if self._processor is None:
            return
        if pick := datamodel.Pick.Cast(thing):
            if self._module.updates_picks:
                self._originals[pick.publicID()] = objects.copy_of(pick)
            self._publish(self._processor.add_pick(objects.read_pick(pick)), prompted=True)
        elif (found := datamodel.Origin.Cast(thing)) and (origin := objects.read_origin(found)):
            self._publish(self._processor.add_origin(origin), prompted=True)

    def updateObject(self, parent_id: str, thing: Any) -> None:
        self.addObject(parent_id, thing)

    @guarded
    def handleTimeout(self) -> None:
        self._outbox.deliver()
        self._ticks += 1
        if self._processor is None:
            return
        for request, records in self._fetcher.poll(self._processor.take_requests()):
            self._publish(self._processor.add_archived(request, records), prompted=True)
        if self._ticks % SETTLE_S == 0:
            self._publish(self._processor.settle(), prompted=True)
        if self._ticks % SAVE_S == 0:
            self._save()

    def done(self) -> None:
        self._finish()
        super().done()

    @guarded
    def _finish(self) -> None:
        if self._processor is None:
            return
        self._publish(self._processor.flush())
        self._outbox.deliver()
        self._fetcher.close()
        self._save()
        for line in self._processor.findings():
            log.info("%s", line)
        if self._outbox:
            log.error("%d products could not be sent", len(self._outbox))

    def _save(self) -> None:
        try:
            if not self._test:
                self._keeper.save()
        except ScmodulesError as error:
            log.error("%s", error)

    def _publish(self, products: list[Product], prompted: bool = False) -> None:
        if products:
            # What was complete before the start is the last run's to send.
            self._outbox.add(product for product in products if prompted or product.made_ns >= self._started_ns)
            self._outbox.deliver()

    def _send(self, product: Product) -> bool:
        if self._test:
            log.info("test mode, not sent: %s", product.id)
            return True
        message = datamodel.NotifierMessage()
        for notifier in objects.notifiers(product, self._credit, time.time_ns(), self._originals.get(product.id)):
            message.attach(notifier)
        connection = self.connection()
        group = self._amplitude_group if isinstance(product, Amplitude) else self.primaryMessagingGroup()
        if isinstance(product, Note) and product.on_origin:
            group = "LOCATION"
        if connection.send(group, message):
            return True
        if connection.isConnected():
            log.error("%s was refused by the bus, and is dropped: %s", product.id, connection.lastErrorMessage())
            return True
        return False
