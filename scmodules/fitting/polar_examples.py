"""Run scpolar's own measuring after each P of a clip, and say what each result really was."""

from collections import defaultdict
from contextlib import suppress

import numpy as np

from scmodules.fitting.boosting import BoostingParameters, Example
from scmodules.fitting.clips import Clip
from scmodules.fitting.recordings import UNREAD_P
from scmodules.methods.location.earth.geodesy import wrapped
from scmodules.methods.onsets.proposals import MISS_EDGES_S
from scmodules.methods.polarization import direction, s_features, s_timing
from scmodules.processors.polar import directions, s_search
from scmodules.streams.block_buffer import BlockBuffer
from scmodules.times import SECOND, to_ns

PARAMETERS = {
    "S scorer": BoostingParameters(rounds=300, leaves=31, learning_rate=0.06),
    "S timer": BoostingParameters(rounds=80, leaves=15, learning_rate=0.2, least_leaf=2000, input_share=0.5),
    "bearing": BoostingParameters(rounds=40, leaves=3, learning_rate=0.12, least_leaf=200),
}
LATEST_S = 30.0
FALSE_P_SHARE = 0.15


def examples_of(clip: Clip) -> dict[str, list[Example]]:
    rng = clip.random()
    buffer = BlockBuffer(0.0)
    buffer.add(clip.block())
    rows: dict[str, list[Example]] = defaultdict(list)
    s_times_ns = {label.event: label.time_ns for label in clip.labels if label.phase == "S"}
    for label in clip.labels:
        if label.phase not in ("P", UNREAD_P) or label.time_ns < clip.judged_from_s * SECOND:
            continue
        time_ns = label.time_ns + to_ns(rng.normal(0.0, 0.015))  # as a picker would have it
        if label.backazimuth_deg is not None and clip.timed:
            with suppress(directions.DirectionWithheld):
                found = directions.polarization_at(
                    buffer.around(time_ns, directions.BEFORE_S, directions.AFTER_S), time_ns
                )
                miss_deg = abs(wrapped(found.backazimuth_deg - label.backazimuth_deg))
                rows["bearing"].append((found.features, int(np.digitize(miss_deg, direction.MISS_EDGES_DEG)), 1.0))
        s_ns = s_times_ns.get(label.event)
        if s_ns is None:
            continue
        latest_s = s_search.EARLY_S if rng.random() < 0.3 else LATEST_S
        if label.phase == UNREAD_P:  # as when an origin starts the search
            time_ns += to_ns(rng.normal(0.0, 0.15))
            latest_s = (s_ns - time_ns) / SECOND + rng.uniform(0.4, 1.5) if rng.random() < 0.7 else LATEST_S
        if clip.timed:
            _add_s(rows, clip, buffer, time_ns, s_ns, latest_s)
        if rng.random() < FALSE_P_SHARE and clip.complete:  # a P picked on S, or in the coda
            _add_s(rows, clip, buffer, s_ns + to_ns(rng.choice([0.0, rng.uniform(2, 15)])), None, LATEST_S)
    return rows


def _add_s(
    rows: dict[str, list[Example]],
    clip: Clip,
    buffer: BlockBuffer,
    p_ns: int,
    s_ns: int | None,
    latest_s: float,
) -> None:
    window = s_search.SWindow.after(p_ns, latest_s, buffer)
    if not (window and (candidates := window.coda.candidates())):
        return
    coda = window.coda
    start_ns = window.traces.time_ns(0)
    times_s = start_ns / SECOND + np.array([sample for sample, _ in candidates]) / coda.rate_hz
    misses_s = np.abs(times_s - (np.inf if s_ns is None else s_ns / SECOND))
    near_s = 0.0 if s_ns is None else min(0.12 + 0.1 * (s_ns - p_ns) / SECOND, 0.45)
    for (sample, _), features, miss_s in zip(candidates, s_features.measure(coda, candidates), misses_s):
        if miss_s < near_s:
            # Of two near the label, the nearer should win.
            rows["S scorer"].append((features, 0, 1.0 if miss_s == misses_s.min() else 0.3))
        elif miss_s > 1.2 * near_s:
            rows["S scorer"].append((features, 1, 1.0))
        if s_ns is not None and miss_s < 1.5 * near_s and not clip.spliced:
            proposals, described = s_timing.propose(coda, sample)
            errors_s = (s_ns - start_ns) / SECOND - proposals / coda.rate_hz
            rows["S timer"] += [(row, bin_, 1.0) for row, bin_ in zip(described, np.digitize(errors_s, MISS_EDGES_S))]
