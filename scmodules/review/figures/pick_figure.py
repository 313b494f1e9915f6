"""The figure of `scmodules plot`: records, detection curves, Psi, the phase spectrum and the particle motion."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from scmodules.methods.conditioning.filter_bank import BANDS, FRAME_S
from scmodules.methods.onsets.detector.candidates import HORIZONTAL_WEIGHT, LEAST_RISE, RiseCurve
from scmodules.methods.onsets.phase_spectrum.published import fit_published, unwrapped
from scmodules.methods.onsets.phase_spectrum.robust import fit_robust
from scmodules.methods.polarization import psi
from scmodules.model import Array, Pick
from scmodules.review.figures.charts import COLOURS, literal
from scmodules.review.figures.explanation import Explanation
from scmodules.streams.block_buffer import traces_of
from scmodules.times import SECOND, format_time

MOTION_S = 0.3


def pick_figure(explanation: Explanation, title: str) -> Figure:
    traces = traces_of(explanation.block, explanation.scale)
    p = explanation.p_pick()
    stretch = traces.scale.stretch
    rate_hz = traces.rate_hz / stretch
    centre = traces.sample_at(explanation.time_ns)
    motion = np.nan_to_num(traces.motion.window(0, traces.motion.end).astype(float))
    onset = max(traces.sample_at(p.time_ns), 0) if p else centre
    own = [each for each in explanation.picks if p and p.id in (each.id, each.p_pick_id)]
    length_s = max([(each.time_ns - explanation.time_ns) / SECOND for each in own] + [0.0]) - (onset - centre) / rate_hz
    reach_s = float(np.clip(2 * length_s, 2.0 * stretch, 40.0 * stretch)) if length_s > 0.01 else 8.0 * stretch
    limits_s = (onset - centre) / rate_hz - reach_s / 2, (onset - centre) / rate_hz + reach_s

    three = bool(motion[:, 1:].any())
    heights = {"Z": 1, "N": 1, "E": 1, "rise": 1.4, "psi": 1} if three else {"Z": 1.6, "rise": 1.4}
    bottom = ["phase", "delay", "map", "side"] if three else ["phase", "delay"]
    figure = Figure(figsize=(13, 11 if three else 8), layout="constrained")
    rows = [[name] * len(bottom) for name in heights] + [bottom]
    axes: Any = figure.subplot_mosaic(rows, height_ratios=(*heights.values(), 2.6))
    reasons = "\n".join(textwrap.fill(line, 150) for line in explanation.reasons())
    figure.suptitle(
        literal(f"{title} at {format_time(explanation.time_ns)}\n{reasons}"), x=0.01, ha="left", fontsize=11
    )
    times_s = (np.arange(len(motion)) - centre) / rate_hz
    shown = (times_s >= limits_s[0]) & (times_s <= limits_s[1])
    for name, trace in zip("ZNE" if three else "Z", motion.T):
        axes[name].plot(times_s[shown], trace[shown], color="#2b3440", linewidth=0.6)
        axes[name].set_ylabel(literal(f"{name}, {traces.segment.mounting.unit or 'unit unknown'}"))
    _curves(axes["rise"], explanation, traces.energy.window(0, traces.energy.end), traces.frame_of(centre), limits_s)
    if three:
        axes["psi"].set(ylabel="Psi", ylim=(0, 1))
    if three and onset + traces.rate_hz * psi.WINDOW_S < len(motion):
        starts, curve = psi.psi_curve(motion[: onset + round((reach_s + stretch) * rate_hz)], traces.rate_hz, onset)
        axes["psi"].plot((starts - centre) / rate_hz, curve, color=COLOURS["S"])
    axes["psi" if three else "rise"].set_xlabel("seconds")
    for name in heights:
        axes[name].set_xlim(limits_s)
        axes[name].axvline(0, color="grey", linestyle=":")
        for pick in explanation.picks:
            _mark(axes[name], pick, (pick.time_ns - explanation.time_ns) / SECOND, name == "Z", limits_s)
    _spectrum(axes["phase"], axes["delay"], motion[:, 0], onset, centre, rate_hz, min(reach_s, 8.0 * stretch))
    if three:
        _particle_motion(axes["map"], axes["side"], motion[onset : onset + max(round(MOTION_S * traces.rate_hz), 4)], p)
        axes["map"].set_title(f"Particle motion, first {MOTION_S * stretch:g} s")
    return figure


def _mark(panel: Any, pick: Pick, time_s: float, named: bool, limits_s: tuple[float, float]) -> None:
    colour = COLOURS.get(pick.wave, "green")
    sigma_s = pick.uncertainty_s or 0.0
    panel.axvline(time_s, color=colour, linewidth=1)
    panel.axvspan(time_s - sigma_s, time_s + sigma_s, color=colour, alpha=0.15, linewidth=0)
    if named and limits_s[0] < time_s < limits_s[1]:
        panel.text(
            time_s, 0.95, f"{pick.phase} ", color=colour, ha="right", va="top", transform=panel.get_xaxis_transform()
        )


def _curves(panel: Any, explanation: Explanation, energy: Array, frame: int, limits_s: tuple[float, float]) -> None:
    rise = RiseCurve().run(energy)
    times_s = (np.arange(len(rise)) - frame) * FRAME_S * explanation.scale.stretch
    shown = (times_s >= limits_s[0]) & (times_s <= limits_s[1])
    panel.plot(times_s[shown], rise[shown, 0], color="#2b3440", label="vertical")
    if np.nan_to_num(energy[:, BANDS:]).any():
        weighted = HORIZONTAL_WEIGHT**0.5 * rise[shown, 1]
        panel.plot(times_s[shown], weighted, color="#e8890c", label="horizontals, weighted")
    panel.axhline(LEAST_RISE, color="grey", linestyle="--", linewidth=0.8, label="least for a candidate")
    for number, each in enumerate(each for each in explanation.outcomes if each.scale == explanation.scale):
        if limits_s[0] < (time_s := (each.time_ns - explanation.time_ns) / SECOND) < limits_s[1]:
            text = f" {each.score:.2f} {each.refusal or 'picked'}"
            panel.annotate(
                "|" + text, (time_s, 0.9 - 0.12 * (number % 4)), xycoords=("data", "axes fraction"), fontsize=8
            )
    panel.set_ylabel("rise of energy")
    panel.legend(loc="upper left", fontsize=8)


def _spectrum(phase: Any, delay: Any, vertical: Array, onset: int, centre: int, rate_hz: float, span_s: float) -> None:
    length = max(round(span_s * rate_hz), 40)
    start = max(onset - length // 8, 0)
    samples = vertical[start : start + length]
    noise = vertical[max(start - round(max(3, span_s / 3) * rate_hz), 0) : start]
    phase.set(title="Phase spectrum, published fit", xlabel="Hz", ylabel="radians")
    delay.set(
        title="Its slope as a time",
        xlabel="Hz",
        ylabel="seconds",
        xscale="log",
        xlim=(min(0.5, 4 / span_s), rate_hz / 2),
    )
    if len(samples) < 32 or len(noise) < 16 or not noise.any():
        return
    frequency_hz, angle = unwrapped(samples, rate_hz)
    phase.plot(frequency_hz, angle, color="#2b3440", linewidth=2.5, alpha=0.4)
    published = fit_published(samples, rate_hz)
    shift_s = (start - centre) / rate_hz
    for piece in published:
        inside = (frequency_hz >= piece.low_hz) & (frequency_hz <= piece.high_hz)
        line = 2 * np.pi * piece.time_s * frequency_hz[inside]
        phase.plot(frequency_hz[inside], line + (angle[inside] - line).mean(), color="#e8890c")
    robust = fit_robust(samples, rate_hz, noise)
    for name, colour, pieces in (("published", "#e8890c", published), ("robust", "#2f9e44", robust)):
        times_s, lows, highs = np.array([(e.time_s + shift_s, e.low_hz, e.high_hz) for e in pieces]).reshape(-1, 3).T
        delay.hlines(times_s, lows, highs, colour, linewidth=2.5, label=name if pieces else f"{name}: no fit")
    delay.axhline((onset - centre) / rate_hz, color=COLOURS["P"], linewidth=0.8)
    delay.legend(fontsize=8)


def _particle_motion(plan: Any, side: Any, motion: Array, p: Pick | None) -> None:
    plan.set(xlabel="east", ylabel="north")
    side.set(title="From the side", xlabel="away from the source" if p and p.backazimuth_deg else "north", ylabel="up")
    for panel in (plan, side):
        panel.set(xlim=(-1.1, 1.1), ylim=(-1.1, 1.1), aspect="equal", xticks=[], yticks=[])
    if not motion.any():
        plan.text(0, 0, "no motion", ha="center")
        return
    z, n, e = (motion / np.abs(motion).max()).T
    away = 0.0
    if p and p.backazimuth_deg:
        away = np.radians(p.backazimuth_deg.value) + np.pi
        plan.annotate(
            "", (-np.sin(away), -np.cos(away)), (0, 0), arrowprops={"arrowstyle": "->", "color": COLOURS["P"]}
        )
    plan.plot(e, n, color="#2b3440", linewidth=0.8)
    side.plot(n * np.cos(away) + e * np.sin(away), z, color="#2b3440", linewidth=0.8)
