"""What is measured once more data have followed a P pick: the largest amplitude, and S and L packets."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from scmodules.methods.amplitudes import half_cycles
from scmodules.methods.onsets.phase_spectrum.pieces import Piece
from scmodules.methods.onsets.phase_spectrum.published import fit_published
from scmodules.methods.onsets.phase_spectrum.robust import fit_robust
from scmodules.methods.sources.bands import AFTER_S, BEFORE_S, bands_of
from scmodules.methods.sources.l_packet import l_packet
from scmodules.model import Amplitude, Pick, Product
from scmodules.processors.order import SendAfter
from scmodules.settings.phasepick import PhasePickStation
from scmodules.streams.onset_window import LOWEST_RATE_HZ
from scmodules.streams.traces import Traces
from scmodules.times import NEVER, to_ns

MARGIN_S = 0.5
"""Read on either side of a window, for the zero crossings of a half-cycle at its edge."""
NOISE_S = 3.0


class LaterMeasurements:
    """Keeps one sensor's P picks until the windows after them are complete."""

    def __init__(self, settings: PhasePickStation) -> None:
        self._settings = settings
        self.await_amplitude: list[Pick] = []
        self._await_packets: list[Pick] = []
        self._await_surface_wave: list[Pick] = []

    def add(self, pick: Pick) -> None:
        phases = self._settings.phases
        if "P" in phases and self._settings.amplitude_window_s:
            self.await_amplitude.append(pick)
        if ("S" in phases or "L" in phases) and pick.time_scale.picks_in_coda:
            self._await_packets.append(pick)

    def due(self, traces: Traces, final: bool) -> list[Product]:
        """Measure what is complete of the picks of those traces' scale."""
        settings = self._settings
        products: list[Product] = []
        for pick in _take_due(self.await_amplitude, traces, settings.amplitude_window_s, final):
            amplitude = largest_amplitude(traces, pick, settings.amplitude_window_s)
            products.append(
                amplitude.created_at(max(amplitude.creation_ns, pick.creation_ns + SendAfter.LATER_MEASUREMENT))
            )
        for pick in _take_due(self._await_packets, traces, settings.packet_window_s, final):
            found = packets(traces, pick, settings)
            products += [
                replace(each, creation_ns=max(each.creation_ns, pick.creation_ns + SendAfter.PACKET)) for each in found
            ]
            if "L" in settings.phases and settings.packet_method == "robust" and not any(e.phase == "L" for e in found):
                self._await_surface_wave.append(pick)
        for pick in _take_due(self._await_surface_wave, traces, AFTER_S, final):
            products += surface_wave(traces, pick)
        return products


def _take_due(waiting: list[Pick], traces: Traces, window_s: float, final: bool) -> list[Pick]:
    if not waiting:
        return []
    scale = traces.scale
    until_ns = traces.time_ns(traces.motion.end) - scale.to_ns(MARGIN_S + 2 / traces.rate_hz)
    latest_ns = NEVER if final else until_ns - scale.to_ns(window_s)
    due = [pick for pick in waiting if pick.time_ns <= latest_ns and pick.time_scale == scale]
    taken = {pick.id for pick in due}
    waiting[:] = [pick for pick in waiting if pick.id not in taken]
    return due


def largest_amplitude(traces: Traces, pick: Pick, window_s: float) -> Amplitude:
    margin = round(MARGIN_S * traces.rate_hz)
    onset = traces.sample_at(pick.time_ns)
    end = max(min(onset + round(window_s * traces.rate_hz), traces.motion.end), onset + 1)
    trace = traces.whole_motion(onset - margin, end + margin)[0][:, 0]
    peak, period_s = half_cycles.largest_half_cycle(trace, margin, margin + end - onset, traces.rate_hz)
    clipped = half_cycles.is_clipped(traces.counts(onset, end)[:, 0])
    stretch = traces.scale.stretch
    before_s = (peak - margin) / traces.rate_hz * stretch
    return Amplitude(
        id=f"{pick.id}/Amax",
        pick_id=pick.id,
        stream=pick.stream,
        type="Amax",
        value=abs(float(trace[peak])),
        time_ns=pick.time_ns + to_ns(before_s),
        window_s=(before_s, (end - onset) / traces.rate_hz * stretch - before_s),
        unit=traces.segment.mounting.unit,
        period_s=period_s and period_s * stretch,
        comments=(("clipped", "the record is clipped: the true amplitude is larger"),) if clipped else (),
        creation_ns=pick.time_ns + traces.scale.to_ns(window_s + MARGIN_S),
    )


def packets(traces: Traces, pick: Pick, settings: PhasePickStation) -> list[Pick]:
    """Return S and L, if the phase spectrum has distinct pieces in the order P, S, L, and its P is the pick."""
    rate_hz = traces.rate_hz
    onset = traces.sample_at(pick.time_ns)
    stretch = traces.scale.stretch
    length = round(settings.packet_window_s * rate_hz)
    start = onset - length // 8
    samples = np.nan_to_num(traces.motion.window(start, onset + length)[:, 0].astype(np.float64))
    noise = traces.motion.window(start - round(NOISE_S * rate_hz), start)[:, 0].astype(np.float64)
    noise = noise[np.isfinite(noise)]
    if len(noise) < 16 or len(samples) < 32:
        return []
    for count in (3, 2):
        if settings.packet_method == "published":
            pieces = fit_published(samples, rate_hz, count)[::-1]
        else:
            pieces = fit_robust(samples, rate_hz, noise, count)[::-1]
        if _significant(pieces, (onset - start) / rate_hz, len(samples) / rate_hz):
            return [
                Pick(
                    id=f"{pick.id}/{phase}",
                    stream=pick.stream,
                    time_ns=round(traces.time_ns(start + piece.time_s * rate_hz), -5),
                    phase=phase,
                    uncertainty_s=round(float(np.hypot(piece.sigma_s, 1 / rate_hz)) * stretch, 4),
                    method=f"scphasepick/packets-{settings.packet_method}",
                    p_pick_id=pick.id,
                    explanation=f"packet of {piece.low_hz / stretch:.3g} to {piece.high_hz / stretch:.3g} Hz "
                    "in the phase spectrum",
                    creation_ns=pick.time_ns + traces.scale.to_ns(settings.packet_window_s + MARGIN_S),
                )
                for phase, piece in zip("SL", pieces[1:])
                if phase in settings.phases
            ]
    return []


def surface_wave(traces: Traces, pick: Pick) -> list[Pick]:
    """Return the L packet of a shallow source, which comes too late for `packets.window`, if there is one."""
    scale = traces.scale
    onset = traces.sample_at(pick.time_ns)
    start = onset - round(BEFORE_S * traces.rate_hz)
    end = onset + round(AFTER_S * traces.rate_hz)
    vertical = traces.motion.window(start, end)[:, :1]
    if traces.rate_hz < LOWEST_RATE_HZ or len(vertical) < end - start or np.isnan(vertical).any():
        return []
    packet = l_packet(bands_of(vertical, traces.rate_hz))
    if not packet.is_significant:
        return []
    late_s = (packet.peak_s - packet.s_peak_s) * scale.stretch
    found = Pick(
        id=f"{pick.id}/L",
        stream=pick.stream,
        time_ns=pick.time_ns + scale.to_ns(packet.onset_s),
        phase="L",
        uncertainty_s=round(packet.sigma_s * scale.stretch, 3),
        method="scphasepick/packets-robust",
        p_pick_id=pick.id,
        explanation=f"the lowest bands arrive {late_s:.1f} s after the high ones, by the slope of the phase spectrum",
        creation_ns=max(pick.time_ns + scale.to_ns(AFTER_S + MARGIN_S), pick.creation_ns + SendAfter.PACKET),
    )
    return [found]


def _significant(pieces: list[Piece], onset_s: float, duration_s: float) -> bool:
    return (
        bool(pieces)
        and all(
            late.time_s - early.time_s > 3 * np.hypot(early.sigma_s, late.sigma_s) for early, late in pairwise(pieces)
        )
        and abs(pieces[0].time_s - onset_s) < (pieces[1].time_s - onset_s) / 3
        and pieces[-1].time_s < duration_s
    )
