"""Picks, and the measurements that belong to them."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from enum import Enum
from typing import NamedTuple

from scmodules.model.waveforms import StreamID
from scmodules.phases import wave_of
from scmodules.scales import NORMAL, Scale

Comments = tuple[tuple[str, str], ...]
"""Pairs of ID and text."""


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
class SourceHint:
    """What the record after one P pick says of its source."""

    probabilities: tuple[float, ...]
    """The probability of each kind, by the record alone. There are none if it has nothing to say."""
    type: str
    """It is empty unless one kind is likely enough."""
    explanation: str
