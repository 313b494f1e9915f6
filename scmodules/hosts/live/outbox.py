"""Products that wait for the bus. SeisComP does not queue what it cannot send."""

import logging
from collections import deque
from collections.abc import Callable, Iterable

from scmodules.errors import InternalError, ScmodulesError
from scmodules.model import Product
from scmodules.processors.base import ErrorHandler, raise_error

log = logging.getLogger(__name__)


class Outbox:
    """First in, first out. When it is full the oldest go, since the newest matter most to a live network."""

    def __init__(self, send: Callable[[Product], bool], capacity: int, on_error: ErrorHandler = raise_error) -> None:
        self._send = send
        self._on_error = on_error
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
            except ScmodulesError as error:
                log.error("%s is dropped: %s", self._waiting[0].id, error)
                self.dropped += 1
            except Exception as error:
                self._on_error(InternalError("sending", f"{self._waiting[0].id} is dropped", error))
                self.dropped += 1
            self._waiting.popleft()
            self._overflowing = False
