"""Cut the waveform net's windows from a clip: at the picker's candidates, at the labels, and beside each S."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scmodules.fitting.clips import Clip
from scmodules.fitting.looks import NOISE, UNSURE_WEIGHT
from scmodules.methods.onsets import network_inputs
from scmodules.model import Array
from scmodules.processors.phasepick.scanner import LONGEST_DELAY_S, CandidateScanner

SHIFT = 14
"""A window has this many more samples at either end, so that it can be cut anew each time that it is shown."""
LENGTH = network_inputs.LENGTH + 2 * SHIFT
SAME_S = -0.5, 0.4
"""A label this long after a candidate is its onset."""
CLEAR_S = 0.65
NOISE_SHARE = 0.5
"""This share of the candidates that are noise is kept."""


class Windows(NamedTuple):
    """The net's examples."""

    motion: Array
    answers: Array
    onsets: Array
    """The samples at which P and S begin in each; NaN where that is not known."""
    weights: Array

    @classmethod
    def joined(cls, parts: Sequence["Windows"]) -> "Windows":
        return cls(*map(np.concatenate, zip(*parts)))


def windows_of(clip: Clip) -> Windows:
    rng = clip.random()
    traces, frames = clip.traces()
    motion = np.nan_to_num(traces.motion.window(0, traces.motion.end).astype(np.float64))
    scanner = CandidateScanner(traces, LONGEST_DELAY_S)
    scanner.add(frames, final=True)
    peaks = scanner.take_complete(final=True)
    labels_s = [clip.times_s(wave) for wave in "PS"]
    places = [(traces.first_sample(peak.frame) / clip.rate_hz, 1.0) for peak in peaks]
    places += [(time_s + rng.normal(0, 0.08), 0.3) for time_s in labels_s[0]]
    places += [(time_s + rng.normal(0, 0.1), 0.7) for time_s in labels_s[1]]
    places += [(time_s + rng.choice([-1, -1, 1]) * rng.uniform(0.6, 3), 0.7) for time_s in labels_s[1]]
    rows = []
    unknown = clip.unknown_at(np.array([time_s for time_s, _ in places]))
    for (time_s, weight), is_unknown in zip(places, unknown):
        if not max(clip.judged_from_s, 1.0) <= time_s <= len(motion) / clip.rate_hz - 0.3:
            continue
        leads_s = np.array([min(own - time_s, key=abs, default=np.inf) for own in labels_s])
        answer = int(np.abs(leads_s).argmin())
        if not SAME_S[0] < leads_s[answer] < SAME_S[1]:
            if is_unknown or (np.abs(leads_s) < CLEAR_S).any() or rng.random() > NOISE_SHARE:
                continue
            answer = NOISE
            weight = weight * (1.0 if clip.complete else UNSURE_WEIGHT)
        timed = (np.abs(leads_s) < 1.2) & (clip.timed and answer != NOISE) & (True, not clip.spliced)
        onsets = np.where(timed, LENGTH // 2 + leads_s * network_inputs.RATE_HZ, np.nan)
        window = network_inputs.window_of(motion, clip.rate_hz, time_s * clip.rate_hz, LENGTH)
        rows.append((window, answer, onsets, weight * clip.weight))
    kinds = (np.float16, (LENGTH, 3)), (int, ()), (np.float32, (2,)), (float, ())
    return Windows(
        *(np.array([row[k] for row in rows], kind).reshape(-1, *shape) for k, (kind, shape) in enumerate(kinds))
    )
