"""One channel's records and the origins in; impulses, velocities and fingerprints out."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scmodules.methods.fingerprints import encoding, fingerprint
from scmodules.methods.location.earth.geodesy import distance_azimuths, great_circle
from scmodules.methods.location.earth.iasp91 import SHADOW_KM, first_arrival_s
from scmodules.model import Array, Note, Origin, Pick, Product, Record, Sensor
from scmodules.processors.base import drop_old
from scmodules.processors.impulse.detector import ImpulseDetector, band_of
from scmodules.processors.impulse.products import ImpulseRefused, LevelUnits, make_impulse
from scmodules.processors.order import SendAfter
from scmodules.settings.impulse import ImpulseStation
from scmodules.streams.alignment import Aligner, Block
from scmodules.streams.block_buffer import BlockBuffer, end_of, traces_of
from scmodules.streams.counters import Counters
from scmodules.times import NEVER, SECOND, to_ns

BACKLOG_S = 240.0
"""How late an origin may come and still get a fingerprint."""
SETTLING_S = 5.0
SAME_RECORD_NS = SECOND // 2
"""An event's later origins share its fingerprint while they predict P this closely."""
FASTEST_KM_S = 9.0
"""An impulse that would have come faster from an origin is not its own."""
MOST_REMEMBERED = 500


class _OriginRange(NamedTuple):
    """An origin, and its distance from the sensor."""

    origin: Origin
    range_km: float


class ChannelProcessor:
    """scimpulse's work on one channel."""

    def __init__(self, name: str, sensor: Sensor, settings: ImpulseStation, counters: Counters) -> None:
        """The sensor has one channel."""
        self._name = name
        self._sensor = sensor
        self._settings = settings
        self._counters = counters
        self._stream = sensor.id._replace(channel=sensor.channels[0])
        self._aligner = Aligner(sensor, settings.wait_s, settings.max_gap_s, counters)
        placed = "origins" in settings.fingerprints and any(epoch.site for epoch in sensor.epochs)
        self._buffer = BlockBuffer(BACKLOG_S + settings.fingerprint_s) if placed else None
        self._detector: ImpulseDetector | None = None
        self._latest: Block | None = None
        self._sources: deque[_OriginRange] = deque(maxlen=MOST_REMEMBERED)
        self._impulses: deque[Pick] = deque(maxlen=MOST_REMEMBERED)
        self._wanted: list[tuple[int, str]] = []
        """The start of each record that is still to be fingerprinted, and its origin's ID."""
        self._taken = NEVER, ""
        """The start and text of the latest fingerprint."""
        self._out: list[Product] = []

    @property
    def end_ns(self) -> int:
        """Return the end of what has been processed."""
        return end_of(self._latest) if self._latest else -NEVER

    def add_records(self, records: Sequence[Record], final: bool = False) -> list[Product]:
        for record in records:
            self._aligner.add(record)
        for block in self._aligner.blocks(final):
            if block.starts_segment:
                self._detect(np.empty(0), final=True)
                self._begin(block)
            self._latest = block
            drop_old(self._impulses, lambda pick: pick.time_ns, block.start_ns)
            drop_old(self._sources, lambda source: source.origin.time_ns, block.start_ns)
            self._detect(block.counts[:, 0])
            if self._buffer:
                self._buffer.add(block)
                self._take_fingerprints(self._buffer.end_ns)
        if final:
            self._detect(np.empty(0), final=True)
            self._detector = None
            self._take_fingerprints(NEVER)
        products = self._out
        self._out = []
        return products

    def add_origin(self, origin: Origin) -> list[Product]:
        settings = self._settings
        site = self._sensor.site_at(origin.time_ns)
        if site is None:
            self._counters.warn_once("no coordinates, so origins give no velocity or fingerprint")
            return []
        places = origin.latitude, origin.longitude, site.latitude, site.longitude
        if great_circle(*places)[0] > settings.max_distance_km:
            return []
        distance_km = distance_azimuths(*places)[0]
        self._sources.append(
            _OriginRange(origin, float(np.hypot(distance_km, (origin.depth_km or 0.0) + site.elevation_m / 1000)))
        )
        for pick in self._impulses:
            self._add_velocity(pick, self._sources[-1])
        if self._buffer and distance_km < SHADOW_KM:
            travel_s = first_arrival_s("P", distance_km, origin.depth_km)
            self._wanted = sorted(
                [*self._wanted, (origin.time_ns + to_ns(travel_s - settings.fingerprint_s / 10), origin.id)]
            )[-4 * MOST_REMEMBERED :]
            self._take_fingerprints(self._buffer.end_ns)
        return self.add_records(())

    def _begin(self, block: Block) -> None:
        band_hz = band_of(self._settings, block.rate_hz)
        self._units = LevelUnits.of(block, self._settings)
        self._detector = (
            ImpulseDetector(self._settings, block.rate_hz, band_hz)
            if band_hz and self._settings.method != "none"
            else None
        )
        if not band_hz:
            self._counters.warn_once(
                f"band lies above what {block.rate_hz:g} samples a second hold; no impulses are sought"
            )

    def _detect(self, samples: Array, final: bool = False) -> None:
        detector = self._detector
        block = self._latest
        if detector is None or block is None:
            return
        for impulse in detector.add(samples, final):
            start_ns = block.start_ns + to_ns(
                (impulse.wide[0] - detector.samples.end + len(block.counts)) / block.rate_hz
            )
            try:
                products = make_impulse(
                    self._name, self._stream, detector, impulse, start_ns, block.rate_hz, self._units, self._settings
                )
            except ImpulseRefused as reason:
                self._counters.refusals[str(reason)] += 1
                continue
            pick = products[0]
            assert isinstance(pick, Pick)
            self._counters.picks += 1
            self._out += products
            self._impulses.append(pick)
            for source in self._sources:
                self._add_velocity(pick, source)

    def _add_velocity(self, pick: Pick, source: _OriginRange) -> None:
        travel_s = (pick.time_ns - source.origin.time_ns) / SECOND
        if travel_s > 0 and self._settings.min_velocity_km_s <= source.range_km / travel_s <= FASTEST_KM_S:
            text = f"{source.range_km / travel_s:.3f} km/s over {source.range_km:.3f} km"
            self._out.append(
                Note(
                    pick.id,
                    False,
                    ((f"velocity/{source.origin.id}", text),),
                    pick.creation_ns + SendAfter.LATER_MEASUREMENT,
                )
            )

    def _take_fingerprints(self, now_ns: int) -> None:
        window_s = self._settings.fingerprint_s
        while self._buffer and self._wanted and self._wanted[0][0] + to_ns(window_s + 1) <= now_ns:
            start_ns, origin_id = self._wanted.pop(0)
            if abs(start_ns - self._taken[0]) > SAME_RECORD_NS or not self._taken[1]:
                block = self._buffer.around(start_ns, SETTLING_S, window_s)
                self._taken = start_ns, _fingerprint_of(block, start_ns, window_s)
            text = self._taken[1]
            if text:
                comments = ((f"{encoding.COMMENT_ID}/{self._stream}", text),)
                self._out.append(Note(origin_id, True, comments, start_ns + to_ns(window_s)))
                self._counters.others["origin fingerprint"] += 1
            else:
                self._counters.refusals["no whole record for an origin"] += 1


def _fingerprint_of(block: Block | None, start_ns: int, window_s: float) -> str:
    if block is None:
        return ""
    traces = traces_of(block)
    start = traces.sample_at(start_ns)
    samples = traces.motion.window(start, start + round(window_s * block.rate_hz) - 1)[:, 0].astype(np.float64)
    taken = fingerprint.take(np.nan_to_num(samples), block.rate_hz) if np.isnan(samples).mean() < 0.05 else None
    return encoding.encode(taken) if taken else ""
