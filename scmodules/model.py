"""The frozen values that pass between hosts, streams and processors."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

from numpy.typing import NDArray

from scmodules.times import NEVER, SECOND, to_datetime

Array = NDArray[Any]


class StreamID(NamedTuple):
    """A channel (CI.CLC..HHZ) or, without its last letter, a sensor (CI.CLC..HH)."""

    network: str
    station: str
    location: str
    channel: str

    @classmethod
    def from_codes(cls, network: str, station: str, location: str, channel: str) -> StreamID:
        """Codes as found in the wild, where a blank location may be spelt `--`."""
        location = location.strip()
        return cls(network.strip(), station.strip(), "" if location == "--" else location, channel.strip())

    @property
    def sensor(self) -> StreamID:
        return self._replace(channel=self.channel[:2])

    @property
    def station_key(self) -> tuple[str, str]:
        return self.network, self.station

    def __str__(self) -> str:
        return ".".join(self)


class Record(NamedTuple):
    stream: StreamID
    start_ns: int
    rate_hz: float
    samples: Array

    @property
    def end_ns(self) -> int:
        """The time of the sample after the last."""
        return self.start_ns + round(len(self.samples) * SECOND / self.rate_hz)


@dataclass(frozen=True, slots=True)
class Site:
    latitude: float
    longitude: float
    elevation_m: float = 0.0
    """Of the sensor itself: a borehole's depth is taken off."""


@dataclass(frozen=True, slots=True)
class Epoch:
    """What the inventory says of one channel for a span of time."""

    stream: StreamID
    start_ns: int = -NEVER
    end_ns: int = NEVER
    site: Site | None = None
    azimuth_deg: float | None = None
    dip_deg: float | None = None
    gain: float | None = None
    """Counts per `unit`."""
    unit: str = ""


@dataclass(frozen=True, slots=True)
class Sensor:
    """The channels of one instrument that are to be processed, with all their known epochs."""

    id: StreamID
    channels: tuple[str, ...]
    epochs: tuple[Epoch, ...] = ()

    def epochs_at(self, time_ns: int) -> dict[str, Epoch]:
        """By channel code. Where epochs overlap, the one that began last holds."""
        current = [epoch for epoch in self.epochs if epoch.start_ns <= time_ns < epoch.end_ns]
        return {epoch.stream.channel: epoch for epoch in sorted(current, key=lambda epoch: epoch.start_ns)}

    def site_at(self, time_ns: int) -> Site | None:
        return next((epoch.site for epoch in self.epochs_at(time_ns).values() if epoch.site), None)


@dataclass(frozen=True, slots=True)
class Pick:
    id: str
    stream: StreamID
    time_ns: int
    phase: str
    uncertainty_s: float | None = None
    onset: str | None = None
    polarity: str | None = None
    method: str = ""
    comments: tuple[tuple[str, str], ...] = ()
    """Pairs of ID and text."""
    made_ns: int = 0
    """The data time at which it could first be sent."""
    author: str = ""
    rejected: bool = False


@dataclass(frozen=True, slots=True)
class Amplitude:
    id: str
    pick_id: str
    stream: StreamID
    type: str
    value: float
    time_ns: int
    window_s: tuple[float, float]
    """How far the measured window reaches before and after `time_ns`."""
    unit: str = ""
    period_s: float | None = None
    snr: float | None = None
    comments: tuple[tuple[str, str], ...] = ()
    made_ns: int = 0


@dataclass(frozen=True, slots=True)
class Arrival:
    pick_id: str
    phase: str


@dataclass(frozen=True, slots=True)
class Origin:
    id: str
    time_ns: int
    latitude: float
    longitude: float
    depth_km: float | None = None
    arrivals: tuple[Arrival, ...] = ()
    rejected: bool = False


@dataclass(frozen=True, slots=True)
class Credit:
    """Who is named in the creation info of our products."""

    author: str
    agency: str = ""


Product = Pick | Amplitude


def public_id(module: str, stream: StreamID, time_ns: int, kind: str) -> str:
    """An ID that a restart or a replay derives again, so that neither makes a second object.

    >>> public_id("scphasepick", StreamID("CI", "CLC", "", "HHZ"), 1_500_000_000, "P")
    'scphasepick/CI.CLC..HHZ/19700101T000001.500/P'
    """
    return f"{module}/{stream}/{to_datetime(time_ns).strftime('%Y%m%dT%H%M%S.%f')[:-3]}/{kind}"
