"""Gather the sensors' moment magnitudes into one for each origin."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from scmodules.methods.amplitudes import source_spectrum
from scmodules.methods.amplitudes.averages import BOUND_SHARE, network_magnitude, one_a_station
from scmodules.model import LOWER_BOUND, MAGNITUDE_NOTE, Note, Product
from scmodules.processors.impulse.spectra import SensorMoment

PATIENCE_ROUNDS = 15
"""Live, sensors that have not answered are waited for until so many rounds have passed with no answer: about 30 s."""
LONGEST_ROUNDS = 300
"""And for the first answer. The farthest S comes within five minutes."""


@dataclass
class _Answers:
    expected: int
    answers: list[SensorMoment] = field(default_factory=list)
    idle_rounds: int = 0


class MomentPool:
    """Each origin's magnitude is sent once, when its sensors have answered."""

    def __init__(self, live: bool) -> None:
        self._live = live
        self._origins: dict[str, _Answers] = {}

    def expect(self, origin_id: str, sensors: int) -> None:
        if sensors:
            self._origins[origin_id] = _Answers(sensors)

    def add(self, answers: Iterable[SensorMoment]) -> list[Product]:
        products = []
        for answer in answers:
            own = self._origins.get(answer.origin_id)
            if own:
                own.answers.append(answer)
                own.idle_rounds = 0
                if len(own.answers) == own.expected:
                    products += self._finish(answer.origin_id)
        return products

    def overdue(self) -> list[Product]:
        """Count one round, and return the magnitudes that have waited long enough."""
        products = []
        for origin_id, own in list(self._origins.items()):
            own.idle_rounds += 1
            if own.idle_rounds > (PATIENCE_ROUNDS if own.answers else LONGEST_ROUNDS):
                products += self._finish(origin_id)
        return products

    def flush(self) -> list[Product]:
        return [product for origin_id in list(self._origins) for product in self._finish(origin_id)]

    def _finish(self, origin_id: str) -> list[Product]:
        answers = self._origins.pop(origin_id).answers
        creation_ns = max((each.creation_ns for each in answers), default=0)
        stations = one_a_station(sorted((each.magnitude for each in answers if each.magnitude), key=lambda e: e.id))
        clipped = sum(each.is_clipped for each in answers)
        is_bound = clipped > 0 and clipped >= BOUND_SHARE * (clipped + len(stations))
        products: list[Product] = []
        magnitude = network_magnitude(origin_id, source_spectrum.TYPE, stations, source_spectrum.SATURATES_AT)
        if magnitude:
            products.append(replace(magnitude, creation_ns=creation_ns))
        if is_bound and self._live:  # scmag leaves clipped stations out, and says nothing of it
            products.append(Note(origin_id, True, ((MAGNITUDE_NOTE, LOWER_BOUND),), creation_ns))
        return products
