"""One channel's records and the origins in; impulses, velocities and fingerprints out."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scmodules.methods.fingerprints import encoding, fingerprint
from scmodules.methods.location.earth.geodesy import distance_azimuths, great_circle
from scmodules.methods.location.earth.iasp91 import SHADOW_KM, first_arrival_s
from scmodules.model import Array, Note, Origin, Pick, Product, Record, Sensor
from scmodules.processors.base import forget
from scmodules.processors.impulse.detector import Finder, band_of
from scmodules.processors.impulse.products import Dropped, Scale, make_impulse
from scmodules.processors.order import SendAfter
from scmodules.settings.impulse import ImpulseStation
from scmodules.streams.alignment import Aligner, Block
from scmodules.streams.block_buffer import Backlog, traces_of
from scmodules.streams.counters import Tally
from scmodules.times import NEVER, SECOND, to_ns

BACKLOG_S = 240.0
"""How late an origin may come and still get a fingerprint."""
SETTLING_S = 5.0
SAME_RECORD_NS = SECOND // 2
"""An event's later origins share its fingerprint while they predict P this closely."""
FASTEST_KM_S = 9.0
MOST_REMEMBERED = 500


class _Source(NamedTuple):
    origin: Origin
    range_km: float


class Listener:
    def __init__(self, name: str, sensor: Sensor, settings: ImpulseStation, tally: Tally) -> None:
        """The sensor has one channel."""
        self._name, self._sensor, self._settings, self._tally = name, sensor, settings, tally
        self._stream = sensor.id._replace(channel=sensor.channels[0])
        self._aligner = Aligner(sensor, settings.wait_s, settings.max_gap_s, tally)
        placed = "origins" in settings.fingerprints and any(epoch.site for epoch in sensor.epochs)
        self._backlog = Backlog(BACKLOG_S + settings.fingerprint_s) if placed else None
        self._finder: Finder | None = None
        self._latest: Block | None = None
        self._sources: deque[_Source] = deque(maxlen=MOST_REMEMBERED)
        self._impulses: deque[Pick] = deque(maxlen=MOST_REMEMBERED)
        self._wanted: list[tuple[int, str]] = []
        """The start of each record that is still to be fingerprinted, and its origin's ID."""
        self._taken = NEVER, ""
        """The start and text of the latest fingerprint."""
        self._out: list[Product] = []

    def add_records(self, records: Sequence[Record], final: bool = False) -> list[Product]:
        for record in records:
            self._aligner.add(record)
        for block in self._aligner.blocks(final):
            if block.fresh:
                self._listen(np.empty(0), final=True)
                self._begin(block)
            self._latest = block
            forget(self._impulses, lambda pick: pick.time_ns, block.start_ns)
            forget(self._sources, lambda source: source.origin.time_ns, block.start_ns)
            self._listen(block.counts[:, 0])
            if self._backlog:
                self._backlog.add(block)
                self._take_fingerprints(self._backlog.end_ns)
        if final:
            self._listen(np.empty(0), final=True)
            self._finder = None
            self._take_fingerprints(NEVER)
        products, self._out = self._out, []
        return products

    def add_origin(self, origin: Origin) -> list[Product]:
        settings = self._settings
        if (site := self._sensor.site_at(origin.time_ns)) is None:
            self._tally.remark("no coordinates, so origins give no velocity or fingerprint")
            return []
        places = origin.latitude, origin.longitude, site.latitude, site.longitude
        if great_circle(*places)[0] > settings.max_distance_km:
            return []
        distance_km = distance_azimuths(*places)[0]
        self._sources.append(
            _Source(origin, float(np.hypot(distance_km, (origin.depth_km or 0.0) + site.elevation_m / 1000)))
        )
        for pick in self._impulses:
            self._clock(pick, self._sources[-1])
        if self._backlog and distance_km < SHADOW_KM:
            travel_s = first_arrival_s("P", distance_km, origin.depth_km)
            self._wanted = sorted(
                [*self._wanted, (origin.time_ns + to_ns(travel_s - settings.fingerprint_s / 10), origin.id)]
            )[-4 * MOST_REMEMBERED :]
            self._take_fingerprints(self._backlog.end_ns)
        return self.add_records(())

    def _begin(self, block: Block) -> None:
        band_hz = band_of(self._settings, block.rate_hz)
        self._scale = Scale.of(block, self._settings)
        self._finder = (
            Finder(self._settings, block.rate_hz, band_hz) if band_hz and self._settings.method != "none" else None
        )
        if not band_hz:
            self._tally.remark(f"band lies above what {block.rate_hz:g} samples a second hold; no impulses are sought")

    def _listen(self, samples: Array, final: bool = False) -> None:
        finder, block = self._finder, self._latest
        if finder is None or block is None:
            return
        for find in finder.add(samples, final):
            start_ns = block.start_ns + to_ns((find.wide[0] - finder.samples.end + len(block.counts)) / block.rate_hz)
            try:
                products = make_impulse(
                    self._name, self._stream, finder, find, start_ns, block.rate_hz, self._scale, self._settings
                )
            except Dropped as reason:
                self._tally.refusals[str(reason)] += 1
                continue
            pick = products[0]
            assert isinstance(pick, Pick)
            self._tally.picks += 1
            self._out += products
            self._impulses.append(pick)
            for source in self._sources:
                self._clock(pick, source)

    def _clock(self, pick: Pick, source: _Source) -> None:
        travel_s = (pick.time_ns - source.origin.time_ns) / SECOND
        if travel_s > 0 and self._settings.min_velocity_km_s <= source.range_km / travel_s <= FASTEST_KM_S:
            text = f"{source.range_km / travel_s:.3f} km/s over {source.range_km:.3f} km"
            self._out.append(
                Note(
                    pick.id,
                    False,
                    ((f"velocity/{source.origin.id}", text),),
                    pick.made_ns + SendAfter.LATER_MEASUREMENT,
                )
            )

    def _take_fingerprints(self, now_ns: int) -> None:
        window_s = self._settings.fingerprint_s
        while self._backlog and self._wanted and self._wanted[0][0] + to_ns(window_s + 1) <= now_ns:
            start_ns, origin_id = self._wanted.pop(0)
            if abs(start_ns - self._taken[0]) > SAME_RECORD_NS or not self._taken[1]:
                block = self._backlog.around(start_ns, SETTLING_S, window_s)
                self._taken = start_ns, _fingerprint_of(block, start_ns, window_s)
            if text := self._taken[1]:
                comments = ((f"{encoding.COMMENT_ID}/{self._stream}", text),)
                self._out.append(Note(origin_id, True, comments, start_ns + to_ns(window_s)))
                self._tally.others["origin fingerprints"] += 1
            else:
                self._tally.refusals["no whole record for an origin"] += 1


def _fingerprint_of(block: Block | None, start_ns: int, window_s: float) -> str:
    if block is None:
        return ""
    traces = traces_of(block)
    start = traces.sample_at(start_ns)
    samples = traces.motion.window(start, start + round(window_s * block.rate_hz) - 1)[:, 0].astype(np.float64)
    taken = fingerprint.take(np.nan_to_num(samples), block.rate_hz) if np.isnan(samples).mean() < 0.05 else None
    return encoding.encode(taken) if taken else ""
