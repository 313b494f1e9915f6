"""NAFASS: a record as a few cosines whose frequencies follow a law (Rybin and others 2019).

doi:10.31431/1816-5524-2019-1-41-15-24. The Gaussian smoothing kernel, the search for the frequencies by variable
projection, and the beats' piecewise cosine are our own choices; they may differ from the paper's.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from operator import attrgetter

import numpy as np

from scmodules.methods.fingerprints.modes import Projection, basis_of
from scmodules.model import Array

SMOOTH_CORRELATION = 0.98
ROOT_LEVEL = 0.025


def reduce(samples: Array, group: int) -> tuple[Array, Array, Array]:
    """Return the maximum, mean and minimum of each group: the upper envelope, the beats, the lower envelope."""
    groups = samples[: len(samples) // group * group].reshape(-1, group)
    return groups.max(axis=1), groups.mean(axis=1), groups.min(axis=1)


def smooth(curve: Array) -> Array:
    """Smooth a curve by POLS, with the widest kernel that leaves a correlation of 0.98 with it."""
    best = curve
    low = 0.2
    high = len(curve) / 4
    centred = curve - curve.mean()
    for _ in range(8 if np.ptp(curve) else 0):
        width = math.sqrt(low * high)
        reach = min(math.ceil(4 * width), (len(curve) - 1) // 2)
        kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
        trial = np.convolve(curve, kernel, "same") / np.convolve(np.ones(len(curve)), kernel, "same")
        spread = trial @ trial - trial.sum() ** 2 / len(trial)
        if centred @ trial >= SMOOTH_CORRELATION * math.sqrt(max(spread, 0.0) * (centred @ centred)):
            best = trial
            low = width
        else:
            high = width
    return best


def integrate(curve: Array) -> Array:
    """Return the running sum of the curve less its mean."""
    return np.cumsum(curve - curve.mean())


def relative_error(curve: Array, fitted: Array) -> float:
    """Return stdev(S - F) / mean |S|."""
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
        return self.coefficients @ basis_of(np.array(self.law), self.modes, points)


def fit_modes(curve: Array, modes: int, give_up_above: float = math.inf) -> Fit:
    """Fit that many modes. The coefficients are linear, so only the law is searched: over a grid, then by Gauss-Newton.

    The search is not begun if the first trial's relative error is above `give_up_above`.
    """
    starts = [np.array([step / 2, step, bend * step / modes]) for step in (4.0, 5.5, 6.5) for bend in (0.0, 0.15)]
    best = Projection(curve, starts.pop(2), modes)
    shrink = 1.0
    worthwhile = math.sqrt(best.misfit / len(curve)) <= give_up_above * np.abs(curve).mean()
    if worthwhile:
        best = min(best, *(Projection(curve, law, modes) for law in starts), key=attrgetter("misfit"))
    for _ in range(12 if worthwhile else 0):
        trial = Projection(curve, best.law + shrink * best.step, modes)
        if trial.misfit < best.misfit:
            gain = 1 - trial.misfit / best.misfit
            best = trial
            shrink = min(2 * shrink, 1.0)
            if gain < 0.02:
                break
        elif (shrink := shrink / 3) < 0.05:
            break
    a0, a1, a2 = best.law.tolist()
    return Fit((a0, a1, a2), best.coefficients)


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
    """Return the beats scaled from -1 at the lower envelope to +1 at the upper."""
    half_range = (upper - lower) / 2
    return ((beats - (upper + lower) / 2) / np.where(half_range > 0, half_range, np.inf)).clip(-1, 1)


def roots(beats: Array) -> tuple[Array, float]:
    """Return where the beats pass through zero, and their sign before the first. Values under 0.025 count as zero."""
    clear = np.flatnonzero(np.abs(beats) >= ROOT_LEVEL)
    changes = np.flatnonzero(np.diff(np.sign(beats[clear])))
    left, right = clear[changes], clear[changes + 1]
    return left + (right - left) * beats[left] / (beats[left] - beats[right]), float(np.sign(beats[clear[:1]]).sum())


def fit_beats(beats: Array, most_pieces: int = 3) -> list[Beat]:
    """Fit root time against root number in straight pieces A k + B, each giving the frequency pi / A and a phase."""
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
    """Return how much two lines lower the squared misfit of one, and where the second starts."""

    def misfits(y: Array) -> Array:
        n = np.arange(1, len(y) + 1)
        x = np.arange(len(y), dtype=float)
        sy, sxy, syy = np.cumsum((y, x * y, y * y), axis=1)
        return syy - sy * sy / n - (sxy - x / 2 * sy) ** 2 / np.maximum(n * (n * n - 1) / 12, 1e-12)

    ahead = misfits(times - times[0])
    behind = misfits(times[::-1] - times[-1])[::-1]
    totals = ahead[2:-3] + behind[3:-2]
    return float(ahead[-1] - totals.min()), int(totals.argmin()) + 3


def beats_curve(pieces: list[Beat], points: int) -> Array:
    times = np.arange(points)
    curve = np.zeros(points)
    for piece in pieces:
        curve = np.where(times >= piece.start, np.cos(piece.frequency * times - piece.phase), curve)
    return curve
