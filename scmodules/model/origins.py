"""Origins, with their arrivals and magnitudes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, NewType

from scmodules.model.picks import Comments
from scmodules.model.waveforms import StreamID
from scmodules.phases import least_stations, phase_named

SURE = 0.9
"""The probability from which an origin counts as sure."""

MAGNITUDE_NOTE, LOWER_BOUND = "magnitudeNote", "lower bound"
"""The ID of the comment that qualifies a magnitude, and its text for one that may be too low."""

Refusal = NewType("Refusal", str)
"""Why something is not accepted, in the words of the log. In a `Refusal | None`, None is acceptance."""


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
class StatusChange:
    """One of our origins that was sent is rejected, or stands again."""

    id: str
    rejected: bool
    creation_ns: int
