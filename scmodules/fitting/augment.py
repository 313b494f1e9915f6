"""Make many records of one, as other sensors, sites and networks might have recorded it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from scipy import signal

from scmodules.fitting.recordings import Label, Recording
from scmodules.model import Array, Sensor, StreamID
from scmodules.streams.alignment import Aligner, Block
from scmodules.streams.counters import Counters
from scmodules.streams.mounting import mounting_at
from scmodules.times import SECOND, to_ns

CLIP_S = 150.0
LEAD_IN_S = 30.0
_PLAIN = mounting_at(Sensor(StreamID("", "", "", "HH"), ("HHZ", "HHN", "HHE")), 0)


@dataclass(frozen=True)
class Clip:
    """Ground motion with times in seconds from its first sample."""

    motion: Array
    rate_hz: float
    labels: tuple[Label, ...]
    sensor: StreamID
    complete: bool
    """Its events are all labelled, or nearly."""
    judged_from_s: float = 0.0
    """What comes earlier is lead-in, and is scored as part of another clip."""
    timed: bool = True
    """Its labels are still exact enough to learn timing from."""
    spliced: bool = False
    """Its S has been moved, and starts more sharply than a real one."""
    weight: float = 1.0

    def times_s(self, phase: str) -> Array:
        return np.array([label.time_ns / SECOND for label in self.labels if label.phase == phase])

    def block(self) -> Block:
        return Block(0, self.rate_hz, self.motion, _PLAIN, True)

    def cut(self, start: int, end: int) -> "Clip":
        shift_ns = to_ns(start / self.rate_hz)
        labels = tuple(label._replace(time_ns=label.time_ns - shift_ns) for label in self.labels)
        span_ns = to_ns((min(end, len(self.motion)) - start) / self.rate_hz)
        return replace(
            self,
            motion=self.motion[start:end],
            labels=tuple(label for label in labels if -60 * SECOND < label.time_ns < span_ns),
            judged_from_s=max(self.judged_from_s - start / self.rate_hz, 0.0),
        )


def clips_of(recording: Recording) -> Iterator[Clip]:
    """Rotated to Z, N and E, and cut into overlapping pieces if it is long."""
    aligner = Aligner(recording.sensor, 10.0, 1.0, Counters.discarded())
    for record in recording.records:
        aligner.add(record)
    stretches: list[list[Block]] = []
    for block in aligner.blocks(final=True):
        if block.starts_segment:
            stretches.append([])
        stretches[-1].append(block)
    for blocks in stretches:
        first = blocks[0]
        counts = np.concatenate([block.counts for block in blocks])
        known = np.isfinite(counts)
        means = np.where(known, counts, 0.0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
        motion = np.where(known, counts - means, 0.0) @ first.mounting.matrix.T
        labels = tuple(label._replace(time_ns=label.time_ns - first.start_ns) for label in recording.labels)
        labels = tuple(
            label._replace(event=label.event or f"{recording.sensor.id} {first.start_ns}") for label in labels
        )
        if not first.mounting.oriented:
            labels = tuple(label._replace(backazimuth_deg=None) for label in labels)
        whole = Clip(motion, first.rate_hz, labels, recording.sensor.id, True, weight=recording.weight)
        step, lead_in = round(CLIP_S * first.rate_hz), round(LEAD_IN_S * first.rate_hz)
        for start in range(0, len(motion), step):
            if start and len(motion) - start < 5 * first.rate_hz:
                break
            start_ns = first.start_ns + to_ns(start / first.rate_hz)
            complete = not any(-2 * LEAD_IN_S < (ns - start_ns) / SECOND < CLIP_S for ns in recording.doubtful_ns)
            clip = whole.cut(max(start - lead_in, 0), start + step)
            if len(clip.motion) > 5 * first.rate_hz:
                yield replace(clip, complete=complete, judged_from_s=LEAD_IN_S if start else 0.0)


def vary(clip: Clip, others: Sequence[Clip], rng: np.random.Generator) -> Clip:
    """`others` lend their noise and their events. They must be of the clip's own fold, or the folds would leak."""
    if rng.random() < 0.6:
        clip = _lengthen(clip, rng)
    if clip.rate_hz != 100.0 and rng.random() < 0.7:
        clip = _resample(clip, 100.0)
    if rng.random() < 0.2 and (reshaped := _reshape(clip, rng)):
        clip = reshaped
    elif rng.random() < 0.7:
        clip = _stretch(clip, float(np.exp(rng.normal(0.0, 0.3)).clip(0.5, 2.2)))
    if rng.random() < 0.5:
        clip = _tilt_spectrum(clip, rng)
    if rng.random() < 0.15:
        clip = _delay_s(clip, rng) if rng.random() < 0.7 else _hasten_s(clip, rng)
    if rng.random() < 0.35:
        clip = _overlay(clip, others[int(rng.integers(len(others)))], rng)
    if rng.random() < 0.5:
        clip = _add_noise(clip, others[int(rng.integers(len(others)))], rng)
    if rng.random() < 0.07:
        clip = _lose_p(clip)
    if rng.random() < 0.2:
        clip = _resample(clip, float(rng.choice([10.0, 20.0, 20.0, 40.0, 40.0, 50.0, 80.0, 200.0])))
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


def _resample(clip: Clip, rate_hz: float) -> Clip:
    ratio = Fraction(rate_hz / clip.rate_hz).limit_denominator(25)
    motion = signal.resample_poly(clip.motion, ratio.numerator, ratio.denominator, padtype="line")
    return replace(clip, motion=motion, rate_hz=clip.rate_hz * ratio.numerator / ratio.denominator)


def _stretch(clip: Clip, factor: float) -> Clip:
    longer = _resample(clip, clip.rate_hz * factor)
    factor = longer.rate_hz / clip.rate_hz
    labels = tuple(label._replace(time_ns=round(label.time_ns * factor)) for label in clip.labels)
    return replace(longer, rate_hz=clip.rate_hz, labels=labels, judged_from_s=clip.judged_from_s * factor)


def _reshape(clip: Clip, rng: np.random.Generator) -> Clip | None:
    """An event unlike the labelled ones, which are all local or regional: far slower or briefer, or narrow in band.

    None unless the clip has one event, so clear that what it was recorded over will not show in the new noise.
    """
    onsets = (clip.times_s("P") * clip.rate_hz).astype(int)
    if len(onsets) != 1 or onsets[0] < 2 * clip.rate_hz or not clip.complete:
        return None
    steps = np.diff(clip.motion[onsets[0] - round(2 * clip.rate_hz) : onsets[0] + round(0.2 * clip.rate_hz), 0])
    if not steps[-round(0.2 * clip.rate_hz) :].std() > 6 * steps[: round(1.8 * clip.rate_hz)].std():
        return None
    event = clip.cut(onsets[0] - 2, onsets[0] + round(20 * clip.rate_hz))
    event = replace(
        event,
        motion=signal.sosfilt(
            signal.butter(1, 1.0, "highpass", fs=clip.rate_hz, output="sos"), event.motion - event.motion[0], axis=0
        ),
    )
    factor = float(np.exp(rng.uniform(-0.7, 2.0)))
    event = _stretch(event, factor)
    motion = event.motion[: round(25 * clip.rate_hz)]
    lag_s = np.arange(len(motion))[:, None] / clip.rate_hz
    if rng.random() < 0.6:
        centre_hz = min(np.exp(rng.uniform(2.0, 3.0)) / max(factor, 1.0), 0.3 * clip.rate_hz)
        motion = signal.lfilter(*signal.iirpeak(centre_hz, rng.uniform(1, 8), fs=clip.rate_hz), motion, axis=0)
    decay_per_s = float(np.exp(rng.uniform(-2.0, 2.3)) / factor**0.5)
    motion = motion * np.exp(-decay_per_s * lag_s) * (1 - lag_s / lag_s[-1])
    lead_in = round(rng.uniform(5, 32) * clip.rate_hz)
    peak = np.abs(motion[: round(0.5 * clip.rate_hz), 0]).max()
    motion = np.pad(motion, ((lead_in, round(3 * clip.rate_hz)), (0, 0)))
    noise = signal.lfilter(
        [1.0], [1.0, -rng.choice([0.0, rng.uniform(0, 0.95)])], rng.normal(size=motion.shape), axis=0
    )
    labels = tuple(label._replace(time_ns=label.time_ns + to_ns(lead_in / clip.rate_hz)) for label in event.labels)
    motion += noise / noise.std() * peak / np.exp(rng.uniform(1.5, 5.5))
    return replace(clip, motion=motion, labels=labels, judged_from_s=0.0, timed=False)


def _tilt_spectrum(clip: Clip, rng: np.random.Generator) -> Clip:
    """Towards an accelerometer or a short-period sensor, or towards an attenuating path."""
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
    removed = s - p - round(rng.uniform(0.15, 0.6) * clip.rate_hz)
    if p < 0 or not 0 < removed < 4 * clip.rate_hz or s >= len(clip.motion):
        return clip
    early, late = clip.motion[:-removed], clip.motion[removed:]
    late = late - late[s - removed] + early[s - removed]
    labels = clip.labels[0], clip.labels[1]._replace(time_ns=clip.labels[1].time_ns - to_ns(removed / clip.rate_hz))
    return replace(clip, motion=np.vstack((early[: s - removed], late[s - removed :])), labels=labels, spliced=True)


def _lose_p(clip: Clip) -> Clip:
    """Leave only noise until just before S, as at a station on a nodal plane."""
    if [label.phase for label in clip.labels] != ["P", "S"] or not clip.timed:
        return clip
    p, s = (round(label.time_ns / SECOND * clip.rate_hz) for label in clip.labels)
    if p < 5 * clip.rate_hz or not p + 0.8 * clip.rate_hz < s < len(clip.motion):
        return clip
    noise = np.pad(clip.motion[: p - round(0.5 * clip.rate_hz)], ((0, len(clip.motion)), (0, 0)), mode="reflect")
    coming = np.interp(np.arange(len(clip.motion)), (s - 0.15 * clip.rate_hz, s + 0.1 * clip.rate_hz), (0.0, 1.0))
    motion = clip.motion * coming[:, None] + noise[: len(coming)] * (1 - coming[:, None])
    return replace(clip, motion=motion, labels=clip.labels[1:], spliced=True)


def _p_levels(clip: Clip) -> Array:
    """The rms of the vertical's steps in the second after each P."""
    starts = (clip.times_s("P") * clip.rate_hz).astype(int)
    steps = np.diff(clip.motion[:, 0])
    return np.array(
        [steps[start : start + round(clip.rate_hz)].std() for start in starts if 0 < start < len(steps) - 9]
    )


def _overlay(clip: Clip, other: Clip, rng: np.random.Generator) -> Clip:
    """Put another clip's event in this one's coda."""
    other = _resample(other, clip.rate_hz)
    ours, theirs = _p_levels(clip), _p_levels(other)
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


def _add_noise(clip: Clip, other: Clip, rng: np.random.Generator) -> Clip:
    """What another clip has before its first event, or white noise, at a level that leaves the weakest P visible."""
    first_s = min((label.time_ns / SECOND for label in other.labels), default=CLIP_S)
    quiet = other.motion[: max(round((first_s - 1) * other.rate_hz), 0)]
    if other.complete and len(quiet) > 1500 and rng.random() < 0.8:
        # Mirrored copies join without a step.
        noise = np.pad(quiet, ((0, len(clip.motion)), (0, 0)), mode="reflect")[: len(clip.motion)]
    else:
        noise = rng.normal(size=clip.motion.shape)
    levels, noise_level = _p_levels(clip), np.diff(noise[:, 0]).std()
    if not noise_level > 0:
        return clip
    level = levels.min() if len(levels) else 10 * np.diff(clip.motion[:, 0]).std()
    return replace(clip, motion=clip.motion + noise * level / noise_level / np.exp(rng.uniform(0.5, 3.0)))


def _remount(clip: Clip, rng: np.random.Generator) -> Clip:
    motion = clip.motion * rng.choice([-1.0, 1.0])
    motion[:, 1:] *= np.exp(rng.normal(0.0, 0.25))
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
    chance, start, end = rng.random(), int(rng.integers(5)), len(clip.motion)
    if onsets_s and chance < 0.15:
        start = round((onsets_s[0] - rng.uniform(2, 10)) * clip.rate_hz)
    elif onsets_s and chance < 0.2:
        end = round((onsets_s[-1] + rng.uniform(0.6, 2.3)) * clip.rate_hz)
    return clip.cut(start, end)


def _damage(clip: Clip, rng: np.random.Generator) -> Clip:
    """Spikes, steps and gaps, away from the labels."""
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
