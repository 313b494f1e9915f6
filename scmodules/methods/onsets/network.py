"""A small convolutional net that reads the waveform around one candidate: P, S or noise, and where each begins.

It is a U-net (Ronneberger and others 2015), as PhaseNet is, but smaller, and it sees only candidates. The
encoder halves the time axis at each layer. The class is read from its deepest layer, and the decoder climbs back to
give the chance of an onset in each step of the window's middle.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scmodules.methods.compiled import compiled
from scmodules.methods.kernels.convolution import BLOCK, run_layers
from scmodules.methods.onsets import layers
from scmodules.methods.onsets.network_inputs import INPUTS, LENGTH, RATE_HZ, fill_inputs, window_of
from scmodules.methods.onsets.proposals import Onset
from scmodules.model import Array

STEP = 2
"""Samples in one step of the onset's curve."""
WIDTHS = (16, 24, 32, 32, 32, 32)
"""The numbers of channels of the encoder's layers."""
HIDDEN = 64
METHOD = "the waveform net"
RESOLUTION_S = 0.05
"""Where the net and the other methods agree this closely on P, theirs is the finer time."""
SPREAD_SHARE = 0.65
"""This share of the spread of the net's curve goes into a pick's error, beside the other methods'."""

_MIDDLE = slice(66, 190)
"""The steps within 1.25 s of the candidate."""
_PLACES_S = ((np.arange(LENGTH // STEP) + 0.5) * STEP - 0.5 - LENGTH // 2)[_MIDDLE] / RATE_HZ
_KERNEL = np.exp(-0.5 * (np.arange(-15, 16) * STEP / 6) ** 2)
_MARGIN = 2 * max(WIDTHS)
_PRIOR_FLOOR = 0.05
"""Far from the other methods' time, the net's curve keeps this share of its weight."""
_LARGEST_MISS_S = 0.5

Weights = Mapping[str, Array]
"""A matrix for each layer. Its last row is the bias."""


def shapes() -> dict[str, tuple[int, int]]:
    found = {f"down {k}": (6 * before + 1, after) for k, (before, after) in enumerate(zip((INPUTS, *WIDTHS), WIDTHS))}
    for k in range(len(WIDTHS) - 1):
        found[f"up {k}"] = (3 * WIDTHS[k + 1] + 1, 2 * WIDTHS[k])
    deepest = (LENGTH >> len(WIDTHS)) * WIDTHS[-1]
    return found | {"hidden": (deepest + 1, HIDDEN), "class": (HIDDEN + 1, 3), "onset": (3 * WIDTHS[0] + 1, 2)}


class Reading:
    """What the net makes of one candidate. The decoder runs only if an onset is asked for."""

    def __init__(self, program: "_Program", motion: Array, rate_hz: float, centre: int) -> None:
        self._program = program
        self._rate_hz = rate_hz
        self._centre = centre
        self._decoded = False
        self._activations = np.zeros(program.size, np.float32)
        inputs = self._activations[_MARGIN : _MARGIN + LENGTH * INPUTS].reshape(LENGTH, INPUTS)
        fill_inputs(window_of(motion, rate_hz, centre), inputs)
        run_layers(program.encoder, program.weights, self._activations)
        logits = self._activations[program.classes : program.classes + 3].tolist()
        self.chances = _normalized([math.exp(logit - max(logits)) for logit in logits])
        """The probabilities of P, S and noise."""

    def pooled(self, chances: Sequence[float]) -> list[float]:
        """Return the geometric mean with the trees' chances of P, S and noise; or of S and anything else."""
        p, s, noise = self.chances
        own = (s, p + noise) if len(chances) == 2 else self.chances
        return _normalized([math.sqrt(one * other + 1e-30) for one, other in zip(chances, own)])

    def logits(self, wave: str) -> Array:
        """Return the logits of that wave's onset, in each step of the window's middle."""
        program = self._program
        if not self._decoded:
            run_layers(program.decoder, program.weights, self._activations)
            self._decoded = True
        return self._activations[program.onsets + "PS".index(wave) :: BLOCK][: len(_PLACES_S)]

    def onset(self, wave: str, prior: Onset | None = None) -> Onset:
        """Return the densest part of its curve, which leans towards the time that the other methods give."""
        rate_hz = self._rate_hz
        prior_s, width_s = (
            ((prior.sample - self._centre) / rate_hz, max(1.5 * prior.sigma_s, 0.06)) if prior else (0.0, math.inf)
        )
        time_s, miss_s = _densest(self.logits(wave), prior_s, width_s)
        if not prior:
            return Onset(self._centre + time_s * rate_hz, max(miss_s, 0.5 / rate_hz), METHOD)
        sigma_s = math.hypot(prior.sigma_s, SPREAD_SHARE * miss_s)
        if wave == "P" and abs(time_s - prior_s) < RESOLUTION_S:
            return prior._replace(sigma_s=sigma_s)
        return Onset(self._centre + time_s * rate_hz, sigma_s, METHOD)

    def explain(self, wave: str) -> str:
        return f"{METHOD} gives it {self.chances['PS'.index(wave)]:.2f}"


def _normalized(weights: list[float]) -> list[float]:
    total = sum(weights)
    return [weight / total for weight in weights]


def _densest(logits: Array, prior_s: float, width_s: float) -> tuple[float, float]:
    """Return the onset's time after the candidate, and the mean miss that the net's own curve expects of it."""
    return _densest_step(logits.astype(np.float64), float(prior_s), float(width_s))


@compiled
def _densest_step(logits: Array, prior_s: float, width_s: float) -> tuple[float, float]:
    own = np.exp(logits - logits.max())
    reach = len(_KERNEL) // 2
    curve = np.zeros(len(own) + 2 * reach)
    for i in range(len(own)):
        curve[reach + i] = own[i] * (
            _PRIOR_FLOOR + math.exp(-0.5 * min(((_PLACES_S[i] - prior_s) / width_s) ** 2, 100))
        )
    densities = np.zeros(len(own))
    for k, weight in enumerate(_KERNEL):
        for i, value in enumerate(curve[k : k + len(own)]):
            densities[i] += weight * value
    best = densities.argmax()
    time_s = _PLACES_S[best]
    for k, weight in enumerate(_KERNEL):
        time_s += weight * curve[best + k] / densities[best] * (k - reach) * STEP / RATE_HZ
    misses_s = own * np.minimum(np.abs(_PLACES_S - time_s), _LARGEST_MISS_S)
    return time_s, misses_s.sum() / own.sum()


def _needed_steps(depth: int) -> range:
    """Return the blocks of steps that the window's middle needs, in the decoder's layer so far before the last."""
    start = _MIDDLE.start
    end = _MIDDLE.stop
    for _ in range(depth):
        start = max(start - 1, 0) // 2
        end = (end + 2) // 2
    count = -(-(end - start) // BLOCK) * BLOCK
    start = min(start, (LENGTH // STEP >> depth) - count)
    return range(start, start + count)


class _Program(NamedTuple):
    """The net as `layers` runs it. The numbers are places in its one array of activations."""

    weights: Array
    encoder: Array
    decoder: Array
    classes: int
    onsets: int
    size: int


@dataclass(frozen=True, eq=False)
class Network:
    """A fitted net."""

    weights: Weights

    @cached_property
    def _program(self) -> _Program:
        """Lay out the net.

        Each of the encoder's results has zeros around it, and the decoder adds its own to them in place.
        """
        plan = layers.Plan()
        widths = (INPUTS, *WIDTHS)
        at = [plan.reserve((LENGTH >> k) * width, _MARGIN) for k, width in enumerate(widths)]
        hidden = plan.reserve(HIDDEN)
        classes = plan.reserve(BLOCK)
        onsets = plan.reserve(LENGTH // STEP * BLOCK)
        for k, width in enumerate(widths[:-1]):
            plan.add(self.weights[f"down {k}"], at[k] - 2 * width, 2 * width, at[k + 1], range(LENGTH >> (k + 1)))
        plan.add(self.weights["hidden"], at[-1], 0, hidden, range(1))
        plan.add(self.weights["class"], hidden, 0, classes, range(1), rectified=False)
        encoder = plan.take_layers()
        for k in reversed(range(len(WIDTHS) - 1)):
            width = WIDTHS[k + 1]
            plan.add(self.weights[f"up {k}"], at[k + 2] - width, width, at[k + 1], _needed_steps(k + 1), adds=True)
        plan.add(self.weights["onset"], at[1] - WIDTHS[0], WIDTHS[0], onsets, _needed_steps(0), rectified=False)
        onsets += _MIDDLE.start * BLOCK
        return _Program(plan.weights(), encoder, plan.take_layers(), classes, onsets, plan.size)

    def read(self, motion: Array, rate_hz: float, centre: int) -> Reading:
        """Read the motion around that sample. `motion` is samples by Z, N and E, and zero where missing."""
        return Reading(self._program, np.ascontiguousarray(motion), rate_hz, centre)
