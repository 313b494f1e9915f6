"""A fitted classifier of boosted trees: features in; a probability for each class, and the reasons, out."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from scmodules.methods.compiled import allocating, inlined, unsigned
from scmodules.model import Array

MOST_LEAVES = 32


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
        _probabilities(self.roots, *self._nodes, rows, probabilities)
        return probabilities

    @cached_property
    def _nodes(self) -> tuple[Array, Array]:
        """In eight bytes each, so that more of them stay in the processor's cache. Both arrays are views of those.

        A fork has twice its input, plus one if NaN goes right; the way to its right child; and its threshold. A leaf
        has its class, 0, and its score.
        """
        (inputs, rights, nan_right), own = self.links.T, np.arange(len(self.links))
        fork, nodes = inputs >= 0, np.empty((len(self.links), 4), np.uint16)
        classes = np.repeat(np.arange(len(self.roots)) % len(self.classes), np.diff(self.roots, append=len(own)))
        nodes[:, 0], nodes[:, 1] = np.where(fork, 2 * inputs + (nan_right != 0), classes), fork * (rights - own)
        nodes.view(np.float32)[:, 1] = np.where(fork, self.numbers[:, 0], self.numbers[:, 1]).clip(-1e38, 1e38)
        return nodes.reshape(-1), nodes.view(np.float32).reshape(-1)

    @cached_property
    def _kinds(self) -> tuple[list[str], Array, Array]:
        """Their names, each input's number among them, and each node's mean score."""
        kinds = sorted(set(of_inputs := [name.partition(":")[0] for name in self.inputs]))
        return kinds, np.array(list(map(kinds.index, of_inputs))), self.numbers[:, 1].astype(np.float32)

    def reasons(self, features: Array, answer: int) -> list[tuple[str, float]]:
        """What each kind of feature adds to the score of one class, in log odds, the weightiest first."""
        kinds, numbers, means = self._kinds
        credit = np.zeros(len(kinds))
        _credit(self.roots[answer :: len(self.classes)].copy(), *self._nodes, means, numbers, features, credit)
        return sorted(zip(kinds, credit.tolist()), key=lambda item: -abs(item[1]))

    def explain(self, features: Array, answer: int) -> str:
        return "evidence: " + ", ".join(
            [f"{kind} {weight:+.1f}" for kind, weight in self.reasons(features, answer)[:4]]
        )


@inlined
def _without_nan(features: Array, both: Array) -> None:
    """Each twice: with NaN as the least of all, and as the largest."""
    for i, value in enumerate(features):
        both[2 * i], both[2 * i + 1] = (-np.inf, np.inf) if math.isnan(value) else (value, value)


@inlined
def _child(words: Array, numbers: Array, both: Array, node: Any) -> int:
    """By arithmetic, since the processor cannot guess which way a fork goes."""
    right = both[words[unsigned(4 * node)]] > numbers[unsigned(2 * node + 1)]
    return node + 1 + right * (np.int64(words[unsigned(4 * node + 1)]) - 1)


@allocating
def _probabilities(roots: Array, words: Array, numbers: Array, rows: Array, scores: Array) -> None:
    """All trees are descended together, a level at a time, so that no step has to wait for the one before."""
    classes = scores.shape[1]
    both = np.zeros(2 * rows.shape[1] + classes, np.float32)
    nodes, leaves = np.empty(len(roots), np.int32), np.empty(len(roots) + 1, np.int32)
    for row in range(len(rows)):
        _without_nan(rows[row], both)
        for tree in range(len(roots)):
            nodes[tree] = roots[tree]
        count, ended = len(roots), 0
        while count:
            going = 0
            for k in range(count):
                node = np.int64(nodes[k])
                is_leaf = words[unsigned(4 * node + 1)] == 0
                nodes[unsigned(going)], leaves[unsigned(ended)] = _child(words, numbers, both, node), node
                going, ended = going + 1 - is_leaf, ended + is_leaf
            count = going
        own, total = scores[row], 0.0
        for leaf in leaves[:ended]:
            own[words[unsigned(4 * leaf)]] += numbers[unsigned(2 * leaf + 1)]
        for k in range(classes):
            own[k] = math.exp(min(own[k], 500.0))
            total += own[k]
        for k in range(classes):
            own[k] /= total


@allocating
def _credit(
    nodes: Array, words: Array, numbers: Array, means: Array, kinds: Array, features: Array, credit: Array
) -> None:
    """`nodes` start at the roots, and are used up."""
    both, count = np.empty(2 * len(features), np.float32), len(nodes)
    _without_nan(features, both)
    while count:
        going = 0
        for k in range(count):
            node = np.int64(nodes[k])
            if words[4 * node + 1]:
                nodes[going] = child = _child(words, numbers, both, node)
                credit[kinds[words[4 * node] // 2]] += means[child] - means[node]
                going += 1
        count = going
