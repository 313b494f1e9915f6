"""Run the picker's own scanning over a clip, and say what each candidate really was."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scmodules.fitting.clips import Clip
from scmodules.fitting.recordings import Label
from scmodules.methods.onsets.detector.p_features import CLASSES
from scmodules.model import Array
from scmodules.processors.phasepick.scanner import Candidate, CandidateScanner, Peak
from scmodules.streams.traces import Traces
from scmodules.times import SECOND

P, S, NOISE = map(CLASSES.index, ("P", "S", "noise"))
SAME_S = 0.5
UNSURE_WEIGHT = 0.4
"""The weight of an unlabelled candidate where the catalogue is known to miss events."""


class Look(NamedTuple):
    """One look at a peak, with its right class."""

    peak: Peak
    candidate: Candidate
    answer: int
    weight: float
    """It is 0 where nobody knows the answer."""
    label: Label | None
    """The label of its P."""


def looks_at(clip: Clip, max_delay_s: float, first_looks: bool) -> tuple[Traces, list[Look]]:
    traces, frames = clip.traces()
    scanner = CandidateScanner(traces, max_delay_s, first_looks)
    early = scanner.add(frames, final=True)
    looks = _answered(clip, scanner, scanner.take_complete(final=True))
    by_frame = {look.peak.frame: look for look in looks}
    for peak in early:
        full = by_frame.get(peak.frame)
        if full and (candidate := scanner.examine(peak)):
            looks.append(full._replace(peak=peak, candidate=candidate))
    return traces, looks


def _answered(clip: Clip, scanner: CandidateScanner, peaks: Sequence[Peak]) -> list[Look]:
    examined = [(peak, candidate) for peak in peaks if (candidate := scanner.examine(peak))]
    if not examined:
        return []
    onsets_s = np.array([each.start + each.snippet.rough_onset for _, each in examined]) / clip.rate_hz
    peaks_s = np.array([each.start + each.snippet.centre for _, each in examined]) / clip.rate_hz

    def distances_s(time_s: float) -> Array:
        return np.minimum(np.abs(onsets_s - time_s), np.abs(peaks_s - time_s))

    answers = np.full(len(examined), NOISE)
    weights = np.full(len(examined), 1.0 if clip.complete else UNSURE_WEIGHT)
    weights[(onsets_s < clip.judged_from_s) | clip.unknown_at(onsets_s)] = 0.0
    for time_s in clip.times_s("S"):
        near = distances_s(time_s) < SAME_S
        answers[near] = S
        weights[near] = 1.0
    labels = {}
    for label in clip.labels:
        time_s = label.time_ns / SECOND
        if label.phase != "P" or time_s < clip.judged_from_s:
            continue
        misses_s = distances_s(time_s) + 0.1 * np.abs(peaks_s - time_s)
        # A second candidate on the same P is no error: the dead time takes care of it.
        weights[(misses_s < 0.7) & (onsets_s > time_s - 0.15) & (answers != P)] = 0.0
        best = int(misses_s.argmin())
        if misses_s[best] < SAME_S:
            answers[best] = P
            weights[best] = 1.0
            labels[best] = label
    return [Look(*each, int(answers[k]), float(weights[k]), labels.get(k)) for k, each in enumerate(examined)]
