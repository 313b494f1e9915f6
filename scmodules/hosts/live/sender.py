"""Put a product on the bus, in the message group where it belongs."""

import logging
import time
from dataclasses import replace
from typing import Any

from seiscomp import client, datamodel

from scmodules.errors import ScmodulesError
from scmodules.formats.catalogues.facts import comments_of
from scmodules.hosts.live import events, objects
from scmodules.hosts.live.journal import Journal
from scmodules.hosts.live.traffic import Traffic
from scmodules.model import (
    Amplitude,
    Authorship,
    Comments,
    EventCommand,
    Magnitude,
    Note,
    Origin,
    Pick,
    PickUpdate,
    Product,
    StatusChange,
)
from scmodules.processors.base import RecentByID

log = logging.getLogger(__name__)

_TRAFFIC_NAMES = {PickUpdate: "pick", Note: "comment", StatusChange: "origin", EventCommand: "journal"}
"""These products do not go by their own names, but as the stock modules name theirs."""


class Sender:
    """Turns products into notifier messages, sends them, and notes them in the journal."""

    def __init__(
        self,
        connection: Any,
        group: str,
        settings: Any,
        authorship: Authorship,
        journal: Journal,
        traffic: Traffic,
        originals: RecentByID[Any],
    ) -> None:
        """`group` is the module's primary one. `originals` are the inbox's, and the origins that are sent join them."""
        self._connection = connection
        self._group = group
        self._settings = settings
        self._authorship = authorship
        self._journal = journal
        self._traffic = traffic
        self._comments: RecentByID[Comments] = RecentByID()
        """The comments that amplitudes were last sent with."""
        self._originals = originals
        self.try_auxiliary_group()

    def try_auxiliary_group(self) -> None:
        """Use the auxiliary group again, since a bus that comes back may have gained it."""
        has_one = self._settings.has_auxiliary_group([self._group])
        self._auxiliary_group = self._settings.auxiliary_group if has_one else self._group

    def send(self, product: Product) -> bool:
        """Return False if the bus is down. Raises ScmodulesError."""
        notifiers = self._notifiers(product)
        message = datamodel.NotifierMessage()
        for notifier in notifiers:
            message.attach(notifier)
        group = self._group_of(product)
        if self._connection.send(group, message):
            self._note(product, notifiers, group)
            return True
        if self._connection.lastError() != client.GroupDoesNotExist:
            return False
        if not group == self._auxiliary_group != self._group:
            raise ScmodulesError(f"the bus has no group {group}")
        log.info("the bus has no group %s, so all picks go to %s; see `scmodules doctor`", group, self._group)
        self._auxiliary_group = self._group
        return self.send(product)

    def _notifiers(self, product: Product) -> list[Any]:
        now_ns = time.time_ns()
        original = self._originals.get(product.id)
        if isinstance(product, EventCommand):
            return [events.journal_notifier(product, self._authorship.author, now_ns)]
        if isinstance(product, StatusChange):
            if original is None:
                raise ScmodulesError("that origin was never sent, or is no longer known")
            return [objects.status_notifier(product, original, now_ns)]
        if isinstance(product, Amplitude) and self._journal.has_sent(product):
            update = objects.notifiers(product, self._authorship, now_ns, revised=True)
            return update + objects.comment_notifiers(
                product.id, self._comments.get(product.id, ()), comments_of(product)
            )
        return objects.notifiers(product, self._authorship_of(product), now_ns, original)

    def _authorship_of(self, product: Product) -> Authorship:
        if isinstance(product, Origin) and not product.is_sure and self._settings.doubtful_agency:
            return replace(self._authorship, agency=self._settings.doubtful_agency)
        return self._authorship

    def _note(self, product: Product, notifiers: list[Any], group: str) -> None:
        self._journal.note(product)
        self._traffic.sent(_TRAFFIC_NAMES.get(type(product), type(product).__name__.lower()), group)
        if isinstance(product, Origin):
            self._originals[product.id] = objects.copy_of(datamodel.Origin.Cast(notifiers[0].object()))
        elif isinstance(product, PickUpdate):
            self._originals.pop(product.id, None)
        elif isinstance(product, Amplitude) and (comments_of(product) or product.id in self._comments):
            self._comments[product.id] = comments_of(product)

    def _group_of(self, product: Product) -> str:
        if isinstance(product, Amplitude):
            return str(self._settings.amplitude_group)
        if isinstance(product, Magnitude):
            return str(self._settings.magnitude_group)
        if isinstance(product, EventCommand):
            return events.GROUP
        if isinstance(product, Note) and product.on_origin:
            return "LOCATION"
        return self._auxiliary_group if isinstance(product, Pick) and product.is_auxiliary else self._group
