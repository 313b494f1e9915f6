"""Lay out a net's activations and weights in two arrays, as `kernels.convolution` runs them."""

import math

import numpy as np

from scmodules.methods.kernels.convolution import BLOCK, LAYER
from scmodules.model import Array


class Plan:
    """A plan collects the places of the activations, the layers, and their weights."""

    def __init__(self) -> None:
        self.size = 0
        self._weights: list[Array] = []
        self._layers: list[tuple[int, ...]] = []

    def reserve(self, count: int, margin: int = 0) -> int:
        """Return where that many activations start. They have a `margin` of zeros on either side."""
        start = self.size + margin
        self.size = start + count + margin
        return start

    def add(
        self, matrix: Array, source: int, stride: int, target: int, steps: range, rectified: bool = True,
        adds: bool = False,
    ) -> None:  # fmt: skip
        """Add a layer, whose matrix has the bias in its last row. The other arguments are as in `LAYER`."""
        blocks = math.ceil(matrix.shape[1] / BLOCK)
        padded = np.zeros((len(matrix), blocks * BLOCK), np.float32)
        padded[:, : matrix.shape[1]] = matrix
        first = sum(map(len, self._weights))
        source += steps.start * stride
        target += steps.start * blocks * BLOCK
        self._layers.append((first, len(matrix) - 1, blocks, source, stride, target, len(steps), rectified, adds))
        self._weights.append(padded.reshape(len(matrix), blocks, BLOCK).transpose(1, 0, 2).ravel())

    def take_layers(self) -> Array:
        """Return the layers that were added since the last call."""
        layers = np.array(self._layers, LAYER)
        self._layers = []
        return layers

    def weights(self) -> Array:
        return np.concatenate(self._weights)
