"""How a sensor's counts become ground motion up, north and east, at a given time."""

from dataclasses import dataclass

import numpy as np

from scmodules.model import Array, Epoch, Sensor
from scmodules.times import NEVER

NAMED = {"Z": (0.0, -90.0), "N": (0.0, 0.0), "E": (90.0, 0.0)}
"""The azimuth and dip that a component's letter implies."""
VERTICAL_BY_CUSTOM = "Z3"
UPRIGHT_DEG = 85.0


@dataclass(frozen=True, eq=False)
class Mounting:
    """The orientation and gain of a sensor's channels, as one matrix."""

    channels: tuple[str, ...]
    """One or three. The first is the vertical, or the nearest to it, and sets the pace."""
    matrix: Array
    """Counts of `channels` to Z, N and E. A row of zeros is a component that cannot be had."""
    unit: str
    """Of the result; `counts` where the gain is unknown."""
    upright: bool
    """Positive Z is known to be up."""
    oriented: bool
    """N and E are known to be north and east, not merely horizontal."""
    until_ns: int
    remarks: tuple[str, ...]

    @property
    def signature(self) -> str:
        """It changes when the inventory's orientation or polarity does, and not with the gain."""
        directions = self.matrix / np.maximum(np.linalg.norm(self.matrix, axis=0), 1e-300)
        return " ".join((*self.channels, *(f"{round(value, 2) + 0.0:g}" for value in directions.ravel().tolist())))

    def same_as(self, other: "Mounting") -> bool:
        return self.channels == other.channels and np.array_equal(self.matrix, other.matrix)


def mounting_at(sensor: Sensor, time_ns: int) -> Mounting:
    """Use the inventory's epochs at that time, and the channels' names where it is silent."""
    epochs = sensor.epochs_at(time_ns)
    remarks = []
    if sensor.epochs and not epochs:
        remarks.append("the inventory has no epoch for the time of the data; components are taken as named")
    angles = {code: _angles(code, epochs.get(code)) for code in sensor.channels}
    channels = _choose_channels(angles, epochs)
    directions, upright, oriented = _directions([angles[code] for code in channels])
    if not upright and not sensor.id.is_pressure:
        remarks.append(f"no channel is known to be vertical; {channels[0]} stands in for it, and gives no polarity")

    gains = [epochs[code].gain if code in epochs else None for code in channels]
    unit = epochs[channels[0]].unit if gains[0] else "counts"
    if epochs and not gains[0]:
        remarks.append(f"the inventory has no gain for {channels[0]}; amplitudes are in counts")
    # A channel without a gain is taken to match the vertical.
    scales = [(gain or abs(gains[0])) if gains[0] else 1.0 for gain in gains]

    matrix = np.zeros((3, 3))
    matrix[: len(channels), : len(channels)] = np.linalg.inv(directions).round(9) / scales
    edges = [edge for epoch in sensor.epochs for edge in (epoch.start_ns, epoch.end_ns) if edge > time_ns]
    return Mounting(channels, matrix, unit, upright, oriented, min(edges, default=NEVER), tuple(remarks))


Angles = tuple[float | None, float | None]


def _angles(code: str, epoch: Epoch | None) -> Angles:
    azimuth, dip = NAMED.get(code[-1], (None, None))
    if epoch is None:
        return azimuth, dip
    return azimuth if epoch.azimuth_deg is None else epoch.azimuth_deg, dip if epoch.dip_deg is None else epoch.dip_deg


def _choose_channels(angles: dict[str, Angles], epochs: dict[str, Epoch]) -> tuple[str, ...]:
    def steepness(code: str) -> tuple[bool, float, bool, str]:
        dip = angles[code][1]
        return (
            code in epochs or code[-1] == "Z",
            45.0 if dip is None else abs(dip),
            code[-1] in VERTICAL_BY_CUSTOM,
            code,
        )

    vertical = max(angles, key=steepness)
    others = [code for code in angles if code != vertical]
    others.sort(key=lambda code: (code not in epochs, code[-1] not in "NE", code[-1] != "N", code))
    return (vertical, *others[:2]) if len(others) >= 2 else (vertical,)


def _directions(angles: list[Angles]) -> tuple[Array, bool, bool]:
    """Each channel's unit vector in Z, N, E; whether the vertical is known; whether the horizontals are."""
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
