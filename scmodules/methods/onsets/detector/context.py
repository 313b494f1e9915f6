"""How a candidate's energy stands against its past. These features need only frames, and so are cheap."""

import math
from itertools import pairwise

import numpy as np

from scmodules.methods.compiled import compiled
from scmodules.methods.conditioning.filter_bank import BANDS, BANDS_HZ, FRAME_S
from scmodules.methods.kernels.logarithm import take_logs
from scmodules.methods.kernels.window_means import COLUMNS, window_means
from scmodules.methods.onsets.detector.candidates import AFTER_FRAMES, squared_rise
from scmodules.model import Array

PAST_S = 30.0
"""How far back the features look."""
EDGES_S = (-PAST_S, -16.0, -8.0, -4.0, -2.0, -1.0, -0.4, 0.0, 0.15, 0.35, 0.7, 1.3, 2.0, 3.5)

_EDGES = np.array([round(edge / FRAME_S) for edge in EDGES_S])
_BROAD_EDGES = np.array([-50, -2, 8, 70])
"""In frames from the onset: the windows before it, at it and after it."""
_BLOCK_EDGES = np.arange(-602, -1, 10)
"""The past, in blocks of half a second."""
_RECENT_BLOCKS = 8
_OWN_FRAMES = 9
"""A rise this near before an onset is part of it."""
_NEXT_SECOND = 6, 26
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
_COUNT = len(NAMES)


@compiled
def measure(energy: Array, rise: Array, peak: int, onset: int) -> Array:
    """Return the features of `NAMES`, NaN where one cannot be had. `peak` and `onset` are rows of the two arrays."""
    broad = window_means(energy, onset, _BROAD_EDGES)
    contrasts = window_means(energy, onset, _EDGES)
    for window in contrasts:
        for column in range(COLUMNS):
            window[column] /= broad[0, column]
    history = _history(window_means(energy, onset, _BLOCK_EDGES), broad[0], broad[1])
    ratios = np.concatenate((contrasts.ravel(), history, _spectral_ratios(broad)))
    rises = (
        *_earlier_onset(rise, peak, min(onset, peak), round(4 / FRAME_S)),
        *_earlier_onset(rise, peak, min(onset, peak), round(PAST_S / FRAME_S)),
        *_own_rise(rise, peak),
    )
    return np.concatenate((take_logs(ratios), np.array(rises)))


@compiled
def measure_peaks(energy: Array, rise: Array, spans: Array) -> Array:
    """Return a row of features for each of the `spans`: the first row that a peak may see, its own, and the end."""
    features = np.empty((len(spans), _COUNT))
    for number, (start, peak, end) in enumerate(spans):
        found = measure(energy[start:end], rise[start : end - AFTER_FRAMES + 1], peak - start, peak - start)
        for i in range(_COUNT):
            features[number, i] = found[i]
    return features


@compiled
def _history(blocks: Array, before: Array, at_onset: Array) -> Array:
    """Compare each column with its quietest block, with its loudest recent block, and with its loudest of all."""
    ratios = np.empty((COLUMNS, 3))
    for column in range(COLUMNS):
        floor = np.inf
        recent = loudest = 0.0
        for number in range(len(blocks)):
            energy = blocks[number, column]
            floor = energy if energy < floor else floor
            loudest = energy if energy > loudest else loudest
            if number >= len(blocks) - _RECENT_BLOCKS and energy > recent:
                recent = energy
        ratios[column, 0] = before[column] / floor
        ratios[column, 1] = at_onset[column] / recent
        ratios[column, 2] = at_onset[column] / loudest
    return ratios.ravel()


@compiled
def _spectral_ratios(broad: Array) -> Array:
    """Return H/V in each window and band, and then each band's share of the vertical's energy."""
    ratios = np.empty((2, len(broad), BANDS))
    for window, energy in enumerate(broad):
        vertical = np.nansum(energy[:BANDS])
        for band in range(BANDS):
            ratios[0, window, band] = energy[BANDS + band] / energy[band]
            ratios[1, window, band] = energy[band] / vertical
    return ratios.ravel()


@compiled
def _earlier_onset(rise: Array, peak: int, onset: int, frames: int) -> tuple[float, float, float, float]:
    """Describe the strongest rise in that many frames before the onset: on Z, on H, its age, and against the peak's."""
    best = -1
    strongest = 0.0
    for row in range(max(onset - frames, 0), onset - _OWN_FRAMES):
        if squared_rise(rise, row) > strongest:
            best = row
            strongest = squared_rise(rise, row)
    if best < 0:
        return math.nan, math.nan, math.nan, math.nan
    against = math.log1p(math.hypot(rise[best, 0], rise[best, 1])) - math.log1p(
        math.hypot(rise[peak, 0], rise[peak, 1])
    )
    return math.log1p(rise[best, 0]), math.log1p(rise[best, 1]), math.log(onset - best), against


@compiled
def _own_rise(rise: Array, peak: int) -> tuple[float, float, float]:
    following = 0.0
    for row in range(peak + _NEXT_SECOND[0], min(peak + _NEXT_SECOND[1], len(rise))):
        following = max(following, rise[row, 0])
    return math.log1p(rise[peak, 0]), math.log1p(rise[peak, 1]), math.log1p(following)
