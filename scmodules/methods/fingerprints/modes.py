"""The least squares of NAFASS: cosines and sines whose frequencies follow a law, and a step to a better law."""

import math
from functools import cached_property

import numpy as np

from scmodules.methods.compiled import compiled
from scmodules.model import Array

RIDGE = 1e-5
"""The basis is nearly collinear. This keeps the coefficients small enough to be stored in 16 bits."""


@compiled
def basis_of(law: Array, modes: int, points: int) -> Array:
    """Return a row of ones, a row for each cosine, and a row for each sine."""
    basis = np.ones((2 * modes + 1, points))
    for k in range(modes):
        angle = (law[0] + law[1] * k + law[2] * k * k) / max(points - 1, 1)
        turn = complex(math.cos(angle), math.sin(angle))
        phasor = 1.0 + 0.0j
        for i in range(points):
            basis[1 + k, i] = phasor.real
            basis[1 + modes + k, i] = phasor.imag
            phasor *= turn
    return basis


class Projection:
    """The best coefficients for one law."""

    def __init__(self, curve: Array, law: Array, modes: int) -> None:
        self.law = law
        self._basis = basis_of(law, modes, len(curve))
        ridge = RIDGE * len(curve)
        self._normal = self._basis @ self._basis.T + ridge * np.eye(len(self._basis))
        self.coefficients = self._solve(curve)
        self._residual = curve - self.coefficients @ self._basis
        self.misfit = float(self._residual @ self._residual + ridge * self.coefficients @ self.coefficients)
        """The sum of squares, with the ridge's penalty."""

    def _solve(self, curves: Array) -> Array:
        return np.linalg.solve(self._normal, self._basis @ curves)

    @cached_property
    def step(self) -> Array:
        """Return Gauss-Newton's change to the law, leaving out what a change of the coefficients could make up."""
        modes = len(self._basis) // 2
        cosines = slice(1, modes + 1)
        sines = slice(modes + 1, None)
        by_frequency = (
            self._basis[cosines].T * self.coefficients[sines] - self._basis[sines].T * self.coefficients[cosines]
        )
        times = np.linspace(0, 1, len(self._residual))
        slopes = times[:, None] * (by_frequency @ np.vander(np.arange(modes), 3, increasing=True))
        slopes -= self._basis.T @ self._solve(slopes)
        return np.linalg.lstsq(slopes, self._residual, rcond=1e-8)[0]
