"""A fitted classifier of boosted trees: features in; a probability for each class, and the reasons, out."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scmodules.methods.compiled import compiled
from scmodules.methods.kernels.forest import Splits, scores, splits_of
from scmodules.model import Array

MOST_REASONS = 4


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
        """Return a row of probabilities for each row of features. Eight rows cost no more than one."""
        return _softmax(scores(self._splits, np.ascontiguousarray(rows, np.float64)))

    @cached_property
    def _splits(self) -> Splits:
        return splits_of(self.roots, self.links, self.numbers, len(self.classes))

    @cached_property
    def _kinds(self) -> tuple[list[str], Array]:
        """Return the kinds of input, and each input's number among them."""
        of_inputs = [name.partition(":")[0] for name in self.inputs]
        kinds = sorted(set(of_inputs))
        return kinds, np.array([kinds.index(kind) for kind in of_inputs])

    @cached_property
    def _compact(self) -> tuple[Array, Array]:
        """Return the links and the numbers in the precision in which features are compared."""
        return self.links.astype(np.int32, order="C"), self.numbers.clip(-1e38, 1e38).astype(np.float32, order="C")

    def reasons(self, features: Array, answer: int) -> list[tuple[str, float]]:
        """Return what each kind of feature adds to the score of one class, in log odds, the weightiest first."""
        kinds, kind_of_input = self._kinds
        roots = self.roots[answer :: len(self.classes)].astype(np.int64)
        by_input = _contributions(roots, *self._compact, features.astype(np.float32))
        by_kind = np.bincount(kind_of_input, by_input).tolist()
        return sorted(zip(kinds, by_kind), key=lambda reason: -abs(reason[1]))

    def explain(self, features: Array, answer: int) -> str:
        reasons = self.reasons(features, answer)[:MOST_REASONS]
        return "evidence: " + ", ".join(f"{kind} {weight:+.1f}" for kind, weight in reasons)


@compiled
def _softmax(rows: Array) -> Array:
    """Turn each row of scores into probabilities, in place."""
    for row in rows:
        for k in range(len(row)):
            row[k] = math.exp(min(row[k], 500.0))  # more would overflow
        total = row.sum()
        for k in range(len(row)):
            row[k] /= total
    return rows


@compiled
def _contributions(roots: Array, links: Array, numbers: Array, features: Array) -> Array:
    """Follow the features down each tree, and credit each change of the mean score to the input that was tested."""
    by_input = np.zeros(len(features))
    for node in roots:
        while links[node, 0] >= 0:
            tested, right, nan_goes_right = links[node, 0], links[node, 1], links[node, 2]
            goes_right = nan_goes_right != 0 if math.isnan(features[tested]) else features[tested] > numbers[node, 0]
            child = right if goes_right else node + 1
            by_input[tested] += numbers[child, 1] - numbers[node, 1]
            node = child
    return by_input
