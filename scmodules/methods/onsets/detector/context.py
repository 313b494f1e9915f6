"""How a candidate's energy stands against its past. These features need only frames, and so are cheap."""

import math
from itertools import pairwise

import numpy as np

from scmodules.methods.compiled import compiled
from scmodules.methods.conditioning.filter_bank import BANDS, BANDS_HZ, FRAME_S
from scmodules.methods.conditioning.levels import COLUMNS, mean_energy
from scmodules.methods.onsets.detector.candidates import AFTER_FRAMES
from scmodules.methods.vector_math import log
from scmodules.methods.vectors import eight, lane, larger, smaller, store8
from scmodules.model import Array

PAST_S = 30.0
EDGES_S = (-PAST_S, -16.0, -8.0, -4.0, -2.0, -1.0, -0.4, 0.0, 0.15, 0.35, 0.7, 1.3, 2.0, 3.5)

_EDGES = np.array([round(edge / FRAME_S) for edge in EDGES_S])
_BROAD_EDGES = np.array([-50, -2, 8, 70])
_BLOCK_EDGES = np.arange(-602, -1, 10)
_COLUMNS = [f"{group} {low:g}-{high:g} Hz" for group in "ZH" for low, high in BANDS_HZ]
_BROAD = ("before", "at onset", "after")

NAMES = (
    *(f"energy: {column}, {start:g} to {end:g} s" for start, end in pairwise(EDGES_S) for column in _COLUMNS),
    *(f"history: {column}, {what}" for column in _COLUMNS for what in ("above the floor", "last 4 s", "last 30 s")),
    *(f"H/V: {low:g}-{high:g} Hz, {when}" for when in _BROAD for low, high in BANDS_HZ),
    *(f"spectrum: {low:g}-{high:g} Hz, {when}" for when in _BROAD for low, high in BANDS_HZ),
    *(
        f"earlier onset: last {span} s, {what}"
        for span in (4, 30)
        for what in ("Z rise", "H rise", "age", "against this one")
    ),
    "rise: Z",
    "rise: H",
    "rise: next second",
)


@compiled
def measure(energy: Array, rise: Array, peak: int, onset: int, features: Array) -> None:
    """Put in the features of `NAMES`, NaN where one cannot be had. `peak` and `onset` are rows of the two arrays."""
    before = mean_energy(energy, onset + _BROAD_EDGES[0], onset + _BROAD_EDGES[1])
    at_onset = mean_energy(energy, onset + _BROAD_EDGES[1], onset + _BROAD_EDGES[2])
    after = mean_energy(energy, onset + _BROAD_EDGES[2], onset + _BROAD_EDGES[3])
    n = 0
    for window in range(len(_EDGES) - 1):
        store8(features, n, log(mean_energy(energy, onset + _EDGES[window], onset + _EDGES[window + 1]) / before))
        n += COLUMNS
    floor, recent, loudest = eight(np.inf), eight(0.0), eight(0.0)
    for block in range(len(_BLOCK_EDGES) - 1):  # of half a second
        own = mean_energy(energy, onset + _BLOCK_EDGES[block], onset + _BLOCK_EDGES[block + 1])
        floor, loudest = smaller(own, floor), larger(own, loudest)
        if block >= len(_BLOCK_EDGES) - 9:
            recent = larger(own, recent)
    for k, ratio in enumerate((before / floor, at_onset / recent, at_onset / loudest)):
        logs = log(ratio)
        for column in range(COLUMNS):
            features[n + 3 * column + k] = lane(logs, column)
    n += 3 * COLUMNS
    for broad in (before, at_onset, after):
        logs, total = log(broad), 0.0
        for band in range(BANDS):
            total += lane(larger(broad, 0.0), band)
        for band in range(BANDS):
            features[n + band] = lane(logs, BANDS + band) - lane(logs, band)
            features[n + 3 * BANDS + band] = lane(logs, band) - math.log(total)
        n += BANDS
    _from_rise(rise, peak, min(onset, peak), features, n + 3 * BANDS)


@compiled
def measure_peaks(energy: Array, rise: Array, spans: Array, features: Array) -> None:
    """For each peak, `spans` has the first row that it may see, its own, and the row after the last."""
    for k in range(len(spans)):
        start, row, end = spans[k, 0], spans[k, 1] - spans[k, 0], spans[k, 2]
        measure(energy[start:end], rise[start : end - AFTER_FRAMES + 1], row, row, features[k])


@compiled
def _from_rise(rise: Array, peak: int, onset: int, features: Array, n: int) -> None:
    here = math.hypot(rise[peak, 0], rise[peak, 1])
    for span in (80, 600):
        best, strongest = -1, 0.0
        for i in range(max(onset - span, 0), onset - 9):
            size = rise[i, 0] ** 2 + 0.3 * rise[i, 1] ** 2
            if size > strongest:
                best, strongest = i, size
        for k in range(4):
            features[n + k] = np.nan
        if best >= 0:
            features[n], features[n + 1] = math.log1p(rise[best, 0]), math.log1p(rise[best, 1])
            features[n + 2] = math.log(onset - best)
            features[n + 3] = math.log1p(math.hypot(rise[best, 0], rise[best, 1])) - math.log1p(here)
        n += 4
    following = 0.0
    for i in range(peak + 6, min(peak + 26, len(rise))):
        following = max(following, rise[i, 0])
    features[n], features[n + 1] = math.log1p(rise[peak, 0]), math.log1p(rise[peak, 1])
    features[n + 2] = math.log1p(following)
