"""Look for S in the records that follow one P pick."""

from typing import NamedTuple

import numpy as np

from scmodules.formats.models import Model
from scmodules.methods import psi, s_onset, s_timing
from scmodules.methods.bands import BANDS, FRAME_S
from scmodules.methods.coda import SOONEST_S, Coda
from scmodules.methods.proposals import combine
from scmodules.streams.alignment import Block
from scmodules.streams.backlog import traces_of
from scmodules.times import SECOND, to_ns

BEFORE_S = 10.0
AFTER_S = 3.0
"""Read past the latest S."""
EARLY_S = 6.0
"""A first look, for S this soon after P, spares near events the wait for the whole span."""
PUBLISHED_SIGMA_S = 2.0


class Sighting(NamedTuple):
    time_ns: int
    sigma_s: float
    score: float
    explanation: str


def coda_of(block: Block, time_ns: int, latest_s: float) -> Coda | None:
    traces = traces_of(block)
    onset = traces.sample_at(time_ns)
    frame = traces.frame_of(onset)
    if frame < 4 or traces.energy.end - frame < 0.6 / FRAME_S:
        return None
    motion = traces.motion.window(0, traces.motion.end).astype(np.float64)
    energy = traces.energy.window(0, traces.energy.end)
    missing = np.isnan(motion)
    three_component = not missing.any() or 4 * int(missing[onset:, 1:].sum()) < len(motion) - onset
    if not three_component:
        missing[:, 1:] = True
        energy[:, BANDS:] = np.nan
    np.copyto(motion, 0.0, where=missing)
    return Coda(motion, energy, block.rate_hz, onset, frame, three_component, latest_s)


class Survey:
    """The candidates after one P, scored. They are timed only when wanted."""

    def __init__(self, block: Block, coda: Coda, model: Model) -> None:
        self._block, self._coda, self._model = block, coda, model
        gaps = np.isnan(block.counts).any()
        candidates = [each for each in coda.candidates() if not (gaps and self._after_gap(each[0]))]
        self._samples = [sample for sample, _ in candidates]
        self._figures = s_onset.measure(coda, candidates)
        self._scores = model["S scorer"].chances(self._figures)[:, 0]

    def _after_gap(self, sample: int) -> bool:
        columns = 3 if self._coda.three_component else 1
        return bool(
            np.isnan(self._block.counts[max(sample - self._coda.samples(0.12), 0) : sample + 2, :columns]).any()
        )

    def best(self, least: float) -> list[int]:
        """The numbers of those that score at least that, the best first."""
        return [number for number in np.argsort(-self._scores).tolist() if self._scores[number] >= least]

    def sight(self, number: int) -> Sighting:
        coda = self._coda
        proposals, figures = s_timing.propose(coda, self._samples[number])
        onset = combine(proposals, self._model["S timer"].chances(figures), coda.rate_hz, s_timing.METHODS)
        sample = max(onset.sample, coda.p_sample + SOONEST_S * coda.rate_hz)
        explanation = f"{self._model['S scorer'].explain(self._figures[number], 0)}; timed mainly by {onset.method}"
        time_ns = round(self._block.start_ns + to_ns(sample / coda.rate_hz), -5)
        return Sighting(time_ns, onset.sigma_s, float(self._scores[number]), explanation)


def by_psi(block: Block, coda: Coda) -> Sighting | None:
    """As published: at the maximum of Psi."""
    starts, curve = psi.psi_curve(coda.motion, coda.rate_hz, coda.p_sample)
    curve = curve[starts <= coda.p_sample + coda.samples(coda.latest_s)]
    if not coda.three_component or not len(curve):
        return None
    time_ns = round(block.start_ns + round(int(starts[curve.argmax()]) * SECOND / coda.rate_hz), -5)
    return Sighting(time_ns, PUBLISHED_SIGMA_S, float(curve.max()), "the maximum of Psi")
