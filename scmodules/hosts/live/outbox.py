"""Products that wait for the bus. SeisComP does not queue what it cannot send."""

import logging
import time
from collections import deque
from collections.abc import Callable, Iterable
from itertools import count

from scmodules.errors import InternalError, ScmodulesError
from scmodules.model import Origin, Pick, PickUpdate, Product, StatusChange
from scmodules.phases import IMPULSE
from scmodules.processors.base import ErrorHandler, raise_error

log = logging.getLogger(__name__)

SENDING_SHARE = 0.2
"""Products that are not urgent wait while sending has taken more than this share of the time. scmaster stores each
message before it passes on the next, so an earthquake's amplitudes would hold up every module's picks."""
MOST_CREDIT_S = 0.2
"""They go in bursts of at most this long."""

_Queue = deque[tuple[int, Product]]
"""Each product with its number in the order in which all came."""


def is_urgent(product: Product) -> bool:
    """Return whether a location or an alert may be waiting for it."""
    if isinstance(product, Pick):
        return product.phase != IMPULSE
    return isinstance(product, PickUpdate | Origin | StatusChange)


class Outbox:
    """The urgent products go first, and each kind in order. When it is full the oldest go."""

    def __init__(
        self,
        send: Callable[[Product], bool],
        capacity: int,
        on_error: ErrorHandler = raise_error,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._send = send
        self._capacity = capacity
        self._on_error = on_error
        self._clock = clock
        self._urgent: _Queue = deque()
        self._others: _Queue = deque()
        self._numbers = count()
        self._credit_s = MOST_CREDIT_S
        """For how long it may go on sending the others."""
        self._credited_s = clock()
        self._overflowing = False
        self.sent = self.dropped = 0

    def __len__(self) -> int:
        return len(self._urgent) + len(self._others)

    def add(self, products: Iterable[Product]) -> None:
        for product in products:
            if len(self) == self._capacity:
                self._drop_oldest()
            queue = self._urgent if is_urgent(product) else self._others
            queue.append((next(self._numbers), product))

    def _drop_oldest(self) -> None:
        if not self._overflowing:
            log.error("the outbox is full at %d products; the oldest are being dropped", len(self))
        self._overflowing = True
        self.dropped += 1
        min(filter(None, (self._urgent, self._others)), key=lambda queue: queue[0][0]).popleft()

    def deliver(self, everything: bool = False) -> None:
        """Send until the bus refuses, or until only those are left that may wait and must."""
        self._update_credit(was_sending=False)
        while self._urgent or (self._others and (everything or self._may_send_others())):
            is_taken = self._send_first(self._urgent or self._others)
            self._update_credit(was_sending=True)
            if not is_taken:
                return

    def _may_send_others(self) -> bool:
        """Return whether they have time left, or would otherwise come to be dropped."""
        return self._credit_s > 0 or len(self) > self._capacity / 2

    def _update_credit(self, was_sending: bool) -> None:
        now_s = self._clock()
        gain_s = (now_s - self._credited_s) * (SENDING_SHARE - 1 if was_sending else SENDING_SHARE)
        self._credit_s = min(max(self._credit_s + gain_s, -MOST_CREDIT_S), MOST_CREDIT_S)
        self._credited_s = now_s

    def _send_first(self, queue: _Queue) -> bool:
        """Return False if the bus is down. A product that can never be sent is dropped."""
        _, product = queue[0]
        try:
            if not self._send(product):
                return False
            self.sent += 1
        except ScmodulesError as error:
            log.error("%s is dropped: %s", product.id, error)
            self.dropped += 1
        except Exception as error:
            self._on_error(InternalError("sending", f"{product.id} is dropped", error))
            self.dropped += 1
        queue.popleft()
        self._overflowing = False
        return True
