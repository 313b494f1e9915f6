"""Fit the waveform net by gradient descent. It is small enough for NumPy."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from scmodules.fitting.forward_pass import forward, inputs_of
from scmodules.fitting.window_examples import SHIFT, Windows
from scmodules.methods.onsets.network import STEP, WIDTHS, Network, Weights, shapes
from scmodules.methods.onsets.network_inputs import LENGTH
from scmodules.model import Array


class Schedule(NamedTuple):
    """How long the net is fitted, and how fast it learns at most."""

    most_steps: int
    most_epochs: int
    rate: float


BATCH = 48
AFRESH, ADAPTING = Schedule(26_000, 6, 3e-3), Schedule(1500, 8, 1e-3)
LABEL_SIGMA = 3.0
"""The error of a labelled time, in samples."""
ONSET_WEIGHT = 0.5
DECAY = 0.05
CUT_SHARE, CUT_SAMPLES = 0.2, (70, 125)
"""This share of the windows ends so soon after its middle, as at a first look or with a short `maxDelay`."""


def fresh_weights(rng: np.random.Generator) -> Weights:
    weights = {}
    for name, (rows, columns) in shapes().items():
        size = math.sqrt(2 / rows) * (1.0 if name.startswith(("down", "hidden")) else 0.4)
        weights[name] = np.vstack((rng.normal(0, size, (rows - 1, columns)), np.zeros(columns))).astype(np.float32)
    return weights


def gradients(weights: Weights, activations: Weights, by_class: Array, by_onset: Array) -> Weights:
    """Run `forward` in reverse, from the loss's derivatives by its two results."""
    found = {}
    count = len(by_class)

    def layer(name: str, derivatives: Array) -> Array:
        flat = derivatives.reshape(len(activations[name]), -1)
        found[name] = np.vstack((activations[name].T @ flat, np.ones(len(flat), np.float32) @ flat))
        return flat if name == "down 0" else flat @ weights[name][:-1].T

    def from_neighbours(wide: Array) -> Array:
        parts = wide.reshape(count, -1, 3, wide.shape[1] // 3)
        derivatives = parts[:, :, 1].copy()
        derivatives[:, :-1] += parts[:, 1:, 0]
        derivatives[:, 1:] += parts[:, :-1, 2]
        return derivatives

    def rectified(name: str, derivatives: Array) -> Array:
        return derivatives.reshape(activations[f"after {name}"].shape) * (activations[f"after {name}"] > 0)

    derivatives = from_neighbours(layer("onset", by_onset))
    skipped = []
    for k in range(len(WIDTHS) - 1):
        skipped.append(rectified(f"up {k}", derivatives))
        derivatives = from_neighbours(layer(f"up {k}", skipped[k]))
    skipped.append(layer("hidden", rectified("hidden", layer("class", by_class))))
    for k in reversed(range(len(WIDTHS))):
        wide = layer(f"down {k}", rectified(f"down {k}", derivatives.reshape(skipped[k].shape) + skipped[k]))
        derivatives = from_neighbours(wide) if k else wide
    return found


def _varied(windows: Array, onsets: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Return them shifted, turned about the vertical, with either polarity, and some cut short."""
    starts = rng.integers(2 * SHIFT + 1, size=len(windows))
    cut = np.stack([window[start : start + LENGTH] for window, start in zip(windows, starts)]).astype(np.float32)
    angles = rng.uniform(0, 2 * np.pi, len(cut))
    signs = rng.choice([-1.0, 1.0], (2, len(cut)))
    turns = np.zeros((len(cut), 3, 3), np.float32)
    turns[:, 0, 0] = signs[0]
    turns[:, 1, 1] = np.cos(angles)
    turns[:, 1, 2] = np.sin(angles)
    turns[:, 2, 1] = -signs[1] * np.sin(angles)
    turns[:, 2, 2] = signs[1] * np.cos(angles)
    ends = np.where(rng.random(len(cut)) < CUT_SHARE, LENGTH // 2 + rng.integers(*CUT_SAMPLES, len(cut)), LENGTH)
    cut[np.arange(LENGTH) >= ends[:, None]] = 0.0
    onsets = onsets - starts[:, None]
    return cut @ turns, np.where(onsets < ends[:, None] - 10, onsets, np.nan)


def _onset_derivatives(logits: Array, onsets: Array) -> Array:
    """Return the gradient of the cross-entropy with a bell around each labelled onset. NaN is no label."""
    places = (np.arange(logits.shape[1], dtype=np.float32)[:, None] + 0.5) * STEP - 0.5
    wanted = softmax(-0.5 * ((places - np.nan_to_num(onsets)[:, None]) / LABEL_SIGMA) ** 2, axis=1)
    return (ONSET_WEIGHT * (softmax(logits, axis=1) - wanted) * np.isfinite(onsets)[:, None]).astype(np.float32)


def fit_network(examples: Windows, start: Network | None = None) -> Network:
    """Fit the net by AdamW (Loshchilov and Hutter 2019), from nothing or from `start`.

    Examples are drawn by their weights.
    """
    windows, answers, onsets, chances = examples
    rng = np.random.default_rng(0)
    most_steps, most_epochs, rate = ADAPTING if start else AFRESH
    steps = min(most_steps, most_epochs * len(windows) // BATCH)
    weights = {name: matrix.copy() for name, matrix in (start.weights if start else fresh_weights(rng)).items()}
    means, squares = ({name: np.zeros_like(matrix) for name, matrix in weights.items()} for _ in range(2))
    for step, rows in enumerate(rng.choice(len(windows), (steps, BATCH), p=chances / chances.sum()), 1):
        batch, own = _varied(windows[rows], onsets[rows], rng)
        activations: dict[str, Array] = {}
        classes, logits = forward(weights, inputs_of(batch), activations)
        by_class = softmax(classes, axis=1) - np.eye(3, dtype=np.float32)[answers[rows]]
        now = rate * min(step / (0.05 * steps), 1.0) * (1 - step / steps)
        for name, derivatives in gradients(weights, activations, by_class, _onset_derivatives(logits, own)).items():
            means[name] += 0.1 * (derivatives - means[name])
            squares[name] += max(0.01, 1 / step) * (derivatives * derivatives - squares[name])
            weights[name] -= now * (means[name] / (np.sqrt(squares[name]) + 1e-6) + DECAY * weights[name])
    return Network({name: matrix.round(4) for name, matrix in weights.items()})
