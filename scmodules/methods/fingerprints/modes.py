"""The least squares of NAFASS: cosines and sines whose frequencies follow a law, and a step to a better law."""

import math
from functools import cached_property

import numpy as np

from scmodules.methods.compiled import compiled, inlined
from scmodules.methods.vectors import eight, lane, load8
from scmodules.model import Array

RIDGE = 1e-5
"""The basis is nearly collinear. This keeps the coefficients small enough to be stored in 16 bits."""


def basis_of(law: Array, modes: int, points: int) -> Array:
    """A row of ones, a row for each cosine, and a row for each sine."""
    basis = np.empty((2 * modes + 1, points))
    _fill_basis(law, basis)
    return basis


class Projection:
    """The best coefficients for one law."""

    def __init__(self, curve: Array, law: Array, modes: int) -> None:
        self.law, self._basis = law, basis_of(law, modes, len(curve))
        self._factor, self.coefficients = np.empty((2 * modes + 1, 2 * modes + 1)), np.empty(2 * modes + 1)
        self._residual = curve.astype(np.float64)
        self.misfit = _project(self._basis, self._factor, self.coefficients, self._residual)
        """The sum of squares, with the ridge's penalty."""

    @cached_property
    def step(self) -> Array:
        """Gauss-Newton's change to the law."""
        slopes = np.zeros((3, len(self._residual)))
        _fill_slopes(self._basis, self._factor, self.coefficients, slopes, np.empty_like(self.coefficients))
        return np.linalg.lstsq(slopes.T, self._residual, rcond=1e-8)[0]


@compiled
def _fill_basis(law: Array, basis: Array) -> None:
    """Each point is the one before turned by a fixed angle, which spares nearly all the sines."""
    modes, points = len(basis) // 2, basis.shape[1]
    for i in range(points):
        basis[0, i] = 1.0
    for k in range(modes):
        angle = (law[0] + law[1] * k + law[2] * k * k) / max(points - 1, 1)
        turn, phasor = complex(math.cos(angle), math.sin(angle)), 1.0 + 0j
        for i in range(points):
            basis[1 + k, i], basis[1 + modes + k, i] = phasor.real, phasor.imag
            phasor *= turn


@compiled
def _project(basis: Array, factor: Array, coefficients: Array, curve: Array) -> float:
    """`factor` gets the Cholesky factor of the normal matrix, and `curve` becomes the residual."""
    ridge = RIDGE * len(curve)
    for i in range(len(basis)):
        for j in range(i + 1):
            rest = _dot(basis[i], basis[j]) - _dot(factor[i, :j], factor[j, :j])
            factor[i, j] = math.sqrt(rest + ridge) if i == j else rest / factor[j, j]
    _take_out(basis, factor, coefficients, curve)
    return _dot(curve, curve) + ridge * _dot(coefficients, coefficients)


@compiled
def _fill_slopes(basis: Array, factor: Array, coefficients: Array, slopes: Array, spare: Array) -> None:
    """How the fitted curve changes with each term of the law, less what other coefficients could make up."""
    modes, points = len(basis) // 2, basis.shape[1]
    for power in range(3):
        slope = slopes[power]
        for k in range(modes):
            cosine, sine, weight = 1 + k, 1 + modes + k, k**power / (points - 1)
            for i in range(points):
                slope[i] += weight * i * (basis[cosine, i] * coefficients[sine] - basis[sine, i] * coefficients[cosine])
        _take_out(basis, factor, spare, slope)


@compiled
def _take_out(basis: Array, factor: Array, coefficients: Array, curve: Array) -> None:
    """Solve for the coefficients, and take what they fit from the curve."""
    for i in range(len(basis)):
        coefficients[i] = (_dot(basis[i], curve) - _dot(factor[i, :i], coefficients[:i])) / factor[i, i]
    for i in range(len(basis) - 1, -1, -1):
        coefficients[i] = coefficient = coefficients[i] / factor[i, i]
        for j in range(i):
            coefficients[j] -= factor[i, j] * coefficient
        for point in range(len(curve)):
            curve[point] -= coefficient * basis[i, point]


@inlined
def _dot(one: Array, other: Array) -> float:
    sums, whole, total = eight(0.0), len(one) // 8 * 8, 0.0
    for i in range(0, whole, 8):
        sums += load8(one, i) * load8(other, i)
    for i in range(whole, len(one)):
        total += one[i] * other[i]
    for i in range(8):
        total += lane(sums, i)
    return total
