"""Find the impulses in one segment of one channel, each as soon as it and its margin are over."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from scmodules.methods.conditioning import filters
from scmodules.methods.impulses import published, streaming
from scmodules.model import Array
from scmodules.settings.impulse import ImpulseStation
from scmodules.streams.row_buffer import RowBuffer

SMOOTHING_FRAMES = 4
ABOVE_BACKGROUND = 2.5
"""An impulse lasts while its power is this many times the background."""
WIDEN_BEFORE, WIDEN_AFTER = 0.75, 1.5
"""In units of an impulse's own length."""
BACKGROUND_STEPS = 8
"""The background is renewed this often within its own span."""
MOST_SAMPLES = 6_000_000
"""The most samples of an impulse. It bounds the memory at the rates of sound."""


def band_of(settings: ImpulseStation, rate_hz: float) -> tuple[float, float] | None:
    """Return the band, or None if the rate is too low for the one that is set."""
    low_hz, high_hz = settings.band_hz or ((40.0, 100.0) if rate_hz > 249 else (0.08 * rate_hz, 0.3 * rate_hz))
    return (
        (low_hz, min(high_hz, filters.HIGHEST * rate_hz))
        if filters.bandpass(low_hz, high_hz, rate_hz) is not None
        else None
    )


@dataclass(frozen=True)
class ImpulseSpan:
    """In samples from the start of the segment."""

    core: tuple[int, int]
    wide: tuple[int, int]
    """What is measured. It never reaches into a neighbour."""
    noise_power: float
    """In the band."""
    part: tuple[int, int] = (1, 1)
    """Its number in its packet, and of how many."""


class ImpulseDetector:
    """Follows one segment's power against its background."""

    def __init__(self, settings: ImpulseStation, rate_hz: float, band_hz: tuple[float, float]) -> None:
        self._settings = settings
        self._rate_hz = rate_hz
        self.band_hz = band_hz
        smoothing_s = settings.smoothing_s or 4 / (band_hz[1] - band_hz[0])
        self._hop = max(round(smoothing_s * rate_hz / SMOOTHING_FRAMES), 1)
        self.blur = 2 * SMOOTHING_FRAMES * self._hop
        """By how many samples the start of a find may be off."""
        self.glitch_end = 0
        """The noise before this sample is spoilt."""
        frame_s = self._hop / rate_hz
        self._gap = max(round((settings.min_gap_s or 5 * smoothing_s) / frame_s), 1)
        self._step = max(round(min(settings.background_s / frame_s, MOST_SAMPLES / self._hop) / BACKGROUND_STEPS), 16)
        self._longest = min(round(3 * settings.max_t90_s / frame_s), MOST_SAMPLES // self._hop) + 4 * self._gap
        self._ratio = 10 ** (settings.threshold_db / 10)
        self.most_before = max(BACKGROUND_STEPS * self._step, self._longest) * self._hop
        """So many samples before an impulse's core may be read."""
        self.samples = RowBuffer(0, 1, np.float32)
        """The samples as they came, NaN in gaps."""
        self._power = RowBuffer(0, 2, np.float64)
        """For each frame: the smoothed power in the band, and the background's."""
        self._filter = filters.Running(np.tile(filters.bandpass(*band_hz, rate_hz), (2, 1)))  # type: ignore[arg-type]
        self._tail = np.zeros((SMOOTHING_FRAMES - 1) * self._hop)
        self._levelled = self._cursor = self._measured = self._previous_end = self._core_end = 0

    def add(self, samples: Array, final: bool = False) -> Iterator[ImpulseSpan]:
        in_blocks = self._settings.method == "published"
        undecided = self.samples.end - self._cursor * (1 if in_blocks else self._hop)
        self._power.keep = (self.most_before + undecided) // self._hop + self._step + self._gap
        self.samples.keep = self._power.keep * self._hop
        self.samples.append(samples[:, None])
        if in_blocks:
            yield from self._in_blocks(final)
            return
        squares = np.concatenate((self._tail, self._filter.run(samples) ** 2))
        frames = len(squares) // self._hop - SMOOTHING_FRAMES + 1
        self._tail = squares[frames * self._hop :].copy()
        if frames:
            means = squares[: len(squares) // self._hop * self._hop].reshape(-1, self._hop).mean(axis=1)
            self._power.extend(frames)[:, 0] = (
                sum(means[i : i + frames] for i in range(SMOOTHING_FRAMES)) / SMOOTHING_FRAMES
            )
        self._level(final)
        yield from self._scan(final)

    def quiet(self, start: int, end: int) -> Array:
        """Return which of those samples lie well away from any impulse."""
        if self._settings.method == "published":
            return np.arange(start, end) >= self._previous_end
        first = start // self._hop
        power, background = self._power.window(first - self._gap, -(-end // self._hop) + 2 * SMOOTHING_FRAMES).T
        is_above = np.append(0, np.cumsum(power > 1.6 * ABOVE_BACKGROUND * background))
        reach = self._gap + 2 * SMOOTHING_FRAMES + 1
        calm = is_above[reach:] == is_above[:-reach]
        return np.repeat(calm, self._hop)[start - first * self._hop :][: end - start]

    def _level(self, final: bool) -> None:
        """Give each new frame the background of the steps before it. The first two steps serve themselves."""
        step = self._step
        end = self._power.end
        while self._levelled < end and (final or end >= 2 * step):
            begun = self._levelled // step * step
            if self._levelled == begun:
                known = min(max(begun, 2 * step), end)
                self._background = streaming.background_power(
                    self._power.window(max(known - BACKGROUND_STEPS * step, 0), known)[:, 0]
                )
            last = min(begun + step, end)
            self._power.window(self._levelled, last)[:, 1] = self._background
            self._levelled = last

    def _scan(self, final: bool) -> Iterator[ImpulseSpan]:
        first = self._cursor
        end = self._levelled
        power, background = self._power.window(first, end).T
        is_above = power > ABOVE_BACKGROUND * background
        strong = power > self._ratio * background
        self._cursor = end
        stretches = streaming.runs(is_above, self._gap) if is_above.any() else []
        for start, stop in stretches:
            if stop - start > self._longest:  # it is the new background, or too long to be an impulse
                yield ImpulseSpan(self._in_samples(first + start, first + stop), (0, 0), math.inf)
                continue
            triggers = start + np.flatnonzero(strong[start:stop])
            limit = stop + max(round(WIDEN_AFTER * (stop - start)) if len(triggers) else 0, self._gap) + self._gap + 1
            if limit > len(power) and not final:
                self._cursor = first + start
                return
            if not len(triggers):
                continue
            # Chance crossings of the noise that the gap has joined on are no part of it.
            own = [run for run in streaming.runs(is_above[start:stop]) if strong[start + run[0] : start + run[1]].any()]
            if len(own) == 1:
                stop = start + own[0][1]
            start += own[0][0]
            after = min(stop + max(round(WIDEN_AFTER * (stop - start)), SMOOTHING_FRAMES), len(power))
            ahead = np.flatnonzero(strong[stop : after + self._gap])
            if ahead.size:
                after = max(min(after, stop + int(ahead[0]) - self._gap), stop)
            yield from self._divide(first + start, power[start:stop], float(background[start]), first + after)

    def _divide(self, start: int, power: Array, background: float, wide_end: int) -> Iterator[ImpulseSpan]:
        threshold = self._ratio * background
        for begin, end in streaming.separate(power, threshold, self._ratio, self._gap, SMOOTHING_FRAMES):
            split_db = self._settings.split_db
            spans = streaming.parts(power[begin:end], threshold, split_db) if split_db else [(0, end - begin)]
            for number, span in enumerate(spans, 1):
                core = self._in_samples(start + begin + span[0], start + begin + span[1])
                reach = max(round(WIDEN_BEFORE * (core[1] - core[0])), SMOOTHING_FRAMES * self._hop)
                last = self._in_samples(0, wide_end)[1] if begin + span[1] == len(power) else core[1]
                yield self._found(core, reach, last, background, (number, len(spans)))

    def _in_samples(self, start: int, end: int) -> tuple[int, int]:
        """Convert a span of the smoothed power to samples.

        The smoothing and the filter each delay the power by about half the smoothing's length.
        """
        lag = SMOOTHING_FRAMES * self._hop // 2 + round(0.9 * self._rate_hz / (self.band_hz[1] - self.band_hz[0]))
        first, last = (min(max((frame + 1) * self._hop - lag, 0), self.samples.end) for frame in (start, end))
        return first, last

    def _found(
        self, core: tuple[int, int], reach: int, last: int, noise: float, part: tuple[int, int] = (1, 1)
    ) -> ImpulseSpan:
        self._previous_end = self._core_end
        self._core_end = core[1]
        first = min(max(core[0] - reach, self._measured), core[0])
        self._measured = max(last, core[1])
        return ImpulseSpan(core, (first, self._measured), noise, part)

    def _in_blocks(self, final: bool) -> Iterator[ImpulseSpan]:
        """Find impulses by the published method.

        An impulse at the end of a block is left to the next, which starts before it.
        """
        length = BACKGROUND_STEPS * self._step * self._hop
        smoothing = SMOOTHING_FRAMES * self._hop
        while (left := self.samples.end - self._cursor) >= length or (final and left > 4 * smoothing):
            first = self._cursor
            size = min(length, left)
            block = self.samples.window(first, first + size)[:, 0].astype(np.float64)
            block = np.where(np.isnan(block), np.median(np.nan_to_num(block)), block)
            spans = published.in_block(block, self._rate_hz, self.band_hz, smoothing, math.sqrt(self._ratio))
            noise = float(np.median(streaming.band_limited(block, self._rate_hz, self.band_hz) ** 2)) * 2.2
            self._cursor += size if size < length else size * 3 // 4
            for (start, end), following in zip(spans, [*(span[0] for span in spans[1:]), None]):
                if first + start < self._measured or (first + start >= self._cursor and size == length):
                    continue
                last = min(
                    end + round(WIDEN_AFTER * (end - start)), size if following is None else (end + following) // 2
                )
                yield self._found(
                    (first + start, first + end), round(WIDEN_BEFORE * (end - start)) + smoothing, first + last, noise
                )
