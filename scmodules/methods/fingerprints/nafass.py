"""NAFASS: a record as a few cosines whose frequencies follow a law (Rybin and others 2019).

doi:10.31431/1816-5524-2019-1-41-15-24. The Gaussian smoothing kernel, the search for the frequencies by variable
projection, and the beats' piecewise cosine are our own choices; they may differ from the paper's.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from scmodules.methods.compiled import compiled
from scmodules.model import Array

SMOOTH_CORRELATION = 0.98
ROOT_LEVEL = 0.025
RIDGE = 1e-5
"""The basis is nearly collinear. This keeps the coefficients small enough to be stored in 16 bits."""


def reduce(samples: Array, group: int) -> tuple[Array, Array, Array]:
    """The maximum, mean and minimum of each group of samples: the upper envelope, the beats, the lower envelope."""
    groups = samples[: len(samples) // group * group].reshape(-1, group)
    return groups.max(axis=1), groups.mean(axis=1), groups.min(axis=1)


def smooth(curve: Array) -> Array:
    """POLS: with the widest kernel that leaves a correlation of 0.98 with the curve."""
    best, low, high = curve, 0.2, len(curve) / 4
    centred = curve - curve.mean()
    for _ in range(8 if np.ptp(curve) else 0):
        width = math.sqrt(low * high)
        reach = min(math.ceil(4 * width), (len(curve) - 1) // 2)
        kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
        trial = np.convolve(curve, kernel, "same") / np.convolve(np.ones(len(curve)), kernel, "same")
        spread = trial @ trial - trial.sum() ** 2 / len(trial)
        if centred @ trial >= SMOOTH_CORRELATION * math.sqrt(max(spread, 0.0) * (centred @ centred)):
            best, low = trial, width
        else:
            high = width
    return best


def integrate(curve: Array) -> Array:
    """The running sum of the curve less its mean."""
    return np.cumsum(curve - curve.mean())


def relative_error(curve: Array, fitted: Array) -> float:
    """stdev(S - F) / mean |S|."""
    return float(np.std(curve - fitted) / (np.abs(curve).mean() or 1.0))


@dataclass(frozen=True)
class Fit:
    """A0 + the sum over k of Ac_k cos(W_k t) + As_k sin(W_k t), for t from 0 to 1."""

    law: tuple[float, float, float]
    """W_k = a0 + a1 k + a2 k^2."""
    coefficients: Array
    """A0, the Ac, then the As."""

    @property
    def modes(self) -> int:
        return len(self.coefficients) // 2

    def curve(self, points: int) -> Array:
        return _basis(np.array(self.law), self.modes, points) @ self.coefficients


def _basis(law: Array, modes: int, points: int) -> Array:
    basis = np.empty((points, 2 * modes + 1))
    _fill_basis(law, basis)
    return basis


@compiled
def _fill_basis(law: Array, basis: Array) -> None:
    """Each row is the one before turned by a fixed angle, which spares nearly all the sines."""
    modes = basis.shape[1] // 2
    for i in range(len(basis)):
        basis[i, 0] = 1.0
    for k in range(modes):
        angle = (law[0] + law[1] * k + law[2] * k * k) / max(len(basis) - 1, 1)
        turn, phasor = complex(math.cos(angle), math.sin(angle)), 1.0 + 0j
        for i in range(len(basis)):
            basis[i, 1 + k], basis[i, 1 + modes + k] = phasor.real, phasor.imag
            phasor *= turn


def fit_modes(curve: Array, modes: int, hopeless: float = math.inf) -> Fit:
    """The coefficients are linear, so only the law is searched: over a grid, then by Gauss-Newton.

    The search is not begun if the first trial's relative error is above `hopeless`.
    """
    points, k = len(curve), np.arange(modes)
    powers, times = np.array([k**0, k, k * k], float), np.linspace(0.0, 1.0, points)[:, None]

    ridge = RIDGE * points * np.eye(2 * modes + 1)

    def project(law: Array) -> tuple[float, Array, Array, Array, Array]:
        basis = _basis(law, modes, points)
        normal = basis.T @ basis + ridge
        coefficients = np.linalg.solve(normal, curve @ basis)
        residual = curve - basis @ coefficients
        return (
            float(residual @ residual + RIDGE * points * coefficients @ coefficients),
            law,
            basis,
            normal,
            coefficients,
        )

    starts = [np.array([step / 2, step, bend * step / modes]) for step in (4.0, 5.5, 6.5) for bend in (0.0, 0.15)]
    best, shrink = project(starts.pop(2)), 1.0
    if worthwhile := math.sqrt(best[0] / points) <= hopeless * np.abs(curve).mean():
        best = min(best, *map(project, starts), key=lambda trial: trial[0])
    for _ in range(12 if worthwhile else 0):
        _, law, basis, normal, coefficients = best
        cosines, sines = basis[:, 1 : modes + 1], basis[:, modes + 1 :]
        slopes = times * (cosines * coefficients[modes + 1 :] - sines * coefficients[1 : modes + 1]) @ powers.T
        slopes -= basis @ np.linalg.solve(normal, basis.T @ slopes)
        step = np.linalg.lstsq(slopes, curve - basis @ coefficients, rcond=1e-8)[0]
        if (trial := project(law + shrink * step))[0] < best[0]:
            gain, best, shrink = 1 - trial[0] / best[0], trial, min(2 * shrink, 1.0)
            if gain < 0.02:
                break
        elif (shrink := shrink / 3) < 0.05:
            break
    a0, a1, a2 = best[1].tolist()
    return Fit((a0, a1, a2), best[4])


def fit(curve: Array, wanted_error: float, most_modes: int = 255) -> Fit:
    """Raise the number of modes until the relative error is that small, or they number a tenth of the points."""
    most = min(max((len(curve) - 1) // 10, 1), most_modes)
    modes = min(4, most)
    while True:
        found = fit_modes(curve, modes, math.inf if modes == most else 3 * wanted_error)
        if modes == most or relative_error(curve, found.curve(len(curve))) <= wanted_error:
            return found
        modes = min(math.ceil(1.5 * modes), most)


@dataclass(frozen=True)
class Beat:
    """From `start` on, the normalised beats are cos(frequency t - phase), with t in points."""

    start: float
    frequency: float
    phase: float


def normalised_beats(upper: Array, beats: Array, lower: Array) -> Array:
    """Between -1 at the lower envelope and +1 at the upper."""
    half_range = (upper - lower) / 2
    return ((beats - (upper + lower) / 2) / np.where(half_range > 0, half_range, np.inf)).clip(-1, 1)


def roots(beats: Array) -> tuple[Array, float]:
    """Where the beats pass through zero, and their sign before the first. Values under 0.025 count as zero."""
    clear = np.flatnonzero(np.abs(beats) >= ROOT_LEVEL)
    changes = np.flatnonzero(np.diff(np.sign(beats[clear])))
    left, right = clear[changes], clear[changes + 1]
    return left + (right - left) * beats[left] / (beats[left] - beats[right]), float(np.sign(beats[clear[:1]]).sum())


def fit_beats(beats: Array, most_pieces: int = 3) -> list[Beat]:
    """Root time against root number in straight pieces A k + B, each giving the frequency pi / A and a phase."""
    times, sign = roots(beats)
    if len(times) < 3:
        return []
    edges = [0, len(times)]
    while len(edges) <= most_pieces:
        gains = [(*_best_split(times[start:end]), start) for start, end in pairwise(edges) if end - start >= 6]
        if not gains or max(gains)[0] < 0.5:
            break
        edges = sorted([*edges, max(gains)[1] + max(gains)[2]])
    pieces = []
    for start, end in pairwise(edges):
        slope, intercept = np.polyfit(np.arange(start, end), times[start:end], 1).tolist()
        phase = math.pi / slope * intercept - math.pi / 2 + (math.pi if sign < 0 else 0.0)
        pieces.append(Beat(float(times[start]) if start else 0.0, math.pi / slope, phase % (2 * math.pi)))
    return pieces


def _best_split(times: Array) -> tuple[float, int]:
    """How much two lines lower the squared misfit of one, and where the second starts."""

    def misfits(y: Array) -> Array:
        n, x = np.arange(1, len(y) + 1), np.arange(len(y), dtype=float)
        sy, sxy, syy = np.cumsum((y, x * y, y * y), axis=1)
        return syy - sy * sy / n - (sxy - x / 2 * sy) ** 2 / np.maximum(n * (n * n - 1) / 12, 1e-12)

    ahead, behind = misfits(times - times[0]), misfits(times[::-1] - times[-1])[::-1]
    totals = ahead[2:-3] + behind[3:-2]
    return float(ahead[-1] - totals.min()), int(totals.argmin()) + 3


def beats_curve(pieces: list[Beat], points: int) -> Array:
    times, curve = np.arange(points), np.zeros(points)
    for piece in pieces:
        curve = np.where(times >= piece.start, np.cos(piece.frequency * times - piece.phase), curve)
    return curve
