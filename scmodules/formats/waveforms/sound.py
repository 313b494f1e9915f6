"""A WAV or FLAC file, read like an archive. Each of its channels is a hydrophone."""

from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

from scmodules.errors import InputError
from scmodules.formats.metadata.inventory import Inventory
from scmodules.model import Epoch, Record, StreamID
from scmodules.times import SECOND

SUFFIXES = (".wav", ".flac")
FULL_SCALE = 2**23
"""Samples are given as those of a 24-bit digitizer, so that clipping is seen as it is there."""


def is_sound(source: str) -> bool:
    return Path(source).suffix.lower() in SUFFIXES


class Sound:
    """The records of one sound file."""

    slice_ns = 10 * SECOND

    def __init__(self, source: str, start_ns: int, stream: StreamID) -> None:
        """With several channels, their location codes are 01, 02 and so on."""
        import soundfile

        self.name, self._start_ns = source, start_ns
        self.faults: dict[StreamID, Counter[str]] = defaultdict(Counter)
        path = Path(source.removeprefix("file://"))
        if not path.is_file():
            raise InputError(f"{source}: no such file")
        try:
            self._file = soundfile.SoundFile(path)
        except (soundfile.SoundFileError, OSError):
            raise InputError(f"{source}: not a WAV or FLAC file that can be read") from None
        if not self._file.frames:
            raise InputError(f"{source}: holds no samples")
        count = self._file.channels
        self._streams = [stream._replace(location=f"{n + 1:02}") for n in range(count)] if count > 1 else [stream]
        self.sensors = [each.sensor for each in self._streams]

    def inventory(self, sensitivity_db: float) -> Inventory:
        """`sensitivity_db` is that of the whole chain, re full scale per uPa."""
        gain = FULL_SCALE * 1e6 * 10 ** (sensitivity_db / 20)
        return {each.sensor: (Epoch(each, gain=gain, unit="Pa"),) for each in self._streams}

    def channels(self, sensor: StreamID) -> tuple[str, ...]:
        return (self._streams[0].channel,) if sensor in self.sensors else ()

    def rate_hz(self, sensor: StreamID) -> float:
        return float(self._file.samplerate)

    def slices(self, sensor: StreamID) -> list[int]:
        end_ns = self._start_ns + self._file.frames * SECOND // self._file.samplerate
        return list(range(self._start_ns // self.slice_ns * self.slice_ns, end_ns, self.slice_ns))

    def read(self, sensor: StreamID, start_ns: int, end_ns: int) -> list[Record]:
        rate, column = self._file.samplerate, self.sensors.index(sensor)
        first, last = (
            min(max((ns - self._start_ns) * rate // SECOND, 0), self._file.frames) for ns in (start_ns, end_ns)
        )
        try:
            self._file.seek(first)
            samples = self._file.read(last - first, dtype="float64", always_2d=True)[:, column]
        except RuntimeError:
            self.faults[sensor]["slices that cannot be decoded"] += 1
            return []
        time_ns = self._start_ns + round(first * SECOND / rate)
        return [Record(self._streams[column], time_ns, float(rate), np.ascontiguousarray(samples) * FULL_SCALE)]
