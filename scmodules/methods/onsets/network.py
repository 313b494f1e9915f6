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

from scmodules.methods.compiled import allocating, unsigned
from scmodules.methods.onsets import layers
from scmodules.methods.onsets.network_inputs import INPUTS, LENGTH, RATE_HZ, band_limited, fill_inputs, resample
from scmodules.methods.onsets.proposals import Onset
from scmodules.model import Array

STEP = 2
"""Samples in one step of the onset's curve."""
WIDTHS = (16, 24, 32, 32, 32, 32)
"""Of the encoder's layers."""
HIDDEN = 64
METHOD = "the waveform net"
RESOLUTION_S = 0.05
"""Where the net and the other methods agree this closely on P, theirs is the finer time."""
SPREAD_SHARE = 0.65
"""Of the spread of the net's curve, that goes into a pick's error beside the other methods'."""

_MIDDLE = slice(66, 190)
"""The steps within 1.25 s of the candidate."""
_PLACES_S = ((np.arange(LENGTH // STEP) + 0.5) * STEP - 0.5 - LENGTH // 2)[_MIDDLE] / RATE_HZ
_KERNEL = np.exp(-0.5 * (np.arange(-15, 16) * STEP / 6) ** 2)
_MARGIN = 2 * max(WIDTHS)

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
        self._program, self._rate_hz, self._centre, self._decoded = program, rate_hz, centre, False
        self._activations = np.empty(program.size, np.float32)
        rows = band_limited(motion, rate_hz, centre)
        self.chances = _encode(
            *rows, program.encoder, program.weights, program.margins, self._activations, program.classes
        )
        """Of P, S and noise."""

    def pooled(self, chances: Sequence[float]) -> list[float]:
        """With the trees' chances of P, S and noise; or of S and anything else. It is their geometric mean."""
        p, s, noise = self.chances
        if len(chances) == 2:
            one, other = math.sqrt(chances[0] * s + 1e-30), math.sqrt(chances[1] * (p + noise) + 1e-30)
            return [one / (one + other), other / (one + other)]
        p, s, noise = (
            math.sqrt(chances[0] * p + 1e-30),
            math.sqrt(chances[1] * s + 1e-30),
            math.sqrt(chances[2] * noise + 1e-30),
        )
        return [p / (p + s + noise), s / (p + s + noise), noise / (p + s + noise)]

    def logits(self, wave: str) -> Array:
        """Of that wave's onset, in each step of the window's middle."""
        program = self._program
        if not self._decoded:
            layers.run(program.decoder, program.weights, self._activations)
            self._decoded = True
        return self._activations[program.onsets + "PS".index(wave) :: layers.BLOCK][: len(_PLACES_S)]

    def onset(self, wave: str, prior: Onset | None = None) -> Onset:
        """The densest part of its curve, which leans towards the time that the other methods give."""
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


@allocating
def _encode(
    rows: Array, first: float, step: float, encoder: Array, weights: Array, margins: Array, activations: Array,
    classes: int,
) -> tuple[float, float, float]:  # fmt: skip
    for k in range(len(margins)):
        for i in range(margins[k, 0], margins[k, 1]):
            activations[unsigned(i)] = 0.0
    window = np.empty((LENGTH, 3), np.float32)
    resample(rows, first, step, window)
    fill_inputs(window, activations[_MARGIN:])
    layers.run(encoder, weights, activations)
    logits = 1.0 * activations[classes], 1.0 * activations[classes + 1], 1.0 * activations[classes + 2]
    p, s, noise = (
        math.exp(logits[0] - max(logits)),
        math.exp(logits[1] - max(logits)),
        math.exp(logits[2] - max(logits)),
    )
    return p / (p + s + noise), s / (p + s + noise), noise / (p + s + noise)


@allocating
def _densest(logits: Array, prior_s: float, width_s: float) -> tuple[float, float]:
    """Its time after the candidate, and the mean miss that the net's own curve expects of it."""
    count, reach = len(logits), len(_KERNEL) // 2
    own, curve, top = np.empty(count), np.zeros(count + 2 * reach), -np.inf
    for logit in logits:
        top = max(top, logit)
    for i in range(count):
        own[i] = math.exp(logits[i] - top)
        curve[reach + i] = own[i] * (0.05 + math.exp(max(-0.5 * ((_PLACES_S[i] - prior_s) / width_s) ** 2, -50.0)))
    best, most, moment = 0, -1.0, 0.0
    for i in range(count):
        density = 0.0
        for k in range(len(_KERNEL)):
            density += _KERNEL[k] * curve[unsigned(i + k)]
        if density > most:
            best, most = i, density
    for k in range(len(_KERNEL)):
        moment += _KERNEL[k] * curve[best + k] * (k - reach) * STEP / RATE_HZ
    time_s, misses_s, total = _PLACES_S[best] + moment / most, 0.0, 0.0
    for i in range(count):
        misses_s, total = misses_s + own[i] * min(abs(_PLACES_S[i] - time_s), 0.5), total + own[i]
    return time_s, misses_s / total


def _needed_steps(depth: int) -> range:
    """Those on which the window's middle depends, of the decoder's layer so far before the last; in whole blocks."""
    start, end = _MIDDLE.start, _MIDDLE.stop
    for _ in range(depth):
        start, end = max(start - 1, 0) // 2, (end + 2) // 2
    count = -(-(end - start) // layers.BLOCK) * layers.BLOCK
    start = min(start, (LENGTH // STEP >> depth) - count)
    return range(start, start + count)


class _Program(NamedTuple):
    """The net as `layers` runs it. The numbers are places in its one array of activations."""

    weights: Array
    encoder: Array
    decoder: Array
    margins: Array
    classes: int
    onsets: int
    size: int


@dataclass(frozen=True, eq=False)
class Network:
    """A fitted net."""

    weights: Weights

    @cached_property
    def _program(self) -> _Program:
        """Each of the encoder's results has zeros around it, and the decoder adds its own to them in place."""
        plan, widths = layers.Plan(), (INPUTS, *WIDTHS)
        at = [plan.reserve((LENGTH >> k) * width, _MARGIN) for k, width in enumerate(widths)]
        hidden, classes = plan.reserve(HIDDEN), plan.reserve(layers.BLOCK)
        onsets = plan.reserve(LENGTH // STEP * layers.BLOCK)
        for k, width in enumerate(widths[:-1]):
            plan.add(self.weights[f"down {k}"], at[k] - 2 * width, 2 * width, at[k + 1], range(LENGTH >> (k + 1)))
        plan.add(self.weights["hidden"], at[-1], 0, hidden, range(1))
        plan.add(self.weights["class"], hidden, 0, classes, range(1), rectified=False)
        encoder = plan.take_layers()
        for k in reversed(range(len(WIDTHS) - 1)):
            width = WIDTHS[k + 1]
            plan.add(self.weights[f"up {k}"], at[k + 2] - width, width, at[k + 1], _needed_steps(k + 1), adds=True)
        plan.add(self.weights["onset"], at[1] - WIDTHS[0], WIDTHS[0], onsets, _needed_steps(0), rectified=False)
        onsets += _MIDDLE.start * layers.BLOCK
        return _Program(plan.weights(), encoder, plan.take_layers(), np.array(plan.margins), classes, onsets, plan.size)

    def read(self, motion: Array, rate_hz: float, centre: int) -> Reading:
        """`motion` is samples by Z, N and E, and zero where missing."""
        return Reading(self._program, np.ascontiguousarray(motion), rate_hz, centre)
