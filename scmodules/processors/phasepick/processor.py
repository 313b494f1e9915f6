"""scphasepick over a whole network."""

from collections import defaultdict, deque
from collections.abc import Sequence

from scmodules.methods.iasp91 import first_arrival_s
from scmodules.model import Origin, Pick, Product, Record, Sensor, StreamID
from scmodules.processors.base import Assignment, Crew, Processor, Setup
from scmodules.processors.phasepick.picker import Picker
from scmodules.processors.phasepick.products import GUIDED
from scmodules.settings.phasepick import PhasePickModule, PhasePickStation
from scmodules.streams.tally import Tally
from scmodules.synthetic import rehearsal

PICKS_REMEMBERED = 500
"""For each station."""


class PhasePickProcessor(Processor):
    def __init__(self, setup: Setup[PhasePickModule, PhasePickStation]) -> None:
        self._jobs = {job.sensor.id: job for job in setup.assignments}
        self._picked_ns: dict[tuple[str, str], deque[int]] = defaultdict(lambda: deque(maxlen=PICKS_REMEMBERED))
        self._crew = Crew(
            list(self._jobs),
            lambda sensor, tally: Picker(setup.name, self._jobs[sensor], tally, self._picked_ns[sensor.station_key]),
        )
        self.tallies = self._crew.tallies

    def add_records(self, sensor: StreamID, records: Sequence[Record]) -> list[Product]:
        return self._crew.ask(sensor, lambda picker: picker.add_records(records))

    def add_pick(self, pick: Pick) -> list[Product]:
        """Another author's P spares its station the second look."""
        if pick.stream.station_key in self._picked_ns and pick.wave == "P" and not pick.rejected:
            self._picked_ns[pick.stream.station_key].append(pick.time_ns)
        return []

    def add_origin(self, origin: Origin) -> list[Product]:
        # An origin that rests on a guided pick prompts no more of them, so a locator and we cannot chase each other.
        if origin.rejected or GUIDED in origin.pick_kinds:
            return []
        return self._crew.ask_all(lambda picker: picker.add_origin(origin))

    def flush(self) -> list[Product]:
        return self._crew.ask_all(lambda picker: picker.add_records((), final=True))

    def warm_up(self) -> None:
        records = rehearsal()
        sensor = Sensor(records[0].stream.sensor, tuple(record.stream.channel for record in records))
        for settings in {job.settings for job in self._jobs.values()}:
            Picker("", Assignment(sensor, settings), Tally(sensor.id), deque()).add_records(records, final=True)
            if settings.search:
                first_arrival_s("P", 0.0, 10.0)
