"""What the source classifier is told of the record after a P pick.

Every feature is a time or a ratio, so the record's units do not matter. One that the record cannot give, for lack of
horizontals or of bandwidth, is NaN. Each is named `method: detail`.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scmodules.methods.amplitudes import half_cycles
from scmodules.methods.fingerprints import fingerprint
from scmodules.methods.fingerprints.fingerprint import Fingerprint
from scmodules.methods.impulses import exposure, streaming
from scmodules.methods.sources.bands import BEFORE_S, CENTRES_HZ, STEP_S, Bands, bands_of, smoothed
from scmodules.methods.sources.l_packet import LPacket, l_packet, s_peak_of
from scmodules.model import Array

GROUPS_HZ = ((0.8, 1.5), (1.5, 3.0), (3.0, 6.0), (6.0, 12.0), (12.0, 16.0), (16.0, 30.0))
COMMON_HZ = 1.5, 8.0
"""Every record of 20 samples a second or more has this band, so levels are taken against it."""
EDGES_S = (0.0, 0.5, 1.5, 3.0, 6.0, 12.0, 24.0)
PACKET_DIP_DB = 6.0
ENVELOPE_POINTS = 8
FLOOR = 0.3
"""The floor, as a share of the noise's power. A signal that is weaker cannot be measured."""

_GROUPS = [f"{low:g}-{high:g} Hz" for low, high in GROUPS_HZ]
_WAVES = ("P", "S", "coda")
NAMES = (
    *(f"energy: {group}, {start:g} to {end:g} s" for group in _GROUPS for start, end in pairwise(EDGES_S)),
    *(f"spectrum: {group}, {wave}" for wave in _WAVES for group in _GROUPS),
    *(f"spectrum: {what}, {wave}" for wave in _WAVES for what in ("centre", "slope", "roughness")),
    *(f"P to S: {group}" for group in _GROUPS),
    "P to S: time between",
    *(f"noise: {group}" for group in _GROUPS),
    *(f"H/V: {group}, {wave}" for wave in _WAVES[:2] for group in _GROUPS[1:4]),
    *(f"T90: {what}, {band}" for band in ("low", "high") for what in ("t5", "T90", "crest")),
    *(f"T90: {what}" for what in ("packets", "the first packet's share", "the first packet's length")),
    *(f"NAFASS: envelope {point + 1}" for point in range(ENVELOPE_POINTS)),
    *(f"NAFASS: {what}" for what in ("modes of the integral", "modes of the envelope", "beat frequency")),
    *(f"phase spectrum: slope at {group}" for group in _GROUPS),
    *(f"phase spectrum: slope at {group} against the rest" for group in _GROUPS),
    *(f"phase spectrum: L packet, {what}" for what in ("found", "delay over S's", "contrast", "duration", "share")),
    "first motion: sign",
    "first motion: sharpness",
)


class Description(NamedTuple):
    """The features of `NAMES`, and the fingerprint from which some come."""

    features: Array
    fingerprint: Fingerprint | None
    snr: float
    """The power of its loudest two seconds over the noise's, as a mean over the bands."""


def describe(motion: Array, rate_hz: float) -> Description:
    """Measure a record.

    `motion` has the vertical, and the two horizontals if there are any, over the span that `bands_of` asks.
    """
    bands = bands_of(motion[:, :1], rate_hz)
    power, noise = _grouped(bands)
    common, common_noise = bands.between(*COMMON_HZ).summed()
    s_peak = s_peak_of(bands.between(COMMON_HZ[0], 16.0).summed()[0])
    waves = _waves(s_peak)
    windows = [slice(round(start / STEP_S), round(end / STEP_S)) for start, end in pairwise(EDGES_S)]
    by_window = _levels(power, noise, windows)
    by_wave = _levels(power, noise, waves)
    reference = math.log(max(common.mean() - common_noise, FLOOR * common_noise))
    onset = round(BEFORE_S * rate_hz)
    taken = fingerprint.take(streaming.band_limited(motion[:, 0], rate_hz, (1.0, 8.0))[onset:], rate_hz)
    parts = (
        (by_window - reference).ravel(),
        (by_wave - by_wave[1:4].mean(axis=0)).T.ravel(),
        np.ravel([_spectral_shape(bands, wave) for wave in waves]),
        by_wave[:, 0] - by_wave[:, 1],
        [math.log((s_peak + 0.5) * STEP_S)],
        np.maximum(np.log(noise) - reference, -6.0),
        _horizontal_ratios(motion, rate_hz, by_wave, waves),
        _durations(bands),
        _packets(common, common_noise),
        _envelope(taken),
        _slopes(power, noise),
        _surface_wave(l_packet(bands), power),
        _first_motion(motion[:, 0], onset, rate_hz),
    )
    snr = smoothed((bands.power / bands.noise[:, None]).mean(axis=0), 2.0).max()
    return Description(np.concatenate(parts), taken, float(snr))


def _grouped(bands: Bands) -> tuple[Array, Array]:
    """Return the mean power and noise in each of `GROUPS_HZ`. One that the record holds only in part is NaN."""
    power = np.full((len(GROUPS_HZ), bands.power.shape[1]), np.nan)
    noise = np.full(len(GROUPS_HZ), np.nan)
    for number, group_hz in enumerate(GROUPS_HZ):
        first, end = np.searchsorted(CENTRES_HZ, group_hz)
        # The band of 6 to 12 Hz is in every level, so a record of 20 samples a second gives what it has of it.
        if end <= len(bands.power) or (group_hz[0] < COMMON_HZ[1] and first < len(bands.power)):
            power[number] = bands.power[first:end].mean(axis=0)
            noise[number] = bands.noise[first:end].mean()
    return power, noise


def _waves(s_peak: int) -> list[slice]:
    """Return the steps of P, S and the coda. They stretch with the distance, as the time of S does."""
    p_end = max(round(0.55 * s_peak), 3)
    s_start = min(max(round(0.8 * s_peak), p_end), 200)
    s_end = min(max(round(1.5 * s_peak), s_start + 10), 220)
    return [slice(0, p_end), slice(s_start, s_end), slice(s_end, 2 * s_end)]


def _levels(power: Array, noise: Array, windows: list[slice]) -> Array:
    """Return the log of each band's mean power in each window, with the noise's taken off."""
    means = np.column_stack([power[:, window].mean(axis=1) for window in windows])
    return np.log(np.maximum(means - noise[:, None], FLOOR * noise[:, None]))


def _spectral_shape(bands: Bands, wave: slice) -> tuple[float, float, float]:
    """Return the spectrum's centre and slope in octaves, and its scatter about a parabola, up to 16 Hz."""
    usable = bands.between(1.2, 16.0)
    levels = _levels(usable.power, usable.noise, [wave])[:, 0]
    octaves = np.arange(len(levels)) / 2
    weights = np.exp(levels - levels.max())
    _, slope, _ = coefficients = np.polyfit(octaves - 1.5, levels, 2)
    roughness = np.std(levels - np.polyval(coefficients, octaves - 1.5))
    return float(weights @ octaves / weights.sum()), float(slope), float(roughness)


def _horizontal_ratios(motion: Array, rate_hz: float, vertical: Array, waves: list[slice]) -> Array:
    if motion.shape[1] < 3:
        return np.full(6, np.nan)
    horizontal = _levels(*_grouped(bands_of(motion[:, 1:], rate_hz)), waves)
    return (horizontal - vertical)[1:4, :2].T.ravel()


def _durations(bands: Bands) -> list[float]:
    """Return Korotchenko's t5, T90 and peak over rms, in a low band and a high one."""
    found = []
    for band_hz in ((0.8, 3.0), (3.0, 8.0)):
        power, noise = bands.between(*band_hz).summed()
        own = exposure.measure(np.sqrt(power), 1 / STEP_S, noise)
        if own:
            found += [math.log(own.t5_s + STEP_S), math.log(own.t90_s), math.log(own.peak / own.rms)]
        else:
            found += [math.nan] * 3
    return found


def _packets(power: Array, noise: float) -> list[float]:
    """Return the number of packets into which the envelope splits, and the first one's share and length."""
    envelope = smoothed(power, 0.7)
    parts = streaming.parts(envelope, max(3 * noise, 0.03 * envelope.max()), PACKET_DIP_DB)
    _, end = parts[0]
    return [len(parts), float(power[:end].sum() / power.sum()), math.log(end * STEP_S)]


def _envelope(taken: Fingerprint | None) -> list[float]:
    if taken is None:
        return [math.nan] * (ENVELOPE_POINTS + 3)
    curve = taken.envelope.curve(fingerprint.GRID)
    edges = np.rint(fingerprint.GRID * np.linspace(0, 1, ENVELOPE_POINTS + 1)[:-1] ** 1.6).astype(int)
    means = np.add.reduceat(curve, edges) / np.diff(edges, append=len(curve))
    beat = taken.beats[0].frequency if taken.beats else math.nan
    return [*means, taken.integral.modes, taken.envelope.modes, beat]


def _slopes(power: Array, noise: Array) -> Array:
    """Return the log of the phase spectrum's slope in each band, which is the centroid in time of its energy."""
    clear = np.maximum(power - 3 * noise[:, None], 1e-3 * noise[:, None])
    slopes = np.log(clear @ ((np.arange(power.shape[1]) + 0.5) * STEP_S) / clear.sum(axis=1))
    return np.concatenate((slopes, slopes - slopes[2:4].mean()))


def _surface_wave(packet: LPacket, power: Array) -> list[float]:
    own = slice(round(packet.onset_s / STEP_S), round((packet.onset_s + packet.duration_s) / STEP_S) + 1)
    return [
        packet.is_significant,
        math.log(packet.peak_s / packet.s_peak_s),
        math.log(packet.contrast),
        math.log(packet.duration_s),
        math.log(power[:2, own].sum() / power[:4].sum()),
    ]


def _first_motion(vertical: Array, onset: int, rate_hz: float) -> list[float]:
    """Return its sign, and the peak of the first 0.2 s against that of the first 2 s."""
    noise = float(vertical[onset - round(1.5 * rate_hz) : onset - round(0.2 * rate_hz)].std())
    sign = half_cycles.first_motion(np.ascontiguousarray(vertical), onset, round(0.12 * rate_hz) + 2, noise)
    first, later = (np.abs(vertical[onset : onset + round(span_s * rate_hz)]).max() for span_s in (0.2, 2.0))
    return [sign, math.log((first + 1e-30) / (later + 1e-30))]
