"""Fit a forest with LightGBM, and take it out as plain arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scmodules.methods.trees.forest import Forest
from scmodules.model import Array

Example = tuple[Array, int, float]
"""Features, answer and weight."""


@dataclass(frozen=True)
class Examples:
    """Rows of features, each with its right class and its weight."""

    features: Array
    answers: Array
    weights: Array

    @classmethod
    def from_rows(cls, rows: Sequence[tuple[Array, int, float]], width: int) -> "Examples":
        features = np.array([row[0] for row in rows], np.float32).reshape(-1, width)
        return cls(features, np.array([row[1] for row in rows], int), np.array([row[2] for row in rows], float))

    @classmethod
    def joined(cls, parts: Sequence["Examples"]) -> "Examples":
        return cls(*(np.concatenate(arrays) for arrays in zip(*((p.features, p.answers, p.weights) for p in parts))))


@dataclass(frozen=True)
class BoostingParameters:
    """How many trees LightGBM grows for one forest, and how large."""

    rounds: int
    leaves: int
    learning_rate: float
    least_leaf: int = 80
    """The fewest examples in a leaf, where there are plenty."""
    input_share: float = 0.25
    """The share of the inputs that each tree may use."""
    random_splits: bool = False
    """Thresholds are drawn at random, which keeps the trees from learning a few events by heart."""
    damping: float = 10.0

    def for_adapting(self) -> "BoostingParameters":
        """Return those of the few small trees that are added to a fitted forest."""
        return replace(self, rounds=self.rounds // 4, leaves=min(self.leaves, 8), learning_rate=0.06)


def fit_forest(
    inputs: tuple[str, ...],
    classes: tuple[str, ...],
    boosting: BoostingParameters,
    examples: Examples,
    start: Forest | None = None,
    learnt: Array | None = None,
) -> Forest:
    """Fit boosted trees to the examples.

    With `start`, the new trees correct that forest's mistakes, and are added to it.

    `learnt` marks the classes that the examples can teach. The others' scores stay as they were.
    """
    import lightgbm

    parameters = {
        "objective": "multiclass",
        "num_class": len(classes),
        "num_leaves": boosting.leaves,
        "learning_rate": boosting.learning_rate,
        "feature_fraction": boosting.input_share if len(inputs) > 20 else 1.0,
        "min_data_in_leaf": min(boosting.least_leaf, len(examples.answers) // 30),
        "lambda_l2": boosting.damping,
        "extra_trees": boosting.random_splits,
        "max_bin": 63,
        "deterministic": True,
        "force_col_wise": True,
        "num_threads": 1,  # several models are fitted at once
        "verbose": -1,
    }
    scores = np.log(start.probabilities(examples.features.astype(np.float64)) + 1e-12) if start else None
    if scores is not None and learnt is not None:
        scores[:, ~learnt] = -30.0
    table = lightgbm.Dataset(examples.features, examples.answers, weight=examples.weights, init_score=scores)
    booster = lightgbm.train(parameters, table, boosting.rounds)
    roots: list[int] = start.roots.tolist() if start else []
    nodes: list[list[float]] = np.hstack((start.links, start.numbers)).tolist() if start else []
    for number, tree in enumerate(booster.dump_model()["tree_info"]):
        roots.append(len(nodes))
        is_learnt = learnt is None or learnt[number % len(classes)]
        _flatten(tree["tree_structure"] if is_learnt else {"leaf_value": 0.0}, nodes)
    table_ = np.array(nodes)
    links = table_[:, :3].astype(np.int32)
    numbers = table_[:, 3:].copy()
    return Forest(inputs, classes, np.array(roots, np.int32), links, numbers)


def _flatten(node: dict[str, Any], nodes: list[list[float]]) -> None:
    if "leaf_value" in node:
        nodes.append([-1, len(nodes), 0, 0.0, round(node["leaf_value"], 4)])
        return
    threshold = float(f"{min(node['threshold'], 1e30):.5g}")
    # Where an input was never missing in the fit, LightGBM reads NaN as zero.
    nan_right = not node["default_left"] if node["missing_type"] == "NaN" else threshold < 0
    row = [node["split_feature"], 0, nan_right, threshold, round(node["internal_value"], 3)]
    nodes.append(row)
    _flatten(node["left_child"], nodes)
    row[1] = len(nodes)
    _flatten(node["right_child"], nodes)
