"""Fitted models as versioned JSON: named forests, the waveform net, the odds, and the credit for their data.

A file of an earlier version is brought up to date by `MIGRATIONS`, one version at a time. A forest names its inputs, so
it goes on working when a release measures more features, or measures them in another order.
"""

import json
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from pydantic_core import from_json

from scmodules.errors import InputError
from scmodules.formats.files import write_atomically
from scmodules.formats.packed import read_limited
from scmodules.methods.fingerprints import encoding
from scmodules.methods.kernels.forest import MOST_LEAVES
from scmodules.methods.onsets.network import Network, shapes
from scmodules.methods.onsets.odds import Odds
from scmodules.methods.sources import features
from scmodules.methods.sources.classifier import KINDS, SourceModel
from scmodules.methods.sources.known_blasts import KnownBlast, KnownBlasts
from scmodules.methods.trees.forest import Forest
from scmodules.methods.trees.model import FORESTS, OPTIONAL_FORESTS, Model
from scmodules.times import format_time, parse_time

FORMAT = "scmodules-model"
VERSION = 3
SHIPPED = Path(__file__).resolve().parents[2] / "data" / "model.json"
LARGEST_BYTES = 100_000_000
LARGEST_WEIGHT = 1000.0

_BLAST_FACTORS = ("least_likeness", "repeat_odds", "near_odds", "elsewhere_odds")

Content = dict[str, Any]


def _from_version_1(content: Content) -> Content:
    """Migrate a model to version 2, which added the net."""
    return content | {"network": None}


def _from_version_2(content: Content) -> Content:
    """Migrate a model to version 3.

    Version 3 took in the factors that were in the code, so these keep an older model picking as it did.
    """
    odds = Odds(
        read_by_network=0.55,
        clips_at_once=10.0 if content["network"] else 1.0,
        unresolved=0.65,
        before_s=5.0,
        distant=(-0.38, 1.36, 2.28, -1.07, -1.92),
    )
    return content | {"odds": odds._asdict(), "knows_first_looks": False, "knows_distortions": False}


MIGRATIONS = {1: _from_version_1, 2: _from_version_2}
"""By the version that each reads. It returns the content of the next."""


def shipped_model() -> Model:
    return cached_model(SHIPPED)


@cache
def cached_model(path: Path) -> Model:
    """Read a model once, since many stations share one file."""
    return read_model(path)


def read_model(path: Path) -> Model:
    try:
        stored = read_limited(path, LARGEST_BYTES)
        content = from_json(stored.decode(json.detect_encoding(stored)))  # three times as fast as json
        if content["format"] != FORMAT:
            raise ValueError("not a model file")
        if content["version"] > VERSION:
            raise InputError(f"{path}: model format {content['version']} is newer than this release reads; upgrade")
        for version in range(content["version"], VERSION):
            content = MIGRATIONS[version](content)
        return _model(content)
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(f"{path}: damaged model file ({type(error).__name__}: {error})") from None


def _model(content: Content) -> Model:
    stored = content["forests"]
    wanted = FORESTS | {name: own for name, own in OPTIONAL_FORESTS.items() if name in stored}
    return Model(
        {name: _with_inputs(_forest(stored[name]), name, *own) for name, own in wanted.items()},
        None if content["network"] is None else _network(content["network"]),
        _odds(content["odds"]),
        _sources(content["sources"]) if content.get("sources") else None,
        bool(content["knows_first_looks"]),
        bool(content["knows_distortions"]),
    )


def _with_inputs(forest: Forest, name: str, inputs: tuple[str, ...], classes: tuple[str, ...]) -> Forest:
    """Return the forest, reading each of its inputs from the column in which this release measures it."""
    if forest.classes != classes or not set(forest.inputs) <= set(inputs):
        raise ValueError(f"its {name} has other inputs or classes than this release measures")
    columns = np.array([inputs.index(each) for each in forest.inputs])
    links = forest.links.copy()
    forks = links[:, 0] >= 0
    links[forks, 0] = columns[links[forks, 0]]
    return Forest(inputs, classes, forest.roots, links, forest.numbers)


def _sources(fields: dict[str, Any]) -> SourceModel:
    stored = _forest(fields["forest"])
    ranges = dict(zip(stored.inputs, fields["ranges"], strict=True))
    lows, highs = np.array([ranges.get(name, (-np.inf, np.inf)) for name in features.NAMES], float).T
    forest = _with_inputs(stored, "source classifier", features.NAMES, KINDS)
    known = _known_blasts(fields["known blasts"])
    if not all(0 < odds < LARGEST_WEIGHT for odds in (known.repeat_odds, known.near_odds, known.elsewhere_odds)):
        raise ValueError("the odds of its known blasts are out of range")
    for text in (text for blast in known.blasts for text in blast.fingerprints.values()):
        encoding.decode(text)
    return SourceModel(forest, lows, highs, known)


def _known_blasts(fields: dict[str, Any]) -> KnownBlasts:
    blasts = tuple(
        KnownBlast(
            parse_time(each["time"]),
            None if each["latitude"] is None else float(each["latitude"]),
            None if each["longitude"] is None else float(each["longitude"]),
            dict(each["fingerprints"]),
        )
        for each in fields["blasts"]
    )
    return KnownBlasts(blasts, *(float(fields[name]) for name in _BLAST_FACTORS))


def _odds(fields: dict[str, Any]) -> Odds:
    factors = {name: float(fields[name]) for name in Odds._fields if name != "distant"}
    distant = tuple(map(float, fields["distant"]))
    if not (
        all(0 < factor < LARGEST_WEIGHT for factor in factors.values())
        and len(distant) == len(Odds().distant)
        and all(abs(weight) < 20 for weight in distant)
    ):
        raise ValueError("its odds are out of range")
    return Odds(**factors, distant=distant)


def _network(layers: dict[str, Any]) -> Network:
    weights = {name: np.array(layers[name], np.float64) for name in shapes()}
    if any(weights[name].shape != shape or not np.abs(weights[name]).max() < 50 for name, shape in shapes().items()):
        raise ValueError("its net does not hold together")
    return Network({name: matrix.astype(np.float32) for name, matrix in weights.items()})


def _forest(fields: dict[str, Any]) -> Forest:
    inputs = tuple(map(str, fields["inputs"]))
    classes = tuple(map(str, fields["classes"]))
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


def _forest_content(forest: Forest) -> Content:
    return {
        "inputs": forest.inputs,
        "classes": forest.classes,
        "roots": forest.roots.tolist(),
        "input": forest.links[:, 0].tolist(),
        "skip": (forest.links[:, 1] - np.arange(len(forest.links))).tolist(),
        "nan_right": forest.links[:, 2].tolist(),
        "threshold": [value or 0 for value in forest.numbers[:, 0].tolist()],
        "score": forest.numbers[:, 1].tolist(),
    }


def _sources_content(sources: SourceModel) -> Content:
    blasts = [
        {
            "time": format_time(each.time_ns),
            "latitude": each.latitude,
            "longitude": each.longitude,
            "fingerprints": each.fingerprints,
        }
        for each in sources.known.blasts
    ]
    return {
        "forest": _forest_content(sources.forest),
        "ranges": np.column_stack((sources.lows, sources.highs)).clip(-1e9, 1e9).round(3).tolist(),
        "known blasts": {"blasts": blasts} | {name: getattr(sources.known, name) for name in _BLAST_FACTORS},
    }


def write_model(path: Path, model: Model, credit: str) -> None:
    content = {
        "format": FORMAT,
        "version": VERSION,
        "credit": credit,
        "odds": model.odds._asdict(),
        "knows_first_looks": model.knows_first_looks,
        "knows_distortions": model.knows_distortions,
        "forests": {name: _forest_content(forest) for name, forest in model.forests.items()},
        "sources": _sources_content(model.sources) if model.sources else None,
        "network": None,
    }
    if model.network:
        layers = model.network.weights.items()
        content["network"] = {name: matrix.astype(np.float64).round(4).tolist() for name, matrix in layers}
    write_atomically(path, json.dumps(content, separators=(",", ":")).encode() + b"\n")
