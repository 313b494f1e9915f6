"""Put a product on the bus, in the message group where it belongs."""

import logging
import time
from typing import Any

from seiscomp import client, datamodel

from scmodules.errors import ScmodulesError
from scmodules.hosts.live import objects
from scmodules.hosts.live.journal import Journal
from scmodules.methods.amplitudes.types import AMPLITUDE_TYPES
from scmodules.model import Amplitude, AmplitudeBound, Authorship, Magnitude, Note, Pick, Product
from scmodules.processors.base import RecentByID

log = logging.getLogger(__name__)


class Sender:
    """Turns products into notifier messages, sends them, and notes them in the journal."""

    def __init__(self, connection: Any, group: str, settings: Any, authorship: Authorship, journal: Journal) -> None:
        """`group` is the module's primary one."""
        self._connection, self._group, self._settings = connection, group, settings
        self._authorship, self._journal = authorship, journal
        self._amplitudes: RecentByID[tuple[bool, AmplitudeBound | None]] = RecentByID()
        """Whether each was provisional when it was last sent, and its bound."""
        self._auxiliary_group = settings.auxiliary_group if settings.has_auxiliary_group([group]) else group

    def send(self, product: Product, original: Any) -> bool:
        """False if the bus is down. `original` is the pick that an update builds on. Raises ScmodulesError."""
        revised = isinstance(product, Amplitude) and self._journal.has_sent(product)
        group = self._group_of(product)
        if isinstance(product, Amplitude) and revised and self._changes_bound(product):
            # An update takes off neither a comment, nor a station magnitude that scmag has made.
            if not self._send(group, [objects.removal(product, self._authorship, time.time_ns())]):
                return False
            revised = False
        if self._send(group, objects.notifiers(product, self._authorship, time.time_ns(), original, revised)):
            self._journal.note(product)
            if isinstance(product, Amplitude) and product.type in AMPLITUDE_TYPES:
                self._amplitudes[product.id] = product.provisional, product.bound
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

    def _changes_bound(self, amplitude: Amplitude) -> bool:
        was_provisional, bound = self._amplitudes.get(amplitude.id, (True, None))
        return not was_provisional and bound != amplitude.bound

    def _group_of(self, product: Product) -> str:
        if isinstance(product, Amplitude):
            return str(self._settings.amplitude_group)
        if isinstance(product, Magnitude):
            return str(self._settings.magnitude_group)
        if isinstance(product, Note) and product.on_origin:
            return "LOCATION"
        return self._auxiliary_group if isinstance(product, Pick) and product.is_auxiliary else self._group
