"""A small convolutional net that reads the waveform around one candidate: P, S or noise, and where each begins.

It is a U-net (Ronneberger and others 2015), as PhaseNet is, but smaller, and it sees only candidates. The
encoder halves the time axis at each layer. The class is read from its deepest layer, and the decoder climbs back to
give the chance of an onset in each step of the window's middle.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scmodules.methods.conditioning import filters
from scmodules.methods.onsets.proposals import Onset
from scmodules.model import Array

RATE_HZ = 100.0
LENGTH = 512
"""Samples in a window. The candidate is in its middle."""
STEP = 2
"""Samples in one step of the onset's curve."""
INPUTS = 6
WIDTHS = (16, 24, 32, 32, 32, 32)
"""Of the encoder's layers."""
HIDDEN = 64
NOISE = slice(40, 200)
METHOD = "the waveform net"
RESOLUTION_S = 0.05
"""Where the net and the other methods agree this closely on P, theirs is the finer time."""
SPREAD_SHARE = 0.65
"""Of the spread of the net's curve, that goes into a pick's error beside the other methods'."""

_MIDDLE = slice(66, 190)
"""The steps within 1.25 s of the candidate."""
_PLACES = ((np.arange(LENGTH // STEP) + 0.5) * STEP - 0.5 - LENGTH // 2)[_MIDDLE]
_KERNELS = np.exp(-0.5 * ((_PLACES[:, None] - _PLACES) / 6) ** 2)

Weights = Mapping[str, Array]
"""A matrix for each layer. Its last row is the bias."""


def shapes() -> dict[str, tuple[int, int]]:
    found = {f"down {k}": (6 * before + 1, after) for k, (before, after) in enumerate(zip((INPUTS, *WIDTHS), WIDTHS))}
    for k in range(len(WIDTHS) - 1):
        found[f"up {k}"] = (3 * WIDTHS[k + 1] + 1, 2 * WIDTHS[k])
    deepest = (LENGTH >> len(WIDTHS)) * WIDTHS[-1]
    return found | {"hidden": (deepest + 1, HIDDEN), "class": (HIDDEN + 1, 3), "onset": (3 * WIDTHS[0] + 1, 2)}


def inputs_of(windows: Array) -> Array:
    """Windows by samples by Z, N and E. Each is given twice: against its peak, and compressed against its noise."""
    peak = np.abs(windows).max(axis=(1, 2), keepdims=True) + np.float32(1e-30)
    scaled = windows / peak
    noise = np.sqrt(np.square(scaled[:, NOISE]).mean(axis=(1, 2), keepdims=True)) + np.float32(1e-3)
    return np.concatenate((3 * scaled, np.arcsinh(scaled / noise) / 2), axis=2)


def with_neighbours(rows: Array) -> Array:
    """Each step's values, between those of the step before and the step after."""
    width = rows.shape[2]
    wide = np.empty((*rows.shape[:2], 3 * width), np.float32)
    wide[:, 0, :width] = wide[:, -1, 2 * width :] = 0.0
    wide[:, 1:, :width], wide[:, :, width : 2 * width], wide[:, :-1, 2 * width :] = rows[:, :-1], rows, rows[:, 1:]
    return wide


def forward(weights: Weights, inputs: Array, seen: dict[str, Array] | None = None) -> tuple[Array, Array]:
    """The logits of the classes, and of P's and S's onset in each step. Fitting gives `seen`, for the activations."""
    count, kept = len(inputs), {} if seen is None else seen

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


class Reading(NamedTuple):
    """What the net makes of one candidate."""

    chances: Array
    """Of P, S and noise."""
    logits: Array
    """Of P's and S's onset, at each of the samples."""
    samples: Array
    rate_hz: float

    def pooled(self, chances: Array) -> Array:
        """With the trees' chances of P, S and noise; or of S and anything else. It is their geometric mean."""
        p, s, noise = self.chances.tolist()
        product = np.sqrt(chances * ((p, s, noise) if len(chances) == 3 else (s, p + noise)) + 1e-30)
        return product / product.sum()

    def onset(self, wave: str, prior: Onset | None = None) -> Onset:
        """The densest part of its curve, which leans towards the time that the other methods give."""
        logits, times_s = self.logits[:, "PS".index(wave)], self.samples / self.rate_hz
        curve = own = np.exp(logits - logits.max())
        if prior:
            offsets = (times_s - prior.sample / self.rate_hz) / max(1.5 * prior.sigma_s, 0.06)
            curve = own * (0.05 + np.exp(-0.5 * offsets**2))
        near = curve * _KERNELS[(_KERNELS @ curve).argmax()]
        time_s = float(near @ times_s / near.sum())
        miss_s = float(own @ np.minimum(np.abs(times_s - time_s), 0.5) / own.sum())
        if not prior:
            return Onset(time_s * self.rate_hz, max(miss_s, 0.5 / self.rate_hz), METHOD)
        sigma_s = math.hypot(prior.sigma_s, SPREAD_SHARE * miss_s)
        if wave == "P" and abs(time_s - prior.sample / self.rate_hz) < RESOLUTION_S:
            return prior._replace(sigma_s=sigma_s)
        return Onset(time_s * self.rate_hz, sigma_s, METHOD)

    def explain(self, wave: str) -> str:
        return f"{METHOD} gives it {self.chances['PS'.index(wave)]:.2f}"


@dataclass(frozen=True, eq=False)
class Network:
    """A fitted net."""

    weights: Weights

    def read(self, motion: Array, rate_hz: float, centre: int) -> Reading:
        """`motion` is samples by Z, N and E, and zero where missing."""
        classes, logits = forward(self.weights, inputs_of(_aligned(window_of(motion, rate_hz, centre))[None]))
        chances = np.exp(classes[0].astype(np.float64) - classes.max())
        samples = centre + _PLACES * rate_hz / RATE_HZ
        return Reading(chances / chances.sum(), logits[0, _MIDDLE].astype(np.float64), samples, rate_hz)


def _aligned(window: Array) -> Array:
    """Turned to the horizontals' main axis, each with its peak upwards. So the sensor's mounting changes nothing."""
    north, east = window[:, 1], window[:, 2]
    angle = math.atan2(2 * north @ east, north @ north - east @ east) / 2
    cos, sin = math.cos(angle), math.sin(angle)
    turned = window @ np.array([[1, 0, 0], [0, cos, -sin], [0, sin, cos]], np.float32)
    return turned * np.sign(turned.max(axis=0) + turned.min(axis=0) + np.float32(1e-30))


def window_of(motion: Array, rate_hz: float, centre: float, length: int = LENGTH) -> Array:
    """Around that sample, at the net's rate, with a peak of 1. It is zero beyond the ends of the motion."""
    places = centre + (np.arange(length) - length // 2) * rate_hz / RATE_HZ
    start = max(int(places[0]) - 20, 0)
    part = motion[start : int(places[-1]) + 3]
    if rate_hz > 1.3 * RATE_HZ:
        part = filters.apply(filters.lowpass(0.4 * RATE_HZ, rate_hz), part)
    window = np.column_stack([np.interp(places - start, np.arange(len(part)), own, 0, 0) for own in part.T])
    return (window / (np.abs(window).max() or 1.0)).astype(np.float32)
