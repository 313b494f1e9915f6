"""Make many records of one, as other sensors, sites and networks might have recorded it."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np
from scipy import signal

from scmodules.fitting.clips import CLIP_S, LEAD_IN_S, Clip
from scmodules.model import Array
from scmodules.times import SECOND, to_ns


def vary(clip: Clip, others: Sequence[Clip], rng: np.random.Generator) -> Clip:
    """Return a copy of the clip, changed at random.

    `others` lend their noise and their events. They must be of the clip's own fold, or the folds would leak.
    """
    if rng.random() < 0.6:
        clip = _lengthen(clip, rng)
    if clip.rate_hz != 100.0 and rng.random() < 0.7:
        clip = resample(clip, 100.0)
    if rng.random() < 0.05 and (rung := _ring_briefly(clip, rng)):
        return _trim(_remount(rung, rng), rng)
    if rng.random() < 0.17 and (reshaped := _reshape(clip, rng)):
        clip = reshaped
    elif rng.random() < 0.05:
        clip = _ring(clip, rng)
    elif rng.random() < 0.7:
        clip = _stretch(clip, float(np.exp(rng.normal(0.0, 0.3)).clip(0.5, 2.2)))
    if rng.random() < 0.5:
        clip = _tilt_spectrum(clip, rng)
    if rng.random() < 0.3:
        clip = _delay_s(clip, rng) if rng.random() < 0.35 else _hasten_s(clip, rng)
    if rng.random() < 0.15:
        clip = add_first_pulse(clip, others[int(rng.integers(len(others)))], rng)
    if rng.random() < 0.35:
        clip = overlay(clip, others[int(rng.integers(len(others)))], rng)
    if rng.random() < 0.55:
        clip = add_noise(clip, others[int(rng.integers(len(others)))], rng)
    if rng.random() < 0.07:
        clip = _lose_p(clip, rng)
    if rng.random() < 0.25:
        clip = _add_knocks(clip, rng)
    if rng.random() < 0.08:
        clip = saturate(clip, rng)
    if rng.random() < 0.2:
        clip = resample(clip, float(rng.choice([10.0, 20.0, 20.0, 40.0, 40.0, 50.0, 80.0, 200.0])))
    clip = _trim(_remount(clip, rng), rng)
    return _damage(clip, rng) if rng.random() < 0.25 else clip


def _lengthen(clip: Clip, rng: np.random.Generator) -> Clip:
    """Put more of its own noise in front. Event windows are all cut alike, so a short past would give P away."""
    first = round((min((label.time_ns / SECOND for label in clip.labels), default=0.0) - 1) * clip.rate_hz)
    if clip.judged_from_s or not 4 * clip.rate_hz < first < 2 * LEAD_IN_S * clip.rate_hz:
        return clip
    added = round(rng.uniform(5, 40) * clip.rate_hz)
    lead_in = np.pad(clip.motion[:first], ((added, 0), (0, 0)), mode="reflect")[:added]
    labels = tuple(label._replace(time_ns=label.time_ns + to_ns(added / clip.rate_hz)) for label in clip.labels)
    return replace(clip, motion=np.vstack((lead_in, clip.motion)), labels=labels)


def resample(clip: Clip, rate_hz: float) -> Clip:
    ratio = Fraction(rate_hz / clip.rate_hz).limit_denominator(25)
    motion = signal.resample_poly(clip.motion, ratio.numerator, ratio.denominator, padtype="line")
    return replace(clip, motion=motion, rate_hz=clip.rate_hz * ratio.numerator / ratio.denominator)


def _stretch(clip: Clip, factor: float) -> Clip:
    longer = resample(clip, clip.rate_hz * factor)
    factor = longer.rate_hz / clip.rate_hz
    labels = tuple(label._replace(time_ns=round(label.time_ns * factor)) for label in clip.labels)
    return replace(longer, rate_hz=clip.rate_hz, labels=labels, judged_from_s=clip.judged_from_s * factor)


def _ring(clip: Clip, rng: np.random.Generator) -> Clip:
    """Speed it up through a digitizer's steep linear-phase filter, which rings before a sharp onset."""
    factor = int(rng.integers(2, 4))
    length = 2 * factor * int(rng.integers(15, 60)) + 1
    taps = signal.firwin(length, rng.uniform(0.8, 0.92) / factor, window=("kaiser", rng.uniform(5, 11)))
    motion = signal.resample_poly(clip.motion, 1, factor, window=taps, padtype="line")
    if len(motion) < 8 * clip.rate_hz:
        return clip
    labels = tuple(label._replace(time_ns=label.time_ns // factor) for label in clip.labels)
    return replace(clip, motion=motion, labels=labels, judged_from_s=clip.judged_from_s / factor)


def _clear_event(clip: Clip) -> Clip | None:
    """Return the 20 s from its P on, if it has one event, so clear that its own noise will not show in another."""
    onsets = (clip.times_s("P") * clip.rate_hz).astype(int)
    if len(onsets) != 1 or onsets[0] < 2 * clip.rate_hz or not clip.complete:
        return None
    steps = np.diff(clip.motion[onsets[0] - round(2 * clip.rate_hz) : onsets[0] + round(0.2 * clip.rate_hz), 0])
    if not steps[-round(0.2 * clip.rate_hz) :].std() > 6 * steps[: round(1.8 * clip.rate_hz)].std():
        return None
    event = clip.cut(onsets[0] - 2, onsets[0] + round(20 * clip.rate_hz))
    highpass = signal.butter(1, 1.0, "highpass", fs=clip.rate_hz, output="sos")
    return replace(event, motion=signal.sosfilt(highpass, event.motion - event.motion[0], axis=0))


def _in_silence(event: Clip, lead_in_s: float) -> Clip:
    """Put zeros before and after it."""
    lead_in = round(lead_in_s * event.rate_hz)
    motion = np.pad(event.motion, ((lead_in, round(3 * event.rate_hz)), (0, 0)))
    labels = tuple(label._replace(time_ns=label.time_ns + to_ns(lead_in / event.rate_hz)) for label in event.labels)
    return replace(event, motion=motion, labels=labels, judged_from_s=0.0, timed=False)


def _in_new_noise(event: Clip, level: float, rng: np.random.Generator) -> Clip:
    """Add white or reddened noise of that rms."""
    redness = rng.choice([0.0, rng.uniform(0, 0.95)])
    noise = signal.lfilter([1.0], [1.0, -redness], rng.normal(size=event.motion.shape), axis=0)
    return replace(event, motion=event.motion + noise / noise.std() * level)


def _reshape(clip: Clip, rng: np.random.Generator) -> Clip | None:
    """Make an event unlike the labelled ones, which are local or regional: far slower or briefer, or narrow in band."""
    event = _clear_event(clip)
    if not event:
        return None
    factor = float(np.exp(rng.uniform(-0.7, 2.0)))
    event = _stretch(event, factor)
    motion = event.motion[: round(25 * clip.rate_hz)]
    lag_s = np.arange(len(motion))[:, None] / clip.rate_hz
    if rng.random() < 0.6:
        centre_hz = min(np.exp(rng.uniform(2.0, 3.0)) / max(factor, 1.0), 0.3 * clip.rate_hz)
        motion = signal.lfilter(*signal.iirpeak(centre_hz, rng.uniform(1, 8), fs=clip.rate_hz), motion, axis=0)
    decay_per_s = float(np.exp(rng.uniform(-2.0, 2.3)) / factor**0.5)
    motion = motion * np.exp(-decay_per_s * lag_s) * (1 - lag_s / lag_s[-1])
    peak = np.abs(motion[: round(0.5 * clip.rate_hz), 0]).max()
    event = _in_silence(replace(event, motion=motion), rng.uniform(5, 32))
    return _in_new_noise(event, peak / np.exp(rng.uniform(1.5, 5.5)), rng)


def _ring_briefly(clip: Clip, rng: np.random.Generator) -> Clip | None:
    """Make a sharp and very strong first pulse, whose precursor stands far above the noise."""
    event = _clear_event(clip)
    if not event:
        return None
    lag_s = np.arange(len(event.motion))[:, None] / clip.rate_hz
    resonance = signal.iirpeak(rng.uniform(0.07, 0.17) * clip.rate_hz, rng.uniform(1, 8), fs=clip.rate_hz)
    pulse = signal.lfilter(*resonance, event.motion * np.exp(-lag_s * np.exp(rng.uniform(1.5, 4.0))), axis=0)
    peak = np.abs(pulse[:, 0]).max()
    rest = event.motion * (1 - lag_s / lag_s[-1])
    rest_peak = peak * np.exp(rng.uniform(-5.5, -0.5))
    motion = pulse + rest * rest_peak / np.abs(rest).max()
    event = _ring(_in_silence(replace(event, motion=motion), rng.uniform(20, 90)), rng)
    return _in_new_noise(event, rest_peak / np.exp(rng.uniform(3.0, 5.5)), rng)


def _tilt_spectrum(clip: Clip, rng: np.random.Generator) -> Clip:
    """Tilt the spectrum towards an accelerometer or a short-period sensor, or towards an attenuating path."""
    corner_hz, kind = (rng.uniform(1, 20), "highpass") if rng.random() < 0.5 else (rng.uniform(3, 20), "lowpass")
    return replace(
        clip, motion=signal.lfilter(*signal.butter(1, corner_hz, kind, fs=clip.rate_hz), clip.motion, axis=0)
    )


def _delay_s(clip: Clip, rng: np.random.Generator) -> Clip:
    """Let the P coda die away into the noise that came before it, and S come later, as from a farther source."""
    onsets = np.append(clip.times_s("P"), clip.times_s("S")) * clip.rate_hz
    if [label.phase for label in clip.labels] != ["P", "S"] or onsets[0] < 10 * clip.rate_hz or not clip.timed:
        return clip
    p, s = onsets.astype(int).tolist()
    if not 1.5 < (s - p) / clip.rate_hz < 25 or s >= len(clip.motion):
        return clip
    added = round(rng.uniform(2, 29 - (s - p) / clip.rate_hz) * clip.rate_hz)
    length = len(clip.motion) + added
    noise = np.pad(clip.motion[: p - round(clip.rate_hz)], ((0, length), (0, 0)), mode="reflect")[:length]
    early, late = (np.pad(clip.motion, (pads, (0, 0))) for pads in ((0, added), (added, 0)))
    places = np.arange(length)[:, None]
    fading = np.interp(places, (p + (s - p) // 4, s - 0.2 * clip.rate_hz), (1.0, 0.0)) ** 2
    coming = np.interp(places, (s + added - 0.04 * clip.rate_hz, s + added + 0.03 * clip.rate_hz), (0.0, 1.0))
    labels = clip.labels[0], clip.labels[1]._replace(time_ns=clip.labels[1].time_ns + to_ns(added / clip.rate_hz))
    return replace(
        clip,
        motion=early * fading + late * coming + noise * np.sqrt(1 - fading**2 - coming**2),
        labels=labels,
        spliced=True,
    )


def _hasten_s(clip: Clip, rng: np.random.Generator) -> Clip:
    """Cut out most of the P coda, as for a source under the station."""
    if [label.phase for label in clip.labels] != ["P", "S"] or not clip.timed:
        return clip
    p, s = (round(label.time_ns / SECOND * clip.rate_hz) for label in clip.labels)
    removed = s - p - round(rng.uniform(0.2, 1.3) * clip.rate_hz)
    if p < 0 or not 0 < removed < 6 * clip.rate_hz or s >= len(clip.motion):
        return clip
    early, late = clip.motion[:-removed], clip.motion[removed:]
    late = late - late[s - removed] + early[s - removed]
    labels = clip.labels[0], clip.labels[1]._replace(time_ns=clip.labels[1].time_ns - to_ns(removed / clip.rate_hz))
    return replace(clip, motion=np.vstack((early[: s - removed], late[s - removed :])), labels=labels, spliced=True)


def _lose_p(clip: Clip, rng: np.random.Generator) -> Clip:
    """Leave only noise until just before S, as at a station on a nodal plane. No strong S comes out of silence."""
    if [label.phase for label in clip.labels] != ["P", "S"] or not clip.timed:
        return clip
    p, s = (round(label.time_ns / SECOND * clip.rate_hz) for label in clip.labels)
    if p < 5 * clip.rate_hz or not p + 0.8 * clip.rate_hz < s < len(clip.motion):
        return clip
    noise = np.pad(clip.motion[: p - round(0.5 * clip.rate_hz)], ((0, len(clip.motion)), (0, 0)), mode="reflect")
    coming = np.interp(np.arange(len(clip.motion)), (s - 0.15 * clip.rate_hz, s + 0.1 * clip.rate_hz), (0.0, 1.0))
    steps = np.diff(clip.motion, axis=0)
    s_over_noise = steps[s - 1 : s + round(clip.rate_hz)].std() / (steps[: p - round(clip.rate_hz)].std() + 1e-30)
    share = min(rng.uniform(4, 20) / (s_over_noise + 1e-30), 1.0) * coming[:, None]
    motion = clip.motion * share + noise[: len(coming)] * (1 - share)
    return replace(clip, motion=motion, labels=clip.labels[1:], spliced=True)


def _add_knocks(clip: Clip, rng: np.random.Generator) -> Clip:
    """Add trains of short, high bursts away from the labels, as footsteps, doors and animals make."""
    motion = clip.motion.copy()
    onsets_s = np.array([label.time_ns / SECOND for label in clip.labels])
    lags_s = np.arange(round(clip.rate_hz))[:, None] / clip.rate_hz
    length_s = len(motion) / clip.rate_hz
    for start_s in rng.uniform(2, length_s, 1 + round(length_s / 40)):
        times_s = start_s + rng.uniform(0.3, 1.3) * np.cumsum(np.exp(rng.normal(0, 0.5, rng.integers(2, 10))))
        times_s = times_s[times_s < length_s - 1.5]
        if not len(times_s) or (np.abs(np.subtract.outer(times_s, onsets_s + 2)) < 4).any():
            continue
        first = round(times_s[0] * clip.rate_hz)
        noise = np.diff(clip.motion[first - len(lags_s) : first], axis=0).std(axis=0)
        sizes = noise.mean() * np.exp(rng.uniform(0.5, 3.5) + rng.normal(0, 0.4, 3))
        ringing = signal.iirpeak(min(rng.uniform(12, 42), 0.42 * clip.rate_hz), rng.uniform(0.8, 4), fs=clip.rate_hz)
        decay_s = np.exp(rng.uniform(-3.5, -1.7))
        for at in np.rint(times_s * clip.rate_hz).astype(int):
            envelope = (1 - np.exp(-lags_s / rng.uniform(0.002, 0.06))) * np.exp(-lags_s / decay_s)
            burst = signal.lfilter(*ringing, rng.normal(size=(len(lags_s), 3)) * envelope, axis=0)
            motion[at : at + len(burst)] += burst / np.abs(burst).max() * sizes * np.exp(rng.normal(0.5, 0.6))
    return replace(clip, motion=motion)


def saturate(clip: Clip, rng: np.random.Generator) -> Clip:
    """Cut off the strong swings, as a digitizer or a seismometer at its limit does."""
    first = round(min(clip.times_s("P"), default=0.0) * clip.rate_hz)
    if first < 2 * clip.rate_hz:
        return clip
    motion = clip.motion - clip.motion[:first].mean(axis=0)
    lowest = 25 * motion[: first - round(clip.rate_hz)].std()
    highest = 0.5 * np.abs(motion).max()
    if not 0 < lowest < highest:
        return clip
    limit = np.exp(rng.uniform(np.log(lowest), np.log(highest)))
    return replace(clip, motion=motion.clip(-limit, limit) if rng.random() < 0.7 else limit * np.tanh(motion / limit))


def _only_p(clip: Clip) -> tuple[int, float] | None:
    """Return the sample of its P and the signal-to-noise ratio of the first 0.2 s, if it has one P with room around."""
    onsets = (clip.times_s("P") * clip.rate_hz).round().astype(int)
    second = round(clip.rate_hz)
    if len(onsets) != 1 or not 2 * second < onsets[0] < len(clip.motion) - 2 * second or not clip.timed:
        return None
    steps = np.diff(clip.motion[onsets[0] - 2 * second : onsets[0] + second // 5, 0])
    return int(onsets[0]), float(steps[-(second // 5) :].std() / (steps[: 9 * second // 5].std() + 1e-30))


def add_first_pulse(clip: Clip, other: Clip, rng: np.random.Generator) -> Clip:
    """Put the start of another clip's P just before this one's, much smaller, as a rupture that starts gently gives."""
    other = resample(other, clip.rate_hz)
    ours = _only_p(clip)
    theirs = _only_p(other)
    if not (ours and theirs and ours[1] > 8 and theirs[1] > 8):
        return clip
    lead = round(rng.uniform(0.08, 0.45) * clip.rate_hz)
    length = round(clip.rate_hz)
    pulse = other.motion[theirs[0] - 1 : theirs[0] - 1 + length]
    pulse = signal.sosfilt(signal.butter(1, 1.0, "highpass", fs=clip.rate_hz, output="sos"), pulse - pulse[0], axis=0)
    noise = np.diff(clip.motion[ours[0] - 2 * length : ours[0] - lead, 0]).std()
    snr = np.exp(rng.uniform(np.log(2.5), np.log(ours[1] / 2.5)))
    pulse *= snr * noise / (np.diff(pulse[: lead + 2, 0]).std() + 1e-30) * np.linspace(1, 0, length)[:, None]
    motion = clip.motion.copy()
    motion[ours[0] - lead - 1 : ours[0] - lead - 1 + length] += pulse
    [polarity] = (label.polarity for label in other.labels if label.phase == "P")
    earlier_ns = to_ns((ours[0] - lead) / clip.rate_hz)
    labels = tuple(
        label._replace(time_ns=earlier_ns, backazimuth_deg=None, polarity=polarity) if label.phase == "P" else label
        for label in clip.labels
    )
    return replace(clip, motion=motion, labels=labels)


def _p_levels(clip: Clip) -> Array:
    """Return the rms of the vertical's steps in the second after each P."""
    starts = (clip.times_s("P") * clip.rate_hz).astype(int)
    steps = np.diff(clip.motion[:, 0])
    return np.array(
        [steps[start : start + round(clip.rate_hz)].std() for start in starts if 0 < start < len(steps) - 9]
    )


def overlay(clip: Clip, other: Clip, rng: np.random.Generator) -> Clip:
    """Put another clip's event in this one's coda."""
    other = resample(other, clip.rate_hz)
    ours = _p_levels(clip)
    theirs = _p_levels(other)
    if len(ours) != 1 or len(theirs) != 1 or not theirs[0] > 0:
        return clip
    start = round((other.times_s("P")[-1] - clip.times_s("P")[-1] - np.exp(rng.uniform(0.5, 3.2))) * clip.rate_hz)
    if start < 0 or len(other.motion) - start < 20 * clip.rate_hz:
        return clip
    other = other.cut(start, start + len(clip.motion))
    clip = clip.cut(0, len(other.motion))
    motion = clip.motion + other.motion * ours[0] / theirs[0] * np.exp(rng.normal(0.3, 0.8))
    labels = clip.labels + tuple(label._replace(event=f"{label.event} overlaid") for label in other.labels)
    return replace(clip, motion=motion, labels=labels, complete=clip.complete and other.complete)


def add_noise(clip: Clip, other: Clip, rng: np.random.Generator) -> Clip:
    """Add another clip's noise, or white noise, at a level that leaves the weakest P visible."""
    first_s = min((label.time_ns / SECOND for label in other.labels), default=CLIP_S)
    quiet = other.motion[: max(round((first_s - 1) * other.rate_hz), 0)]
    if other.complete and len(quiet) > 1500 and rng.random() < 0.8:
        # Mirrored copies join without a step.
        noise = np.pad(quiet, ((0, len(clip.motion)), (0, 0)), mode="reflect")[: len(clip.motion)]
    else:
        noise = rng.normal(size=clip.motion.shape)
    if rng.random() < 0.3:  # machines, tremor and site resonances
        centre_hz = min(np.exp(rng.uniform(1.0, 3.0)), 0.35 * clip.rate_hz)
        noise = signal.lfilter(*signal.iirpeak(centre_hz, rng.uniform(1, 6), fs=clip.rate_hz), noise - noise[0], axis=0)
    levels = _p_levels(clip)
    noise_level = np.diff(noise[:, 0]).std()
    if not noise_level > 0:
        return clip
    level = levels.min() if len(levels) else 10 * np.diff(clip.motion[:, 0]).std()
    return replace(clip, motion=clip.motion + noise * level / noise_level / np.exp(rng.uniform(0.35, 2.8)))


def _remount(clip: Clip, rng: np.random.Generator) -> Clip:
    motion = clip.motion * rng.choice([-1.0, 1.0])
    motion[:, 1:] *= np.exp(rng.normal(0.0, 0.25))
    if rng.random() < 0.1:  # a source beside the station, whose P is mostly horizontal
        motion[:, 1:] *= rng.uniform(1.5, 3.5)
    chance = rng.random()
    if chance < 0.15:
        motion[:, 1:] = np.nan
    elif chance < 0.17:  # a sensor whose vertical is not known
        labels = tuple(label._replace(backazimuth_deg=None) for label in clip.labels)
        return replace(clip, motion=motion[:, ::-1].copy(), labels=labels)
    elif chance < 0.22:  # a failing vertical, which hears little but itself
        hiss = rng.normal(size=len(motion)) * np.diff(motion[:300, 0]).std() * np.exp(rng.uniform(-3, 1.5))
        motion[:, 0] = motion[:, 0] * np.exp(rng.uniform(-5, -1.5)) + hiss
        return replace(clip, motion=motion, labels=tuple(label._replace(backazimuth_deg=None) for label in clip.labels))
    return replace(clip, motion=motion)


def _trim(clip: Clip, rng: np.random.Generator) -> Clip:
    """Start shortly before an event, or end shortly after one."""
    onsets_s = [time_s for time_s in clip.times_s("P") if time_s > 10]
    chance = rng.random()
    start = int(rng.integers(5))
    end = len(clip.motion)
    if onsets_s and chance < 0.15:
        start = round((onsets_s[0] - rng.uniform(2, 10)) * clip.rate_hz)
    elif onsets_s and chance < 0.2:
        end = round((onsets_s[-1] + rng.uniform(0.6, 2.3)) * clip.rate_hz)
    return clip.cut(start, end)


def _damage(clip: Clip, rng: np.random.Generator) -> Clip:
    """Add spikes, steps and gaps, away from the labels."""
    motion = clip.motion.copy()
    onsets = np.array([label.time_ns / SECOND * clip.rate_hz for label in clip.labels])
    for at in rng.integers(20, len(motion) - 20, size=1 + round(len(motion) / clip.rate_hz / 20)):
        if (np.abs(onsets - at) < 2 * clip.rate_hz).any():
            continue
        size = np.diff(clip.motion[at - 20 : at, 0]).std() * np.exp(rng.uniform(1.5, 5)) * rng.choice([-1, 1])
        channels = slice(0, rng.choice([1, 3]))
        kind = rng.integers(4)
        if kind == 0:
            motion[at : at + rng.integers(1, 4), channels] += size
        elif kind == 1:
            motion[at:, channels] += size
        elif kind == 2:  # a spike that has been through a decimation filter
            lags = np.arange(-15, 16) + rng.random()
            motion[at - 15 : at + 16, channels] += size * (np.sinc(0.8 * lags) * np.hanning(31))[:, None]
        else:
            motion[at : at + round(rng.uniform(0.05, 1.0) * clip.rate_hz), channels] = np.nan
    return replace(clip, motion=motion)
