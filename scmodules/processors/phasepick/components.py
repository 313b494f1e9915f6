"""One sensor's recent counts, as the amplitude types read them."""

from collections import defaultdict
from collections.abc import Iterable

from scmodules.methods.amplitudes.types import AmplitudeType
from scmodules.model import Record, Sensor
from scmodules.processors.phasepick.magnitude_amplitudes import Channel
from scmodules.streams.mounting import Mounting, mounting_at
from scmodules.streams.record_buffer import RecordBuffer
from scmodules.streams.units import Calibration, calibration_of, dip_of, vertical_calibration

LEVEL_DEG = 15.0
"""A horizontal dips by no more than this."""
Calibrations = dict[str, Calibration]
"""By channel code."""


class Components:
    """Each channel is kept apart, so that no mb waits for a horizontal."""

    def __init__(self, sensor: Sensor) -> None:
        self.sensor = sensor
        self._buffers: dict[str, RecordBuffer] = defaultdict(RecordBuffer)
        self._mounting: Mounting | None = None
        self._mounted_ns = 0

    def add(self, record: Record) -> None:
        self._buffers[record.stream.channel].add(record)

    def end_ns(self, codes: Iterable[str]) -> int:
        """Return how far all those channels have come."""
        return min(self._buffers[code].end_ns for code in codes)

    def forget(self, keep_ns: int, needed_from_ns: int) -> None:
        for buffer in self._buffers.values():
            buffer.forget(min(buffer.end_ns - keep_ns, needed_from_ns))

    def _mounting_at(self, time_ns: int) -> Mounting:
        if not (self._mounting and self._mounted_ns <= time_ns < self._mounting.until_ns):
            self._mounting = mounting_at(self.sensor, time_ns)
            self._mounted_ns = time_ns
        return self._mounting

    def calibrations(self, rule: AmplitudeType, time_ns: int) -> Calibrations:
        """Return those of the channels that a type reads, or none if the sensor lacks them. Raises Uncalibrated."""
        vertical, *others = self._mounting_at(time_ns).channels
        epochs = self.sensor.epochs_at(time_ns)
        if not rule.on_horizontals:
            return {vertical: vertical_calibration(vertical, epochs.get(vertical))}
        if any(abs(dip_of(code, epochs.get(code))) > LEVEL_DEG for code in others):
            return {}
        return {code: calibration_of(code, epochs.get(code)) for code in others}

    def channels(self, calibrations: Calibrations, onset_ns: int, start_ns: int, end_ns: int) -> list[Channel]:
        """Return the counts of that span, or none if any channel lacks the onset."""
        records = [self._buffers[code].around(onset_ns, start_ns, end_ns) for code in calibrations]
        found = [Channel(counts, own) for counts, own in zip(records, calibrations.values()) if counts]
        return found if len(found) == len(calibrations) else []
