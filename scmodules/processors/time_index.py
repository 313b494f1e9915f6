"""Things kept by ID and found by time."""

from bisect import bisect_left, insort
from typing import Generic, TypeVar

Thing = TypeVar("Thing")


class TimeIndex(Generic[Thing]):
    """A mapping by ID that also gives its items between two times."""

    def __init__(self) -> None:
        self._things: dict[str, tuple[int, Thing]] = {}
        self._order: list[tuple[int, str]] = []

    def __contains__(self, name: str) -> bool:
        return name in self._things

    def get(self, name: str) -> Thing | None:
        return self._things[name][1] if name in self._things else None

    def put(self, name: str, time_ns: int, thing: Thing) -> None:
        self.remove(name)
        self._things[name] = time_ns, thing
        insort(self._order, (time_ns, name))

    def remove(self, name: str) -> None:
        if name in self._things:
            del self._order[bisect_left(self._order, (self._things.pop(name)[0], name))]

    def between(self, start_ns: int, end_ns: int) -> list[Thing]:
        first = bisect_left(self._order, (start_ns, ""))
        last = bisect_left(self._order, (end_ns, ""))
        return [self._things[name][1] for _, name in self._order[first:last]]

    def trim(self, most: int, before_ns: int) -> None:
        """Forget those before that time, and beyond that number those that came first."""
        while self._order and self._order[0][0] < before_ns:
            self.remove(self._order[0][1])
        while len(self._things) > most:
            self.remove(next(iter(self._things)))
