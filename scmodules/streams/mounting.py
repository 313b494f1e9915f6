"""How a sensor's counts become ground motion up, north and east, at a given time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scmodules.channels import ANY, NAMED, component_of
from scmodules.model import Array, Epoch, Sensor
from scmodules.streams.units import ground_unit
from scmodules.times import NEVER

VERTICAL_BY_CUSTOM = "Z3"
UPRIGHT_DEG = 85.0
"""A channel that dips this steeply needs no azimuth."""


@dataclass(frozen=True, eq=False)
class Mounting:
    """The orientation and gain of a sensor's channels, as one matrix."""

    channels: tuple[str, ...]
    """One or three. The first is the vertical, or the nearest to it, and sets the pace."""
    matrix: Array
    """Counts of `channels` to Z, N and E. A row of zeros is a component that cannot be had."""
    unit: str
    """The unit of the result; `counts` where the gain is unknown."""
    upright: bool
    """Positive Z is known to be up."""
    oriented: bool
    """N and E are known to be north and east, not merely horizontal."""
    until_ns: int
    remarks: tuple[str, ...]
    doubts: tuple[str, ...] = ()
    """Contradictions in the metadata, for which no direction is given."""
    response: tuple[tuple[float, float], ...] = ()
    """The first channel's, as in `Epoch`."""

    @cached_property
    def signature(self) -> str:
        """Return a text that changes with the inventory's orientation or polarity, and not with the gain."""
        directions = self.matrix / np.maximum(np.linalg.norm(self.matrix, axis=0), 1e-300)
        return " ".join((*self.channels, *(f"{round(value, 2) + 0.0:g}" for value in directions.ravel().tolist())))

    @cached_property
    def units_per_count(self) -> list[float]:
        """Return the size of a count of each channel."""
        return list(np.linalg.norm(self.matrix, axis=0).tolist())

    def same_as(self, other: "Mounting") -> bool:
        return self.channels == other.channels and np.array_equal(self.matrix, other.matrix)


def latest_vertical(sensor: Sensor) -> str:
    """Return the code of the channel that serves as the vertical in the sensor's latest epoch."""
    latest_ns = max((epoch.start_ns for epoch in sensor.epochs), default=0)
    return mounting_at(sensor, latest_ns).channels[0]


def mounting_at(sensor: Sensor, time_ns: int) -> Mounting:
    """Use the inventory's epochs at that time, and the channels' names where it is silent."""
    epochs = sensor.epochs_at(time_ns)
    remarks = []
    if sensor.epochs and not epochs:
        remarks.append("the inventory has no epoch for the time of the data; components are taken as named")
    angles, doubts = _angles_of(sensor, epochs)
    channels = _choose_channels(angles, epochs)
    directions, upright, oriented = _directions([angles[code] for code in channels])
    if not upright and not sensor.id.is_pressure:
        remarks.append(f"no channel is known to be vertical; {channels[0]} stands in for it, and gives no polarity")
    lead = epochs.get(channels[0])
    if not (lead and lead.gain) and epochs.keys() - {ANY}:
        remarks.append(f"the inventory has no gain for {channels[0]}; amplitudes are in counts")
    scales, unit_doubts = _gains(channels, epochs)
    doubts += unit_doubts
    matrix = np.zeros((3, 3))
    matrix[: len(channels), : len(channels)] = np.linalg.inv(directions).round(9) / scales
    edges = [edge for epoch in sensor.epochs for edge in (epoch.start_ns, epoch.end_ns) if edge > time_ns]
    return Mounting(
        channels,
        matrix,
        lead.unit if lead and lead.gain else "counts",
        upright,
        oriented and not doubts,
        min(edges, default=NEVER),
        tuple(remarks),
        tuple(doubts),
        lead.response if lead else (),
    )


Angles = tuple[float | None, float | None]


def _angles_of(sensor: Sensor, epochs: dict[str, Epoch]) -> tuple[dict[str, Angles], list[str]]:
    """Return each channel's azimuth and dip, and the contradictions for which some are left unknown."""
    angles = {}
    doubts = []
    for code in sensor.channels:
        named = NAMED.get(component_of(code), (None, None))
        epoch = epochs.get(code, Epoch(sensor.id))
        azimuth_deg = named[0] if epoch.azimuth_deg is None else epoch.azimuth_deg
        dip_deg = named[1] if epoch.dip_deg is None else epoch.dip_deg
        if dip_deg is not None and not sensor.id.is_pressure and not _may_have_dip(named[1], dip_deg):
            doubts.append(f"the inventory gives {code} a dip of {dip_deg:g}, which it cannot have")
            azimuth_deg = dip_deg = None
        angles[code] = 0.0 if abs(dip_deg or 0.0) >= UPRIGHT_DEG and azimuth_deg is None else azimuth_deg, dip_deg
    if any(abs(dip_deg or 0.0) >= UPRIGHT_DEG for _, dip_deg in angles.values()):  # so the others are horizontal
        angles = {code: (at, 0.0 if at is not None and dip is None else dip) for code, (at, dip) in angles.items()}
    unlisted = [code for code in sensor.channels if code not in epochs and component_of(code) != "Z"]
    others = [each for code, each in epochs.items() if code not in (ANY, *sensor.channels) and not each.dip_deg]
    as_named = all(component_of(code) in NAMED for code in unlisted) and all(e.azimuth_deg in (0, 90) for e in others)
    if unlisted and others and not as_named and not sensor.id.is_pressure:
        listed = " and ".join(each.stream.channel for each in others)
        doubts.append(f"the records have {' and '.join(unlisted)}, where the inventory has {listed}")
    return angles, doubts


def _may_have_dip(named_deg: float | None, dip_deg: float) -> bool:
    """Return whether a channel of that name may have that dip.

    A Z may be tilted or point down, but is not horizontal; nor is an N or an E vertical.
    """
    return abs(dip_deg) <= 90 and (named_deg is None or abs(abs(dip_deg) - abs(named_deg)) <= 70)


def _gains(channels: tuple[str, ...], epochs: dict[str, Epoch]) -> tuple[list[float], list[str]]:
    """Return the gains in the vertical's unit.

    A channel with no gain, or one that cannot be converted, is taken to match it.
    """
    lead = epochs.get(channels[0])
    if not (lead and lead.gain):
        return [1.0] * len(channels), []
    gains = []
    doubts = []
    for code in channels:
        epoch = epochs.get(code, lead)
        gain = abs(lead.gain)
        own = ground_unit(epoch.unit)
        wanted = ground_unit(lead.unit)
        if epoch.gain and code in epochs and (not epoch.unit or epoch.unit.lower() == lead.unit.lower()):
            gain = epoch.gain
        elif epoch.gain and code in epochs and own and wanted and own.derivative == wanted.derivative:
            gain = epoch.gain * wanted.metres / own.metres
        elif epoch.gain and code in epochs:
            doubts.append(f"the inventory's units differ: {lead.unit!r} for {channels[0]}, {epoch.unit!r} for {code}")
        gains.append(gain)
    return gains, doubts


def _choose_channels(angles: dict[str, Angles], epochs: dict[str, Epoch]) -> tuple[str, ...]:
    def steepness(code: str) -> tuple[bool, float, bool, str]:
        dip = angles[code][1]
        return (
            code in epochs or component_of(code) == "Z",
            (80.0 if component_of(code) == "Z" else 45.0) if dip is None else abs(dip),
            component_of(code) in tuple(VERTICAL_BY_CUSTOM),
            code,
        )

    vertical = max(angles, key=steepness)
    others = [code for code in angles if code != vertical]
    others.sort(key=lambda code: (code not in epochs, component_of(code) not in "NE", component_of(code) != "N", code))
    return (vertical, *others[:2]) if len(others) >= 2 else (vertical,)


def _directions(angles: list[Angles]) -> tuple[Array, bool, bool]:
    """Return each channel's unit vector in Z, N, E; whether the vertical is known; whether the horizontals are."""
    if len(angles) == 3 and not any(None in pair for pair in angles):
        azimuth, dip = np.radians(np.array(angles, dtype=float)).T
        directions = np.column_stack([-np.sin(dip), np.cos(dip) * np.cos(azimuth), np.cos(dip) * np.sin(azimuth)])
        # Inventories often hold zeros for "unknown", which makes the channels parallel.
        if abs(np.linalg.det(directions)) > 0.7:
            return directions, True, True
    lead_dip = angles[0][1]
    upright = lead_dip is not None and abs(lead_dip) >= UPRIGHT_DEG
    directions = np.eye(len(angles))
    if upright and lead_dip is not None and lead_dip > 0:
        directions[0, 0] = -1.0
    return directions, upright, False
