"""Turn an accepted candidate into a P pick and its `snr` amplitude."""

import math
from dataclasses import dataclass, replace

import numpy as np

from scmodules.identifiers import pick_id
from scmodules.methods.amplitudes import half_cycles
from scmodules.methods.onsets import artefacts
from scmodules.methods.onsets.proposals import Onset
from scmodules.model import Amplitude, Array, Pick, Sensor, StreamID
from scmodules.processors.order import SendAfter
from scmodules.processors.phasepick.scanner import Candidate
from scmodules.scales import Scale
from scmodules.streams.units import Uncalibrated, vertical_calibration

IMPULSIVE_S = 0.05
SNR_WINDOW_S = 2.0


@dataclass
class Detection:
    """A screened candidate, with all that is needed to make a pick of it after the traces have moved on."""

    candidate: Candidate
    scale: Scale
    stream: StreamID
    start_ns: int
    """The time of the snippet's first sample."""
    upright: bool
    at_gap_edge: bool
    made_ns: int

    def __post_init__(self) -> None:
        self.rough_ns = self.time_ns(self.candidate.snippet.first_onset[0])

    def time_ns(self, sample: float) -> int:
        """To a tenth of a millisecond."""
        return round(self.start_ns + self.scale.to_ns(sample / self.candidate.snippet.rate_hz), -5)

    @property
    def frequency_hz(self) -> float:
        return self.candidate.snippet.frequency_hz / self.scale.stretch


def _end_of_precursor(trace: Array, onset: int) -> int | None:
    """The onset may have been put anywhere in the ringing, so that too little of it follows."""
    end = artefacts.after_precursor(trace, onset) or artefacts.after_precursor(trace, max(onset - 3, 0))
    return end if end and end > onset + 2 else None


def make_pick(
    name: str, detection: Detection, score: float, onset: Onset, detector: str, explanation: str, origin_id: str = ""
) -> tuple[Pick, Amplitude]:
    """With `origin_id`, it is marked as guided by that origin."""
    snippet = detection.candidate.snippet
    if (true := _end_of_precursor(snippet.motion[:, 0], round(onset.sample))) is not None:
        onset = Onset(true, max(onset.sigma_s, 1 / snippet.rate_hz), "the end of a filter's precursor")
    time_ns = detection.time_ns(onset.sample)
    sample, stretch = round(onset.sample), detection.scale.stretch
    snr = round(snippet.snr(sample), 2)
    # The least filtered trace: a higher corner would shrink the first half-cycle and swell the second.
    broad = snippet.motion[:, 0]
    motion = half_cycles.first_motion(broad, sample, snippet.samples(0.08) + 2, snippet.noise(broad)) * (true is None)
    pick = Pick(
        id=pick_id(name, detection.stream, time_ns, "P", guided=bool(origin_id)),
        stream=detection.stream,
        time_ns=time_ns,
        phase="P",
        uncertainty_s=round(onset.sigma_s * stretch, 3 if stretch >= 1 else 4),
        onset="questionable" if origin_id else "impulsive" if motion and onset.sigma_s < IMPULSIVE_S else "emergent",
        polarity=("undecidable", "positive", "negative")[motion if detection.upright else 0],
        method=f"scphasepick/{'guided' if origin_id else detector}",
        made_ns=detection.made_ns,
        score=round(float(score), 3),
        explanation=f"{explanation}; timed mainly by {onset.method}",
        scale=detection.scale,
        frequency_hz=float(f"{detection.frequency_hz:.3g}") if detection.frequency_hz > 0 else None,
        guided_by=origin_id,
    )
    _, period_s = half_cycles.largest_half_cycle(
        snippet.vertical, sample, sample + snippet.samples(SNR_WINDOW_S), snippet.rate_hz
    )
    amplitude = Amplitude(
        id=f"{pick.id}/snr",
        pick_id=pick.id,
        stream=pick.stream,
        type="snr",
        value=snr,
        time_ns=time_ns,
        window_s=(0.0, SNR_WINDOW_S * stretch),
        period_s=period_s and period_s * stretch,
        snr=snr,
        made_ns=detection.made_ns + SendAfter.ONSET_MEASUREMENT,
    )
    return pick, amplitude


def with_peak_velocity(pick: Pick, detection: Detection, onset: int, sensor: Sensor) -> Pick:
    """Return the pick with the size of its first seconds, by which scazloc sees if they fall with distance."""
    epoch = sensor.epochs_at(pick.time_ns).get(pick.stream.channel)
    try:
        calibration = vertical_calibration(pick.stream.channel, epoch)
    except Uncalibrated:  # the amplitudes' meter says why
        return pick
    if not (epoch and epoch.gain and calibration.is_digitizers and pick.frequency_hz):
        return pick
    snippet = detection.candidate.snippet
    counts = abs(epoch.gain) * float(np.abs(snippet.vertical[onset : onset + snippet.samples(SNR_WINDOW_S)]).max())
    velocity_m_s = counts / calibration.counts_per_unit * (math.tau * pick.frequency_hz) ** (1 - calibration.derivative)
    return replace(pick, peak_velocity_m_s=float(f"{velocity_m_s:.2g}") or None)
