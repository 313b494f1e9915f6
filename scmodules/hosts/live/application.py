"""A module as a SeisComP daemon."""

import faulthandler
import logging
import os
import signal
import time
from dataclasses import replace
from typing import Any

from seiscomp import client, datamodel

from scmodules import __version__
from scmodules.errors import ScmodulesError, SettingError
from scmodules.formats.files import expand
from scmodules.formats.metadata.epochs import Inventory
from scmodules.hosts.console import start_logging
from scmodules.hosts.error_log import ErrorLog
from scmodules.hosts.live import events, freshness, metadata
from scmodules.hosts.live.fetcher import ArchiveFetcher
from scmodules.hosts.live.freshness import Freshness
from scmodules.hosts.live.inbox import Inbox
from scmodules.hosts.live.journal import Journal
from scmodules.hosts.live.logs import SeisCompLog, guarded
from scmodules.hosts.live.outbox import Outbox
from scmodules.hosts.live.remote import without_password
from scmodules.hosts.live.revisions import rest_s
from scmodules.hosts.live.sender import Sender
from scmodules.hosts.live.status import Metrics, Status
from scmodules.hosts.live.traffic import Traffic
from scmodules.hosts.outdated import marker_of
from scmodules.hosts.state_store import StateStore
from scmodules.model import Authorship, Origin, Pick, PickUpdate, Product, StreamID
from scmodules.modules.base import Data, Module
from scmodules.processors.base import Assignment, Processor
from scmodules.settings.configuration import listed
from scmodules.times import NEVER, SECOND, format_time, to_ns
from scmodules.wording import plural

_Application: Any = object
"""Stands for the SeisComP class that `Daemon` is mixed with, whose methods it calls."""

log = logging.getLogger(__name__)

CONNECTION_TRIES = 5
SAVE_S = 10
EXIT_TIMEOUT_S = 4
OVERLAP_NS = 60 * SECOND
"""A restart goes back this far before where it stopped, for the records and products that were on their way."""
FUTURE_NS = 600 * SECOND
"""How far ahead of the clock a record may be."""
RECALL_NS = 600 * SECOND
"""How much earlier than an outage the picks that were sent during it may be."""
READ_WITH_PARENTS = ("Comment", "Arrival")
OTHERS_PRODUCTS = (
    "Amplitude", "Magnitude", "StationMagnitude", "StationMagnitudeContribution", "EventDescription",
    "FocalMechanismReference",
)  # fmt: skip
"""These come often, and are no change of the inventory or the bindings."""


class Daemon(_Application):
    """What all modules do, to be mixed with SeisComP's Application or StreamApplication."""

    def __init__(self, module: Module, argv: list[str]) -> None:
        super().__init__(len(argv), argv)
        self.failure: ScmodulesError | None = None
        self.errors = ErrorLog()
        self._module = module
        self._processor: Processor | None = None
        self._metrics: Metrics | None = None
        self._traffic = Traffic(self)
        self._ticks = self._pending_tick = 0
        self._lost_ns: int | None = None
        self._recall_tick = 0
        self._validated = False
        self._switched_off: set[tuple[str, str]] = set()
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
        """Check the settings. This runs before the fork, so `seiscomp start` sees a bad setting fail."""
        if not super().validateParameters():
            return False
        options = self.commandline()
        start_logging(logging.DEBUG if options.hasOption("debug") else logging.INFO, SeisCompLog())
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
        settings = self._settings = self._configuration.module
        self._playback = self.commandline().hasOption("playback") or getattr(settings, "playback", False)
        resumes = settings.backlog_s and not (self._playback or self._test)
        self._journal = Journal(expand(f"@ROOTDIR@/var/lib/{self.name()}/journal.db") if resumes else None)
        self._began_ns = time.time_ns()
        jobs = self._jobs(inventory)
        authorship = Authorship(self.author(), self.agencyID())
        self._inbox = Inbox(self._module, self.name(), self._configuration.allows, self._database_query, self._traffic)
        group = self.primaryMessagingGroup()
        self._sender = Sender(
            self.connection(), group, settings, authorship, self._journal, self._traffic, self._inbox.originals
        )
        self._events = events.EventReader(authorship.author)
        marker = None if self._test else marker_of(expand("@ROOTDIR@"), self.name())
        self._freshness = Freshness(self.name(), marker, self._inputs)
        self._outbox = Outbox(self._send, settings.outbox_size, self.errors.report)
        self._subscribe()
        self._store = StateStore(
            self._module, self.name(), self._settings, jobs, live=True, on_error=self.errors.report
        )
        self._fetcher = ArchiveFetcher(self._settings.archive_url(), self._configuration.text("plugins"))
        if settings.metrics_port:
            self._metrics = Metrics(settings.metrics_address, settings.metrics_port, self._status)
        self._processor = self._store.processor
        self._processor.warm_up()
        if self._journal.positions:
            self._resume(min(self._journal.positions.get(name, self._began_ns) for name in self._positions()))
        self._save()
        # SeisComP's own handler locks the event queue, and hangs if the signal has caught this thread holding that
        # lock. Python's runs in our next callback, which the timer brings within a second.
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: self.quit())
            signal.siginterrupt(number, False)
        self.enableTimer(1)
        log.info("%s %s is processing %s", self._module.name, __version__, plural(len(jobs), "sensor"))

    def _subscribe(self) -> None:
        """Subscribe to the groups that an operator's own list may lack. One that the bus does not have is no error."""
        heard = listed(self._configuration.values, "connection.subscriptions", ",".join(self._module.subscriptions))
        wanted = set(freshness.GROUPS)
        if Data.EVENTS in self._module.consumes:
            wanted.add(events.GROUP)
        if "PICK" in self._module.subscriptions and self._settings.has_auxiliary_group(heard):
            wanted.add(self._settings.auxiliary_group)
        for group in sorted(wanted.difference(heard)) if "*" not in heard else ():
            self.connection().subscribe(group)

    def _inputs(self) -> object:
        """Return what it takes from the inventory and the bindings. Without records, that is the sensors' sites."""
        inventory = metadata.inventory_of(client.Inventory.Instance().inventory())
        return {(each.stream, each.start_ns, each.end_ns, each.site) for own in inventory.values() for each in own}

    def _jobs(self, inventory: Inventory) -> list[Assignment[Any]]:
        return self._module.assignments(inventory, self._settings)

    def _positions(self) -> dict[str, int]:
        """Return the data time up to which the work is done: by sensor, or for the module."""
        return {"": self._lost_ns or time.time_ns()}

    def _floor_ns(self, sensor: StreamID, lookahead_ns: int = 0) -> int:
        """Return the time before which work that takes that long was an earlier run's, or lies beyond the backlog."""
        if self._playback:
            return -NEVER
        position_ns = self._journal.positions.get(str(sensor))
        if position_ns is None:
            return self._began_ns
        return max(position_ns - OVERLAP_NS - lookahead_ns, self._began_ns - to_ns(self._settings.backlog_s))

    def _resume(self, stopped_ns: int) -> None:
        start_ns = max(stopped_ns, self._began_ns - to_ns(self._settings.backlog_s))
        log.info("resuming from %s", format_time(start_ns))
        if stopped_ns < start_ns:
            log.warning("data since %s that lie beyond resume.backlog are skipped", format_time(stopped_ns))
        self._recall(start_ns)

    @guarded
    def _recall(self, since_ns: int) -> None:
        """Read back from the database what was sent since then, if the module works from picks or origins."""
        if not (self._module.is_prompted and self._processor):
            return
        start_ns = since_ns - RECALL_NS
        missed = self._inbox.missed(start_ns, self._is_ours_to_do)
        if missed is None:
            log.warning("there is no database, so the picks sent since %s are not seen", format_time(since_ns))
            return
        for thing in missed.things:
            self.addObject("", thing)
        if Data.EVENTS in self._module.consumes:
            for news in self._events.recalled(self.query(), missed.origin_ids):
                self._processor.add_event_news(news)
        # An event at the start of the span may have only some of its picks in it.
        self._publish(self._processor.process_pending(), start_ns + RECALL_NS // 2)

    def _database_query(self) -> Any:
        return self.query() if self.database() else None

    def _is_ours_to_do(self, pick: Pick) -> bool:
        return True

    def _review_held(self, station: tuple[str, str] | None = None, everything: bool = False) -> None:
        """Process the held records that have become due. Only a daemon that reads records has any."""

    def _status(self) -> Status:
        assert self._processor
        status = Status.of(0, [], (), self._outbox, self.errors)
        status = replace(status, refused=self._processor.refusals, left_out=self._processor.left_out)
        return replace(status, is_outdated=self._freshness.is_outdated)

    def handleDisconnect(self) -> None:
        self._lost_ns = self._lost_ns or time.time_ns()
        self._recall_tick = 0
        log.warning("the bus is gone; products wait in the outbox")

    def handleReconnect(self) -> None:
        """Plan to read back what was missed.

        Modules come back one by one, and the early ones' picks reach only the database.
        """
        self._recall_tick = self._ticks + 3
        if self._processor:  # the bus may have gained a group
            self._subscribe()
            self._sender.try_auxiliary_group()
        log.info("the bus is back")

    @guarded
    def addObject(self, parent_id: str, thing: Any, removed: bool = False) -> None:
        kind = thing.className()
        if self._processor is None or kind in READ_WITH_PARENTS:
            return
        if kind == "Pick":
            self._add_pick(self._inbox.read_pick(thing, removed))
        elif kind == "Origin":
            self._add_origins(self._inbox.read_origin(thing, removed, self._ticks))
        elif kind in events.CLASSES:
            news = self._events.read(parent_id, thing, removed)
            if news:
                self._processor.add_event_news(news)
        elif kind not in OTHERS_PRODUCTS:
            self._freshness.note_change(self._ticks)
            found = datamodel.ConfigStation.Cast(thing)
            if found and self.configModule() and parent_id == self.configModule().publicID():
                self._switch((found.networkCode(), found.stationCode()), removed or found.enabled())

    def _add_pick(self, pick: Pick | None) -> None:
        assert self._processor
        if pick:
            self._publish(self._processor.add_pick(pick))
            self._review_held(pick.stream.station_key)

    def updateObject(self, parent_id: str, thing: Any) -> None:
        self.addObject(parent_id, thing)

    def removeObject(self, parent_id: str, thing: Any) -> None:
        self.addObject(parent_id, thing, removed=True)

    def _switch(self, station: tuple[str, str], on: bool) -> None:
        """Switch a station on or off.

        A station that is off is still processed, so that it is warm when it comes back. Its picks are withheld.
        """
        if on == (station in self._switched_off):
            self._switched_off ^= {station}
            log.info("%s: is switched %s", ".".join(station), "on" if on else "off")

    @guarded
    def handleTimeout(self) -> None:
        if self._processor is None:
            return
        self._outbox.deliver()
        self._ticks += 1
        self._freshness.check(self._ticks)
        if self._metrics:
            self._metrics.answer()
        if self._lost_ns and self._ticks == self._recall_tick:
            self._recall(self._lost_ns)
            self._lost_ns = None
        self._add_origins(self._inbox.take_settled(self._ticks))
        for request, records in self._fetcher.poll(self._processor.take_requests()):
            self._publish(self._processor.add_archived(request, records))
        if self._ticks >= self._pending_tick:
            products = self._processor.process_pending()
            self._publish(products)
            self._pending_tick = self._ticks + rest_s(products)
        if self._ticks % SAVE_S == 0:
            self._save()
        if self._ticks % self._settings.status_s == 0:
            log.info("%s", self._status().line())

    def done(self) -> None:
        self._finish()
        # SeisComP's message thread now and then misses the call to leave, and would be waited for without end.
        with open(os.devnull, "w") as nowhere:
            faulthandler.dump_traceback_later(EXIT_TIMEOUT_S, exit=True, file=nowhere)
            super().done()
            faulthandler.cancel_dump_traceback_later()

    @guarded
    def _finish(self) -> None:
        if self._processor is None:
            return
        self._add_origins(self._inbox.take_settled(NEVER))
        self._review_held(everything=True)
        self._publish(self._processor.flush())
        self._outbox.deliver(everything=True)
        self._fetcher.close()
        self._save()
        for line in self._processor.summary_lines():
            log.info("%s", line)
        if self._outbox:
            log.error(
                "%d products could not be sent; a restart within resume.backlog makes them again", len(self._outbox)
            )
        self._journal.close()
        self._freshness.close()
        if self._metrics:
            self._metrics.close()

    def _add_origins(self, origins: list[Origin]) -> None:
        assert self._processor
        for origin in origins:
            self._publish(self._processor.add_origin(origin))

    def _save(self) -> None:
        if not (self._outbox or self._lost_ns):
            oldest_ns = time.time_ns() - to_ns(self._settings.backlog_s) - RECALL_NS - FUTURE_NS
            self._journal.advance(self._positions(), oldest_ns)
        try:
            if not self._test:
                self._store.save()
        except ScmodulesError as error:
            log.error("%s", error)

    def _publish(self, products: list[Product], floor_ns: int = -NEVER) -> None:
        for product in filter(self._journal.is_new, products):
            pick = product.pick if isinstance(product, PickUpdate) else product
            if product.creation_ns < floor_ns or (
                isinstance(pick, Pick) and pick.stream.station_key in self._switched_off
            ):
                self._journal.withhold(product)
            else:
                self._outbox.add([product])
        if products:
            self._outbox.deliver()

    def _send(self, product: Product) -> bool:
        if self._test:
            log.info("test mode, not sent: %s", product.id)
            return True
        return self._sender.send(product)
