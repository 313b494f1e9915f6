"""Pair picks with an analyst's, one to one, and score them."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scmodules.model import Pick
from scmodules.times import SECOND, to_ns

LOOSE_S, TIGHT_S = 0.5, 0.1


class Pair(NamedTuple):
    """A hit has both; a miss has no pick, and a false pick no label."""

    label: Pick | None
    pick: Pick | None

    @property
    def either(self) -> Pick:
        found = self.label or self.pick
        assert found
        return found

    @property
    def residual_s(self) -> float | None:
        return (self.pick.time_ns - self.label.time_ns) / SECOND if self.pick and self.label else None


def match(labels: Sequence[Pick], picks: Sequence[Pick], within_s: float = LOOSE_S) -> list[Pair]:
    """Pair the picks with the labels by station and phase, the closest first."""
    groups: dict[tuple[str, ...], tuple[list[Pick], list[Pick]]] = defaultdict(lambda: ([], []))
    for side, members in enumerate((labels, picks)):
        for each in sorted(members, key=lambda each: each.time_ns):
            groups[(*each.stream.station_key, each.wave)][side].append(each)
    pairs = []
    for known, made in groups.values():
        hits = closest_pairs([each.time_ns for each in known], [each.time_ns for each in made], to_ns(within_s))
        free_labels = dict(enumerate(known))
        free_picks = dict(enumerate(made))
        pairs += [Pair(free_labels.pop(label), free_picks.pop(pick)) for label, pick in hits]
        pairs += [Pair(label, None) for label in free_labels.values()]
        pairs += [Pair(None, pick) for pick in free_picks.values()]
    return pairs


def closest_pairs(left_ns: Sequence[int], right_ns: Sequence[int], reach_ns: int) -> list[tuple[int, int]]:
    """Pair the times of two lists one to one, the closest first, and return their indices.

    >>> closest_pairs([10, 20, 90], [19, 14], 5)
    [(1, 0), (0, 1)]
    """
    order = sorted(range(len(right_ns)), key=right_ns.__getitem__)
    ordered_ns = [right_ns[right] for right in order]
    near = []
    for left, time_ns in enumerate(left_ns):
        within = slice(bisect_left(ordered_ns, time_ns - reach_ns), bisect_right(ordered_ns, time_ns + reach_ns))
        near += [(abs(right_ns[right] - time_ns), left, right) for right in order[within]]
    pairs: dict[int, int] = {}
    taken = set()
    for _, left, right in sorted(near):
        if left not in pairs and right not in taken:
            pairs[left] = right
            taken.add(right)
    return list(pairs.items())


@dataclass(frozen=True)
class Score:
    """NaN where there is nothing to count."""

    labels: int
    picks: int
    precision: float
    recall: float
    f1: float
    f1_tight: float
    bias_s: float
    median_miss_s: float
    within_2_sigma: float

    @classmethod
    def of(cls, pairs: Sequence[Pair]) -> "Score":
        labels, picks = (sum(pair[side] is not None for pair in pairs) for side in (0, 1))
        hits = [(pair.residual_s, pair.pick.uncertainty_s or np.nan) for pair in pairs if pair.pick and pair.label]
        residuals_s, sigmas_s = np.array(hits, float).reshape(-1, 2).T
        misses_s = np.abs(residuals_s)
        return cls(
            labels,
            picks,
            _share(len(hits), picks),
            _share(len(hits), labels),
            _share(2 * len(hits), labels + picks),
            _share(2 * int((misses_s <= TIGHT_S + 1e-4).sum()), labels + picks),
            float(np.median(residuals_s)) if hits else np.nan,
            float(np.median(misses_s)) if hits else np.nan,
            _share(int((misses_s <= 2 * sigmas_s).sum()), int(np.isfinite(sigmas_s).sum())),
        )


def _share(part: int, whole: int) -> float:
    return part / whole if whole else np.nan
