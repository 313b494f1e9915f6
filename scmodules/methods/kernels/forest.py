"""The scores that boosted trees give to rows of features."""

import math
from typing import NamedTuple

import numpy as np

from scmodules.methods.compiled import kernel
from scmodules.methods.kernels.vectors import eight, lane, load8, single, store8, unsigned, where
from scmodules.model import Array

MOST_LEAVES = 32
_LANES = 8
_TOGETHER = 4
"""So many trees take turns split by split, so that no split waits for its parent."""


class Splits(NamedTuple):
    """A forest as a list of splits. A tree's score is that of its first leaf, plus a change at each turn to the right.

    A parent comes before its children, and the classes follow each other.
    """

    class_ends: Array
    class_bases: Array
    """The sum of the first leaves of each class's trees."""
    places: Array
    """Three for each split, times the lanes: twice its input, plus one if NaN goes right; its node; its right child."""
    numbers: Array
    """Two for each split: its threshold, and the change."""


def splits_of(roots: Array, links: Array, numbers: Array, classes: int) -> Splits:
    """Arrange the nodes of a `Forest` for `scores`."""
    inputs, rights, nan_goes_right = links.T
    nodes = np.arange(len(links))
    tree = np.repeat(np.arange(len(roots)), np.diff(roots, append=len(links)))
    turn, tree_class = np.divmod(tree, classes)
    leaves = np.flatnonzero(inputs < 0)
    first_leaf = numbers[leaves[np.searchsorted(leaves, nodes)], 1]
    in_tree = nodes - roots[tree]
    splits = np.flatnonzero(inputs >= 0)
    splits = splits[np.lexsort((in_tree[splits], turn[splits] // _TOGETHER, tree_class[splits]))]
    slots = in_tree + turn % _TOGETHER * 2 * MOST_LEAVES
    keys = 2 * inputs[splits] + (nan_goes_right[splits] != 0)
    changes = first_leaf[rights[splits]] - first_leaf[splits]
    return Splits(
        np.cumsum(np.bincount(tree_class[splits], minlength=classes)),
        first_leaf[roots].reshape(-1, classes).sum(axis=0),
        (_LANES * np.column_stack((keys, slots[splits], slots[rights[splits]]))).astype(np.uint16),
        np.column_stack((numbers[splits, 0].clip(-1e38, 1e38), changes)).astype(np.float32),
    )


def reference(splits: Splits, rows: Array) -> Array:
    """Return the score of each row for each class. Features are compared in single precision."""
    totals = np.tile(splits.class_bases, (len(rows), 1))
    reached = np.ones((_TOGETHER * 2 * MOST_LEAVES, len(rows)), bool)
    classes = np.searchsorted(splits.class_ends, np.arange(len(splits.places)), "right")
    for answer, (key, node, right), (threshold, change) in zip(classes, splits.places // _LANES, splits.numbers):
        feature = rows[:, key // 2].astype(np.float32)
        goes_right = np.where(np.isnan(feature), key % 2 == 1, feature > threshold)
        reached[right] = reached[node] & goes_right
        reached[node + 1] = reached[node] & ~goes_right
        totals[reached[right], answer] += change
    return totals


@kernel(reference)
def scores(splits: Splits, rows: Array) -> Array:
    """Take eight rows at a time through every split, each in a lane, so that the processor has no branch to guess."""
    totals = np.empty((len(rows), len(splits.class_ends)))
    features = np.zeros((2 * rows.shape[1], _LANES), np.float32)
    reached = np.ones((_TOGETHER * 2 * MOST_LEAVES, _LANES), np.float32)
    places, numbers = splits.places, splits.numbers
    for first in range(0, len(rows), _LANES):
        count = min(len(rows) - first, _LANES)
        for row in range(count):
            for i, value in enumerate(rows[first + row]):
                features[2 * i, row] = -np.inf if math.isnan(value) else value
                features[2 * i + 1, row] = np.inf if math.isnan(value) else value
        start = 0
        for answer, end in enumerate(splits.class_ends):
            total = single(eight(0.0))
            for number in range(start, end):
                split = unsigned(number)
                key, node, right = places[split, 0], places[split, 1], places[split, 2]
                here = load8(reached, node)
                turning = where(load8(features, key) > numbers[split, 0], here, 0.0)
                total += turning * numbers[split, 1]
                store8(reached, node + _LANES, here - turning)
                store8(reached, right, turning)
            for row in range(count):
                totals[first + row, answer] = splits.class_bases[answer] + lane(total, row)
            start = end
    return totals
