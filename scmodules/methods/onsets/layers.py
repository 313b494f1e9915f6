"""Runs a net's layers on one window, in one call.

All activations lie in one array, a time step after the other with its channels side by side. So a step's neighbours
are one stretch of that array, and a convolution is a product of overlapping stretches with a matrix.
"""

import numpy as np

from scmodules.methods.compiled import compiled, inlined, unsigned
from scmodules.methods.vectors import Vector, larger, load8, store8
from scmodules.model import Array

BLOCK = 8
"""So many steps, by so many channels, are summed in the processor's registers."""


class Plan:
    """Collects the places of the activations, the layers, and their weights in the order in which they are read."""

    def __init__(self) -> None:
        self.size = 0
        self.margins: list[tuple[int, int]] = []
        self._weights: list[Array] = []
        self._layers: list[tuple[int, ...]] = []

    def reserve(self, count: int, margin: int = 0) -> int:
        """Where that many activations start. They have a `margin` on either side, which must be cleared."""
        self.margins += [(at, at + margin) for at in (self.size, self.size + margin + count) if margin]
        self.size += count + 2 * margin
        return self.size - count - margin

    def add(
        self, matrix: Array, source: int, stride: int, target: int, steps: range, rectified: bool = True,
        adds: bool = False,
    ) -> None:  # fmt: skip
        """Its last row is the bias. The steps are one, or whole blocks; the target has channels to fill its blocks.

        If it `adds`, its result is added to what is at the target.
        """
        blocks = -(-matrix.shape[1] // BLOCK)
        padded = np.zeros((len(matrix), blocks * BLOCK), np.float32)
        padded[:, : matrix.shape[1]] = matrix
        first = sum(map(len, self._weights))
        source, target = source + steps.start * stride, target + steps.start * blocks * BLOCK
        self._layers.append((first, len(matrix) - 1, blocks, source, stride, target, len(steps), rectified, adds))
        self._weights.append(padded.reshape(len(matrix), blocks, BLOCK).transpose(1, 0, 2).ravel())

    def take_layers(self) -> Array:
        """Those added since the last call."""
        layers, self._layers = np.array(self._layers, np.int64), []
        return layers

    def weights(self) -> Array:
        return np.concatenate(self._weights)


@compiled
def run(layers: Array, weights: Array, values: Array) -> None:
    for layer in range(len(layers)):
        first, inputs, blocks, source = layers[layer, 0], layers[layer, 1], layers[layer, 2], layers[layer, 3]
        stride, target, steps = layers[layer, 4], layers[layer, 5], layers[layer, 6]
        least, adds = 0.0 if layers[layer, 7] else -np.inf, layers[layer, 8]
        for block in range(blocks):
            own = first + block * (inputs + 1) * BLOCK
            if steps == 1:
                store8(values, target + block * BLOCK, larger(_one_step(weights, own, inputs, values, source), least))
            for step in range(0, steps - BLOCK + 1, BLOCK):
                sums = _block(weights, own, inputs, values, source + step * stride, stride)
                for k, total in enumerate(sums):
                    at = target + ((step + k) * blocks + block) * BLOCK
                    store8(values, at, larger(total + load8(values, at) if adds else total, least))


@inlined
def _one_step(weights: Array, first: int, inputs: int, values: Array, start: int) -> Vector:
    """In four sums, so that none waits for its last term. The inputs are a multiple of four."""
    s0 = load8(weights, first + inputs * BLOCK)
    s1 = s2 = s3 = 0.0 * s0
    for i in range(0, inputs, 4):
        own, at = first + i * BLOCK, start + i
        s0 += load8(weights, own) * values[unsigned(at)]
        s1 += load8(weights, own + BLOCK) * values[unsigned(at + 1)]
        s2 += load8(weights, own + 2 * BLOCK) * values[unsigned(at + 2)]
        s3 += load8(weights, own + 3 * BLOCK) * values[unsigned(at + 3)]
    return s0 + s1 + s2 + s3


@inlined
def _block(weights: Array, first: int, inputs: int, values: Array, start: int, stride: int) -> tuple[Vector, ...]:
    s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = load8(weights, first + inputs * BLOCK)
    for i in range(inputs):
        row, at = load8(weights, first + i * BLOCK), start + i
        s0, s1 = s0 + row * values[unsigned(at)], s1 + row * values[unsigned(at + stride)]
        s2, s3 = s2 + row * values[unsigned(at + 2 * stride)], s3 + row * values[unsigned(at + 3 * stride)]
        s4, s5 = s4 + row * values[unsigned(at + 4 * stride)], s5 + row * values[unsigned(at + 5 * stride)]
        s6, s7 = s6 + row * values[unsigned(at + 6 * stride)], s7 + row * values[unsigned(at + 7 * stride)]
    return s0, s1, s2, s3, s4, s5, s6, s7
