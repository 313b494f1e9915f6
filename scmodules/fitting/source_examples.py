"""The source classifier's examples: records of known kinds, varied so that nothing but the source tells them apart."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import signal

from scmodules.methods.sources.bands import AFTER_S, BEFORE_S, STEP_S, bands_of
from scmodules.methods.sources.l_packet import s_peak_of
from scmodules.model import Array
from scmodules.synthetic import dispersed_train

RATES_HZ = (20.0, 40.0, 40.0, 50.0, 50.0, 100.0, 100.0, 100.0)


class SourceRecord(NamedTuple):
    """The window around one P pick, with the kind of its source."""

    motion: Array
    rate_hz: float
    kind: str
    event: str
    station: str
    time_ns: int


def varied(record: SourceRecord, others: Sequence[SourceRecord], rng: np.random.Generator) -> SourceRecord:
    """Return it as another network might have recorded it. `others` lend their noise."""
    motion = record.motion if rng.random() < 0.6 else record.motion[:, :1]
    rate_hz = min(record.rate_hz, float(rng.choice(RATES_HZ)))
    ratio = Fraction(rate_hz / record.rate_hz * np.exp(rng.normal(0.0, 0.1))).limit_denominator(30)
    motion = signal.resample_poly(motion, ratio.numerator, ratio.denominator)
    onset = round((BEFORE_S * record.rate_hz * float(ratio)) + rng.normal(0.0, 0.02) * rate_hz)
    motion = _window(motion, onset, rate_hz)
    if rng.random() < 0.5:  # a short-period sensor or an accelerometer; or a path that attenuates
        corner_hz, kind = (np.exp(rng.uniform(-1, 1.6)), "highpass") if rng.random() < 0.6 else (8.0, "lowpass")
        motion = signal.lfilter(*signal.butter(1, corner_hz, kind, fs=rate_hz), motion, axis=0)
    if rng.random() < 0.5:
        motion = motion + _noise(motion, rate_hz, others[int(rng.integers(len(others)))], rng)
    motion = motion * np.append(1.0, np.full(motion.shape[1] - 1, np.exp(rng.normal(0.0, 0.25))))
    return record._replace(motion=motion, rate_hz=rate_hz)


def _window(motion: Array, onset: int, rate_hz: float) -> Array:
    before, after = (round(span_s * rate_hz) for span_s in (BEFORE_S, AFTER_S))
    return np.pad(motion, ((before, after), (0, 0)), mode="reflect")[onset : onset + before + after]


def noise_like(record: SourceRecord, shape: tuple[int, ...], rate_hz: float, rng: np.random.Generator) -> Array:
    """Return noise of unit rms, with the spectrum of what comes before that record's P."""
    frequencies_hz, power = signal.welch(
        record.motion[: round((BEFORE_S - 0.5) * record.rate_hz), 0],
        record.rate_hz,
        nperseg=round(1.5 * record.rate_hz),
    )
    gain = np.sqrt(np.interp(np.fft.rfftfreq(shape[0], 1 / rate_hz), frequencies_hz, power + 1e-30))
    noise = np.fft.irfft(np.fft.rfft(rng.normal(size=shape), axis=0) * gain[:, None], shape[0], axis=0)
    return noise / noise.std()


def _noise(motion: Array, rate_hz: float, other: SourceRecord, rng: np.random.Generator) -> Array:
    """Return noise at a level that leaves the first seconds visible."""
    onset = round(BEFORE_S * rate_hz)
    level = motion[onset : onset + round(2 * rate_hz), 0].std()
    return noise_like(other, motion.shape, rate_hz, rng) * level / np.exp(rng.uniform(0.7, 3.0))


def _s_peak_s(motion: Array, rate_hz: float) -> float:
    return (s_peak_of(bands_of(motion, rate_hz).between(1.5, 16.0).summed()[0]) + 0.5) * STEP_S


def as_blast(record: SourceRecord, rng: np.random.Generator) -> SourceRecord:
    """Give an earthquake's record what sets a quarry blast's apart: a weak S, ripple firing, and often an Rg."""
    motion = record.motion
    rate_hz = record.rate_hz
    lags_s = np.arange(len(motion))[:, None] / rate_hz - BEFORE_S
    s_s = _s_peak_s(motion, rate_hz)
    low = signal.sosfiltfilt(signal.butter(2, rng.uniform(2, 4), fs=rate_hz, output="sos"), motion, axis=0)
    high = motion - low
    gain = np.interp(lags_s, (0.3 * s_s, 0.8 * s_s), (1.0, np.exp(rng.uniform(-1.5, -0.6))))
    motion = low * np.sqrt(gain) * np.exp(rng.uniform(0, 0.8)) + high * gain
    shots = np.zeros(round(rng.uniform(0.1, 0.7) * rate_hz) + 1)
    shots[:: max(round(rng.uniform(0.02, 0.12) * rate_hz), 1)] = 1.0
    motion = signal.lfilter(shots * rng.uniform(0.4, 1.0, len(shots)), 1.0, motion, axis=0)
    if rng.random() < 0.6:
        train = dispersed_train(
            lags_s[:, 0], s_s * rng.uniform(1.2, 2.2), rng.uniform(0.3, 0.8) * s_s + 1, rng.uniform(0.8, 1.6)
        )
        level = motion[round(BEFORE_S * rate_hz) : round((BEFORE_S + 1.5 * s_s + 1) * rate_hz), 0].std()
        motion = motion + np.outer(train, rng.uniform(0.5, 1.0, motion.shape[1])) * level * np.exp(
            rng.uniform(-0.5, 1.0)
        )
    return record._replace(motion=motion, kind="explosion")


def as_other_earthquake(record: SourceRecord, other: SourceRecord, rng: np.random.Generator) -> SourceRecord:
    """Vary an earthquake's record in a way that could pass for another source's.

    It is made slow and low, as under a volcano; or another follows it, as in a swarm; or its S leaves the vertical, as
    where soft ground steepens the rays.
    """
    motion = record.motion
    rate_hz = record.rate_hz
    if rng.random() < 0.2 and motion.shape[1] == 3:
        s_s = _s_peak_s(motion[:, 1:], rate_hz)
        gain = np.interp(
            np.arange(len(motion)) / rate_hz - BEFORE_S, (0.5 * s_s, 0.8 * s_s), (1.0, rng.uniform(0.2, 0.6))
        )
        return record._replace(motion=np.column_stack((gain * motion[:, 0], motion[:, 1:])))
    if rng.random() < 0.3 and other.rate_hz == rate_hz and other.motion.shape == motion.shape:
        lag = round(rng.uniform(2, 20) * rate_hz)
        later = np.pad(other.motion, ((lag, 0), (0, 0)), mode="reflect")[: len(motion)]
        return record._replace(motion=motion + later * np.exp(rng.normal(0.0, 1.0)))
    ratio = Fraction(np.exp(rng.uniform(0.0, 0.9))).limit_denominator(10)
    slowed = signal.resample_poly(motion, ratio.numerator, ratio.denominator)
    motion = _window(slowed, round(BEFORE_S * rate_hz * float(ratio)), rate_hz)
    motion = signal.sosfilt(signal.butter(2, rng.uniform(1.5, 6), fs=rate_hz, output="sos"), motion, axis=0)
    return record._replace(motion=motion + _noise(motion, rate_hz, other, rng))


def sound(other: SourceRecord, number: int, rng: np.random.Generator) -> SourceRecord:
    """Generate what a sonic boom, an air blast or thunder does to a seismometer, in noise like that record's."""
    rate_hz = 100.0
    lags_s = np.arange(round((BEFORE_S + AFTER_S) * rate_hz))[:, None] / rate_hz - BEFORE_S

    def rumble(low_hz: float, high_hz: float) -> Array:
        sections = signal.butter(2, (low_hz, high_hz), "band", fs=rate_hz, output="sos")
        rows = signal.sosfilt(sections, rng.normal(size=(len(lags_s), 3)), axis=0)
        return rows / rows.std()

    def dying(start_s: float, decay_s: float) -> Array:
        return (lags_s >= start_s) * np.exp(-np.abs(lags_s - start_s) / decay_s)

    if rng.random() < 0.5:  # the ground follows the pressure of an N wave, and rings
        length_s = rng.uniform(0.06, 0.4)
        pressure = (1 - 2 * lags_s / length_s) * ((lags_s >= 0) & (lags_s < length_s))
        smoothing = signal.butter(2, rng.uniform(12, 45), fs=rate_hz, output="sos")
        velocity = signal.sosfilt(smoothing, np.diff(pressure, axis=0, prepend=0), axis=0) * rng.choice([-1, -1, 1])
        motion = velocity / np.abs(velocity).max() * np.append(1.0, rng.uniform(-0.6, 0.6, 2))
        motion += (
            rng.uniform(0.02, 0.25) * rumble(rng.uniform(4, 12), rng.uniform(18, 40)) * dying(0, rng.uniform(0.2, 1.5))
        )
    else:
        claps = [
            rng.uniform(0.2, 1.0) * dying(rng.uniform(0.5, 7), rng.uniform(0.3, 1.2)) for _ in range(rng.integers(4))
        ]
        motion = rumble(rng.uniform(4, 14), rng.uniform(35, 48)) * (dying(0, rng.uniform(0.5, 2.5)) + sum(claps))
    motion = motion / np.abs(motion).max() + noise_like(other, motion.shape, rate_hz, rng) / np.exp(rng.uniform(2.5, 6))
    return SourceRecord(motion, rate_hz, "atmospheric event", f"sound {number}", "", 0)
