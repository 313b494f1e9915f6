"""The mb or MLv amplitude of one pick in one window, and whether a magnitude may rest on it."""

import numpy as np

from scmodules.methods.amplitudes import half_cycles, peaks
from scmodules.methods.amplitudes.seismographs import WWSSN_SP, wood_anderson
from scmodules.methods.conditioning.levels import extremes
from scmodules.model import Amplitude, AmplitudeBound, Array, Pick, Record
from scmodules.scales import SLOW
from scmodules.settings.amplitudes import AmplitudeRule
from scmodules.streams.units import Calibration
from scmodules.times import SECOND, to_ns

LONGEST_IGNORED_GAP_S = 0.1
CODA_LEVEL_S = 2.0
"""The level of a coda is its largest peak in this long."""
ABOVE_CODA = 1.5
DIED_AWAY, SOONEST_OVER_S = 0.2, 20.0
"""A local event is over once its coda is down to this share of its peak, but no sooner than its S must have come."""


def measure(
    rule: AmplitudeRule, pick: Pick, counts: Record, calibration: Calibration, in_coda: bool
) -> Amplitude | None:
    """`counts` end where the window does. None if there is nothing in it."""
    rate_hz = counts.rate_hz

    def sample(after_pick_s: float) -> int:
        return max(round(((pick.time_ns - counts.start_ns) / SECOND + after_pick_s) * rate_hz), 0)

    local = rule.type == "MLv"
    seismograph = wood_anderson(rule.gain, rule.period_s, rule.damping) if local else WWSSN_SP
    trace = seismograph.record(counts.samples, rate_hz, calibration.derivative)
    noise = peaks.noise_of(trace[sample(rule.noise_begin_s) : sample(rule.noise_end_s)])
    offset = noise.offset if noise else 0.0
    onset, start = sample(0.0), sample(max(rule.signal_begin_s, 0.0) if in_coda and local else rule.signal_begin_s)
    missing = np.isnan(trace[onset:]).nonzero()[0]
    if len(trace) - max(start, onset) - (len(missing) and np.count_nonzero(missing >= start - onset)) < 3:
        return None
    peak = (peaks.largest_peak if local else peaks.steepest_peak)(trace[start:], offset)
    if not 0 < peak.amplitude < np.inf:
        return None

    def level_before(end: int) -> float:
        return peaks.largest_peak(trace[max(end - round(CODA_LEVEL_S * rate_hz), 0) : end + 1], offset).amplitude

    bound, end = None, onset + _unbroken_until(missing, len(trace) - onset, rate_hz)
    signal = counts.samples[start:]
    if _is_saturated(signal, rule.saturation_counts) or half_cycles.is_clipped(signal):
        bound = AmplitudeBound.CLIPPED
    elif in_coda and local and peak.amplitude < ABOVE_CODA * level_before(onset - 1):
        bound = AmplitudeBound.MASKED
    elif end < len(trace):
        over = max(start + peak.sample, sample(SOONEST_OVER_S)) < end and level_before(end) < DIED_AWAY * peak.amplitude
        bound = None if over and local and pick.time_scale != SLOW else AmplitudeBound.INTERRUPTED

    period_s = peak.period and peak.period / rate_hz
    metres = peak.amplitude / calibration.counts_per_unit
    if local:  # doubled, to stand in for the horizontals on which ML is defined
        value, unit = 2 * metres * 1e3, "mm"
    else:
        value, unit = metres * 1e9 / (WWSSN_SP.magnification(1 / period_s) if period_s else 1.0), "nm"
    return Amplitude(
        id=f"{pick.id}/{rule.type}",
        pick_id=pick.id,
        stream=pick.stream,
        type=rule.type,
        value=value,
        time_ns=round(counts.start_ns + to_ns((start + peak.sample) / rate_hz), -3),
        window_s=(peak.sample / rate_hz, max(end - start - peak.sample, 0) / rate_hz),
        unit=unit,
        period_s=period_s,
        snr=float(f"{peak.amplitude / noise.amplitude:.5g}") if noise and noise.amplitude else None,
        bound=bound,
    )


def _is_saturated(counts: Array, limit: float) -> bool:
    return limit < np.inf and max(map(abs, extremes(counts.astype(np.float64)))) >= limit


def _unbroken_until(missing: Array, length: int, rate_hz: float) -> int:
    """Of those samples, the one that begins the first gap that is too long to ignore; or the length."""
    if not len(missing):
        return length
    run = int(LONGEST_IGNORED_GAP_S * rate_hz)
    starts = missing[: max(len(missing) - run, 0)]
    starts = starts[missing[run:] - starts == run]
    return int(starts[0]) if len(starts) else length
