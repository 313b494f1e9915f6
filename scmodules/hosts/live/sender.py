"""Put a product on the bus, in the message group where it belongs."""

import logging
import time
from typing import Any

from seiscomp import client, datamodel

from scmodules.errors import ScmodulesError
from scmodules.formats.catalogues.facts import comments_of
from scmodules.hosts.live import objects
from scmodules.hosts.live.journal import Journal
from scmodules.model import Amplitude, Authorship, Comments, Magnitude, Note, Pick, Product
from scmodules.processors.base import RecentByID

log = logging.getLogger(__name__)


class Sender:
    """Turns products into notifier messages, sends them, and notes them in the journal."""

    def __init__(self, connection: Any, group: str, settings: Any, authorship: Authorship, journal: Journal) -> None:
        """`group` is the module's primary one."""
        self._connection, self._group, self._settings = connection, group, settings
        self._authorship, self._journal = authorship, journal
        self._comments: RecentByID[Comments] = RecentByID()
        """Those that amplitudes were last sent with."""
        self._auxiliary_group = settings.auxiliary_group if settings.has_auxiliary_group([group]) else group

    def send(self, product: Product, original: Any) -> bool:
        """False if the bus is down. `original` is the pick that an update builds on. Raises ScmodulesError."""
        revised = isinstance(product, Amplitude) and self._journal.has_sent(product)
        notifiers = objects.notifiers(product, self._authorship, time.time_ns(), original, revised)
        if revised:
            notifiers += objects.comment_notifiers(product.id, self._comments.get(product.id, ()), comments_of(product))
        if self._send(group := self._group_of(product), notifiers):
            self._journal.note(product)
            if isinstance(product, Amplitude) and (comments_of(product) or product.id in self._comments):
                self._comments[product.id] = comments_of(product)
            return True
        error = self._connection.lastError()
        if error == client.GroupDoesNotExist and group == self._auxiliary_group != self._group:
            log.info("the bus has no group %s, so all picks go to %s; see `scmodules doctor`", group, self._group)
            self._auxiliary_group = self._group
            return self.send(product, original)
        if error in (client.GroupDoesNotExist, client.MessageTooLarge):
            raise ScmodulesError(f"the bus has no group {group}, or takes no message so large")
        return False

    def _send(self, group: str, notifiers: list[Any]) -> bool:
        message = datamodel.NotifierMessage()
        for notifier in notifiers:
            message.attach(notifier)
        return bool(self._connection.send(group, message))

    def _group_of(self, product: Product) -> str:
        if isinstance(product, Amplitude):
            return str(self._settings.amplitude_group)
        if isinstance(product, Magnitude):
            return str(self._settings.magnitude_group)
        if isinstance(product, Note) and product.on_origin:
            return "LOCATION"
        return self._auxiliary_group if isinstance(product, Pick) and product.is_auxiliary else self._group
