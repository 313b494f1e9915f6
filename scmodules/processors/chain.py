"""Several processors on one reading of the records."""

from collections.abc import Callable, Mapping, Sequence

from scmodules.model import Origin, Pick, Product, Record, StreamID, current_picks
from scmodules.processors.base import Processor


class Chain(Processor):
    """Passes each processor's picks to those after it, as the bus would. It works on the first one's sensors."""

    def __init__(self, processors: Mapping[str, Processor], takes: Callable[[str, Pick], bool] | None = None) -> None:
        """The processors come by their modules' names. `takes` says which picks each gets, if not all."""
        self.processors = processors
        self._takes = takes or (lambda name, pick: True)
        self.sensor_counters = next(iter(processors.values())).sensor_counters
        self._made: dict[str, list[Product]] = {name: [] for name in processors}

    def add_records(self, sensor: StreamID, records: Sequence[Record]) -> list[Product]:
        return self._in_turn(lambda processor: processor.add_records(sensor, records))

    def add_pick(self, pick: Pick) -> list[Product]:
        return self._in_turn(lambda processor: [], given=[pick])

    def add_origin(self, origin: Origin) -> list[Product]:
        return self._in_turn(lambda processor: processor.add_origin(origin))

    def flush(self) -> list[Product]:
        return self._in_turn(lambda processor: processor.flush())

    def made(self) -> dict[str, list[Product]]:
        """Return all the products so far, under the module that made each, in the order in which they were complete."""
        return {name: sorted(own, key=lambda each: (each.creation_ns, each.id)) for name, own in self._made.items()}

    def _in_turn(self, step: Callable[[Processor], list[Product]], given: Sequence[Pick] = ()) -> list[Product]:
        products: list[Product] = []
        for name, processor in self.processors.items():
            own = []
            for pick in (*given, *current_picks(products)) if products else given:
                if self._takes(name, pick):
                    own += processor.add_pick(pick)
            own += step(processor)
            self._made[name] += own
            products += own
        return products
