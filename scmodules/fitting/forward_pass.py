"""The waveform net on a batch of windows, in NumPy, keeping all that fitting needs for the gradients."""

import numpy as np

from scmodules.methods.onsets.network import WIDTHS, Weights
from scmodules.methods.onsets.network_inputs import NOISE
from scmodules.model import Array


def inputs_of(windows: Array) -> Array:
    """Return the net's inputs for an array of windows by samples by Z, N and E.

    Each is given twice: against its peak, and compressed against its noise.
    """
    peak = np.abs(windows).max(axis=(1, 2), keepdims=True) + np.float32(1e-30)
    scaled = windows / peak
    noise = np.sqrt(np.square(scaled[:, slice(*NOISE)]).mean(axis=(1, 2), keepdims=True)) + np.float32(1e-3)
    return np.concatenate((3 * scaled, np.arcsinh(scaled / noise) / 2), axis=2)


def with_neighbours(rows: Array) -> Array:
    """Return each step's values, between those of the step before and the step after."""
    width = rows.shape[2]
    wide = np.empty((*rows.shape[:2], 3 * width), np.float32)
    wide[:, 0, :width] = wide[:, -1, 2 * width :] = 0.0
    wide[:, 1:, :width] = rows[:, :-1]
    wide[:, :, width : 2 * width] = rows
    wide[:, :-1, 2 * width :] = rows[:, 1:]
    return wide


def forward(weights: Weights, inputs: Array, activations: dict[str, Array] | None = None) -> tuple[Array, Array]:
    """Return the logits of the classes, and of P's and S's onset in each step.

    Fitting gives `activations`, for the activations.
    """
    count = len(inputs)
    kept = {} if activations is None else activations

    def layer(name: str, rows: Array) -> Array:
        kept[name] = flat = rows.reshape(-1, rows.shape[-1])
        result = flat @ weights[name][:-1]
        result += weights[name][-1]
        return result.reshape(*rows.shape[:-1], -1)

    def rectified(name: str, rows: Array) -> Array:
        kept[f"after {name}"] = np.maximum(rows, 0, out=rows)
        return rows

    rows = inputs
    for k in range(len(WIDTHS)):
        pairs = rows.reshape(count, -1, 2 * rows.shape[2])
        rows = rectified(f"down {k}", layer(f"down {k}", with_neighbours(pairs)))
    classes = layer("class", rectified("hidden", layer("hidden", rows.reshape(count, -1))))
    for k in reversed(range(len(WIDTHS) - 1)):
        finer = layer(f"up {k}", with_neighbours(rows)).reshape(count, -1, WIDTHS[k])
        finer += kept[f"after down {k}"]
        rows = rectified(f"up {k}", finer)
    return classes, layer("onset", with_neighbours(rows))
