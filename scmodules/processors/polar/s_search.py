"""Look for S in the records that follow one P pick."""

from typing import NamedTuple

import numpy as np

from scmodules.methods.conditioning.filter_bank import BANDS, FRAME_S
from scmodules.methods.conditioning.levels import log_levels
from scmodules.methods.onsets.network import Reading
from scmodules.methods.onsets.proposals import combine
from scmodules.methods.polarization import psi, s_features, s_timing
from scmodules.methods.polarization.coda import SOONEST_S, Coda
from scmodules.methods.trees.model import Model
from scmodules.processors.coda import persists
from scmodules.scales import NORMAL, Scale
from scmodules.streams.block_buffer import BlockBuffer, traces_of
from scmodules.streams.traces import Traces

BEFORE_S = 10.0
AFTER_S = 3.0
"""Read past the latest S."""
EARLY_S = 6.0
"""A first look, for S this soon after P, spares near events the wait for the whole span."""
LEAST_FOR_NETWORK = 0.01
"""A candidate that the trees score no higher is not shown to the net."""
LEAST_FOR_NETWORK_EARLY = 0.1
"""The same in a first look, which sends only what is sure."""
PUBLISHED_SIGMA_S = 2.0
"""The error that is stated for an S by the published method."""


class SOnset(NamedTuple):
    """A timed and scored candidate for S."""

    time_ns: int
    sigma_s: float
    score: float
    explanation: str
    scale: Scale


class SWindow(NamedTuple):
    """The records around one P at one scale, ready for the search."""

    traces: Traces
    coda: Coda

    @classmethod
    def after(cls, time_ns: int, latest_s: float, buffer: BlockBuffer, scale: Scale = NORMAL) -> "SWindow | None":
        """Cut out the records for an S-P of up to that many seconds of the scale. Return None if they are too few."""
        block = buffer.around(time_ns, BEFORE_S * scale.stretch, (latest_s + AFTER_S) * scale.stretch)
        if block is None:
            return None
        traces = traces_of(block, scale)
        onset = traces.sample_at(time_ns)
        frame = traces.frame_of(onset)
        if frame < 4 or traces.energy.end - frame < 0.6 / FRAME_S:
            return None
        motion, three_component = traces.whole_motion(0, traces.motion.end, onset)
        energy = traces.energy.window(0, traces.energy.end)
        if not three_component:
            energy[:, BANDS:] = np.nan
        return cls(traces, Coda.of(motion, energy, traces.rate_hz, onset, frame, three_component, latest_s))

    @property
    def channel(self) -> str:
        """Return the channel that an S pick names."""
        return self.traces.segment.mounting.channels[int(self.coda.three_component)]

    def time_ns(self, sample: float) -> int:
        return round(self.traces.time_ns(sample), -5)

    def coda_persists(self) -> bool:
        """Return whether the event is still going on at the window's end."""
        energy = self.coda.energy
        p_frame = self.coda.p_frame
        before, _, last = log_levels(energy, 0, np.array([p_frame - 160, p_frame - 10, len(energy) - 100, len(energy)]))
        return persists(before, last)

    def after_gap(self, sample: int) -> bool:
        counts = self.traces.counts(max(sample - self.coda.samples(0.12), 0), min(sample + 2, len(self.coda.motion)))
        return bool(np.isnan(counts[:, : 3 if self.coda.three_component else 1]).any())


class SCandidates:
    """The candidates after one P, scored. They are timed only when wanted."""

    def __init__(self, window: SWindow, model: Model, least_for_network: float = LEAST_FOR_NETWORK) -> None:
        self._window = window
        self._model = model
        counts = window.traces.segment.counts
        gaps = np.isnan(counts.window(0, counts.end)).any()
        candidates = [each for each in window.coda.candidates() if not (gaps and window.after_gap(each[0]))]
        self._samples = [sample for sample, _ in candidates]
        self._features = s_features.measure(window.coda, candidates)
        self._scores = model["S scorer"].probabilities(self._features)[:, 0].tolist()
        self._readings: dict[int, Reading] = {}
        if model.network and window.traces.scale.s_network:
            for number in (number for number, score in enumerate(self._scores) if score > least_for_network):
                reading = model.network.read(window.coda.motion, window.coda.rate_hz, self._samples[number])
                self._scores[number] = reading.pooled((self._scores[number], 1 - self._scores[number]))[0]
                self._readings[number] = reading

    def best(self, least: float) -> list[int]:
        """Return the numbers of those that score at least that, the best first."""
        return sorted((n for n, score in enumerate(self._scores) if score >= least), key=lambda n: -self._scores[n])

    def time_onset(self, number: int) -> SOnset:
        coda = self._window.coda
        scale = self._window.traces.scale
        proposals, features = s_timing.propose(coda, self._samples[number])
        onset = combine(proposals, self._model["S timer"].probabilities(features), coda.rate_hz, s_timing.METHODS)
        evidence = self._model["S scorer"].explain(self._features[number], 0)
        reading = self._readings.get(number)
        if reading:
            onset = reading.onset("S", onset)
            evidence = f"{evidence}; {reading.explain('S')}"
        time_ns = self._window.time_ns(max(onset.sample, coda.p_sample + SOONEST_S * coda.rate_hz))
        explanation = f"{evidence}; timed mainly by {onset.method}"
        return SOnset(time_ns, onset.sigma_s * scale.stretch, self._scores[number], explanation, scale)


def by_psi(window: SWindow) -> SOnset | None:
    """Pick S as published, at the maximum of Psi."""
    coda = window.coda
    scale = window.traces.scale
    starts, curve = psi.psi_curve(coda.motion, coda.rate_hz, coda.p_sample)
    curve = curve[starts <= coda.p_sample + coda.samples(coda.latest_s)]
    if not coda.three_component or not len(curve):
        return None
    time_ns = window.time_ns(int(starts[curve.argmax()]))
    return SOnset(time_ns, PUBLISHED_SIGMA_S * scale.stretch, float(curve.max()), "the maximum of Psi", scale)
