"""For the hosts that go on after an internal error."""

import logging
from collections import Counter

from scmodules.errors import InternalError

log = logging.getLogger(__name__)


class ErrorLog:
    """Counts internal errors by where they happened, and logs them with their tracebacks ever more rarely."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()

    def report(self, error: InternalError) -> None:
        self.counts[error.where] += 1
        count = self.counts[error.where]
        if count.bit_count() == 1:
            log.error("%s: internal error %d; %s", error.where, count, error.loss, exc_info=error.cause)
