"""How a candidate's energy stands against its past. These features need only frames, and so are cheap."""

import math
from itertools import pairwise

import numpy as np

from scmodules.methods.compiled import compiled
from scmodules.methods.conditioning.filter_bank import BANDS_HZ, FRAME_S
from scmodules.methods.conditioning.levels import log_levels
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


def measure(energy: Array, rise: Array, peak: int, onset: int) -> Array:
    """The features of `NAMES`, NaN where one cannot be had. `peak` and `onset` are rows of `energy` and `rise`."""
    features = np.empty(len(NAMES))
    levels = [log_levels(energy, onset, edges) for edges in (_EDGES, _BROAD_EDGES, _BLOCK_EDGES)]
    _from_rise(rise, peak, min(onset, peak), features, _from_frames(levels[0], levels[1], levels[2], features))
    return features


@compiled
def _from_frames(levels: Array, broad: Array, blocks: Array, features: Array) -> int:
    """`broad` has the levels before, at and after the onset; `blocks` those of each half second before it."""
    columns = levels.shape[1]
    bands, n = columns // 2, 0
    for window in range(len(levels)):
        for column in range(columns):
            features[n] = levels[window, column] - broad[0, column]
            n += 1
    for column in range(columns):
        floor, recent, loudest = np.inf, -np.inf, -np.inf
        for block in range(len(blocks)):
            level = blocks[block, column]
            if not math.isnan(level):
                floor, loudest = min(floor, level), max(loudest, level)
                if block >= len(blocks) - 8:
                    recent = max(recent, level)
        features[n] = broad[0, column] - floor
        features[n + 1] = broad[1, column] - recent
        features[n + 2] = broad[1, column] - loudest
        n += 3
    for when in range(3):
        total = 0.0
        for band in range(bands):
            if not math.isnan(broad[when, band]):
                total += math.exp(broad[when, band])
        for band in range(bands):
            features[n + band] = broad[when, bands + band] - broad[when, band]
            features[n + 3 * bands + band] = broad[when, band] - math.log(total)
        n += bands
    return n + 3 * bands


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
