"""One seismometer's records and its P picks in; a hint of each pick's source out."""

import math
from bisect import insort
from operator import attrgetter

from scmodules.methods.sources import classifier, features
from scmodules.methods.sources.bands import AFTER_S, BEFORE_S
from scmodules.methods.sources.classifier import KINDS, Opinion, SourceModel
from scmodules.model import Note, Pick, Product, SourceHint
from scmodules.streams.block_buffer import BlockBuffer
from scmodules.streams.counters import Counters
from scmodules.streams.onset_window import onset_window
from scmodules.times import to_ns

MOST_WAITING = 2000


class SourceTyper:
    """Keeps each pick until the record after it is complete."""

    def __init__(self, model: SourceModel, least_probability: float, buffer: BlockBuffer, counters: Counters) -> None:
        self._model = model
        self._least_probability = least_probability
        self._buffer = buffer
        self._counters = counters
        self._waiting: list[Pick] = []

    def add_pick(self, pick: Pick) -> None:
        insort(self._waiting, pick, key=attrgetter("time_ns"))
        del self._waiting[:-MOST_WAITING]

    def due(self, now_ns: int) -> list[Product]:
        notes: list[Product] = []
        while self._waiting and self._waiting[0].time_ns + to_ns(AFTER_S) <= now_ns:
            pick = self._waiting.pop(0)
            block = self._buffer.around(pick.time_ns, BEFORE_S, AFTER_S)
            motion = onset_window(block, pick.time_ns)
            if block is None or isinstance(motion, str):
                self._counters.refusals[f"event type, for {motion}"] += 1
                continue
            opinion = self._model.opinion(features.describe(motion, block.rate_hz), ".".join(pick.stream.station_key))
            hint = self._hint(opinion, pick.time_ns)
            if hint.type:
                self._counters.others["event type hint"] += 1
            else:
                self._counters.refusals["event type, for doubt"] += 1
            notes.append(Note(pick.id, False, (), max(pick.time_ns + to_ns(AFTER_S), pick.creation_ns + 1000), hint))
        return notes

    def _hint(self, opinion: Opinion, time_ns: int) -> SourceHint:
        if opinion.probabilities is None:
            return SourceHint((), "", opinion.explanation)
        hour_odds = self._model.known.hour_odds(time_ns)
        probabilities = classifier.with_blast_odds(opinion.probabilities, hour_odds)
        parts = [", ".join(f"{kind} {chance:.2f}" for kind, chance in zip(KINDS, probabilities)), opinion.explanation]
        if self._model.known.blasts:
            parts.append(f"the hour {math.log(hour_odds):+.1f}")
        kind, _ = classifier.verdict(probabilities, self._least_probability) or ("", 0.0)
        return SourceHint(tuple(opinion.probabilities.round(4).tolist()), kind, "; ".join(parts))
