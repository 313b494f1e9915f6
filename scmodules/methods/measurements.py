"""What the scorer is told of a candidate. Every figure is a ratio, so the records' units do not matter."""

import math

import numpy as np

from scmodules.methods import analyzers, instantaneous
from scmodules.methods.bands import BANDS, BANDS_HZ, FRAME_S
from scmodules.methods.compiled import compiled
from scmodules.methods.levels import log_levels
from scmodules.methods.phase_spectrum import onset_delay
from scmodules.methods.polarization import principal_axis
from scmodules.methods.snippet import Snippet
from scmodules.model import Array

CLASSES = ("P", "S", "noise")
PAST_S = 30.0
EDGES_S = (-PAST_S, -16.0, -8.0, -4.0, -2.0, -1.0, -0.4, 0.0, 0.15, 0.35, 0.7, 1.3, 3.5)
ANALYZER_FACTOR = 3.0

_EDGES = np.array([round(edge / FRAME_S) for edge in EDGES_S])
_BROAD_EDGES = np.array([-50, -2, 8, 70])
_BLOCK_EDGES = np.arange(-602, -1, 10)
_COLUMNS = [f"{group} {low:g}-{high:g} Hz" for group in "ZH" for low, high in BANDS_HZ]
_BROAD = ("before", "at onset", "after")

NAMES = (
    *(f"energy: {column}, {start:g} to {end:g} s" for start, end in zip(EDGES_S, EDGES_S[1:]) for column in _COLUMNS),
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
    "sensor: three components",
    "sensor: top band",
    "sensor: seconds before",
    "sensor: seconds after",
    "AIC: sharpness",
    "AIC: offset",
    *(f"analyzers: {name}" for name in ("amplitude", "crossings", "regularity", "symmetry", "frequency", "vote")),
    "analyzers: crest",
    *(f"instantaneous: {name}" for name in ("frequency", "change", "steadiness")),
    "phase spectrum: delay",
    "phase spectrum: scatter",
    *(f"polarization: {name}, {when}" for when in _BROAD for name in ("linearity", "steepness")),
    "polarization: turn at onset",
    "polarization: turn after",
)


def measure(snippet: Snippet, energy: Array, rise: Array, peak: int) -> Array:
    """The figures of `NAMES`, NaN where one cannot be had. `peak` is the candidate's row in `energy` and `rise`."""
    onset, sharpness = snippet.first_onset
    offset_s = (onset - snippet.centre) / snippet.rate_hz
    frame = peak + round(offset_s / FRAME_S)
    figures = np.empty(len(NAMES))
    count = _from_frames(
        log_levels(energy, frame, _EDGES),
        log_levels(energy, frame, _BROAD_EDGES),
        log_levels(energy, frame, _BLOCK_EDGES),
        figures,
    )
    count = _from_rise(rise, peak, min(frame, peak), figures, count)
    figures[count:] = (
        snippet.three_component,
        not math.isnan(energy[peak, BANDS - 1]),
        math.log(max(frame, 1) * FRAME_S),
        min((len(energy) - peak) * FRAME_S, 2.0),
        math.sqrt(sharpness),
        offset_s,
        *_from_analyzers(snippet, onset),
        *_from_phase(snippet, onset),
        *_from_polarization(snippet, onset),
    )
    return figures


def crossings(snippet: Snippet, onset: int, factor: float) -> list[analyzers.Crossings]:
    """The analyzers' findings on each channel, the vertical first."""
    start, end = onset - snippet.samples(0.1), onset + snippet.samples(1.5)
    channels = snippet.banded.T[: 3 if snippet.three_component else 1].copy()
    return [analyzers.analyze(trace, snippet.rate_hz, start, end, snippet.noise(trace), factor) for trace in channels]


def phase_onset(snippet: Snippet, trace: Array, near: int) -> tuple[float, float]:
    """The onset by the phase spectrum of 0.2 s around a sample, in samples, and its scatter in seconds."""
    reach = max(snippet.samples(0.1), 4)
    start = max(near - reach, 0)
    delay_s, scatter_s = onset_delay(trace[start : near + reach], snippet.rate_hz)
    return start + delay_s * snippet.rate_hz, scatter_s


def _ln(value: float) -> float:
    return math.log(value) if value > 0 else math.nan


def _from_analyzers(snippet: Snippet, onset: int) -> tuple[float, ...]:
    channels = crossings(snippet, onset, ANALYZER_FACTOR)
    found = channels[0]
    squares = snippet.vertical[max(onset - 2, 0) : onset + snippet.samples(1.0)] ** 2
    return (
        _ln(found.peak_ratio),
        math.log1p(found.lobes),
        found.irregularity,
        found.asymmetry,
        _ln(found.frequency_hz),
        sum(not channel.objection() for channel in channels) / len(channels),
        _ln(squares.max() / (squares.sum() or 1.0) * snippet.rate_hz),
    )


def _from_phase(snippet: Snippet, onset: int) -> tuple[float, ...]:
    reach = snippet.samples(0.6)
    start = max(onset - reach, 0)
    signal = instantaneous.analytic(snippet.motion[start : onset + reach, 0])
    before_hz, _ = instantaneous.frequency(signal[: onset - start], snippet.rate_hz)
    after_hz, steadiness = instantaneous.frequency(signal[onset - start :], snippet.rate_hz)
    by_phase, scatter_s = phase_onset(snippet, snippet.vertical, onset)
    # The phase wanders less from sample to sample the closer the samples are; this is the wander as a bandwidth.
    width_hz = math.sqrt(max(1 - steadiness, 1e-9)) * snippet.rate_hz
    return _ln(after_hz), _ln(after_hz) - _ln(before_hz), _ln(width_hz), (by_phase - onset) / snippet.rate_hz, scatter_s


def _from_polarization(snippet: Snippet, onset: int) -> list[float]:
    if not snippet.three_component:
        return [math.nan] * 8
    edges = [onset + snippet.samples(edge_s) for edge_s in (-1.0, 0.0, 0.3, 1.3)]
    axes = [principal_axis(snippet.banded, start, end) for start, end in zip(edges, edges[1:])]
    shapes = [figure for z, _, _, share in axes for figure in (share, abs(z))]
    return shapes + [abs(a[0] * b[0] + a[1] * b[1] + a[2] * b[2]) for a, b in zip(axes, axes[1:])]


@compiled
def _from_frames(levels: Array, broad: Array, blocks: Array, figures: Array) -> int:
    """`broad` has the levels before, at and after the onset; `blocks` those of each half second before it."""
    columns = levels.shape[1]
    bands, n = columns // 2, 0
    for window in range(len(levels)):
        for column in range(columns):
            figures[n] = levels[window, column] - broad[0, column]
            n += 1
    for column in range(columns):
        floor, recent, loudest = np.inf, -np.inf, -np.inf
        for block in range(len(blocks)):
            level = blocks[block, column]
            if not math.isnan(level):
                floor, loudest = min(floor, level), max(loudest, level)
                if block >= len(blocks) - 8:
                    recent = max(recent, level)
        figures[n] = broad[0, column] - floor
        figures[n + 1] = broad[1, column] - recent
        figures[n + 2] = broad[1, column] - loudest
        n += 3
    for when in range(3):
        total = 0.0
        for band in range(bands):
            if not math.isnan(broad[when, band]):
                total += math.exp(broad[when, band])
        for band in range(bands):
            figures[n + band] = broad[when, bands + band] - broad[when, band]
            figures[n + 3 * bands + band] = broad[when, band] - math.log(total)
        n += bands
    return n + 3 * bands


@compiled
def _from_rise(rise: Array, peak: int, onset: int, figures: Array, n: int) -> int:
    here = math.hypot(rise[peak, 0], rise[peak, 1])
    for span in (80, 600):
        best, strongest = -1, 0.0
        for i in range(max(onset - span, 0), onset - 9):
            size = rise[i, 0] ** 2 + 0.3 * rise[i, 1] ** 2
            if size > strongest:
                best, strongest = i, size
        for k in range(4):
            figures[n + k] = np.nan
        if best >= 0:
            figures[n], figures[n + 1] = math.log1p(rise[best, 0]), math.log1p(rise[best, 1])
            figures[n + 2] = math.log(onset - best)
            figures[n + 3] = math.log1p(math.hypot(rise[best, 0], rise[best, 1])) - math.log1p(here)
        n += 4
    following = 0.0
    for i in range(peak + 6, min(peak + 26, len(rise))):
        following = max(following, rise[i, 0])
    figures[n], figures[n + 1] = math.log1p(rise[peak, 0]), math.log1p(rise[peak, 1])
    figures[n + 2] = math.log1p(following)
    return n + 3
