"""Labelled records, as the fitting takes them."""

import zlib
from dataclasses import dataclass
from typing import NamedTuple

from scmodules.model import Record, Sensor, StreamID
from scmodules.times import NEVER

FOLDS = 5


class Label(NamedTuple):
    phase: str
    time_ns: int
    event: str = ""
    backazimuth_deg: float | None = None


@dataclass(frozen=True)
class Recording:
    sensor: Sensor
    records: list[Record]
    labels: tuple[Label, ...]
    complete_until_ns: int = NEVER
    """After this the catalogue misses many events, so an unlabelled onset says little."""


def fold_of(stream: StreamID) -> int:
    """All records of a station fall in one fold."""
    return zlib.crc32(".".join(stream.station_key).encode()) % FOLDS
