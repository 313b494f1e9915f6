"""scphasepick and scpolar on one reading of the records."""

from collections.abc import Sequence

from scmodules.model import Pick, Product, Record, StreamID
from scmodules.processors.base import Processor


class PickAndPolarize(Processor):
    """A processor that passes the picker's picks to scpolar, as the bus would."""

    def __init__(self, picker: Processor, polar: Processor) -> None:
        self._picker, self._polar = picker, polar
        self.sensor_counters = picker.sensor_counters

    def add_records(self, sensor: StreamID, records: Sequence[Record]) -> list[Product]:
        return self._relay(self._picker.add_records(sensor, records)) + self._polar.add_records(sensor, records)

    def flush(self) -> list[Product]:
        return self._relay(self._picker.flush()) + self._polar.flush()

    def _relay(self, made: list[Product]) -> list[Product]:
        return made + [more for pick in made if isinstance(pick, Pick) for more in self._polar.add_pick(pick)]
