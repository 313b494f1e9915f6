"""The frozen values that pass between hosts, streams and processors."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, NewType

from numpy.typing import NDArray

from scmodules.channels import split_channel
from scmodules.times import NEVER, SECOND, format_time

Array = NDArray[Any]

Refusal = NewType("Refusal", str)
"""Why something is not accepted, in the words of the log. In a `Refusal | None`, None is acceptance."""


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
        """The time of the sample after the last."""
        return self.start_ns + round(len(self.samples) * SECOND / self.rate_hz)


@dataclass(frozen=True, slots=True)
class Site:
    """Where a sensor stands."""

    latitude: float
    longitude: float
    elevation_m: float = 0.0
    """Of the sensor itself: a borehole's depth is taken off."""
    burial_m: float = 0.0
    """How far below the ground or the sea floor it is."""

    @classmethod
    def below(cls, latitude: float, longitude: float, ground_m: float, depth_m: float) -> Site:
        """Some give the water's depth as that of a sensor on the sea floor. That is not taken off again.

        >>> Site.below(0, 0, 100, 1000).elevation_m, Site.below(0, 0, -3000, 3000).elevation_m
        (-900, -3000)
        """
        if ground_m < 0 and abs(ground_m + depth_m) <= 0.02 * depth_m:
            return cls(latitude, longitude, ground_m)
        return cls(latitude, longitude, ground_m - depth_m, max(depth_m, 0.0))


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
    """Of a pressure channel: rising frequencies in Hz, each with its sensitivity as a multiple of `gain`."""
    contradiction: str = ""
    """What in the inventory cannot be right, and what was made of it."""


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


class Estimate(NamedTuple):
    """A value with its standard error, if that is known."""

    value: float
    sigma: float | None = None


@dataclass(frozen=True, slots=True)
class Pick:
    """An onset at one channel, as in SeisComP's data model."""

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
    backazimuth_deg: Estimate | None = None
    slowness_s_deg: Estimate | None = None
    agency: str = ""
    manual: bool = False

    @property
    def wave(self) -> str:
        """P or S for a direct body wave, else empty. As in SeisComP, a pick with no phase hint is a P."""
        return wave_of(self.phase or "P")

    @property
    def is_auxiliary(self) -> bool:
        """Not a P, or a companion that repeats one. scautoloc has no use for these."""
        return self.wave != "P" or bool(self.comment("originalPick"))

    def comment(self, name: str) -> str:
        for each, text in self.comments:
            if each == name:
                return text
        return ""

    def comment_number(self, name: str) -> float | None:
        """None unless that comment is a finite number."""
        try:
            value = float(self.comment(name))
        except ValueError:
            return None
        return value if math.isfinite(value) else None


@lru_cache(maxsize=256)
def wave_of(phase: str) -> str:
    return phase[0].upper() if phase in ("p", "s") or (phase[:1] in ("P", "S") and phase[1:] in _BRANCHES) else ""


UNSTATED_SIGMAS_S = {"P": 0.1, "S": 0.2}
"""What is assumed of a pick that gives no error."""
_BRANCHES = ("", "g", "n", "b", "G", "N", "B", "1", "*")


@dataclass(frozen=True, slots=True)
class PickUpdate:
    """A direction and comments to put on a pick that has been sent. The rest of that pick stays as it is."""

    pick: Pick
    """As it was."""
    backazimuth_deg: Estimate | None
    slowness_s_deg: Estimate | None
    comments: tuple[tuple[str, str], ...]
    made_ns: int

    @property
    def id(self) -> str:
        return self.pick.id

    def applied(self) -> Pick:
        return replace(
            self.pick,
            backazimuth_deg=self.backazimuth_deg or self.pick.backazimuth_deg,
            slowness_s_deg=self.slowness_s_deg or self.pick.slowness_s_deg,
            comments=tuple(dict(self.pick.comments + self.comments).items()),
        )


@dataclass(frozen=True)
class Amplitude:
    """A measurement that belongs to a pick, as in SeisComP's data model."""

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
    provisional: bool = False
    """Its window is still open. A later amplitude of the same ID takes its place."""

    def made_at(self, time_ns: int) -> Amplitude:
        """As `replace` would, at a fifth of the cost. Each pick has four amplitudes."""
        (copy := object.__new__(Amplitude)).__dict__.update(self.__dict__, made_ns=time_ns)
        return copy

    @property
    def is_bound(self) -> bool:
        """The true amplitude may be far larger or smaller, so it gives no magnitude."""
        return self.unit.endswith("bound)")

    @property
    def reading(self) -> str:
        """What tells one version of it from another."""
        return f"{self.value:.4g} {self.unit}"


@dataclass(frozen=True, slots=True)
class Arrival:
    """A pick's part in an origin."""

    pick_id: str
    phase: str
    time_used: bool = True
    backazimuth_used: bool = True
    """SeisComP takes a flag that is not set to mean used."""
    weight: float | None = None
    distance_deg: float | None = None
    azimuth_deg: float | None = None
    residual_s: float | None = None
    backazimuth_residual_deg: float | None = None


@dataclass(frozen=True, slots=True)
class Provenance:
    """How one of our own origins was found, and its errors."""

    method: str
    earth_model: str
    associated_stations: int
    rms_s: float
    minor_error_km: float
    error_azimuth_deg: float
    time_sigma_s: float
    north_sigma_km: float
    east_sigma_km: float
    depth_sigma_km: float | None
    """None if the depth was fixed."""


@dataclass(frozen=True, slots=True)
class StationMagnitude:
    """The magnitude that one amplitude gives."""

    id: str
    amplitude_id: str
    stream: StreamID
    value: float


@dataclass(frozen=True, slots=True)
class Magnitude:
    """An origin's network magnitude of one type."""

    id: str
    type: str
    value: float
    """The median of its stations'."""
    spread: float | None
    """Their standard deviation, if there are two or more."""
    stations: tuple[StationMagnitude, ...]


@dataclass(frozen=True)
class Origin:
    """A hypocentre with its arrivals: ours, or one that we have read."""

    id: str
    time_ns: int
    latitude: float
    longitude: float
    depth_km: float | None = None
    arrivals: tuple[Arrival, ...] = ()
    rejected: bool = False
    manual: bool = False
    stations: int | None = None
    """The number used."""
    gap_deg: float | None = None
    error_km: float | None = None
    """The longer semi-axis of the error ellipse."""
    farthest_km: float | None = None
    """The distance of the farthest station used."""
    provenance: Provenance | None = None
    comments: tuple[tuple[str, str], ...] = ()
    made_ns: int = 0
    magnitudes: tuple[Magnitude, ...] = ()
    """The preferred one first."""
    agency: str = ""

    @cached_property
    def arrival_of(self) -> dict[str, Arrival]:
        """By pick. Every sensor asks, so a large origin must not be searched each time."""
        return {arrival.pick_id: arrival for arrival in self.arrivals}

    @cached_property
    def pick_kinds(self) -> set[str]:
        """How its picks' IDs end."""
        return {arrival.pick_id.rpartition("/")[2] for arrival in self.arrivals}

    def is_well_supported(self, least_stations: int) -> bool:
        """That many stations, or an analyst's or another agency's word."""
        return self.manual or not 0 < self.station_count() < least_stations

    def may_reach(self, distance_km: float) -> bool:
        """Whether its P might be seen that far away, to judge by how far it was seen. One that does not say might."""
        return not self.farthest_km or distance_km <= 3 * self.farthest_km

    def station_count(self) -> int:
        if self.stations is not None:
            return self.stations
        return sum(arrival.time_used and arrival.phase[:1] in "Pp" for arrival in self.arrivals)


@dataclass(frozen=True, slots=True)
class Authorship:
    """Who is named in the creation info of our products."""

    author: str
    agency: str = ""


class RecordRequest(NamedTuple):
    """Records that a processor needs and no longer has."""

    sensor: StreamID
    start_ns: int
    end_ns: int


@dataclass(frozen=True, slots=True)
class Event:
    """Offline, where there is no scevent to make one."""

    id: str
    origin_id: str
    made_ns: int
    comments: tuple[tuple[str, str], ...] = ()
    magnitude_id: str = ""


@dataclass(frozen=True, slots=True)
class Note:
    """Comments to put on a pick or an origin that has been sent."""

    id: str
    on_origin: bool
    comments: tuple[tuple[str, str], ...]
    made_ns: int


Product = Pick | PickUpdate | Note | Amplitude | Origin | Event


def subject_of(product: Product) -> str:
    """The ID of the pick, origin or event that it is, or belongs to."""
    return product.pick_id if isinstance(product, Amplitude) else product.id


def current_picks(products: Sequence[Product]) -> list[Pick]:
    """With their updates applied."""
    picks = {product.id: product for product in products if isinstance(product, Pick)}
    return list((picks | {each.id: each.applied() for each in products if isinstance(each, PickUpdate)}).values())


def public_id(module: str, stream: StreamID, time_ns: int, kind: str) -> str:
    """An ID that a restart or a replay derives again, so that neither makes a second object.

    >>> public_id("scphasepick", StreamID("CI", "CLC", "", "HHZ"), 1_500_000_000, "P")
    'scphasepick/CI.CLC..HHZ/19700101T000001.500/P'
    """
    return f"{module}/{stream}/{format_time(time_ns)[:-4].replace('-', '').replace(':', '')}/{kind}"
