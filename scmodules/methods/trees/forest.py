"""A fitted classifier of boosted trees: features in; a probability for each class, and the reasons, out."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scmodules.methods.compiled import compiled
from scmodules.model import Array

MOST_LEAVES = 32
_DE_BRUIJN = 0x077CB531
"""Times a single bit, its top five bits differ for each of the 32."""


@dataclass(frozen=True, eq=False)
class Forest:
    """The nodes of all trees, each tree in pre-order, so that a node's left child is the next node.

    Tree k adds to the score of class k modulo the number of classes.
    """

    inputs: tuple[str, ...]
    """Each is named `kind: detail`."""
    classes: tuple[str, ...]
    roots: Array
    links: Array
    """For each node: the input that it tests, or -1 at a leaf; its right child; whether NaN goes right."""
    numbers: Array
    """For each node: the threshold above which the right child is taken; the mean score of the leaves below."""

    def probabilities(self, rows: Array) -> Array:
        """A row of probabilities for each row of features."""
        probabilities = np.zeros((len(rows), len(self.classes)))
        starts, thresholds, trees, masks, leaves = self._tables
        _probabilities(
            starts, thresholds, trees, masks, leaves, rows, np.empty(len(self.roots), np.uint32), probabilities
        )
        return probabilities

    @cached_property
    def _tables(self) -> tuple[Array, ...]:
        """The forks by input and threshold, each with its tree and a mask of the leaves left if it goes right."""
        inputs, rights, nan_right = self.links.T
        trees = np.searchsorted(self.roots, np.arange(len(inputs)), "right") - 1
        before = np.cumsum(inputs < 0) - (inputs < 0)
        ranks = (before - before[self.roots[trees]]).clip(0, MOST_LEAVES - 1)
        leaves, scores = np.flatnonzero(inputs < 0), np.zeros((len(self.roots), MOST_LEAVES))
        scores[trees[leaves], (_DE_BRUIJN << ranks[leaves] & 0xFFFFFFFF) >> 27] = self.numbers[leaves, 1]
        keys, forks = 2 * inputs + (nan_right != 0), np.flatnonzero(inputs >= 0)
        forks = forks[np.lexsort((self.numbers[forks, 0], keys[forks]))]
        masks = ~((1 << ranks[rights[forks]]) - (1 << ranks[forks]))
        starts = np.searchsorted(keys[forks], np.arange(2 * len(self.inputs) + 1))
        return starts, self.numbers[forks, 0], trees[forks].astype(np.uint32), masks.astype(np.uint32), scores

    @cached_property
    def _kinds(self) -> tuple[Array, Array]:
        return np.unique([name.partition(":")[0] for name in self.inputs], return_inverse=True)

    def reasons(self, features: Array, answer: int) -> list[tuple[str, float]]:
        """What each kind of feature adds to the score of one class, in log odds, the weightiest first."""
        credit, (kinds, numbers) = np.zeros(len(self.inputs)), self._kinds
        _credit(self.roots[answer :: len(self.classes)].copy(), self.links, self.numbers, features, credit)
        return sorted(zip(kinds.tolist(), np.bincount(numbers, credit).tolist()), key=lambda item: -abs(item[1]))

    def explain(self, features: Array, answer: int) -> str:
        return "evidence: " + ", ".join(f"{kind} {weight:+.1f}" for kind, weight in self.reasons(features, answer)[:4])


@compiled
def _probabilities(
    starts: Array,
    thresholds: Array,
    trees: Array,
    masks: Array,
    leaves: Array,
    rows: Array,
    open_: Array,
    scores: Array,
) -> None:
    """QuickScorer (Lucchese and others 2015), which is twice as fast as walking down each tree.

    Every fork that would go right strikes out the leaves on its left. A tree's answer is the first leaf that remains.
    """
    for row in range(len(rows)):
        for tree in range(len(open_)):
            open_[tree] = 0xFFFFFFFF
        for key in range(len(starts) - 1):
            figure, i, end = rows[row, key // 2], np.uint64(starts[key]), np.uint64(starts[key + 1])
            if math.isnan(figure):
                figure = np.inf if key % 2 else -np.inf
            while i < end and thresholds[i] < figure:
                open_[trees[i]] &= masks[i]
                i += np.uint64(1)
        for k in range(scores.shape[1]):
            score = 0.0
            for tree in range(k, len(open_), scores.shape[1]):
                left = np.int64(open_[tree])
                score += leaves[tree, ((left & -left) * _DE_BRUIJN & 0xFFFFFFFF) >> 27]
            scores[row, k] = score
        total = 0.0
        for k in range(scores.shape[1]):
            scores[row, k] = math.exp(min(scores[row, k], 500.0))
            total += scores[row, k]
        for k in range(scores.shape[1]):
            scores[row, k] /= total


@compiled
def _credit(roots: Array, links: Array, numbers: Array, features: Array, credit: Array) -> None:
    for node in roots:
        while links[node, 0] >= 0:
            figure = features[links[node, 0]]
            right = links[node, 2] != 0 if math.isnan(figure) else figure > numbers[node, 0]
            child = links[node, 1] if right else node + 1
            credit[links[node, 0]] += numbers[child, 1] - numbers[node, 1]
            node = child
