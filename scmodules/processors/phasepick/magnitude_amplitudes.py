"""One pick's amplitude of one type in one window, and whether a magnitude may rest on it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scmodules.methods.amplitudes import half_cycles, peaks, restitution
from scmodules.methods.amplitudes.types import PER_METRE, AmplitudeType
from scmodules.methods.conditioning import filters
from scmodules.methods.conditioning.butterworth import Butterworth, sections_of
from scmodules.methods.conditioning.levels import extremes
from scmodules.model import Amplitude, AmplitudeBound, Array, Pick, Record
from scmodules.scales import SLOW
from scmodules.streams.units import Calibration
from scmodules.times import SECOND, to_ns

LONGEST_IGNORED_GAP_S = 0.1
"""A longer gap may hide the peak."""
PICK_ERROR_S = 0.5
"""An event may have begun this long before its pick, in seconds of that pick's scale."""
LEVEL_S = 2.0
"""The level of a coda, or of the noise, is its largest peak in this long."""
ABOVE_LEVEL, LEAST_SNR, RECENT_NOISE_S = 1.5, 2.0, 5.0
"""A signal must be that many times the level before it, and have that SNR in the noise window or in so many seconds
before it. White noise alone peaks at an SNR of 2."""
DIED_AWAY, SOONEST_OVER_S = 0.2, 20.0
"""A local event is over once its coda is down to this share of its peak, but no sooner than its S must have come."""
LULL, SOONEST_LATE_S = 0.5, 10.0
"""A signal has a lull when its level is under this share of its peak so far. A peak within so many seconds of
P is never another event's, since that would have been picked."""
CLEAR_SNR = 10.0
"""Above this the noise adds under 0.05 to a magnitude, and no filter is tried."""
NOISE_FILTERS = tuple(Butterworth(4, low_hz) for low_hz in (0.5, 1.0, 2.0))
"""The ocean's microseism lies below the first two corners, and that of lakes and shallow seas below the last."""
NOISE_ALONE, WORTH_FILTERING = 2.5, 0.7
"""A band holds noise alone if it peaks at under that many times its peak before the pick. A filter is worth its bias if
it cuts the noise to that share."""


class Channel(NamedTuple):
    """One component's counts, which end where the window does."""

    counts: Record
    calibration: Calibration


def measure(rule: AmplitudeType, pick: Pick, channels: Sequence[Channel], in_coda: bool) -> Amplitude | None:
    """Return None if a component has nothing in the window. Raises Uncalibrated."""
    traces = [_Trace(rule, pick, channel, in_coda) for channel in channels]
    return _reading(rule, traces, max(trace.length_s for trace in traces))


def has_fallen(rule: AmplitudeType, pick: Pick, channels: Sequence[Channel], in_coda: bool) -> bool:
    """Return whether the signal is in a lull where the counts end. Raises Uncalibrated."""
    return all(_Trace(rule, pick, channel, in_coda).ends_in_lull() for channel in channels)


def _reading(rule: AmplitudeType, traces: Sequence["_Trace"], end_s: float) -> Amplitude | None:
    """Return the amplitude up to so long after the pick, with the readings up to the lulls before its peak."""
    readings = [trace.reading(end_s) for trace in traces]
    if not all(readings):
        return None
    amplitude = _combined(rule, [each for each in readings if each])
    lulls_s = [trace.last_lull_s(each.time_ns) for trace, each in zip(traces, readings) if each and rule.is_local]
    lull_s = max(lulls_s, default=0.0)
    if lull_s:
        return replace(amplitude, earlier=_reading(rule, traces, lull_s))
    return amplitude


def _combined(rule: AmplitudeType, readings: Sequence[Amplitude]) -> Amplitude:
    """Return one amplitude for the components. It has the time and the stream of the one that is nearest to it."""
    if len(readings) == 1:
        return readings[0]
    value = rule.combiner([each.value for each in readings])
    own = next((each for each in readings if each.value == value), None)
    bounds = [each.bound for each in readings]
    if own is None:
        latest = max(readings, key=lambda each: each.time_ns)
        snrs = [each.snr for each in readings if each.snr]
        own = replace(latest, stream=latest.stream.sensor, snr=round(sum(snrs) / len(snrs), 3) if snrs else None)
    lower = (each for each in (AmplitudeBound.CLIPPED, AmplitudeBound.INTERRUPTED) if each in bounds)
    return replace(own, value=value, bound=next(lower, max(readings, key=lambda each: each.value).bound))


class _Trace:
    """What a type's seismograph draws from one component."""

    def __init__(self, rule: AmplitudeType, pick: Pick, channel: Channel, in_coda: bool) -> None:
        self._rule = rule
        self._pick = pick
        self._counts = channel.counts._replace(samples=channel.counts.samples.astype(np.float64))
        self._calibration = channel.calibration
        self._rate_hz = self._counts.rate_hz
        self._pick_s = (pick.time_ns - self._counts.start_ns) / SECOND
        self._onset = self._sample(0.0)
        self._start = self._sample(max(rule.signal_begin_s, 0.0) if in_coda and rule.is_local else rule.signal_begin_s)
        self.length_s = len(self._counts.samples) / self._rate_hz - self._pick_s
        self._calibration.check(self._counts.samples)
        self._filter = ""
        self._take(_filtered(self._simulated(), rule.pre_filter, self._rate_hz))
        if rule.filters_noise and self._noise and self._level(self._start, None) < CLEAR_SNR * self._noise.amplitude:
            self._filter_noise()

    def _sample(self, after_pick_s: float) -> int:
        return max(round((self._pick_s + after_pick_s) * self._rate_hz), 0)

    def _simulated(self) -> Array:
        rule = self._rule
        _, derivative, response = self._calibration
        if rule.uses_response:
            self._calibration.check_response()
        is_wanted = rule.uses_response
        if is_wanted is None:
            is_wanted = response is not None and not restitution.is_flat(response, rule.band_hz)
        if not (is_wanted and response):
            return rule.seismograph.record(self._counts.samples, self._rate_hz, derivative)
        lowest_hz = restitution.LOWEST_HZ if rule.uses_response else restitution.lowest_usable_hz(response)
        lowest_hz = rule.lowest_hz or lowest_hz
        return restitution.restituted(
            self._counts.samples, self._rate_hz, response, derivative, rule.seismograph, lowest_hz
        )

    def _take(self, trace: Array, noise: peaks.Noise | None = None) -> None:
        self._trace = trace
        self._noise = noise or peaks.noise_of(trace[self._noise_span])
        self._offset = self._noise.offset if self._noise else 0.0

    @property
    def _noise_span(self) -> slice:
        return slice(self._sample(self._rule.noise_begin_s), self._sample(self._rule.noise_end_s))

    def _level(self, start: int, end: int | None) -> float:
        return peaks.largest_peak(self._trace[max(start, 0) : end], self._offset).amplitude

    def _level_before(self, end: int) -> float:
        return self._level(end - round(LEVEL_S * self._rate_hz), end + 1)

    def _filter_noise(self) -> None:
        """Take out the low frequencies, as far up as they hold noise alone and that noise matters."""
        whole = self._trace - self._offset
        usable = [each for each in NOISE_FILTERS if each.low_hz <= self._rate_hz / 10]
        tested = 0
        for count, high_pass in enumerate(usable, 1):
            assert self._noise
            span = self._noise_span
            noise = peaks.noise_about_zero(_filtered(whole[: span.stop], (high_pass,), self._rate_hz)[span])
            if not (noise and noise.amplitude < WORTH_FILTERING * self._noise.amplitude):
                continue
            if not all(self._is_noise_below(each, whole) for each in usable[tested:count]):
                return
            tested = count
            self._take(_filtered(whole, (high_pass,), self._rate_hz), noise)
            self._filter = str(high_pass)
            if self._level(self._start, None) > CLEAR_SNR * noise.amplitude:
                return

    def _is_noise_below(self, high_pass: Butterworth, trace: Array) -> bool:
        """Return whether what that filter would take out is no larger after the pick than noise can be."""
        low = _filtered(trace, (Butterworth(high_pass.order, high_hz=high_pass.low_hz),), self._rate_hz)
        before = peaks.largest_peak(low[self._noise_span.start : self._onset], 0.0).amplitude
        return peaks.largest_peak(low[self._onset :], 0.0).amplitude <= NOISE_ALONE * before

    def ends_in_lull(self) -> bool:
        return self._level_before(len(self._trace) - 1) < LULL * self._level(self._start, None)

    def last_lull_s(self, peak_ns: int) -> float:
        """Return how long after the pick the last lull before that peak ends, or 0 if the peak needs no earlier one."""
        peak_s = (peak_ns - self._pick.time_ns) / SECOND
        if peak_s < SOONEST_LATE_S:
            return 0.0
        sizes = np.nan_to_num(np.abs(self._trace[self._onset : self._sample(peak_s)] - self._offset))
        second = round(self._rate_hz)
        by_second = sizes[: len(sizes) // second * second].reshape(-1, second).max(axis=1)
        levels = np.maximum(by_second[1:], by_second[:-1])
        lulls = np.flatnonzero(levels < LULL * np.maximum.accumulate(by_second)[1:])
        return (int(lulls[-1]) + 2) * second / self._rate_hz if len(lulls) else 0.0

    def reading(self, end_s: float) -> Amplitude | None:
        """Return the amplitude in the window that ends so long after the pick, or None if nothing is in it."""
        rule = self._rule
        start = self._start
        rate_hz = self._rate_hz
        trace = self._trace[: self._sample(end_s)]
        if np.count_nonzero(np.isfinite(trace[max(start, self._onset) :])) < 3:
            return None
        peak = rule.peak(trace[start:], self._offset)
        if not 0 < peak.amplitude < np.inf:
            return None
        unbroken = self._onset + _unbroken_length(trace[self._onset :], rate_hz)
        period_s = peak.period and peak.period / rate_hz
        value = rule.factor * PER_METRE[rule.unit] * peak.amplitude / self._calibration.counts_per_unit
        if period_s and not rule.is_local:
            value /= rule.seismograph.magnification(1 / period_s)
        noise = self._noise
        return Amplitude(
            id=f"{self._pick.id}/{rule.name}",
            pick_id=self._pick.id,
            stream=self._counts.stream,
            type=rule.name,
            value=value,
            time_ns=round(self._counts.start_ns + to_ns((start + peak.sample) / rate_hz), -3),
            window_s=(peak.sample / rate_hz, max(unbroken - start - peak.sample, 0) / rate_hz),
            unit=rule.unit,
            period_s=period_s,
            snr=float(f"{peak.amplitude / noise.amplitude:.5g}") if noise and noise.amplitude else None,
            bound=self._bound(peak, unbroken, len(trace)),
            filter=self._filter,
        )

    def _bound(self, peak: peaks.AmplitudePeak, unbroken: int, end: int) -> AmplitudeBound | None:
        if self._is_clipped(end):
            return AmplitudeBound.CLIPPED
        if not self._rule.is_as_bound:
            return AmplitudeBound.UNHEEDED
        if self._is_masked(peak.amplitude):
            return AmplitudeBound.MASKED
        if unbroken == end:
            return None
        may_be_over = self._rule.is_local and self._pick.time_scale != SLOW
        is_past = max(self._start + peak.sample, self._sample(SOONEST_OVER_S)) < unbroken
        is_over = may_be_over and is_past and self._level_before(unbroken) < DIED_AWAY * peak.amplitude
        return None if is_over else AmplitudeBound.INTERRUPTED

    def _is_clipped(self, end: int) -> bool:
        signal = self._counts.samples[self._start : end]
        high, low = extremes(signal)
        if max(high, -low) >= self._rule.saturation_counts or half_cycles.is_clipped(signal):
            return True
        # A steady microseism crowds too, so the signal must dwarf what came before it.
        high_before, low_before = extremes(self._counts.samples[: self._sample(-PICK_ERROR_S) + 1])
        is_large = high - low > CLEAR_SNR * (high_before - low_before)
        return is_large and half_cycles.peaks_crowd(signal, *half_cycles.CROWDED_ANYWHERE)

    def _is_masked(self, amplitude: float) -> bool:
        """Return whether an amplitude is lost in what came before.

        The noise window may hold an earlier event, so the last seconds count if they are quieter.
        """
        before = self._sample(-PICK_ERROR_S * self._pick.time_scale.stretch)
        if self._rule.is_local and amplitude < ABOVE_LEVEL * self._level_before(before):
            return True
        if self._noise and amplitude >= LEAST_SNR * self._noise.amplitude:
            return False
        recent = peaks.noise_of(self._trace[max(before - round(RECENT_NOISE_S * self._rate_hz), 0) : before])
        return amplitude < LEAST_SNR * min((each.amplitude for each in (self._noise, recent) if each), default=0.0)


def _filtered(trace: Array, chain: tuple[Butterworth, ...], rate_hz: float) -> Array:
    """Return the trace through those filters. Gaps stay NaN."""
    return filters.apply_across_gaps(sections_of(chain, rate_hz), trace) if chain else trace


def _unbroken_length(trace: Array, rate_hz: float) -> int:
    """Return how many samples come before the first gap that is too long to ignore."""
    missing = np.flatnonzero(np.isnan(trace))
    if not len(missing):
        return len(trace)
    run = int(LONGEST_IGNORED_GAP_S * rate_hz)
    starts = missing[: max(len(missing) - run, 0)]
    starts = starts[missing[run:] - starts == run]
    return int(starts[0]) if len(starts) else len(trace)
