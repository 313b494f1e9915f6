"""Products that wait for the bus. SeisComP does not queue what it cannot send."""

import logging
from collections import deque
from collections.abc import Callable, Iterable

from scmodules.errors import ScmodulesError
from scmodules.model import Product

log = logging.getLogger(__name__)


class Outbox:
    """First in, first out. When it is full the oldest go, since the newest matter most to a live network."""

    def __init__(self, send: Callable[[Product], bool], capacity: int) -> None:
        self._send = send
        self._waiting: deque[Product] = deque(maxlen=capacity)
        self._overflowing = False
        self.sent = self.dropped = 0

    def __len__(self) -> int:
        return len(self._waiting)

    def add(self, products: Iterable[Product]) -> None:
        for product in products:
            if len(self._waiting) == self._waiting.maxlen:
                if not self._overflowing:
                    log.error("the outbox is full at %d products; the oldest are being dropped", len(self._waiting))
                self._overflowing = True
                self.dropped += 1
            self._waiting.append(product)

    def deliver(self) -> None:
        """Send in order, until the bus refuses."""
        while self._waiting:
            try:
                if not self._send(self._waiting[0]):
                    return
                self.sent += 1
            except Exception as error:
                unforeseen = not isinstance(error, ScmodulesError)
                log.error("%s is dropped: %s", self._waiting[0].id, error, exc_info=unforeseen)
                self.dropped += 1
            self._waiting.popleft()
            self._overflowing = False
