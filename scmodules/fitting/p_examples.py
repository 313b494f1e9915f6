"""Run the picker's own measuring over a clip, and say what each candidate really was."""

import zlib

import numpy as np

from scmodules.fitting.augment import Clip
from scmodules.fitting.boosting import BoostingParameters, Example
from scmodules.fitting.recordings import UNREAD_P, UNSURE
from scmodules.methods.onsets import p_timing
from scmodules.methods.onsets.detector.p_features import CLASSES, NAMES
from scmodules.methods.onsets.proposals import MISS_EDGES_S
from scmodules.processors.phasepick.scanner import KEEP_S, LONGEST_DELAY_S, CandidateScanner
from scmodules.streams.counters import Counters
from scmodules.streams.segment import Segment
from scmodules.streams.traces import Traces
from scmodules.times import SECOND

PARAMETERS = {
    "P screen": BoostingParameters(rounds=40, leaves=16, learning_rate=0.25),
    "P scorer": BoostingParameters(rounds=220, leaves=28, learning_rate=0.1),
    "P timer": BoostingParameters(rounds=80, leaves=15, learning_rate=0.2, least_leaf=2000, input_share=0.5),
}
HURRIED_PERCENT = 10
"""Of the clips, so that one model also serves a short `maxDelay`."""
SAME_S = 0.5
UNSURE_WEIGHT = 0.4
"""Of an unlabelled candidate where the catalogue is known to miss events."""
_USED = np.not_equal(NAMES, "sensor: seconds before")
"""That one tells where a record starts. It is measured only for the models that earlier releases fitted."""


def examples_of(clip: Clip) -> dict[str, list[Example]]:
    block = clip.block()
    segment = Segment(block, KEEP_S, Counters(clip.sensor))
    traces = Traces(segment, KEEP_S)
    frames = traces.add(segment.add(block))
    hurried = zlib.crc32(clip.motion[:50].tobytes()) % 100 < HURRIED_PERCENT
    scanner = CandidateScanner(traces, 1.5 if hurried else LONGEST_DELAY_S)
    peaks = [(peak, candidate) for peak in scanner.scan(frames, final=True) if (candidate := scanner.examine(peak))]
    candidates = [candidate for _, candidate in peaks]
    onsets_s = np.array([each.start + each.snippet.first_onset[0] for each in candidates]) / clip.rate_hz
    peaks_s = np.array([each.start + each.snippet.centre for each in candidates]) / clip.rate_hz
    answers = np.full(len(candidates), CLASSES.index("noise"))
    weights = np.where(onsets_s < clip.judged_from_s, 0.0, 1.0 if clip.complete else UNSURE_WEIGHT)
    for time_s in clip.times_s("S"):
        near = (np.abs(onsets_s - time_s) < SAME_S) | (np.abs(peaks_s - time_s) < SAME_S)
        answers[near], weights[near] = CLASSES.index("S"), 1.0

    with_p = {label.event for label in clip.labels if label.phase in ("P", UNREAD_P)}
    for label in clip.labels:  # a P that is there, unlabelled
        lead_s, noise = label.time_ns / SECOND - onsets_s, answers == CLASSES.index("noise")
        if label.phase == UNSURE:
            weights[(np.abs(lead_s) < SAME_S) & noise] = 0.0
        elif label.phase == UNREAD_P:
            weights[(np.abs(lead_s) < 2 * SAME_S) & noise] *= 0.3
        elif label.event not in with_p:
            weights[(lead_s > SAME_S) & (lead_s < 8.0) & noise] *= 0.3
    for_timer: list[Example] = []
    for time_s in clip.times_s("P"):
        misses_s = np.minimum(np.abs(onsets_s - time_s), np.abs(peaks_s - time_s)) + 0.1 * np.abs(peaks_s - time_s)
        if time_s < clip.judged_from_s or not len(candidates) or misses_s.min() > 1.0:
            continue
        # A second candidate on the same P is no error: the dead time takes care of it.
        weights[(misses_s < 0.7) & (onsets_s > time_s - 0.15) & (answers != CLASSES.index("P"))] = 0.0
        best = int(misses_s.argmin())
        if misses_s[best] < SAME_S:
            answers[best], weights[best] = CLASSES.index("P"), 1.0
        if misses_s[best] < SAME_S and clip.timed:
            proposals, features = p_timing.propose(candidates[best].snippet)
            errors_s = time_s - (candidates[best].start + proposals) / clip.rate_hz
            for_timer += [(row, bin_, 1.0) for row, bin_ in zip(features, np.digitize(errors_s, MISS_EDGES_S))]
    judged = [(*peaks[i], answers[i], weights[i]) for i in np.flatnonzero(weights)]
    return {
        "P screen": [(peak.features(), answer, weight) for peak, _, answer, weight in judged],
        "P scorer": [(candidate.features * _USED, answer, weight) for _, candidate, answer, weight in judged],
        "P timer": for_timer,
    }
