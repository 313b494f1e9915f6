"""The frozen values that pass between hosts, streams and processors."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from enum import Enum
from functools import cached_property
from typing import Any, NamedTuple, NewType

from numpy.typing import NDArray

from scmodules.channels import split_channel
from scmodules.phases import least_stations, phase_named, wave_of
from scmodules.scales import NORMAL, Scale
from scmodules.times import NEVER, SECOND

Array = NDArray[Any]
Comments = tuple[tuple[str, str], ...]
"""Pairs of ID and text."""

SURE = 0.9
"""The probability from which an origin counts as sure."""
MAGNITUDE_NOTE, LOWER_BOUND = "magnitudeNote", "lower bound"
"""The ID of the comment that qualifies a magnitude, and its text for one that may be too low."""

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


class Estimate(NamedTuple):
    """A value with its standard error, if that is known."""

    value: float
    sigma: float | None = None


@dataclass(frozen=True, slots=True)
class Pick:
    """An onset at one channel. The fields from `score` on are not in SeisComP's data model, and travel as comments."""

    id: str
    stream: StreamID
    time_ns: int
    phase: str
    uncertainty_s: float | None = None
    onset: str | None = None
    polarity: str | None = None
    method: str = ""
    comments: Comments = ()
    """The comments that carry none of its fields."""
    creation_ns: int = 0
    """The data time at which it could first be sent."""
    author: str = ""
    rejected: bool = False
    backazimuth_deg: Estimate | None = None
    slowness_s_deg: Estimate | None = None
    agency: str = ""
    manual: bool = False
    score: float | None = None
    """The picker's probability that this is an onset of its phase."""
    explanation: str = ""
    """Why it was picked, for people."""
    scale: Scale | None = None
    """The time scale at which it was picked, if it says."""
    frequency_hz: float | None = None
    """The dominant frequency of its onset."""
    p_pick_id: str = ""
    """The P after which this later phase was found."""
    original_id: str = ""
    """The pick whose onset this companion repeats."""
    guided_by: str = ""
    """The ID of the origin whose predicted time led to it."""
    direction_note: str = ""
    """What became of its direction, for people. It is empty until scpolar has worked on it."""
    raw_backazimuth_deg: float | None = None
    """The back-azimuth as measured, if it has since been corrected for the sensor's orientation."""
    slowness_error_s_deg: float | None = None
    """The slowness's true error, where the stated one was enlarged to keep LOCSAT from using it."""
    peak_velocity_m_s: float | None = None
    """The ground's largest upward or downward velocity in the first seconds of a P, if the gain is known."""
    polarity_probability: float | None = None
    """The probability that its stated polarity is right."""

    @property
    def time_scale(self) -> Scale:
        """Return the scale at which to work on it, which is the normal one for a pick that names none."""
        return self.scale or NORMAL

    @property
    def wave(self) -> str:
        """Return P or S for a direct body wave, else empty. As in SeisComP, a pick with no phase hint is a P."""
        return wave_of(self.phase or "P")

    @property
    def is_auxiliary(self) -> bool:
        """Return whether it is no P, or is a companion that repeats one. scautoloc has no use for these."""
        return self.wave != "P" or bool(self.original_id)

    def comment(self, name: str) -> str:
        for each, text in self.comments:
            if each == name:
                return text
        return ""

    def completed_from(self, earlier: Pick) -> Pick:
        """Fill in what travels as comments from an earlier version, since an update on the bus brings only new ones."""
        kept = {name: getattr(earlier, name) for name in COMMENTED_FIELDS if getattr(self, name) in (None, "")}
        return replace(self, **kept, comments=merged_comments(earlier.comments, self.comments))


_PICK_FIELDS = [field.name for field in fields(Pick)]
COMMENTED_FIELDS = _PICK_FIELDS[_PICK_FIELDS.index("score") :]


def merged_comments(earlier: Comments, later: Comments) -> Comments:
    return tuple(dict(earlier + later).items())


UNSTATED_SIGMAS_S = {"P": 0.1, "S": 0.2}
"""What is assumed of a pick that gives no error."""


@dataclass(frozen=True, slots=True)
class PickUpdate:
    """A direction and comments to put on a pick that has been sent. The rest of that pick stays as it is."""

    pick: Pick
    """The pick as it was."""
    backazimuth_deg: Estimate | None
    slowness_s_deg: Estimate | None
    comments: Comments
    creation_ns: int
    direction_note: str = ""
    raw_backazimuth_deg: float | None = None
    slowness_error_s_deg: float | None = None

    @property
    def id(self) -> str:
        return self.pick.id

    def applied(self) -> Pick:
        return self.applied_to(self.pick)

    def applied_to(self, pick: Pick) -> Pick:
        """Return the pick with this update on it. A withheld direction leaves an earlier one standing."""
        directed = self if self.backazimuth_deg else pick
        with_slowness = self if self.slowness_s_deg else pick
        return replace(
            pick,
            backazimuth_deg=directed.backazimuth_deg,
            raw_backazimuth_deg=directed.raw_backazimuth_deg,
            slowness_s_deg=with_slowness.slowness_s_deg,
            slowness_error_s_deg=with_slowness.slowness_error_s_deg,
            direction_note=self.direction_note or pick.direction_note,
            comments=merged_comments(pick.comments, self.comments),
        )


class AmplitudeBound(str, Enum):
    """Why the true amplitude may be far larger or smaller than the measured one."""

    CLIPPED = "clipped"
    INTERRUPTED = "interrupted"
    """Part of its window is missing."""
    MASKED = "masked"
    """It does not stand out of the noise, or of an earlier event's coda."""
    UNHEEDED = "unheeded"
    """The station's binding asks for a measurement that we cannot make."""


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
    comments: Comments = ()
    creation_ns: int = 0
    provisional: bool = False
    """Its window is still open. A later amplitude of the same ID takes its place."""
    bound: AmplitudeBound | None = None
    filter: str = ""
    """A high-pass that was added against the noise, in SeisComP's grammar."""
    earlier: Amplitude | None = None
    """The reading up to the last lull before its peak. It is the event's own, if that peak proves to be another's."""

    def created_at(self, time_ns: int) -> Amplitude:
        """Return it with that creation time, at a fifth of the cost of `replace`."""
        copy = object.__new__(Amplitude)
        copy.__dict__.update(self.__dict__, creation_ns=time_ns)
        return copy

    @property
    def version(self) -> tuple[str, bool, AmplitudeBound | None]:
        """Return what tells one measurement of it from another."""
        return f"{self.value:.4g}", self.provisional, self.bound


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
    guided: bool = False
    """Its pick was made near the time that an earlier origin predicted."""
    takeoff_deg: float | None = None
    """The angle of its ray at the source, from straight down."""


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
    """This and the next two are 0 for a hypocentre that is another agency's."""
    north_sigma_km: float
    east_sigma_km: float
    depth_sigma_km: float | None
    """None if the operator has fixed the depth, so that nothing is known of its error."""
    depth_fixed: bool = False
    """The depth is the default, since the picks do not decide it."""
    is_local: bool = True


@dataclass(frozen=True, slots=True)
class StationMagnitude:
    """The magnitude that one amplitude gives."""

    id: str
    amplitude_id: str
    """It is empty for one from a spectrum."""
    stream: StreamID
    value: float
    is_lower_bound: bool = False
    is_used: bool = True
    """One that lies far from the others is not."""
    sigma: float | None = None
    corner_hz: float | None = None


@dataclass(frozen=True, slots=True)
class Magnitude:
    """An origin's network magnitude of one type. It is part of that origin, or a product that is added to it."""

    id: str
    origin_id: str
    type: str
    value: float
    """The median of its stations'."""
    spread: float | None
    """Their standard deviation, or the error of the only one if that is known."""
    stations: tuple[StationMagnitude, ...]
    is_lower_bound: bool = False
    """It may be too low, since records are clipped or cut short, or the scale saturates."""
    corner_hz: float | None = None
    """The corner frequency of the source's spectrum."""
    creation_ns: int = 0

    @property
    def station_count(self) -> int:
        return sum(each.is_used for each in self.stations)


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
    comments: Comments = ()
    creation_ns: int = 0
    magnitudes: tuple[Magnitude, ...] = ()
    """The preferred one first."""
    agency: str = ""
    probability: float | None = None
    """The probability that an origin of ours is a real event, within the reach of its ellipse."""
    no_magnitude_reason: str = ""
    confirmed: bool = False
    """Somebody has given it the status confirmed, reviewed or final."""
    event_id: str = ""
    """On files, that of the event whose preferred origin it is."""
    event_type: str = ""
    """That event's type in SeisComP's words, if it has one."""
    event_type_probability: float | None = None

    @property
    def magnitude_note(self) -> str:
        """Return what a reader must know of its preferred magnitude, or why it has none."""
        return LOWER_BOUND if self.magnitudes and self.magnitudes[0].is_lower_bound else self.no_magnitude_reason

    @property
    def is_local(self) -> bool:
        return self.provenance is None or self.provenance.is_local

    @property
    def is_sure(self) -> bool:
        return (self.probability or 0.0) >= SURE

    def completed_from(self, earlier: Origin) -> Origin:
        """Fill in the arrivals from an earlier version, since an update on the bus brings none."""
        return self if self.arrivals else replace(self, arrivals=earlier.arrivals)

    @cached_property
    def arrival_of(self) -> dict[str, Arrival]:
        """Return its arrivals by pick. Every sensor asks, so a large origin must not be searched each time."""
        return {arrival.pick_id: arrival for arrival in self.arrivals}

    @cached_property
    def guided_waves(self) -> set[str]:
        """Return the waves of which it has guided picks."""
        return {phase_named(arrival.phase).wave for arrival in self.arrivals if arrival.guided}

    def is_well_supported(self, least: int) -> bool:
        """Return whether it has that many stations, or is an analyst's, or is another agency's bare hypocentre."""
        count = self.station_count()
        return self.manual or count >= least or not (count or self.arrivals)

    def may_reach(self, distance_km: float) -> bool:
        """Return whether its P might be seen that far away, to judge by how far it was seen.

        One that does not say might.
        """
        return not self.farthest_km or distance_km <= 3 * self.farthest_km

    def station_count(self) -> int:
        """Return the number of stations used, or if it does not say, the fewest that its arrivals allow."""
        return self.stations or least_stations(arrival.phase or "P" for arrival in self.arrivals if arrival.time_used)


class RefusedGroup(NamedTuple):
    """Picks that line up as an event's would, and gave no origin."""

    time_ns: int
    """The time of the first pick."""
    reason: str
    probability: float
    stations: int
    pick_ids: tuple[str, ...]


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
    creation_ns: int
    comments: Comments = ()
    magnitude_id: str = ""
    type: str = ""
    type_probability: float | None = None


@dataclass(frozen=True, slots=True)
class SourceHint:
    """What the record after one P pick says of its source."""

    probabilities: tuple[float, ...]
    """The probability of each kind, by the record alone. There are none if it has nothing to say."""
    type: str
    """It is empty unless one kind is likely enough."""
    explanation: str


@dataclass(frozen=True, slots=True)
class Note:
    """Comments to put on a pick or an origin that has been sent."""

    id: str
    on_origin: bool
    comments: Comments
    creation_ns: int
    source: SourceHint | None = None


@dataclass(frozen=True, slots=True)
class StatusChange:
    """One of our origins that was sent is rejected, or stands again."""

    id: str
    rejected: bool
    creation_ns: int


class EventAction(str, Enum):
    """The commands of scevent that we give."""

    MERGE = "EvMerge"
    GRAB = "EvGrabOrg"
    SPLIT = "EvSplitOrg"
    SET_TYPE = "EvType"
    REFRESH = "EvRefresh"


@dataclass(frozen=True, slots=True)
class EventCommand:
    """An entry for scevent's journal, on the event of that ID."""

    id: str
    action: EventAction
    parameters: str = ""
    creation_ns: int = NEVER


class EventState(NamedTuple):
    """One of scevent's events, as it was last heard of."""

    id: str
    preferred_origin_id: str = ""
    type: str = ""
    removed: bool = False


class OriginReference(NamedTuple):
    """scevent has put an origin in an event, or taken it out."""

    event_id: str
    origin_id: str
    removed: bool = False


class AnalystCommand(NamedTuple):
    """Somebody has told scevent to change an event."""

    event_id: str


EventNews = EventState | OriginReference | AnalystCommand
Product = Pick | PickUpdate | Note | Amplitude | Origin | Magnitude | Event | StatusChange | EventCommand


def subject_of(product: Product) -> str:
    """Return the ID of the pick, origin or event that it is, or belongs to."""
    if isinstance(product, Magnitude):
        return product.origin_id
    return product.pick_id if isinstance(product, Amplitude) else product.id


def current_picks(products: Sequence[Product]) -> list[Pick]:
    """Return the picks with their updates applied."""
    picks = {product.id: product for product in products if isinstance(product, Pick)}
    return list((picks | {each.id: each.applied() for each in products if isinstance(each, PickUpdate)}).values())
