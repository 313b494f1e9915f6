"""Turn an accepted candidate into a pick, with its `snr` amplitude if it is a P."""

import math
from dataclasses import replace

import numpy as np

from scmodules.identifiers import pick_id, public_id
from scmodules.methods.amplitudes import half_cycles
from scmodules.methods.onsets.proposals import Onset
from scmodules.model import Amplitude, Pick, Sensor
from scmodules.processors.order import SendAfter
from scmodules.processors.phasepick.classifier import OnsetClassifier
from scmodules.processors.phasepick.detection import Detection
from scmodules.streams.units import Uncalibrated, vertical_calibration

IMPULSIVE_S = 0.05
"""A pick is called impulsive if it has a polarity, and an error below this."""
SNR_WINDOW_S = 2.0
"""The `snr` amplitude is read in this long after the onset."""
POLARITIES = {1: "positive", -1: "negative", 0: "undecidable"}
LONE_S_METHOD = "scphasepick/loneS"
BEFORE_S_METHOD = "scphasepick/beforeS"


def p_pick(
    name: str, classifier: OnsetClassifier, detection: Detection, score: float, onset: Onset, origin_id: str = ""
) -> Pick:
    """Make a P pick. With `origin_id`, it is marked as guided by that origin."""
    time_ns = detection.time_ns(onset.sample)
    stretch = detection.scale.stretch
    sign, probability = classifier.polarity(detection, onset)
    is_impulsive = sign and onset.sigma_s < IMPULSIVE_S
    if not detection.upright:
        sign = 0
        probability = None
    return Pick(
        id=pick_id(name, detection.stream, time_ns, "P", guided=bool(origin_id)),
        stream=detection.stream,
        time_ns=time_ns,
        phase="P",
        uncertainty_s=round(onset.sigma_s * stretch, 3 if stretch >= 1 else 4),
        onset="questionable" if origin_id else "impulsive" if is_impulsive else "emergent",
        polarity=POLARITIES[sign],
        method=f"scphasepick/{'guided' if origin_id else classifier.name}",
        creation_ns=detection.creation_ns,
        score=round(float(score), 3),
        explanation=f"{classifier.explain(detection)}; timed mainly by {onset.method}",
        scale=detection.scale,
        frequency_hz=float(f"{detection.frequency_hz:.3g}") if detection.frequency_hz > 0 else None,
        guided_by=origin_id,
        polarity_probability=probability,
    )


def marked_before_s(pick: Pick, odds: float, creation_ns: int) -> Pick:
    """Return the pick as one that an S has brought out, at that later time."""
    explanation = f"an S follows {math.log(odds):+.1f}; {pick.explanation}"
    return replace(pick, method=BEFORE_S_METHOD, explanation=explanation, creation_ns=creation_ns)


def lone_s_pick(
    name: str, classifier: OnsetClassifier, detection: Detection, score: float, onset: Onset, channel: str
) -> Pick:
    stream = detection.stream._replace(channel=channel)
    time_ns = detection.time_ns(onset.sample)
    return Pick(
        id=public_id(name, stream, time_ns, "S"),
        stream=stream,
        time_ns=time_ns,
        phase="S",
        uncertainty_s=round(onset.sigma_s, 3),
        method=LONE_S_METHOD,
        creation_ns=detection.creation_ns,
        score=round(float(score), 3),
        explanation=f"{classifier.explain(detection, 'S')}; timed by {onset.method}; no P before it",
        scale=detection.scale,
    )


def snr_amplitude(pick: Pick, detection: Detection, onset: int) -> Amplitude:
    """Measure it on what the pick was made of, which is less than the whole window after a first look."""
    snippet = detection.candidate.snippet
    stretch = detection.scale.stretch
    snr = round(snippet.snr(onset), 2)
    end = onset + snippet.samples(SNR_WINDOW_S)
    _, period_s = half_cycles.largest_half_cycle(snippet.vertical, onset, end, snippet.rate_hz)
    window_s = min(SNR_WINDOW_S, round((len(snippet.motion) - onset) / snippet.rate_hz, 2))
    return Amplitude(
        id=f"{pick.id}/snr",
        pick_id=pick.id,
        stream=pick.stream,
        type="snr",
        value=snr,
        time_ns=pick.time_ns,
        window_s=(0.0, window_s * stretch),
        period_s=period_s and period_s * stretch,
        snr=snr,
        creation_ns=pick.creation_ns + SendAfter.ONSET_MEASUREMENT,
    )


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
