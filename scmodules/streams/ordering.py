"""Put one channel's records in order, once each, on a steady clock."""

from bisect import insort
from collections import Counter, deque

from scmodules.model import Record
from scmodules.times import DAY, NEVER, SECOND, to_ns

JITTER_SAMPLES = 0.9
"""A record stamped less than this far from where it is due follows on without a gap."""
DRIFT_SAMPLES = 0.2
"""The clock is reset when the stamps lie this far from it on average."""
JUMP_NS = 600 * SECOND
"""A record this far from the stream's time is a stray until others bear it out."""
BELIEVED_NS = 10 * SECOND
"""So long a run of strays bears itself out."""
MOST_HELD = 20_000
MOST_JUMPS = 100


def same_rate(one_hz: float, other_hz: float) -> bool:
    """Return whether two sampling rates are one. Digitizers report 249.99998 Hz for 250 Hz."""
    return abs(one_hz - other_hz) <= 1e-4 * one_hz


class RecordSorter:
    """Records come out in time order and never overlap; where two disagree, the first to come holds.

    A record that leaves a hole is held until the hole is filled or `wait_s` of later records have come.
    """

    def __init__(self, wait_s: float, faults: Counter[str]) -> None:
        self._wait_ns = to_ns(wait_s)
        self._faults = faults
        self._held: list[Record] = []
        self._strays: list[Record] = []
        self._left_ns = NEVER  # where the stream stood before it last jumped ahead
        self._rate_hz = 0.0
        self._anchor_ns = 0
        self._count = 0  # samples since the anchor
        self._due_ns = 0
        self._drift = 0.0
        self._since_ns = 0  # when the stream last jumped, or began
        self._done: deque[tuple[int, int]] = deque(maxlen=MOST_JUMPS)  # the spans between earlier jumps

    def add(self, record: Record) -> list[Record]:
        if not self._rate_hz:
            self._restart(record)
            self._since_ns = record.start_ns
        elif self._is_done(record):
            self._faults["records repeated or too late"] += 1
            return []
        if abs(record.start_ns - self._due_ns) > JUMP_NS and not self._follows_held(record):
            return self._add_stray(record)
        if self._strays:
            self._drop_strays()
        if not self._held and self._lead(record) < JITTER_SAMPLES:
            return self._accept(record)
        insort(self._held, record, key=lambda held: held.start_ns)
        return self._release(self._wait_ns)

    def flush(self) -> list[Record]:
        """Wait no longer."""
        return self._settle_strays() + self._release(0)

    def _is_done(self, record: Record) -> bool:
        """Return whether a record has been processed.

        What has been processed is never taken again, however old it is and whatever came since.
        """
        if self._since_ns - SECOND < record.start_ns < self._due_ns - JUMP_NS:
            return True
        return bool(self._done) and any(first_ns - SECOND < record.start_ns < end_ns for first_ns, end_ns in self._done)

    def _lead(self, record: Record) -> float:
        """Return the number of samples by which the record starts after it is due."""
        return (record.start_ns - self._due_ns) * self._rate_hz / SECOND

    def _follows_held(self, record: Record) -> bool:
        return bool(self._held) and abs(record.start_ns - self._held[-1].end_ns) <= JUMP_NS

    def _release(self, wait_ns: int) -> list[Record]:
        ready = []
        while self._held and (
            self._lead(self._held[0]) < JITTER_SAMPLES
            or self._held[-1].start_ns - self._held[0].start_ns >= wait_ns
            or len(self._held) > MOST_HELD
        ):
            ready += self._accept(self._held.pop(0))
        return ready

    def _accept(self, record: Record) -> list[Record]:
        lead = self._lead(record)
        samples = record.samples
        if lead <= -JITTER_SAMPLES:
            repeated = round(-lead * record.rate_hz / self._rate_hz)
            if repeated >= len(samples):
                self._faults["records repeated or too late"] += 1
                return []
            self._faults["overlaps"] += 1
            samples = samples[repeated:]
            record = Record(record.stream, record.start_ns + to_ns(repeated / record.rate_hz), record.rate_hz, samples)
            lead = self._lead(record)
        if lead >= JITTER_SAMPLES or not same_rate(self._rate_hz, record.rate_hz):
            self._restart(record)
        else:
            self._drift += 0.1 * (lead - self._drift)
            if abs(self._drift) > DRIFT_SAMPLES or abs(lead) > 0.7:
                shift_ns = to_ns(max(-0.45, min(0.45, (self._drift + lead) / 2)) / self._rate_hz)
                self._anchor_ns += shift_ns
                self._due_ns += shift_ns
                self._drift = 0.0
        start_ns = self._due_ns
        self._count += len(samples)
        self._due_ns = self._anchor_ns + round(self._count * SECOND / self._rate_hz)
        return [Record(record.stream, start_ns, self._rate_hz, samples)]

    def _restart(self, record: Record) -> None:
        self._rate_hz = record.rate_hz
        self._anchor_ns = self._due_ns = record.start_ns
        self._count = 0
        self._drift = 0.0

    def _add_stray(self, record: Record) -> list[Record]:
        # Old data sent again must not be picked again. Going back is for undoing a jump of the clock.
        if self._due_ns - DAY < record.start_ns < min(self._due_ns, self._left_ns):
            self._faults["records repeated or too late"] += 1
            return []
        ready = []
        if self._strays and abs(record.start_ns - self._strays[-1].end_ns) > JUMP_NS:
            ready = self._settle_strays()
        self._strays.append(record)
        if len(self._strays) > MOST_HELD or (len(self._strays) > 1 and self._strays_span_ns() >= BELIEVED_NS):
            ready += self._settle_strays()
        return ready

    def _strays_span_ns(self) -> int:
        return self._strays[-1].end_ns - self._strays[0].start_ns

    def _settle_strays(self) -> list[Record]:
        """Jump to the strays if there are enough to believe, else drop them."""
        if not self._strays or self._strays_span_ns() < BELIEVED_NS:
            self._drop_strays()
            return []
        ready = self._release(0)
        self._held = sorted(self._strays, key=lambda stray: stray.start_ns)
        self._strays = []
        self._left_ns = self._due_ns - SECOND if self._held[0].start_ns > self._due_ns else NEVER
        self._done.append((self._since_ns, self._due_ns - to_ns(JITTER_SAMPLES / self._rate_hz)))
        self._since_ns = self._held[0].start_ns
        self._restart(self._held[0])
        return ready + self._release(self._wait_ns)

    def _drop_strays(self) -> None:
        if self._strays:
            self._faults["records with a stray time"] += len(self._strays)
            self._strays = []
