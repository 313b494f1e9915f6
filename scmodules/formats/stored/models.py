"""Fitted models as versioned JSON: named forests, from version 2 the waveform net, and the credit for their data."""

import json
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from pydantic_core import from_json

from scmodules.errors import InputError
from scmodules.formats.files import write_atomically
from scmodules.formats.packed import read_limited
from scmodules.methods.onsets.network import Network, shapes
from scmodules.methods.trees.forest import MOST_LEAVES, Forest
from scmodules.methods.trees.model import FORESTS, Model

FORMAT = "scmodules-model"
VERSION = 2
SHIPPED = Path(__file__).resolve().parents[2] / "data" / "model.json"


LARGEST_BYTES = 100_000_000


def shipped_model() -> Model:
    return cached_model(SHIPPED)


@cache
def cached_model(path: Path) -> Model:
    """Many stations share one file."""
    return read_model(path)


def read_model(path: Path) -> Model:
    try:
        stored = read_limited(path, LARGEST_BYTES)
        content = from_json(stored.decode(json.detect_encoding(stored)))  # three times as fast as json
        if content["format"] != FORMAT:
            raise ValueError("not a model file")
        if content["version"] > VERSION:
            raise InputError(f"{path}: model format {content['version']} is newer than this release reads; upgrade")
        forests = {name: _forest(content["forests"][name]) for name in FORESTS}
        for name, forest in forests.items():
            if (forest.inputs, forest.classes) != FORESTS[name]:
                raise ValueError(f"its {name} has other inputs or classes than this release measures")
        return Model(forests, _network(content["network"]) if content["version"] > 1 else None)
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(f"{path}: damaged model file ({type(error).__name__}: {error})") from None


def _network(layers: dict[str, Any]) -> Network:
    weights = {name: np.array(layers[name], np.float64) for name in shapes()}
    if any(weights[name].shape != shape or not np.abs(weights[name]).max() < 50 for name, shape in shapes().items()):
        raise ValueError("its net does not hold together")
    return Network({name: matrix.astype(np.float32) for name, matrix in weights.items()})


def _forest(fields: dict[str, Any]) -> Forest:
    inputs, classes = tuple(map(str, fields["inputs"])), tuple(map(str, fields["classes"]))
    roots = np.array(fields["roots"], np.int32)
    links = np.column_stack([np.array(fields[name], np.int32) for name in ("input", "skip", "nan_right")])
    numbers = np.column_stack([np.array(fields[name], np.float64) for name in ("threshold", "score")])
    nodes = np.arange(len(links), dtype=np.int32)
    links[:, 1] += nodes
    # The compiled walk checks no bounds, so every link must lead forward and stay inside its tree.
    inner = links[:, 0] >= 0
    if not (
        classes
        and roots.ndim == 1
        and links.shape == (len(numbers), 3)
        and numbers.shape[1] == 2
        and ((roots >= 0) & (roots < len(links))).all()
        and (links[:, 0] < len(inputs)).all()
        and ((links[inner, 1] > nodes[inner] + 1) & (links[inner, 1] < len(links))).all()
        and np.isfinite(numbers).all()
        and len(roots) % len(classes) == 0
        and roots[:1].tolist() == [0]
        and all(0 < size < 2 * MOST_LEAVES for size in np.diff(roots, append=len(links)).tolist())
        and (
            links[inner, 1] < np.repeat(np.append(roots[1:], len(links)), np.diff(roots, append=len(links)))[inner]
        ).all()
        and np.abs(numbers[:, 1]).max() < 50
    ):
        raise ValueError("its trees do not hold together")
    return Forest(inputs, classes, roots, links, numbers)


def write_model(path: Path, model: Model, credit: str) -> None:
    forests = {
        name: {
            "inputs": forest.inputs,
            "classes": forest.classes,
            "roots": forest.roots.tolist(),
            "input": forest.links[:, 0].tolist(),
            "skip": (forest.links[:, 1] - np.arange(len(forest.links))).tolist(),
            "nan_right": forest.links[:, 2].tolist(),
            "threshold": [value or 0 for value in forest.numbers[:, 0].tolist()],
            "score": forest.numbers[:, 1].tolist(),
        }
        for name, forest in model.forests.items()
    }
    content = {"format": FORMAT, "version": VERSION if model.network else 1, "credit": credit, "forests": forests}
    if model.network:
        layers = model.network.weights.items()
        content["network"] = {name: matrix.astype(np.float64).round(4).tolist() for name, matrix in layers}
    write_atomically(path, json.dumps(content, separators=(",", ":")).encode() + b"\n")
