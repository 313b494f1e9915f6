"""The layers of a convolutional net, run on one window in single precision.

All activations lie in one array, one time step after the other, with its channels side by side. So a step's neighbours
are one stretch of that array, and a convolution is a product of overlapping stretches with a matrix.
"""

import numpy as np

from scmodules.methods.compiled import Row, inlined, kernel, record_type
from scmodules.methods.kernels.vectors import Vector, larger, load8, store8, unsigned
from scmodules.model import Array

BLOCK = 8
"""So many steps, by so many channels, are summed in the processor's registers."""
LAYER = record_type(
    [
        ("weights", "i8"),  # where its weights start: for each block of channels, a row for each input and the bias
        ("inputs", "i8"),  # the length of a stretch; a multiple of four
        ("blocks", "i8"),  # its channels, in blocks
        ("source", "i8"),  # where its first stretch starts
        ("stride", "i8"),  # from one stretch to the next
        ("target", "i8"),  # where its first result goes
        ("steps", "i8"),  # one, or whole blocks
        ("rectified", "?"),
        ("adds", "?"),  # its result is added to what is at the target
    ]
)


def reference(layers: Array, weights: Array, activations: Array) -> None:
    """Run those layers in turn, in place."""
    for layer in layers:
        rows, channels = layer.inputs + 1, layer.blocks * BLOCK
        by_block = weights[layer.weights :][: rows * channels].reshape(layer.blocks, rows, BLOCK)
        matrix = np.hstack(list(by_block))
        starts = layer.source + layer.stride * np.arange(layer.steps)
        result = activations[starts[:, None] + np.arange(layer.inputs)] @ matrix[:-1] + matrix[-1]
        target = activations[layer.target :][: result.size]
        target[:] = result.ravel() + target if layer.adds else result.ravel()
        if layer.rectified:
            np.maximum(target, 0, out=target)


@kernel(reference)
def run_layers(layers: Array, weights: Array, activations: Array) -> None:
    for layer in layers:
        least = 0.0 if layer.rectified else -np.inf
        for block in range(layer.blocks):
            first = layer.weights + block * (layer.inputs + 1) * BLOCK
            if layer.steps == 1:
                _store(layer, block, _one_step(weights, first, layer, activations), least, activations)
            for step in range(0, layer.steps - BLOCK + 1, BLOCK):
                sums = _block(
                    weights, first, layer.inputs, activations, layer.source + step * layer.stride, layer.stride
                )
                for k, total in enumerate(sums):
                    _store(layer, (step + k) * layer.blocks + block, total, least, activations)


@inlined
def _store(layer: Row, block: int, total: Vector, least: float, activations: Array) -> None:
    place = layer.target + block * BLOCK
    if layer.adds:
        total += load8(activations, place)
    store8(activations, place, larger(total, least))


@inlined
def _one_step(weights: Array, first: int, layer: Row, values: Array) -> Vector:
    """Keep four sums, so that none waits for its last term."""
    s0 = load8(weights, first + layer.inputs * BLOCK)
    s1 = s2 = s3 = 0.0 * s0
    for i in range(0, layer.inputs, 4):
        row = first + i * BLOCK
        at = layer.source + i
        s0 += load8(weights, row) * values[unsigned(at)]
        s1 += load8(weights, row + BLOCK) * values[unsigned(at + 1)]
        s2 += load8(weights, row + 2 * BLOCK) * values[unsigned(at + 2)]
        s3 += load8(weights, row + 3 * BLOCK) * values[unsigned(at + 3)]
    return s0 + s1 + s2 + s3


@inlined
def _block(weights: Array, first: int, inputs: int, values: Array, start: int, stride: int) -> tuple[Vector, ...]:
    s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = load8(weights, first + inputs * BLOCK)
    for i in range(inputs):
        row = load8(weights, first + i * BLOCK)
        at = start + i
        s0 += row * values[unsigned(at)]
        s1 += row * values[unsigned(at + stride)]
        s2 += row * values[unsigned(at + 2 * stride)]
        s3 += row * values[unsigned(at + 3 * stride)]
        s4 += row * values[unsigned(at + 4 * stride)]
        s5 += row * values[unsigned(at + 5 * stride)]
        s6 += row * values[unsigned(at + 6 * stride)]
        s7 += row * values[unsigned(at + 7 * stride)]
    return s0, s1, s2, s3, s4, s5, s6, s7
