"""A fitted classifier of boosted trees: figures in; a chance for each class, and the reasons, out."""

import math
from dataclasses import dataclass

import numpy as np

from scmodules.methods.compiled import compiled
from scmodules.model import Array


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

    def chances(self, rows: Array) -> Array:
        """A row of chances for each row of figures."""
        chances = np.zeros((len(rows), len(self.classes)))
        _chances(self.roots, self.links, self.numbers, rows, chances)
        return chances

    def reasons(self, figures: Array, answer: int) -> list[tuple[str, float]]:
        """What each kind of figure adds to the score of one class, in log odds, the weightiest first."""
        credit = np.zeros(len(self.inputs))
        _credit(self.roots[answer :: len(self.classes)].copy(), self.links, self.numbers, figures, credit)
        kinds: dict[str, float] = {}
        for name, share in zip(self.inputs, credit.tolist()):
            kind = name.partition(":")[0]
            kinds[kind] = kinds.get(kind, 0.0) + share
        return sorted(kinds.items(), key=lambda item: -abs(item[1]))

    def explain(self, figures: Array, answer: int) -> str:
        return "evidence: " + ", ".join(f"{kind} {weight:+.1f}" for kind, weight in self.reasons(figures, answer)[:4])


@compiled
def _chances(roots: Array, links: Array, numbers: Array, rows: Array, scores: Array) -> None:
    classes = scores.shape[1]
    for tree in range(len(roots)):
        for row in range(len(rows)):
            node = roots[tree]
            while links[node, 0] >= 0:
                figure = rows[row, links[node, 0]]
                right = links[node, 2] != 0 if math.isnan(figure) else figure > numbers[node, 0]
                node = links[node, 1] if right else node + 1
            scores[row, tree % classes] += numbers[node, 1]
    for row in range(len(rows)):
        total = 0.0
        for k in range(classes):
            scores[row, k] = math.exp(scores[row, k])
            total += scores[row, k]
        for k in range(classes):
            scores[row, k] /= total


@compiled
def _credit(roots: Array, links: Array, numbers: Array, figures: Array, credit: Array) -> None:
    for node in roots:
        while links[node, 0] >= 0:
            figure = figures[links[node, 0]]
            right = links[node, 2] != 0 if math.isnan(figure) else figure > numbers[node, 0]
            child = links[node, 1] if right else node + 1
            credit[links[node, 0]] += numbers[child, 1] - numbers[node, 1]
            node = child
