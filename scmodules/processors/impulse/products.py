"""Measure a found impulse, and make its pick and amplitudes."""

import math
from dataclasses import dataclass, replace

import numpy as np

from scmodules.channels import component_of
from scmodules.identifiers import public_id
from scmodules.methods.amplitudes import half_cycles
from scmodules.methods.fingerprints import encoding, fingerprint
from scmodules.methods.impulses import exposure, streaming, tones
from scmodules.methods.impulses.exposure import Exposure
from scmodules.methods.impulses.response import Curve, equalised
from scmodules.methods.onsets.phase_spectrum.instantaneous import analytic
from scmodules.model import Amplitude, Array, Pick, StreamID
from scmodules.phases import IMPULSE
from scmodules.processors.impulse.detector import ImpulseDetector, ImpulseSpan
from scmodules.processors.order import SendAfter
from scmodules.settings.impulse import ImpulseStation
from scmodules.streams.alignment import Block
from scmodules.times import to_ns

TONE_SAMPLES = 256
PASCALS = {
    "pa": 1.0,
    "pascal": 1.0,
    "pascals": 1.0,
    "upa": 1e-6,
    "\u00b5pa": 1e-6,
    "hpa": 100.0,
    "kpa": 1e3,
    "mbar": 100.0,
    "bar": 1e5,
}


class ImpulseRefused(Exception):
    """Why a detected impulse gets no pick."""


@dataclass(frozen=True)
class LevelUnits:
    """What one channel's counts mean."""

    per_count: float
    unit: str
    reference_pa: float | None
    """None unless it is calibrated pressure."""
    original: bool
    """Levels are of the original samples, not of the band."""
    response: Curve

    @classmethod
    def of(cls, block: Block, settings: ImpulseStation) -> "LevelUnits":
        code = block.mounting.channels[0]
        unit = block.mounting.unit
        air = settings.medium == "air" or (settings.medium == "auto" and component_of(code) in ("F", "I", "O"))
        pascals = 1e-3 if unit == "mPa" else PASCALS.get(unit.lower())
        original = settings.measure == "original" or (
            settings.measure == "auto" and not air and bool(pascals or code[1:2] == "D")
        )
        reference_pa = (exposure.AIR_PA if air else exposure.WATER_PA) if pascals else None
        return cls(
            float(block.mounting.matrix[0, 0]) * (pascals or 1.0), unit, reference_pa, original, block.mounting.response
        )


def _is_tones_edge(before: Array, during: Array, after: Array, detector: ImpulseDetector, rate_hz: float) -> bool:
    """Return whether a tone begins or ends at an impulse. One from outside the band may leak in all along."""
    before = before[-max(len(after), TONE_SAMPLES) :]
    head = during[detector.blur : -detector.blur][:TONE_SAMPLES]
    low_hz, high_hz = detector.band_hz
    tone = tones.tone_in(head)
    is_outside = tone and not low_hz <= tone.cycles_a_sample * rate_hz <= high_hz
    return tones.is_edge(before, after) or bool(is_outside and tones.is_edge(before, head))


def make_impulse(
    name: str,
    stream: StreamID,
    detector: ImpulseDetector,
    impulse: ImpulseSpan,
    start_ns: int,
    rate_hz: float,
    units: LevelUnits,
    settings: ImpulseStation,
) -> list[Pick | Amplitude]:
    """Measure an impulse whose first measured sample is at `start_ns`. Raises ImpulseRefused."""
    first, last = impulse.wide
    length = last - first
    if length < 4:
        raise ImpulseRefused("too long" if math.isinf(impulse.noise_power) else "too short")
    earliest = max(detector.samples.first, impulse.core[0] - detector.most_before, detector.glitch_end)
    lead = min(max(6 * length, 256), max(first - earliest, 0), 1_000_000)
    counts = detector.samples.window(first - lead, last)[:, 0].astype(np.float64)
    missing = np.isnan(counts)
    begins = lead + impulse.core[0] - first
    if missing[
        max(begins - detector.blur, 0) : begins + min(detector.blur, impulse.core[1] - impulse.core[0]) + 1
    ].any():
        raise ImpulseRefused("at the edge of a gap")
    filled = np.interp(np.arange(len(counts)), np.flatnonzero(~missing), counts[~missing]) if missing.any() else counts
    if streaming.is_glitch(filled[max(lead - 16, 0) :]):
        detector.glitch_end = impulse.core[1]
        raise ImpulseRefused("a spike or a step")
    before, during, after = np.split(filled, (begins, lead + impulse.core[1] - first))
    if _is_tones_edge(before, during, after, detector, rate_hz):
        raise ImpulseRefused("the edge of a steady tone")
    quiet = detector.quiet(first - lead, last) & ~missing
    quiet[begins:] = False
    offset = filled[quiet].mean() if quiet.any() else np.median(filled)
    skipped = max(lead - 256, 0) if units.original else 0
    banded = streaming.band_limited(filled[skipped:], rate_hz, detector.band_hz)
    trace = (filled - offset if units.original else banded) * units.per_count
    if units.response:
        trace = equalised(trace, rate_hz, units.response)
    noise_power = float(np.square(trace[quiet]).mean()) if quiet.any() else 0.0
    found = exposure.measure(trace[lead:], rate_hz, noise_power)
    if found is None:
        raise ImpulseRefused("no energy above the noise")
    if not settings.min_t90_s <= found.t90_s <= settings.max_t90_s:
        raise ImpulseRefused("T90 outside its limits")
    levels = _levels(found, units)
    if units.reference_pa and not settings.min_sel_db <= levels[0][1] <= settings.max_sel_db:
        raise ImpulseRefused("SEL outside its limits")

    core = slice(
        max(impulse.core[0] - first - (impulse.core[1] - impulse.core[0]) // 8, 0), max(impulse.core[1] - first, 2)
    )
    envelope = np.abs(analytic(banded))[lead - skipped :][core]
    onset, risen = (core.start + place for place in streaming.onset(envelope, math.sqrt(impulse.noise_power)))
    time_ns = round(start_ns + to_ns(onset / rate_hz), -3)
    flags = (
        [("clipped", "the record is clipped: the true levels are higher")]
        if half_cycles.is_clipped(counts[lead:])
        else []
    )
    flags += [("gap", "samples are missing: the true levels are higher")] if missing[lead:].any() else []
    snr = float(envelope.max()) / math.sqrt(2 * impulse.noise_power or 1e-300)
    explanation = "{:.0f} dB above the background in {:g} to {:g} Hz".format(20 * math.log10(snr), *detector.band_hz)
    comments = list(flags)
    if impulse.part[1] > 1:
        comments.append(("part", "{} of {}".format(*impulse.part)))
    if "impulses" in settings.fingerprints and (
        taken := fingerprint.take(_frame(trace, lead, found, rate_hz), rate_hz)
    ):
        comments.append((encoding.COMMENT_ID, encoding.encode(taken)))
    creation_ns = start_ns + to_ns(length / rate_hz)
    pick = Pick(
        id=public_id(name, stream, time_ns, IMPULSE if rate_hz <= 2000 else f"{time_ns // 1000 % 1000:03}/{IMPULSE}"),
        stream=stream,
        time_ns=time_ns,
        phase=IMPULSE,
        uncertainty_s=round(
            math.hypot((risen - onset) / rate_hz, 0.5 / (detector.band_hz[1] - detector.band_hz[0])), 6
        ),
        method=f"scimpulse/{settings.method}",
        comments=tuple(comments),
        creation_ns=creation_ns,
        explanation=explanation,
    )
    common = Amplitude(
        "",
        pick.id,
        stream,
        "",
        0.0,
        round(start_ns + to_ns(found.t5_s), -3),
        (0.0, found.t90_s),
        comments=tuple(flags),
        creation_ns=creation_ns + SendAfter.ONSET_MEASUREMENT,
    )
    return [
        pick,
        *(replace(common, id=f"{pick.id}/{kind}", type=kind, value=value, unit=unit) for kind, value, unit in levels),
    ]


def _frame(trace: Array, lead: int, found: Exposure, rate_hz: float) -> Array:
    """Cut out T90 and half as much either side, so that the fingerprint does not depend on how loud the impulse is."""
    start = lead + round((found.t5_s - found.t90_s / 2) * rate_hz)
    length = round(2 * found.t90_s * rate_hz)
    window = trace[max(start, 0) : start + length]
    return np.pad(window, (max(-start, 0), length - len(window) - max(-start, 0)))


def _levels(found: Exposure, units: LevelUnits) -> list[tuple[str, float, str]]:
    """Return the type, value and unit of each level."""
    reference = units.reference_pa
    if reference:
        against = f"dB re {reference * 1e6:g} uPa" if reference == exposure.WATER_PA else "dB re 20 uPa"
        squared = "dB re 1 uPa^2 s" if reference == exposure.WATER_PA else "dB re (20 uPa)^2 s"
        return [
            ("SEL", exposure.decibels(math.sqrt(found.energy), reference), squared),
            ("SPL", exposure.decibels(found.rms, reference), against),
            ("SPLpeak", exposure.decibels(found.peak, reference), against),
            ("T90", found.t90_s, "s"),
        ]
    return [
        ("ImpEnergy", found.energy, f"({units.unit})^2 s"),
        ("ImpRMS", found.rms, units.unit),
        ("ImpPeak", found.peak, units.unit),
        ("ImpT90", found.t90_s, "s"),
    ]
