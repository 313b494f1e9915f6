"""A fitted classifier of boosted trees: features in; a probability for each class, and the reasons, out."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from scmodules.methods.compiled import allocating, inlined, unsigned
from scmodules.methods.vectors import eight, lane, load8, single, store8, where
from scmodules.model import Array

MOST_LEAVES = 32
LANES = 8
TOGETHER = 4
"""So many trees take turns fork by fork, so that no fork waits for its parent."""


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
        """A row of probabilities for each row of features. Eight rows cost no more than one."""
        probabilities = np.empty((len(rows), len(self.classes)))
        _of_rows(*self._forks, rows, probabilities)
        return probabilities

    @cached_property
    def _forks(self) -> tuple[Array, Array, Array, Array]:
        """A tree's score is that of its first leaf, and a change for each fork at which the way goes right.

        By class: where its forks end, and the sum of those first leaves. By fork: its key as in `_nodes`, and its own
        and its right child's places in the tree; its threshold, and that change.
        """
        (words, numbers), count = self._nodes, len(self.links)
        tree = np.repeat(np.arange(len(self.roots)), np.diff(self.roots, append=count))
        leaves, forks = np.flatnonzero(words[1::4] == 0), np.flatnonzero(words[1::4])
        first_leaf = self.numbers[leaves[np.searchsorted(leaves, np.arange(count))], 1]
        classes, turns = tree % len(self.classes), tree // len(self.classes)
        places = np.arange(count) - self.roots[tree]
        forks = forks[np.lexsort((places[forks], turns[forks] // TOGETHER, classes[forks]))]
        rights, places = self.links[forks, 1], places + turns % TOGETHER * 2 * MOST_LEAVES
        return (
            np.cumsum(np.bincount(classes[forks], minlength=len(self.classes))),
            first_leaf[self.roots].reshape(-1, len(self.classes)).sum(axis=0),
            (LANES * np.column_stack((words[4 * forks], places[forks], places[rights]))).astype(np.uint16),
            np.column_stack((numbers[2 * forks + 1], first_leaf[rights] - first_leaf[forks])).astype(np.float32),
        )

    @cached_property
    def _nodes(self) -> tuple[Array, Array]:
        """In eight bytes each, so that more of them stay in the processor's cache. Both arrays are views of those.

        A fork has twice its input, plus one if NaN goes right; the way to its right child; and its threshold. A leaf
        has 0 for the first two.
        """
        (inputs, rights, nan_right), own = self.links.T, np.arange(len(self.links))
        fork, nodes = inputs >= 0, np.empty((len(self.links), 4), np.uint16)
        nodes[:, 0], nodes[:, 1] = fork * (2 * inputs + (nan_right != 0)), fork * (rights - own)
        nodes.view(np.float32)[:, 1] = self.numbers[:, 0].clip(-1e38, 1e38)
        return nodes.reshape(-1), nodes.view(np.float32).reshape(-1)

    @cached_property
    def _kinds(self) -> tuple[list[str], Array, Array]:
        """Their names, each input's number among them, and each node's mean score."""
        kinds = sorted(set(of_inputs := [name.partition(":")[0] for name in self.inputs]))
        return kinds, np.array(list(map(kinds.index, of_inputs))), self.numbers[:, 1].astype(np.float32)

    def reasons(self, features: Array, answer: int) -> list[tuple[str, float]]:
        """What each kind of feature adds to the score of one class, in log odds, the weightiest first."""
        kinds, numbers, means = self._kinds
        credit, order = np.zeros(len(kinds)), np.empty(len(kinds), np.int64)
        _credit(self.roots[answer :: len(self.classes)].copy(), *self._nodes, means, numbers, features, credit, order)
        weights = credit.tolist()
        return [(kinds[k], weights[k]) for k in order.tolist()]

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


@inlined
def _softmax(scores: Array) -> None:
    total = 0.0
    for k in range(len(scores)):
        scores[k] = math.exp(min(scores[k], 500.0))
        total += scores[k]
    for k in range(len(scores)):
        scores[k] /= total


@allocating
def _of_rows(ends: Array, bases: Array, places: Array, numbers: Array, rows: Array, scores: Array) -> None:
    """Each row has a lane, and all go through every fork. `reached` is 1 in the lanes that come to a node."""
    both = np.zeros((2 * rows.shape[1], LANES), np.float32)
    reached = np.ones((TOGETHER * 2 * MOST_LEAVES, LANES), np.float32)
    for first in range(0, len(rows), LANES):
        count, start = min(len(rows) - first, LANES), 0
        for row in range(count):
            _without_nan(rows[first + row], both[:, row])
        for k in range(len(ends)):
            total = single(eight(0.0))
            for each in range(start, ends[k]):
                fork = unsigned(each)
                key, own, right = places[fork, 0], places[fork, 1], places[fork, 2]
                here = load8(reached, own)
                turning = where(load8(both, key) > numbers[fork, 0], here, 0.0)
                total += turning * numbers[fork, 1]
                store8(reached, own + LANES, here - turning)
                store8(reached, right, turning)
            for row in range(count):
                scores[first + row, k] = bases[k] + lane(total, row)
            start = ends[k]
    for row in range(len(rows)):
        _softmax(scores[row])


@allocating
def _credit(
    nodes: Array, words: Array, numbers: Array, means: Array, kinds: Array, features: Array, credit: Array, order: Array
) -> None:
    """All trees are descended together, so that no step waits for the last. `nodes` start at the roots."""
    both, count = np.empty(2 * len(features), np.float32), len(nodes)
    _without_nan(features, both)
    while count:
        going = 0
        for k in range(count):
            node = np.int64(nodes[k])
            child, is_fork = _child(words, numbers, both, node), words[unsigned(4 * node + 1)] != 0
            credit[kinds[unsigned(words[unsigned(4 * node)] // 2)]] += (
                means[unsigned(node + is_fork * (child - node))] - means[unsigned(node)]
            )
            nodes[unsigned(going)], going = child, going + is_fork
        count = going
    for k in range(len(credit)):
        rank = 0
        for other in range(len(credit)):
            rank += abs(credit[other]) > abs(credit[k]) or (other < k and abs(credit[other]) == abs(credit[k]))
        order[rank] = k
