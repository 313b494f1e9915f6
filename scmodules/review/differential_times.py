"""Differential travel times between neighbouring events, measured on their records."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from scmodules.formats.exports.bulletin import BulletinEvent, Phase
from scmodules.formats.exports.hypodd import DifferentialTime
from scmodules.formats.metadata.epochs import Inventory, epochs_of, station_aliases
from scmodules.formats.waveforms.archive import Records
from scmodules.methods.conditioning import filters
from scmodules.methods.delays import Delays, delays
from scmodules.methods.location.earth import sphere
from scmodules.model import Array, Origin, Sensor, StreamID
from scmodules.modules import SCPHASEPICK
from scmodules.review.excerpts import excerpt
from scmodules.scales import NORMAL
from scmodules.streams.block_buffer import traces_of
from scmodules.times import SECOND, to_ns

WINDOWS_S = {"P": (0.2, 0.8), "S": (0.3, 1.2)}
"""Before and after the pick. P's ends early where its S comes sooner."""
SHORTEST_AFTER_S = 0.2
MARGIN_S = 0.3
"""By how much two picks of one onset may differ."""
CORNER_HZ = 2.0
SETTLING_S = 5.0
PAIRS_AT_ONCE = 500


class Window(NamedTuple):
    """The records around one pick, with a margin on either side."""

    start_ns: int
    rate_hz: float
    samples: Array
    """Components by samples: for P the vertical, and for S the horizontals if there are any."""
    length: int
    """The samples of the part that is compared."""


def neighbours(origins: Sequence[Origin], most: int, farthest_km: float) -> Array:
    """Return pairs of indices, the lower first, in which one is among the other's nearest."""
    depths_km = np.array([each.depth_km or 0.0 for each in origins])[:, None]
    places = np.array([sphere.frame(e.latitude, e.longitude)[0] for e in origins]) * (sphere.RADIUS_KM - depths_km)
    ranks = np.arange(min(most, len(origins)) + 1) + 1
    _, near = KDTree(places).query(places, ranks, distance_upper_bound=farthest_km)
    pairs = np.column_stack((np.repeat(np.arange(len(origins)), len(ranks)), near.ravel()))
    return np.unique(np.sort(pairs[(pairs[:, 1] < len(origins)) & (pairs[:, 0] != pairs[:, 1])]), axis=0)


def window_at(records: Records, sensor: Sensor, wave: str, time_ns: int, s_ns: int | None = None) -> Window | None:
    """Cut out a pick's window, or return None where the records have a gap."""
    before_s, after_s = WINDOWS_S[wave]
    block = excerpt(records, sensor, time_ns, SETTLING_S + before_s + MARGIN_S, after_s + MARGIN_S + 0.5)
    if block is None or not NORMAL.suits(block.rate_hz):
        return None
    traces = traces_of(block)
    rate_hz = block.rate_hz
    start = traces.sample_at(time_ns - to_ns(before_s)) - round(MARGIN_S * rate_hz)
    end = start + round((before_s + after_s) * rate_hz) + 2 * round(MARGIN_S * rate_hz)
    if start < rate_hz or end > traces.motion.end:
        return None
    motion = traces.motion.window(0, end).astype(float)
    motion = motion[:, 1:] if wave == "S" and np.nan_to_num(motion[start:, 1:]).any() else motion[:, :1]
    samples = filters.apply(filters.highpass(CORNER_HZ, rate_hz), np.nan_to_num(motion))[start:].T
    if np.isnan(motion[start:]).any() or not samples.any():
        return None
    if wave == "P" and s_ns is not None:
        after_s = min(after_s, max((s_ns - time_ns) / SECOND, SHORTEST_AFTER_S))
    scaled = samples / np.abs(samples).max()
    return Window(traces.time_ns(start), rate_hz, scaled, round((before_s + after_s) * rate_hz))


def compare(first: Sequence[Window], second: Sequence[Window]) -> Delays:
    """Measure the delays between windows that are all of one wave and rate."""
    rate_hz = first[0].rate_hz
    lengths = np.array([min(a.length, b.length) for a, b in zip(first, second)])
    stacked = (np.array([each.samples for each in windows]) for windows in (first, second))
    return delays(next(stacked), next(stacked), lengths, round(MARGIN_S * rate_hz), rate_hz)


class DifferentialTimer:
    """Measures a station at a time, so that only its windows are in memory."""

    def __init__(self, events: Sequence[BulletinEvent], pairs: Array, records: Records, inventory: Inventory) -> None:
        self._events = events
        self._pairs = pairs
        self._records = records
        self._inventory = inventory
        self.counts: Counter[str] = Counter()

    def times(self, progress: Callable[[int, int], None]) -> Iterator[DifferentialTime]:
        by_code: dict[str, dict[tuple[int, str], Phase]] = defaultdict(dict)
        for index in np.unique(self._pairs).tolist():
            for phase in self._events[index].phases:
                by_code[phase.station.code][index, phase.pick.wave] = phase
        for done, (code, phases) in enumerate(by_code.items(), 1):
            sensor = self._sensor_for(list(phases.values()))
            for wave in "PS":
                yield from self._at_station(code, wave, self._windows(sensor, wave, phases))
            progress(done, len(by_code))

    def _sensor_for(self, phases: list[Phase]) -> Sensor | None:
        """Return the sensor that was picked most often; or, if the picks do not say, the fastest seismometer."""
        records = self._records
        key = phases[0].station.key
        recorded = station_aliases([key], {each.station_key for each in records.sensors}).get(key, key)
        picked = Counter(phase.pick.stream.sensor[2:] for phase in phases)
        own = [e for e in records.sensors if e.station_key == recorded and e.channel[1:] in SCPHASEPICK.instruments]
        if not own:
            return None
        best: StreamID = max(own, key=lambda e: (picked[e[2:]], e.channel[1:] != "N", records.rate_hz(e)))
        return Sensor(best, records.channels(best), epochs_of(self._inventory, best))

    def _windows(self, sensor: Sensor | None, wave: str, phases: dict[tuple[int, str], Phase]) -> dict[int, Window]:
        windows = {}
        for index, pick in ((index, phase.pick) for (index, own), phase in phases.items() if own == wave):
            s_ns = phases[index, "S"].pick.time_ns if (index, "S") in phases else None
            window = sensor and window_at(self._records, sensor, wave, pick.time_ns, s_ns)
            if window:
                windows[index] = window
            else:
                self.counts["picks with no record"] += 1
        return windows

    def _at_station(self, code: str, wave: str, windows: dict[int, Window]) -> Iterator[DifferentialTime]:
        alike = defaultdict(list)
        for index, window in windows.items():
            alike[window.rate_hz, len(window.samples)].append(index)
        for (rate_hz, _), indices in alike.items():
            pairs = self._pairs[np.isin(self._pairs, indices).all(axis=1)].tolist()
            for part in (pairs[at : at + PAIRS_AT_ONCE] for at in range(0, len(pairs), PAIRS_AT_ONCE)):
                found = compare([windows[a] for a, _ in part], [windows[b] for _, b in part])
                self.counts["pairs of records too unlike, or ambiguous by a cycle"] += int((~found.sure).sum())
                for row in np.flatnonzero(found.sure).tolist():
                    first, second = (self._events[index] for index in part[row])
                    starts_ns = [windows[index].start_ns - self._events[index].origin.time_ns for index in part[row]]
                    seconds = (starts_ns[0] - starts_ns[1]) / SECOND - float(found.samples[row]) / rate_hz
                    weight = float(found.coherence[row]) ** 2
                    yield DifferentialTime(first.number, second.number, code, wave, seconds, weight)
