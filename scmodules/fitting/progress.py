"""Say how far a long step of training has come, and how long it will still take."""

import logging
import time

from scmodules.wording import duration

log = logging.getLogger(__name__)


class Progress:
    """Logs a line for each of a number of like tasks."""

    def __init__(self, title: str, tasks: int) -> None:
        self._title = title
        self._tasks = tasks
        self._done = 0
        self._began_s = time.monotonic()
        log.info("%s: 0 of %d", title, tasks)

    def advance(self) -> None:
        self._done += 1
        left_s = (time.monotonic() - self._began_s) / self._done * (self._tasks - self._done)
        left = f", about {duration(left_s)} left" if self._done < self._tasks else ""
        log.info("%s: %d of %d%s", self._title, self._done, self._tasks, left)
