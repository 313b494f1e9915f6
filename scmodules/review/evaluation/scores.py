"""A picker's scores against a reviewed catalogue, by phase, station and SNR, and the threshold that would suit."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from scmodules.model import Pick
from scmodules.review.evaluation.matching import Pair, Score, match
from scmodules.times import SECOND, to_ns

SNR_EDGES = (2, 4, 10, 30)
SNR_BINS = ("under 2", "2 to 4", "4 to 10", "10 to 30", "over 30")
MARGIN_NS = 60 * SECOND


class ScoreRow(NamedTuple):
    """The score of one phase in one group of picks."""

    phase: str
    by: str
    """all, station or SNR."""
    group: str
    score: Score


def scored_picks(labels: Sequence[Pick], picks: Sequence[Pick], near_s: float | None) -> list[Pick]:
    """Return the picks within the catalogue's time, at stations where it has that phase.

    Both lists are in time order.
    """
    times_ns = defaultdict(list)
    for label in labels:
        times_ns[label.stream.station_key].append(label.time_ns)
    read = {(label.stream.station_key, label.wave) for label in labels}

    def is_near(pick: Pick) -> bool:
        if near_s is None:
            return labels[0].time_ns - MARGIN_NS <= pick.time_ns <= labels[-1].time_ns + MARGIN_NS
        own = times_ns[pick.stream.station_key]
        return bisect_left(own, pick.time_ns - to_ns(near_s)) < bisect_right(own, pick.time_ns + to_ns(near_s))

    return [pick for pick in picks if (pick.stream.station_key, pick.wave) in read and is_near(pick)]


def rows_of(pairs: Sequence[Pair], snr_of: Callable[[Pair], float | None]) -> Iterator[ScoreRow]:
    for phase in "PS":
        groups: dict[tuple[str, str], list[Pair]] = defaultdict(list)
        own = [pair for pair in pairs if pair.either.wave == phase]
        for pair in own:
            groups["station", ".".join(pair.either.stream.station_key)].append(pair)
            snr = snr_of(pair)
            if snr is not None:
                groups["SNR", SNR_BINS[bisect_right(SNR_EDGES, snr)]].append(pair)
        if own:
            yield ScoreRow(phase, "all", "all", Score.of(own))
        order = [*(("SNR", name) for name in SNR_BINS), *sorted(key for key in groups if key[0] == "station")]
        yield from (ScoreRow(phase, *key, Score.of(groups[key])) for key in order if key in groups)


class ThresholdSweep(NamedTuple):
    """The scores that one phase would have at each of a range of thresholds."""

    measure: str
    """score or snr."""
    thresholds: list[float]
    scores: list[Score]

    @property
    def best(self) -> int:
        """Return the lowest of the thresholds with the best F1."""
        return int(np.nan_to_num([score.f1 for score in self.scores]).argmax())


def sweep(labels: Sequence[Pick], picks: Sequence[Pick], snrs: Mapping[str, float]) -> ThresholdSweep | None:
    """Try each threshold on one phase: of the picks' scores if they have them, else of their SNR."""
    guided = [pick for pick in picks if pick.guided_by]  # they have a threshold of their own
    picks = [pick for pick in picks if not pick.guided_by]
    scores = [pick.score for pick in picks]
    for measure, values in (("score", scores), ("snr", [snrs.get(pick.id) for pick in picks])):
        known = [value for value in values if value is not None]
        if known and len(known) >= 0.9 * len(picks):
            levels = np.quantile(known, np.linspace(0, 0.9, 31), method="lower")
            thresholds = sorted(set((np.floor(100 * levels + 1e-9) / 100).tolist()))
            kept = ([pick for pick, value in zip(picks, values) if value is None or value >= t] for t in thresholds)
            return ThresholdSweep(measure, thresholds, [Score.of(match(labels, own + guided)) for own in kept])
    return None
