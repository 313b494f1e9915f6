"""Channels, their records, and what the inventory says of them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

from numpy.typing import NDArray

from scmodules.channels import split_channel
from scmodules.times import NEVER, SECOND

Array = NDArray[Any]


class StreamID(NamedTuple):
    """A channel (CI.CLC..HHZ) or, without its last letter, a sensor (CI.CLC..HH)."""

    network: str
    station: str
    location: str
    channel: str

    @classmethod
    def from_codes(cls, network: str, station: str, location: str, channel: str) -> StreamID:
        """Make an ID of codes as found in the wild, where a blank location may be spelt `--`."""
        location = location.strip()
        return cls(network.strip(), station.strip(), "" if location == "--" else location, channel.strip())

    @property
    def sensor(self) -> StreamID:
        return self._replace(channel=split_channel(self.channel)[0])

    @property
    def station_key(self) -> tuple[str, str]:
        return self.network, self.station

    @property
    def is_pressure(self) -> bool:
        return self.channel[1:2] == "D"

    def __str__(self) -> str:
        return ".".join(self)


class Record(NamedTuple):
    """Evenly spaced samples of one channel."""

    stream: StreamID
    start_ns: int
    rate_hz: float
    samples: Array

    @property
    def end_ns(self) -> int:
        """Return the time of the sample after the last."""
        return self.start_ns + round(len(self.samples) * SECOND / self.rate_hz)


@dataclass(frozen=True, slots=True)
class Site:
    """Where a sensor stands."""

    latitude: float
    longitude: float
    elevation_m: float = 0.0
    """The elevation of the sensor itself: a borehole's depth is taken off."""
    burial_m: float = 0.0
    """How far below the ground or the sea floor it is."""

    @classmethod
    def below(cls, latitude: float, longitude: float, ground_m: float, depth_m: float) -> Site:
        """Return the site at that depth below the ground.

        Some give the water's depth as that of a sensor on the sea floor. That is not taken off again.

        >>> Site.below(0, 0, 100, 1000).elevation_m, Site.below(0, 0, -3000, 3000).elevation_m
        (-900, -3000)
        """
        if ground_m < 0 and abs(ground_m + depth_m) <= 0.02 * depth_m:
            return cls(latitude, longitude, ground_m)
        return cls(latitude, longitude, ground_m - depth_m, max(depth_m, 0.0))


class Response(NamedTuple):
    """How a seismic channel's sensitivity varies with frequency: its analogue stages together, in radians a second."""

    poles: tuple[complex, ...]
    zeros: tuple[complex, ...]
    gain_hz: float
    """Where the channel's gain holds."""
    table: tuple[tuple[float, float], ...] = ()
    """A further factor, as rising frequencies in Hz with their amplitudes."""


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
    response: tuple[tuple[float, float], ...] = ()
    """The response of a pressure channel: rising frequencies in Hz, each with its sensitivity as a multiple of
    `gain`."""
    contradiction: str = ""
    """What in the inventory cannot be right, and what was made of it."""
    ground_response: Response | None = None
    """The response of a seismic channel, if the inventory has its stages."""
    gain_fault: str = ""
    """Why its gain is not to be believed, in words that follow "it has"."""


@dataclass(frozen=True, slots=True)
class Sensor:
    """The channels of one instrument that are to be processed, with all their known epochs."""

    id: StreamID
    channels: tuple[str, ...]
    epochs: tuple[Epoch, ...] = ()

    def epochs_at(self, time_ns: int) -> dict[str, Epoch]:
        """Return the epochs by channel code. Where epochs overlap, the one that began last holds."""
        current = [epoch for epoch in self.epochs if epoch.start_ns <= time_ns < epoch.end_ns]
        return {epoch.stream.channel: epoch for epoch in sorted(current, key=lambda epoch: epoch.start_ns)}

    def site_at(self, time_ns: int) -> Site | None:
        return next((epoch.site for epoch in self.epochs_at(time_ns).values() if epoch.site), None)


class RecordRequest(NamedTuple):
    """Records that a processor needs and no longer has."""

    sensor: StreamID
    start_ns: int
    end_ns: int
