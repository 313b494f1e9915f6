"""Whether the records that a daemon holds may have a clear onset in them."""

from scmodules.methods.onsets.detector.rise_watch import RiseWatch
from scmodules.model import Array
from scmodules.times import NEVER


class VerticalWatch:
    """Notes when one sensor's vertical last rose steeply. It decides when the picker runs, never what it picks."""

    def __init__(self) -> None:
        self._watch: RiseWatch | None = None
        self.rise_ns = -NEVER
        """The end of the last record with a steep rise."""

    def add(self, counts: Array, rate_hz: float, end_ns: int) -> bool:
        """Return whether that record has one."""
        if self._watch is None or self._watch.rate_hz != rate_hz:
            self._watch = RiseWatch(rate_hz)
        rises = self._watch.rises_in(counts)
        if rises:
            self.rise_ns = end_ns
        return rises
