"""When a sensor had data, when its vertical was flat, and when its horizontals were lost."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from scmodules.model import Array
from scmodules.times import SECOND, to_ns

DATA, FLAT, NO_HORIZONTAL, NO_HORIZONTALS = "data", "flat", "a horizontal lost", "horizontals lost"
STEP_S = 2.0
"""Flatness is judged in steps of this length, on a grid of absolute time."""
JOINED_NS = SECOND // 10

Span = tuple[int, int]
Spans = list[Span]
"""In time order and apart from each other."""


class Timeline:
    """One sensor's spans of each state."""

    def __init__(self) -> None:
        self.spans: dict[str, Spans] = {}

    def add_samples(self, start_ns: int, rate_hz: float, counts: Array) -> None:
        """Take a block.

        `counts` has a column for the vertical, and one for each horizontal that the sensor should have.
        """
        step = max(round(STEP_S * rate_hz), 2)
        first = round(-start_ns % to_ns(STEP_S) / SECOND * rate_hz)
        edges = np.r_[0, np.arange(first + step * (first < step / 4), len(counts), step), len(counts)]
        is_dead = ~(np.fmax.reduceat(counts, edges[:-1]) > np.fmin.reduceat(counts, edges[:-1]))
        if len(edges) > 2 and edges[-1] - edges[-2] < rate_hz / 2:  # too few samples to tell
            is_dead[-1] = is_dead[-2]
        lost = is_dead[:, 1:].sum(axis=1) * ~is_dead[:, 0]
        states = {
            DATA: np.ones(len(lost), bool),
            FLAT: is_dead[:, 0],
            NO_HORIZONTAL: lost == 1,
            NO_HORIZONTALS: lost == 2,
        }
        for state, holds in states.items():
            changes = edges[np.flatnonzero(np.diff(holds, prepend=False, append=False))]
            times_ns = [start_ns + to_ns(sample / rate_hz) for sample in changes.tolist()]
            self.add_spans({state: list(zip(times_ns[::2], times_ns[1::2]))})

    def add_spans(self, spans: Mapping[str, Sequence[Sequence[int]]]) -> None:
        for state, own in spans.items():
            kept = self.spans.setdefault(state, [])
            is_in_order = not (kept and own) or kept[-1][0] <= own[0][0]
            first = max(len(kept) - 1, 0) if is_in_order else 0
            kept[first:] = joined([*kept[first:], *((start, end) for start, end in own)])

    def within(self, span: Span) -> dict[str, Spans]:
        return {state: clipped(own, span) for state, own in self.spans.items() if own}


def joined(spans: Iterable[Span], reach_ns: int = JOINED_NS) -> Spans:
    """Return them in order, with those that overlap or lie that close taken as one.

    >>> joined([(5, 9), (0, 2), (3, 6)], 0)
    [(0, 2), (3, 9)]
    """
    found: Spans = []
    for start, end in sorted(spans):
        if found and start <= found[-1][1] + reach_ns:
            found[-1] = found[-1][0], max(found[-1][1], end)
        else:
            found.append((start, end))
    return found


def clipped(spans: Iterable[Span], span: Span) -> Spans:
    return [(max(start, span[0]), min(end, span[1])) for start, end in spans if start < span[1] and end > span[0]]


def gaps(spans: Spans, span: Span) -> Spans:
    """Return what they leave of that span.

    >>> gaps([(0, 2), (3, 9)], (1, 12))
    [(2, 3), (9, 12)]
    """
    edges = [span[0], *(edge for own in clipped(spans, span) for edge in own), span[1]]
    return [(start, end) for start, end in zip(edges[::2], edges[1::2]) if end > start]


def seconds_in(spans: Iterable[Span]) -> float:
    return sum(end - start for start, end in spans) / SECOND
